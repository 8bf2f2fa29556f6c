"""What the columns of a table of coordinates are, and in which unit."""

import re
from dataclasses import dataclass, field

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.errors import InputError, brief, option
from nanowire_lab.files.curve_formats import ONE_CURVE, named_layout
from nanowire_lab.files.tables import Block, read_blocks
from nanowire_lab.files.units import FOREIGN, NM_PER_UNIT, stated_units, words

# In the account of how a file was read.
NO_UNIT = "since it states no unit"
POINT, NORMAL = ("x", "y", "z"), ("nx", "ny", "nz")
_ANGLES = dict.fromkeys(("deg", "degree", "degrees"), np.pi / 180)
_ANGLES |= dict.fromkeys(("rad", "radian", "radians"), 1.0) | {"turns": 2 * np.pi}
_PLACE = "(?:pos|position|coords?|coordinates?|points?|cent(?:er|re)|spine|[prc])?"
_NAMES = (
    (re.compile(rf"{_PLACE}([xyz]){_PLACE}|(?:points?|coordinates|coords?)([012])"), POINT),
    (re.compile(r"n(?:ormals?)?([xyz])|normals?([012])"), NORMAL),
)
_COUNTERS = re.compile(
    r"|[ijnstu#]|no|nr|row|index|idx|(point|node)?id|(arc)?(length)?|vtk.*|point"
)
_LABELS = re.compile(r"(curve|line|wire|object|part|segment|path|strand|body|group|block)(id|no)?")
_NOT_CARTESIAN = {"r", "rho", "phi", "theta", "φ", "θ", "ρ", "k", "eps"}


@dataclass
class Coordinates:
    """Columns by name, lengths in nm and the twist in radians.

    Attributes:
        lines: Where each row is in the file.
        breaks: The rows that follow a blank line, a comment or a heading.
        how, cautions: How the file was read, and what about that deserves a warning.
    """

    columns: dict[str, Array]
    has_unit: bool
    lines: Array
    breaks: Array
    how: list[str]
    cautions: list[str] = field(default_factory=list)


def _column(name: str) -> tuple[str, str | None]:
    """A name's meaning (or the bare name, if it has none), and the unit in it."""
    parts = [part for part in words(name.replace("°", " deg")) if part != "in"]
    units = [part for part in parts if part in NM_PER_UNIT or part in _ANGLES]
    key, unit = "".join(part for part in parts if part not in units), next(iter(units), None)
    if glued := re.fullmatch(r"([xyz])(nm|um|mm)", key):
        key, unit = glued.groups()
    for pattern, meanings in _NAMES:
        if found := pattern.fullmatch(key):
            return meanings["xyz".find(found[1]) if found[1] else int(found[2])], unit
    if parts[:1] in (["x"], ["y"], ["z"]) and parts[-1] in FOREIGN:
        return parts[0], parts[-1]
    return "twist" if key in ("twist", "twistangle", "roll", "rollangle") else key, unit


def _header(block: Block, needed: tuple[str, ...]) -> list[str] | None:
    """The line of names that holds all that is needed, by preference one with units."""
    fitting: list[tuple[bool, int, list[str]]] = []
    for names in block.name_candidates():
        meanings = dict(map(_column, names))
        if meanings.keys() >= set(needed):
            fitting.append((not meanings[needed[0]], len(fitting), names))
    return min(fitting)[2] if fitting else None


def _by_position(block: Block, needed: tuple[str, ...]) -> list[tuple[str, str | None]]:
    """For columns whose names, if they have any, say no more than their unit."""
    numeric = block.numeric
    said = list(map(_column, next(iter(block.name_candidates()), [])))
    each_has_a_unit = bool(said) and all(unit in NM_PER_UNIT for _, unit in said[: len(needed)])
    last = block.heading[-1].split(block.separator) if block.heading else []
    is_named = block.separator != " " and len(last) == len(numeric) and all(map(words, last))
    order = (POINT + NORMAL if len(needed) == 3 else POINT)[: numeric.sum()]
    is_foreign = _NOT_CARTESIAN.intersection(key for key, _ in said)
    if (
        is_foreign
        or (is_named and not each_has_a_unit)
        or numeric.sum() not in (len(needed), len(order))
        or len(order) not in (len(needed), 3, 6)
    ):
        raise InputError(
            f"its {len(numeric)} columns are not named {', '.join(needed)}; write their names on "
            f"the line above the numbers, such as {','.join(f'{name}_nm' for name in needed)}"
            + (" and twist_deg" if len(needed) == 3 else "")
        )
    names, units = iter(order), [unit for _, unit in said] if each_has_a_unit else []
    return [
        (next(names) if used else "", (units[i:] or [None])[0]) for i, used in enumerate(numeric)
    ]


def _table_unit(named: list[str], notes: list[str], unit_option: str) -> str | None:
    """The unit that a coordinate's name gives, or else the one that the text states."""
    stated = set(named[:1]) or stated_units(
        notes, {*NM_PER_UNIT, *FOREIGN}, ("wavelength", "lambda")
    )
    if len(stated) > 1 or stated & FOREIGN or set(named) - set(NM_PER_UNIT):
        kind = "the units" if len(stated) > 1 else "the unknown unit"
        raise InputError(
            f"it states {kind} {' and '.join(sorted(stated | set(named)))}; name the one of its "
            f"coordinates with {option(unit_option)} (allowed: {', '.join(NM_PER_UNIT)})"
        )
    return next(iter(stated), None)


def _twist_scale(unit: str | None, notes: list[str]) -> float:
    scales = {
        _ANGLES[each]
        for each in ({unit} if unit else stated_units(notes, _ANGLES)) & _ANGLES.keys()
    }
    if len(scales) != 1:
        raise InputError("its twist has no unit that is certain; name it twist_deg or twist_rad")
    return scales.pop()


def read_coordinates(
    text: str, needed: tuple[str, ...], unit: str | None, unit_option: str = "unit"
) -> Coordinates:
    """A given `unit` overrides the file's. Without either, lengths are in nm."""
    if unit is not None and (" ".join(words(unit)) or unit) not in NM_PER_UNIT:
        raise InputError(f"the unit is {brief(unit)}; allowed: {', '.join(NM_PER_UNIT)}")
    layout = named_layout(text)
    blocks = read_blocks(layout.table)
    first, values = blocks[0], np.vstack([block.values for block in blocks])
    if first.complex_columns:
        raise InputError("it holds complex numbers, as a material does; coordinates are real")
    header = _header(first, needed)
    headed = {tuple(block.heading): block for block in blocks[1:]}
    if any(_header(block, needed) not in (None, header) for block in list(headed.values())[:50]):
        raise InputError(f"it holds several tables; {ONE_CURVE}")
    columns = list(map(_column, header)) if header else _by_position(first, needed)
    notes = [line for block in blocks for line in block.heading + block.remarks]
    lines = np.concatenate([block.line_numbers for block in blocks])
    breaks = np.flatnonzero(np.diff(lines) > 1) + 1

    named = [each for key, each in columns if key in POINT and each]
    # The names' own units count for their columns alone.
    others = [x for x in notes if not (named and header and header[0] in x and header[-1] in x)]
    if unit:
        chosen, why = words(unit)[0], "as given"
    elif layout.cell_unit:
        chosen, why = layout.cell_unit, "as its cells state"
        if named and set(named) != {chosen}:
            raise InputError(
                f"its cells are in {chosen}, but its columns are named in {named[0]}; mend one, or "
                f"name the right unit with {option(unit_option)}"
            )
    elif stated := _table_unit(named, others, unit_option):
        chosen, why = stated, "as it states"
    else:
        chosen, why = layout.unit or "nm", NO_UNIT
    table = Coordinates({}, why != NO_UNIT, lines, breaks, [])
    for i, (key, own) in enumerate(columns):
        name = brief(header[i]) if header else str(i + 1)
        if key in (*POINT, *NORMAL, "twist"):
            if key in table.columns:
                raise InputError(f"column {name} repeats another; {ONE_CURVE}")
            scale = NM_PER_UNIT[chosen if unit else own or chosen] if key in POINT else 1.0
            table.columns[key] = values[:, i] * (
                _twist_scale(own, notes) if key == "twist" else scale
            )
        elif np.isfinite(values[:, i]).any():
            if _LABELS.fullmatch(key) and 1 < len(np.unique(values[:, i])) <= len(values) / 2:
                raise InputError(f"its column {name} tells several curves apart; {ONE_CURVE}")
            table.how.append(f"column {name} is left out")
            if not _COUNTERS.fullmatch(key):
                table.cautions.append(f"The file's column {name} is not known, and was left out.")
    table.how.insert(0, f"{layout.name} of {', '.join(table.columns)}, in {chosen} {why}")
    mentioned = {word for line in notes[:200] for word in words(line)} & {"um", "angstrom"}
    if not table.has_unit and mentioned - {chosen}:
        other = min(mentioned - {chosen})
        table.cautions.append(
            f"The file mentions {other} but states no unit for its coordinates, so they were read "
            f"as {chosen}; if they are in {other}, give {option(unit_option, other)}."
        )
    gaps = np.flatnonzero(np.isnan(list(table.columns.values())).any(axis=0))
    if len(gaps):
        names = ", ".join(table.columns)
        raise InputError(f"line {lines[gaps[0]]} lacks a number; each row needs {names}")
    return table
