"""Advice for a table of optical constants whose columns are not clear.

Each reading that its names allow is tried. One is offered only if it works and the data do not
contradict it, and then with the permittivity that it gives, by which the user can choose.
"""

import itertools
from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.errors import InputError, option
from nanowire_lab.files.columns import VALUES, Column, axis_units, classify
from nanowire_lab.files.tables import Block

# The likelier of two units that fit comes first.
_USUAL_UNITS = ("nm", "um", "ev", "m", "angstrom", "thz", "hz", "radps", "percm")
# A unit fits if it puts the table's middle row between these wavelengths.
_OPTICAL_NM, _INFRARED_NM = (150, 3000), (3000, 100_000)
_PAIRS = VALUES[:2], VALUES[2:]
_MOST_READINGS = 4
# Readings are compared at this wavelength, or at the nearest that a table has.
_SHOWN_NM = 600.0
# No measured n or loss lies below zero by more than this share of the largest value.
_NOISE = 1e-3


def _names(block: Block) -> list[str]:
    for names in block.name_candidates():
        if any(classify(name).kind == "axis" for name in names):
            return names
    return ["x"] + ["?unnamed"] * (len(block.rows[0]) - 1)


def _fitting_units(name: str, values: Array) -> list[str]:
    if stated := classify(name).unit:
        return [stated]
    middle, allowed = np.median(values), axis_units(name)
    for low, high in (_OPTICAL_NM, _INFRARED_NM) if middle > 0 else ():
        units = [each for each in _USUAL_UNITS if each in allowed]
        if units := [u for u in units if low <= Column("axis", u).wavelength_nm(middle) <= high]:
            return units
    return []


def _with_sign(kind: str, values: Array) -> Column | None:
    """The column, with the sign that makes a loss positive; None if no sign suits its values."""
    noise = _NOISE * np.abs(values).max()
    if kind == "eps_re" or values.min() >= -noise:
        return Column(kind)
    return Column(kind, sign=-1) if kind != "n" and values.max() <= noise else None


def _readings(block: Block) -> Iterator[str]:
    names, values = _names(block), np.nan_to_num(block.values)
    named = [classify(name) for name in names]
    axis = next((i for i, column in enumerate(named) if column.kind == "axis"), 0)
    known = {column.kind: i for i, column in reversed(list(enumerate(named)))}
    unknown = [i for i, column in enumerate(named) if column.kind == "unknown" and i != axis]
    pairs = [pair for pair in _PAIRS if known.keys() & pair] or _PAIRS
    for unit, pair in itertools.product(_fitting_units(names[axis], values[:, axis]), pairs):
        columns: list[Column | None] = [Column("skip")] * len(names)
        columns[axis] = Column("axis", unit)
        unused = iter(unknown)
        for kind in pair:
            if (i := known[kind] if kind in known else next(unused, None)) is not None:
                columns[i] = _with_sign(kind, values[:, i])
        if None not in columns:
            yield ",".join(map(str, columns)).replace("µ", "u").replace("Å", "angstrom")


def advice(block: Block, read: Callable[[str], tuple[Array, Array]]) -> str:
    """How to name the columns. `read` gives the wavelengths in nm and n + ik, for some names."""
    offers = []
    for columns in itertools.islice(_readings(block), _MOST_READINGS):
        with suppress(InputError):
            wavelength_nm, index = read(columns)
            row = np.abs(np.log(wavelength_nm / _SHOWN_NM)).argmin()
            result = f"eps = {index[row] ** 2:.3g} at {wavelength_nm[row]:.4g} nm"
            offers.append(f"{option('columns', columns)} gives {result}")
    if not offers:
        return f"name the columns with {option('columns')}, or mend the table (skip ignores one)"
    choose = "take the one that fits your material" if offers[1:] else "take that if it is right"
    return f"name the columns: {'; '.join(offers)}; {choose}"
