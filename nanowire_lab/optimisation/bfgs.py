"""The cautious BFGS method of Li and Fukushima, SIAM J. Optim. 11 (2001), with Armijo's search."""

from collections.abc import Callable
from typing import Protocol, TypeVar

import numpy as np
from scipy.linalg.blas import dsymv, dsyr2

from nanowire_lab.arrays import Array

# H learns from a step only if the curvature along it is above this times the gradient's norm.
_CAUTION = 1e-5
# A step must gain this share of what its slope promises. Both figures are the paper's.
_SUFFICIENT_DECREASE = 1e-4
# A shorter step changes the objective by no more than its rounding.
_SHORTEST_STEP = 1e-9


class InverseHessian:
    """The inverse of the paper's H. Only its upper triangle is kept up to date."""

    def __init__(self, first_guess: Array) -> None:
        self._matrix = np.array(first_guess, order="F")
        self.updates = 0

    def times(self, vector: Array) -> Array:
        """H⁻¹ · vector."""
        return dsymv(1.0, self._matrix, vector)

    def update(self, step: Array, change: Array, gradient_norm: float) -> None:
        """Learn from a step and the change of the gradient, if that keeps H positive definite."""
        curvature = change @ step
        if not curvature > _CAUTION * gradient_norm * (step @ step):
            return
        # For the step s, the change y and w = H⁻¹y/(s·y),
        # H⁻¹ gains (1 + y·w) ssᵀ/(s·y) - swᵀ - wsᵀ.
        image = self.times(change) / curvature
        partner = (1 + change @ image) / (2 * curvature) * step - image
        self._matrix = dsyr2(1.0, step, partner, a=self._matrix, overwrite_a=True)
        self.updates += 1

    def decouple_last(self) -> None:
        """Forget how the last unknown goes with the others."""
        self._matrix[:-1, -1] = 0


class _HasTotal(Protocol):
    @property
    def total(self) -> float: ...


Trial = TypeVar("Trial", bound=_HasTotal)


def armijo(
    evaluate: Callable[[Array], Trial], direction: Array, value: float, slope: float, factor: float
) -> tuple[Array, Trial] | None:
    """The first of the steps factor^j · direction that lowers the value enough, with its trial."""
    size, shortest = 1.0, _SHORTEST_STEP / np.linalg.norm(direction)
    while size > shortest:
        trial = evaluate(size * direction)
        if trial.total <= value + _SUFFICIENT_DECREASE * size * slope:
            return size * direction, trial
        size *= factor
    return None
