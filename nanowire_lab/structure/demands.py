"""What a process cares about: the solid's extent, its gaps, its slope and its bends."""

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.structure.clearance import gaps_between
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.frames import strand_rotations
from nanowire_lab.structure.mesh import surface_rings
from nanowire_lab.structure.neighbours import neighbour_gap_nm
from nanowire_lab.structure.proximity import close_pairs

# Radians between the rings on which an extent is measured, and the points around each. A ring's
# extreme is then missed by 2e-4 of the bend's radius.
_ALONG, _AROUND = 0.04, 64
_SAMPLE_COUNTS = (400, 20_000)
# Slopes and bends are looked at in so many places, and in so many for each of the spline's knots.
_SLOPE_SAMPLES, _SAMPLES_PER_KNOT = 5000, 8
# A wire that turns by less than this is straight but for rounding.
_STRAIGHT_RADIANS = 1e-6


def _parameter(design: Design) -> Array:
    count = int(np.clip(design.wire.phase(0) / _ALONG, *_SAMPLE_COUNTS))
    # A little of the length counts too, so that a straight part gets rings.
    return design.wire.divide(count, wavenumber_per_nm=1e-3)


def bounding_box_nm(design: Design) -> tuple[float, ...]:
    """The extent of all wires and their strands along x, y and z."""
    solids = [each.outer for each in design.wires]
    rings = [surface_rings(each, _parameter(each), _AROUND) for each in solids]
    points = np.vstack(rings).reshape(-1, 3)
    points = (points @ strand_rotations(design.strands).swapaxes(1, 2)).reshape(-1, 3)
    return tuple(np.ptp(np.ascontiguousarray(points.T), axis=1).tolist())


def section_size_nm(design: Design) -> tuple[float, float]:
    """The cross-section's width along b and its height along n."""
    boundary = design.thickness_nm * design.cross_section.boundary(400)
    return float(np.ptp(boundary.imag)), float(np.ptp(boundary.real))


def least_gap_nm(design: Design) -> float | None:
    """The least of the gaps to the wire's own turns, to other wires and to neighbours."""
    gaps = *(_own_gap_nm(each.outer) for each in design.wires), neighbour_gap_nm(design)
    return min((gap for gap in gaps if gap is not None), default=None)


def _own_gap_nm(design: Design) -> float | None:
    """The least distance between surfaces where the wire has turned back on itself, if it does.

    It has, between two points that are further apart along it than on a half circle. The
    cross-section counts as its enclosing circle, so a flat wire's true gap may be wider.
    """
    wire = design.wire
    count = int(np.clip(4 * wire.length_nm / design.reach_nm, *_SAMPLE_COUNTS))
    parameter = wire.divide(count)
    points = wire.spine(parameter)
    arc, spacing = np.linspace(0, wire.length_nm, count, retstep=True)
    within = 4 * design.reach_nm
    while within < 2 * wire.length_nm:
        # At a greater distance fewer points do, which keeps the number of pairs small.
        stride = max(1, int(within / spacing / 40))
        pairs = close_pairs(points[::stride], arc[::stride], within).turned_back()
        if len(pairs.distances):
            places = parameter[::stride][np.array([pairs.first, pairs.second])]
            return float(gaps_between(*map(design.tube.cuts, places)).min())
        within *= 2
    return None


def _dense_parameter(design: Design) -> Array:
    """A wiggle between two knots turns the tangent much more than it moves the wire."""
    knots = design.wire.parameter
    places = np.linspace(0, len(knots) - 1, max(_SLOPE_SAMPLES, _SAMPLES_PER_KNOT * len(knots)))
    return np.interp(places, np.arange(len(knots)), knots)


def _slopes_degrees(design: Design) -> Array:
    heights = design.wire.tangents(_dense_parameter(design))[:, 2]
    return np.degrees(np.arcsin(heights.clip(-1, 1)))


def least_rise_degrees(design: Design) -> float:
    """The shallowest climb along z, from the lower end; negative where the wire descends."""
    return float(min(max(x.min(), -x.max()) for x in map(_slopes_degrees, design.wires)))


def steepest_degrees(design: Design) -> float:
    """The steepest climb or descent."""
    return float(max(np.abs(_slopes_degrees(each)).max() for each in design.wires))


def least_bend_nm(design: Design) -> float | None:
    """The least radius of the centre line's curvature. A straight wire has none."""
    most = max(each.wire.curvature(_dense_parameter(each)).max() for each in design.wires)
    return float(1 / most) if most * design.wire.length_nm > _STRAIGHT_RADIANS else None
