"""Quasi-Newton steps on an objective, in a metric that suits a wire."""

import numpy as np
from scipy.linalg import block_diag

from nanowire_lab.arrays import XYZ, Array, norm
from nanowire_lab.optimisation.bfgs import InverseHessian, armijo
from nanowire_lab.optimisation.objective import Objective, Value
from nanowire_lab.optimisation.tuning import tuning_of
from nanowire_lab.optimisation.unknowns import Scales
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.grid import NEGLIGIBLE

# Of any knot in one step, in units of the tuning's `detail`. The gradient holds about that far.
LONGEST_MOVE = 0.5
# The first guess of H⁻¹ is such that a first step is about the right size. This is its factor for
# the knots' moves, that for their twists beside those, and its entries for the three sizes.
_MOVE_SCALE, _TWIST_SCALE, _SIZE_SCALES = 0.75, 4, Scales(0.002, 0.01, 0.1)
# It holds back wiggles that are shorter than this, in units of the tuning's `detail`.
_SMOOTH_LENGTH = 0.7
# A trial that fails is shortened by this factor. The paper's is gentler, and takes more trials.
_BACKTRACKING, _PAPERS_BACKTRACKING = 0.35, 0.9
# A direction that descends more slowly than this is rounding noise.
_LEAST_SLOPE = 1e-18


def _first_guess(design: Design, at: Value) -> Array:
    """H⁻¹ at the start. An unknown that stays fixed has a zero row, and so never moves."""
    settings, grid, detail = design.settings, at.shape.grid, tuning_of(design).detail
    of_move, of_twist = float(settings.vary != "twist"), float(settings.vary != "spine")
    between_knots = np.eye(grid.knots)
    if not settings.paper_steps:
        # A Sobolev metric, ∫ f² + ℓ⁴ f''² ds: smooth changes come first, and the number of knots
        # does not matter.
        values, _, second = grid.basis
        metric = (values.T * grid.weights) @ values
        metric += (_SMOOTH_LENGTH * detail / at.length) ** 4 * (second.T * grid.weights) @ second
        between_knots = _MOVE_SCALE * np.linalg.inv(metric)
        between_knots[np.abs(between_knots) < NEGLIGIBLE] = 0
        of_move, of_twist = detail**2 * of_move, _TWIST_SCALE * of_twist
    of_knots = np.kron(between_knots, np.diag([*[of_move] * XYZ, of_twist]))
    of_ratio = _SIZE_SCALES.aspect_ratio * settings.optimize_aspect_ratio
    of_sizes = _SIZE_SCALES._replace(aspect_ratio=of_ratio).of_unknowns(design)
    return np.asarray(block_diag(of_knots, np.diag(of_sizes)))


class Descent:
    """Lowers an objective from a value of it. Between steps, both may be replaced by close ones."""

    def __init__(self, objective: Objective, value: Value) -> None:
        self.objective, self.value = objective, value
        self._forget()

    def _forget(self) -> None:
        self._hessian = InverseHessian(_first_guess(self.objective.design, self.value))
        self._last_size = np.inf

    def step(self, longest: float = LONGEST_MOVE) -> Array | None:
        """Take a step that moves nothing further than `longest`; None if no step helps."""
        gradient = self.value.gradient()
        direction = -self._hessian.times(self._within_bounds(gradient))
        found = self._search(direction, float(gradient @ direction), longest)
        if found is None:
            if not self._hessian.updates:
                return None
            # What H has learnt may no longer hold here.
            self._forget()
            return self.step(longest)
        step, self.value = found
        self._last_size = float(np.abs(step).max())
        self._hessian.update(step, self.value.gradient() - gradient, float(norm(gradient)))
        return step

    def _search(self, direction: Array, slope: float, longest: float) -> tuple[Array, Value] | None:
        """The step along a direction, and the value there."""
        if not slope < -_LEAST_SLOPE:
            return None
        start, design = self.value, self.objective.design
        tuning = tuning_of(design)
        trusted = min(longest * tuning.detail, tuning.step_growth * self._last_size)
        shrink = min(1.0, trusted / np.abs(direction).max())
        return armijo(
            lambda step: self.objective.after(start, step),
            shrink * direction,
            start.total,
            shrink * slope,
            _PAPERS_BACKTRACKING if design.settings.paper_steps else _BACKTRACKING,
        )

    def _within_bounds(self, gradient: Array) -> Array:
        """Forget the aspect ratio's gradient, and what H knows of it, while it sits at a limit."""
        ratio, top = self.value.aspect_ratio, self.objective.design.cross_section.max_aspect_ratio
        pinned = (ratio <= 1 and gradient[-1] > 0) or (ratio >= top and gradient[-1] < 0)
        if pinned:
            self._hessian.decouple_last()
            return np.append(gradient[:-1], 0)
        return gradient
