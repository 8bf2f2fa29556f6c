import csv
import json
import math
import os
import re
import shlex
import subprocess
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

import psutil
import pytest
from browsing import COMMAND, free_port
from distributed import LocalCluster

import nanowire_lab as lab
from nanowire_lab.cli import commands
from nanowire_lab.cli.main import main, make_parser
from nanowire_lab.memory import usable_bytes
from nanowire_lab.studies import paper
from nanowire_lab.studies.examples import cases
from nanowire_lab.studies.gallery import POLARISERS, gallery_names
from nanowire_lab.studies.paper import best_design
from nanowire_lab.studies.race import Stage, race
from nanowire_lab.studies.workers import Workers

SMALL = [
    "search",
    "--frequency",
    "600",
    "--starts",
    "8",
    "--length",
    "1.5",
    "2.5",
    "--max-steps",
    "150",
    "--seed",
    "5",
]
GALLERY_FLOORS = {
    **{f"silver-{frequency}": 0.95 for frequency in (400, 500, 600, 700)},
    **{"gold-400": 0.8, "gold-500": 0.8, "gold-400-20nm": 0.93},
    **{"silver-400-20nm": 0.985, "silver-500-20nm": 0.96, "silver-600-20nm": 0.945},
    **{"silver-700-20nm": 0.88, "silver-400-40nm": 0.93, "silver-400-rising": 0.93},
}


def results(folder):
    best = lab.load(Path(folder, "best.json"))
    return best.wire.points_nm.tolist(), Path(folder, "ranking.csv").read_text()


@pytest.fixture(scope="module")
def on_dask(tmp_path_factory):
    """The folder of a whole search."""
    folder = tmp_path_factory.mktemp("search")
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster:
        assert main([*SMALL, f"--scheduler={cluster.scheduler_address}", f"--out={folder}"]) == 0
        assert cluster.scheduler.n_tasks == 12
    return folder


def test_example_1_reaches_all_32_published_values_and_meets_them_under_a_stiffer_penalty():
    assert len(cases(1)) == 32
    for case in cases(1):
        design = lab.optimize(case.start())
        score = lab.evaluate(design)
        assert score.JHS >= case.JHS - 0.002, case.name
        assert score.J2 >= case.J2 - 0.02, case.name
        stiffer = replace(design.settings, twist_weight=5e-4 * (2 * math.pi * case.length) ** 2)
        score = lab.evaluate(lab.optimize(design, stiffer))
        assert [score.J2, score.JHS] == pytest.approx([case.J2, case.JHS], abs=3e-4), case.name


def test_the_paper_command_writes_each_cases_design_pictures_and_row(command, monkeypatch):
    two = cases(1)[::31]
    monkeypatch.setattr(paper, "cases", lambda example: two)
    rows = command("paper", 1, "--workers", 1, "--out", "found")["rows"]
    assert [row["published_JHS"] for row in rows] == [case.JHS for case in two]
    for row in rows:
        assert row["JHS"] >= row["published_JHS"] - 0.002
        assert lab.evaluate(lab.load(f"found/{row['case']}.json")).JHS == pytest.approx(row["JHS"])
    assert len(list(Path("found").iterdir())) == 4 * 2 + 1


@pytest.mark.parametrize("case", [cases(2)[1], cases(2)[6]], ids=lambda case: case.name)
def test_example_2_reaches_the_published_value_and_peaks_below_resonance(case):
    with Workers(1) as workers:
        design = best_design(case, 16, 0, workers)
    result = lab.scan(design)
    assert design.length_wavelengths == pytest.approx(case.length)
    assert lab.evaluate(design).JHS >= case.JHS - 0.005
    assert result.frequency_thz[result.JHS.argmax()] < design.resonance_thz - 50


def test_one_start_of_example_3_beats_the_published_wire():
    case = cases(3)[2]
    assert lab.evaluate(lab.optimize(case.start(0, 5))).JHS > case.JHS


@pytest.mark.xdist_group("search")
def test_a_search_ranks_its_starts_drops_weak_ones_and_frees_the_ratio(on_dask):
    best = lab.load(on_dask / "best.json")
    with open(on_dask / "ranking.csv") as file:
        rows = list(csv.DictReader(file))
    buildable = [float(row["JHS"]) for row in rows if row["buildable"] == "True"]
    assert buildable == sorted(buildable, reverse=True)
    assert lab.evaluate(best).JHS == pytest.approx(buildable[0])
    assert sorted(row["stage"] for row in rows) == list("11111133")
    assert len({row["aspect_ratio"] for row in rows}) == 8
    assert max(int(row["steps"]) for row in rows) == 150


@pytest.mark.xdist_group("search")
def test_a_search_killed_on_one_worker_and_resumed_on_three_ends_as_on_dask(
    on_dask, command, refusal
):
    process = psutil.Popen([COMMAND, *SMALL, "--workers=1", "--out=found"])
    while process.poll() is None and len(list(Path("found/runs").glob("start*"))) < 3:
        time.sleep(0.02)
    children = process.children()
    process.kill()
    process.wait()
    assert not Path("found/best.json").exists()
    damaged, *kept = sorted(Path("found/runs").glob("start*"))
    damaged.write_text("{")
    stamps = [path.stat().st_mtime_ns for path in kept]
    options = json.loads(Path("found/runs/options.json").read_text())
    # As another installation might have rounded it.
    options["cross_section"]["aspect_ratio"] *= 1 + 1e-9
    Path("found/runs/options.json").write_text(json.dumps(options))
    assert lab.load("found/runs/best.json").steps == 70
    assert "other options" in refusal(*SMALL, "--material", "gold", "--out", "found")
    command(*SMALL, "--workers", 3, "--out", "found")
    assert results("found") == results(on_dask)
    assert [path.stat().st_mtime_ns for path in kept] == stamps
    assert children
    assert not [each for each in children if each.is_running() and each.status() != "zombie"]


def test_a_start_that_fails_or_kills_its_worker_costs_only_itself():
    good, too_wide = (partial(lab.start, shape="straight", length_wavelengths=x) for x in (1, 12))
    with Workers(1) as workers:
        ranking = race([too_wide, partial(os._exit, 1), good], [Stage(1, 5)], workers)
        with pytest.raises(lab.InputError, match="all 1 starts failed"):
            race([too_wide], [Stage(1, 5)], workers)
    assert [(entry.start, bool(entry.failure)) for entry in ranking] == [
        (2, False),
        (0, True),
        (1, True),
    ]


def test_a_search_gives_the_chosen_helicity():
    like = lab.start(settings=lab.Settings(helicity=-1, max_steps=30))
    best = lab.search(like, starts=2, lengths_wavelengths=(2, 2), workers=1)[0]
    assert lab.evaluate(best.design).helicity == -1


def test_a_lost_scheduler_is_one_line_that_says_how_to_resume(tmp_path):
    port, dask = free_port(), Path(COMMAND).with_name("dask")
    words = [dask, "scheduler", "--host=127.0.0.1", f"--port={port}", "--no-dashboard"]
    scheduler = subprocess.Popen(
        [*words, "--dashboard-address=127.0.0.1:0"], stderr=subprocess.DEVNULL
    )
    try:
        words = [COMMAND, *SMALL, f"--scheduler=127.0.0.1:{port}", f"--out={tmp_path}"]
        search = subprocess.Popen(words, stderr=subprocess.PIPE, text=True)
        while search.poll() is None and not (tmp_path / "runs").exists():
            time.sleep(0.1)
    finally:
        scheduler.kill()
        scheduler.wait()
    complaint = search.communicate(timeout=90)[1]
    assert search.returncode == 2
    assert "Traceback" not in complaint
    assert "the Dask scheduler was lost" in complaint
    assert "resumes" in complaint.splitlines()[-1]


def test_a_full_wave_search_ranks_by_its_goal_and_keeps_its_demands(command):
    words = (
        "search --model full-wave --goal dichroism --rise 15 --starts 2 --max-steps 12 --length 0.5"
    )
    report = command(*words.split(), "--workers", 1, "--out", "found")
    assert report["rows"][0]["g"] == pytest.approx(abs(report["g"]))
    assert report["rows"][0]["g"] >= report["rows"][1]["g"] > 1
    assert (report["model"], report["diameter_nm"], report["warnings"]) == ("full-wave", 20, [])
    assert report["rise_degrees"] >= 15


def test_the_gallery_keeps_its_names():
    assert set(gallery_names()) == {*GALLERY_FLOORS, *gallery_names(POLARISERS)}


def test_each_gallery_design_is_buildable_names_its_command_and_scores_what_the_manual_says(
    command, monkeypatch
):
    """The command's own solves serve for all of it."""
    scores, evaluate = [], commands.evaluate
    monkeypatch.setattr(
        commands,
        "evaluate",
        lambda *args, **more: scores.append(evaluate(*args, **more)) or scores[-1],
    )
    rows = command("gallery")["rows"]
    results = (Path(__file__).parents[1] / "docs" / "results.md").read_text(encoding="utf-8")
    assert {row["name"] for row in rows} == set(GALLERY_FLOORS)
    for row, score in zip(rows, scores, strict=True):
        design, (metal, frequency, *kind) = lab.gallery(row["name"]), row["name"].split("-")
        assert design.permittivity() == lab.material(metal).permittivity(float(frequency))
        assert score.buildable
        assert score.model == ("full-wave" if kind else "leading-order")
        assert all("leading-order scattering exceeds" in each for each in score.warnings)
        assert row["JHS"] >= GALLERY_FLOORS[row["name"]]
        options = make_parser().parse_args(shlex.split(row["command"])[1:])
        assert (options.material, options.frequency) == (metal, design.frequency_thz)
        (line,) = re.findall(rf"(?m)^\| {row['name']} \|.*`{row['command']}`.*", results)
        assert f"| {row['JHS']:.3f} |" in line


def test_a_jobs_own_os_error_is_not_taken_for_a_lost_scheduler(tmp_path):
    from distributed import LocalCluster

    jobs = {0: (tmp_path / "missing").read_text, 1: usable_bytes}
    options = {"n_workers": 1, "threads_per_worker": 2, "memory_limit": 2e9, "processes": False}
    with (
        LocalCluster(dashboard_address=None, **options) as cluster,
        Workers(scheduler=cluster.scheduler_address) as workers,
    ):
        found = dict(workers.run(jobs, lambda: None))
    assert isinstance(found[0], FileNotFoundError)
    assert found[1] == 0.8 * 1e9 - 300e6
