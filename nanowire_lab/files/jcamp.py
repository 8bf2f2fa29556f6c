"""Spectra in JCAMP-DX: R. S. McDonald and P. A. Wilks, Appl. Spectrosc. 42, 151 (1988).

A line of `(X++(Y..Y))` has one value of the axis, and then several of the curve. Those may be
compressed: a letter stands for the sign and the first digit of a value, of a difference from the
value before, or of a count of repeats. A line that ends in a difference is checked by the next one,
which begins with the same value.
"""

import re
from collections.abc import Iterator

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.errors import InputError, brief
from nanowire_lab.files.spectrum_tables import Trace
from nanowire_lab.files.tables import MAX_ROWS

_VALUES = dict(
    zip("@ABCDEFGHIabcdefghi", [*"0123456789", *(f"-{x}" for x in "123456789")], strict=True)
)
_DIFFERENCES = dict(zip("%JKLMNOPQRjklmnopqr", _VALUES.values(), strict=True))
_REPEATS = dict(zip("STUVWXYZs", "123456789", strict=True))
# E is a compressed 5 too, so an exponent needs its sign.
_TOKEN = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[Ee][+-]\d+)?|[@%A-Za-s]\d*\.?\d*|\?")
_TABLES = ("XYDATA", "XYPOINTS")
Lines = list[tuple[int, str]]


def is_jcamp(text: str) -> bool:
    """Whether it has a table under a label of that format."""
    return re.search(r"(?im)^\s*##\s*XY[ _-]?(DATA|POINTS)\s*=", text) is not None


def _tokens(number: int, line: str) -> list[str]:
    if rest := _TOKEN.sub("", line).strip(" \t,;"):
        raise InputError(f"line {number} holds {brief(rest)}, which is no number in JCAMP-DX")
    return _TOKEN.findall(line)


def _decoded(number: int, tokens: list[str]) -> tuple[list[float], bool]:
    """A line's values, and whether the last one came from a difference."""
    values: list[float] = []
    step = None
    for token in tokens:
        first, rest = token[0], token[1:]
        if not values and (first in _REPEATS or first in _DIFFERENCES):
            raise InputError(f"line {number} begins with a difference or a repeat, and no value")
        if first in _REPEATS:
            count = float(_REPEATS[first] + rest)
            if len(values) + count > MAX_ROWS:
                raise InputError(
                    f"line {number} repeats a value {count:g} times; allowed: {MAX_ROWS}"
                )
            values += (values[-1] + (step or 0) * np.arange(1, count)).tolist()
        elif first in _DIFFERENCES:
            step = float(_DIFFERENCES[first] + rest)
            values.append(values[-1] + step)
        else:
            step = None
            values.append(np.nan if token == "?" else float(_VALUES.get(first, first) + rest))
    return values, step is not None


def _number(labels: dict[str, str], label: str, default: float = np.nan) -> float:
    try:
        return float(labels[label].replace(",", ".")) if label in labels else default
    except ValueError:
        raise InputError(f"its ##{label} is {brief(labels[label])}; allowed: a number") from None


def _even_table(labels: dict[str, str], lines: Lines) -> tuple[Array, Array]:
    values: list[float] = []
    starts, is_checked = [], False
    for number, line in lines:
        x, *tokens = _tokens(number, line)
        found, ends_in_difference = _decoded(number, tokens)
        if not found or x[0].isalpha() or x[0] in "@%?" or len(values) > MAX_ROWS:
            raise InputError(f"line {number} is no value of the axis with values of the curve")
        # Some programs end with a check of zero.
        is_idle = number == lines[-1][0] and found == [0]
        if is_checked and not (is_idle or np.isclose(found[0], values[-1])):
            raise InputError(f"line {number} fails its check: it or the line before is damaged")
        starts.append((number, len(values) - is_checked, float(x) * _number(labels, "XFACTOR", 1)))
        values += found[is_checked:]
        is_checked = ends_in_difference

    _check_count(labels, len(values))
    numbers, places, stated = np.array(starts).T
    if len(starts) == len(values):
        return stated, np.array(values)
    first = _number(labels, "FIRSTX", stated[0])
    step = (_number(labels, "LASTX") - first) / max(len(values) - 1, 1)
    if np.isnan(step):
        step = (stated[-1] - first) / places[-1] if places[-1] else _number(labels, "DELTAX")
    # A line's own value is rounded, and some programs give that of the next point.
    is_off = ~(
        np.abs(first + step * places - stated) <= 1.5 * abs(step) + _number(labels, "XFACTOR", 1)
    )
    if is_off.any():
        raise InputError(
            f"line {numbers[is_off][0]:.0f} does not lie between ##FIRSTX and ##LASTX as it should"
        )
    return first + step * np.arange(len(values)), np.array(values)


def _pairs(labels: dict[str, str], lines: Lines) -> tuple[Array, Array]:
    values = []
    for number, line in lines:
        tokens = _tokens(number, line)
        if len(tokens) % 2 or any(each[0].isalpha() or each[0] in "@%" for each in tokens):
            raise InputError(f"line {number} does not hold pairs of numbers")
        values += [np.nan if each == "?" else float(each) for each in tokens]
    _check_count(labels, len(values) // 2)
    return _number(labels, "XFACTOR", 1) * np.array(values[::2]), np.array(values[1::2])


def _check_count(labels: dict[str, str], count: int) -> None:
    if (stated := _number(labels, "NPOINTS", count)) != count:
        raise InputError(
            f"it has {count} points, but its ##NPOINTS says {stated:g}; it is cut short or damaged"
        )


def _blocks(text: str) -> Iterator[tuple[dict[str, str], Lines]]:
    """Each spectrum's labels, and the lines of its table."""
    labels: dict[str, str] = {}
    lines: Lines = []
    label = ""
    for number, whole in enumerate(text.split("\n"), 1):
        line = whole.partition("$$")[0].strip()
        if line.startswith("##"):
            name, _, value = line[2:].partition("=")
            label = re.sub(r"[ _/-]", "", name).upper()
            labels[label] = value.strip()
        elif label in _TABLES and line.strip(" \t,;"):
            lines.append((number, line))
        if label == "END" and lines:
            yield labels, lines
            labels, lines = {}, []
    if lines:
        # Without a count, or in the middle of a line, a cut would not show.
        if "NPOINTS" not in labels or not text.endswith("\n"):
            raise InputError("it has no ##END, and so may be cut short")
        yield labels, lines


def jcamp_traces(text: str) -> list[Trace]:
    """One for each spectrum in the file."""
    traces: list[Trace] = []
    for labels, lines in _blocks(text):
        axis, values = (_even_table if "++" in labels.get("XYDATA", "") else _pairs)(labels, lines)
        names = labels.get("XUNITS", ""), labels.get("YUNITS", "")
        values = _number(labels, "YFACTOR", 1) * values
        traces.append(Trace(*names, axis, values, labels.get("TITLE", ""), len(traces) + 1))
    if not traces:
        raise InputError("its table is empty")
    return traces
