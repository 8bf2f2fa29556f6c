"""The tasks My sample and Polariser, and what all four tasks share."""

import csv
import io
from dataclasses import replace

import numpy as np
import pytest
from browsing import Visitor
from playwright.sync_api import expect
from visiting import (
    answered,
    differ,
    expect_score,
    kernel_of,
    leave,
    open_design,
    saved_design,
    short_sample,
)

import nanowire_lab as lab
from nanowire_lab.files.designs import design_json
from nanowire_lab.ui.state.tasks import MY_SAMPLE, TASKS

pytestmark = pytest.mark.xdist_group("browser")
SAMPLE = MY_SAMPLE.first()


def test_each_task_fits_a_small_screen_and_keeps_its_design_through_a_reload(stranger):
    changes = {
        "The paper": ("frequency", "520 THz"),
        "Best wire": ("diameter", "24 nm"),
        "My sample": ("pitch", "170 nm"),
        "Polariser": ("height", "450 nm"),
    }
    for label, (name, value) in changes.items():
        stranger.visit(label)
        # The column of controls changes just after the tab does.
        headings = [each for each in TASKS[label].controls if each != "Second wire"]
        expect(stranger.find("controls").locator("h2")).to_have_text(headings)
        for control in stranger.find("controls").locator(".nl-is-slider, .nl-is-menu").all():
            expect(control).to_be_in_viewport(ratio=1)
        expect(stranger.find("exports")).to_be_in_viewport(ratio=1)
        expect(stranger.find("twist-weight")).to_have_count(int(label == "The paper"))
        answered(stranger, name, value.replace(" ", ""), value)
    stranger.page.wait_for_function("() => /450/.test(sessionStorage['nanowire-lab:/ Polariser'])")
    stranger.page.reload()
    expect(stranger.find("notice")).to_contain_text("Your last design is back")
    expect(stranger.find("task-about")).to_have_text(TASKS["Polariser"].about)
    for label, (name, value) in changes.items():
        stranger.visit(label)
        expect(stranger.readout(name)).to_have_value(value)


def test_a_samples_cd_spectrum_is_a_csv_in_six_actions(stranger):
    stranger.press("My sample")
    stranger.fill("radius", 55)
    stranger.fill("pitch", 140)
    stranger.fill("period", 280)
    stranger.press("CD")
    name, data = stranger.download("CSV")

    rows = list(csv.DictReader(io.StringIO(data.decode())))
    strongest = min(rows, key=lambda row: float(row["cd_mdeg"]))
    assert name.endswith("_cd.csv")
    assert 1100 < float(strongest["vacuum_wavelength_nm"]) < 1400
    sample = replace(SAMPLE, wire=lab.helix(55, 140, 1.5), period_nm=(280, 280))
    score = lab.evaluate(replace(sample, frequency_thz=float(strongest["frequency_thz"])))
    assert float(strongest["cd_mdeg"]) == pytest.approx(score.cd_mdeg, rel=0.02)
    _, drawn = stranger.settled_curves()["left − right"]
    assert drawn == pytest.approx([float(row["cd_mdeg"]) for row in rows], rel=1e-4)


def test_each_control_of_the_sample_reaches_the_design_and_the_scene(stranger):
    short_sample(stranger)
    pictures = [stranger.picture()]
    for change in (
        lambda: answered(stranger, "strands", "2.0", "2"),
        lambda: stranger.choose("layer", "ito"),
        lambda: answered(stranger, "period", 420, "420 nm"),
        lambda: answered(stranger, "light", 40, "40°"),
    ):
        change()
        while differ(picture := stranger.picture(), pictures[-1]) < 0.001:
            assert stranger.find("error").count() == 0
        pictures.append(picture)
    stranger.fill("layer-thickness", 80)
    stranger.choose("ends", "round")
    stranger.choose("substrate", "sapphire")
    answered(stranger, "host", "n=1.2", "n=1.200")
    design = saved_design(stranger)
    assert (design.strands, design.ends, design.period_nm) == (2, "round", (420, 420))
    assert [(each.material.name, each.thickness_nm) for each in design.layers] == [("ito", 80)]
    assert (design.substrate.name, design.host_permittivity) == ("sapphire", pytest.approx(1.44))
    assert design.settings.incidence[2] == pytest.approx(-np.cos(np.radians(40)))
    stranger.settle()
    score = lab.evaluate(design, incidence=design.settings.incidence)
    expect(stranger.find("transmittance")).to_contain_text(f"{score.transmittance_plus:.3g}")


def test_without_a_lattice_it_is_extinction_and_without_a_substrate_a_solution(stranger):
    """The form describes the helix that is scored, from a fresh page on."""
    stranger.visit("My sample")
    stranger.choose("material", "silver")
    stranger.drag("period", 0)
    expect(stranger.readout("period")).to_have_value("no lattice")
    lone = lab.Design.create(
        SAMPLE.wire, "silver", SAMPLE.frequency_thz, diameter_nm=30, substrate="glass"
    )
    extinction = lab.evaluate(lone).extinction_minus_nm2
    expect(stranger.find("extinction")).to_contain_text(f"right{extinction:,.0f}")

    stranger.choose("substrate", "none: a solution")
    stranger.press("Make the host water")
    stranger.choose("material", "gold")
    dissolved = replace(SAMPLE, substrate=None, period_nm=None, host_permittivity="water")
    expect_score(stranger, dissolved)
    expect(stranger.find("about")).to_contain_text("averaged over all directions")
    answered(stranger, "from", 700, "700 nm")
    answered(stranger, "to", "1.1 µm", "1100 nm")
    x, y = stranger.settled_curves()["left (+)"]
    assert (x.min(), x.max()) == pytest.approx((700, 1100))
    expected = lab.scan(dissolved, vacuum_wavelengths_nm=x[::32])
    assert y[::32] == pytest.approx(expected.extinction_plus_nm2, rel=0.02)
    stranger.find("chart").hover()
    expect(stranger.find("values")).to_contain_text("right (−): ")
    stranger.choose("other-plots", "Permittivity")
    expect(stranger.find("chart")).to_contain_text("Re ε")
    x, y = stranger.curves()["Re ε"]
    assert y[0] == pytest.approx(lab.material("gold").permittivity(299792.458 / x[0]).real)


def test_a_pinned_design_has_a_name_gets_its_whole_spectrum_and_outlasts_a_reload(stranger):
    sample, name = short_sample(stranger), "<b>batch</b> 7"
    stranger.press("CD")
    stranger.press("Pin")
    stranger.choose("hand", "left-handed")
    stranger.fill("pin-name", name)
    expect(stranger.find("pin-score")).to_contain_text(f"{lab.evaluate(sample).cd_mdeg:z,.0f} mdeg")
    # It was pinned before its spectrum was there. Its label loses "(unfinished)" once it is.
    expect(stranger.find("chart")).to_contain_text(f"{name}, left − right")
    curves = stranger.settled_curves()
    own, pinned = curves["left − right"][1], curves[f"{name}, left − right"][1]
    assert own == pytest.approx(-pinned, abs=0.01 * np.abs(own).max())
    stranger.page.reload()
    expect(stranger.readout("pin-name")).to_have_value(name)
    stranger.press("Open")
    stranger.wait_for_choice("hand", "right-handed")


def test_a_measured_spectrum_is_laid_over_the_computed_one(stranger):
    short_sample(stranger)
    stranger.upload("spectrum", "mine.csv", b"wavelength (nm),CD (mdeg)\n600,5\n700,-40\n800,12\n")
    expect(stranger.find("chart")).to_contain_text("measured")
    expect(stranger.find("chart")).to_contain_text("CD (mdeg)")
    (measured,) = (xy for label, xy in stranger.curves().items() if "measured" in label)
    assert np.array(measured).tolist() == [[600, 700, 800], [5, -40, 12]]
    stranger.press("Remove the measured one")
    stranger.upload("spectrum", "empty.csv", b"")
    expect(stranger.find("error")).to_contain_text(" empty.csv")


def test_touching_wires_get_the_remedy_and_a_stopped_spectrum_goes_on(stranger):
    stranger.visit("My sample")
    expect(stranger.find("job")).to_contain_text("Computing the spectrum")
    stranger.press("Stop")
    expect(stranger.find("job")).to_have_count(0)
    expect(stranger.find("cards")).not_to_contain_text("updating")
    stranger.press("Go on")
    expect(stranger.find("job")).to_be_visible()
    for name, value, remedy in (
        ("pitch", 20, "Widen the pitch"),
        ("period", 110, "Widen the period"),
    ):
        stranger.fill(name, value)
        stranger.press(remedy)
        expect(stranger.readout(name)).not_to_have_value(f"{value} nm")
        stranger.settle()
        expect(stranger.find("error")).to_have_count(0)


def test_an_array_with_a_coat_a_taper_and_another_wire_opens_whole(visitor):
    making = {"diameter_nm": 30, "end_diameter_nm": 20, "coats": [(2.1, 5)], "period_nm": 260}
    crossing = lab.Wire([[0, -30, 70], [0, 30, 70]])
    array = lab.Design.create(lab.rod(70), "silver", 380, others=[crossing], **making)
    open_design(visitor, array)
    transmittance = lab.evaluate(array).transmittance_plus
    expect(visitor.find("transmittance")).to_contain_text(f"{transmittance:.3g}")
    assert design_json(saved_design(visitor)) == design_json(array)


def test_a_saved_array_opens_whole_in_my_sample(visitor):
    array = lab.Design.create(
        lab.helix(50, 130, 0.8), "silver", 380, diameter_nm=30, substrate="glass", period_nm=260
    )
    open_design(visitor, array)
    expect(visitor.find("task-about")).to_have_text(MY_SAMPLE.about)
    transmittance = lab.evaluate(array).transmittance_plus
    expect(visitor.find("transmittance")).to_contain_text(f"{transmittance:.3g}")
    assert design_json(saved_design(visitor)) == design_json(array)


def test_run_moves_a_polarisers_passed_and_blocked_curves_apart(stranger):
    stranger.visit("Polariser")
    stranger.wait_until("contrast", "> 0")
    first, before = stranger.number("contrast"), stranger.picture()
    stranger.press("Run")
    stranger.wait_until("contrast", "> 0.93")
    curves = stranger.curves()
    assert curves["passed"][1].min() - curves["blocked"][1].max() > 0.9 > first + 0.1
    stranger.press("Pause")
    expect(stranger.find("helicities")).to_contain_text("send it through the substrate")
    assert differ(stranger.picture(), before) > 0.002
    refined = lab.performance(saved_design(stranger))
    assert stranger.number("contrast") == pytest.approx(refined.least_contrast, abs=1e-3)
    assert refined.least_contrast > 0.9


# Blocks the browser for 2.5 s, as the first widget's script begins to load.
STALL = """
const addressOf = URL.createObjectURL;
URL.createObjectURL = (blob) => {
  if (blob.type === "text/javascript" && !window.hasStalled) {
    window.hasStalled = true;
    setTimeout(() => { for (const end = Date.now() + 2500; Date.now() < end; ); });
  }
  return addressOf(blob);
};"""


def test_a_page_that_stalls_while_it_loads_still_answers(served):
    visitor = Visitor(*served[:2], first_script=STALL).arrive()
    assert visitor.page.evaluate("window.hasStalled")
    visitor.visit("Polariser")
    visitor.wait_until("contrast", "> 0")
    assert len(visitor.settled_curves()) == 2
    assert saved_design(visitor).is_array
    leave(visitor, served[2])


def test_a_busy_machine_is_not_taken_for_a_lost_server(served):
    browser, url, process = served
    visitor = Visitor(browser, url).arrive()
    kernel = kernel_of(visitor, process)
    kernel.suspend()
    try:
        expect(visitor.find("busy")).to_be_visible()
        visitor.page.wait_for_timeout(6000)
        expect(visitor.find("lost")).to_be_hidden()
    finally:
        kernel.resume()
    expect(visitor.find("busy")).to_be_hidden()
    leave(visitor, process)
