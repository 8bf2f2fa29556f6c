"""A table of measured particles, whose columns are dimensions. ImageJ's results are one."""

import re
from typing import NamedTuple

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.errors import InputError, brief
from nanowire_lab.files.storage import PathLike, naming, read_text
from nanowire_lab.files.tables import cells_of, filled_lines, number_in
from nanowire_lab.files.units import FOREIGN, NM_PER_UNIT, words
from nanowire_lab.structure.dimensions import DIMENSIONS

# Other names for a dimension, the best first. ImageJ's Width and Height are those of an upright
# box, and its Major and Minor those of an ellipse, so any of these goes before them.
_OTHER_NAMES = {"length": ("feret", "maxferet"), "diameter": ("minferet", "width")}
_SEPARATORS = ("\t", ";", ",", "|", " ")
# ImageJ's Summarize adds such rows.
_SUMMARIES = {"mean", "sd", "min", "max"}
# Thinner wires are no particles that a microscope has shown.
_LEAST_NM = 0.5


class _Column(NamedTuple):
    number: int
    heading: str
    nm_per_unit: float


def _columns(headings: list[str]) -> dict[str, _Column]:
    """By the keywords of their dimensions."""
    by_name: dict[str, list[_Column]] = {}
    for number, heading in enumerate(headings):
        said = [each for each in words(heading) if each != "in"]
        unit = said.pop() if len(said) > 1 and said[-1] in {*NM_PER_UNIT, *FOREIGN} else "nm"
        column = _Column(number, heading, NM_PER_UNIT.get(unit, np.nan))
        by_name.setdefault("".join(said), []).append(column)
    found = {}
    for keyword, dimension in DIMENSIONS.items():
        names = keyword.replace("_", ""), *_OTHER_NAMES.get(keyword, ())
        # Beside a Feret, ImageJ's Length is that of a line that was drawn, and else 0.
        names = names[1:] if keyword == "length" and {"feret", "area"} <= {*by_name} else names
        if same := next((by_name[each] for each in names if each in by_name), None):
            if len(same) > 1:
                raise InputError(f"it has {len(same)} columns of the {dimension.label}; keep one")
            if np.isnan(same[0].nm_per_unit):
                raise InputError(f"its column {brief(same[0].heading)} has no known scale; give nm")
            found[keyword] = same[0]
    return found


def _heading(lines: list[tuple[int, str]]) -> tuple[int, str, dict[str, _Column]]:
    """The place of the last line before any row that names dimensions, its separator, and those."""
    found = None
    for place, (_, line) in enumerate(lines):
        if found and re.match(r'[\s",;]*[-+.]?\d', line):
            break
        for separator in sorted(_SEPARATORS, key=lambda each: each not in line):
            if columns := _columns(_headings(line, separator)):
                found = place, separator, columns
                break
    if found is None:
        allowed = ", ".join(
            [*(each.name for each in DIMENSIONS.values()), "Feret, MinFeret, width"]
        )
        raise InputError(f"no column is named as a dimension; allowed: {allowed}")
    return found


def _cells(line: str, separator: str) -> list[str]:
    return cells_of(line.strip() if separator == " " else line, separator)


def _headings(line: str, separator: str) -> list[str]:
    """A unit in brackets stays with its name."""
    return _cells(re.sub(r" +(?=[(\[])", "", line.lstrip("#")), separator)


def parse_sizes(text: str) -> tuple[dict[str, Array], str]:
    """Each dimension's values in nm, and how the table was read."""
    lines = filled_lines(text)
    place, separator, columns = _heading(lines)
    width = len(_headings(lines[place][1], separator))
    rows = [(n, _cells(x, separator)) for n, x in lines[place + 1 :] if not x.startswith("# ")]
    rows = [(n, cells) for n, cells in rows if _SUMMARIES.isdisjoint(map(str.lower, cells[:2]))]
    if not rows:
        raise InputError("it has no row below its heading")
    # ImageJ leaves the heading of its row numbers blank, which spaces do not show.
    has_one_more = len(rows[0][1]) == width + 1
    skipped = int(has_one_more and separator == " ")
    width += has_one_more and not skipped and lines[place][1].rstrip(" ").endswith(separator)
    cells = [cell for _, row in rows for cell in row]
    has_commas = any(re.fullmatch(r"\d+,\d+", each) for each in cells)
    decimal = "," if has_commas and not any(re.fullmatch(r"[\d,]+\.\d+", x) for x in cells) else "."

    sizes: dict[str, list[float]] = {keyword: [] for keyword in columns}
    for number, row in rows:
        if len(row) != width + skipped and (
            len(row) > width or separator == " " or len(row) < len(rows[0][1])
        ):
            raise InputError(
                f"line {number} has {len(row)} cells, but the table has {width} columns"
            )
        for keyword, (column, heading, nm_per_unit) in columns.items():
            dimension, cell = DIMENSIONS[keyword], [*row, *[""] * width][column + skipped]
            value = number_in(cell.removesuffix("nm").strip(), decimal)
            value *= nm_per_unit if dimension.unit == "nm" else 1
            if np.isnan(value):
                raise InputError(
                    f"line {number} holds {brief(cell)} as its {heading}; allowed: a number"
                )
            with naming(f"line {number}"):
                sizes[keyword].append(dimension.checked(value))
    for keyword in sizes.keys() & _OTHER_NAMES.keys():
        if (median := np.median(sizes[keyword])) < _LEAST_NM:
            raise InputError(
                f"its {keyword} is about {median:.2g} nm; if that is µm, name the column "
                f"“{columns[keyword].heading} (um)”"
            )
    read = ", ".join(f"{x.heading} as the {DIMENSIONS[key].label}" for key, x in columns.items())
    return {key: np.array(each) for key, each in sizes.items()}, f"{len(rows)} rows, with {read}"


def read_sizes(path: PathLike) -> tuple[dict[str, Array], str]:
    """`parse_sizes` for a file."""
    with naming(path):
        return parse_sizes(read_text(path))


def load_sizes(path: PathLike) -> dict[str, Array]:
    """Read a table of particles, for `sizes=`. Feret is the length, and MinFeret the diameter."""
    return read_sizes(path)[0]
