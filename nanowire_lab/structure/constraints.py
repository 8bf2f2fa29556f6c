"""What a process may demand of a wire. Each constraint is one class, which says all about it:

    violation   how a design breaks it, in words
    penalty     a smooth measure of that for an optimiser, with its gradient
    narrowed    the room that it leaves a plain helix, from which a run starts

Its limit is a field of `Settings`. A report, a warning and a slider follow from those.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np
from scipy.optimize import brentq

from nanowire_lab.arrays import Array
from nanowire_lab.structure.crowding import BEND_ONSET, GAP_ONSET, crowding, folding
from nanowire_lab.structure.declarations import Usual
from nanowire_lab.structure.demands import (
    bounding_box_nm,
    least_bend_nm,
    least_gap_nm,
    least_rise_degrees,
    steepest_degrees,
)
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.dimensions import PERIOD
from nanowire_lab.structure.grid import Shape, ShapeGradient
from nanowire_lab.structure.surroundings import copies_near

# A penalty is overstepped a little, so it starts this far inside its limit: as a share of a box,
# as a factor on the distance between two spines or on a bend's radius, and in degrees of slope.
_BOX_ONSET, _ASKED_ONSET, _SLOPE_ONSET_DEGREES = 0.99, 1.03, 0.8
# A spline cannot hold its slope within a narrower window, in degrees.
_LEAST_WINDOW_DEGREES = 1.0
# With this factor, a wall and a slope hold about as firmly as a gap does under the same weight.
_FIRMNESS = 10
# Other wires that are further away than so many half-widths are not looked at.
_NEAR_REACHES = 3
# This keeps the slope of sqrt(1 - t²) finite where the wire runs straight at a wall.
_ROUNDED_ONE = 1.001
_NO_WALL_NM = 1e12
_CENTRE_TOLERANCE = 1e-14


class Candidate(NamedTuple):
    """A wire as an optimiser tries it. All but the period is for k = 1.

    Attributes:
        design: Gives all that does not move. Its own wire plays no part.
        reach: The half-width b of its outermost surface, where that is widest.
    """

    design: Design
    shape: Shape
    length: float
    reach: float
    period_nm: float | None = None

    def widths(self, added_nm: float = 0.0) -> Array:
        """The half-width at each sample as a share of the largest, if both are so much wider."""
        design = self.design
        narrowing = max(1, design.taper) - 1 - (design.taper - 1) * self.shape.grid.parameter
        return 1 - narrowing * design.thickness_nm / (design.reach_nm + added_nm)


class Room(NamedTuple):
    """What all constraints together leave a solid helix about the z axis."""

    width_nm: float = np.inf
    height_nm: float = np.inf
    gap_nm: float = 0.0
    rise_degrees: float | None = None
    steepest_degrees: float = 90.0
    bend_nm: float = 0.0

    def slope_margin(self, wanted_degrees: float) -> float:
        """How far to keep from both limits of the slope. A third of their window stays free."""
        return min(wanted_degrees, (self.steepest_degrees - (self.rise_degrees or 0)) / 3)


CONSTRAINTS: list[type["Constraint"]] = []


@dataclass(frozen=True)
class Constraint(ABC):
    """One demand, with its limit. To derive a class from this one is to declare it.

    Attributes:
        setting: The field of `Settings` that holds the limit.
        label, usual: Of its slider. A limit of several numbers has none.
    """

    limit: Any
    setting: ClassVar[str]
    label: ClassVar[str]
    usual: ClassVar[Usual | None] = None

    def __init_subclass__(cls) -> None:
        CONSTRAINTS.append(cls)

    @abstractmethod
    def violation(self, design: Design, margin: float) -> str | None:
        """A sentence, if the design breaks it, or meets it by less than this share."""

    @abstractmethod
    def penalty(self, wire: Candidate, weight: float, into: ShapeGradient) -> float:
        """It is zero well within the limit. Its gradient is added to `into`."""

    @abstractmethod
    def narrowed(self, room: Room, design: Design) -> Room:
        """What is left of a room."""

    def refusal(self, design: Design) -> str | None:
        """The reason, if no shape of the design's wire could meet it."""
        return None


class Gap(Constraint):
    """The least distance in nm to the wire's own turns, to other strands and to neighbours."""

    setting, label, usual = "gap_nm", "Least gap", Usual(0, 60, 1)

    def violation(self, design: Design, margin: float) -> str | None:
        found = least_gap_nm(design)
        if found is None or found >= self.limit + margin * (self.limit + 2 * design.reach_nm):
            return None
        return f"The wire's least gap is {found:.3g} nm, below the {self.limit:g} nm asked for."

    def penalty(self, wire: Candidate, weight: float, into: ShapeGradient) -> float:
        """That of a wire which is thicker by the gap, and must neither fold nor touch."""
        design, shape, k = wire.design, wire.shape, wire.design.wavenumber_per_nm
        share = _ASKED_ONSET / GAP_ONSET
        reach = max(wire.reach, share * (wire.reach + k * self.limit / 2))
        lattice = PERIOD.write(design, wire.period_nm) if wire.period_nm else design
        copies = []
        if design.is_array or design.strands > 1:
            near = copies_near(lattice, shape.points / k, _NEAR_REACHES * reach / k)
            copies = [(rotation, k * shift) for rotation, shift in near]

        before = into.reach
        widths = wire.widths(self.limit / 2)
        value = folding(shape, reach, weight, into, widths)
        value += crowding(shape, wire.length, reach, weight, into, copies, widths)
        if reach > wire.reach:
            # That reach grows by only this share of the wire's own.
            into.reach = before + share * (into.reach - before)
        return value

    def narrowed(self, room: Room, design: Design) -> Room:
        return room._replace(gap_nm=self.limit)


def _imbalance(centre: float, tops: Array, bottoms: Array) -> float:
    return float((tops - centre).clip(0).sum() - (centre - bottoms).clip(0).sum())


def _overhang(wire: Candidate, sides_nm: Array, weight: float, into: ShapeGradient) -> float:
    """Σ (how far each ring sticks out of a box)² / q, with the box where that is least.

    At that place the sum does not change with the box's position, so the gradient may ignore it.
    """
    shape, sides = wire.shape, wire.design.wavenumber_per_nm * sides_nm
    weight = _FIRMNESS * weight / len(shape.speed)
    tangents = shape.frames[:, 0]
    # A ring of radius b reaches b·sqrt(1 - t²) along each axis.
    spans, widths = np.sqrt(_ROUNDED_ONE - tangents**2), wire.widths()[:, None]
    room = _BOX_ONSET * sides / 2 - wire.reach * widths * spans
    # To hold a ring, the box's centre must lie above its top value and below its bottom one.
    tops, bottoms = shape.points - room, shape.points + room
    above, below = np.zeros((2, *room.shape))
    for axis in np.flatnonzero(tops.max(axis=0) > bottoms.min(axis=0)):
        top, bottom = tops[:, axis], bottoms[:, axis]
        centre = brentq(_imbalance, bottom.min(), top.max(), (top, bottom), _CENTRE_TOLERANCE)
        above[:, axis], below[:, axis] = (top - centre).clip(0), (centre - bottom).clip(0)

    into.points += 2 * weight * (above - below)
    grad_room = -2 * weight * (above + below) * widths
    into.reach -= float(np.vdot(grad_room, spans))
    into.add_by_tangents(grad_room * wire.reach * tangents / spans)
    return weight * float((above**2 + below**2).sum())


def _too_narrow(design: Design, room_nm: float, words: str) -> str | None:
    if room_nm > design.outer_diameter_nm:
        return None
    return f"the wire is {design.outer_diameter_nm:.3g} nm across, and {words} {room_nm:g} nm"


class Box(Constraint):
    """The sides in nm, along x, y and z, of a box that holds all strands."""

    setting, label = "box_nm", "Box"

    def violation(self, design: Design, margin: float) -> str | None:
        found = np.array(bounding_box_nm(design))
        if (found * (1 + margin) <= self.limit).all():
            return None
        sizes = (" × ".join(f"{side:.4g}" for side in sides) for sides in (found, self.limit))
        return "The wire measures {} nm, and does not fit its box of {} nm.".format(*sizes)

    def penalty(self, wire: Candidate, weight: float, into: ShapeGradient) -> float:
        return _overhang(wire, np.array(self.limit), weight, into)

    def narrowed(self, room: Room, design: Design) -> Room:
        x, y, z = self.limit
        return room._replace(width_nm=min(room.width_nm, x, y), height_nm=min(room.height_nm, z))

    def refusal(self, design: Design) -> str | None:
        return _too_narrow(design, min(self.limit), "a side of the box is")


class Height(Constraint):
    """The most in nm that the solid may reach above the substrate. Its lift counts."""

    setting, label, usual = "height_nm", "Most height", Usual(100, 1500, 10)

    def violation(self, design: Design, margin: float) -> str | None:
        top = design.lift_nm + bounding_box_nm(design)[2]
        if top * (1 + margin) <= self.limit:
            return None
        return f"The wire reaches a height of {top:.4g} nm, above the {self.limit:g} nm asked for."

    def penalty(self, wire: Candidate, weight: float, into: ShapeGradient) -> float:
        sides_nm = np.array([_NO_WALL_NM, _NO_WALL_NM, self.limit - wire.design.lift_nm])
        return _overhang(wire, sides_nm, weight, into)

    def narrowed(self, room: Room, design: Design) -> Room:
        return room._replace(height_nm=min(room.height_nm, self.limit - design.lift_nm))

    def refusal(self, design: Design) -> str | None:
        return _too_narrow(design, max(self.limit - design.lift_nm, 0), "the height leaves it")


def _slope_onset(design: Design) -> float:
    return room_for(design).slope_margin(_SLOPE_ONSET_DEGREES)


class Rise(Constraint):
    """The least angle in degrees at which the wire climbs along z, as a grown one must."""

    setting, label, usual = "rise_degrees", "Least rise", Usual(0, 60, 1)

    def violation(self, design: Design, margin: float) -> str | None:
        found = least_rise_degrees(design)
        if found >= self.limit + np.degrees(margin):
            return None
        return f"The wire's least rise is {found:.3g}°, below the {self.limit:g}° asked for."

    def penalty(self, wire: Candidate, weight: float, into: ShapeGradient) -> float:
        """Σ max(0, sin(rise) - t_z)² / q, with t pointing from the lower end to the higher."""
        shape = wire.shape
        sense = 1 if shape.points[-1, 2] >= shape.points[0, 2] else -1
        weight *= _FIRMNESS / len(shape.speed)
        least = np.sin(np.radians(self.limit + _slope_onset(wire.design)))
        lack = (least - sense * shape.frames[:, 0, 2]).clip(0)
        into.add_by_tangents(np.outer(-2 * weight * sense * lack, [0, 0, 1]))
        return weight * float(lack @ lack)

    def narrowed(self, room: Room, design: Design) -> Room:
        return room._replace(rise_degrees=self.limit)


class Steepest(Constraint):
    """The largest angle in degrees at which the wire climbs or falls along z."""

    setting, label, usual = "steepest_degrees", "Steepest", Usual(10, 89, 1)

    def violation(self, design: Design, margin: float) -> str | None:
        found = steepest_degrees(design)
        if found <= self.limit - np.degrees(margin):
            return None
        return f"The wire's steepest slope is {found:.3g}°, above the {self.limit:g}° asked for."

    def penalty(self, wire: Candidate, weight: float, into: ShapeGradient) -> float:
        """Σ max(0, |t_z| - sin(steepest))² / q, over cos²(steepest) to make that an angle."""
        heights, most = (
            wire.shape.frames[:, 0, 2],
            np.radians(self.limit - _slope_onset(wire.design)),
        )
        weight *= _FIRMNESS / len(heights) / np.cos(most) ** 2
        excess = (np.abs(heights) - np.sin(most)).clip(0)
        into.add_by_tangents(np.outer(2 * weight * np.sign(heights) * excess, [0, 0, 1]))
        return weight * float(excess @ excess)

    def narrowed(self, room: Room, design: Design) -> Room:
        return room._replace(steepest_degrees=self.limit)

    def refusal(self, design: Design) -> str | None:
        rise = design.settings.rise_degrees
        if rise is None or self.limit >= rise + _LEAST_WINDOW_DEGREES:
            return None
        return (
            f"the least rise is {rise:g}° and the steepest slope {self.limit:g}°; the second must "
            f"be at least {_LEAST_WINDOW_DEGREES:g}° more"
        )


class Bend(Constraint):
    """The least radius in nm of the centre line's curvature."""

    setting, label, usual = "bend_nm", "Least bend", Usual(5, 1000)

    def violation(self, design: Design, margin: float) -> str | None:
        found = least_bend_nm(design)
        if found is None or found >= self.limit * (1 + margin):
            return None
        return f"The wire's least bend is {found:.3g} nm, below the {self.limit:g} nm asked for."

    def penalty(self, wire: Candidate, weight: float, into: ShapeGradient) -> float:
        """That of a wire which is so thick that it would fold there, whatever its own reach."""
        radius, before = _ASKED_ONSET * wire.design.wavenumber_per_nm * self.limit, into.reach
        value = folding(wire.shape, BEND_ONSET * radius, weight, into)
        into.reach = before
        return value

    def narrowed(self, room: Room, design: Design) -> Room:
        return room._replace(bend_nm=self.limit)


def total_penalty(
    constraints: Sequence[Constraint], wire: Candidate, weight: float, into: ShapeGradient
) -> float:
    """That of them all. Coats cover the ends, so the samples there move out along the wire."""
    shape, overhang = wire.shape, wire.design.wavenumber_per_nm * wire.design.coats_nm
    outwards = np.zeros((len(shape.points), 1))
    outwards[[0, -1], 0] = -overhang, overhang
    coated = wire._replace(
        shape=replace(shape, points=shape.points + outwards * shape.frames[:, 0])
    )
    before = into.points.copy()
    value = sum(each.penalty(coated, weight, into) for each in constraints)
    if overhang:
        into.add_by_tangents(outwards * (into.points - before))
    return float(value)


def constraints_of(design: Design) -> list[Constraint]:
    """Those that its settings ask for."""
    limits = ((kind, getattr(design.settings, kind.setting)) for kind in CONSTRAINTS)
    return [kind(limit) for kind, limit in limits if limit is not None]


def violations(design: Design, margin: float = 0.0) -> Iterator[str]:
    """A sentence for each constraint that the design breaks, or meets by less than this share."""
    return filter(None, (each.violation(design, margin) for each in constraints_of(design)))


def room_for(design: Design) -> Room:
    """What its constraints leave."""
    room = Room()
    for each in constraints_of(design):
        room = each.narrowed(room, design)
    return room
