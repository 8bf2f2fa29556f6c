"""The dashboard under the full-wave model, and when things go wrong around it."""

import numpy as np
import pytest
from playwright.sync_api import expect
from visiting import differ, expect_score, run_a_while, saved_design

import nanowire_lab as lab
from nanowire_lab.structure.demands import bounding_box_nm

pytestmark = pytest.mark.xdist_group("browser")


def test_the_papers_wire_gets_its_full_wave_value_and_goes_on_under_it(visitor):
    visitor.type_into_slider("length", 0.8)
    start = lab.start(length_wavelengths=0.8)
    expect_score(visitor, start)
    expect(visitor.find("opinion")).to_have_text(
        f"{lab.evaluate(start, model='full-wave').JHS:.3f}"
    )
    visitor.press("Continue under full wave")
    visitor.wait_until("steps", ">= 2")
    visitor.press("Pause")
    expect(visitor.find("model-name")).to_have_text("full-wave model")
    visitor.press("Paper's model")
    expect(visitor.find("model-name")).to_have_text("leading-order model")


def test_the_real_wire_runs_in_its_box_and_lights_up_for_one_helicity(visitor):
    visitor.press("Real wire")
    expect(visitor.find("notice")).to_contain_text("Model: full-wave")
    visitor.wait_for_choice("colouring", "charge")
    visitor.choose("colouring", "metal")
    visitor.open_tab("Goal")
    visitor.choose("goal", "dichroism g (full wave)")
    plain = visitor.picture()
    visitor.fill("box", "0.2 × 0.2 × 0.3 µm")
    visitor.type_into_slider("gap", "8 nm")
    visitor.type_into_slider("rise", "5°")
    expect(visitor.readout("rise")).to_have_value("5 °")
    boxed = visitor.picture()
    assert (boxed[..., 0] > boxed[..., 2] + 80).sum() > 500 + (
        plain[..., 0] > plain[..., 2] + 80
    ).sum()
    run_a_while(visitor, 30)
    design = saved_design(visitor)
    assert (design.settings.gap_nm, design.settings.rise_degrees) == (8, 5)
    assert (np.array(bounding_box_nm(design)) < [202, 202, 303]).all()
    score = lab.evaluate(design)
    assert score.g > 1.8
    expect(visitor.find("extinction")).to_contain_text(f"left{score.extinction_plus_nm2:,.0f}")

    visitor.choose("colouring", "charge")
    expect(visitor.find("hands")).to_contain_text("lit left")
    pictures = []
    for _ in range(5):
        pictures.append(visitor.snapshot())
        visitor.page.wait_for_timeout(250)
    left, right = (
        max(
            differ(*(np.array_split(each, 2, axis=1)[side] for each in (pictures[0], other)))
            for other in pictures
        )
        for side in (0, 1)
    )
    assert left > max(0.005, 3 * right)


def test_ones_own_helix_gets_its_spectrum_and_can_be_compared(visitor):
    visitor.open_tab("Helix")
    visitor.choose("helix-material", "gold")
    visitor.choose("helix-host", "water")
    for name, value in (("turns", 1), ("radius", "0.05 um"), ("pitch", 90), ("diameter", 24)):
        visitor.type_into_slider(f"helix-{name}", value)
    visitor.fill("from", 700)
    visitor.fill("to", "1.1 µm")
    visitor.choose("light", "along +z")
    options = {"diameter_nm": 24, "host_permittivity": "water", "model": "full-wave"}
    design = lab.Design.create(lab.helix(50, 90, 1), "gold", 500, **options)
    expect_score(visitor, design)
    x, y = visitor.curves(129)["left (+)"]
    assert (x[-1], x[0]) == pytest.approx((700, 1100))
    expected = lab.scan(design, vacuum_wavelengths_nm=x[::32], incidence=(0, 0, 1))
    assert y[::32] == pytest.approx(expected.extinction_plus_nm2, rel=0.02)
    visitor.page.wait_for_function("""() => {
        const box = document.querySelector('.nl-chart'), drawn = box.querySelector('.main-svg');
        return ['clientWidth', 'clientHeight'].every(size => Math.abs(drawn[size] - box[size]) < 2);
    }""")
    visitor.find("chart").hover()
    expect(visitor.find("chart").locator(".hoverlayer")).to_contain_text("right (−) : ")

    visitor.press("Pin")
    expect(visitor.find("pinned")).to_contain_text(f"JHS {lab.evaluate(design).JHS:.3f}")
    visitor.choose("helix-hand", "left-handed")
    visitor.choose("quantity", "dichroism g")
    expect(visitor.find("chart")).to_contain_text("pinned g")
    lines = visitor.curves(129)
    assert lines["g (left − right)"][1] == pytest.approx(
        -np.array(lines["pinned g (left − right)"][1]), abs=1e-3
    )
    visitor.press("Unpin")
    visitor.press("Material")
    expect(visitor.find("chart")).to_contain_text("Re ε")
    x, y = visitor.curves(9)["Re ε"]
    assert y[0] == pytest.approx(lab.material("gold").permittivity(299792.458 / x[0]).real)


def test_a_long_solve_shows_its_progress_holds_nothing_up_and_can_be_stopped(visitor):
    visitor.choose("gallery", "silver 600")
    expect_score(visitor, lab.gallery("silver-600"))
    visitor.press("At resonance")
    expect(visitor.find("messages")).to_contain_text("creates energy")
    visitor.press("Full wave")
    expect(visitor.find("job")).to_contain_text("Solving")
    expect(visitor.find("status")).to_contain_text("an earlier design's")
    expect(visitor.find("warning")).to_have_count(0)
    visitor.type_into_slider("twist-weight", 0.123)
    expect(visitor.find("twist-weight").get_by_role("slider")).to_have_attribute(
        "aria-valuetext", "0.123"
    )
    expect(visitor.find("job")).to_be_visible()
    for width, height in ((1366, 768), (390, 844)):
        visitor.resize(width, height)
        bar, scale = (visitor.find(name).bounding_box() for name in ("job", "scale"))
        assert bar["y"] + bar["height"] <= scale["y"]
    visitor.resize(1366, 768)
    visitor.press("Stop")
    expect(visitor.find("notice")).to_have_text("Solving was stopped.")
    expect(visitor.find("status")).to_contain_text("an earlier design's")
    visitor.choose("gallery", "gold 400 20nm")
    expect_score(visitor, lab.gallery("gold-400-20nm"))
    expect(visitor.find("status")).not_to_contain_text("an earlier design's")
