"""The full-wave model on one core: evaluations, a scan, the gradient, and whole runs."""

import time

import numpy as np

import nanowire_lab as lab
from benchmarks.measuring import Figure, fresh_seconds, run_command, seconds, treams_seconds
from benchmarks.solver import objective_of

GOLD_HELIX = lab.Design.create(
    lab.helix(60, 150, 3), "gold", 330, diameter_nm=30, host_permittivity="water", model="full-wave"
)


def _evaluations():
    ribbon = lab.optimize(lab.start()).with_model("full-wave")
    yield Figure(
        "evaluation of silver-400-20nm", fresh_seconds(lab.gallery("silver-400-20nm")), "s"
    )
    yield Figure("the default ribbon, 4.5 wavelengths", fresh_seconds(ribbon, 3), "s", "<= 2")
    rounds = np.array(
        [(treams_seconds(3), seconds(lambda: lab.scan(GOLD_HELIX), 1)) for _ in "123"]
    )
    yield Figure("101 frequencies of a gold helix", np.median(rounds[:, 1]), "s")
    yield Figure("in treams evaluations", np.median(rounds[:, 1] / rounds[:, 0]), "", "<= 20")
    took, megabytes = run_command("gallery", "silver-600", "--model", "full-wave")
    yield Figure("silver-600, 24 wavelengths", took, "s", "<= 60")
    yield Figure("its peak memory", megabytes, "MB", "<= 2000")


def _default_run():
    """Its seconds, with the choice of the start, and those until the working JHS passed 0.9."""
    began, good = time.perf_counter(), []

    def watch(optimizer):
        if optimizer.history[-1].working_JHS > 0.9:
            good.append(time.perf_counter() - began)

    design = lab.optimize(lab.start("silver", 400, model="full-wave"), callback=watch)
    return design, time.perf_counter() - began, min(good, default=np.inf)


def _optimisation():
    before, (design, took, good) = treams_seconds(), _default_run()
    yield Figure("a default run, silver at 400 THz", took, "s")
    yield Figure("in treams evaluations", 2 * took / (before + treams_seconds()), "", "<= 100")
    yield Figure("its JHS", lab.evaluate(design).JHS, "", ">= 0.95")
    yield Figure("the share of that time until JHS passes 0.9", good / took, "", "<= 0.333")
    work = objective_of(design, design.settings.knots)[0]
    rounds = np.array([(treams_seconds(2), seconds(work, 10)) for _ in range(7)])
    yield Figure("value and gradient for its result", 1e3 * np.median(rounds[:, 1]), "ms")
    yield Figure("in treams evaluations", np.median(rounds[:, 1] / rounds[:, 0]), "", "<= 0.1667")
    run = "optimize", "--model", "full-wave", "--frequency", 400, "--out", "wire.json"
    yield Figure("peak memory of that run as a command", run_command(*run)[1], "MB", "<= 600")

    for length in (1, 10):
        start = lab.start("silver", 400, length_wavelengths=length, model="full-wave")
        work = objective_of(start, None)[0]
        yield Figure(f"value and gradient at {length} wavelengths", 1e3 * seconds(work, 3), "ms")
        yield Figure("an evaluation of that wire", fresh_seconds(start, 2), "s")
        megabytes = run_command(*run, "--length", length, "--max-steps", 5)[1]
        yield Figure("peak memory of five steps", megabytes, "MB")


def measure():
    yield from _evaluations()
    yield from _optimisation()
