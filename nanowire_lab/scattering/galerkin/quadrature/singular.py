"""Rules for parts of the wire that touch, where the Green's function is singular.

Integrated over two rings that are u apart, 1/r becomes

    like -ln u  for u below the wire's radius,        like 1/u  beyond it.

So along the wire, the integral over two places s and s' is taken over s and the offset u = s' - s,
with points that are graded towards u = 0. Around the rings, each point of the first gets its own
rule on the second, whose points gather near it.
"""

from collections.abc import Iterator

import numpy as np

from nanowire_lab.arrays import Array, running_sum
from nanowire_lab.scattering.galerkin.basis.profiles import Sheets, current_profiles, ring_factors
from nanowire_lab.scattering.galerkin.basis.transverse import TransverseBasis
from nanowire_lab.scattering.galerkin.mesh import GAUSS_POINTS, Mesh
from nanowire_lab.scattering.galerkin.quadrature.gauss import (
    duffy_rule,
    even_angles,
    gauss,
    monomials,
    periodic_spline,
)
from nanowire_lab.scattering.galerkin.quadrature.regular import area_rule, rim_rule
from nanowire_lab.scattering.galerkin.quadrature.ring_rule import RingPairs, RingRule, Samples

# Along the wire.
# Elements are singular if the gap between them is below this share of the longer one. It is under
# 1, so that on an even mesh only neighbours are.
_SINGULAR_GAP = 0.7
# From u = 0 on: the number of Gauss nodes, and the power that grades them. Within one element the
# integrand is like ln u. Between neighbours it is like u ln u, which needs less.
_SAME_ELEMENT_RULE = (6, 3.0)
_NEIGHBOUR_RULE = (4, 1.5)
# A range of offsets that ends within so many radii is not split where ln u gives way to 1/u.
_UNSPLIT_RADII = 2.5
# Where the integrand is like 1/u, Gauss's rule is taken in ln u. It gets so many nodes for each
# factor of e, and so many in any case.
_NODES_PER_E_FOLD = 2.2
_LEAST_NODES = 1.9
# Two nearly equal elements leave a range of offsets this thin, which joins the next one.
_THIN_RANGE = 0.02
_EMPTY_RANGE = 1e-9

# Around the rings. These rules keep their points apart, so the least distance only guards a root.
_LEAST_DISTANCE = 1e-6
# Outer points on an ellipse, beyond the two for each degree that the charge's own harmonics take.
_SPARE_ANGLES = 6
# On another shape, the first of these counts that loses less than this share of any charge's
# energy. A charge that loses much would resonate at a wrong permittivity.
_ANGLE_COUNTS = (48, 64, 96, 128)
_ENERGY_ERROR = 0.04
# The spacing of the inner points, as a share of their distance from the outer one.
_INNER_SPACING = 1.1
# It shrinks by this for each degree and each unit of ln(b/a), since a flat wire's plasmon lives on
# the small difference between the potentials of its two sides.
_FLAT_REFINEMENT = 0.45
# For the profiles' own sake, inner points are also spread evenly: this share of the outer points,
# of which no more than so many count.
_EVEN_SHARE = 2 / 3
_MOST_EVEN_ANGLES = 32
# The radii of a Duffy rule, by the degree. The higher degrees serve thick dielectric wires, whose
# inner resonances shift by more than their width with fewer.
_DUFFY_RADII = {1: 3, 2: 3, 3: 5, 4: 6, 5: 7}
# Its rays must find the corners of a shape that has some. Without so many more, a rectangle's
# inductance is off by enough to change a resonant extinction by 4%.
_CORNER_RAYS = 16


def singular_elements(mesh: Mesh, order: int) -> Array:
    """Whether two surface elements need these rules. Only the upper triangle is filled."""
    edges = mesh.surface_edges
    sizes = np.diff(edges)
    gaps = edges[:-1] - edges[1:, None]
    longer = np.maximum(sizes, sizes[:, None])
    return np.triu(gaps < order * _SINGULAR_GAP * longer)


def _offset_ranges(edges: Array, first: Array, second: Array) -> tuple[Array, Array, Array]:
    """For pairs of elements, the ranges of u with a smooth integrand: each one's pair and ends.

    A line of constant u crosses the rectangle of (s, s'). Its length has a kink at each corner.
    """
    corners = [edges[second + i] - edges[first + j] for i in (0, 1) for j in (0, 1)]
    lowest, second_lowest, second_highest, highest = np.sort(corners, axis=0).clip(0)
    is_thin = second_highest - second_lowest < _THIN_RANGE * second_lowest
    second_highest = np.where(is_thin, second_lowest, second_highest)
    breaks = np.array([lowest, second_lowest, second_highest, highest])
    part, pair = np.nonzero(np.diff(breaks, axis=0) > 0)
    return pair, breaks[part, pair], breaks[part + 1, pair]


def _offset_rules(
    low: Array, high: Array, is_same_element: Array, radius: Array, order: int
) -> Iterator[tuple[Array, Array, Array]]:
    """Rules for ranges of u, in groups: the ranges (n,), and their nodes and weights (n, nodes)."""
    is_short = high < _UNSPLIT_RADII * radius
    split = np.where(low > 0, low, np.where(is_short, high, radius))

    # From 0 to the split, u = split·t^power.
    kinds = (is_same_element, _SAME_ELEMENT_RULE), (~is_same_element, _NEIGHBOUR_RULE)
    for is_of_kind, (count, power) in kinds:
        ranges = np.flatnonzero(is_of_kind & (low == 0))
        t, weights = gauss(order * count)
        ends = split[ranges, None]
        yield ranges, ends * t**power, ends * power * weights * t ** (power - 1)

    # From the split on, u = split·exp(span·t).
    spans = np.log(high / split)
    counts = np.ceil(_NODES_PER_E_FOLD * spans + _LEAST_NODES).astype(int)
    counts[spans <= _EMPTY_RANGE] = 0
    for count in np.unique(counts[counts > 0]).tolist():
        ranges = np.flatnonzero(counts == count)
        t, weights = gauss(order * count)
        nodes = split[ranges, None] * np.exp(spans[ranges, None] * t)
        yield ranges, nodes, nodes * spans[ranges, None] * weights


def singular_ring_pairs(mesh: Mesh, element_pairs: Array, order: int) -> RingPairs:
    """Along singular pairs of elements, shape (2, pairs): graded in u, and Gauss's rule in s."""
    edges = mesh.surface_edges
    sizes = np.diff(edges)
    pair, low, high = _offset_ranges(edges, *element_pairs)
    first, second = element_pairs[:, pair]
    radii = mesh.radius / mesh.size * mesh.outer_sizes(edges[second])
    rules = list(_offset_rules(low, high, first == second, radii, order))
    ranges = np.concatenate([numbers.repeat(nodes.shape[1]) for numbers, nodes, _ in rules])
    offsets = np.concatenate([nodes for _, nodes, _ in rules], axis=None)
    offset_weights = np.concatenate([weights for _, _, weights in rules], axis=None)
    first, second = first[ranges], second[ranges]

    # At each offset, s runs over the places for which s + u lies in the second element.
    starts = np.maximum(edges[first], edges[second] - offsets)
    lengths = np.minimum(edges[first + 1], edges[second + 1] - offsets) - starts
    nodes, node_weights = gauss(order * GAUSS_POINTS)
    first_meridians = starts[:, None] + lengths[:, None] * nodes
    meridians = np.reshape([first_meridians, first_meridians + offsets[:, None]], (2, -1))

    elements = np.array([first, second]).repeat(len(nodes), axis=1)
    areas = offset_weights * lengths / (sizes[first] * sizes[second])
    places = (meridians - edges[elements]) / sizes[elements]
    return RingPairs(elements, places, np.outer(areas, node_weights).ravel())


def _outer_angle_count(basis: TransverseBasis) -> int:
    """Enough evenly spaced angles for one charge times the potential of another."""
    if basis.is_ellipse:
        return _SPARE_ANGLES + 2 * basis.degree + 2 * round(basis.degree * basis.flatness)
    # As on a circle, the energy of the harmonic m is taken as its squared charge over m.
    spectra = np.fft.rfft(basis.side_charges, axis=0)
    energies = np.abs(spectra) ** 2 / np.arange(len(spectra)).clip(1)[:, None]
    energies /= energies.sum(axis=0)
    for count in _ANGLE_COUNTS:
        if energies[count // 2 :].sum(axis=0).max() < _ENERGY_ERROR:
            break
    return count


def _turn_table() -> Array:
    """Angles from -π to π, at which the inner points' density is tabulated.

    They are even but for a cluster at 0, which reaches down to 1e-5 to resolve the narrowest peak.
    """
    cluster = np.sinh(np.linspace(-11, 11, 441))
    even = np.linspace(-np.pi, np.pi, 801)[1:-1] + _EMPTY_RANGE
    return np.union1d(np.pi * cluster / cluster[-1], even)


def _missed_charge(points: Array, lengths: Array, weights: Array, moments: Array) -> Array:
    """Weights for what the inner rules miss of each profile's charge and dipole at sharp corners.

    It is spread smoothly, in proportion to the `lengths` (outer, inner) that the points stand for.
    """
    table = monomials(points, 1)
    spread = lengths[..., None] * table
    missing = moments - table.swapaxes(1, 2) @ weights
    return spread @ np.linalg.solve(table.swapaxes(1, 2) @ spread, missing)


def sheet_rule(first: Sheets, second: Sheets, distance: float, order: int) -> RingRule:
    """For the sheets of two rings of one wire, which are at least `distance` apart along it.

    The inner rule is the midpoint rule in a variable whose density is like the kernel itself, 1/r.
    So its points gather near the outer point, and also opposite it on a flat wire.
    """
    basis = first.section
    count = _outer_angle_count(basis)
    outer_angles = even_angles(order * count)
    outer_points, outer_weights = rim_rule(first, order * count)
    even_density = _EVEN_SHARE * min(count, _MOST_EVEN_ANGLES) / (2 * np.pi)

    def density(turns: Array) -> Array:
        """Of inner points, at these angles from each outer one, shape (outer, turns)."""
        angles = outer_angles[:, None] + turns
        gaps = np.abs(basis.in_frame(basis.edge(angles) - outer_points[:, None]))
        speeds = np.abs(basis.in_frame(basis.edge(angles, 1)))
        return speeds / np.hypot(gaps, distance) + even_density

    table = _turn_table()
    steps = density((table[1:] + table[:-1]) / 2) * np.diff(table)
    progress = np.array([running_sum(row) for row in steps])
    totals = progress[:, -1:]

    spacing = _INNER_SPACING / (1 + _FLAT_REFINEMENT * basis.degree * basis.flatness)
    # An even count keeps the middle point off the outer one.
    inner_count = 2 * order * int(np.ceil(totals.max() / (2 * spacing)))
    midpoints = (np.arange(inner_count) + 0.5) / inner_count
    turns = np.array([np.interp(midpoints * row[-1], row, table) for row in progress])
    inner_angles = outer_angles[:, None] + turns

    profiles_at = periodic_spline(second.values)
    inner_points, lengths = basis.edge(inner_angles), totals / inner_count / density(turns)
    inner_weights = lengths[..., None] * profiles_at(inner_angles)
    if not basis.is_ellipse:
        moments = monomials(outer_points, 1).T @ rim_rule(second, order * count)[1]
        inner_weights += _missed_charge(inner_points, lengths, inner_weights, moments)
    outer = Samples(first.factors(outer_points), first.weights(outer_weights))
    inner = second.factors(inner_points), second.weights(inner_weights)
    for_each_sheet = (np.tile(each, (len(first.depths), 1, 1)) for each in inner)
    return RingRule.nested(outer, Samples(*for_each_sheet), _LEAST_DISTANCE)


def solid_rule(basis: TransverseBasis, order: int) -> RingRule:
    """For a solid's current on two close rings: a Duffy rule about each outer point."""
    profiles = current_profiles(basis)
    outer_points, outer_weights = area_rule(basis, order)
    radii = order * _DUFFY_RADII[basis.degree]
    angles = order * (_SPARE_ANGLES + 2 * basis.degree + (0 if basis.is_ellipse else _CORNER_RAYS))
    inner_points, inner_weights = [], []
    for apex in outer_points:
        points, weights = duffy_rule(basis.edge, radii, angles, apex)
        inner_points.append(points)
        # Matching more moments would spoil what the rule does for a singular kernel.
        inner_weights.append(profiles.weights(points, weights, exact_degree=1))
    inner = Samples(ring_factors(np.array(inner_points)), np.array(inner_weights))
    return RingRule.nested(
        Samples(ring_factors(outer_points), outer_weights), inner, _LEAST_DISTANCE
    )
