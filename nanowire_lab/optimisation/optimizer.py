"""Shape optimisation, one step at a time."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nanowire_lab.arrays import Array, norm
from nanowire_lab.errors import InputError
from nanowire_lab.optimisation.bfgs import InverseHessian, armijo
from nanowire_lab.optimisation.grid import Grid, Shape, make_grid
from nanowire_lab.optimisation.objective import Objective, Value, band_rule
from nanowire_lab.scattering.evaluation import lit_at, refine, signed_jhs
from nanowire_lab.scattering.multipoles import needed_degree
from nanowire_lab.structure.clearance import narrowest_gap, tightest_bend
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.settings import MAX_KNOTS, Settings
from nanowire_lab.threads import one_thread

MAX_WORKING_DEGREE = 26
_KNOTS_PER_WAVELENGTH = 10
_FIRST_SAMPLES, _MOST_SAMPLES = 4, 32
_FIRST_TRUNCATION = 3e-4
_DRIFT = 5e-4
_CHECK_EVERY = 100
_LONGEST_MOVE = 0.5
_STALL_STEPS, _STALL_GAIN = 100, 5e-5
_PAPER_STEP_TOLERANCE = 1e-4
_FIRST_CLEARANCE_WEIGHT, _LAST_CLEARANCE_WEIGHT = 1.0, 1e4
_SMOOTHING_LENGTH = 0.7


class Step(NamedTuple):
    """One row of a run's history. These are working values; `evaluate` gives refined ones."""

    step: int
    working_JHS: float
    objective: float
    length_penalty: float
    curvature_penalty: float
    twist_penalty: float
    clearance_penalty: float
    aspect_ratio: float


def mean_signed_jhs(design: Design) -> float:
    """The refined JHS with the favoured helicity's sign, averaged over the settings' band."""
    frequencies, weights = band_rule(design)
    lit = lit_at(design, frequencies)
    return float(weights @ [signed_jhs(refine(each).matrix) for each in lit])


def _choose_knots(design: Design) -> int:
    """Enough for the wire's length, and more until the spline follows the start closely."""
    wire, k = design.wire, design.wavenumber_per_nm
    knots = int(np.clip(round(_KNOTS_PER_WAVELENGTH * design.length_wavelengths), 12, MAX_KNOTS))
    while knots < 200:
        shape = Shape.fit(wire, k, make_grid(knots, _FIRST_SAMPLES))
        miss = norm(shape.points - k * wire.spine(shape.grid.parameter)).max()
        if miss < 0.01 * min(1, shape.length / 10):
            break
        knots += knots // 4
    return knots


def _first_guess(design: Design, grid: Grid, length: float) -> Array:
    """H⁻¹ at the start. An unknown that stays fixed has a zero row, and so never moves."""
    settings = design.settings
    free = np.diag([settings.vary != "twist"] * 3 + [settings.vary != "spine"]).astype(float)
    coupling = np.eye(grid.knots)
    if not settings.paper_steps:
        # A Sobolev metric: smooth changes come first, and the knot count does not matter.
        values, _, second = grid.basis
        metric = (values.T * grid.weights) @ values
        metric += (_SMOOTHING_LENGTH / length) ** 4 * (second.T * grid.weights) @ second
        coupling = 0.75 * np.linalg.inv(metric)
        coupling[np.abs(coupling) < 1e-30] = 0
        free[3, 3] *= 4
    matrix = np.pad(np.kron(coupling, free), (0, 1))
    matrix[-1, -1] = 0.1 * settings.optimize_aspect_ratio
    return matrix


class Optimizer:
    """Raises a design's JHS. Call `step` until it returns False.

    Every hundred steps, and before it stops, it compares its working value with a refined one.
    If they have drifted apart it refines its own discretisation and goes on.

    Args:
        design: The start.
        settings: By default those that the design carries.

    Attributes:
        history: The start and each step since.
        stop_reason: Why it stopped, in plain words; None while it can go on.
    """

    _value: Value
    _hessian: InverseHessian

    @one_thread()
    def __init__(self, design: Design, settings: Settings | None = None) -> None:
        settings = settings or design.settings
        design = replace(design, settings=settings)
        signed = mean_signed_jhs(design)
        helicity = settings.helicity or (-1 if signed < 0 else 1)
        if helicity * signed < -1e-6 and settings.vary != "twist":
            design = replace(design, wire=design.wire.mirrored())
        length_nm = settings.length_nm or design.wire.length_nm
        settings = replace(
            settings,
            knots=settings.knots or _choose_knots(design),
            length_nm=None if settings.hold_length else length_nm,
        )
        self._start = replace(design, settings=settings)
        self._truncation, self._travel = _FIRST_TRUNCATION, 0.0
        self._checked_at = self._changed_at = 0
        self._design: Design | None = None
        self.history: list[Step] = []
        self.stop_reason: str | None = None

        k = design.wavenumber_per_nm
        assert settings.knots is not None
        per_segment = design.wire.phase(k) / (settings.knots - 1) / 0.7
        grid = make_grid(settings.knots, int(np.clip(per_segment, _FIRST_SAMPLES, _MOST_SAMPLES)))
        fitted, length = Shape.fit(design.wire, k, grid), k * length_nm
        # Rescaling by the quadrature's small error would add up over a dashboard's many restarts.
        if abs(fitted.length / length - 1) < 1e-3:
            length = fitted.length
        self._centroid = fitted.nodes.centroid
        self._objective = Objective(
            self._start, length, helicity, 0, np.zeros(3), _FIRST_CLEARANCE_WEIGHT
        )
        self._use(self._at_length(fitted), design.aspect_ratio)
        if self._objective.degree > MAX_WORKING_DEGREE:
            raise InputError(self._too_wide())
        self._reset_hessian()
        self._record()

    @property
    def steps(self) -> int:
        """Steps taken by this optimiser."""
        return len(self.history) - 1

    @property
    def design(self) -> Design:
        """The present design, which has the lowest objective so far."""
        if self._design is None:
            # Nothing in the objective holds the wire in place, so it would wander off.
            self._design = replace(
                self._start,
                wire=self._value.shape.wire(self._start.wavenumber_per_nm, self._centroid),
                cross_section=self._start.cross_section.stretched(self._value.aspect_ratio),
                steps=self._start.steps + self.steps,
            )
        return self._design

    @one_thread()
    def step(self) -> bool:
        """Take one step. False means that the run has ended, for `stop_reason`."""
        if self.stop_reason is None and self.steps >= self._start.settings.max_steps:
            self.stop_reason = f"reached the limit of {self.steps} steps"
        if self.stop_reason is not None:
            return False
        reason = self._descend()
        if reason or self.steps - self._checked_at >= _CHECK_EVERY:
            self._checked_at = self.steps
            if self._refine_if_drifted() or self._stiffen_if_unbuildable():
                self._changed_at, reason = self.steps, None
        if self._travel > 0.3:
            self._use(self._value.shape, self._value.aspect_ratio)
        if self._objective.degree > MAX_WORKING_DEGREE:
            reason = self._too_wide()
        self.stop_reason = reason
        return reason is None

    def _descend(self) -> str | None:
        """One BFGS step; the result is a reason to stop, if there is one."""
        start, paper = self._value, self._start.settings.paper_steps
        gradient = start.gradient()
        direction = -self._hessian.times(self._within_bounds(gradient))
        slope = float(gradient @ direction)
        found = None
        if slope < -1e-18:
            shrink = min(1.0, _LONGEST_MOVE / np.abs(direction).max())
            found = armijo(
                lambda step: self._objective.after(start, step),
                shrink * direction,
                start.total,
                shrink * slope,
                0.9 if paper else 0.35,
            )
        if found is None:
            if self._hessian.updates:
                self._reset_hessian()
                return self._descend()
            if abs(start.chirality) < 1e-9:
                return "the wire is achiral and no small change of it helps: try another start"
            return "converged: no step lowers the objective"
        step, self._value = found
        self._hessian.update(step, self._value.gradient() - gradient, float(norm(gradient)))
        self._travel += float(np.abs(self._value.shape.knots - start.shape.knots).max())
        self._record()
        return self._converged(step)

    def _within_bounds(self, gradient: Array) -> Array:
        """Forget the aspect ratio's gradient, and what H knows of it, while it sits at a limit."""
        ratio, top = self._value.aspect_ratio, self._start.cross_section.max_aspect_ratio
        pinned = (ratio <= 1 and gradient[-1] > 0) or (ratio >= top and gradient[-1] < 0)
        if pinned:
            self._hessian.decouple_last()
            return np.append(gradient[:-1], 0)
        return gradient

    def _converged(self, step: Array) -> str | None:
        if self._start.settings.paper_steps:
            if norm(step) < _PAPER_STEP_TOLERANCE * np.linalg.norm(self._value.shape.knots):
                return "converged: the last step was below 1e-4 of the knots' size"
        elif self.steps - self._changed_at >= _STALL_STEPS:
            gain = self.history[-1 - _STALL_STEPS].objective - self.history[-1].objective
            if gain < _STALL_GAIN * max(abs(self._value.chirality), 1e-3):
                return f"converged: almost no gain in {_STALL_STEPS} steps"
        return None

    def _at_length(self, shape: Shape) -> Shape:
        if self._start.settings.hold_length:
            return shape.moved(np.zeros((shape.grid.knots, 4)), self._objective.length)
        return shape

    def _use(self, shape: Shape, aspect_ratio: float) -> None:
        """Centre the multipoles on this shape, suit their degree to it, and evaluate it anew."""
        nodes = shape.nodes.centred()
        highest = band_rule(self._start)[0].max() / self._start.frequency_thz
        degree = needed_degree(nodes.scaled(highest), self._truncation)
        self._objective = replace(self._objective, degree=degree, centre=shape.nodes.centroid)
        self._travel = 0.0
        if degree <= MAX_WORKING_DEGREE:
            self._value = self._objective(shape, aspect_ratio)
            self._design = None

    def _too_wide(self) -> str:
        return (
            f"the wire is so wide that it needs multipole degree {self._objective.degree}; allowed "
            f"in an optimisation: {MAX_WORKING_DEGREE}, or about 7 wavelengths across"
        )

    def _refine_if_drifted(self) -> bool:
        objective, value = self._objective, self._value
        if abs(objective.helicity * mean_signed_jhs(self.design) - value.chirality) < _DRIFT:
            return False
        deeper = replace(objective, degree=objective.degree + 2)(value.shape, value.aspect_ratio)
        if abs(deeper.chirality - value.chirality) > _DRIFT / 2 and self._truncation > 1e-9:
            self._truncation /= 10
            self._use(value.shape, value.aspect_ratio)
            return True
        return self._use_finer_grid(_MOST_SAMPLES)

    def _use_finer_grid(self, most_samples: int) -> bool:
        grid = self._value.shape.grid
        if grid.per_segment >= most_samples:
            return False
        finer = make_grid(grid.knots, grid.per_segment * 3 // 2)
        fitted = Shape.fit(self.design.wire, self._start.wavenumber_per_nm, finer)
        self._use(self._at_length(fitted), self._value.aspect_ratio)
        return True

    def _stiffen_if_unbuildable(self) -> bool:
        """Soft penalties let strands pass through each other early on; later they must hold."""
        design, weight = self.design, self._objective.clearance_weight
        settings = design.settings
        if not settings.buildable or settings.vary == "twist" or weight >= _LAST_CLEARANCE_WEIGHT:
            return False
        wire, reach_nm = design.wire, design.reach_nm
        if tightest_bend(wire, reach_nm) < 0.98 and narrowest_gap(wire, reach_nm) > 1.02:
            return False
        self._objective = replace(self._objective, clearance_weight=3 * weight)
        # A fault that outlasts the first stiffenings lies between the samples.
        if weight < 9 or not self._use_finer_grid(9):
            self._use(self._value.shape, self._value.aspect_ratio)
        return True

    def _reset_hessian(self) -> None:
        guess = _first_guess(self._start, self._value.shape.grid, self._objective.length)
        self._hessian = InverseHessian(guess)

    def _record(self) -> None:
        value, self._design = self._value, None
        count = self._start.steps + len(self.history)
        terms = value.penalties
        self.history.append(
            Step(
                count,
                value.chirality,
                value.total,
                terms["length"],
                terms["curvature"],
                terms["twist"],
                terms["clearance"],
                value.aspect_ratio,
            )
        )


def optimize(
    design: Design,
    settings: Settings | None = None,
    callback: Callable[[Optimizer], None] | None = None,
) -> Design:
    """Run an `Optimizer` to its end, calling `callback` with it after each step."""
    optimizer = Optimizer(design, settings)
    while optimizer.step():
        if callback:
            callback(optimizer)
    return optimizer.design
