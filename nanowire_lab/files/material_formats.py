"""Named layouts of optical constants. Each reader gives a plain table, or None for another's."""

import re
from typing import NamedTuple

from nanowire_lab.errors import InputError, brief


class Layout(NamedTuple):
    """The format's name, the names of the columns, and the rows on their own lines of the file."""

    name: str
    columns: str
    table: str


def _only(lines: list[str], first: int) -> str:
    return "\n" * first + "\n".join(lines[first:])


def _sopra(lines: list[str]) -> Layout | None:
    """Rows DATA1*number*nm*n*k*."""
    rows = [line.strip().strip('"').split("*") for line in lines]
    if not any(row[0].upper() == "DATA1" and len(row) > 1 for row in rows):
        return None
    head = {row[0].upper(): row[1].strip() for row in rows if len(row) > 1}
    if head.get("FORMAT", "1") != "1":
        raise InputError(
            f"its SOPRA format is {brief(head['FORMAT'])}; allowed: 1, for nm, n and k"
        )
    table = [" ".join(row[2:]) if row[0].upper() == "DATA1" else "" for row in rows]
    if head.get("POINTS", str(count := sum(map(bool, table)))) != str(count):
        raise InputError(f"it announces {brief(head['POINTS'])} points but has {count}")
    return Layout("a SOPRA file", "nm,n,k", "\n".join(table))


_AXES = {"ev": "eV", "nm": "nm", "um": "um", "µm": "um", "microns": "um", "micron": "um"}
_AXES |= {"angstroms": "angstrom", "angstrom": "angstrom", "a": "angstrom", "1/cm": "1/cm"}
_AXES |= {"cm-1": "1/cm", "nanometers": "nm"}
_PAIRS = {"nk": "n,k", "e1e2": "eps_re,eps_im"}


def _woollam(lines: list[str]) -> Layout | None:
    """A title, then the axis's unit and "nk" or "e1e2": on a line each, or as Units=eV,E1E2."""
    axis = None
    for number, line in enumerate(lines[:40]):
        said = re.sub(r"^units?=", "", "".join(line[:200].lower().split()).strip('",;'))
        first, _, second = said.partition(",")
        if first in _AXES:
            axis, said = _AXES[first], second
        if axis and (pair := _PAIRS.get(said)):
            table = re.sub(r"(?i)(begin|end) of array", "", _only(lines, number + 1))
            return Layout("an ellipsometer's table", f"{axis},{pair}", table)
    return None


def _ddscat(lines: list[str]) -> Layout | None:
    """A title, the numbers of the columns of µm, n, k, eps1 and eps2, a header, and the rows."""
    for number, line in enumerate(lines[:6]):
        found = re.match(r"\s*([1-9])\s+(\d)\s+(\d)\s+(\d)\s+(\d)\s*=\s*col", line[:200], re.I)
        if found:
            # Where both pairs are given, the index has the more digits.
            places = [int(each) for each in found.groups()][: 3 if found[2] != "0" else 5]
            names = dict(zip(places, ("um", "n", "k", "eps_re", "eps_im"), strict=False))
            header = " ".join(lines[number + 1 : number + 2])[:500]
            names[places[0]] = "nm" if re.search(r"(?i)\bnm\b", header) else "um"
            columns = [names.get(place, "skip") for place in range(1, max(places) + 1)]
            first = number + (1 if re.match(r"\s*[\d.]", header) else 2)
            rows = [" ".join(row.split()[: len(columns)]) for row in lines]
            return Layout("a DDSCAT table", ",".join(columns), _only(rows, first))
    return None


def named_layout(text: str) -> Layout | None:
    """The first that fits."""
    lines = text.split("\n")
    return _sopra(lines) or _woollam(lines) or _ddscat(lines)
