"""Named layouts of curves. Each reader gives a plain table, or None if it is not its own."""

import itertools
import re
from collections import defaultdict
from typing import NamedTuple

from nanowire_lab.errors import InputError, brief

ONE_CURVE = "a wire is one curve, so keep one in a file"


class Layout(NamedTuple):
    """The format's name, the rows x y z with the file's comments, and the format's usual unit."""

    name: str
    table: str
    unit: str | None = None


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


def named_layout(text: str) -> Layout:
    """The first that fits, or else a plain table."""
    lines = text.split("\n")
    return _obj(lines) or _xyz(lines) or Layout("a table", text)
