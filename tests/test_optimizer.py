from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import nanowire_lab as lab
from nanowire_lab.optimisation.bfgs import InverseHessian


def short(length=2.0, frequency=600, shape="helix", ratio=None, **settings):
    settings = lab.Settings(**{"max_steps": 200} | settings)
    return lab.start(
        "silver",
        frequency,
        shape=shape,
        length_wavelengths=length,
        aspect_ratio=ratio,
        settings=settings,
    )


def finished(design):
    optimizer = lab.Optimizer(design)
    while optimizer.step():
        pass
    return optimizer


def assert_buildable(design):
    """The definition, by brute force on a dense polygon."""
    points = design.wire.spine(np.linspace(0, 1, 3000))
    chords = np.diff(points, axis=0)
    lengths = np.linalg.norm(chords, axis=1)
    bends = np.linalg.norm(np.diff(chords / lengths[:, None], axis=0), axis=1) / lengths[1:]
    assert bends.max() * design.reach_nm < 1
    far_apart = pdist(np.append(0, lengths.cumsum())[:, None]) > np.pi * design.reach_nm
    assert pdist(points)[far_apart].min() >= 2 * design.reach_nm


@pytest.mark.parametrize(("frequency", "seed"), [(400, 11), (500, 12), (600, 13), (700, 14)])
def test_one_default_run_makes_a_buildable_silver_wire_above_089(frequency, seed):
    start = lab.start("silver", frequency, seed=seed)
    optimizer = finished(start)
    design, score = optimizer.design, lab.evaluate(optimizer.design)
    assert score.JHS >= 0.89
    assert optimizer.stop_reason.startswith("converged")
    assert optimizer.history[-1].working_JHS == pytest.approx(score.JHS, abs=1e-3)
    assert design.wire.length_nm == pytest.approx(start.wire.length_nm, rel=0.002)
    assert_buildable(design)


def test_without_penalties_the_working_value_stays_honest():
    free = {"curvature_weight": 0, "twist_weight": 0, "length_weight": 0, "buildable": False}
    optimizer = finished(short(3.0, knots=12, max_steps=1000, **free))
    refined = lab.evaluate(optimizer.design).JHS
    assert optimizer.history[-1].working_JHS == pytest.approx(refined, abs=1e-3)
    assert optimizer.design.length_wavelengths == pytest.approx(3.0, rel=0.02)


def test_the_clearance_penalty_is_what_keeps_a_thick_wire_buildable():
    thick = replace(short(2.5, max_steps=1500), thickness_nm=12)
    assert_buildable(lab.optimize(thick))
    assert not lab.evaluate(lab.optimize(thick, replace(thick.settings, buildable=False))).buildable


def test_runs_are_seeded_and_repeatable():
    settings = lab.Settings(max_steps=20)
    first, again, other = (lab.optimize(lab.start(seed=seed), settings) for seed in (3, 3, 4))
    assert np.array_equal(first.wire.points_nm, again.wire.points_nm)
    assert not np.allclose(first.wire.points_nm[0], other.wire.points_nm[0])


def test_each_step_lowers_the_objective_and_the_limit_stops_it():
    optimizer = finished(short(max_steps=40))
    assert (np.diff([row.objective for row in optimizer.history]) < 0).all()
    assert optimizer.stop_reason == "reached the limit of 40 steps"
    assert not optimizer.step()
    assert optimizer.design.steps == 40


def test_varying_the_twist_leaves_the_spine_alone():
    start = short(1.0, shape="straight", vary="twist")
    result = lab.optimize(start)
    assert np.abs(result.wire.points_nm[:, :2]).max() < 1e-9
    assert lab.evaluate(result).JHS > 2 * lab.evaluate(start).JHS


def test_an_exactly_achiral_start_either_moves_or_says_why_not():
    flat = lab.Design.create(lab.straight(500), "silver", 600)
    assert lab.evaluate(lab.optimize(flat, lab.Settings(max_steps=50))).JHS > 0.03
    rod = flat.with_aspect_ratio(1).with_settings(lab.Settings(vary="twist"))
    assert "achiral" in finished(rod).stop_reason


@pytest.mark.parametrize("helicity", [1, -1])
@pytest.mark.parametrize("vary", ["both", "twist"])
def test_the_chosen_helicity_is_the_one_scattered(helicity, vary):
    start = short(1.0, shape="straight", helicity=helicity, vary=vary, max_steps=60)
    assert lab.evaluate(lab.optimize(start)).helicity == helicity


def test_a_free_aspect_ratio_finds_the_traceless_tensor():
    result = lab.optimize(short(3.5, ratio=2.5, optimize_aspect_ratio=True, max_steps=300))
    assert result.aspect_ratio == pytest.approx(short().aspect_ratio, rel=0.03)


def test_a_band_trades_the_peak_for_the_mean():
    narrow, wide = (lab.optimize(short(band_thz=band)) for band in (None, (600, 720)))
    band = np.linspace(600, 720, 13)
    assert lab.scan(wide, band).JHS.mean() > lab.scan(narrow, band).JHS.mean() + 0.005
    assert lab.evaluate(wide).JHS < lab.evaluate(narrow).JHS


@pytest.mark.parametrize("shape", ["rectangle", "triangle"])
def test_other_cross_sections_reach_high_chirality_too(shape):
    section = lab.CrossSection(shape)
    ratio = lab.best_aspect_ratio(lab.material("silver").permittivity(500), section)
    start = lab.start(cross_section=section, aspect_ratio=ratio)
    assert lab.evaluate(lab.optimize(start, lab.Settings(max_steps=120))).JHS > 0.88


def test_a_resumed_run_starts_where_the_first_ended(optimised):
    optimizer = lab.Optimizer(optimised)
    assert optimizer.history[0].step == optimised.steps
    assert (
        pytest.approx(lab.evaluate(optimised).JHS, abs=1e-4) == lab.evaluate(optimizer.design).JHS
    )


def test_the_cautious_update_meets_the_secant_equation_or_is_skipped():
    inverse, step, change = InverseHessian(np.eye(3)), np.array([1.0, 2, 0]), np.array([2.0, 1, 1])
    inverse.update(step, -change, 1.0)
    assert inverse.times(change) == pytest.approx(change)
    inverse.update(step, change, 1.0)
    assert inverse.times(change) == pytest.approx(step)


def test_a_wire_too_wide_to_optimise_is_refused():
    with pytest.raises(lab.InputError, match="wavelengths across"):
        lab.Optimizer(short(12, shape="straight"))


def test_the_best_plain_helix_is_a_local_optimum_far_below_a_free_form_wire(optimised):
    best = lab.best_helix(optimised)
    score = lab.evaluate(best.design)
    assert score.buildable
    assert best.design.aspect_ratio == 1
    assert 0.3 < score.JHS < lab.evaluate(optimised).JHS - 0.3
    for factors in np.vstack([1 + 0.05 * np.eye(3), 1 - 0.05 * np.eye(3)]):
        wire = lab.helix(*(factors * best[1:]))
        if wire.points_nm[-1, 2] <= 1.5 * optimised.wavelength_nm:
            assert lab.evaluate(replace(best.design, wire=wire)).JHS < score.JHS + 1e-4


@pytest.mark.parametrize("error", ["shape_nm", "twist_degrees", "aspect_ratio_percent"])
def test_each_kind_of_error_costs_chirality_as_it_grows(optimised, error):
    none, small, large = (lab.tolerance(optimised, samples=12, **{error: x}) for x in (0, 4, 12))
    assert pytest.approx(none.nominal_JHS, abs=1e-4) == none.JHS
    assert large.JHS.mean() < small.JHS.mean() < small.nominal_JHS
    assert large.JHS.std() > small.JHS.std() > 0


def test_a_run_leaves_the_wire_where_it_was():
    start = lab.start("silver", 600, length_wavelengths=2)
    moved = replace(start, wire=lab.Wire(start.wire.points_nm + 900, start.wire.normals))
    wires = moved.wire, lab.optimize(moved, lab.Settings(max_steps=100)).wire
    before, after = (wire.spine(wire.divide(2000)).mean(axis=0) for wire in wires)
    assert np.abs(after - before).max() < 0.5
