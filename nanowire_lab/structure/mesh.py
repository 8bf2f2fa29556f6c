"""The surface of one bare wire as triangles. `Design.outer` is that of a coated one."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
import shapely
from scipy.ndimage import maximum_filter1d

from nanowire_lab.arrays import Array, running_sum
from nanowire_lab.errors import check_number
from nanowire_lab.structure.cross_sections import CrossSection
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.outlines import polygon
from nanowire_lab.structure.sizing import thickened

# A round end closes with a face of this share of the radius, so that its rings never vanish.
_TIP_SCALE = 0.02
_CAP_RINGS = 16


def surface_rings(design: Design, parameter: Array, around: int) -> Array:
    """The cross-section in place at each parameter value, in nm, shape (rings, around, 3)."""
    boundary = design.thickness_nm * design.cross_section.boundary(around)
    offsets = np.column_stack([boundary.real, boundary.imag]) @ design.wire.frames(parameter)[:, 1:]
    if design.end_diameter_nm is not None:
        offsets *= (design.tube.radii_nm(parameter) / design.thickness_nm)[:, None, None]
    if design.ends == "round":
        from_middle = np.abs(design.wire.arc_at(parameter) - design.wire.length_nm / 2)
        into_cap = (from_middle - design.wire.length_nm / 2) / design.reach_nm + 1
        scales = np.sqrt((1 - into_cap.clip(0) ** 2).clip(_TIP_SCALE**2))
        offsets *= scales[:, None, None]
    return design.wire.spine(parameter)[:, None] + offsets


def with_caps(design: Design, parameter: Array) -> Array:
    """Rising parameter values, with those on round ends replaced by some that suit a hemisphere."""
    if design.ends == "flat":
        return parameter
    wire, radius_nm = design.wire, design.reach_nm
    angles = np.linspace(0, np.pi / 2, _CAP_RINGS + 1)
    cap = radius_nm * (1 - np.cos(angles))
    arcs = wire.arc_at(parameter)
    side = arcs[np.abs(arcs - wire.length_nm / 2) < wire.length_nm / 2 - 1.05 * radius_nm]
    return wire.parameter_at(np.unique(np.concatenate([cap, side, wire.length_nm - cap]).round(9)))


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


def _ring_within(design: Design, error_nm: float) -> int:
    """The fewest points around whose polygon stays this close to the outline."""
    widest_nm = max(1, design.taper) * design.thickness_nm
    dense = widest_nm * design.cross_section.boundary(1024)
    samples = shapely.points(dense.real, dense.imag)
    for around in (8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384):
        ring = polygon(widest_nm * design.cross_section.boundary(around)).exterior
        if shapely.distance(ring, samples).max() <= error_nm:
            break
    return around


def _rings_within(design: Design, error_nm: float, side_nm: float) -> Array:
    """Parameter values between which flat triangles stay this close to the bent, twisted side."""
    wire, reach = design.wire, design.reach_nm
    parameter = wire.divide(int(np.clip(wire.phase(0) / 0.05, 400, 40_000)))
    arc, bend, twist = wire.arc_at(parameter), wire.curvature(parameter), wire.twist_rate(parameter)
    changes = np.abs(np.gradient(twist, arc)) + np.abs(np.gradient(bend, arc))
    bowing = bend + reach * (bend**2 + twist**2 + changes)
    # A chord of length h sags by bowing·h²/8, and a twisted quad of width w by twist·w·h/4.
    warping = np.abs(twist) * side_nm / 4
    density = (warping + np.sqrt(warping**2 + bowing * error_nm / 2)) / (2 * error_nm)
    # Slivers make poor tetrahedra, however well they fit.
    density = np.maximum(maximum_filter1d(density, 5), 1 / (3 * side_nm))
    progress = running_sum(np.diff(arc) * (density[1:] + density[:-1]) / 2)
    return np.interp(np.linspace(0, progress[-1], int(progress[-1]) + 3), progress, parameter)


def solid(design: Design, tolerance_nm: float | None = None) -> tuple[Array, Array]:
    """Vertices in nm and outward faces of the closed surface.

    It is fine enough for its volume, or else as coarse as a distance from the true surface allows.
    """
    k, section = design.wavenumber_per_nm, design.cross_section
    if tolerance_nm is None:
        around = 160 if section.shape == "outline" else 64
        parameter = design.wire.divide(int(np.clip(design.wire.phase(k) / 0.06, 100, 10_000)), k)
    else:
        if section.is_round:
            design = replace(design, wire=design.wire.untwisted())
        error_nm = min(tolerance_nm, design.diameter_nm / 4) / 2
        around = _ring_within(design, error_nm)
        boundary = section.boundary(around)
        side_nm = design.thickness_nm * np.abs(boundary - np.roll(boundary, 1)).max()
        parameter = _rings_within(design, error_nm, side_nm)
        check_number("the mesh's number of triangles", 2 * around * len(parameter), 0, 1e7)
        # Flat faces cut a little off the solid, which a resonance would feel.
        corners = np.take(*_closed(design, parameter, around), axis=0) - design.wire.points_nm[0]
        # Two hemispheres lack a third of the cylinders that they replace.
        lacking_nm = design.diameter_nm / 3 if design.ends == "round" else 0
        mean_area = np.pi * design.thickness_nm**2 * (1 + design.taper + design.taper**2) / 3
        volume = mean_area * (design.wire.length_nm - lacking_nm)
        growth = np.sqrt(6 * volume / np.linalg.det(corners).sum())
        design = thickened(design, growth)
    return _closed(design, parameter, around)


def _closed(design: Design, parameter: Array, around: int) -> tuple[Array, Array]:
    rings = surface_rings(design, with_caps(design, parameter), around)
    cap = cap_faces(design.cross_section, around)
    faces = [side_faces(len(rings), around), cap[:, ::-1], cap + (len(rings) - 1) * around]
    return rings.reshape(-1, 3), np.vstack(faces)
