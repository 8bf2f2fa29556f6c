"""The tables in a spectrometer's text export, as one trace for each column of values.

A file has notes, and one table or several. Nothing here knows what the values mean.
"""

import itertools
import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.errors import InputError, brief
from nanowire_lab.files import tables
from nanowire_lab.files.spectrum_names import names_of
from nanowire_lab.files.spectrum_words import WAVELENGTH, is_axis
from nanowire_lab.files.units import words

# Two numbers, and then perhaps more cells of any kind. A shorter scan leaves its cells empty.
_NUMBER = r"[-+]?[.,]?\d[-+\d.,eE'’]*[\"%]*"
_ROW = re.compile(rf'[\s",;|]*{_NUMBER}[\s,;|"]+{_NUMBER}([\s,;|].*)?')
# So many rows in a run are a table, and fewer may be part of the notes.
_LEAST_RUN = 5
# So many lines between two rows of one scan are damaged rows, and more are notes.
_DAMAGED_LINES = 3
# A line beside a table belongs to it if its first number lies within so many steps.
_NEAR_STEPS = 5
_LONGEST_ROW, _MOST_TRACES, _MOST_NOTES = 100_000, 5000, 500
_COMMENT = re.compile(r"\s*\"?(#(?!N/A|[A-Z/0]{3,9}[!?])|//)")
# What stands in place of a missing number, or a number with one or two wrong letters.
_MISTYPED = re.compile(
    r"(?i)[+-]?(nan|inf(inity)?|n/?a|#.*|-+|\?+|\*+|null|none"
    r"|[\d.,]{0,9}[^\d\s/:]?[\d.,]{2,30}[^\d\s/:]?)"
)
Line = tuple[int, str]


class Trace(NamedTuple):
    """One column of values over its axis.

    Attributes:
        axis_name, name: What the file calls them, with their units.
        sample: What it calls the scan.
        number: The column's place in its table, from 1.
        fault: A complaint about its first damaged cell.
        has_signs: Its cells end in per cent signs.
    """

    axis_name: str
    name: str
    axis: Array
    values: Array
    sample: str = ""
    number: int = 0
    fault: str = ""
    has_signs: bool = False


class _Table(NamedTuple):
    notes: list[str]
    rows: list[Line]


class _Layout(NamedTuple):
    separator: str
    decimal: str

    def cells(self, line: str) -> list[str]:
        return tables.cells_of(re.split(r"\s(?:#(?![A-Z])|//)", line)[0], self.separator)

    def number(self, cell: str) -> float:
        """NaN for any other cell."""
        return tables.number_in(cell.rstrip("% "), self.decimal)

    def numbers(self, line: str) -> list[float]:
        return list(map(self.number, self.cells(line)))


def _runs(lines: list[Line]) -> Array:
    """The first line of each run of rows and the one after its last, shape (runs, 2)."""
    is_row = [len(x) < _LONGEST_ROW and _ROW.fullmatch(x.partition("#")[0]) for _, x in lines]
    edges = np.flatnonzero(np.diff(np.pad([int(bool(each)) for each in is_row], 1)))
    runs = edges.reshape(-1, 2)
    if not len(runs) or np.diff(runs).sum() < 2:
        raise InputError("found no table: a spectrum needs two or more rows of numbers")
    return runs


def _is_damaged_row(line: str, beside: list[Line], layout: _Layout) -> bool:
    """For a line that is no row, and the rows beside it, the nearest first."""
    cells, rows = layout.cells(line), [layout.numbers(text) for _, text in beside[:2]]
    numbers = list(map(layout.number, cells))
    if not cells or _COMMENT.match(line):
        return False
    step = abs(rows[-1][0] - rows[0][0])
    # Where all the values are numbers, a word may have slipped in before that of the axis.
    is_whole = len(cells) == len(rows[0]) and np.isfinite(numbers[1:]).all()
    first = layout.number(cells[0].rpartition(" ")[2]) if is_whole else numbers[0]
    if abs(first - rows[0][0]) <= _NEAR_STEPS * step:
        return True
    others = (cell for cell, number in zip(cells, numbers, strict=True) if np.isnan(number))
    return len(cells) == len(rows[0]) and all(map(_MISTYPED.fullmatch, others))


def _rows_beyond(lines: list[Line], beside: list[Line], layout: _Layout) -> int:
    """How many of the lines that follow a run of rows still belong to its table."""
    width = len(layout.cells(beside[0][1]))
    for count, (number, text) in enumerate(lines):
        ahead = (x for _, x in lines[count + 1 : count + 1 + _DAMAGED_LINES] if _ROW.fullmatch(x))
        if _ROW.fullmatch(text) and len(layout.cells(text)) == width:
            beside = [(number, text), beside[0]]
        elif not (
            _is_damaged_row(text, beside, layout) or any(_is_next(x, beside, layout) for x in ahead)
        ):
            return count
    return len(lines)


def _tables(lines: list[Line]) -> tuple[list[_Table], _Layout]:
    """A damaged row stays in its table, so that it is an error and never a note."""
    runs = _runs(lines)
    lengths = np.diff(runs)[:, 0]
    runs = runs[lengths >= min(_LEAST_RUN, lengths.max())].tolist()
    rows = [text.replace("%", "") for start, stop in runs for _, text in lines[start:stop]]
    layout, is_row = _Layout(*tables.layout_of(rows, np.inf)[:2]), np.zeros(len(lines), bool)
    ends = [0, *(stop for _, stop in runs)], [*(start for start, _ in runs[1:]), len(lines)]
    for (start, stop), earlier, later in zip(runs, *ends, strict=False):
        own = lines[start:stop]
        above = _rows_beyond(lines[earlier:start][::-1], own[:2], layout)
        below = _rows_beyond(lines[stop : later + _DAMAGED_LINES], own[:-3:-1], layout)
        is_row[start - above : stop + below] = True

    found: list[_Table] = []
    notes: list[str] = []
    for are_rows, group in itertools.groupby(zip(is_row, lines, strict=True), lambda each: each[0]):
        part = [line for _, line in group]
        if are_rows:
            found.append(_Table(notes, [each for each in part if not _COMMENT.match(each[1])]))
        else:
            notes = [text for _, text in part]
    return found, layout


def _is_next(line: str, beside: list[Line], layout: _Layout) -> bool:
    """Whether a row goes on from those beside it, in their direction."""
    if len(beside) < 2:
        return False
    last, before = (layout.numbers(text)[0] for _, text in beside[:2])
    step, gap = last - before, layout.numbers(line)[0] - last
    return bool(step * gap > 0 and abs(gap) <= _NEAR_STEPS * abs(step))


def _scans(axis: Array, line_numbers: Array) -> Iterator[Array]:
    """The rows of each scan. The axis starts anew for a repeated one."""
    rows = np.flatnonzero(np.isfinite(axis))
    steps = np.diff(axis[rows])
    is_back = steps * np.sign(np.median(np.sign(steps)) or steps[0]) < 0
    for scan in np.split(rows, np.flatnonzero(is_back) + 1):
        if axis[scan[0]] != axis[rows[0]] or len(scan) < 2:
            raise InputError(
                f"line {line_numbers[scan[0]]} breaks the axis's order; it must rise or fall"
            )
        yield scan


def _traces(table: _Table, layout: _Layout, head: list[str]) -> Iterator[Trace]:
    line_numbers, cells = (
        np.array([n for n, _ in table.rows]),
        [layout.cells(x) for _, x in table.rows],
    )
    width = int(np.max([len(each) for each in cells[:1]] + [np.median(list(map(len, cells)))]))
    for number, row in zip(line_numbers, cells, strict=True):
        is_longer = len(row) > width and np.isfinite(layout.number(row[width]))
        if is_longer or (layout.separator == " " and len(row) < width):
            raise InputError(
                f"line {number} has {len(row)} cells, but the table has {width} columns"
            )
    texts = np.array([(row + [""] * width)[:width] for row in cells], object)
    values = np.array([list(map(layout.number, row)) for row in texts])
    names, samples = names_of(table.notes[-_MOST_NOTES:], head, values, layout.separator)
    is_damaged = np.isnan(values) & (texts != "")

    def fault(column: int) -> str:
        row = int(is_damaged[:, column].argmax())
        complaint = (
            f"line {line_numbers[row]} holds {brief(texts[row, column])}; allowed: finite numbers"
        )
        return complaint * bool(is_damaged[row, column])

    axes = [number for number, name in enumerate(names) if is_axis(name)] or [0]
    of_wavelength = [each for each in axes if WAVELENGTH & {*words(names[each])}] or axes
    for column in np.flatnonzero(np.isfinite(values).sum(axis=0) > is_damaged.sum(axis=0)).tolist():
        own = max((each for each in of_wavelength if each < column), default=of_wavelength[0])
        if column in axes or np.array_equal(values[:, column], values[:, own]):
            continue
        if fault(own):
            raise InputError(fault(own))
        # A first row without a value of the axis holds the columns' numbers.
        is_lost = np.isnan(values[1:, own]) & np.isfinite(values[1:, column])
        lost = f"line {line_numbers[1:][is_lost.argmax()]} has no value of the axis" * bool(
            is_lost.any()
        )
        if np.isfinite(values[:, own]).sum() < 2:
            continue
        for rows in _scans(values[:, own], line_numbers):
            yield Trace(
                names[own],
                names[column],
                values[rows, own],
                values[rows, column],
                samples[column],
                column + 1,
                fault(column) or lost,
                texts[rows[0], column].endswith("%"),
            )


def table_traces(text: str) -> tuple[list[Trace], str]:
    """All of a file's traces, and the notes above its first table."""
    text = unicodedata.normalize("NFKC", text).replace("−", "-")
    found, layout = _tables([(n, x.rstrip()) for n, x in tables.filled_lines(text)])
    head = [each[: tables.MAX_NAMES_LENGTH] for each in found[0].notes[-_MOST_NOTES:]]
    traces = (trace for table in found for trace in _traces(table, layout, head))
    return list(itertools.islice(traces, _MOST_TRACES)), "\n".join(head)
