"""The regularised objective Φ = -goal + penalties, and its gradient."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.optimisation import penalties
from nanowire_lab.optimisation.goals import CHIRALITY, aim_of, band_rule, goal_of
from nanowire_lab.optimisation.grid import Shape, ShapeGradient
from nanowire_lab.optimisation.tuning import tuning_of
from nanowire_lab.scattering.models import model_of
from nanowire_lab.scattering.seam import Working
from nanowire_lab.structure.design import Design

_SPEED_WEIGHT = 0.3


def varies_length(design: Design) -> bool:
    """Whether the length is an unknown: as the settings say, or else as suits the model."""
    settings = design.settings
    if settings.vary == "twist" or not settings.hold_length:
        return False
    if settings.vary_length is None:
        return model_of(design).has_standing_waves and settings.length_nm is None
    return settings.vary_length


@dataclass(frozen=True, eq=False)
class Value:
    """Φ at one shape and aspect ratio.

    Attributes:
        length: The paper's L, for k = 1.
        goal, chirality: The goal's working value and JHS, negative for the unwanted helicity.
        penalties: The weighted terms, by name.
        gradient: Computes the gradient by a step: 4 entries for each knot, then ln(L) if that
            varies, then ln(ratio).
    """

    shape: Shape
    length: float
    aspect_ratio: float
    goal: float
    chirality: float
    penalties: dict[str, float]
    gradient: Callable[[], Array]

    @property
    def total(self) -> float:
        """Φ."""
        return sum(self.penalties.values()) - self.goal


@dataclass(frozen=True, eq=False)
class Objective:
    """Φ for the material and the settings of a design, whose own wire plays no part.

    Attributes:
        helicity: The one to favour. With 0 there is no light, and Φ is the penalties alone.
        working: The model's discretisation.
        clearance_weight: Of the penalties that keep the wire buildable and within its demands.
    """

    design: Design
    helicity: int
    working: Working
    clearance_weight: float

    @cached_property
    def _band(self) -> list[tuple[float, float]]:
        frequencies, shares = band_rule(self.design)
        return list(zip(frequencies.tolist(), shares.tolist(), strict=True)) * abs(self.helicity)

    def _penalties(
        self, shape: Shape, length: float, reach: float, into: ShapeGradient
    ) -> dict[str, float]:
        settings, weight, tuning = (
            self.design.settings,
            self.clearance_weight,
            tuning_of(self.design),
        )
        k, terms = self.design.wavenumber_per_nm, dict.fromkeys(penalties.NAMES, 0.0)
        terms["length"] = penalties.segment_lengths(shape, length, settings.length_weight, into)
        if settings.hold_length:
            terms["length"] += penalties.uneven_speed(shape, length, _SPEED_WEIGHT, into)
        bending = settings.curvature_weight * tuning.detail**2
        terms["curvature"] = penalties.curvature(shape, length, bending, into)
        if tuning.smoothing:
            terms["curvature"] += penalties.roughness(shape, length, reach, tuning.smoothing, into)
        terms["twist"] = penalties.twist(shape, length, settings.twist_weight, into)
        if settings.buildable or settings.gap_nm is not None:
            gap_nm = settings.gap_nm
            gap_nm = tuning.spacing * self.design.diameter_nm if gap_nm is None else gap_nm
            room = max(reach, penalties.GAP_SHARE * (reach + k * gap_nm / 2))
            before = into.reach
            terms["clearance"] = penalties.folding(shape, room, weight, into)
            terms["clearance"] += penalties.crowding(shape, length, room, weight, into)
            if room > reach:
                into.reach = before + penalties.GAP_SHARE * (into.reach - before)
        if settings.box_nm is not None:
            sides = k * np.array(settings.box_nm)
            terms["clearance"] += penalties.overhang(shape, sides, reach, weight, into)
        if settings.rise_degrees is not None:
            terms["clearance"] += penalties.shallowness(shape, settings.rise_degrees, weight, into)
        return terms

    def __call__(self, shape: Shape, length: float, aspect_ratio: float) -> Value:
        """Evaluate Φ."""
        design, into = self.design, ShapeGradient(shape)
        reach, reach_slope = self.working.reach(aspect_ratio)
        terms = self._penalties(shape, length, reach, into)
        goal, aim, nodes = goal_of(design), aim_of(design, self.helicity), shape.nodes
        pending, mean_goal, mean_chirality = [], 0.0, 0.0
        for frequency, share in self._band:
            scattering, pull_back = self.working.respond(nodes, frequency, aspect_ratio)
            value, slope = goal.working(scattering, aim, self.working)
            pending.append((-share, pull_back, slope))
            mean_goal += share * value
            if goal is not CHIRALITY:
                value, _ = CHIRALITY.working(scattering, aim, self.working)
            mean_chirality += share * value

        # The adjoint pass uses up the forward pass's arrays, so its result is kept.
        @cache
        def gradient() -> Array:
            grad_log_ratio = into.reach * reach_slope
            while pending:
                factor, pull_back, slope = pending.pop()
                part = pull_back(slope())
                into.points += factor * part.points
                into.speed += factor * shape.grid.weights * part.weights
                into.torque += factor * part.torque
                grad_log_ratio += factor * part.log_ratio
            grad_knots, grad_scale = into.by_step(design.settings.hold_length)
            grad_log_length = [grad_scale + length * into.length] * varies_length(design)
            return np.append(grad_knots, [*grad_log_length, grad_log_ratio])

        return Value(shape, length, aspect_ratio, mean_goal, mean_chirality, terms, gradient)

    def after(self, start: Value, step: Array) -> Value:
        """Evaluate Φ one step on from `start`, with the frame carried along."""
        design, count = self.design, 4 * start.shape.grid.knots
        length = start.length * float(np.exp(step[count:-1].sum()))
        ratio = start.aspect_ratio * np.exp(step[-1])
        ratio = min(max(float(ratio), 1.0), design.cross_section.max_aspect_ratio)
        held = length if design.settings.hold_length else None
        return self(start.shape.moved(step[:count].reshape(-1, 4), held), length, ratio)
