"""Fitting on the page, and the parts that a real sample has."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect
from visiting import answered, differ, reload, saved_design

import nanowire_lab as lab

pytestmark = pytest.mark.xdist_group("browser")
ROD = lab.Design.create(lab.rod(104), "gold", 430, diameter_nm=30, ends="round")


def free_rod(visitor):
    visitor.visit("My sample")
    visitor.choose("wire-form", "rod")
    visitor.choose("ends", "round")
    visitor.choose("substrate", "none: a solution")


def test_a_length_is_fitted_in_nine_actions_and_undo_takes_it_back(stranger):
    x = np.linspace(600, 760, 41)
    counts = lab.scan(ROD, vacuum_wavelengths_nm=x).scattering_plus_nm2
    counts += np.random.default_rng(0).normal(0, 0.01 * counts.max(), len(x))
    text = "nm,signal\n" + "\n".join(f"{a},{b}" for a, b in zip(x, counts, strict=True))

    free_rod(stranger)
    stranger.upload("spectrum", "rod.csv", text.encode())
    expect(stranger.find("how-read")).to_contain_text("does not say what its values are")
    stranger.choose("measured-as", "scattering")
    expect(stranger.find("how-read")).to_contain_text("41 rows of scattering")
    stranger.tick("fit-length")
    stranger.press("Fit")
    expect(stranger.find("caption")).to_contain_text("The fit so far")
    assert "fit" in stranger.curves()
    expect(stranger.find("notice")).to_contain_text("Fitted: length 10")
    value, error = map(float, stranger.find("fitted").locator("th").inner_text()[:-3].split("±"))
    assert abs(value - 104) < 3 * error < 2
    assert saved_design(stranger).wire.length_nm == pytest.approx(value, abs=0.06)
    curves = stranger.settled_curves()
    drawn = curves["measured: rod.csv, on the fit's scale"][1]
    assert drawn.max() == pytest.approx(curves["left (+)"][1].max(), rel=0.05)

    stranger.press("Undo")
    expect(stranger.readout("rod-length")).to_have_value("90 nm")
    expect(stranger.find("fitted")).to_be_empty()
    stranger.press("Redo")
    reload(stranger, '"converged"]')
    expect(stranger.find("fitted")).to_contain_text("±")

    answered(stranger, "rod-length", 86, "86 nm")
    stranger.tick("fit-loss-factor")
    stranger.tick("fit-diameter")
    stranger.press("Fit")
    expect(stranger.readout("rod-length")).not_to_have_value("86 nm")
    stranger.press("Stop")
    expect(stranger.find("notice")).to_contain_text("The fit was stopped")
    expect(stranger.find("fitted")).to_contain_text("length")
    expect(stranger.readout("rod-length")).not_to_have_value("86 nm")


def test_a_spread_and_a_sweep_are_one_choice_each(stranger):
    free_rod(stranger)
    answered(stranger, "from", 560, "560 nm")
    answered(stranger, "to", 720, "720 nm")
    _, sharp = stranger.settled_curves()["left (+)"]
    stranger.choose("spread", "length")
    expect(stranger.find("caption")).to_contain_text("length spread by 4.5 nm: settled")
    assert 0.6 < stranger.curves()["left (+)"][1].max() / sharp.max() < 0.95
    stranger.choose("spread", "none")
    stranger.choose("sweep", "length")
    expect(stranger.readout("swept-values")).to_have_value("72 81 99 108")
    answered(stranger, "swept-values", "104, 80", "80 104")
    assert b"swept: length 104 nm: extinction" in stranger.download("CSV")[1]
    x, y = stranger.curves()["length 104 nm"]
    expected = lab.scan(ROD, vacuum_wavelengths_nm=x[::16]).extinction_plus_nm2
    assert y[::16] == pytest.approx(expected, rel=0.03)


def test_each_added_part_reaches_the_design_and_the_scene(stranger):
    stranger.visit("My sample")
    stranger.choose("wire-form", "rod")
    stranger.choose("other-plots", "Permittivity")
    pictures = [stranger.picture()]
    for part in ("a taper", "a coat", "a second wire"):
        stranger.choose("add", part)
        while differ(picture := stranger.picture(), pictures[-1]) < 0.0003:
            assert stranger.find("error").count() == 0
        pictures.append(picture)
    for part in ("a cone of light", "the slide's back surface"):
        stranger.choose("add", part)
    for name, typed, shown in (
        ("end-diameter", 20, "20 nm"),
        ("coat", 4, "4 nm"),
        ("second-turn", 30, "30°"),
        ("second-length", 70, "70 nm"),
        ("second-z", 66, "66 nm"),
        ("cone", 10, "10°"),
        ("slide", "170 µm", "0.17 mm"),
    ):
        answered(stranger, name, typed, shown)
    design = saved_design(stranger)
    assert (design.end_diameter_nm, design.coats[0].thickness_nm) == (20, 4)
    assert (design.light.cone_degrees, design.light.slide_mm) == ((10, 0), pytest.approx(0.17))
    assert design.others[0].points_nm[-1] == pytest.approx([35 * np.sqrt(0.75), 17.5, 66], abs=1e-3)


def test_the_examples_open_with_sliders_for_their_size_and_a_near_field(stranger):
    stranger.visit("My sample")
    stranger.choose("samples", "infrared gold helices")
    expect(stranger.find("notice")).to_contain_text("Opened an example")
    for name, value in (("diameter", "4[01]\\d nm"), ("radius", "610 nm"), ("period", "2050 nm")):
        stranger.nudge(name, 1)
        expect(stranger.readout(name)).to_have_value(re.compile(value))
    stranger.choose("samples", "coated helices")
    expect(stranger.readout("coat")).to_have_value("25 nm")
    expect(stranger.find("caption")).to_contain_text("from a bare stand-in")
    stranger.choose("samples", "a colloid of rods")
    expect(stranger.readout("deviation")).to_have_value("8 nm")
    stranger.choose("samples", "a crossed pair of rods")
    expect(stranger.readout("second-turn")).to_have_value("45°")
    stranger.choose("other-plots", "Near field")
    expect(stranger.page.locator(".nl-chart:not(.nl-stale) img")).to_be_visible()


def test_a_polariser_takes_a_cone_and_demands_and_shows_its_contrast_over_the_angle(stranger):
    stranger.visit("Polariser")
    answered(stranger, "band-from", 800, "800 nm")
    stranger.press("Angle")
    stranger.page.wait_for_function(
        "() => document.querySelector('.nl-chart').chart.curves?.[0].x.at(-1) == 40"
    )
    angles, worst = stranger.curves()["worst azimuth"]
    tilted = lab.evaluate(saved_design(stranger), incidence=lab.Light.at(180 - angles[2]))
    assert worst[2] <= abs(tilted.transmittance_plus - tilted.transmittance_minus) + 0.003
    assert worst[2] < worst[0] - 0.02

    answered(stranger, "cone", 20, "20°")
    for part in ("a steepest slope", "a least bend", "a coat"):
        stranger.choose("add", part)
    answered(stranger, "steepest", 24, "24°")
    answered(stranger, "bend", 70, "70 nm")
    start = saved_design(stranger)
    radius, slope = (
        start.helix.radius_nm,
        np.arctan(start.helix.pitch_nm / 2 / np.pi / start.helix.radius_nm),
    )
    assert (start.light.cone_degrees, len(start.coats)) == ((20, 0), 1)
    assert np.degrees(slope) <= 24
    assert radius / np.cos(slope) ** 2 >= 70
