"""Designing a polariser on one core: the gradient, the manual's run, and its neighbours."""

import time

import numpy as np

import nanowire_lab as lab
from benchmarks.measuring import Figure, once, run_command, seconds, treams_seconds
from benchmarks.solver import objective_of
from nanowire_lab.structure.materials import LIGHT_SPEED_NM_THZ

COMMAND = (
    "optimize --goal polariser --material silver --diameter 30 --wavelength-band 650 850 "
    "--substrate glass --rise 10 --gap 10 --height 400 --out polariser.json"
)
# Beside the manual's own: a diameter, and the ends of a band, in nm.
NEIGHBOURS = (26, 650, 850), (34, 650, 850), (30, 600, 800), (30, 700, 900)


def start_of(diameter_nm=30, shortest_nm=650, longest_nm=850, seed=0, **more):
    band_thz = LIGHT_SPEED_NM_THZ / longest_nm, LIGHT_SPEED_NM_THZ / shortest_nm
    demands = {"rise_degrees": 10, "gap_nm": 10, "height_nm": 400} | more
    material = demands.pop("material", "silver")
    settings = lab.Settings(goal="polariser", band_thz=band_thz, **demands)
    options = {"diameter_nm": diameter_nm, "substrate": "glass", "settings": settings}
    middle_nm = (shortest_nm + longest_nm) / 2
    return lab.start(material, vacuum_wavelength_nm=middle_nm, seed=seed, **options)


def _watched_run():
    """Its result, the first design whose working contrast passed 0.86, and the time until then."""
    began, good = time.perf_counter(), []

    def watch(optimizer):
        if not good and optimizer.history[-1].working_goal > 0.86:
            good.extend([optimizer.design, time.perf_counter() - began])

    return lab.optimize(start_of(), callback=watch), *good


def contrast_of(design):
    return lab.performance(design).least_contrast


def measure():
    red = lab.gallery("polariser-red")
    work = objective_of(red, red.settings.knots)[0]
    rounds = np.array([(treams_seconds(2), seconds(work, 3)) for _ in range(5)])
    yield Figure("value and gradient for polariser-red", np.median(rounds[:, 1]), "s")
    yield Figure("in treams evaluations", np.median(rounds[:, 1] / rounds[:, 0]), "", "<= 1")

    before, (_, (result, early, early_seconds)) = treams_seconds(), once(_watched_run)
    took, megabytes = run_command(*COMMAND.split())
    unit = (before + treams_seconds()) / 2
    yield Figure("the manual's run: an early design's contrast", contrast_of(early), "", ">= 0.85")
    yield Figure("the time until then", early_seconds, "s")
    yield Figure("in treams evaluations", early_seconds / unit, "", "<= 75")
    yield Figure("the contrast at its end", contrast_of(result), "", ">= 0.89")
    yield Figure("all of it as a command, with its report", took, "s")
    yield Figure("in treams evaluations", took / unit, "", "<= 300")
    yield Figure("its peak memory", megabytes, "MB", "<= 1000")

    for seed in range(1, 10):
        found = lab.optimize(start_of(seed=seed))
        yield Figure(f"the contrast from seed {seed}", contrast_of(found), "", ">= 0.86")
    for sizes in NEIGHBOURS:
        name = "that for {} nm across, from {} to {} nm".format(*sizes)
        yield Figure(name, contrast_of(lab.optimize(start_of(*sizes))), "", ">= 0.86")
