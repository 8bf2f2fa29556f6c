"""Where the notes above a spectrometer's table name its columns and its samples.

| maker | names |
|---|---|
| most | in the last line, perhaps with a line of units under them |
| Agilent, Wasatch | the same, under a line that names each sample over its first column |
| JASCO, Ocean, Thorlabs | after labels such as XUNITS, YUNITS and Y2UNITS |
| PerkinElmer | in the two lines after #GR |
| CRAIC, Applied Photophysics, Wasatch | the quantity alone on a line, or as the technique |
"""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.files.spectrum_words import WAVELENGTH, is_aid, is_axis, reading_of, stated_unit
from nanowire_lab.files.tables import Block, cells_of
from nanowire_lab.files.units import words

_AROUND = ' \t,;"#'
_LABEL = r"(?im)^\W*{}[ _-]*(?:units?|axis(?: mode| ?unit)?|mode)\b[ \t:=,;\"]*(\S.*)$"
_OF_TECHNIQUE = re.compile(r"(?i)^\W*(technique|data ?type|quantity|photometric mode)\W+")
_OF_SCAN = re.compile(r"\$MDCNAME:(.+)")
# Beside the word for a quantity, these say nothing more.
_FILLERS = ("spectrum", "circular", "factor")


class Names(NamedTuple):
    """For each column, its own name with its unit, and that of its sample. Either may be empty."""

    columns: list[str]
    samples: list[str]


def _labelled(notes: list[str], width: int) -> list[str] | None:
    text = "\n".join(notes)
    if width == 2 and (pair := re.search(r"(?m)^#GR\W*\n(.+)\n(.+)", text)):
        return [each.strip(_AROUND) for each in pair.groups()]
    keys = ["x", "(?:y1?|ordinate)", *(f"y{number}" for number in range(2, width))]
    found = (re.search(_LABEL.format(key), text) for key in keys)
    names = [each[1].strip(_AROUND) if each else "" for each in found]
    if not any(names[2:]):
        names[2:] = names[1:2] * (width - 2)
    return names if any(names) else None


def _line_of_names(line: str, values: Array, separator: str) -> list[str] | None:
    """One for each column, if the line can be read so."""
    width, cells = values.shape[1], cells_of(line, separator)
    # Columns of remarks at the end need no names.
    least = width - int(np.isfinite(values[:, ::-1]).any(axis=0).argmax())
    # A name may be a number, such as an angle, where the first one names an axis.
    if least <= len(cells) <= width and is_axis(cells[0]):
        return cells + [""] * (width - len(cells))
    # Units that are no words.
    if len(cells) == width and "%" in cells and {*cells} <= {"", "-", "%"}:
        return cells
    for names in Block(separator, [line], values[:2].tolist()).name_candidates():
        if any(map(words, names[1:])) and all(re.search(r"[^\W\d]|^$|%", each) for each in names):
            return names
    return None


def _headings(notes: list[str], values: Array, separator: str) -> tuple[list[str], int]:
    """The names in the last lines, and how many lines they take."""
    above, last = (
        _line_of_names(line.lstrip("#/ "), values, separator) for line in ["", "", *notes][-2:]
    )
    if last is None:
        return [""] * values.shape[1], 0
    are_bracketed = all(re.fullmatch(r"[(\[].*[)\]]|", each) for each in last)
    is_unit = bool(stated_unit(last[0])) and len(words(last[0])) == 1
    if above and (are_bracketed or (is_axis(above[0]) and (is_unit or last[0] in ("", "-")))):
        return [f"{name} {unit}".strip() for name, unit in zip(above, last, strict=True)], 2
    return last, 1


def _last_note(notes: list[str], is_wanted: Callable[[str], bool]) -> str:
    texts = (_OF_TECHNIQUE.sub("", line).strip(_AROUND) for line in reversed(notes))
    return next(filter(is_wanted, texts), "")


def _is_only_a_quantity(text: str) -> bool:
    said = [each for each in words(text) if each not in _FILLERS]
    return len(said) == 1 and ":" not in text and bool(reading_of(text) or is_aid(text))


def _axis_in_notes(notes: list[str]) -> str:
    """From lines such as "Wavelength Start: 620 nm"."""
    about = [each for each in notes if WAVELENGTH.intersection(words(each)[:1])]
    unit = next(filter(None, map(stated_unit, about)), "")
    return f"wavelength {unit}".strip() * bool(about)


def _samples(above: list[str], names: list[str], separator: str) -> list[str]:
    """From the notes above the names."""
    if scan := _OF_SCAN.search("\n".join(above[-2:])):
        return [scan[1].strip(_AROUND)] * len(names)
    cells = cells_of(above[-1], separator) if above and separator != " " else []
    is_repeated = len({*names}) < len(names)
    if not (is_repeated and 1 < len(cells) <= len(names)):
        return [""] * len(names)
    cells += [""] * (len(names) - len(cells))
    for number in range(1, len(cells)):
        cells[number] = cells[number] or cells[number - 1]
    return cells


def names_of(notes: list[str], head: list[str], values: Array, separator: str) -> Names:
    """For a table of values (rows, columns). The `head` is the notes above a file's first table."""
    width, (names, count) = values.shape[1], _headings(notes, values, separator)
    labelled = _labelled(notes, width) or _labelled(head, width)
    is_telling = any(map(is_axis, names)) or any(map(reading_of, names[1:]))
    # The last of several notes may just happen to have as many words as there are columns.
    is_a_note = len(notes) > 1 and cells_of(notes[-1], separator) != names
    if not is_telling and (labelled or is_a_note):
        names, count = labelled or [""] * width, 0
    above = notes[: len(notes) - count]
    if not any(map(is_axis, names)):
        names[0] = _axis_in_notes(head + above) or names[0]

    samples = _samples(above, names, separator) if count else [""] * width
    of_all = _last_note(above, _is_only_a_quantity) or (labelled[1] if labelled else "")
    for number, name in enumerate(names):
        if number and of_all and not (reading_of(name) or is_aid(name) or is_axis(name)):
            names[number], samples[number] = of_all, samples[number] or name
    return Names(names, samples)
