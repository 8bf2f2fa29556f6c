"""The page loses nobody's work, and says what it cannot do."""

import csv
import io
import re

import numpy as np
import pytest
from playwright.sync_api import expect
from visiting import answered, kernel_of, reload, run_a_while, saved_design, short_sample

import nanowire_lab as lab
from nanowire_lab.files.measurements import parse_spectrum

pytestmark = pytest.mark.xdist_group("browser")
CD = b"wavelength (nm),CD (mdeg)\n600,5\n700,-40\n800,12\n"


def table_of(data):
    rows = list(csv.DictReader(io.StringIO(data.decode())))
    return {name: np.array([float(row[name]) for row in rows]) for name in rows[0]}


def test_a_finished_run_outlasts_its_history_and_a_reload_which_ends_the_kernel(stranger, served):
    answered(stranger, "length", 1.5, "1.5 λ")
    stranger.press("Run")
    expect(stranger.find("status")).to_contain_text("converged")
    last, history = stranger.number("steps"), stranger.find("history").get_by_role("slider")
    history.press("ArrowLeft")
    stranger.wait_until("steps", f"== {last - 1}")
    expect(stranger.find("status")).to_contain_text("Its end: converged")
    history.press("ArrowRight")
    stranger.wait_for_state("stopped")
    finished = saved_design(stranger)
    stranger.fill("history", 3)
    stranger.wait_until("steps", "== 3")

    kernel, refused = kernel_of(stranger, served[2]), []
    stranger.page.on("response", lambda answer: refused.append(answer.status == 403))
    reload(stranger, '"steps": 3,')
    assert saved_design(stranger).wire.points_nm == pytest.approx(finished.wire.points_nm)
    stranger.fill("history", 3)
    stranger.wait_until("steps", "== 3")
    stranger.press("Reset")
    stranger.wait_until("steps", "== 0")
    stranger.press("Reset")
    expect(stranger.find("notice")).to_contain_text("Reset has none to go back to")
    # Without the page's request, the server would wait for a minute.
    kernel.wait(45)
    assert not any(refused)


def test_an_uploaded_material_only_rescores_a_result_and_undo_goes_back(stranger):
    stranger.visit("Best wire")
    stranger.choose("colouring", "metal")
    run_a_while(stranger, 2)
    result = saved_design(stranger)
    stranger.upload("material", "mine.csv", b"nm,n,k\n600,0.2,3.5\n900,0.3,6\n")
    stranger.wait_for_choice("material", "mine.csv")
    assert saved_design(stranger).wire.points_nm == pytest.approx(result.wire.points_nm)
    expect(stranger.find("state")).to_have_text("paused")
    stranger.press("Undo")
    stranger.wait_for_choice("material", "silver")


def test_a_measurement_outlasts_a_reload_and_never_moves_a_typed_range(stranger):
    short_sample(stranger)
    answered(stranger, "from", 650, "650 nm")
    answered(stranger, "to", 900, "900 nm")
    stranger.upload("spectrum", "far.csv", b"wavelength (nm),%T\n4000,50\n5000,60\n")
    expect(stranger.find("caption")).to_contain_text("A measurement is not drawn")
    expect(stranger.readout("to")).to_have_value("900 nm")
    stranger.press("Remove the measured one")
    stranger.upload("spectrum", "mine.csv", CD)
    answered(stranger, "to", "", "800 nm")
    expect(stranger.readout("from")).to_have_value("650 nm")
    reload(stranger, '"range_nm": [650.0, null]')
    expect(stranger.find("chart")).to_contain_text("measured: mine.csv")
    stranger.press("Reflectance")
    expect(stranger.find("caption")).to_contain_text("A measurement is drawn under “CD”")

    box = stranger.find("chart").locator("svg").bounding_box()
    tick = stranger.find("chart").locator("text", has_text=re.compile("^800$")).bounding_box()
    assert tick["x"] + tick["width"] <= box["x"] + box["width"]


def test_a_dissolved_sample_comes_back_and_a_pin_of_another_kind_gets_a_remark(stranger):
    short_sample(stranger)
    stranger.choose("layer", "ito")
    stranger.press("Pin")
    stranger.choose("substrate", "none: a solution")
    expect(stranger.readout("period")).to_have_value("no lattice")
    expect(stranger.find("caption")).to_contain_text("is another kind of sample")
    stranger.choose("substrate", "glass")
    expect(stranger.readout("period")).to_have_value("300 nm")
    stranger.wait_for_choice("layer", "ito")


def test_a_table_has_every_curve_and_is_of_the_design_that_was_asked_for(stranger):
    sample = short_sample(stranger)
    stranger.upload("spectrum", "mine.csv", CD)
    expect(stranger.find("chart")).to_contain_text("measured")
    stranger.press("Pin")
    with stranger.page.expect_download() as started:
        stranger.fill("pitch", 170)
        stranger.press("CSV")
        stranger.fill("pitch", 190)
    with open(started.value.path(), "rb") as file:
        table = table_of(data := file.read())
    assert "_p170_" in started.value.suggested_filename
    assert "right-handed helix / radius 60 nm / pitch 170 nm" in list(table)[-1]
    for pitch, name, axis in (
        (170, "cd_mdeg", "vacuum_wavelength_nm"),
        (150, *(f"pinned: pitch 150 nm, left − right: {x}" for x in ("cd_mdeg", "wavelength_nm"))),
    ):
        at = lab.scan(sample.with_dimensions(pitch=pitch), vacuum_wavelengths_nm=table[axis][:1])
        assert table[name][0] == pytest.approx(at.cd_mdeg[0], rel=0.05)
    assert table["measured: mine.csv: cd_mdeg"][:3].tolist() == [5, -40, 12]
    (read,) = parse_spectrum(data.decode(), started.value.suggested_filename).curves.values()
    assert read[::-1] == pytest.approx(table["cd_mdeg"])

    right = stranger.download("CSV")[0]
    stranger.choose("hand", "left-handed")
    expect(stranger.readout("pin-name")).to_have_value("right-handed helix, pitch 150 nm")
    left, picture = stranger.download("SVG")
    assert ("right-helix" in right, "left-helix" in left) == (True, True)
    assert b"left-handed helix, radius 60 nm, pitch 190 nm" in picture


def test_a_polariser_has_its_own_curves_before_a_run_and_its_contrast_when_pinned(stranger):
    stranger.visit("Polariser")
    stranger.wait_until("contrast", "> 0")
    contrast = stranger.find("contrast").text_content()
    stranger.press("Pin")
    expect(stranger.find("pin-score")).to_contain_text(f"contrast {contrast} · extinction ratio")
    stranger.press("Unpin")
    stranger.page.evaluate("""() => {
        const box = document.querySelector('.nl-band-to input[type=text]');
        box.value = '1000';
        box.oninput();
        box.onkeydown({key: 'Enter'});
        document.querySelector('.nl-run').click();
    }""")
    expect(stranger.find("chart")).to_contain_text("before, passed")
    x, _ = stranger.curves()["before, passed"]
    assert (x.min(), x.max()) == pytest.approx((700, 1000))


def test_a_spectrums_whole_warning_is_shown_as_one_and_it_is_not_called_settled(stranger):
    """Between these wavelengths, the rim of a flat end of silver resonates."""
    stranger.resize(1280, 800)
    stranger.visit("My sample")
    stranger.choose("wire-form", "rod")
    stranger.choose("material", "silver")
    stranger.choose("substrate", "none: a solution")
    answered(stranger, "from", 345, "345 nm")
    answered(stranger, "to", 365, "365 nm")
    expect(stranger.find("caption")).to_contain_text("done, but not converged everywhere")
    doubts = stranger.find("doubts")
    expect(doubts).to_contain_text("has not converged")
    expect(doubts).to_be_in_viewport(ratio=1)
    expect(doubts).to_have_css("background-color", "rgb(255, 241, 204)")
    assert doubts.evaluate("box => box.scrollHeight <= box.clientHeight")
    assert b"warning: At " in stranger.download("CSV")[1]


def test_a_tiny_wire_without_a_unit_gets_a_question_and_a_name_keeps_its_case(visitor):
    points = lab.helix(0.06, 0.15, 2).points_nm
    visitor.unfold("Files")
    visitor.upload("design", "helix.txt", "\n".join(f"{x} {y} {z}" for x, y, z in points).encode())
    expect(visitor.find("notice")).to_contain_text("Which unit has helix.txt?")
    visitor.press("It is in µm")
    expect(visitor.find("notice")).to_contain_text("Read helix.txt")
    assert saved_design(visitor).dimensions["pitch"] == pytest.approx(150)
    visitor.upload("design", "broken.json", b"{")
    expect(visitor.find("error")).to_contain_text(" broken.json: ")
