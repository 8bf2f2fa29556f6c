"""The regularised objective Φ = -goal + penalties, and its gradient."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.optimisation import penalties
from nanowire_lab.optimisation.bands import Band, Lighting
from nanowire_lab.optimisation.goals import CHIRALITY, Beam, aim_of, goal_of
from nanowire_lab.optimisation.tuning import kept_gap_nm, tuning_of
from nanowire_lab.optimisation.unknowns import Scales, split_step
from nanowire_lab.scattering.seam import Sensitivity, Working
from nanowire_lab.structure.constraints import (
    Candidate,
    Constraint,
    Gap,
    constraints_of,
    total_penalty,
)
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.grid import Shape, ShapeGradient

# Against a spline that slows down. It hardly changes an optimum, as that has an even speed.
_SPEED_WEIGHT = 0.3


@dataclass(frozen=True, eq=False)
class Value:
    """Φ at one shape and aspect ratio.

    Attributes:
        length: The paper's L, for k = 1.
        period_nm: That of an array, along x.
        goal, chirality: The goal's working value and JHS, negative for the unwanted helicity. A
            sample's JHS is NaN.
        by_frequency: The goal's values at each frequency of the band.
        penalties: The weighted terms, by name.
        gradient: Computes the gradient by a step (unknowns.py).
    """

    shape: Shape
    length: float
    aspect_ratio: float
    period_nm: float | None
    goal: float
    chirality: float
    by_frequency: Array
    penalties: dict[str, float]
    gradient: Callable[[], Array]

    @property
    def total(self) -> float:
        """Φ."""
        return sum(self.penalties.values()) - self.goal


class _Lit(NamedTuple):
    """The light's part of a `Value`, and what computes the goal's gradient. By default, none."""

    goal: float = 0.0
    chirality: float = 0.0
    by_frequency: Array = np.empty(0)
    sensitivity: Callable[[], Sensitivity] | None = None


@dataclass(frozen=True, eq=False)
class Objective:
    """Φ for the material and the settings of a design, whose own wire plays no part.

    Attributes:
        helicity: The one to favour. With 0 there is no light, and Φ is the penalties alone.
        working: The model's discretisation.
        clearance_weight: Of the penalties that keep the wire buildable and within its constraints.
    """

    design: Design
    helicity: int
    working: Working
    clearance_weight: float
    band: Band

    @cached_property
    def _constraints(self) -> list[Constraint]:
        """A buildable wire keeps a gap even if none is asked for."""
        asked = constraints_of(self.design)
        if self.design.settings.buildable and not any(isinstance(each, Gap) for each in asked):
            return [Gap(kept_gap_nm(self.design)), *asked]
        return asked

    def _penalties(self, wire: Candidate, into: ShapeGradient) -> dict[str, float]:
        settings, tuning = self.design.settings, tuning_of(self.design)
        shape, length = wire.shape, wire.length
        terms = dict.fromkeys(penalties.NAMES, 0.0)
        terms["length"] = penalties.segment_lengths(shape, length, settings.length_weight, into)
        if settings.hold_length:
            terms["length"] += penalties.uneven_speed(shape, length, _SPEED_WEIGHT, into)
        bending = settings.curvature_weight * tuning.detail**2
        terms["curvature"] = penalties.curvature(shape, length, bending, into)
        if smoothing := tuning.smoothing:
            terms["curvature"] += penalties.roughness(shape, length, wire.reach, smoothing, into)
        terms["twist"] = penalties.twist(shape, length, settings.twist_weight, into)
        terms["clearance"] = total_penalty(self._constraints, wire, self.clearance_weight, into)
        return terms

    @cached_property
    def _lighting(self) -> Lighting:
        return Lighting(self.design, self.band, goal_of(self.design))

    def _lit(self, shape: Shape, aspect_ratio: float, period_nm: float | None) -> _Lit:
        design, working, lighting = self.design, self.working, self._lighting
        goal, aim = goal_of(design), aim_of(design, self.helicity)
        trial = working.respond(shape.nodes, lighting.waves, aspect_ratio, period_nm)
        value, by_frequency, sensitivity = lighting.value(trial, aim, working)

        chirality = value if goal is CHIRALITY else np.nan
        if goal is not CHIRALITY and design.kind in CHIRALITY.kinds:
            firsts = lighting.first_matrices(trial.scattering)
            chirality = self.band.shares @ [
                CHIRALITY.working(each, Beam(), aim, working)[0] for each in firsts
            ]
        return _Lit(value, float(chirality), by_frequency, sensitivity)

    def __call__(
        self, shape: Shape, length: float, aspect_ratio: float, period_nm: float | None = None
    ) -> Value:
        """Evaluate Φ."""
        design, into = self.design, ShapeGradient(shape)
        reach, reach_slope = self.working.reach(aspect_ratio)
        terms = self._penalties(Candidate(design, shape, length, reach, period_nm), into)
        lit = self._lit(shape, aspect_ratio, period_nm) if self.helicity else _Lit()
        # The adjoint pass uses up the forward pass's large arrays. So it is let go once it has run.
        pending = [lit.sensitivity] if lit.sensitivity else []

        @cache
        def gradient() -> Array:
            grad_log_ratio = into.reach * reach_slope
            if pending:
                of_goal = pending.pop()()
                into.points -= of_goal.points
                into.speed -= shape.grid.weights * of_goal.weights
                into.torque -= of_goal.torque
                into.log_period -= of_goal.log_period
                grad_log_ratio -= of_goal.log_ratio
            grad_knots, grad_scale = into.by_step(design.settings.hold_length)
            scales = Scales(grad_scale + length * into.length, into.log_period, grad_log_ratio)
            return np.append(grad_knots, scales.of_unknowns(design))

        sizes = length, aspect_ratio, period_nm
        return Value(shape, *sizes, lit.goal, lit.chirality, lit.by_frequency, terms, gradient)

    def at(self, value: Value) -> Value:
        """Evaluate Φ where another objective has this value."""
        return self(value.shape, value.length, value.aspect_ratio, value.period_nm)

    def after(self, start: Value, step: Array) -> Value:
        """Evaluate Φ one step on from `start`, with the frame carried along."""
        design = self.design
        of_knots, factors = split_step(design, step, start.shape.grid.knots)
        length = start.length * factors.length
        period_nm = start.period_nm and start.period_nm * factors.period
        ratio = start.aspect_ratio * factors.aspect_ratio
        ratio = min(max(ratio, 1.0), design.cross_section.max_aspect_ratio)
        shape = start.shape.moved(of_knots, length if design.settings.hold_length else None)
        return self(shape, length, ratio, period_nm)
