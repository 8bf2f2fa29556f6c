"""Named layouts of curves. Each reader gives a plain table, or None if it is not its own."""

import itertools
import math
import re
from collections import defaultdict
from typing import NamedTuple

from nanowire_lab.errors import InputError, brief
from nanowire_lab.files.units import FOREIGN, NM_PER_UNIT, words

ONE_CURVE = "a wire is one curve, so keep one in a file"
_COMMENT = re.compile(r"\s*(#|%|!|//)")
# The innermost brackets around one point, and what may stand before them: a number or a name.
_POINT = re.compile(r"[{\[(]\s{0,99}([-+]?\.?\d[^{}\[\]()]{2,400})[}\])]")
_LABEL = re.compile(r"(?:\d{1,9}[.:)]|[^\W\d][\w.]{0,40}\s{0,9}[=:]?)?")
_MEASURE = re.compile(
    r"(?<![\w.])([-+]?[\d.][\d.,]{0,40})(?:[eE]([-+]?\d{1,3}))?"
    r" ?((?![eEdD][-+]?\d)[^\W\d_]{1,12}\b)"
)


class Layout(NamedTuple):
    """The format's name, the rows x y z with the file's comments, and the format's usual unit.

    `cell_unit` is the one that stood in the cells themselves.
    """

    name: str
    table: str
    unit: str | None = None
    cell_unit: str | None = None


def _chain(lines: list[tuple[int, int]], count: int) -> list[int]:
    """The vertices in the order in which segments join them."""
    neighbours = defaultdict(list)
    for first, second in dict.fromkeys(tuple(sorted(pair)) for pair in lines):
        neighbours[first].append(second)
        neighbours[second].append(first)
    ends = [vertex for vertex, others in neighbours.items() if len(others) == 1]
    if not ends or max(map(len, neighbours.values())) > 2:
        raise InputError("its lines close or branch; a wire has two ends")
    order = [lines[0][0] if lines[0][0] in ends else min(ends)]
    while onward := [each for each in neighbours[order[-1]] if [each] != order[-2:-1]]:
        order.append(onward[0])
    if len(order) < count:
        raise InputError(f"it holds several curves, or vertices on none; {ONE_CURVE}")
    return order


def _obj(lines: list[str]) -> Layout | None:
    """Wavefront's vertices "v x y z", in the order that its lines "l i j …" give."""
    records = [line.partition("#")[0].split() or [""] for line in lines]
    kinds = [record[0].lower() for record in records]
    if kinds.count("v") < 2:
        return None
    if {"f", "curv", "surf"}.intersection(kinds):
        raise InputError("it holds faces or free-form curves; export the spine as a polyline")
    vertices: list[str] = []
    segments: list[tuple[int, int]] = []
    for number, (kind, record) in enumerate(zip(kinds, records, strict=True), 1):
        if kind == "v":
            if len(record) < 4 or not all(re.match(r"[-+]?[.,]?\d", cell) for cell in record[1:4]):
                raise InputError(f"line {number} is no vertex; allowed: v and three numbers")
            vertices.append(" ".join(record[1:4]))
        elif kind == "l":
            cells = [cell.partition("/")[0] for cell in record[1:]]
            known = [int(cell) for cell in cells if re.fullmatch(r"-?[0-9]{1,9}", cell)]
            if len(known) < len(cells) or not all(0 < abs(i) <= len(vertices) for i in known):
                raise InputError(f"line {number} joins {brief(' '.join(cells))}: no such vertices")
            places = [i - 1 if i > 0 else len(vertices) + i for i in known]
            segments += itertools.pairwise(places)
    if not segments and max(kinds.count("o"), kinds.count("g")) > 1:
        raise InputError(f"it holds several objects; {ONE_CURVE}")
    order = _chain(segments, len(vertices)) if segments else range(len(vertices))
    comments = [line for line in lines if line.lstrip().startswith("#")]
    return Layout("an OBJ polyline", "\n".join(comments + [vertices[i] for i in order]))


def _xyz(lines: list[str]) -> Layout | None:
    """Chemistry's XYZ: a count, a comment, and rows "symbol x y z", by custom in ångström."""
    rows = [line.split() for line in lines]
    if len(rows) < 4 or not re.fullmatch(r"[0-9]{1,9}", lines[0].strip()):
        return None
    if len(rows[2]) != 4 or not re.fullmatch(r"[A-Za-z]{1,2}", rows[2][0]):
        return None
    if (found := sum(map(bool, rows[2:]))) != (count := int(lines[0])):
        raise InputError(f"it announces {count} points but has {found} more lines; {ONE_CURVE}")
    table = ["", f"# {lines[1]}", *(" ".join(row[1:]) for row in rows[2:])]
    return Layout("an XYZ file", "\n".join(table), "angstrom")


def _without_brackets(text: str) -> str | None:
    """Points as {x, y, z}, [x, y, z] or (x, y, z), one on a line or in a list, as plain rows."""
    comments = [line for line in text.split("\n") if _COMMENT.match(line)]
    body = "\n".join("" if _COMMENT.match(line) else line for line in text.split("\n"))
    # Mathematica writes 1e-8 as 1.*^-8, and Grasshopper heads a list with its path, such as {0;0}.
    body = re.sub(r"(?m)^\s{0,9}\{\d+(;\d+)*\} *$", "", body.replace("*^", "e"))
    body = _POINT.sub(lambda found: f"[{' '.join(found[1].split())}]", body)
    if re.search(r"[{\[(]\s*\[", body):
        # In a list each bracket is a point. Otherwise a line may hold a point and its normal.
        body = re.sub(r"([}\])])[ ,;]*(?=[{\[(]{1,9}\[)", "\\1\n\n", body)
        body = re.sub(r"\][ ,;]*\[", "]\n[", body)
    rows, count = [], 0
    for line in body.split("\n"):
        cells, around = _POINT.findall(line), _POINT.sub("", line)
        around = re.sub(r"[{}\[\](),;]", " ", around).strip()
        if cells and _LABEL.fullmatch(around):
            rows.append((", " if "," in cells[0] else " ").join(cells))
            count += 1
        else:
            rows.append(
                re.sub(r"^[\s{\[(]+|[\s}\]),]+$", "", line) if cells or "(" not in line else line
            )
    return "\n".join(rows + comments) if count >= 2 else None


def _without_cell_units(text: str) -> tuple[str, str | None]:
    """Rows such as "60nm 0nm 0.1um" as numbers in the first of their units, and that unit."""
    units: list[str] = []

    def converted(found: re.Match[str]) -> str:
        number, exponent, name = found.groups()
        unit = " ".join(words(name))
        if unit in (*FOREIGN, "in"):
            raise InputError(f"its cells are in {name}; allowed: {', '.join(NM_PER_UNIT)}")
        if unit not in NM_PER_UNIT:
            return found[0]
        units[:] = units or [unit]
        shift = round(math.log10(NM_PER_UNIT[unit] / NM_PER_UNIT[units[0]]))
        return f"{number}e{int(exponent or 0) + shift}"

    lines = []
    for line in text.split("\n"):
        row, mark, remark = line.partition("#")
        # A title may hold a measure too, but has other words or only one number.
        bare = _MEASURE.sub("0", row)
        has_only_numbers = bare != row and re.fullmatch(r"""[-+\d.,;|eE\s"]+""", bare)
        is_row = has_only_numbers and len(re.findall(r"\d[\d.]*", _MEASURE.sub(r"\1 ", row))) >= 2
        lines.append(_MEASURE.sub(converted, row) + mark + remark if is_row else line)
    return "\n".join(lines), next(iter(units), None)


def named_layout(text: str) -> Layout:
    """The first that fits, or else a plain table."""
    lines = text.split("\n")
    if layout := _obj(lines) or _xyz(lines):
        return layout
    listed = _without_brackets(text)
    table, cell_unit = _without_cell_units(listed or text)
    return Layout("a list" if listed else "a table", table, cell_unit=cell_unit)
