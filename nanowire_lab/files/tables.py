"""Tables of numbers as people save them: any separator or decimal mark, titles and comments."""

import csv
import io
import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.errors import InputError, brief

MAX_ROWS = 200_000
_MAX_LINE_LENGTH, _MAX_COLUMNS, MAX_NAMES_LENGTH = 10_000, 200, 3000
# Any product or quotient of two numbers within this factor of 1 is finite.
_LARGEST = 1e100
_SEPARATORS = ("\t", ";", "|", ",", " ")
# A spreadsheet's error, such as #DIV/0!, is a damaged cell and not a comment.
_MARK = r"#(?!N/A\b|[A-Z/0]{3,9}[!?])|%|!|//"
_DAMAGED = re.compile(r"(?i)[+-]?(nan|inf(inity)?|n/?a|#.*)")
_REAL = r"(?:\d{1,40}(?:\.\d{0,40})?|\.\d{1,40})(?:[eEdD][+-]?\d{1,3})?"
_COMPLEX = re.compile(
    rf"(?<![\w.])\(?([+-]?{_REAL}) ?([+-]) ?"
    rf"(?:({_REAL}) ?\*? ?(?:im|[ijI])|[ijI] ?\*? ?({_REAL}))\)?(?!\w)"
    rf"|\( ?([+-]?{_REAL}) ?, ?([+-]?)({_REAL}) ?\)"
)
# Joins the two parts of a complex cell.
_AND = "\x01"
_NUMBERS = {
    decimal: re.compile(
        rf"[+-]?((\d+|[1-9]\d{{0,2}}([{group}'’ ]\d{{3}})+)([{decimal}]\d*)?|[{decimal}]\d+)"
        r"([eEdD][+-]?\d+)?",
        re.ASCII,
    )
    for decimal, group in (".,", ",.")
}
_TO_PYTHON = {
    decimal: str.maketrans(decimal + "dD", ".ee", group + "'’ ") for decimal, group in (".,", ",.")
}


@dataclass
class Block:
    """Rows of numbers, and the text above them.

    Attributes:
        heading: The lines since the block before, without comment signs.
        rows: NaN stands for an empty cell, or one of a text column.
        line_numbers: Where each row is in the file.
        remarks: The text after its rows, and below the last block.
        complex_columns: Those of the file that have become two here, the real part first.
    """

    separator: str
    heading: list[str]
    rows: list[list[float]] = field(default_factory=list)
    line_numbers: list[int] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    complex_columns: tuple[int, ...] = ()

    @cached_property
    def values(self) -> Array:
        """Shape (rows, columns)."""
        return np.array(self.rows)

    @property
    def numeric(self) -> Array:
        """Which columns hold any number."""
        return np.asarray(np.isfinite(self.values).any(axis=0))

    def expanded(self, names: list[str]) -> list[str]:
        """From the names of the file's columns to those of `values`."""
        names = list(names)
        for i in reversed(self.complex_columns):
            name = re.sub(r"(?i)^\W*(n ?[+-] ?[ij].?k|m)\W*$", "n", names[i])
            names[i : i + 1] = name, f"Im {name}"
        return names

    def name_candidates(self) -> Iterable[list[str]]:
        """Each way to read the heading as one name for each column, the likeliest first."""
        width = len(self.rows[0]) - len(self.complex_columns)
        # Columns of remarks at the end need no names.
        least = width - int(self.numeric[::-1].argmax())
        below: list[str] = []
        for line in reversed(self.heading[-30:]):
            line = re.sub(r"(?i)^ *(columns?|format|fields) *[:=]", "", line[:MAX_NAMES_LENGTH])
            options = [
                cells_of(line, each) for each in dict.fromkeys((self.separator, *_SEPARATORS))
            ]
            options.append(re.split(r"\s{2,}", line.strip()))
            options += [
                re.findall(pattern, " ".join(line[:500].split())) for pattern in _SPACED_NAMES
            ]
            options = [
                names + [""] * (width - len(names))
                for names in options
                if least <= len(names) <= width
            ]
            yield from map(self.expanded, options)
            # Names may have a row of units under them.
            for names in options[:1]:
                if 0 < len(below) <= width:
                    joined = map(" ".join, zip(names, below, strict=False))
                    yield self.expanded([*joined, *names[len(below) :]])
            below = cells_of(line, self.separator)


# Names that hold spaces in a table that is itself separated by spaces.
_BRACKETS = r"(?:\s*[(\[][^)\]]*[)\]])"
_SPACED_NAMES = (
    rf"[^\s(\[]+{_BRACKETS}*",
    r"(?i)(?:(?:photon|vacuum|angular|refractive|extinction|real|imaginary|imag|re|im)\.?\s+)*"
    rf"[^\s(\[]+{_BRACKETS}*"
    r"(?:\s*(?:[/,]|in\b)?\s*\b(?:[nuμ]m|microns?|m?ev|[tg]?hz)\b|(?<=index)\s+n\b|(?<=ent)\s+k\b)?",
)


def cells_of(line: str, separator: str) -> list[str]:
    """Without the empty ones at its end."""
    if separator == " ":
        line = " ".join(line.split())
    if '"' in line:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    else:
        cells = line.split(separator)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def filled_lines(text: str) -> list[tuple[int, str]]:
    """Those that hold more than separators, each after its number."""
    lines = [(n, x) for n, x in enumerate(text.split("\n"), 1) if x.strip(' \t,;|"')]
    if len(lines) > MAX_ROWS:
        raise InputError(f"the file has {len(lines)} rows; allowed: {MAX_ROWS}")
    return lines


def number_in(cell: str, decimal: str) -> float:
    """NaN for a cell that holds no finite number."""
    value = (
        float(cell.translate(_TO_PYTHON[decimal])) if _NUMBERS[decimal].fullmatch(cell) else np.nan
    )
    return value if abs(value) < _LARGEST else np.nan


def _numeric(cells: list[str], decimal: str) -> list[bool]:
    return [_AND in cell or _NUMBERS[decimal].fullmatch(cell) is not None for cell in cells]


def layout_of(lines: list[str], most_columns: float = _MAX_COLUMNS) -> tuple[str, str, list[bool]]:
    """The separator and decimal mark that explain most rows, and which columns hold numbers."""
    sample = lines[:: len(lines) // 400 + 1]
    best: tuple[float, str, str, list[tuple[bool, ...]]] = (0, "", "", [])
    for separator in _SEPARATORS:
        rows = [cells_of(line, separator) for line in sample]
        for decimal in ".,":
            kinds = [tuple(_numeric(cells, decimal)) for cells in rows]
            kinds = [
                kind for kind in kinds if sum(kind) >= 2 and (kind[0] or sum(kind) >= len(kind) / 3)
            ]
            score = sum(sum(kind) / len(kind) for kind in kinds)
            # Where both marks explain the rows, 1,234 is a decimal unless the table has points.
            commas_only = decimal == "," and separator == best[1] and not _has_point(rows)
            if score > best[0] or (score == best[0] and commas_only):
                best = (score, separator, decimal, kinds)
    _, separator, decimal, kinds = best
    if not kinds:
        raise InputError("found no table: no line holds two or more numbers")
    often = max(2, len(kinds) / 5)
    common = [kind for kind, count in Counter(kinds).items() if count >= often] or kinds
    shortest = min(common, key=len)
    if separator == " " and all(
        kind[: len(shortest) + 1] in (shortest, (*shortest, False)) for kind in common
    ):
        # What follows the numbers of some rows only is a remark, even if it holds a number.
        common = [shortest]
    width = max(map(len, common))
    if width > most_columns:
        raise InputError(f"the table has {width} columns; allowed: {most_columns}")
    columns = [any(kind[i : i + 1] == (True,) for kind in common) for i in range(width)]
    return separator, decimal, columns


def _has_point(rows: list[list[str]]) -> bool:
    return any("." in cell and _NUMBERS["."].fullmatch(cell) for row in rows for cell in row)


def _joined_parts(found: re.Match[str]) -> str:
    real = found[1] or found[5]
    sign = found[2] or found[6]
    imaginary = found[3] or found[4] or found[7]
    return f"{real}{_AND}{sign}{imaginary}"


def _lines(text: str) -> list[tuple[int, str, str | None]]:
    """Each line that is not blank: its number, its text, and its remark; None for a comment."""
    if text.count("\n") > 3 * MAX_ROWS:
        raise InputError(f"the file has {text.count(chr(10))} lines; allowed: {MAX_ROWS} rows")
    text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("–", "-")
    # Without long runs of spaces, no pattern below can take more than linear time.
    text = re.sub(r" {3,}", "  ", text.replace(_AND, "?"))
    marks = _MARK
    if len(re.findall(r'\d"? ?; *"?[-+.\d]', text)) < len(re.findall(r"(?m)^\W{0,4}\d", text)) / 2:
        marks += "|;"
    comment, remark = re.compile(rf"""\s*["']?(?:{marks})+"""), re.compile(rf"\s(?:{marks})|#\s")
    lines: list[tuple[int, str, str | None]] = []
    for number, line in enumerate(text.split("\n"), 1):
        if len(line := line.rstrip()) > _MAX_LINE_LENGTH:
            raise InputError(f"line {number} has {len(line)} characters; allowed: 10000")
        if mark := comment.match(line):
            line, after = line[mark.end() :], None
        else:
            line, after = [*remark.split(line.rstrip(";"), 1), ""][:2]
        if line.strip(' \t,;|"'):
            lines.append((number, line, after))
    if len(lines) > MAX_ROWS + 1000:
        raise InputError(f"the file has {len(lines)} rows; allowed: {MAX_ROWS}")
    return lines


def _row(
    number: int, cells: list[str], numeric: list[bool], columns: list[bool], decimal: str
) -> list[complex]:
    row: list[complex] = [np.nan] * len(columns)
    for i, cell in enumerate(cells):
        if _AND in cell:
            with suppress(ValueError):
                row[i] = complex(*map(float, cell.translate(_TO_PYTHON["."]).split(_AND)))
        elif numeric[i]:
            row[i] = float(cell.translate(_TO_PYTHON[decimal]))
        if cell and columns[i] and not max(abs(row[i].real), abs(row[i].imag)) < _LARGEST:
            raise InputError(f"line {number} holds {brief(cell)}; allowed: finite numbers")
        if abs(row[i].real) + abs(row[i].imag) < 1 / _LARGEST:
            row[i] *= 0
    return row


def read_blocks(text: str) -> list[Block]:
    """Split text into blocks of rows. A damaged row is an error, never a skipped title."""
    lines = _lines(text)
    rows = {
        number: _COMPLEX.sub(_joined_parts, line) if re.search("[ijI(]", line) else line
        for number, line, remark in lines
        if remark is not None
    }
    separator, decimal, columns = layout_of(list(rows.values()))
    width, least = len(columns), len(columns) - columns[::-1].index(True)
    blocks: list[Block] = []
    heading: list[str] = []
    names_at = _find_names(lines, separator, decimal, columns)
    for index, (number, line, remark) in enumerate(lines):
        cells = cells_of(rows.get(number, ""), separator)
        numeric = _numeric(cells, decimal)
        # Words after a whole row are a remark; but above the names, such a line is a title.
        is_whole = numeric[:least] == columns[:least] and (
            blocks or 0 <= names_at < index or least > 2
        )
        if is_whole and len(cells) > width and re.match(r"[^-+.\d]|-\D|-$", cells[least] or "x"):
            remark, cells, numeric = " ".join(cells[least:]), cells[:least], numeric[:least]
        is_row = (
            0 <= names_at < index
            and len(cells) == width
            and sum(numeric) >= max(1, sum(columns) - 1)
        )
        if index < names_at or (not is_row and _is_text(cells, numeric, columns, bool(blocks))):
            heading += [line, remark] if remark else [line]
            continue
        if len(cells) > width or (separator == " " and len(cells) < least):
            raise InputError(
                f"line {number} has {len(cells)} cells, but the table has {width} columns"
            )
        if heading or not blocks:
            blocks.append(Block(separator, heading))
            heading = []
        blocks[-1].rows.append(_row(number, cells, numeric, columns, decimal))  # type: ignore[arg-type]
        blocks[-1].line_numbers.append(number)
        blocks[-1].remarks += [remark] if remark else []
    if not blocks:
        raise InputError("found no table: no line is a row of numbers")
    blocks[-1].remarks += heading
    _split_complex_columns(blocks)
    return blocks


def _split_complex_columns(blocks: list[Block]) -> None:
    found = {
        i for block in blocks for row in block.rows for i, x in enumerate(row) if type(x) is complex
    }
    for block in blocks if found else ():
        block.complex_columns = tuple(sorted(found))
        for row, i in itertools.product(block.rows, block.complex_columns[::-1]):
            row[i : i + 1] = row[i].real, row[i].imag


def _find_names(
    lines: list[tuple[int, str, str | None]], separator: str, decimal: str, columns: list[bool]
) -> int:
    """The first line that could be names, or -1. Above it are titles, even such as "12 rows"."""
    for index, (_, line, remark) in enumerate(lines):
        cells = cells_of(_COMPLEX.sub(_joined_parts, line), separator)
        numeric = _numeric(cells, decimal)
        if len(cells) >= sum(columns) and not any(numeric):
            return index
        if remark is not None and numeric == columns[: max(len(numeric), sum(columns))]:
            break
    return -1


def _is_text(cells: list[str], numeric: list[bool], columns: list[bool], started: bool) -> bool:
    """Whether a line is a title, a header or a footer, and not a row."""
    is_short_row = numeric == columns[: len(cells)] and sum(numeric) == sum(columns)
    if any(numeric) and not started and len(cells) != len(columns) and not is_short_row:
        # Titles such as "Johnson 1972", or a count of the rows; but not a whole row after a word.
        ends_in_a_row = numeric[-len(columns) :] == columns
        return len(cells) == 1 or (not all(numeric) and all(cells) and not ends_in_a_row)
    if cells and all(
        ok or _DAMAGED.fullmatch(cell) for cell, ok in zip(cells, numeric, strict=True)
    ):
        return False
    leads = any(numeric[: columns.index(True) + 1])
    if started and leads and (len(cells) <= len(columns) or sum(numeric) >= sum(columns)):
        return False
    return sum(numeric) < max(2 if not leads else 1, sum(columns) / 2)


def csv_bytes(names: Sequence[str], rows: Iterable[Iterable[object]]) -> bytes:
    """A CSV file. Text that a spreadsheet would run as a formula gets an apostrophe."""

    def cell(value: object) -> object:
        if isinstance(value, str):
            return "'" + value if value.lstrip().startswith(("=", "+", "-", "@")) else value
        return f"{value:.15g}" if isinstance(value, float) else value

    output = io.StringIO()
    writer = csv.writer(output, lineterminator="\n")
    writer.writerow(names)
    writer.writerows(map(cell, row) for row in rows)
    return output.getvalue().encode()
