"""Optimisation under the full-wave model, and the demands of a process under both."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import nanowire_lab as lab
from nanowire_lab.structure.mesh import solid


def short(**settings):
    return lab.start(
        "silver", 400, length_wavelengths=0.7, model="full-wave", settings=lab.Settings(**settings)
    )


def test_a_default_run_makes_a_round_wire_that_one_helicity_passes():
    optimizer = lab.Optimizer(
        lab.start("silver", 400, model="full-wave", seed=11), lab.Settings(max_steps=30)
    )
    first_length_nm = optimizer.design.wire.length_nm
    while optimizer.step():
        pass
    design, score = optimizer.design, lab.evaluate(optimizer.design)
    assert (design.model, design.diameter_nm, design.aspect_ratio) == ("full-wave", 20, 1)
    assert score.JHS > 0.95
    assert abs(score.g) > 1.9
    assert (score.buildable, score.warnings) == (True, ())
    assert optimizer.history[-1].working_JHS == pytest.approx(score.JHS, abs=0.005)
    assert design.wire.length_nm != pytest.approx(first_length_nm, rel=1e-3)


def test_dichroism_along_a_direction_is_raised_for_the_chosen_helicity():
    start = short(goal="dichroism", incidence=(1, 0, 1), helicity=-1, max_steps=15)
    assert lab.evaluate(lab.optimize(start), incidence=(1, 0, 1)).g < -1.9


def test_a_freed_ratio_keeps_the_diameter_and_a_held_length_stays():
    start = short(optimize_aspect_ratio=True, vary_length=False, max_steps=10)
    result = lab.optimize(start.with_aspect_ratio(1.5).with_diameter(20))
    assert result.aspect_ratio != pytest.approx(1.5, abs=0.01)
    assert result.diameter_nm == pytest.approx(20)
    assert result.wire.length_nm == pytest.approx(start.wire.length_nm, rel=2e-3)


def test_a_leading_order_design_goes_on_under_full_wave():
    ribbon = lab.optimize(
        lab.start("silver", 600, length_wavelengths=0.8), lab.Settings(max_steps=30)
    )
    real = lab.optimize(ribbon, replace(ribbon.settings, max_steps=5), model="full-wave")
    assert (real.model, real.steps, real.cross_section) == ("full-wave", 35, ribbon.cross_section)
    assert lab.evaluate(real).JHS > lab.evaluate(ribbon, model="full-wave").JHS + 0.01


@pytest.mark.parametrize(
    ("model", "length", "steps"), [("leading-order", 1.6, 300), ("full-wave", 0.8, 25)]
)
def test_the_final_design_keeps_its_box_gap_and_rise(model, length, steps):
    demands = lab.Settings(box_nm=(110, 140, 330), gap_nm=25, rise_degrees=12, max_steps=steps)
    start = lab.start("silver", 500, length_wavelengths=length, model=model)
    design = lab.optimize(start, demands)
    assert (np.ptp(solid(design)[0], axis=0) <= demands.box_nm).all()
    points = design.wire.spine(np.linspace(0, 1, 2000))
    chords = np.diff(points, axis=0)
    lengths = np.linalg.norm(chords, axis=1)
    assert np.abs(np.degrees(np.arcsin(chords[:, 2] / lengths))).min() >= 12
    apart = 2 * design.reach_nm + 25
    turned = pdist(np.append(0, lengths.cumsum())[:, None]) > np.pi / 2 * apart
    assert pdist(points)[turned].min() >= apart
    assert lab.evaluate(design).JHS > lab.evaluate(lab.Optimizer(start, demands).design).JHS + 0.1


def test_demands_that_no_wire_meets_are_refused_and_a_broken_one_is_a_warning():
    cramped = lab.start(length_wavelengths=2, settings=lab.Settings(box_nm=(70, 70, 70), gap_nm=30))
    with pytest.raises(lab.InputError, match="demands cannot be met"):
        lab.Optimizer(cramped)
    helix = lab.Design.create(lab.helix(50, 40, 2), "gold", 600, diameter_nm=10)
    demands = lab.Settings(box_nm=(109, 200, 200), gap_nm=30, rise_degrees=8)
    warnings = " ".join(lab.evaluate(helix.with_settings(demands)).warnings)
    for words in ("measures 110 × 110 × 89.92 nm", "gap is 29.7 nm", "rise is 7.26°"):
        assert words in warnings


@pytest.mark.parametrize("error", ["diameter_percent", "length_percent"])
def test_a_resonance_feels_errors_of_size_on_any_number_of_workers(error):
    design = lab.gallery("gold-400-20nm")
    spread = lab.tolerance(design, samples=4, workers=1 + (error == "length_percent"), **{error: 8})
    assert spread.model == "full-wave"
    assert spread.JHS.mean() < spread.nominal_JHS - 0.01


def test_the_best_real_helix_of_a_small_box_fits_it_and_beats_the_papers_model():
    like = short(box_nm=(120, 120, 200))
    best = lab.best_helix(like)
    score = lab.evaluate(best.design)
    assert (score.model, score.warnings) == ("full-wave", ())
    assert score.JHS > lab.evaluate(lab.best_helix(like, model="leading-order").design).JHS + 0.3
