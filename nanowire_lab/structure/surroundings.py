"""Where a design's wire lies in its sample: above the substrate, as strands, on a lattice.

The substrate's top is the plane z = 0. Strands are the wire turned about the z axis, and a lattice
has a vector along x. Lengths are in nm.
"""

from dataclasses import replace

import numpy as np

from nanowire_lab.arrays import Array, norm
from nanowire_lab.structure.design import LATTICES, Design
from nanowire_lab.structure.mesh import surface_rings
from nanowire_lab.structure.wire import Wire

# The solid's lowest point is looked for on so many points around it, and radians apart along it.
_AROUND, _ALONG = 256, 0.01
_RING_COUNTS = (400, 20_000)


def strand_rotations(strands: int) -> Array:
    """The matrices that turn the wire into each strand, shape (strands, 3, 3)."""
    angles = 2 * np.pi * np.arange(strands) / strands
    cos, sin, zero = np.cos(angles), np.sin(angles), np.zeros(strands)
    return np.moveaxis(
        np.array([[cos, -sin, zero], [sin, cos, zero], [zero, zero, zero + 1]]), -1, 0
    )


def all_strands(design: Design, vertices: Array, faces: Array) -> tuple[Array, Array]:
    """From the mesh of one wire to that of all its strands."""
    turned = vertices @ strand_rotations(design.strands).swapaxes(1, 2)
    starts = len(vertices) * np.arange(design.strands)[:, None, None]
    return turned.reshape(-1, 3), (faces + starts).reshape(-1, 3)


def without_lattice(design: Design) -> Design:
    """One cell's wires alone, on the same substrate."""
    return replace(design, period_nm=None, lattice=LATTICES[0])


def lattice_vectors(design: Design) -> Array:
    """The two that span an array's lattice, as rows (x, y)."""
    assert design.period_nm is not None
    x, y = design.period_nm
    if design.lattice == "hexagonal":
        return np.array([[x, 0], [y / 2, y * np.sqrt(3) / 2]])
    return np.diag([x, y])


def lattice_points(vectors: Array, radius: float, centre: Array | float = 0.0) -> Array:
    """The whole numbers (m, n) with |centre + (m, n)·vectors| up to a radius, the nearest first."""
    reach = radius + float(np.linalg.norm(centre))
    (a, b), (c, d) = vectors.tolist()
    m, n = (int(reach * np.hypot(*other) / abs(a * d - b * c)) + 1 for other in ((c, d), (a, b)))
    numbers = np.indices((2 * m + 1, 2 * n + 1)).reshape(2, -1).T - (m, n)
    distances = norm(centre + numbers @ vectors)
    by_distance = np.argsort(distances.round(12), kind="stable")
    return numbers[by_distance[distances[by_distance] <= radius]]


def cell_shifts(design: Design, points: Array, within: float) -> Array:
    """The shifts (cells, 3) to all cells that may come this close to some points; first, none."""
    if not design.is_array:
        return np.zeros((1, 3))
    vectors, flat = lattice_vectors(design), points[:, :2]
    width = 2 * norm(flat - (flat.min(axis=0) + flat.max(axis=0)) / 2).max()
    return np.pad(lattice_points(vectors, width + within) @ vectors, ((0, 0), (0, 1)))


def copies_near(design: Design, points: Array, within: float) -> list[tuple[Array, Array]]:
    """The rotation and the shift of each other wire whose box comes this close to these points'."""
    rotations = strand_rotations(design.strands)
    strands = points @ rotations.swapaxes(1, 2)
    shifts = cell_shifts(design, strands.reshape(-1, 3), within)
    low, high = strands.min(axis=1), strands.max(axis=1)
    copies = []
    for strand, rotation in enumerate(rotations):
        gaps = np.maximum(low[strand] + shifts - high[0], low[0] - shifts - high[strand])
        is_near = norm(gaps.clip(0)) <= within
        is_near[0] &= strand > 0
        copies += [(rotation, shift) for shift in shifts[is_near]]
    return copies


def other_points(design: Design, points: Array, within: float) -> Array:
    """The same points on all those other wires, shape (copies·points, 3)."""
    copies = copies_near(design, points, within)
    return np.reshape([points @ rotation.T + shift for rotation, shift in copies], (-1, 3))


def height_range_nm(design: Design) -> tuple[float, float]:
    """The z of the solid's lowest and highest point, as the wire is saved."""
    wire = design.wire
    count = int(np.clip(wire.phase(0) / _ALONG, *_RING_COUNTS))
    near_ends = np.linspace(0, min(design.reach_nm, wire.length_nm / 2), 60)
    arcs = np.concatenate(
        [np.linspace(0, wire.length_nm, count), near_ends, wire.length_nm - near_ends]
    )
    batches = np.array_split(wire.parameter_at(arcs), len(arcs) // 1000 + 1)
    heights = [surface_rings(design, each, _AROUND)[..., 2] for each in batches]
    return float(min(each.min() for each in heights)), float(max(each.max() for each in heights))


def placed(design: Design) -> Design:
    """With its wire moved along z to its lift above the substrate, if there is one."""
    if not design.has_substrate:
        return design
    wire, rise = design.wire, design.lift_nm - height_range_nm(design)[0]
    moved = Wire(wire.points_nm + np.array([0, 0, rise]), wire.normals, wire.parameter)
    return replace(design, wire=moved)
