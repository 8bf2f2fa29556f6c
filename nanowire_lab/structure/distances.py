"""How far points lie from the wires of a cell, and the surface that keeps one distance from them.

All is for a design that is `placed`, in nm.
"""

import itertools

import numpy as np
import shapely
from scipy.spatial import KDTree

from nanowire_lab.arrays import Array, cross, dot, norm, unit
from nanowire_lab.structure.coating import side_slope
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.frames import strand_rotations
from nanowire_lab.structure.mesh import surface_rings
from nanowire_lab.structure.outlines import polygon
from nanowire_lab.structure.surroundings import cell_shifts, into_cell, strand_points

# A wire is looked at in pieces that turn by no more than so many radians, so that a point has only
# one nearest place on each. So many samples and Newton's steps find that.
_PIECE_TURN, _PIECE_SAMPLES, _NEWTON_STEPS = 1.0, 40, 3
_OUTLINE_SAMPLES = 256
# A parallel surface has so many points around a wire, so many rings around each rim or on each
# face, and its other rings so many reaches apart.
_AROUND, _END_RINGS, _RING_SPACING = 24, 6, 0.4
_MOST_RINGS = 1000
# Its points may lie closer to a wire by this share, through the error of their own normals.
_SLACK = 0.03


def _across(solid: Design, offsets: Array, arcs: Array) -> Array:
    """From points (n, b) in the cross-sections at these arcs to their rims; negative within."""
    if solid.cross_section.is_round:
        slope = side_slope(solid)
        return (norm(offsets) - solid.thickness_nm - slope * arcs) / np.hypot(1, slope)
    region = polygon(solid.thickness_nm * solid.cross_section.boundary(_OUTLINE_SAMPLES))
    distances = shapely.distance(region.exterior, shapely.points(offsets))
    return np.where(shapely.contains_xy(region, *offsets.T), -distances, distances)


def _to_piece(solid: Design, points: Array, ends: tuple[float, float]) -> Array:
    """The signed distances to a bare wire between two of its parameter values."""
    wire, samples = solid.wire, np.linspace(*ends, _PIECE_SAMPLES)
    parameter = samples[KDTree(wire.spine(samples)).query(points)[1]]
    for _ in range(_NEWTON_STEPS):
        offsets, velocity = points - wire.spine(parameter), wire.spine(parameter, 1)
        # Near the centre of a bend, all places are about as close, and the step is kept short.
        stiffness = dot(velocity, velocity)
        stiffness = np.maximum(stiffness - dot(offsets, wire.spine(parameter, 2)), stiffness / 4)
        parameter = (parameter + dot(offsets, velocity) / stiffness).clip(*ends)
    if solid.ends == "round":
        return norm(points - solid.tube.cuts(parameter).centres) - solid.reach_nm

    offsets = dot(wire.frames(parameter), (points - wire.spine(parameter))[:, None])
    arcs = wire.arc_at(parameter)
    across = _across(solid, offsets[:, 1:], arcs)
    is_past = np.isin(parameter, ends) & (offsets[:, 0] != 0)
    within = np.maximum(across, -np.minimum(arcs, wire.length_nm - arcs))
    return np.where(is_past, np.hypot(offsets[:, 0], across.clip(0)), within)


def _to_wire(solid: Design, points: Array, within_nm: float) -> Array:
    distances = np.full(len(points), within_nm, float)
    count = int(solid.wire.phase(0) / _PIECE_TURN) + 1
    places = solid.wire.divide(2 * count + 1, wavenumber_per_nm=1 / solid.wire.length_nm / 1e3)
    # The pieces overlap by half, so that each place lies well within one.
    for ends in zip(places[:-2].tolist(), places[2:].tolist(), strict=True):
        spine, margin = (
            solid.wire.spine(np.linspace(*ends, _PIECE_SAMPLES)),
            solid.reach_nm + within_nm,
        )
        is_near = (
            (points > spine.min(axis=0) - margin) & (points < spine.max(axis=0) + margin)
        ).all(axis=1)
        if is_near.any():
            distances[is_near] = np.minimum(
                distances[is_near], _to_piece(solid, points[is_near], ends)
            )
    return distances


def wire_distances_nm(design: Design, points: Array, within_nm: float) -> Array:
    """To the nearest outermost surface, or `within_nm` if that is less. It is negative inside."""
    rotations, solids = strand_rotations(design.strands), [each.outer for each in design.wires]
    spines = strand_points(design)
    points = into_cell(design, points, spines.mean(axis=0))
    shifts = cell_shifts(
        design, np.vstack([spines, points]), 2 * design.widest_reach_nm + within_nm
    )
    distances = np.full(len(points), within_nm, float)
    for solid, rotation, shift in itertools.product(solids, rotations, shifts):
        distances = np.minimum(distances, _to_wire(solid, (points - shift) @ rotation, within_nm))
    return distances


def _rings_beside(solid: Design, depth_nm: float) -> Array:
    """On the surface that far from a bare wire, from one tip to the other, (rings, around, 3)."""
    wire, radius_nm = solid.wire, solid.reach_nm
    cap_nm = min(radius_nm, wire.length_nm / 2) * (solid.ends == "round")
    count = int(min((wire.length_nm - 2 * cap_nm) / (_RING_SPACING * radius_nm), _MOST_RINGS)) + 3
    # The field changes fastest at the ends, so the rings crowd there.
    shares = (1 - np.cos(np.linspace(0, np.pi, count))) / 2
    parameter = wire.parameter_at(cap_nm + (wire.length_nm - 2 * cap_nm) * shares)
    around = _AROUND * (1 if solid.cross_section.is_round else 3)
    rings, centres = surface_rings(solid, parameter, around), wire.spine(parameter)[:, None]
    if cap_nm:
        normals = (rings - centres) / radius_nm
    else:
        across = np.roll(rings, -1, axis=1) - np.roll(rings, 1, axis=1)
        normals = unit(cross(across, np.gradient(rings, axis=0)))

    ends = []
    steps = np.linspace(0, 1, _END_RINGS * (2 if cap_nm else 1) + 1)[1:, None, None]
    for i, outwards in zip((0, -1), wire.tangents(parameter[[0, -1]]) * [[-1], [1]], strict=True):
        turned = unit(np.cos(np.pi / 2 * steps) * normals[i] + np.sin(np.pi / 2 * steps) * outwards)
        if cap_nm:
            ends.append(centres[i] + (radius_nm + depth_nm) * turned)
        else:
            face = rings[i] + steps**2 * (centres[i] - rings[i]) + depth_nm * outwards
            ends.append(np.vstack([rings[i] + depth_nm * turned, face]))
    return np.vstack([ends[0][::-1], rings + depth_nm * normals, ends[1]])


def parallel_surface(design: Design, depth_nm: float) -> tuple[Array, Array]:
    """Points that are this far from the nearest wire, and the areas in nm² that they stand for.

    None lies within the substrate.
    """
    all_points, all_areas = [], []
    for each in design.wires:
        rings = _rings_beside(each.outer, depth_nm)
        beside = np.roll(rings, -1, axis=1)
        quads = norm(cross(beside[1:] - rings[:-1], rings[1:] - beside[:-1])) / 2
        quads = np.pad(quads + np.roll(quads, 1, axis=1), ((1, 1), (0, 0))) / 4
        for rotation in strand_rotations(design.strands):
            all_points.append(rings.reshape(-1, 3) @ rotation.T)
            all_areas.append((quads[1:] + quads[:-1]).ravel())
    points, areas = np.vstack(all_points), np.concatenate(all_areas)
    is_kept = wire_distances_nm(design, points, depth_nm) > (1 - _SLACK) * depth_nm
    if design.has_substrate:
        is_kept &= points[:, 2] >= 0
    return points[is_kept], areas[is_kept]
