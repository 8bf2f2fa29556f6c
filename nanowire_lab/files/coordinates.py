"""Wires and cross-section outlines from tables of coordinates, and wires to them."""

import itertools
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nanowire_lab.arrays import Array, cross, dot, norm
from nanowire_lab.arrays import unit as unit_vectors
from nanowire_lab.errors import InputError, option
from nanowire_lab.files.coordinate_tables import NORMAL, POINT, Coordinates, read_coordinates
from nanowire_lab.files.curve_formats import ONE_CURVE
from nanowire_lab.files.layout import Layout
from nanowire_lab.files.rounding import rounding_steps, smoothed_along, smoothed_points
from nanowire_lab.files.storage import PathLike, naming, read_text
from nanowire_lab.files.tables import csv_bytes
from nanowire_lab.files.units import NM_PER_UNIT
from nanowire_lab.scattering.measures import signed_jhs
from nanowire_lab.scattering.models import refine
from nanowire_lab.structure.cross_sections import CrossSection
from nanowire_lab.structure.design import LEADING_ORDER, Design
from nanowire_lab.structure.frames import make_frames, strand_rotations, twist_steps
from nanowire_lab.structure.outlines import checked_outline, polygon, rounded
from nanowire_lab.structure.wire import MAX_SAMPLES, Wire

# A row of text, and its copies on the way to the file.
_BYTES_PER_ROW = 800
WIRE_COLUMNS = ("x_nm", "y_nm", "z_nm", "nx", "ny", "nz")
_USUAL_LENGTHS_NM = (10, 100_000)


def _check_one_curve(table: Coordinates, points: Array) -> None:
    """A jump after a break in the rows begins another curve; one without a break may."""
    steps = np.pad(norm(np.diff(points, axis=0)), 2)
    usual = np.max([steps[:-4], steps[1:-3], steps[3:-1], steps[4:]], axis=0)
    jumps = np.append(0, steps[2:-2] / np.where(usual > 0, usual, np.inf))
    # Blank lines all over a file part nothing.
    breaks = table.breaks if len(table.breaks) < len(points) / 2 else table.breaks[:0]
    if len(second := breaks[jumps[breaks] > 2]):
        raise InputError(
            f"it holds several curves: the second begins on line {table.lines[second[0]]}; "
            + ONE_CURVE
        )
    if jumps.max() > 5:
        row = int(jumps.argmax())
        table.cautions.append(
            f"The file jumps by {steps[row + 1]:.3g} nm to line {table.lines[row]}. If a second "
            "curve begins there, the two have been joined."
        )
    elif len(breaks):
        table.how.append(f"its rows are joined across line {table.lines[breaks[0]] - 1}")


def _overshoot(wire: Wire) -> list[str]:
    """A warning if the points are the corners of a polyline rather than samples of a curve."""
    points, chords = wire.points_nm, np.diff(wire.points_nm, axis=0)
    places = wire.parameter[:-1] + np.outer(np.linspace(0.1, 0.9, 9), np.diff(wire.parameter))
    strays = norm(cross(wire.spine(places) - points[:-1], unit_vectors(chords))).max(axis=0)
    sharpest = dot(unit_vectors(chords[1:]), unit_vectors(chords[:-1])).min(initial=1)
    if (strays < 0.16 * norm(chords)).all() and sharpest > 0.45:
        return []
    return [
        f"The file's points turn sharply, and the smooth spline through them overshoots their "
        f"polyline by up to {strays.max():.3g} nm. Add points along it and around its corners."
    ]


def _with_frames(table: Coordinates, points: Array, kept: Array) -> Wire:
    columns = {name: values[kept] for name, values in table.columns.items()}
    step_nm = float(rounding_steps(np.column_stack([columns[name] for name in POINT])).max())
    if given := [name for name in NORMAL if name in columns]:
        if len(given) < 3:
            raise InputError(f"its columns are {', '.join(columns)}; allowed: x, y, z, nx, ny, nz")
        if "twist" in columns:
            table.cautions.append("The file has normals and a twist; the twist was left out.")
        normals = np.column_stack([columns[name] for name in NORMAL])
        wire = Wire(points, normals)
        # An axis has no sign, so a jump of over a quarter turn is a flipped vector and not a twist.
        flips = (
            np.abs(twist_steps(make_frames(wire.tangents(wire.parameter), wire.normals)))
            > np.pi / 2
        )
        if flips.any():
            table.how.append(f"{flips.sum()} jumps of the normal are taken as flips of its sign")
        signs = np.cumprod(np.append(1, 1 - 2 * flips))[:, None]
        return Wire(
            points, smoothed_along(points, signs * normals, rounding_steps(normals), step_nm)
        )
    if "twist" not in columns:
        table.how.append("untwisted")
        return Wire(points)
    turns = np.diff(columns["twist"])
    # An angle that starts again after a whole turn is fine.
    wrapped = np.abs(turns) > 1.5 * np.pi
    if (np.abs(np.where(wrapped, np.abs(turns) - 2 * np.pi, turns)) > 0.9 * np.pi).any():
        raise InputError("its twist changes by half a turn between two rows; add rows between them")
    table.how.append("the twist turns the rotation-minimising frame")
    twist = columns["twist"][:, None]
    steps = np.maximum(rounding_steps(twist), np.radians(rounding_steps(np.degrees(twist))))
    return Wire(points).twisted(
        smoothed_along(points, np.unwrap(twist, axis=0), steps, step_nm)[:, 0]
    )


def _unit_advice(length_nm: float) -> str:
    """For a wire without a unit that is too short in nm: the units that make it a nanowire."""
    low, high = _USUAL_LENGTHS_NM
    lengths = {unit: length_nm * NM_PER_UNIT[unit] for unit in ("um", "mm", "m")}
    offers = [
        f"With {option('unit', unit)} it is {length:.3g} nm long."
        for unit, length in lengths.items()
        if low <= length < high
    ]
    complaint = f"The file states no unit, and the wire is only {length_nm:.3g} nm long."
    return " ".join([complaint, *offers])


def parse_wire(text: str, unit: str | None = None) -> Wire:
    """`load_wire` for a file's text."""
    table = read_coordinates(text, POINT, unit)
    points = np.column_stack([table.columns[name] for name in POINT])
    if not (np.abs(points) < 1e12).all():
        raise InputError(f"it reaches {np.abs(points).max():.3g} nm; allowed: below 1e12")
    _check_one_curve(table, points)
    steps = norm(np.diff(points, axis=0))
    kept = np.append(True, steps > 1e-9 * steps.sum())
    if not kept.all():
        first = table.lines[kept.argmin()]
        table.how.append(f"{(~kept).sum()} repeated point(s) left out, the first on line {first}")
    points, smoothing = smoothed_points(points[kept])
    table.how += [smoothing] if smoothing else []
    wire = _with_frames(table, points, kept)
    if not table.has_unit and wire.length_nm < _USUAL_LENGTHS_NM[0]:
        table.cautions.append(_unit_advice(wire.length_nm))
    source = "; ".join([*table.how, f"a cubic spline through {kept.sum()} points"])
    cautions = (*table.cautions, *_overshoot(wire))
    return Wire(wire.points_nm, wire.normals, source=source, cautions=cautions)


def load_wire(path: PathLike, unit: str | None = None) -> Wire:
    """Read a table `x_nm,y_nm,z_nm`, perhaps with `nx,ny,nz` or `twist_deg`; or OBJ, or XYZ.

    `unit`, such as "um", overrides the file's. The result's `source` says how the file was read,
    and its `cautions` join the warnings of its scores.
    """
    with naming(path):
        return parse_wire(read_text(path), unit)


def _samples(design: Design) -> tuple[Array, Array]:
    """Points and normals, so dense that they give its leading-order JHS back to 2e-5."""
    design, wire, k = (
        design.alone().with_model(LEADING_ORDER),
        design.wire,
        design.wavenumber_per_nm,
    )
    target = signed_jhs(refine(design).scattering.change)
    count = int(np.clip(wire.phase(k) / 0.1, 201, MAX_SAMPLES))
    while True:
        parameter = wire.divide(count, k)
        points, normals = wire.spine(parameter), wire.frames(parameter)[:, 1]
        copy = replace(design, wire=Wire(points, normals))
        if (
            abs(signed_jhs(refine(copy).scattering.change) - target) < 2e-5
            or 2 * count > MAX_SAMPLES
        ):
            return points, normals
        count *= 2


def wire_csv(design: Design, layout: Layout) -> bytes:
    """The first wire's samples. A tiling has all wires, with each one's number in a last column."""
    names = [name.replace("_nm", f"_{layout.unit}") for name in WIRE_COLUMNS]
    if layout.tile is None:
        points, normals = _samples(design)
        return csv_bytes(names, np.hstack([points / layout.unit_nm, normals]).tolist())
    strands = [
        (points @ rotation.T, normals @ rotation.T)
        for points, normals in map(_samples, design.wires)
        for rotation in strand_rotations(design.strands)
    ]
    layout.check_memory(_BYTES_PER_ROW * sum(len(points) for points, _ in strands))
    wires = itertools.product(layout.shifts_nm(design), strands)
    rows = (
        [*row, number]
        for number, (shift, (points, normals)) in enumerate(wires, 1)
        for row in np.hstack([(points + shift) / layout.unit_nm, normals]).tolist()
    )
    return csv_bytes([*names, "wire"], rows)


class _Pair(NamedTuple):
    cross_section: CrossSection
    thickness_nm: float | None


class Outline(_Pair):
    """A cross-section from a file, and its thickness if a unit is known. `source` says how."""

    source = ""


def _flat(table: Coordinates) -> Array:
    """The vertices in their plane."""
    names = [name for name in POINT if name in table.columns]
    if len(names) == 3:
        extents = [np.ptp(table.columns[name]) for name in names]
        if min(extents) > 1e-9 * max(extents):
            raise InputError("none of its three coordinates is constant; an outline is flat")
        table.how.append(f"{names.pop(2 - int(np.argmin(extents[::-1])))} is constant")
    vertices = np.column_stack([table.columns[name] for name in names])
    edges = norm(np.diff(vertices, axis=0))
    closed = np.flatnonzero((vertices[3:-3] == vertices[0]).all(axis=1)) + 4
    inner = table.breaks[(table.breaks >= 3) & (table.breaks <= len(vertices) - 3)]
    parted = inner[edges[inner - 1] >= edges.max(initial=0)] if len(table.breaks) == 1 else []
    if second := [*closed, *parted]:
        raise InputError(
            f"a second outline begins on line {table.lines[second[0]]}; a cross-section is one "
            "shape without holes, so keep one in a file"
        )
    return vertices


def parse_outline(
    text: str, corner_radius: float = CrossSection.corner_radius, unit: str | None = None
) -> Outline:
    """`load_outline` for a file's text."""
    table = read_coordinates(text, POINT[:2], unit, "outline_unit")
    vertices = _flat(table)
    section = CrossSection("outline", 1.0, corner_radius, tuple(map(tuple, vertices)))
    area = polygon(rounded(checked_outline(vertices), corner_radius)).area
    outline = Outline(section, float(np.sqrt(area / np.pi)) if table.has_unit else None)
    size = "it sets the size" if table.has_unit else "without a unit it gives only the shape"
    outline.source = "; ".join([*table.how, f"{len(vertices)} vertices", size])
    return outline


def load_outline(
    path: PathLike,
    corner_radius: float = CrossSection.corner_radius,
    outline_unit: str | None = None,
) -> Outline:
    """Read vertices `x_nm,y_nm` in order around a shape; x lies along n, and y along b."""
    with naming(path):
        return parse_outline(read_text(path), corner_radius, outline_unit)
