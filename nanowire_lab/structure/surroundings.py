"""Where a design's wire lies in its sample: above the substrate, as strands, on a lattice.

The substrate's top is the plane z = 0. Strands are the wire turned about the z axis, and a lattice
has a vector along x. Lengths are in nm.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from nanowire_lab.arrays import Array, norm
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.frames import strand_rotations
from nanowire_lab.structure.mesh import surface_rings
from nanowire_lab.structure.parts import LATTICES
from nanowire_lab.structure.wire import Wire

# The solid's lowest point is looked for on so many points around it, and radians apart along it.
_AROUND, _ALONG = 256, 0.01
_RING_COUNTS = (400, 20_000)


def cell_mesh(
    design: Design, mesh_of: Callable[[Design], tuple[Array, Array]]
) -> tuple[Array, Array]:
    """The vertices and faces of all outermost surfaces in a cell, from those of one bare wire."""
    all_vertices, all_faces, count = [], [], 0
    for each in design.wires:
        vertices, faces = mesh_of(each.outer)
        for rotation in strand_rotations(design.strands):
            all_vertices.append(vertices @ rotation.T)
            all_faces.append(faces + count)
            count += len(vertices)
    return np.vstack(all_vertices), np.vstack(all_faces)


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


def into_cell(design: Design, points: Array, centre: Array) -> Array:
    """Each point less the lattice vector that takes it into the cell around a centre."""
    if not design.is_array:
        return points
    vectors = lattice_vectors(design)
    shifts = np.round((points - centre)[:, :2] @ np.linalg.inv(vectors)) @ vectors
    return points - np.pad(shifts, ((0, 0), (0, 1)))


def strand_points(design: Design) -> Array:
    """Some points along all spines of a cell, shape (points, 3)."""
    spines = np.vstack(
        [each.wire.spine(each.wire.divide(_RING_COUNTS[0])) for each in design.wires]
    )
    return (spines @ strand_rotations(design.strands).swapaxes(1, 2)).reshape(-1, 3)


def copies_near(
    design: Design, points: Array, within: float, others: Array | None = None
) -> list[tuple[Array, Array]]:
    """The rotation and the shift of each copy of a wire whose box comes this close to some points'.

    That wire is the one through the `others`. Without them, it is the one through the points
    themselves, which is then no copy.
    """
    rotations = strand_rotations(design.strands)
    strands = (points if others is None else others) @ rotations.swapaxes(1, 2)
    shifts = cell_shifts(design, np.vstack([points, *strands]), within)
    low, high = points.min(axis=0), points.max(axis=0)
    copies = []
    for number, (strand, rotation) in enumerate(zip(strands, rotations, strict=True)):
        gaps = np.maximum(strand.min(axis=0) + shifts - high, low - shifts - strand.max(axis=0))
        is_near = norm(gaps.clip(0)) <= within
        is_near[0] &= number > 0 or others is not None
        copies += [(rotation, shift) for shift in shifts[is_near]]
    return copies


def other_points(
    design: Design, points: Array, within: float, others: Array | None = None
) -> Array:
    """That wire's points on all those copies, shape (copies·points, 3)."""
    copies, copied = (
        copies_near(design, points, within, others),
        points if others is None else others,
    )
    return np.reshape([copied @ rotation.T + shift for rotation, shift in copies], (-1, 3))


def _lowest_nm(design: Design) -> float:
    """The z of a bare wire's lowest point."""
    wire = design.wire
    count = int(np.clip(wire.phase(0) / _ALONG, *_RING_COUNTS))
    near_ends = np.linspace(0, min(design.reach_nm, wire.length_nm / 2), 60)
    arcs = np.concatenate(
        [np.linspace(0, wire.length_nm, count), near_ends, wire.length_nm - near_ends]
    )
    batches = np.array_split(wire.parameter_at(arcs), len(arcs) // 1000 + 1)
    return min(float(surface_rings(design, each, _AROUND)[..., 2].min()) for each in batches)


def moved(design: Design, shift_nm: Array) -> Design:
    """With all its wires moved together."""
    others = [
        each.moved(shift_nm) if isinstance(each, Wire) else moved(each, shift_nm)
        for each in design.others
    ]
    return replace(design, wire=design.wire.moved(shift_nm), others=tuple(others))


def standing(design: Design) -> Design:
    """With its wires moved along z until their lowest point is at the lift."""
    lowest_nm = min(_lowest_nm(each.outer) for each in design.wires)
    return moved(design, np.array([0, 0, design.lift_nm - lowest_nm]))


def placed(design: Design) -> Design:
    """`standing`, if there is a substrate."""
    return standing(design) if design.has_substrate else design
