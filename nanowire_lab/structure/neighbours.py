"""How close a wire comes to the other strands and to its neighbours on a lattice."""

import numpy as np
from scipy.spatial import KDTree

from nanowire_lab.arrays import Array, norm
from nanowire_lab.structure.clearance import gaps_between
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.mesh import surface_rings
from nanowire_lab.structure.surroundings import copies_near, lattice_vectors

# With so many samples in each reach, the gap between two round wires is found to 1e-3 diameters.
_SAMPLES_PER_REACH = 16
_SAMPLE_COUNTS = (200, 20_000)
# Where discs cannot tell, surfaces are compared at points that are this many diameters apart.
_SURFACE_SPACING = 0.03
_MOST_SURFACE_POINTS = 400_000


def _surface_gap_nm(design: Design, places: Array, copy: tuple[Array, Array]) -> float:
    """Between the surfaces near these pairs of places. Surfaces that cross give 0."""
    wire, spacing = design.wire, _SURFACE_SPACING * design.diameter_nm
    arcs = wire.arc_at(places)
    first, second = (np.arange(each.min(), each.max() + spacing, spacing) for each in arcs.T)
    around = int(2 * np.pi * design.reach_nm / spacing)
    thinning = int(np.sqrt(max(len(first), len(second)) * around / _MOST_SURFACE_POINTS)) + 1
    own, other = (
        surface_rings(design, wire.parameter_at(each[::thinning]), around // thinning).reshape(
            -1, 3
        )
        for each in (first, second)
    )
    distances, _ = KDTree(own).query(
        other @ copy[0].T + copy[1], distance_upper_bound=design.reach_nm
    )
    least = min(float(distances.min()), design.reach_nm)
    return least if least > thinning * spacing else 0.0


def neighbour_gap_nm(design: Design, within_nm: float | None = None) -> float | None:
    """The least distance between the wire's surface and another's; 0 or less if they meet.

    It is None if there is no other wire, or none `within_nm`. A cross-section counts as its
    enclosing circle, unless those of two wires overlap.
    """
    if design.strands == 1 and not design.is_array:
        return None
    wire, reach_nm = design.wire, design.reach_nm
    count = int(np.clip(_SAMPLES_PER_REACH * wire.length_nm / reach_nm, *_SAMPLE_COUNTS))
    parameter = wire.divide(count)
    points = wire.spine(parameter)
    if within_nm is None:
        within_nm = 2 * float(norm(points[:, :2]).max())
        if design.is_array:
            within_nm = float(norm(lattice_vectors(design)).min())
    tree, gaps = KDTree(points), []
    for copy in copies_near(design, points, within_nm + 2 * reach_nm):
        distances, nearest = tree.query(points @ copy[0].T + copy[1])
        is_close = distances < distances.min() + 2 * reach_nm
        places = np.column_stack([parameter[nearest], parameter])[is_close]
        found = gaps_between(wire, places, reach_nm, copy)
        gap = float(found.min())
        if gap <= 0 and not design.cross_section.is_round:
            inner_nm = design.thickness_nm * np.abs(design.cross_section.boundary(64)).min()
            if gaps_between(wire, places, inner_nm, copy).min() > 0:
                gap = _surface_gap_nm(design, places[found <= reach_nm], copy)
        gaps.append(gap)
        if gap <= 0:
            break
    return min((gap for gap in gaps if gap <= within_nm), default=None)
