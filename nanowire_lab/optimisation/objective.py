"""The regularised objective Φ = -goal + penalties, and its gradient."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.optimisation import penalties
from nanowire_lab.optimisation.array_starts import kept_gap_nm, room_above_nm, with_period
from nanowire_lab.optimisation.goals import CHIRALITY, aim_of, goal_of
from nanowire_lab.optimisation.grid import Shape, ShapeGradient
from nanowire_lab.optimisation.tuning import tuning_of
from nanowire_lab.scattering.models import model_of
from nanowire_lab.scattering.seam import Sensitivity, Working
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.surroundings import copies_near

_SPEED_WEIGHT = 0.3
_NO_WALL_NM = 1e12


def varies_length(design: Design) -> bool:
    """Whether the length is an unknown: as the settings say, or else as suits the model."""
    settings = design.settings
    if settings.vary == "twist" or not settings.hold_length:
        return False
    if settings.vary_length is None:
        return model_of(design).has_standing_waves and settings.length_nm is None
    return settings.vary_length


def varies_period(design: Design) -> bool:
    """Whether an array's period is an unknown."""
    return design.is_array and bool(design.settings.vary_period)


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
        gradient: Computes the gradient by a step: 4 entries for each knot, then ln(L) and
            ln(period) if those vary, then ln(ratio).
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


@dataclass(frozen=True, eq=False)
class Objective:
    """Φ for the material and the settings of a design, whose own wire plays no part.

    Attributes:
        helicity: The one to favour. With 0 there is no light, and Φ is the penalties alone.
        working: The model's discretisation.
        clearance_weight: Of the penalties that keep the wire buildable and within its demands.
        band: The frequencies and their shares, as from `band_rule`.
    """

    design: Design
    helicity: int
    working: Working
    clearance_weight: float
    band: tuple[Array, Array]

    def _penalties(
        self,
        shape: Shape,
        length: float,
        reach: float,
        period_nm: float | None,
        into: ShapeGradient,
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
            room = max(reach, penalties.GAP_SHARE * (reach + k * kept_gap_nm(self.design) / 2))
            copies = []
            if self.design.is_array or self.design.strands > 1:
                near = copies_near(
                    with_period(self.design, period_nm), shape.points / k, 3 * room / k
                )
                copies = [(rotation, k * shift) for rotation, shift in near]
            before = into.reach
            terms["clearance"] = penalties.folding(shape, room, weight, into)
            terms["clearance"] += penalties.crowding(shape, length, room, weight, into, copies)
            if room > reach:
                into.reach = before + penalties.GAP_SHARE * (into.reach - before)
        if settings.box_nm is not None or settings.height_nm is not None:
            sides = k * np.array(
                [*(settings.box_nm or (_NO_WALL_NM,) * 2)[:2], room_above_nm(self.design)]
            )
            terms["clearance"] += penalties.overhang(shape, sides, reach, weight, into)
        if settings.rise_degrees is not None:
            terms["clearance"] += penalties.shallowness(shape, settings.rise_degrees, weight, into)
        return terms

    def _light(
        self, shape: Shape, aspect_ratio: float, period_nm: float | None
    ) -> tuple[float, float, Array, Callable[[], Sensitivity]]:
        """The goal, JHS, the goal's values by frequency, and what gives the goal's gradient."""
        design, (frequencies, shares) = self.design, self.band
        goal, aim = goal_of(design), aim_of(design, self.helicity)
        matrices, pull_back = self.working.respond(
            shape.nodes, frequencies, aspect_ratio, period_nm
        )
        values, slopes = zip(
            *(goal.working(each, aim, self.working) for each in matrices), strict=True
        )
        value, grads = goal.over_band(np.array(values), shares, aim, False)
        chirality = value if goal is CHIRALITY else np.nan
        if design.is_free and goal is not CHIRALITY:
            chirality = shares @ [
                CHIRALITY.working(each, aim, self.working)[0] for each in matrices
            ]

        def sensitivity() -> Sensitivity:
            pairs = zip(grads, slopes, strict=True)
            return pull_back(
                [
                    np.tensordot(grad, slope(), grad.ndim) if grad.ndim else grad * slope()
                    for grad, slope in pairs
                ]
            )

        return value, float(chirality), np.array(values), sensitivity

    def __call__(
        self, shape: Shape, length: float, aspect_ratio: float, period_nm: float | None = None
    ) -> Value:
        """Evaluate Φ."""
        design, into = self.design, ShapeGradient(shape)
        reach, reach_slope = self.working.reach(aspect_ratio)
        terms = self._penalties(shape, length, reach, period_nm, into)
        goal, chirality, by_frequency = 0.0, 0.0, np.empty(0)
        pending: list[Callable[[], Sensitivity]] = []
        if self.helicity:
            goal, chirality, by_frequency, *pending = self._light(shape, aspect_ratio, period_nm)

        # The adjoint pass uses up the forward pass's arrays, so its result is kept.
        @cache
        def gradient() -> Array:
            grad_log_ratio = into.reach * reach_slope
            if pending:
                part = pending.pop()()
                into.points -= part.points
                into.speed -= shape.grid.weights * part.weights
                into.torque -= part.torque
                into.log_period -= part.log_period
                grad_log_ratio -= part.log_ratio
            grad_knots, grad_scale = into.by_step(design.settings.hold_length)
            grad_log_length = [grad_scale + length * into.length] * varies_length(design)
            grad_log_period = [into.log_period] * varies_period(design)
            return np.append(grad_knots, [*grad_log_length, *grad_log_period, grad_log_ratio])

        sizes = length, aspect_ratio, period_nm
        return Value(shape, *sizes, goal, chirality, by_frequency, terms, gradient)

    def at(self, value: Value) -> Value:
        """Evaluate Φ where another objective has this value."""
        return self(value.shape, value.length, value.aspect_ratio, value.period_nm)

    def after(self, start: Value, step: Array) -> Value:
        """Evaluate Φ one step on from `start`, with the frame carried along."""
        design, count = self.design, 4 * start.shape.grid.knots
        *factors, ratio_factor = np.exp(step[count:]).tolist()
        length = start.length * (factors[0] if varies_length(design) else 1)
        period_nm = start.period_nm and start.period_nm * (
            factors[-1] if varies_period(design) else 1
        )
        ratio = min(
            max(start.aspect_ratio * ratio_factor, 1.0), design.cross_section.max_aspect_ratio
        )
        held = length if design.settings.hold_length else None
        return self(start.shape.moved(step[:count].reshape(-1, 4), held), length, ratio, period_nm)
