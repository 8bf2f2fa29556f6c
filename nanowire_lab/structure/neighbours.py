"""How close a wire comes to the other wires of its cell, and to its neighbours on a lattice."""

import itertools
from collections.abc import Iterator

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


def _surface_points(solid: Design, parameter: Array, spacing_nm: float) -> tuple[Array, float]:
    """On a bare wire between the outermost of these places, and how far apart they really are."""
    arcs = solid.wire.arc_at(parameter)
    arcs = np.arange(arcs.min(), arcs.max() + spacing_nm, spacing_nm)
    around = int(2 * np.pi * solid.reach_nm / spacing_nm)
    thinning = int(np.sqrt(len(arcs) * around / _MOST_SURFACE_POINTS)) + 1
    rings = surface_rings(solid, solid.wire.parameter_at(arcs[::thinning]), around // thinning)
    return rings.reshape(-1, 3), thinning * spacing_nm


def _surface_gap_nm(pair: tuple[Design, Design], places: Array, copy: tuple[Array, Array]) -> float:
    """Between the surfaces near these pairs of places. Surfaces that cross give 0."""
    wanted_nm = _SURFACE_SPACING * min(each.diameter_nm for each in pair)
    (own, other), spacings_nm = zip(
        *(_surface_points(each, at, wanted_nm) for each, at in zip(pair, places.T, strict=True)),
        strict=True,
    )
    reach_nm = pair[0].reach_nm
    distances, _ = KDTree(own).query(other @ copy[0].T + copy[1], distance_upper_bound=reach_nm)
    least = min(float(distances.min()), reach_nm)
    return least if least > max(spacings_nm) else 0.0


def _disc_gaps_nm(
    pair: tuple[Design, Design], places: Array, copy: tuple[Array, Array], is_inner: bool = False
) -> Array:
    """At pairs of places, between the discs around the cross-sections or those within them."""
    first, second = (
        (each.inner_tube if is_inner else each.tube).cuts(at)
        for each, at in zip(pair, places.T, strict=True)
    )
    return gaps_between(first, second.moved(*copy))


def _samples(solid: Design) -> tuple[Array, Array]:
    """Places along a bare wire, and the centres of its cuts there."""
    count = _SAMPLES_PER_REACH * solid.wire.length_nm / solid.reach_nm
    parameter = solid.wire.divide(int(np.clip(count, *_SAMPLE_COUNTS)))
    return parameter, solid.tube.cuts(parameter).centres


def _gaps_nm(design: Design, first: Design, second: Design, within_nm: float) -> Iterator[float]:
    """From one bare wire to each copy of another, or of itself, that may be within a distance."""
    (own_places, own), (other_places, other) = _samples(first), _samples(second)
    pair, widths_nm = (first, second), first.reach_nm + second.reach_nm
    tree, is_same = KDTree(own), first is second
    for copy in copies_near(design, own, within_nm + widths_nm, None if is_same else other):
        distances, nearest = tree.query(other @ copy[0].T + copy[1])
        is_close = distances < distances.min() + widths_nm
        places = np.column_stack([own_places[nearest], other_places])[is_close]
        found = _disc_gaps_nm(pair, places, copy)
        is_round = first.cross_section.is_round and second.cross_section.is_round
        if found.min() > 0 or is_round or _disc_gaps_nm(pair, places, copy, True).min() <= 0:
            yield float(found.min())
        else:
            yield _surface_gap_nm(pair, places[found <= widths_nm / 2], copy)


def neighbour_gap_nm(design: Design, within_nm: float | None = None) -> float | None:
    """The least distance between the surfaces of two wires; 0 or less if they meet.

    It is None if there is only one wire, or no two `within_nm`. A cross-section counts as its
    enclosing circle, unless those of two wires overlap.
    """
    if design.strands == 1 and not design.is_array and not design.others:
        return None
    solids = [each.outer for each in design.wires]
    if within_nm is None and design.is_array:
        within_nm = float(norm(lattice_vectors(design)).min())
    elif within_nm is None:
        within_nm = 2 * max(float(norm(each.wire.points_nm).max()) for each in solids)
    gaps = []
    for pair in itertools.combinations_with_replacement(solids, 2):
        for gap in _gaps_nm(design, *pair, within_nm):
            if gap <= 0:
                return gap
            gaps.append(gap)
    return min((gap for gap in gaps if gap <= within_nm), default=None)
