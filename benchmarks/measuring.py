"""Figures with their targets, and the clocks and scales that take them."""

import operator
import subprocess
import tempfile
import time
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import psutil
from browsing import COMMAND
from independent import gauss_samples, treams_t_matrix

import nanowire_lab as lab
from nanowire_lab.threads import one_thread


class Figure(NamedTuple):
    """A measurement. `target` is such as ">= 50"."""

    name: str
    value: float
    unit: str = ""
    target: str = ""

    def __str__(self):
        verdict = ""
        if self.target:
            sign, limit = self.target.split()
            met = {">=": operator.ge, "<=": operator.le}[sign](self.value, float(limit))
            verdict = f"target {self.target}: {'met' if met else 'MISSED'}"
        return f"  {self.name:58}{self.value:10.4g} {self.unit:6}{verdict}".rstrip()


def seconds(work, repeats):
    """The median time of a call on one thread, after one call to warm up."""
    times = []
    with one_thread():
        for _ in range(repeats + 1):
            began = time.perf_counter()
            work()
            times.append(time.perf_counter() - began)
    return float(np.median(times[1:]))


def once(work):
    """The time of one call on one thread, and its result."""
    with one_thread():
        began = time.perf_counter()
        result = work()
    return time.perf_counter() - began, result


def fresh_seconds(design, repeats=5):
    """Of an evaluation. Each is of a new wire, since the package keeps its last solution."""
    return seconds(
        lambda: lab.evaluate(
            replace(design, wire=design.wire.scaled(1)), incidence=design.incidence
        ),
        repeats,
    )


def treams_seconds(repeats=5):
    """treams building the operator alone, at the paper's 781 points and degree 5."""
    design, samples = lab.start("silver", 600), gauss_samples(0, 400, 781)
    return seconds(lambda: treams_t_matrix(design, samples, 5), repeats)


def run_command(*words):
    """A command's seconds, and the most resident MB that any of its processes held."""
    began, peak = time.perf_counter(), 0
    with tempfile.TemporaryDirectory() as folder:
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        process = psutil.Popen([COMMAND, *map(str, words)], cwd=folder, **quiet)
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, *(each.memory_info().rss for each in family))
            time.sleep(0.05)
    if process.returncode:
        raise RuntimeError(f"nanowire-lab {' '.join(map(str, words))} failed")
    return time.perf_counter() - began, peak / 1e6
