"""Wires and cross-section outlines as tables of coordinates."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.errors import InputError, brief
from nanowire_lab.files.columns import NM_PER_UNIT, words
from nanowire_lab.files.storage import PathLike, naming, read_text
from nanowire_lab.files.tables import Block, csv_bytes, read_blocks
from nanowire_lab.scattering.evaluation import refine, signed_jhs
from nanowire_lab.structure.cross_sections import CrossSection
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.frames import make_frames, twist_steps
from nanowire_lab.structure.outlines import checked_outline, polygon, rounded
from nanowire_lab.structure.wire import MAX_SAMPLES, Wire

WIRE_COLUMNS = ("x_nm", "y_nm", "z_nm", "nx", "ny", "nz")
_POINT, _NORMAL = ("x", "y", "z"), ("nx", "ny", "nz")


def _header(block: Block, needed: tuple[str, ...]) -> dict[str, tuple[int, float | None]] | None:
    """For each known name, its column and the nm in its unit."""
    header = None
    for names in block.name_candidates():
        found: dict[str, tuple[int, float | None]] = {}
        for i, name in enumerate(names):
            parts = [part for part in words(name) if part != "in"]
            key = "".join(parts).replace("normal", "n")
            if key in _NORMAL:
                found[key] = (i, None)
            elif parts and parts[0] in _POINT:
                unit = "".join(parts[1:])
                if (unit and unit not in NM_PER_UNIT) or parts[0] in found:
                    raise InputError(
                        f"column {brief(name)} repeats another or has an unknown unit; "
                        f"allowed: {', '.join(NM_PER_UNIT)}"
                    )
                found[parts[0]] = (i, NM_PER_UNIT.get(unit))
        if found.keys() >= set(needed) and (header is None or found[needed[0]][1]):
            header = found
    return header


def _read(text: str, needed: tuple[str, ...], optional: tuple[str, ...]) -> tuple[Array, bool]:
    """The named columns in order and in nm, and whether the file states a unit."""
    blocks = read_blocks(text)
    values = np.vstack([block.values for block in blocks])
    header, expected = _header(blocks[0], needed), ", ".join(needed + optional)
    if any(_header(block, needed) not in (None, header) for block in blocks[1:]):
        raise InputError("it holds several tables; keep one in a file")
    if header is None:
        named = any(all(len(words(n)) for n in names) for names in _last_names(blocks[0]))
        if named or values.shape[1] not in (len(needed), len(needed + optional)):
            raise InputError(f"its {values.shape[1]} columns are not named {expected}")
        header = {name: (i, None) for i, name in enumerate((needed + optional)[: values.shape[1]])}
    present = tuple(name for name in optional if name in header)
    numeric = int(np.isfinite(values).any(axis=0).sum())
    if optional and present != optional and (present or numeric >= len(needed + optional)):
        raise InputError(f"its columns are {', '.join(header)} and others; allowed: {expected}")
    places, units = zip(*(header[name] for name in needed + present), strict=True)
    stated = [unit for unit in units if unit]
    scales = [unit or (stated or [1.0])[0] for unit in units[: len(needed)]] + [1.0] * len(present)
    table = values[:, places] * scales
    gaps = np.flatnonzero(np.isnan(table).any(axis=1))
    if len(gaps):
        line = [number for block in blocks for number in block.line_numbers][gaps[0]]
        raise InputError(f"line {line} lacks a number; each row needs {', '.join(header)}")
    return table, bool(stated)


def _last_names(block: Block) -> list[list[str]]:
    """The line right above the rows, if it splits like them. A title with spaces does not count."""
    names = block.heading[-1].split(block.separator) if block.heading else []
    return [names] if block.separator != " " and len(names) == len(block.rows[0]) else []


def parse_wire(text: str) -> Wire:
    """`load_wire` for a file's text."""
    table, _ = _read(text, _POINT, _NORMAL)
    if table.shape[1] == 3:
        return Wire(table)
    wire = Wire(table[:, :3], table[:, 3:])
    # An axis has no sign, so a jump of over a quarter turn is a flipped vector and not a twist.
    steps = twist_steps(make_frames(wire.tangents(wire.parameter), wire.normals))
    signs = np.cumprod(np.append(1, np.where(np.abs(steps) > np.pi / 2, -1, 1)))
    return Wire(wire.points_nm, signs[:, None] * wire.normals)


def load_wire(path: PathLike) -> Wire:
    """Read samples `x_nm,y_nm,z_nm,nx,ny,nz`. Without the last three the wire is untwisted."""
    with naming(path):
        return parse_wire(read_text(path))


def wire_csv(design: Design) -> bytes:
    """Samples of the wire, so dense that they give its JHS back to 2e-5."""
    wire, k = design.wire, design.wavenumber_per_nm
    target = signed_jhs(refine(design).matrix)
    count = int(np.clip(wire.phase(k) / 0.1, 201, MAX_SAMPLES))
    while True:
        parameter = wire.divide(count, k)
        points, normals = wire.spine(parameter), wire.frames(parameter)[:, 1]
        copy = replace(design, wire=Wire(points, normals))
        if abs(signed_jhs(refine(copy).matrix) - target) < 2e-5 or 2 * count > MAX_SAMPLES:
            return csv_bytes(WIRE_COLUMNS, np.hstack([points, normals]).tolist())
        count *= 2


class Outline(NamedTuple):
    """A cross-section from a file, and its thickness if the file states a unit."""

    cross_section: CrossSection
    thickness_nm: float | None


def parse_outline(text: str, corner_radius: float = CrossSection.corner_radius) -> Outline:
    """`load_outline` for a file's text."""
    vertices, has_unit = _read(text, ("x", "y"), ())
    section = CrossSection("outline", 1.0, corner_radius, tuple(map(tuple, vertices)))
    area = polygon(rounded(checked_outline(vertices), corner_radius)).area
    return Outline(section, float(np.sqrt(area / np.pi)) if has_unit else None)


def load_outline(path: PathLike, corner_radius: float = CrossSection.corner_radius) -> Outline:
    """Read vertices `x_nm,y_nm` in order around a shape; x lies along n, and y along b."""
    with naming(path):
        return parse_outline(read_text(path), corner_radius)
