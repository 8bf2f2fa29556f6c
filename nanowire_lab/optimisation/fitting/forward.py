"""A fit's computed curves. They are smooth in the unknowns, since all discrete choices are held."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from nanowire_lab.arrays import Array
from nanowire_lab.errors import InputError
from nanowire_lab.optimisation.fitting.targets import Targets
from nanowire_lab.optimisation.fitting.unknowns import Unknowns
from nanowire_lab.scattering import averages
from nanowire_lab.scattering.averages import RunAll
from nanowire_lab.scattering.models import model_of
from nanowire_lab.scattering.scans import Scan
from nanowire_lab.scattering.spectra import held_scan
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.light import Light
from nanowire_lab.structure.materials import LIGHT_SPEED_NM_THZ

# The first wavelengths are this share apart, which is about the half-width of a plasmon resonance.
_FIRST_SPACING = 0.02
_FIRST_COUNTS = (9, 65)
# Steps are halved, so many times at most, until a spline is right to this share of a curve's range.
_MOST_HALVINGS, _SPLINE_ERROR = 5, 0.002
# A slope is a difference over this share of an unknown's usual change.
_DIFFERENCE = 0.01


class Problem(NamedTuple):
    """All that stays the same during a fit."""

    unknowns: Unknowns
    targets: Targets
    light: Light
    run_all: RunAll

    def refusal(self, values: Array) -> InputError | None:
        """Why there is no design for some values, if so. That takes no solve."""
        try:
            design, _ = self.unknowns.sample(values.clip(self.unknowns.lows, self.unknowns.highs))
            ends = LIGHT_SPEED_NM_THZ / self.targets.wavelength_nm[[0, -1]]
            model_of(design).held(design, ends.clip(*design.range_thz), 0)
        except InputError as error:
            return error
        return None


def first_wavelengths(targets: Targets) -> Array:
    """Those at which spectra are computed. If the measured ones are no more, they serve."""
    measured = targets.wavelength_nm
    count = int(np.clip(np.log(measured[-1] / measured[0]) / _FIRST_SPACING + 1, *_FIRST_COUNTS))
    return measured if len(measured) <= count else np.geomspace(measured[0], measured[-1], count)


class NoSuchLevelError(Exception):
    """The model has no such level, or it is too slow."""


def _held(design: Design, frequencies_thz: Array, light: Light, level: int) -> Callable[..., Scan]:
    if (model := model_of(design).held(design, frequencies_thz, level)) is None:
        raise NoSuchLevelError
    return partial(held_scan, frequencies_thz=frequencies_thz, light=light, model=model)


def _or_refusal(job: Callable[[], Scan]) -> Scan | InputError:
    try:
        return job()
    except InputError as error:
        return error


class Forward:
    """The curves for values near some given ones, on one refinement level.

    Args:
        mean_error: That of the mean over a population, as `rule_within` takes it.
    """

    def __init__(
        self, problem: Problem, near: Array, wavelength_nm: Array, level: int, mean_error: float
    ) -> None:
        self.problem, self.wavelength_nm = problem, wavelength_nm
        design, population = problem.unknowns.sample(near)
        frequencies = (LIGHT_SPEED_NM_THZ / wavelength_nm).clip(*design.range_thz)
        self._members, self._shares = population.members(), np.ones(1)
        if population.keywords:
            quick = partial(_held, frequencies_thz=frequencies, light=problem.light, level=0)
            rule = averages.rule_within(averages.spread_out(design, population, quick), mean_error)
            is_used = rule.shares > 0
            self._members, self._shares = self._members[rule.numbers][is_used], rule.shares[is_used]
        self._scans_of = [
            _held(population.design_with(design, each), frequencies, problem.light, level)
            for each in population.values(design, self._members)
        ]
        self._known: dict[bytes, Scan | InputError] = {}

    def _jobs(self, values: Array) -> list[Callable[[], Scan]]:
        design, population = self.problem.unknowns.sample(values)
        if not population.keywords:
            return [partial(self._scans_of[0], design)]
        rows = zip(population.values(design, self._members), self._scans_of, strict=True)
        return [partial(averages.member_job, design, population, *each) for each in rows]

    def _solve(self, wanted: Sequence[Array]) -> None:
        jobs: dict[bytes, list[Callable[[], Scan]]] = {}
        for values in wanted:
            if (key := values.tobytes()) not in self._known:
                try:
                    jobs[key] = self._jobs(values)
                except InputError as error:
                    self._known[key] = error
        flat = [partial(_or_refusal, job) for each in jobs.values() for job in each]
        results = iter(self.problem.run_all(flat))
        for key, own in jobs.items():
            scans = [next(results) for _ in own]
            refusal = next((each for each in scans if isinstance(each, InputError)), None)
            self._known[key] = refusal or (
                averages.mean_scan(scans, self._shares) if len(scans) > 1 else scans[0]
            )

    def scan(self, values: Array) -> Scan:
        """It raises for a design that cannot be."""
        self._solve([values])
        if isinstance(found := self._known[values.tobytes()], InputError):
            raise found
        return found

    @property
    def last_scan(self) -> Scan:
        """Of those that it has solved."""
        return [each for each in self._known.values() if isinstance(each, Scan)][-1]

    def computed(self, values: Array) -> list[Array]:
        """At each target's own wavelengths."""
        targets = self.problem.targets
        return targets.computed(self.wavelength_nm, targets.on_grid(self.scan(values)))

    def slopes(self, values: Array, residual_of: Callable[[list[Array]], Array]) -> Array:
        """Of a residual, by each unknown in units of its step. At a limit they are one-sided."""
        unknowns = self.problem.unknowns
        signs = np.where(values + _DIFFERENCE * unknowns.steps <= unknowns.highs, 1, -1)
        moves = np.diag(_DIFFERENCE * signs * unknowns.steps)
        self._solve(list(values + moves))
        here, columns = residual_of(self.computed(values)), []
        for sign, move in zip(signs, moves, strict=True):
            way = -1 if isinstance(self._known[(values + move).tobytes()], InputError) else 1
            there = residual_of(self.computed(values + way * move))
            columns.append((there - here) / (way * sign * _DIFFERENCE))
        return np.column_stack(columns)


def settled_wavelengths(coarse: Forward, values: Array, mean_error: float) -> Array:
    """Its own, with more wherever a spline through those misses the curves for these values."""
    problem, grid = coarse.problem, coarse.wavelength_nm
    measured, curves = problem.targets.wavelength_nm, problem.targets.on_grid(coarse.scan(values))
    least = _SPLINE_ERROR * np.ptp(curves, axis=1, keepdims=True)
    middles = np.sqrt(grid[1:] * grid[:-1])
    for _ in range(_MOST_HALVINGS):
        # A step without a measured point in it needs none.
        ends = np.searchsorted(grid, middles)
        is_used = np.searchsorted(measured, grid[ends]) > np.searchsorted(
            measured, grid[ends - 1], "right"
        )
        if not len(middles := middles[is_used]):
            break
        found = problem.targets.on_grid(
            Forward(problem, values, middles, 0, mean_error).scan(values)
        )
        guessed = CubicSpline(np.log(grid), curves, axis=1)(np.log(middles))
        is_missed = (np.abs(found - guessed) > least).any(axis=0)
        # A resonance still moves a little, so the steps beside it are halved too.
        is_kept = np.convolve(is_missed, np.ones(3))[1:-1] > 0
        order = np.argsort(np.append(grid, middles[is_kept]))
        grid = np.append(grid, middles[is_kept])[order]
        curves = np.hstack([curves, found[:, is_kept]])[:, order]
        # Halving a step leaves a spline about a tenth of its error.
        is_far_off = (np.abs(found - guessed) > 10 * least).any(axis=0)
        places = np.searchsorted(grid, middles[is_far_off])
        middles = np.sort(np.sqrt(grid[places] * grid[[places - 1, places + 1]]), axis=None)
    return grid
