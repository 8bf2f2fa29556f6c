"""The plain helix that is nearest to a wanted one, within the room that the constraints leave.

Every start that is a helix is wound here, alone or as an array, and so is the best plain helix.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nanowire_lab.errors import InputError
from nanowire_lab.optimisation.tuning import kept_gap_nm
from nanowire_lab.optimisation.unknowns import varies_period
from nanowire_lab.structure.constraints import Room, room_for
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.dimensions import PERIOD
from nanowire_lab.structure.shapes import helix
from nanowire_lab.structure.wire import Wire

# In reaches. A tighter helix would fold.
_LEAST_RADIUS = 1.1
# Strands that only just fit around the axis would have to be straight, so they get this much more.
_STRANDS_SLACK = 1.2
# With a pitch of more than so many lengths, a helix is all but straight.
_MOST_PITCH_LENGTHS = 20
# In widths. A shorter wire is a blob, and no helix.
_LEAST_ARRAY_LENGTH = 2
# Two turns are compared at these angles apart. The nearest always lie within one turn.
_ANGLES = np.linspace(0, 2 * np.pi, 181)[1:]


class Winding(NamedTuple):
    """A helix, by the length of its wire."""

    radius_nm: float
    pitch_nm: float
    length_nm: float

    @classmethod
    def at_slope(cls, radius_nm: float, slope_degrees: float, length_nm: float) -> "Winding":
        """One that climbs at this angle."""
        return cls(radius_nm, 2 * np.pi * radius_nm * np.tan(np.radians(slope_degrees)), length_nm)

    @property
    def turn_nm(self) -> float:
        """The length of one turn."""
        return float(np.hypot(2 * np.pi * self.radius_nm, self.pitch_nm))

    @property
    def turns(self) -> float:
        """Their number."""
        return self.length_nm / self.turn_nm

    def wire(self) -> Wire:
        """About the z axis."""
        return helix(float(self.radius_nm), float(self.pitch_nm), float(self.turns))


class Margins(NamedTuple):
    """How far a helix keeps from its limits, and what gives way.

    Attributes:
        width_share, height_share: Of the room, at most.
        slope_degrees: Within the least rise and the steepest slope.
        apart: A factor on the least distance between two spines, and on the least bend.
        pitch_factors: For each strand, the pitch has so many widths and so many gaps.
        keeps_slope: It keeps its slope, and is cut short. Otherwise it is first flattened.
    """

    width_share: float
    height_share: float
    slope_degrees: float
    apart: float
    pitch_factors: tuple[float, float] = (1.0, 1.0)
    keeps_slope: bool = True


# A start keeps away from its limits, so that its first steps follow the light and not a penalty.
# A lone wire's length tunes its resonance, and an array's slope its band.
WIRE_START = Margins(0.94, 0.96, 4.0, 1.06, pitch_factors=(1.4, 1.2), keeps_slope=False)
ARRAY_START = Margins(1 / 1.06, 1 / np.sqrt(1.06), 4.0, 1.06)
# A finished design goes up to them.
TIGHT = Margins(0.998, 0.997, 0.05, 1.005)


def _apart_nm(like: Design, margins: Margins) -> float:
    """The least distance between two spines."""
    return margins.apart * (2 * like.reach_nm + kept_gap_nm(like))


def _parting_pitch_nm(radius_nm: float, apart_nm: float, strands: int) -> float:
    """The least pitch that keeps all turns of all strands so far apart.

    Two points that differ by θ along the helix lie pitch·θ/2π apart along z, and by a chord of the
    circle across it. On one strand, only those count that are half a turn or more apart.
    """
    leads = 2 * np.pi * np.arange(strands)[:, None] / strands
    chords = 2 * radius_nm * np.sin((_ANGLES - leads) / 2)
    heights = np.sqrt((apart_nm**2 - chords**2).clip(0))
    heights[0, _ANGLES < np.pi] = 0
    return float((2 * np.pi * heights / _ANGLES).max())


def _radius_nm(like: Design, wanted_nm: float, room: Room, margins: Margins) -> float:
    apart_nm = _apart_nm(like, margins)
    for_strands_nm = apart_nm / (2 * np.sin(np.pi / like.strands)) if like.strands > 1 else 0
    least_nm = max(_LEAST_RADIUS * like.reach_nm, for_strands_nm)
    most_nm = margins.width_share / 2 * room.width_nm - like.reach_nm
    if like.period_nm and not varies_period(like):
        most_nm = min(most_nm, (min(like.period_nm) - apart_nm) / 2)
    if like.period_nm and most_nm < least_nm:
        raise InputError(
            f"the demands cannot be met: a helix of this wire needs a cell or a box that is "
            f"{2 * least_nm + apart_nm:.0f} nm wide, with its gap"
        )
    return float(max(min(max(wanted_nm, _STRANDS_SLACK * for_strands_nm), most_nm), least_nm))


def _slopes_degrees(room: Room, margins: Margins) -> tuple[float, float]:
    """The least and the steepest."""
    margin = room.slope_margin(margins.slope_degrees)
    least = 0 if room.rise_degrees is None else room.rise_degrees + margin
    return least, room.steepest_degrees - margin * (room.steepest_degrees < 90)


def _stacked_nm(like: Design, margins: Margins) -> float:
    """The pitch that all strands take with their gaps."""
    widths, gaps = margins.pitch_factors
    return like.strands * (2 * widths * like.reach_nm + gaps * kept_gap_nm(like))


def _widened_nm(like: Design, wanted: Winding, room: Room, margins: Margins) -> float:
    """The radius at which the turns fit under the steepest slope, and bend gently enough.

    At the slope α, a helix bends with the radius R/cos²α.
    """
    least, steepest = np.radians(_slopes_degrees(room, margins))
    slope = np.clip(np.arctan2(wanted.pitch_nm, 2 * np.pi * wanted.radius_nm), least, steepest)
    across_nm = max(_stacked_nm(like, margins), like.strands * _apart_nm(like, margins))
    for_slope_nm = across_nm / (2 * np.pi * np.sin(steepest)) if room.steepest_degrees < 90 else 0
    return max(wanted.radius_nm, for_slope_nm, margins.apart * room.bend_nm * np.cos(slope) ** 2)


def _least_pitch_nm(like: Design, radius_nm: float, room: Room, margins: Margins) -> float:
    bend_nm = margins.apart * room.bend_nm
    return max(
        Winding.at_slope(radius_nm, _slopes_degrees(room, margins)[0], 0).pitch_nm,
        _stacked_nm(like, margins),
        _parting_pitch_nm(radius_nm, _apart_nm(like, margins), like.strands),
        2 * np.pi * np.sqrt(max(radius_nm * (bend_nm - radius_nm), 0)),
    )


def wound(like: Design, wanted: Winding, margins: Margins, may_shorten: bool = True) -> Winding:
    """For the design's cross-section, strands, cell and constraints."""
    room = room_for(like)
    radius_nm = _radius_nm(like, _widened_nm(like, wanted, room, margins), room, margins)
    climb_nm = margins.height_share * room.height_nm - 2 * like.reach_nm
    pitch_nm, length_nm = wanted.pitch_nm, wanted.length_nm
    if margins.keeps_slope:
        pitch_nm *= radius_nm / wanted.radius_nm
    elif climb_nm < length_nm:
        steepest = np.arcsin(max(climb_nm / length_nm, 0))
        pitch_nm = min(pitch_nm, 2 * np.pi * radius_nm * np.tan(steepest))
    pitch_nm = min(
        pitch_nm, Winding.at_slope(radius_nm, _slopes_degrees(room, margins)[1], 0).pitch_nm
    )
    pitch_nm = max(pitch_nm, _least_pitch_nm(like, radius_nm, room, margins))

    if may_shorten:
        turn_nm = Winding(radius_nm, pitch_nm, length_nm).turn_nm
        length_nm = min(length_nm, max(climb_nm, like.reach_nm) * turn_nm / pitch_nm)
    return Winding(radius_nm, float(pitch_nm), float(length_nm))


def start_helix(like: Design, wanted: Winding, may_shorten: bool) -> Wire:
    """For a wire without a lattice."""
    winding = wound(like, wanted, WIRE_START, may_shorten)
    if winding.pitch_nm > _MOST_PITCH_LENGTHS * wanted.length_nm:
        gap_nm = room_for(like).gap_nm
        raise InputError(
            f"the demands cannot be met: a wire of {wanted.length_nm:.0f} nm cannot be wound with "
            f"{f'a gap of {gap_nm:g} nm' if gap_nm else 'that rise'}; ask for less"
        )
    return winding.wire()


def helix_array(like: Design, wanted: Winding, spare_nm: float, margins: Margins) -> Design:
    """An array. If its period may vary, its neighbours have so much room beyond their least gap."""
    winding, width_nm = wound(like, wanted, margins), 2 * like.reach_nm
    height_nm = room_for(like).height_nm
    is_cut_short = winding.length_nm < wanted.length_nm
    if is_cut_short and winding.length_nm < _LEAST_ARRAY_LENGTH * width_nm:
        raise InputError(
            f"the demands cannot be met: {height_nm:.4g} nm of height leave no room for a helix of "
            f"a wire that is {width_nm:.3g} nm across"
        )
    design = replace(like, wire=winding.wire(), steps=0)
    if not varies_period(like):
        return design
    assert like.period_nm is not None
    cell_nm = 2 * winding.radius_nm + _apart_nm(like, margins) + spare_nm
    return PERIOD.write(design, cell_nm * like.period_nm[0] / min(like.period_nm))
