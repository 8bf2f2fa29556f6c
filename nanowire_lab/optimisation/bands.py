"""A goal's value for a whole design: at its frequency, or over the band of its settings."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.optimisation.goals import GOALS, Aim, Beam, Goal, aim_of, goal_of
from nanowire_lab.optimisation.tuning import tuning_of
from nanowire_lab.scattering.evaluation import mean_powers
from nanowire_lab.scattering.models import model_of, refine, working_nodes
from nanowire_lab.scattering.rays import check_light, pupil_rule, ray_at
from nanowire_lab.scattering.seam import ScatteringMatrix, Sensitivity, Trial, Wave, Working
from nanowire_lab.scattering.single_wires import falling_beams
from nanowire_lab.scattering.slide import Slide
from nanowire_lab.scattering.spectra import at_frequencies
from nanowire_lab.scattering.stack import Stack
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.wire import Nodes

HELICITIES = (1, -1)
# The fewest and the most frequencies for a mean.
_GAUSS_POINTS = (3, 15)
# Where the worst frequency counts, a band starts with its ends and with frequencies between them
# that are this share apart. The optimiser adds more where it finds a leak.
_WORST_CASE_SPACING = 0.045
# A reported value divides each of those spaces into so many.
_REPORT_DIVISIONS = 3
# A difference over this share of the period gives a slope to about as many digits.
_PERIOD_STEP = 1e-7


class Band(NamedTuple):
    """The frequencies that stand for a band, and their shares in its mean.

    Attributes:
        orders: At each, that of the `pupil_rule` that stands for a cone. With None, a working value
            takes the first, and a refined one as many as it needs.
    """

    frequencies_thz: Array
    shares: Array
    orders: tuple[int, ...] | None = None

    @classmethod
    def evenly(cls, frequencies_thz: Array, orders: tuple[int, ...] | None = None) -> "Band":
        """With equal shares."""
        return cls(frequencies_thz, np.full(len(frequencies_thz), 1 / len(frequencies_thz)), orders)

    @property
    def working_orders(self) -> tuple[int, ...]:
        return self.orders or (1,) * len(self.frequencies_thz)


class Lighting:
    """All beams that stand for a design's light over a band, and a goal's working value from them.

    Attributes:
        waves: For `Working.respond`.
    """

    def __init__(self, design: Design, band: Band, goal: Goal) -> None:
        self._band, self._goal = band, goal
        self.waves: list[Wave] = []
        self._beams: list[Beam] = []
        rows, shares = [], []
        for row, frequency_thz in enumerate(band.frequencies_thz.tolist()):
            for share, beam in _beams(design, frequency_thz, band.working_orders[row], goal):
                self.waves.append(Wave(frequency_thz, beam.direction))
                self._beams.append(beam)
                rows.append(row)
                shares.append(share)
        self._to_sums = np.eye(len(band.shares))[:, rows] * shares

    def first_matrices(self, matrices: Sequence[ScatteringMatrix]) -> list[ScatteringMatrix]:
        """That of the first beam at each frequency."""
        return [matrices[each] for each in (self._to_sums > 0).argmax(axis=1)]

    def _by_period(self, matrix: ScatteringMatrix, beam: Beam, *more: Any) -> Array | float:
        """The period turns the orders that a slide sends back, whatever the wires do."""
        if beam.slide is None:
            return 0.0
        here, wider = (
            self._goal.working(beam.slide.widened(matrix, step), beam, *more)[0]
            for step in (0, _PERIOD_STEP)
        )
        return (wider - here) / _PERIOD_STEP

    def value(
        self, trial: Trial, aim: Aim, working: Working
    ) -> tuple[float, Array, Callable[[], Sensitivity]]:
        """The smooth goal, its values at each frequency, and the way to its gradient."""
        goal, pairs = self._goal, list(zip(trial.scattering, self._beams, strict=True))
        of_beams, slopes = zip(*(goal.working(*each, aim, working) for each in pairs), strict=True)
        sums = self._to_sums @ np.array(of_beams)
        values, derivatives = map(np.array, zip(*(goal.of_sums(x, aim) for x in sums), strict=True))
        value, grad_values = goal.over_band(values, self._band.shares, aim, False)

        def sensitivity() -> Sensitivity:
            grad_sums = (grad_values.reshape(len(values), 1, -1) @ derivatives).reshape(sums.shape)
            grads, by_period = [], 0.0
            for grad, slope, pair in zip(self._to_sums.T @ grad_sums, slopes, pairs, strict=True):
                # A beam may have several values, each with its own slope.
                grads.append(
                    np.tensordot(grad, slope(), grad.ndim) if grad.ndim else grad * slope()
                )
                by_period += float((grad * self._by_period(*pair, aim, working)).sum())
            found = trial.pull_back(grads)
            return found._replace(log_period=found.log_period + by_period)

        return value, values, sensitivity


def _beams(
    design: Design, frequency_thz: float, order: int, goal: Goal
) -> list[tuple[float, Beam]]:
    """Those at one frequency, with their shares."""
    light = design.light
    if light.direction is None or not goal.needs_light:
        return [(1.0, Beam())]
    design, found = replace(design, frequency_thz=frequency_thz), []
    check_light(design, light)
    for place, share in pupil_rule(light, order).items():
        ray = ray_at(design, light, place)
        if design.is_array:
            slide = Slide.of(Stack.at(design), light.slide_mm)
            found.append((share, Beam(ray.direction, slide=slide)))
        else:
            falling = zip(*falling_beams(design, light, ray), strict=True)
            found += [(share, Beam(*each)) for each in falling]
    return found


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


def working_values(
    design: Design, frequencies_thz: Array, nodes: Nodes | None = None, level: float = 0
) -> dict[int, float]:
    """For each helicity, the goal on a coarse discretisation. Nodes stand in for its wire."""
    nodes = working_nodes(design) if nodes is None else nodes
    lighting = Lighting(design, Band.evenly(frequencies_thz), goal_of(design))
    working = model_of(design).working(design, nodes, frequencies_thz, level)
    trial = working.respond(nodes, lighting.waves, design.aspect_ratio, None)
    return {x: lighting.value(trial, aim_of(design, x), working)[0] for x in HELICITIES}


def refined_values(
    design: Design, goal: Goal | None = None, band: Band | None = None, is_exact: bool = True
) -> dict[int, float]:
    """For each helicity, the design's goal or another, over a band or else the usual one."""
    goal, band = goal or goal_of(design), band or band_rule(design)
    light = design.light if goal.needs_light else design.light.plane_wave
    illuminated = at_frequencies(design, band.frequencies_thz)
    aims = [aim_of(design, helicity) for helicity in HELICITIES]
    # Many frequencies share one solver. For a few, the one that `refine` keeps may serve again.
    solver = model_of(design).solver(illuminated) if goal.is_worst_case else None
    found: list[list[object]] = [[] for _ in aims]
    for row, each in enumerate(illuminated):
        solve = partial(solver, each, None) if solver else partial(refine, each, None, None)
        mean = mean_powers(each, light, solve, band.orders[row] if band.orders else None)
        for aim, by_frequency in zip(aims, found, strict=True):
            by_frequency.append(goal.of_sums(goal.refined(mean, aim), aim)[0])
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
