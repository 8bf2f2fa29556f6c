"""The surface of a wire as triangles."""

from functools import lru_cache

import numpy as np
import shapely

from nanowire_lab.arrays import Array
from nanowire_lab.structure.cross_sections import CrossSection
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.outlines import polygon


def surface_rings(design: Design, parameter: Array, around: int) -> Array:
    """The cross-section in place at each parameter value, in nm, shape (rings, around, 3)."""
    boundary = design.thickness_nm * design.cross_section.boundary(around)
    offsets = np.column_stack([boundary.real, boundary.imag]) @ design.wire.frames(parameter)[:, 1:]
    return design.wire.spine(parameter)[:, None] + offsets


def side_faces(rings: int, around: int) -> Array:
    """Outward triangles between rings of vertices, shape (faces, 3)."""
    here = np.arange((rings - 1) * around).reshape(-1, around)
    beside = np.roll(here, -1, axis=1)
    quads = np.stack([here, beside, beside + around, here + around], axis=-1)
    # With every diagonal the same way, twist would swell or pinch a flat wire.
    quads[1::2] = np.roll(quads[1::2], 1, axis=-1)
    return quads[..., [0, 1, 2, 0, 2, 3]].reshape(-1, 3)


@lru_cache(maxsize=8)
def cap_faces(section: CrossSection, around: int) -> Array:
    """Triangles that fill one ring and face along t, also for a shape that is not convex."""
    boundary = section.boundary(around)
    pieces = shapely.constrained_delaunay_triangles(shapely.make_valid(polygon(boundary)))
    corners = shapely.get_coordinates(pieces).reshape(-1, 4, 2)[:, :3] @ np.array([1, 1j])
    faces = np.abs(corners[..., None] - boundary).argmin(axis=-1)
    sides = corners[:, 1:] - corners[:, :1]
    clockwise = (sides[:, 0].conj() * sides[:, 1]).imag < 0
    return np.where(clockwise[:, None], faces[:, ::-1], faces)


def solid(design: Design) -> tuple[Array, Array]:
    """Vertices in nm and outward faces of the closed surface, fine enough for its volume."""
    k, section = design.wavenumber_per_nm, design.cross_section
    around = 160 if section.shape == "outline" else 64
    count = int(np.clip(design.wire.phase(k) / 0.06, 100, 10_000))
    rings = surface_rings(design, design.wire.divide(count, k), around)
    cap = cap_faces(section, around)
    faces = [side_faces(count, around), cap[:, ::-1], cap + (count - 1) * around]
    return rings.reshape(-1, 3), np.vstack(faces)
