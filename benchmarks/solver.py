"""The leading-order objective with its whole gradient against treams, and whole runs."""

from dataclasses import replace

import numpy as np

import nanowire_lab as lab
from benchmarks.measuring import Figure, fresh_seconds, run_command, seconds, treams_seconds


def objective_of(design, knots):
    """The work of one accepted step as the optimiser does it, and the working value's error."""
    optimizer = lab.Optimizer(design, replace(design.settings, knots=knots))
    objective, value = optimizer._descent.objective, optimizer._descent.value
    step = np.zeros_like(value.gradient())
    error = abs(value.chirality - lab.evaluate(optimizer.design, incidence=design.incidence).JHS)
    return lambda: objective.after(value, step).gradient(), error


def measure():
    # As long as the published wire of example 3.
    start = lab.start("silver", 600, length_wavelengths=4.7)
    design = lab.optimize(start, lab.Settings(knots=40))
    work, error = objective_of(design, 40)
    rounds = np.array([(treams_seconds(2), seconds(work, 100)) for _ in range(7)])
    theirs, ours = np.median(rounds, axis=0)
    yield Figure("treams, the operator alone (781 points, degree 5)", 1e3 * theirs, "ms")
    yield Figure("value and gradient, 40 knots", 1e3 * ours, "ms")
    yield Figure("times faster", np.median(rounds[:, 0] / rounds[:, 1]), "", ">= 50")
    yield Figure("error of that value", error, "", "<= 1e-3")
    work = objective_of(design, 400)[0]
    yield Figure("value and gradient, 400 knots", 1e3 * seconds(work, 20), "ms")
    yield Figure("refined evaluation", 1e3 * fresh_seconds(design, 10), "ms")
    yield Figure("scan of 101 frequencies", seconds(lambda: lab.scan(design), 2), "s")

    for name, options, limit in (("defaults", (), "<= 300"), ("400 knots", ("--knots", 400), "")):
        took, megabytes = run_command("optimize", *options, "--out", "wire.json")
        yield Figure(f"nanowire-lab optimize, {name}", took, "s")
        yield Figure("its peak memory", megabytes, "MB", limit)
