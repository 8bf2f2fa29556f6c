import json
import os
import signal
import socket
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from browsing import COMMAND

import nanowire_lab as lab

QUICK = ("--length", 1.5, "--max-steps", 30)


@pytest.fixture
def saved(optimised, tmp_path):
    lab.save(optimised, tmp_path / "saved.json")
    return "saved.json"


def test_optimize_saves_what_it_reports_and_resumes(command):
    first = command("optimize", "--material", "gold", "--frequency", 450, *QUICK, "--out", "a.json")
    again = command("evaluate", "a.json")
    assert again.items() <= first.items()
    assert (again["material"], again["frequency_thz"]) == ("gold", 450)
    resumed = command("optimize", "--start", "a.json", "--out", "b.json", "--history", "b.csv")
    assert (resumed["steps"], resumed["aspect_ratio"]) == (60, first["aspect_ratio"])
    assert resumed["JHS"] > first["JHS"]
    assert len(Path("b.csv").read_text().splitlines()) == 32


def test_each_option_of_optimize_reaches_the_design(command):
    options = "--start straight --vary twist --aspect-ratio resonant --helicity -1 --band 490 510"
    options += " --twist-weight 0 --no-buildable --knots 9 --host 1.2 --thickness 2 --out a.json"
    report, design = command("optimize", *QUICK, *options.split()), lab.load("a.json")
    assert report["resonance_thz"] == pytest.approx(500, abs=0.1)
    assert (report["helicity"], design.thickness_nm, design.host_permittivity) == (-1, 2, 1.2)
    assert report["band_JHS"] == pytest.approx(report["JHS"], abs=0.02)
    assert design.settings == lab.Settings(
        vary="twist",
        helicity=-1,
        band_thz=(490, 510),
        twist_weight=0,
        buildable=False,
        knots=9,
        max_steps=30,
    )


def test_a_new_frequency_retunes_a_resumed_run_but_not_an_evaluation(command, saved, optimised):
    seen = command("evaluate", saved, "--frequency", 500)
    assert (seen["aspect_ratio"], seen["length_nm"]) == (
        optimised.aspect_ratio,
        optimised.wire.length_nm,
    )
    resumed = command("optimize", "--start", saved, "--frequency", 500, *QUICK, "--out", "a.json")
    assert resumed["aspect_ratio"] == pytest.approx(lab.start().aspect_ratio)


def test_exported_samples_evaluate_to_the_same_score(command, saved, optimised):
    command("export", saved, "wire.csv")
    light = ("--material", "silver", "--frequency", 600, "--aspect-ratio", optimised.aspect_ratio)
    report = command("evaluate", "wire.csv", *light)
    assert report["JHS"] == pytest.approx(lab.evaluate(optimised).JHS, abs=1e-4)
    command("export", "wire.csv", "wire.tmat.h5", *light, "--range", 500, 600, "--points", 2)
    assert Path("wire.tmat.h5").read_bytes().startswith(b"\x89HDF")


def test_a_design_carries_its_own_material_and_outline(command):
    Path("metal.txt").write_text("500 0.1 3\n700 0.2 4.6\n")
    Path("bar.csv").write_text("x_nm,y_nm\n0,0\n4,0\n4,20\n0,20\n")
    columns = ("--columns", "nm,n,k", "--frequency", 500)
    read = command("permittivity", "metal.txt", *columns)
    assert "columns nm, n, k" in read["source"]
    files = ("--material", "metal.txt", "--cross-section", "bar.csv", "--out", "a.json")
    made = command("optimize", *files, *columns, *QUICK)
    Path("metal.txt").unlink()
    Path("bar.csv").unlink()
    report = command("evaluate", "a.json")
    assert (report["JHS"], report["eps_re"]) == (made["JHS"], read["eps_re"])
    assert (report["cross_section"], report["thickness_nm"]) == (
        "outline",
        pytest.approx(5, abs=0.05),
    )


def test_a_negative_permittivity_is_not_taken_for_an_option(command):
    assert command("permittivity", "-9+0.3j", "--frequency", 1)["eps_im"] == 0.3


def test_scan_gives_a_table_and_a_plot(command, saved):
    report = command("scan", saved, "--range", 500, 700, "--points", 5, "--out", "scan.csv")
    assert [row["frequency_thz"] for row in report["rows"]] == [500, 550, 600, 650, 700]
    assert report["peak_thz"] == 600
    assert Path("saved_scan.png").read_bytes().startswith(b"\x89PNG")
    assert len(Path("scan.csv").read_text().splitlines()) == 6


def test_tolerance_helix_and_gallery_report_what_they_save(command, saved):
    spread = command("tolerance", saved, "--shape-error", 5, "--samples", 5)
    assert spread["worst"] <= spread["median"] < spread["nominal_JHS"]
    for words in (("helix", "--material", "gold"), ("gallery", "gold-500")):
        assert command(*words, "--out", "a.json")["JHS"] == command("evaluate", "a.json")["JHS"]


def test_lessons_are_copied_without_overwriting(command):
    first = command("lessons", "course")["rows"]
    edited = Path("course", first[0]["notebook"])
    edited.write_text("my notes")
    assert [row["result"] for row in first] == ["copied"] * 14
    assert all("kept" in row["result"] for row in command("lessons", "course")["rows"])
    assert edited.read_text() == "my notes"


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("optimize --frequency 5000", "5000 THz; allowed: 154.772 to 1595.49"),
        ("optimize --frequency nan", "nan THz; allowed"),
        ("optimize --frequency fast", "invalid float value: 'fast'"),
        ("optimize --length 0", "length is 0 wavelengths; allowed"),
        ("optimize --length 1e9", "allowed: 0.001 to 200"),
        ("optimize --aspect-ratio -2", "aspect ratio is -2; allowed: 1 to 1000"),
        ("optimize --aspect-ratio flat", "allowed: a number, best or resonant"),
        ("optimize --goal dichroism", "leading-order model has no dichroism"),
        ("optimize --host 1.77+0.1j", "lossy host has no far field; give its real part, 1.77"),
        ("optimize --host honey", "allowed: vacuum, air, water"),
        ("optimize --frequency 400 --wavelength 750", "give one"),
        ("optimize --diameter 20 --thickness 10", "give one"),
        ("optimize --length 199", "allowed in an optimisation"),
        ("optimize --rise 30 --box 900 900 300", "climbs 1349 nm, and its room is 300 nm high"),
        (
            "optimize --model full-wave --box 15 400 400",
            "20 nm across, and a side of the box is 15",
        ),
        ("evaluate saved.json --incidence 0 0 0", "direction in which the light travels"),
        ("evaluate saved.json --helix 50 90 2", "give one"),
        ("export saved.json a.csv --tolerance 1", "takes no tolerance"),
        ("optimize --seed -1", "seed is -1; allowed"),
        ("optimize --knots 100000", "allowed: whole numbers from 4 to 500"),
        ("optimize --material tin", "allowed: silver, gold, copper"),
        ("optimize --material tin.yml", "tin.yml: No such file"),
        ("optimize --material 1", "scatters nothing"),
        ("optimize --start spiral", "allowed: helix, straight or a file"),
        ("optimize --cross-section star", "allowed: ellipse, rectangle, triangle"),
        ("optimize --band 1500 1700", "allowed: 154.772 to 1595.49"),
        ("optimize --out nowhere/a.json", "folder does not exist"),
        ("evaluate missing.json", "missing.json: No such file"),
        ("evaluate broken.json", "broken.json: broken JSON"),
        ("evaluate line.csv", "give --material and --frequency"),
        ("evaluate .", "Is a directory"),
        ("export saved.json a.obj", "allowed: .json, .csv, .stl"),
        ("export saved.json a.stl --range 400 500", "holds no range"),
        ("scan saved.json --range 700 500", "lower frequency first"),
        ("scan saved.json --points 1000000000", "allowed: whole numbers from 1 to 5000"),
        ("search --starts 0 --out found", "starts is 0; allowed"),
        ("tolerance saved.json", "give the size"),
        ("gallery tin-500", "allowed: silver-400"),
        ("paper 4 --out found", "invalid choice"),
        ("dashboard --port 70000", "allowed: whole numbers from 1 to 65535"),
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(refusal, saved, words, complaint):
    Path("broken.json").write_text(Path(saved).read_text()[:500])
    Path("line.csv").write_text("0,0,0\n0,0,100\n")
    out = ["--out", "a.json"] if words.startswith("optimize") and "--out" not in words else []
    assert complaint in refusal(*words.split(), *out)
    assert {path.name for path in Path().iterdir()} == {saved, "broken.json", "line.csv"}


def test_a_port_in_use_is_named(refusal):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"port {port} cannot be used" in refusal("dashboard", "--port", port)


def test_ctrl_c_saves_the_best_so_far(tmp_path):
    words = ["optimize", "--length", "10", "--band", "450", "550", "--out", "a.json", "--json"]
    with subprocess.Popen([COMMAND, *words], cwd=tmp_path, stdout=subprocess.PIPE) as process:
        while process.poll() is None and not (tmp_path / "a.json").exists():
            time.sleep(0.1)
        process.send_signal(signal.SIGINT)
        report = json.loads(process.communicate()[0])
    assert (process.returncode, report["stop_reason"]) == (130, "interrupted")
    assert lab.load(tmp_path / "a.json").steps == report["steps"] > 0


HELIX = "--helix 60 150 3 --material gold --host water --diameter 30 --model full-wave"


def test_the_dichroism_of_a_gold_helix_needs_no_file(command):
    # An independent integral equation with 15 fields gives these; NGSolve at order 2, JHS 0.3075.
    report = command("evaluate", *HELIX.split(), "--frequency", 330)
    assert (report["model"], report["helicity"]) == ("full-wave", 1)
    assert (report["J2"], report["JHS"]) == pytest.approx((0.3228, 0.3081), abs=0.002)
    assert report["extinction_plus_nm2"] == pytest.approx(118_100, rel=0.01)
    assert report["g"] == pytest.approx(2 * (118_100 - 52_680) / (118_100 + 52_680), abs=0.005)
    sizes = [report["width_nm"], report["height_nm"], *report["bounding_box_nm"]]
    assert sizes == pytest.approx([30, 30, 150, 150, 477.9], abs=0.1)
    words = "--wavelength-range 908.46 1303.4 --points 2 --incidence 0 0 1 --out a.csv"
    rows = command("scan", *HELIX.split(), *words.split())["rows"]
    assert [row["extinction_minus_nm2"] for row in rows] == pytest.approx(
        [256_700, 31_330], rel=0.01
    )
    table = np.genfromtxt("a.csv", delimiter=",", names=True)
    assert table.dtype.names[5:7] == ("scattering_minus_nm2", "extinction_plus_nm2")
    assert table["g"] == pytest.approx([row["g"] for row in rows])


def test_a_leading_order_run_ends_with_the_full_wave_value(command):
    report = command("optimize", *QUICK, "--out", "a.json")
    real = command("evaluate", "a.json", "--model", "full-wave")
    assert (report["model"], real["model"]) == ("leading-order", "full-wave")
    assert report["full_wave_JHS"] == pytest.approx(real["JHS"], abs=0.003)
    assert abs(report["JHS"] - real["JHS"]) > 0.01


def test_the_shortest_length_that_is_allowed_is_taken(command):
    assert command(
        "optimize", "--length", 0.001, "--no-buildable", "--max-steps", 1, "--out", "a.json"
    )


@pytest.mark.parametrize(
    "words",
    [
        "scan line.csv --out line.csv",
        "scan line.csv --out soft.csv",
        "export hard.csv line.csv",
        "export saved.json ./saved.json",
        "optimize --start line.csv --out line.csv",
        "optimize --out new.csv --history new.csv",
        "optimize --out a.json --history line.csv --cross-section hard.csv",
        "export line.csv locked.stl",
    ],
)
def test_no_command_writes_over_its_input_or_a_protected_file(refusal, saved, words):
    Path("line.csv").write_text("0,0,0\n0,0,100\n")
    Path("soft.csv").symlink_to("line.csv")
    Path("hard.csv").hardlink_to("line.csv")
    Path("locked.stl").touch(0o444)
    before = {path: path.read_bytes() for path in Path().iterdir()}
    complaint = refusal(*words.split(), "--material", "gold", "--frequency", 500)
    assert ("write-protected" if "locked" in words else "would be lost") in complaint
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_design_continues_onto_its_own_file_and_a_strangers_picture_stays(command, saved):
    steps = lab.load(saved).steps
    assert (
        command("optimize", "--start", saved, "--max-steps", 2, "--out", saved)["steps"]
        == steps + 2
    )
    Path("saved_scan.png").write_text("a photograph")
    assert [command("scan", saved, "--points", 2)["plot"] for _ in range(2)] == 2 * [
        "saved_scan_2.png"
    ]
    assert Path("saved_scan.png").read_text() == "a photograph"


def test_a_failed_export_leaves_the_old_file(refusal, command):
    Path("long.csv").write_text("0,0,0\n0,0,25000\n")
    Path("old.json").write_text("mine")
    light = ("--material", "gold", "--frequency", 500)
    assert "radius" in refusal("export", "long.csv", "old.json", *light)
    assert Path("old.json").read_text() == "mine"
    assert command("export", "long.csv", "long.stl", *light)["bytes"] > 0


def test_a_killed_run_leaves_its_last_design(tmp_path):
    words = ["optimize", "--length", "10", "--band", "450", "550", "--out", "a.json"]
    with subprocess.Popen([COMMAND, *words], cwd=tmp_path) as process:
        while process.poll() is None and not (tmp_path / "a.json").exists():
            time.sleep(0.05)
        process.kill()
    assert process.returncode == -signal.SIGKILL
    assert lab.load(tmp_path / "a.json").steps > 0


def test_a_name_that_the_console_cannot_print_is_escaped(tmp_path):
    words = [COMMAND, "export", *HELIX.split(), "--frequency=330", "λ.stl"]
    shown = subprocess.check_output(
        words, cwd=tmp_path, env=os.environ | {"PYTHONIOENCODING": "cp1252"}
    )
    assert rb"\u03bb.stl" in shown
