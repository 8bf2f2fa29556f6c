"""A goal's value for a whole design: at its frequency, or over the band of its settings."""

from typing import NamedTuple

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.optimisation.goals import GOALS, Goal, aim_of, goal_of
from nanowire_lab.optimisation.tuning import tuning_of
from nanowire_lab.scattering.models import model_of, refine, working_nodes
from nanowire_lab.scattering.spectra import at_frequencies
from nanowire_lab.structure.design import Design

HELICITIES = (1, -1)
# The fewest and the most frequencies for a mean.
_GAUSS_POINTS = (3, 15)
# Where the worst frequency counts, a band starts with its ends and with frequencies between them
# that are this share apart. The optimiser adds more where it finds a leak.
_WORST_CASE_SPACING = 0.045
# A reported value divides each of those spaces into so many.
_REPORT_DIVISIONS = 3


class Band(NamedTuple):
    """The frequencies that stand for a band, and their shares in its mean."""

    frequencies_thz: Array
    shares: Array

    @classmethod
    def evenly(cls, frequencies_thz: Array) -> "Band":
        """With equal shares."""
        return cls(frequencies_thz, np.full(len(frequencies_thz), 1 / len(frequencies_thz)))


def band_rule(design: Design) -> Band:
    """For the design's settings. For a mean, that is a Gauss rule."""
    if design.settings.band_thz is None:
        return Band.evenly(np.array([design.frequency_thz]))
    low, high = design.settings.band_thz
    width = np.log(high / low)
    if GOALS[design.settings.goal].is_worst_case:
        spaces = int(np.ceil(width / _WORST_CASE_SPACING))
        return Band.evenly(np.geomspace(low, high, spaces + 1))
    count = int(np.clip(np.ceil(width / tuning_of(design).band_spacing), *_GAUSS_POINTS))
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return Band(low + (high - low) * (nodes + 1) / 2, weights / 2)


def working_values(design: Design, frequencies_thz: Array) -> dict[int, float]:
    """For each helicity, the goal of a design's own wire on the coarsest discretisation."""
    goal, nodes, band = goal_of(design), working_nodes(design), Band.evenly(frequencies_thz)
    working = model_of(design).working(design, nodes, frequencies_thz, 0, design.light.vector)
    matrices = working.respond(nodes, frequencies_thz, design.aspect_ratio, None).scattering
    values = {}
    for helicity in HELICITIES:
        aim = aim_of(design, helicity)
        by_frequency = np.array([goal.working(each, aim, working)[0] for each in matrices])
        values[helicity], _ = goal.over_band(by_frequency, band.shares, aim, False)
    return values


def refined_values(
    design: Design, goal: Goal | None = None, band: Band | None = None, is_exact: bool = True
) -> dict[int, float]:
    """For each helicity, the design's goal or another, over a band or else the usual one."""
    goal, band, light = goal or goal_of(design), band or band_rule(design), design.light.vector
    illuminated = at_frequencies(design, band.frequencies_thz)
    aims = [aim_of(design, helicity) for helicity in HELICITIES]
    # Many frequencies share one solver. For a few, the one that `refine` keeps may serve again.
    solver = model_of(design).solver(illuminated) if goal.is_worst_case else None
    found: list[list[object]] = [[] for _ in aims]
    for each in illuminated:
        response = solver(each, None, light) if solver else refine(each, incidence=light)
        for aim, by_frequency in zip(aims, found, strict=True):
            by_frequency.append(goal.refined(response, aim))
    return {
        aim.helicity: goal.over_band(np.array(by_frequency), band.shares, aim, is_exact)[0]
        for aim, by_frequency in zip(aims, found, strict=True)
    }


def refined_measure(design: Design, goal: Goal | None = None, signed: bool = False) -> float:
    """The goal's measure for the better helicity; with `signed`, as the goal wants it reported."""
    goal, band = goal or goal_of(design), band_rule(design)
    if goal.is_worst_case:
        low, high = band.frequencies_thz[[0, -1]]
        spaces = _REPORT_DIVISIONS * (len(band.frequencies_thz) - 1)
        band = Band.evenly(np.geomspace(low, high, spaces + 1))
    values = refined_values(design, goal, band)
    return goal.scale * (values[1] if signed and goal.is_signed else max(values.values()))
