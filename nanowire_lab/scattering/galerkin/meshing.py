"""How long the elements must be. At each place s the size is the least that anything asks for,

    h(s) = min(by the shape, by a neighbouring turn, by the waves, by the nearest end),

and the edges lie at equal steps of ∫ ds/h. The figures below are for refinement level 1, and were
tuned together against the finite elements of docs/results.md. Lengths are in nm here.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.spatial import KDTree
from scipy.special import i0e, k0e

from nanowire_lab.arrays import Array, norm, running_sum
from nanowire_lab.scattering.galerkin.basis.shell import Basis, shell_basis
from nanowire_lab.scattering.galerkin.basis.transverse import TransverseBasis, transverse_basis
from nanowire_lab.scattering.galerkin.discretisation import Discretisation
from nanowire_lab.scattering.galerkin.layering import Layering, layering
from nanowire_lab.scattering.galerkin.levels import BLUNT_TIP, WEAK_METAL, Level, is_thin
from nanowire_lab.scattering.galerkin.mesh import FACE_EDGES, Mesh
from nanowire_lab.scattering.galerkin.quadrature.regular import near_limits
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.frames import twist_steps
from nanowire_lab.structure.proximity import close_pairs
from nanowire_lab.structure.surroundings import other_points
from nanowire_lab.structure.wire import Nodes

# The radians that the frame may turn through in one element, by bend and twist together.
_TURN_PER_ELEMENT = 0.75
# A bend shortens the current's path by about (κb)²/4. This is how much (κb)² may change in one.
_BEND_CHANGE_PER_ELEMENT = 0.14
# For those two reasons no element is shorter than so many reaches: the wire's own width smooths
# out finer detail.
_SHORTEST_FOR_TURN = 0.8
_SHORTEST_FOR_BEND_CHANGE = 0.5
# A taper may widen by this share in one element.
_WIDENING_PER_ELEMENT = 0.5
# Even a short rod needs this many, to carry a standing wave.
_LEAST_ELEMENTS = 4

# Charge gathers where two turns come close, over a length of a few gaps. An element may be so
# many gaps long. Turns further apart than so many reaches ask for nothing.
_GAPS_PER_ELEMENT = 2.5
_NEIGHBOUR_REACHES = 4.5
# The patch of charge is never narrower than about the wire, so neither is the element: this many
# reaches, less so many short semi-axes.
_SHORTEST_FOR_NEIGHBOUR = (1.3, 0.5)
_MOST_NEIGHBOUR_SAMPLES = 20_000

# The radians of the guided plasmon in one element, and those of the light outside, whose error
# goes straight into the far field.
_PLASMON_PHASE = 1.4
_LIGHT_PHASE = 0.7
# The plasmon is taken to die over so many times its estimated decay length, for safety, and at the
# latest after so many radians, since bends make even a lossless one radiate.
_DECAY_MARGIN = 1.5
_LONGEST_PLASMON_PHASE = 150

# An element's size changes by at most this share of the distance.
_MAX_GRADING = 0.4
# At an end, h = h0 + distance. The first element is then e - 1 times h0, so h0 is about this share
# of the size that a level asks for.
_END_SHARE = 0.6
# Rim functions serve the lowest harmonics around the wire. Any shape but a circle, and a substrate
# beside it, mix those with higher ones. The end elements are then longer by this factor, up to the
# longest.
_UNROUND_END_FACTOR = 2
_LONGEST_END_SIZE = 0.5
_ROUND_FLATNESS, _UPRIGHT = 0.01, 0.999
# The field is wanted from 2 nm off a surface, however thick the wire. So on the finer levels, by
# their degree, the elements at a shell's rim have at most these sizes, down to a share of the
# radius.
_RIM_ELEMENTS_NM = {1: np.inf, 2: np.inf, 3: 7.0, 4: 4.0, 5: 2.0}
_LEAST_RIM_SHARE = 0.002
# Towards the rim, a face's elements shrink by at most this factor.
_FACE_GRADING = 3.5
# The radians of a round end in one element, and the radii in the first element beside it.
_CAP_ANGLE, _BESIDE_CAP = 0.6, 0.8
# On a thick wire, a fine tip's face has no larger radius than this, down to that angle.
_FINE_TIP_NM, _FINEST_TIP = 2.0, 0.012
# The element beside a fine tip is cut at this share, since the rings there are so small.
_BESIDE_FINE_TIP = 0.3
# Two caps with less than so many radii between them are a sphere.
_SHORTEST_SIDE = 0.002
# h is tabulated on so many more places, from this many short semi-axes off each end to the middle.
_END_SAMPLES = 80
_NEAREST_END_SAMPLE = 0.02

# Close elements lie on two turns if the path between them is longer than so many times their
# distance, plus so many reaches. Otherwise the singular rules see to them.
_DETOUR = (1.3, 0.5)
_SAMPLES_PER_ELEMENT = 4

_TINY = 1e-9


def _guided_wave(
    permittivity: complex, k: float, thickness_nm: float, radius_nm: float
) -> tuple[float, float]:
    """On a thin wire, 1 = (1 - eps_r)(q² - k²)·area/(2π)·I0(x)·K0(x), where x is the mean radius
    times sqrt(q² - k²)."""
    if permittivity.real > -1:
        # A thin dielectric guides a wave with at most about half its own index.
        return k * max(1.0, np.sqrt(permittivity + 0j).real / 2), np.inf
    # Past x = 2 the wire is not thin, and the elements are already shorter than its radius.
    x = np.geomspace(1e-4, 2, 60)
    inverse_contrast = (thickness_nm / radius_nm * x) ** 2 * i0e(x) * k0e(x) / 2
    contrast = abs(1 - permittivity)
    q = float(np.hypot(k, np.interp(1 / contrast, inverse_contrast, x) / radius_nm))
    decay_phase = _DECAY_MARGIN * contrast / max(permittivity.imag, _TINY)
    return q, min(decay_phase, _LONGEST_PLASMON_PHASE) / q


def plasmon(design: Design, frequency_thz: float) -> tuple[float, float]:
    """Roughly, the shortest guided wave's wavenumber q and the length over which it dies, in nm.

    Each surface that no metal covers may guide one. What lies within it counts with its mean
    permittivity, and the next coat as its host. A taper counts as its thin end.
    """
    k = design.wavenumber_per_nm * frequency_thz / design.frequency_thz
    section, permittivities = design.cross_section, design.relative_permittivities(frequency_thz)
    coats_nm = running_sum(np.array([each.thickness_nm for each in design.coats]))
    radii_nm = min(1, design.taper) * design.thickness_nm + coats_nm
    means = np.cumsum(np.diff(radii_nm**2, prepend=0) * permittivities) / radii_nm**2
    waves = []
    for radius_nm, mean, outside in zip(radii_nm, means, [*permittivities[1:], 1], strict=True):
        if outside.real > 0:
            host = max(outside.real, 1)
            mean_nm = radius_nm * (section.reach + section.diameter / 2) / 2
            waves.append(_guided_wave(complex(mean / host), k * np.sqrt(host), radius_nm, mean_nm))
    return max(waves)


def _sizes_for_shape(frames: Array, steps: Array, reach: Array) -> Array:
    """Between neighbouring frames, which are `steps` apart."""
    bends = norm(np.diff(frames[:, 0], axis=0))
    turn_rates = np.hypot(bends, twist_steps(frames)).clip(_TINY) / steps
    for_turn = np.maximum(_TURN_PER_ELEMENT / turn_rates, _SHORTEST_FOR_TURN * reach)
    bend_changes = np.abs(np.gradient((bends / steps * reach) ** 2) / steps).clip(_TINY)
    for_bend_change = np.maximum(
        _BEND_CHANGE_PER_ELEMENT / bend_changes, _SHORTEST_FOR_BEND_CHANGE * reach
    )
    return np.minimum(for_turn, for_bend_change)


def _sizes_for_neighbours(
    design: Design, others: Sequence[Design], spine: CubicSpline, places: Array, reaches: Array
) -> Array:
    """At these places, from the gap to the nearest other turn or other wire."""
    length, reach = spine.x[-1], design.reach_nm
    arc = np.linspace(0, length, int(np.clip(length / reach, 10, _MOST_NEIGHBOUR_SAMPLES)))
    points, within = spine(arc), _NEIGHBOUR_REACHES * reach
    copies = other_points(design, points, within)
    pairs = close_pairs(points, arc, within, others=copies if len(copies) else None).turned_back()
    # The inverse distance is 0 where there is no neighbour, so it can be interpolated.
    nearness = np.full(len(arc), _TINY)
    for samples in (pairs.first, pairs.second):
        np.maximum.at(nearness, samples % len(arc), 1 / pairs.distances.clip(_TINY))
    for other in others:
        count = int(np.clip(other.wire.length_nm / reach, 10, _MOST_NEIGHBOUR_SAMPLES))
        wider = other.reach_nm - reach
        copies = other_points(
            design, points, within + wider, other.wire.spine(other.wire.divide(count))
        )
        if len(copies):
            distances, _ = KDTree(copies).query(points, distance_upper_bound=within + wider)
            nearness = np.maximum(nearness, 1 / (distances - wider).clip(reach))
    gaps = 1 / np.interp(places, arc, nearness) - 2 * reach
    of_reach, of_short_axis = _SHORTEST_FOR_NEIGHBOUR
    roundness = design.cross_section.diameter / 2 / design.cross_section.reach
    return np.maximum(_GAPS_PER_ELEMENT * gaps, (of_reach - of_short_axis * roundness) * reaches)


def _sizes_for_waves(design: Design, frequency_thz: float, from_end: Array) -> Array:
    """The ends launch the plasmon, and it need not be resolved where it has died."""
    q, decay_length = plasmon(design, frequency_thz)
    amplitudes = np.exp(-from_end / decay_length).clip(_TINY)
    for_plasmon = _PLASMON_PHASE / q / np.sqrt(amplitudes)
    k = design.wavenumber_per_nm * frequency_thz / design.frequency_thz
    return np.minimum(for_plasmon, _LIGHT_PHASE / k)


def _leans_on_substrate(design: Design) -> bool:
    """Whether a substrate is near, and the wire does not stand upright on it."""
    is_upright = np.abs(design.wire.tangents(np.array([0.0, 1.0]))[:, 2]).min() > _UPRIGHT
    return design.has_substrate and design.lift_nm < design.diameter_nm / 2 and not is_upright


def _end_size(design: Design, level: Level, basis: TransverseBasis) -> float:
    """In short semi-axes: no shorter than the transverse functions can follow (levels.py)."""
    if basis.terms.rim_powers != level.rim_powers:
        return _LONGEST_END_SIZE * level.size_factor
    is_round = basis.is_ellipse and basis.flatness < _ROUND_FLATNESS
    if is_round and not (level.rim_powers and _leans_on_substrate(design)):
        return level.end_size
    return min(_UNROUND_END_FACTOR * level.end_size, _LONGEST_END_SIZE)


def _rim_share(design: Design, level: Level, layers: Layering) -> float:
    """The most that the elements at a shell's sharp rim may take of the radius."""
    if design.ends == "round" or not layers.shells:
        return np.inf
    return max(_RIM_ELEMENTS_NM[level.degree] / design.reach_nm, _LEAST_RIM_SHARE)


def _face_edges(rim_share: float, has_solid: bool) -> tuple[float, ...]:
    """With an element of about that share at the rim. A solid cannot have more than the usual."""
    usual = 1 - FACE_EDGES[-2]
    if rim_share >= usual:
        return FACE_EDGES
    if has_solid:
        return *FACE_EDGES[:-2], 1 - max(rim_share, usual / _FACE_GRADING), 1.0
    count = int(np.ceil(np.log(usual / rim_share) / np.log(_FACE_GRADING)))
    at_rim = (1 - np.geomspace(usual, rim_share, count + 1)).tolist()
    return 0.0, FACE_EDGES[1] / 2, FACE_EDGES[1], *at_rim, 1.0


def limit_growth(sizes: Array, places: Array, slope: float) -> Array:
    """The largest sizes up to the given ones that change by at most `slope` times the distance."""
    ramp = slope * places
    from_left = np.minimum.accumulate(sizes - ramp) + ramp
    from_right = np.minimum.accumulate((sizes + ramp)[::-1])[::-1] - ramp
    return np.minimum(from_left, from_right)


def _edges_for(sizes: Array, places: Array, count: int = 0) -> Array:
    """Of so many elements, or else the fewest that are nowhere longer than the sizes there."""
    elements_so_far = running_sum(np.diff(places) / ((sizes[1:] + sizes[:-1]) / 2))
    count = count if count > 0 else int(np.ceil(elements_so_far[-1]))
    return np.interp(np.linspace(0, elements_so_far[-1], count + 1), elements_so_far, places)


def _edges_with_caps(sizes: Array, places: Array, radius: float, level: Level, count: int) -> Array:
    """Like `_edges_for`, for a wire with round ends. An edge lies where each cap meets the side."""
    size_factor, angle = level.size_factor, np.pi / 2 - level.tip_angle
    cap = np.linspace(0, angle * radius, int(np.ceil(angle / _CAP_ANGLE / size_factor)) + 1)
    if level.tip_angle < BLUNT_TIP:
        cap = np.insert(cap, 1, _BESIDE_FINE_TIP * cap[1])
    side_length = places[-1] - 2 * radius
    side = np.zeros(1)
    if side_length > _SHORTEST_SIDE * radius:
        inside = np.unique(places.clip(radius, radius + side_length)) - radius
        from_cap = np.minimum(inside, side_length - inside)
        beside_cap = _END_SHARE * _BESIDE_CAP * size_factor * radius + from_cap
        on_side = np.minimum(np.interp(inside + radius, places, sizes), beside_cap)
        side = _edges_for(on_side, inside, count - 2 * (len(cap) - 1))
    return np.concatenate([cap[:-1], cap[-1] + side, 2 * cap[-1] + side[-1] - cap[-2::-1]])


def _near_pairs(spine: CubicSpline, edges: Array, face_count: int, reach: float) -> Array:
    """`Mesh.near_pairs`. The elements of an end face count as the spine's end point."""
    edges = np.pad(edges, face_count, "edge")
    sizes = np.diff(edges)
    arc = (edges[:-1, None] + np.outer(sizes, np.linspace(0, 1, _SAMPLES_PER_ELEMENT))).ravel()
    limits = near_limits(sizes, reach)
    pairs = close_pairs(spine(arc), arc, limits.max())
    elements = np.array([pairs.first, pairs.second]) // _SAMPLES_PER_ELEMENT
    is_near = pairs.distances < limits[elements].max(axis=0)
    factor, reaches = _DETOUR
    is_other_turn = pairs.along > factor * pairs.distances + reaches * reach
    return np.unique(elements[:, is_near & is_other_turn], axis=1)


def _has_bare_rims(design: Design, layers: Layering) -> bool:
    """Whether the solid has sharp rims, with their singular field, under no strong metal."""
    is_covered = bool(design.coats) and design.relative_permittivities()[1].real < WEAK_METAL[0]
    return design.ends == "flat" and layers.inset == 0 and not is_covered


def has_thin_basis(design: Design, frequencies_thz: Sequence[float], level: Level) -> bool:
    """Whether a wire does with fewer transverse functions."""
    return level.degree > 1 and all(is_thin(design, each) for each in frequencies_thz)


def _bases(
    design: Design, thin: bool, level: Level, layers: Layering
) -> tuple[TransverseBasis, tuple[tuple[int, Basis], ...]]:
    """`Discretisation.section` and `bases`. A solid with `_has_bare_rims` has rim functions."""
    rim_powers = level.rim_powers if _has_bare_rims(design, layers) else ()
    section = transverse_basis(design.cross_section, level.degree, rim_powers, thin)
    solid = [] if layers.inset is None else [(0, section)]
    return section, (
        *solid,
        *((layer, shell_basis(section, shell)) for layer, shell in layers.shells),
    )


def _sizes(
    cell: Design, number: int, nodes: Nodes, spine: CubicSpline, frequencies_thz: Sequence[float]
) -> tuple[Array, Array]:
    """Some places along a wire, and h there for level 1, without what its ends ask for."""
    design, others = cell.wires[number], [*cell.wires[:number], *cell.wires[number + 1 :]]
    arc, length, short = spine.x, spine.x[-1], design.diameter_nm / 2
    middles = (arc[1:] + arc[:-1]) / 2
    widths = 1 + (design.taper - 1) * middles / length
    reaches = widths * design.thickness_nm * design.cross_section.reach + design.coats_nm
    between_nodes = np.minimum(
        _sizes_for_shape(nodes.frames, np.diff(arc), reaches),
        _sizes_for_neighbours(design, others, spine, middles, reaches),
    )
    places = arc
    if length > short:
        near_end = np.geomspace(_NEAREST_END_SAMPLE * short, length / 2, _END_SAMPLES)
        places = np.unique(np.concatenate([arc, near_end, length - near_end]))
    from_end = np.minimum(places, length - places)

    sizes = np.interp(places, middles, between_nodes).clip(max=length / _LEAST_ELEMENTS)
    if design.taper != 1:
        # The width changes by its own size over this length.
        doubling = np.interp(places, middles, widths) * length / abs(design.taper - 1)
        sizes = np.minimum(sizes, _WIDENING_PER_ELEMENT * doubling)
    for frequency_thz in frequencies_thz:
        sizes = np.minimum(sizes, _sizes_for_waves(design, frequency_thz, from_end))
    return places, sizes


def discretise(
    cell: Design, nodes: Nodes, frequencies_thz: Sequence[float], level: Level, number: int = 0
) -> Discretisation:
    """For a design's wire of that number. Its nodes are in nm, about evenly spaced end to end."""
    design, unit_nm = cell.wires[number], cell.thickness_nm
    arc = running_sum(norm(np.diff(nodes.points, axis=0)))
    spine = CubicSpline(arc * nodes.weights.sum() / arc[-1], nodes.points)
    places, sizes = _sizes(cell, number, nodes, spine, frequencies_thz)
    sizes = limit_growth(level.size_factor * sizes, places, _MAX_GRADING)

    layers = layering(design, frequencies_thz, level.degree, level.opaque_layers[number])
    count, thin = (
        level.held[number] if level.held else (0, has_thin_basis(design, frequencies_thz, level))
    )
    section, bases = _bases(design, thin, level, layers)
    short, is_round = design.diameter_nm / 2, design.ends == "round"
    rim_share = _rim_share(design, level, layers)
    if level.tip_angle < BLUNT_TIP:
        for_width = max(_FINE_TIP_NM / design.reach_nm, _FINEST_TIP)
        level = level._replace(tip_angle=min(level.tip_angle, for_width))
    if is_round:
        edges = _edges_with_caps(sizes, places, short, level, count)
    else:
        end_size = (
            _end_size(design, level, section) if _has_bare_rims(design, layers) else level.end_size
        )
        at_ends = _END_SHARE * min(end_size, rim_share) * short * np.array([[1], [design.taper]])
        for_ends = (at_ends + np.array([places, places[-1] - places])).min(axis=0)
        edges = _edges_for(np.minimum(sizes, for_ends), places, count)

    size = design.thickness_nm / unit_nm
    mesh = Mesh(
        edges / unit_nm,
        size * section.semi_axes[0],
        np.empty((2, 0), int),
        level.tip_angle if is_round else None,
        size,
        design.taper,
        design.coats_nm / design.thickness_nm,
        layers.skin_depth,
        _face_edges(rim_share, layers.inset is not None),
    )
    near_pairs = _near_pairs(
        spine, unit_nm * mesh.arcs(mesh.edges), mesh.face_count, design.reach_nm
    )
    return Discretisation(replace(mesh, near_pairs=near_pairs), section, bases, layers.inset or 0.0)
