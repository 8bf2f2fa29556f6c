"""The served dashboard in real Chromium."""

import re
import time
from dataclasses import replace

import pytest
from browsing import Visitor
from playwright.sync_api import expect
from visiting import differ, expect_score, open_design, run_a_while, saved_design

import nanowire_lab as lab
from nanowire_lab.files.designs import design_json
from nanowire_lab.files.storage import MAX_FILE_BYTES
from nanowire_lab.studies.gallery import RIBBONS, gallery_names
from nanowire_lab.ui.panels.presets import gallery_label

pytestmark = pytest.mark.xdist_group("browser")
START = lab.start()


def test_run_changes_the_wire_and_raises_jhs_without_leaving_the_machine(newcomer, served):
    visitor = newcomer
    expect_score(visitor, START)
    expect(visitor.find("messages")).to_be_empty()
    expect(visitor.find("convergence")).to_be_hidden()
    for name in ("material", "frequency", "ratio", "length-weight", "twist-weight", "model"):
        expect(visitor.find(name)).to_be_in_viewport(ratio=1)
    assert visitor.page.evaluate("document.querySelector('.nl').scrollHeight") <= 768
    before = visitor.picture()
    visitor.press("Run")
    visitor.wait_for_state("stopped")
    expect(visitor.find("status")).to_contain_text("converged")
    visitor.settle()
    assert visitor.number("jhs") > 0.89
    assert differ(visitor.picture(), before) > 0.02
    assert visitor.find("convergence").evaluate("plot => plot.chart.curves[0].y.at(-1)") > 0.89
    expect_score(visitor, saved_design(visitor))
    assert [
        url for url in visitor.requests if not url.removeprefix("blob:").startswith(served[1])
    ] == []


def test_each_physical_control_rescores_the_paused_wire(visitor):
    visitor.fill("frequency", 450)
    expect(visitor.find("frequency")).to_contain_text("666.2 nm, red · ε = −20.57 + 0.44i")
    visitor.choose("material", "gold")
    visitor.fill("ratio", 10)
    design = lab.Design.create(START.wire, "gold", 450, aspect_ratio=10)
    expect_score(visitor, design)
    visitor.press("At resonance")
    expect(visitor.find("ratio")).to_contain_text("resonates at 450 THz")
    expect(visitor.find("limit").locator("[title*='creates energy']")).to_be_visible()
    visitor.press("Best for chirality")
    expect_score(visitor, lab.Design.create(START.wire, "gold", 450))
    expect(visitor.readout("length")).to_have_value("4.05 λ")
    visitor.press("Resize the wire for the new wavelength")
    expect(visitor.readout("length")).to_have_value("4.5 λ")
    visitor.fill("length", 2)
    visitor.fill("seed", 7)
    expect_score(visitor, lab.start("gold", 450, length_wavelengths=2, seed=7))

    visitor.unfold("More settings")
    visitor.fill("host", "water")
    visitor.fill("thickness", 2)
    visitor.choose("section", "rectangle")
    visitor.fill("corners", 0.8)
    visitor.fill("constant", "-12+0.5j")
    design = saved_design(visitor)
    assert (design.host_permittivity, design.thickness_nm) == pytest.approx((1.77, 2), rel=2e-3)
    assert (design.cross_section.shape, design.material.constant) == ("rectangle", -12 + 0.5j)
    assert design.cross_section.corner_radius == pytest.approx(0.8)
    expect_score(visitor, design)


def test_each_setting_reaches_the_optimiser(visitor):
    length_nm = saved_design(visitor).wire.length_nm
    visitor.choose("vary", "only bend")
    visitor.drag("length-weight", 0)
    expect(visitor.readout("length-weight")).to_have_value("off")
    visitor.fill("curvature-weight", "8e-3")
    visitor.drag("twist-weight", 1)
    visitor.unfold("More settings")
    visitor.tick("buildable")
    visitor.tick("optimize-aspect-ratio")
    visitor.fill("band-from", "510 THz")
    visitor.fill("band-to", "490 THz")
    visitor.choose("helicity", "left (+)")
    visitor.nudge("knots", 5)
    visitor.tick("hold-length")
    visitor.tick("paper-steps")
    run_a_while(visitor)
    expect(visitor.find("helicities")).to_contain_text("left (+) more")
    design = saved_design(visitor)
    assert design.aspect_ratio != pytest.approx(START.aspect_ratio, abs=1e-4)
    assert design.settings.band_thz == pytest.approx((490, 510))
    assert replace(design.settings, band_thz=None) == lab.Settings(
        vary="spine", length_weight=0, curvature_weight=8e-3, twist_weight=1, buildable=False,
        optimize_aspect_ratio=True, helicity=1, knots=30, hold_length=False,
        paper_steps=True, length_nm=length_nm,
    )  # fmt: skip


def test_a_slider_moved_during_a_run_carries_on_under_the_new_objective(visitor):
    visitor.tick("slow")
    visitor.press("Run")
    visitor.wait_until("jhs", "> 0.6")
    steps = visitor.number("steps")
    visitor.drag("frequency", 0.4)
    visitor.press("Best for chirality")
    visitor.drag("curvature-weight", 0.3)
    assert visitor.number("steps") >= steps
    visitor.wait_for_state("running")
    visitor.tick("slow")
    visitor.wait_for_state("stopped")
    design = saved_design(visitor)
    assert design.frequency_thz == pytest.approx(600, abs=15)
    assert design.wire.length_nm == pytest.approx(START.wire.length_nm, rel=0.005)
    assert lab.evaluate(design).JHS > 0.89


def test_step_history_reset_and_undo_lose_nothing(visitor):
    for _ in range(3):
        visitor.press("Step")
    expect(visitor.find("steps")).to_have_text("3")
    steps, result = run_a_while(visitor)
    for discard in ("Reset", "New start", "2 Bend"):
        visitor.press(discard)
        expect(visitor.find("steps")).to_have_text("0")
        visitor.press("Undo")
        expect(visitor.find("jhs")).to_have_text(result)
    visitor.drag("history", 0)
    visitor.wait_for_state("history")
    expect_score(visitor, START)
    visitor.press("Step")
    expect(visitor.find("steps")).to_have_text("1")
    visitor.press("Undo")
    visitor.wait_for_state("history")
    visitor.drag("history", 1)
    visitor.wait_until("steps", f"== {steps}")
    visitor.press("Redo")
    expect(visitor.find("steps")).to_have_text("1")


def test_fast_repeated_clicks_end_in_the_state_of_the_last(visitor):
    names = ["run", "run", "pause", "run", "step", "reset", "run", "undo"] * 8 + [
        "reset",
        "step",
        "step",
    ]
    visitor.page.evaluate(
        "names => names.forEach(n => document.querySelector('.nl-' + n).click())", names
    )
    visitor.fill("frequency", 510)
    expect(visitor.find("frequency")).to_contain_text("587.8 nm")
    visitor.wait_for_state("paused")
    expect(visitor.find("steps")).to_have_text("2")
    expect(visitor.find("error")).to_have_count(0)


@pytest.mark.parametrize(
    "names",
    [
        "frequency length length-weight curvature-weight twist-weight ratio",
        "host thickness knots corners",
    ],
    ids=lambda text: text.split()[0],
)
def test_every_slider_works_at_both_ends(visitor, names):
    visitor.unfold("More settings")
    for name in names.split():
        if name == "corners":
            visitor.choose("section", "triangle")
        shown = set()
        for end in (1, 0):
            visitor.drag(name, end)
            steps = visitor.number("steps")
            visitor.press("Step")
            visitor.wait_until("steps", f"> {steps}")
            visitor.settle()
            jhs, j2 = map(float, visitor.find("number b").all_text_contents())
            assert 0 <= jhs <= j2 <= 1
            shown.add(visitor.readout(name).input_value())
        assert len(shown) == 2


def test_an_achiral_start_says_so_and_still_gets_going(visitor):
    visitor.unfold("Files")
    visitor.upload("design", "line.csv", b"x_nm,y_nm,z_nm\n0,0,0\n0,0,600\n")
    expect(visitor.find("helicities")).to_contain_text("both helicities alike")
    run_a_while(visitor)
    assert visitor.number("jhs") > 0.02


def test_a_solver_error_is_a_message_and_the_page_goes_on(visitor):
    visitor.choose("shape", "straight")
    visitor.drag("length", 1)
    visitor.press("Run")
    expect(visitor.find("error")).to_contain_text("The wire is so wide")
    visitor.fill("length", 1)
    expect(visitor.find("error")).to_have_count(0)
    assert run_a_while(visitor)[0] >= 20


def test_two_tabs_do_not_disturb_each_other(visitor, served):
    other = Visitor(*served[:2]).arrive()
    other.choose("material", "copper")
    run_a_while(visitor)
    visitor.wait_for_choice("material", "silver")
    expect_score(
        other, lab.Design.create(START.wire, "copper", 500, aspect_ratio=START.aspect_ratio)
    )
    assert other.number("steps") == 0
    other.page.close()


def test_presets_and_the_gallery_open_in_one_click(visitor):
    for name in gallery_names(RIBBONS):
        visitor.choose("gallery", gallery_label(name))
        visitor.wait_until("steps", f"== {lab.gallery(name).steps}")
        expect_score(visitor, lab.gallery(name))
    for preset, reached in (("1 Twist", 0.195), ("2 Bend", 0.27), ("3 Both", 0.85)):
        visitor.press(preset)
        expect(visitor.find("notice")).to_contain_text(f"Opened “{preset}”. It changed")
        visitor.wait_for_choice("shape", "as opened")
        visitor.settle()
        visitor.press("Run")
        visitor.wait_until("jhs", f">= {reached}")


def test_a_design_past_the_ends_of_the_sliders_opens_unchanged(visitor):
    narrow = lab.Material("narrow", [700, 1300], [0.1 + 4j, 0.2 + 9j])
    odd = lab.Settings(curvature_weight=1.23e-4, knots=33, band_thz=(240, 400))
    for number, design in enumerate(
        [
            lab.start(length_wavelengths=10.77),
            lab.start(narrow, 300.3, length_wavelengths=31, aspect_ratio=77, settings=odd),
            lab.start("gold", 1400, length_wavelengths=0.1, host_permittivity=9, thickness_nm=0.1),
            lab.start(-9 + 1j, 3, length_wavelengths=1),
            START,
        ]
    ):
        open_design(visitor, design, f"{number}.json")
        visitor.picture()
        assert design_json(saved_design(visitor)) == design_json(design)
        expect(visitor.find("length").locator("[type=text]")).to_have_value(
            f"{design.length_wavelengths:.4g} λ"
        )


def test_views_redraw_and_the_camera_survives_updates(visitor):
    plain = visitor.picture()
    for colouring in ("curvature", "twist rate"):
        visitor.choose("colouring", colouring)
        expect(visitor.find("legend")).to_contain_text("rad/µm" if "twist" in colouring else " /µm")
        assert differ(visitor.picture(), plain) > 0.02
    visitor.choose("colouring", "metal")
    scale = visitor.find("scale").get_attribute("style")
    visitor.find("scene").drag_to(visitor.find("scene"), target_position={"x": 330, "y": 180})
    visitor.page.mouse.wheel(0, -300)
    expect(visitor.find("scale")).not_to_have_attribute("style", scale)
    turned = visitor.picture()
    assert differ(turned, plain) > 0.05
    for material in ("gold", "silver"):
        visitor.choose("material", material)
        expect(visitor.find("frequency")).to_contain_text(
            "−16.05" if material == "silver" else "−9.3"
        )
    assert differ(visitor.picture(), turned) < 0.001

    visitor.press("Reset view")
    expect(visitor.find("scale")).to_have_attribute("style", scale)
    assert differ(visitor.picture(), plain) < 0.001

    pictures, drawn = set(), visitor.page.locator(".nl-chart:not(.nl-stale) img")
    for title in ("Cross-section", "Current and charge", "Modes", "Scattering pattern"):
        visitor.press("JHS")
        expect(drawn).to_have_count(0)
        visitor.choose("other-plots", title)
        expect(drawn).to_have_js_property("naturalWidth", 616)
        pictures.add(drawn.screenshot())
    assert len(pictures) == 4


def test_the_page_fills_a_wide_window_and_a_phone_has_the_sliders_before_the_plots(visitor):
    visitor.resize(1440, 900)
    box = visitor.find("view").bounding_box()
    assert 870 < box["y"] + box["height"] <= 900
    visitor.resize(390, 800)
    boxes = [visitor.find(name).bounding_box() for name in ("run", "scores", "controls", "results")]
    assert sorted(boxes, key=lambda box: box["y"]) == boxes
    assert all(box["x"] + box["width"] <= 390 for box in boxes)
    buttons = visitor.find("toolbar").get_by_role("button")
    assert set(buttons.evaluate_all("all => all.map(b => b.scrollWidth > b.clientWidth)")) == {
        False
    }


def test_sliders_have_names_values_and_units_and_no_tooltip_is_null(visitor):
    slider = visitor.page.get_by_role("slider", name="Frequency")
    for text, shown in (("633 nm", "473.61 THz"), ("193.4", "193.4 THz"), ("9 kg", "193.4 THz")):
        visitor.fill("frequency", text)
        expect(slider).to_have_attribute("aria-valuetext", shown)
        expect(visitor.readout("frequency")).to_have_value(shown)
    expect(visitor.find("error")).to_contain_text("'9 kg' is no colour of light")
    weight = visitor.page.get_by_role("slider", name="Curvature α₂")
    expect(weight).to_have_attribute("aria-valuetext", "0.0005")
    expect(visitor.page.locator("[title=null]")).to_have_count(0)
    visitor.find("help").locator("summary").click()
    expect(visitor.page.get_by_text("Fernandez-Corbaton")).to_be_visible()
    visitor.find("help").locator("summary").click()


def test_uploads_are_read_or_refused_and_their_names_stay_text(visitor, optimised):
    name = "<img src=x onerror=alert(1)>$x$.txt"
    visitor.unfold("Files")
    visitor.upload("material", "mine.json", design_json(optimised) + b" " * 12_000_000)
    expect_score(visitor, optimised)
    for kind, data, complaint in (
        ("design", b"{", "broken JSON"),
        ("design", b"", "empty"),
        ("outline", b"0,0\n2,2\n2,0\n0,3\n", "crosses itself"),
        ("material", b"0" * (MAX_FILE_BYTES + 100_000), "allowed: up to 40 MB"),
        ("material", b"400 0.1 2\n700 0.2 4.6\n", "Its columns"),
    ):
        visitor.upload(kind, name, data)
        expect(visitor.find("error")).to_contain_text(complaint)
        expect(visitor.find("error")).to_contain_text(name)
        expect_score(visitor, optimised)
    visitor.fill("columns", "nm,n,k")
    expect(visitor.find("notice")).to_contain_text(
        f"Read {name} as a table with the columns nm, n, k"
    )
    visitor.upload("material", "bar.csv", b"x_nm,y_nm\n0,0\n4,0\n4,20\n0,20\n")
    expect(visitor.find("notice")).to_contain_text("4 vertices")
    design = saved_design(visitor)
    assert (design.material.name, design.cross_section.shape) == (name, "outline")
    expect_score(visitor, design)
    visitor.wait_for_choice("material", name)
    expect(visitor.page.locator("img[src=x]")).to_have_count(0)


def test_each_download_is_a_file_of_its_kind(visitor):
    visitor.press("Step")
    visitor.unfold("Files")
    visitor.fill("range-points", 2)
    for label, ending, mark in (
        ("Coordinates", ".csv", b"x_nm,y_nm"),
        ("STL solid", ".stl", b"Nanowire, 1 unit = 1 nm"),
        ("STEP solid", ".step", b"ISO-10303"),
        ("At this frequency", ".tmat.h5", b"\x89HDF"),
        ("Over the range", "_range.tmat.h5", b"\x89HDF"),
        ("Save figure", "_wire.png", b"\x89PNG"),
        ("CSV", "_jhs.csv", b"frequency_thz,J2"),
        ("PNG", "_jhs.png", b"\x89PNG"),
        ("SVG", "_jhs.svg", b"<?xml"),
        ("PDF", "_jhs.pdf", b"%PDF"),
    ):
        name, data = visitor.download(label)
        assert re.fullmatch(f"silver_[-\\w.]+_500THz_[0-9a-f]{{4}}{re.escape(ending)}", name)
        assert data.startswith(mark)
    visitor.choose("other-plots", "Penalties")
    assert visitor.download("CSV")[1].startswith(b"step,working_JHS")


def test_a_search_can_be_cancelled_or_finished_and_the_other_studies_report(visitor):
    visitor.fill("length", 2)
    visitor.unfold("Search and tolerance")
    visitor.fill("starts", 100)
    visitor.press("Search")
    expect(visitor.find("job")).to_contain_text("The search")
    expect(visitor.find("job").locator("progress")).not_to_have_js_property("value", 0)
    visitor.press("Stop")
    expect(visitor.find("notice")).to_contain_text("The search was stopped")
    assert visitor.number("steps") == 0
    visitor.fill("starts", 2)
    visitor.press("Search")
    expect(visitor.find("notice")).to_contain_text("The best of 2 starts")
    visitor.wait_until("jhs", "> 0.8")
    visitor.press("Check the tolerance")
    expect(visitor.find("caption")).to_contain_text("faulty copies, nine in ten")
    histogram = visitor.curves()
    assert 50 < histogram["faulty copies"][1].sum() <= 100
    assert histogram["without faults"][0][0] == pytest.approx(visitor.number("jhs"), abs=1e-3)
    visitor.press("Best plain helix")
    expect(visitor.find("notice")).to_contain_text("The best round helix")
    visitor.wait_until("jhs", "< 0.5")
    assert saved_design(visitor).settings.curvature_weight == START.settings.curvature_weight


def test_the_kernel_of_a_closed_tab_is_removed(visitor, abandoned_kernel):
    deadline = time.monotonic() + 120
    while abandoned_kernel.is_running() and time.monotonic() < deadline:
        visitor.page.wait_for_timeout(500)
    assert not abandoned_kernel.is_running()
    visitor.press("Step")
    expect(visitor.find("steps")).to_have_text("1")


def test_a_slider_moved_after_convergence_resumes_the_run(visitor):
    visitor.fill("length", 1.5)
    visitor.press("Run")
    expect(visitor.find("status")).to_contain_text("converged")
    steps = visitor.number("steps")
    visitor.fill("curvature-weight", 1e-4)
    visitor.wait_until("steps", f"> {steps + 5}")


def test_the_verdict_follows_the_bars_for_the_chosen_light(visitor):
    """This helix scatters one helicity more on average, and the other along its axis."""
    helix = lab.Design.create(lab.helix(60, 150, 1.5), "gold", 540, diameter_nm=30)
    helix = helix.with_model("full-wave")
    on_average, on_axis = (
        score.scattering_plus_nm2 > score.scattering_minus_nm2
        for score in (lab.evaluate(helix), lab.evaluate(helix, incidence=(0, 0, 1)))
    )
    assert on_average != on_axis
    words = {True: "Scatters left (+) more", False: "Scatters right (−) more"}
    open_design(visitor, helix)
    expect(visitor.find("helicities")).to_contain_text(words[on_average])
    visitor.unfold("More settings")
    visitor.fill("light", "+z")
    expect(visitor.find("about")).to_contain_text("light along +z")
    expect(visitor.find("helicities")).to_contain_text(words[on_axis])


def test_the_scan_figure_marks_a_resonance_only_for_a_ribbon(visitor):
    visitor.fill("length", 1)
    visitor.unfold("Files")
    visitor.choose("figure", "the paper's scan")
    visitor.choose("format", "SVG")
    ribbon = visitor.download("Save figure")[1]
    visitor.fill("ratio", 1)
    # A round silver wire resonates at 887 THz, which this range holds.
    visitor.fill("from", 320)
    round_wire = visitor.download("Save figure")[1]
    visitor.fill("from", "")
    assert b"resonance" in ribbon
    assert b"resonance" not in round_wire
    assert b"interaction (nm)" in round_wire
    assert b"cross section" not in round_wire
