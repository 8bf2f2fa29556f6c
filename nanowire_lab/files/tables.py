"""Tables of numbers as people save them: any separator or decimal mark, titles and comments."""

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.errors import InputError, brief

MAX_ROWS = 200_000
_MAX_LINE_LENGTH = 10_000
_SEPARATORS = ("\t", ";", "|", ",", " ")
# A spreadsheet's error, such as #DIV/0!, is a damaged cell and not a comment.
_MARK = r"(?:#(?!N/A\b|[A-Z/0]{3,}[!?])|%|!|//)"
_COMMENT = re.compile(rf"""\s*["']?{_MARK}+""")
_REMARK = re.compile(rf"\s+{_MARK}.*|#\s.*")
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
    """

    separator: str
    heading: list[str]
    rows: list[list[float]] = field(default_factory=list)
    line_numbers: list[int] = field(default_factory=list)

    @property
    def values(self) -> Array:
        """Shape (rows, columns)."""
        return np.array(self.rows)

    def name_candidates(self) -> Iterable[list[str]]:
        """Each way to read the heading as one name for each column, the likeliest first."""
        width = len(self.rows[0])
        below: list[str] = []
        for line in reversed(self.heading[-30:]):
            line = re.sub(r"(?i)^\s*(columns?|format|fields)\s*[:=]", "", line)
            options = [_cells(line, each) for each in dict.fromkeys((self.separator, *_SEPARATORS))]
            options.append(re.split(r"\s{2,}", line.strip()))
            options += [re.findall(pattern, line) for pattern in _SPACED_NAMES]
            options = [names for names in options if len(names) == width]
            yield from options
            # Names may have a row of units under them.
            for names in options[:1]:
                if 0 < len(below) <= width:
                    yield [*map(" ".join, zip(names, below, strict=False)), *names[len(below) :]]
            below = _cells(line, self.separator)


# Names that hold spaces in a table that is itself separated by spaces.
_BRACKETS = r"(?:\s*[(\[][^)\]]*[)\]])"
_SPACED_NAMES = (
    rf"[^\s(\[]+{_BRACKETS}*",
    r"(?i)(?:(?:photon|vacuum|angular|refractive|extinction|real|imaginary|imag|re|im)\.?\s+)*"
    rf"[^\s(\[]+{_BRACKETS}*"
    r"(?:\s*(?:[/,]|in\b)?\s*\b(?:[nuμ]m|microns?|m?ev|[tg]?hz)\b|(?<=index)\s+n\b|(?<=ent)\s+k\b)?",
)


def _cells(line: str, separator: str) -> list[str]:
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


def _numeric(cells: list[str], decimal: str) -> list[bool]:
    return [_NUMBERS[decimal].fullmatch(cell) is not None for cell in cells]


def _layout(lines: list[str]) -> tuple[str, str, list[bool]]:
    """The separator and decimal mark that explain most rows, and which columns hold numbers."""
    sample = lines[:: len(lines) // 400 + 1]
    best: tuple[float, str, str, list[tuple[bool, ...]]] = (0, "", "", [])
    for separator in _SEPARATORS:
        rows = [_cells(line, separator) for line in sample]
        for decimal in ".,":
            kinds = [tuple(_numeric(cells, decimal)) for cells in rows]
            kinds = [kind for kind in kinds if sum(kind) >= max(2, len(kind) / 3)]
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
    width = max(map(len, common))
    columns = [any(kind[i : i + 1] == (True,) for kind in common) for i in range(width)]
    return separator, decimal, columns


def _has_point(rows: list[list[str]]) -> bool:
    return any("." in cell and _NUMBERS["."].fullmatch(cell) for row in rows for cell in row)


def _lines(text: str) -> list[tuple[int, str, bool]]:
    """Each line that is not blank: its number, its text, and whether it is a comment."""
    if text.count("\n") > 3 * MAX_ROWS:
        raise InputError(f"the file has {text.count(chr(10))} lines; allowed: {MAX_ROWS} rows")
    text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("–", "-")
    lines = []
    for number, line in enumerate(text.split("\n"), 1):
        if len(line) > _MAX_LINE_LENGTH:
            raise InputError(f"line {number} has {len(line)} characters; allowed: 10000")
        comment = _COMMENT.match(line)
        line = line[comment.end() :] if comment else _REMARK.sub("", line)
        if line.strip(' \t,;|"'):
            lines.append((number, line, comment is not None))
    if len(lines) > MAX_ROWS + 1000:
        raise InputError(f"the file has {len(lines)} rows; allowed: {MAX_ROWS}")
    return lines


def read_blocks(text: str) -> list[Block]:
    """Split text into blocks of rows. A damaged row is an error, never a skipped title."""
    lines = _lines(text)
    separator, decimal, columns = _layout([line for _, line, comment in lines if not comment])
    blocks: list[Block] = []
    heading: list[str] = []
    titles = _count_titles(lines, separator, decimal, columns)
    for index, (number, line, comment) in enumerate(lines):
        cells = [] if comment else _cells(line, separator)
        numeric = _numeric(cells, decimal)
        if index < titles or _is_text(cells, numeric, columns, bool(blocks)):
            heading.append(line)
            continue
        row = [np.nan] * len(columns)
        if len(cells) > len(columns) or (separator == " " and len(cells) < len(columns)):
            raise InputError(
                f"line {number} has {len(cells)} cells, but the table has {len(columns)} columns"
            )
        for i, cell in enumerate(cells):
            if numeric[i]:
                row[i] = float(cell.translate(_TO_PYTHON[decimal]))
            if cell and columns[i] and not abs(row[i]) < np.inf:
                raise InputError(f"line {number} holds {brief(cell)}; allowed: finite numbers")
        if heading or not blocks:
            blocks.append(Block(separator, heading))
            heading = []
        blocks[-1].rows.append(row)
        blocks[-1].line_numbers.append(number)
    if not blocks:
        raise InputError("found no table: no line is a row of numbers")
    return blocks


def _count_titles(
    lines: list[tuple[int, str, bool]], separator: str, decimal: str, columns: list[bool]
) -> int:
    """Lines above the column names are titles, even if they start like a row: "12 rows"."""
    for index, (_, line, comment) in enumerate(lines):
        cells = _cells(line, separator)
        numeric = _numeric(cells, decimal)
        if len(cells) >= len(columns) and not any(numeric):
            return index
        if not comment and numeric == columns:
            break
    return 0


def _is_text(cells: list[str], numeric: list[bool], columns: list[bool], started: bool) -> bool:
    """Whether a line is a title, a header or a footer, and not a row."""
    if any(numeric) and not started and len(cells) != len(columns):
        # Titles such as "Johnson 1972", or a count of the rows; but not a whole row after a word.
        ends_in_a_row = numeric[-len(columns) :] == columns
        return len(cells) == 1 or (not all(numeric) and all(cells) and not ends_in_a_row)
    if cells and all(re.fullmatch(r"(?i)[+-]?(nan|inf(inity)?|n/?a|#.*)", cell) for cell in cells):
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
