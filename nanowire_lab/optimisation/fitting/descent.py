"""From a poor start to the values that fit. SciPy's least squares takes the steps.

1. On the coarsest level, both spectra are blurred, and then less and less.
2. The wavelengths are made dense enough, and that level is fitted exactly.
3. Finer levels correct the values, with the coarse level's slopes. Those are taken where that level
   meets the data, so they suit the finer one where it does.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares, lsq_linear

from nanowire_lab.arrays import Array
from nanowire_lab.errors import InputError
from nanowire_lab.optimisation.fitting.forward import (
    Forward,
    NoSuchLevelError,
    Problem,
    first_wavelengths,
    settled_wavelengths,
)

# As shares of the wavelength. A start that is 20% off has its peaks within two of the first.
BLURS = (0.1, 0.04, 0.015)
# A blurred spectrum fixes few values. So a step from the start costs as much as this share of it.
_PULL = 0.01
# Without a blur there is only so much of a pull, in units of the noise, that a value on which
# nothing depends stays where it is.
LEAST_PULL = 0.03
# The most spectra of a stage, and the gain of the squared residual below which it ends.
_ROUGH, _EXACT, _FINE = (7, 0.1), (25, 0.003), (5, 0.003)
# A stage also ends with a move below this share of the usual steps.
_ROUGH_MOVE, _LEAST_MOVE = 0.1, 0.002
# Of the mean over a population, while the values are far off and once they are not.
_ROUGH_MEAN, _EXACT_MEAN = 0.05, 0.01
# A fit that leaves more than this share of the data's size may lie in a wrong valley.
_POOR = 0.2
# Other starts then change one size by a power of this factor, which the first blur bridges. The
# nearest are tried first, and then the rest. The best few of each group are followed.
_RUNG, _NEAR_RUNGS, _FAR_RUNGS, _FOLLOWED = 1.2, (1,), (2, 3, 4, 5), 3
# The last level takes one linear step, if that is within this share of the usual ones.
_LINEAR = 0.3
# Hears the values and the residual, whenever a stage has found better ones.
Hear = Callable[[Array, list[Array]], object]


class Settled(NamedTuple):
    """The end of a descent.

    Attributes:
        by_level: The values on each refinement level, from coarse to fine.
        computed: The curves for the last.
        slopes: Of the residual, by the unknowns in units of their steps.
        forward: The finest level's.
        is_converged: Whether the exact stage ended before its limit.
    """

    by_level: list[Array]
    computed: list[Array]
    slopes: Array
    forward: Forward
    is_converged: bool

    @property
    def values(self) -> Array:
        return self.by_level[-1]


class Descent:
    """For one problem. Each data point counts with the `weight`, beside the known values."""

    def __init__(self, problem: Problem, hear: Hear | None = None, weight: float = 1.0) -> None:
        self._problem, self._hear, self.weight = problem, hear, weight

    def _rows(self, pull: float) -> tuple[Array, Array]:
        """A and b of the residual A·values - b that is no curve's."""
        unknowns = self._problem.unknowns
        (rows, known), pulls = unknowns.known_rows(), pull / unknowns.steps
        return np.vstack([rows, np.diag(pulls)]), np.append(known, pulls * unknowns.starts)

    def _stage(
        self,
        forward: Forward,
        values: Array,
        limits: tuple[int, float],
        blur: float | None = None,
        slopes: Array | None = None,
    ) -> tuple[Array, bool]:
        """The values at its end, and whether it has converged."""
        unknowns, targets, _, _ = self._problem
        residual_of = partial(targets.residual, blur=blur)
        rows, known = self._rows(_PULL * self.weight * targets.size if blur else LEAST_PULL)
        size, least = len(residual_of(forward.computed(values))) + len(known), np.inf

        def at(moves: Array) -> Array:
            return (values + moves * unknowns.steps).clip(unknowns.lows, unknowns.highs)

        def residual(moves: Array) -> Array:
            nonlocal least
            try:
                computed = forward.computed(at(moves))
            except InputError:
                # SciPy then takes a shorter step.
                return np.full(size, np.inf)
            found = np.append(self.weight * residual_of(computed), rows @ at(moves) - known)
            if found @ found < least and self._hear:
                least = float(found @ found)
                self._hear(at(moves), computed)
            return found

        def jacobian(moves: Array) -> Array:
            own = forward.slopes(at(moves), residual_of) if slopes is None else slopes
            return np.vstack([self.weight * own, rows * unknowns.steps])

        def is_done(moves: Array, matrix: Array) -> bool:
            """Whether the next step would gain too little to be worth its spectra."""
            here = residual(moves)
            step = lsq_linear(matrix, -here, (lows - moves, highs - moves)).x
            gain = 1 - ((here + matrix @ step) ** 2).sum() / max(here @ here, 1e-300)
            return bool(
                gain < limits[1] or np.abs(step).max() < (_ROUGH_MOVE if blur else _LEAST_MOVE)
            )

        def gradient_or_none(moves: Array) -> Array:
            matrix = jacobian(moves)
            # Without a gradient, SciPy stops.
            return matrix * (not is_done(moves, matrix))

        lows, highs = ((each - values) / unknowns.steps for each in (unknowns.lows, unknowns.highs))
        found = least_squares(
            residual,
            0 * values,
            gradient_or_none,
            (lows, highs),
            "dogbox",
            ftol=limits[1] / 10,
            max_nfev=limits[0],
        )
        return at(found.x), found.status > 0

    def _rough(self, forward: Forward, values: Array, blurs: tuple[float, ...]) -> Array:
        for blur in blurs:
            values, _ = self._stage(forward, values, _ROUGH, blur)
        return values

    def _lack(self, forward: Forward, values: Array, blur: float) -> float:
        """The share of the data's size that is left."""
        targets = self._problem.targets
        try:
            return (
                float(np.linalg.norm(targets.residual(forward.computed(values), blur)))
                / targets.size
            )
        except InputError:
            return np.inf

    def _other_starts(self, starts: Array, rungs: tuple[int, ...]) -> list[Array]:
        unknowns = self._problem.unknowns
        sizes = np.eye(len(starts))[[each.dimension.is_size for each in unknowns.all]]
        powers = [sign * rung * size for rung in rungs for size in sizes for sign in (1, -1)]
        return [(starts * _RUNG**each).clip(unknowns.lows, unknowns.highs) for each in powers]

    def is_poor(self, computed: list[Array]) -> bool:
        """Whether these curves may lie in a wrong valley."""
        targets = self._problem.targets
        return bool(np.linalg.norm(targets.residual(computed, BLURS[-1])) >= _POOR * targets.size)

    def found(
        self, starts: Array, blurs: tuple[float, ...] = BLURS, may_restart: bool = True
    ) -> Array:
        """Rough values on the coarsest level, from as far off as the first blur bridges."""
        wavelength_nm = first_wavelengths(self._problem.targets)
        forward = Forward(self._problem, starts, wavelength_nm, 0, _ROUGH_MEAN)
        lack = partial(self._lack, forward, blur=BLURS[-1])
        best = self._rough(forward, starts, blurs)
        for rungs in (_NEAR_RUNGS, _FAR_RUNGS) if may_restart else ():
            if lack(best) < _POOR:
                break
            others = self._other_starts(starts, rungs)
            # A blur hides much. So of those that look good under it, the nearest come first.
            others.sort(key=lambda each: max(self._lack(forward, each, BLURS[0]), _POOR))
            for other in others[:_FOLLOWED]:
                if lack(best) >= _POOR and np.isfinite(lack(other)):
                    best = min(best, self._rough(forward, other, BLURS[1:]), key=lack)
        return best

    def linear_step(self, values: Array, residual: Array, slopes: Array, is_bounded: bool) -> Array:
        """To the best values, in units of their steps, if the residual were linear in them."""
        unknowns, (rows, known) = self._problem.unknowns, self._rows(LEAST_PULL)
        matrix = np.vstack([self.weight * slopes, rows * unknowns.steps])
        here = np.append(self.weight * residual, rows @ values - known)
        bounds = [(each - values) / unknowns.steps for each in (unknowns.lows, unknowns.highs)]
        return lsq_linear(matrix, -here, bounds if is_bounded else (-np.inf, np.inf)).x

    def settled(
        self, values: Array, wavelength_nm: Array | None = None, levels: int = 3
    ) -> Settled:
        """From values that are nearly right. It finds the wavelengths unless they are given."""
        problem, (unknowns, targets, _, _) = self._problem, self._problem
        if wavelength_nm is None:
            first = Forward(problem, values, first_wavelengths(targets), 0, _EXACT_MEAN)
            wavelength_nm = settled_wavelengths(first, values, _EXACT_MEAN)
        forward = coarse = Forward(problem, values, wavelength_nm, 0, _EXACT_MEAN)
        values, is_converged = self._stage(coarse, values, _EXACT)
        slopes, by_level = coarse.slopes(values, targets.residual), [values]
        computed, of_curves = coarse.computed(values), coarse.slopes(values, np.concatenate)
        for level in range(1, levels):
            try:
                forward = Forward(problem, values, wavelength_nm, level, _EXACT_MEAN)
            except NoSuchLevelError:
                break
            step = self.linear_step(
                values, targets.residual(forward.computed(values)), slopes, True
            )
            if level == 1 or np.abs(step).max() > _LINEAR:
                values, _ = self._stage(forward, values, _FINE, slopes=slopes)
                step = self.linear_step(
                    values, targets.residual(forward.computed(values)), slopes, True
                )
            if np.abs(step).max() > _LINEAR or problem.refusal(values + step * unknowns.steps):
                step = 0 * step
            moved = np.concatenate(forward.computed(values)) + of_curves @ step
            values, computed = values + step * unknowns.steps, [moved[x] for x in targets.places]
            by_level.append(values := values.clip(unknowns.lows, unknowns.highs))
        return Settled(by_level, computed, slopes, forward, is_converged)
