"""Designing circular polarisers: the goal, its demands, and the studies that follow it."""

import csv
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import nanowire_lab as lab
from nanowire_lab.optimisation import polariser
from nanowire_lab.optimisation.bands import refined_measure
from nanowire_lab.optimisation.compliance import complying
from nanowire_lab.scattering.models import model_of, working_nodes
from nanowire_lab.scattering.seam import Wave
from nanowire_lab.structure.demands import bounding_box_nm, least_gap_nm, least_rise_degrees

SMALL = (
    "--material",
    "silver",
    "--diameter",
    30,
    "--substrate",
    "glass",
    "--rise",
    10,
    "--gap",
    10,
)
RUN = ("optimize", "--goal", "polarizer", *SMALL, "--out", "polariser.json")


@pytest.mark.quick
@pytest.mark.parametrize("ratio", [None, 40])
def test_the_worst_frequency_counts_and_has_the_gradient_of_finite_differences(ratio):
    values = np.array([[0.9, 0.02], [0.8, 0.03], [0.82, 0.01]])
    exact = 0.77 if ratio is None else 0.8 - 0.3 * np.log(40 * 0.03 / 0.8)
    smooth, gradient = polariser.over_band(values, ratio, False)
    assert polariser.over_band(values, ratio, True)[0] == pytest.approx(exact)
    assert smooth == pytest.approx(exact, abs=0.02)
    step = 1e-7 * np.random.default_rng(0).normal(size=values.shape)
    above, below = (polariser.over_band(values + each, ratio, False)[0] for each in (step, -step))
    assert np.vdot(gradient, step) == pytest.approx((above - below) / 2, rel=1e-5)


def test_a_short_run_makes_a_polariser_that_can_be_grown_and_says_how_to_use_it(command):
    report = command(
        *RUN, "--wavelength-band", 740, 790, "--height", 330, "--helicity", 1, "--max-steps", 8
    )
    assert (report["goal"], report["blocked_helicity"], report["warnings"]) == ("polariser", 1, [])
    assert report["least_contrast"] > 0.85
    assert report["bounding_box_nm"][2] <= 330
    assert min(report["gap_nm"], report["rise_degrees"]) >= 10
    assert "block left-circular light and pass right-circular, send it through" in report["use"]

    design = lab.load("polariser.json")
    front, back = (
        lab.scan(design, vacuum_wavelengths_nm=np.linspace(740, 790, 6), incidence=(0, 0, z))
        for z in (1, -1)
    )
    assert (front.transmittance_minus - front.transmittance_plus).min() == pytest.approx(
        report["least_contrast"], abs=0.003
    )
    assert back.transmittance_plus.mean() == pytest.approx(
        report["reverse_mean_blocked"], abs=0.003
    )

    errors = "--period-error", 2, "--diameter-error", 2, "--samples", 2, "--workers", 1
    spread = command("tolerance", "polariser.json", *errors)
    assert spread["nominal_contrast"] == pytest.approx(report["least_contrast"], abs=0.01)
    assert 0 < abs(spread["mean"] - spread["nominal_contrast"]) < 0.1


def test_a_given_period_stays_and_a_ratio_is_met():
    settings = lab.Settings(goal="polariser", extinction_ratio=60, height_nm=330, max_steps=25)
    start = lab.start(vacuum_wavelength_nm=780, diameter_nm=30, period_nm=160, settings=settings)
    found = lab.optimize(start)
    assert found.period_nm == (160, 160)
    assert (
        lab.performance(start).least_extinction_ratio
        < 60
        <= lab.performance(found).least_extinction_ratio
    )


def test_a_leak_weight_takes_the_mean_blocked_light_off_the_goal():
    design = lab.gallery("polariser-780")
    design = replace(design, frequency_thz=360)
    found = lab.performance(design)
    weighted = design.with_settings(replace(design.settings, extinction_ratio=None, leak_weight=3))
    assert found.mean_blocked > 0.02
    assert refined_measure(weighted) == pytest.approx(
        found.least_contrast - 3 * found.mean_blocked, abs=1e-3
    )
    with pytest.raises(lab.InputError, match="a leak weight is for the goal polariser"):
        lab.optimize(lab.start(), lab.Settings(leak_weight=1))


def test_mending_a_slight_fault_at_the_end_of_a_run_hardly_moves_the_wire():
    design = lab.gallery("polariser-visible")
    steeper = replace(design.settings, rise_degrees=least_rise_degrees(design) + 0.5)
    mended, places = (
        complying(design.with_settings(steeper), is_precious=True),
        np.linspace(0, 1, 100),
    )
    assert least_rise_degrees(mended) >= steeper.rise_degrees
    assert np.abs(mended.wire.spine(places) - design.wire.spine(places)).max() < 4


def test_a_leak_between_the_frequencies_of_a_band_joins_them(monkeypatch):
    monkeypatch.setattr("nanowire_lab.optimisation.bands._WORST_CASE_SPACING", 1)
    # This array reflects one helicity at two resonances, which lie near the band's ends.
    design = lab.Design.create(lab.helix(50, 90, 1.5), "silver", 350, diameter_nm=30, period_nm=260)
    run = lab.Optimizer(design, lab.Settings(goal="polariser", band_thz=(300, 440)))
    objective, value = run._resolution.if_leaking(run._descent.objective, run._descent.value)
    assert len(run.working_band[0]) == 2 < len(objective.band[0])
    assert value.goal < run._descent.value.goal - 0.02


def test_one_near_field_serves_a_band_as_well_as_one_for_each_frequency():
    design = lab.Design.create(
        lab.helix(45, 110, 1), "silver", 400, diameter_nm=30, period_nm=150, substrate=2.25
    )
    nodes, frequencies = working_nodes(design), np.array([330, 400, 470.0])

    def matrices(some):
        working = model_of(design).working(design, nodes, frequencies, 0)
        assert working.environment.band_wavenumber
        if len(some) == 1:
            working = replace(
                working, environment=replace(working.environment, band_wavenumber=None)
            )
        return [
            each.total
            for each in working.respond(nodes, list(map(Wave, some)), 1.0, None).scattering
        ]

    separately = [matrices(frequencies[[i]])[0] for i in range(3)]
    assert np.abs(np.subtract(matrices(frequencies), separately)).max() < 1e-3


def test_a_search_tries_periods_and_strands_and_ranks_by_the_contrast(command):
    options = "--wavelength", 780, "--height", 200, "--max-steps", 2, "--try-strands", 1, 2
    command(
        "search",
        "--goal",
        "polariser",
        *SMALL,
        *options,
        "--starts",
        2,
        "--workers",
        1,
        "--out",
        "found",
    )
    with open("found/ranking.csv") as file:
        first, second = csv.DictReader(file)
    assert float(first["contrast"]) >= float(second["contrast"]) > 0
    assert {first["strands"], second["strands"]} == {"1", "2"}
    assert first["period_nm"] != second["period_nm"]
    assert "JHS" not in first


def test_dichroism_is_raised_for_a_lone_wire_on_a_substrate():
    design = lab.Design.create(lab.helix(45, 110, 1), "silver", 430, diameter_nm=30, substrate=2.25)
    found = lab.optimize(design, lab.Settings(goal="dichroism", max_steps=4))
    assert abs(lab.evaluate(found).g) > abs(lab.evaluate(design).g) + 0.1
    with pytest.raises(lab.InputError, match='choose goal="dichroism"'):
        lab.optimize(design)
    with pytest.raises(lab.InputError, match="not for an array"):
        lab.optimize(replace(design, period_nm=200), lab.Settings(goal="dichroism"))


@pytest.mark.quick
@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (("--height", 25), "the height leaves it 25 nm"),
        (("--height", 50), "leave no room"),
        (("--period", 38), "the period is 38 nm"),
        (("--period", 60), "needs a cell"),
        (("--substrate", "gold"), "opaque"),
        (("--model", "leading-order"), "leading-order model cannot"),
    ],
)
def test_demands_that_no_polariser_meets_are_refused_before_the_run(words, complaint, refusal):
    assert complaint in refusal(*RUN, "--wavelength-band", 650, 850, *words)


def test_the_best_plain_helix_array_is_a_polariser_within_the_demands(command):
    options = "--wavelength", 780, "--height", 150, "--workers", 1
    found = command("helix", "--goal", "polariser", *SMALL, *options, "--out", "helix.json")
    assert found["least_contrast"] == pytest.approx(
        lab.performance(lab.load("helix.json")).least_contrast
    )
    assert found["least_contrast"] > 0.3
    assert found["bounding_box_nm"][2] <= 150
    assert min(found["gap_nm"], found["rise_degrees"]) >= 10


# By its name: the metal, the diameter, the band and the height in nm, and its published least
# contrast. The test allows for that figure's rounding, and for a scan's own mesh.
GALLERY = {
    "polariser-780": ("silver", 30, (780, 780), 400, 0.990),
    "polariser-red": ("silver", 30, (650, 850), 400, 0.947),
    "polariser-gold": ("gold", 50, (720, 1000), 650, 0.903),
    "polariser-visible": ("aluminium", 36, (420, 790), 600, 0.696),
    "polariser-octave": ("gold", 50, (700, 1400), 800, 0.824),
    "polariser-wide": ("silver", 30, (650, 850), 400, 0.928),
    "polariser-infrared": ("gold-olmon", 400, (3500, 6500), 4400, 0.964),
    "polariser-coated": ("gold", 60, (1300, 1700), 1500, 0.901),
}


@pytest.mark.parametrize("name", GALLERY)
def test_each_gallery_polariser_can_be_grown_and_holds_its_contrast_at_the_bands_ends(name):
    design, (metal, diameter_nm, band_nm, height_nm, contrast) = lab.gallery(name), GALLERY[name]
    outermost = design.wire_materials[-1].name
    assert (outermost, design.diameter_nm, design.ends) == (metal, diameter_nm, "flat")
    assert (design.substrate.constant, design.lift_nm) == (2.25, 0)
    assert bounding_box_nm(design)[2] <= height_nm
    assert least_gap_nm(design) >= design.settings.gap_nm >= 10
    assert least_rise_degrees(design) >= 10
    ends = lab.scan(design, vacuum_wavelengths_nm=np.unique(band_nm), incidence=(0, 0, 1))
    assert (ends.transmittance_plus - ends.transmittance_minus).min() >= contrast - 0.002
    results = (Path(__file__).parents[1] / "docs" / "results.md").read_text(encoding="utf-8")
    assert re.search(rf"(?m)^\| {name} \|[^|]*\|[^|]*\| {contrast:.3f} \|", results)
    assert all(f"`{each}`" in results for each in design.note.split(" && "))


def test_the_wide_polariser_holds_its_contrast_in_its_cone():
    design = lab.gallery("polariser-wide")
    assert design.light.cone_degrees == (30, 0)
    ends = lab.scan(design, vacuum_wavelengths_nm=[650, 850], incidence=design.light)
    assert (ends.transmittance_plus - ends.transmittance_minus).min() >= 0.915
