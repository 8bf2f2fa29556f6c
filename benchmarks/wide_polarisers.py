"""Designing a polariser for a cone of light, and one for the infrared, on one core."""

from dataclasses import replace

import numpy as np

import nanowire_lab as lab
from benchmarks.measuring import Figure, once, run_command, seconds, treams_seconds
from benchmarks.polarisers import COMMAND, contrast_of, start_of
from benchmarks.solver import objective_of

CONE = lab.Light(cone_degrees=30)
INFRARED = {"material": "gold-olmon", "gap_nm": 100, "height_nm": 4400}


def gradients():
    red = lab.gallery("polariser-red")
    red = red.with_settings(replace(red.settings, extinction_ratio=None))
    both = [objective_of(x, x.settings.knots)[0] for x in (red, red.with_light(CONE))]
    along_z, in_cone = np.array([[seconds(work, 2) for work in both] for _ in range(3)]).T
    yield Figure("value and gradient in a cone of 30°", np.median(in_cone), "s")
    yield Figure("over those along z", np.median(in_cone / along_z), "", "<= 3")


def command():
    before = treams_seconds()
    took, megabytes = run_command(*COMMAND.split(), "--cone", 30)
    yield Figure("the manual's command with that cone", took, "s")
    yield Figure("in treams evaluations", 2 * took / (before + treams_seconds()), "", "<= 400")
    yield Figure("its peak memory", megabytes, "MB", "<= 1000")


def infrared():
    def run():
        optimizer = lab.Optimizer(start_of(400, 3500, 6500, **INFRARED))
        while (optimizer.working_band[1] @ [1, -1]).min() < 0.91 and optimizer.step():
            pass
        optimizer.stop()
        return optimizer.design

    before, (took, design) = treams_seconds(), once(run)
    yield Figure("the infrared polariser: an early contrast", contrast_of(design), "", ">= 0.9")
    yield Figure("the time until then", took, "s")
    yield Figure("in treams evaluations", 2 * took / (before + treams_seconds()), "", "<= 600")


def seeds():
    for seed in range(5):
        contrast = contrast_of(lab.optimize(start_of(seed=seed, incidence=CONE)))
        target = ">= 0.87" if seed else ">= 0.89"
        yield Figure(f"the contrast in the cone from seed {seed}", contrast, "", target)


def measure():
    for part in (gradients, command, infrared, seeds):
        yield from part()
