"""Materials from files. Where a file could mean two things, the reader asks."""

import itertools
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.errors import InputError, brief, option
from nanowire_lab.files import refractiveindex
from nanowire_lab.files.column_advice import advice
from nanowire_lab.files.columns import VALUES, Column, classify
from nanowire_lab.files.material_formats import named_layout
from nanowire_lab.files.refractiveindex import Curves
from nanowire_lab.files.storage import PathLike, naming, read_text
from nanowire_lab.files.tables import Block, read_blocks
from nanowire_lab.structure.materials import Material

_MOST_HEADINGS = 2000


class _Unclear(InputError):
    """What naming a table's columns may clear up."""


def _given_columns(columns: str, block: Block) -> list[Column]:
    names, width = columns.split(","), len(block.rows[0])
    if len(names) + len(block.complex_columns) == width:
        names = block.expanded(names)
    found = [classify(name) for name in names]
    for name, column in zip(names, found, strict=True):
        if column.kind == "unknown" or column == Column("axis"):
            raise InputError(
                f"{option('columns')} has {brief(name)}; allowed: nm, um, angstrom, m, eV, meV, "
                f"Hz, THz, rad/s, 1/cm, {', '.join(VALUES)} and skip"
            )
    if len(found) != width:
        raise _Unclear(f"{len(found)} columns are named, but the table has {width}")
    return found


def _named_columns(block: Block, notes: tuple[str, ...]) -> list[Column] | None:
    """The columns that a block's heading names, or None if it names none."""
    unitless = None
    for names in block.name_candidates():
        found = [classify(name, notes) for name in names]
        plain = [name.strip().lower() for name in names]
        if "nr" in plain and Column("k") in found and Column("n") not in found:
            # Elsewhere "Nr" is a row's number.
            found[plain.index("nr")] = Column("n")
        axes = [i for i, column in enumerate(found) if column.kind == "axis"]
        if not axes or not any(column.kind in VALUES for column in found):
            continue
        if any(found[i].unit for i in axes):
            return found
        unitless = unitless or (names, found, axes[0])
    if unitless is None:
        return None
    names, found, axis = unitless
    values = block.values[:, axis]
    # This very header marks an export of refractiveindex.info, which is always in µm.
    numeric = np.compress(block.numeric, names)
    exported = {name.lower() for name in numeric} in ({"wl", "n"}, {"wl", "k"}, {"wl", "n", "k"})
    if exported and np.nanmin(values) < 20 and np.nanmax(values) <= 250:
        return [*found[:axis], Column("axis", "um"), *found[axis + 1 :]]
    raise _Unclear(f"column {brief(names[axis])} has no unit that is certain")


def _block_curves(block: Block, columns: list[Column]) -> Curves:
    values, curves = block.values, {}
    axes = [i for i, column in enumerate(columns) if column.unit]
    if not axes:
        raise _Unclear("no column is a wavelength, an energy or a frequency")
    for i, column in enumerate(columns):
        if column.kind not in VALUES:
            continue
        if column.kind in curves:
            raise _Unclear(f"two columns could be {column.kind}")
        # Side by side, n and k may each have an axis of their own.
        axis = max((each for each in axes if each < i), default=axes[0])
        filled = np.isfinite(values[:, i])
        bad = np.flatnonzero(filled & ~(values[:, axis] > 0))
        if len(bad):
            value = values[bad[0], axis]
            raise InputError(
                f"line {block.line_numbers[bad[0]]} has {'nothing' if np.isnan(value) else value} "
                f"in its column of {columns[axis]}; allowed: positive numbers"
            )
        wavelength_nm = columns[axis].wavelength_nm(values[filled, axis])
        curves[column.kind] = (wavelength_nm, column.sign * values[filled, i])
    return curves


def _without_parameter_line(block: Block, columns: list[Column]) -> str:
    """Take out a first row that does not belong with the others, and say so."""
    axis = next((i for i, column in enumerate(columns) if column.unit), 0)
    if len(block.rows) < 5 or not (block.values[:, axis] > 0).all():
        return ""
    first, *steps = np.diff(np.log(block.values[:, axis]))
    in_order = min(steps) >= 0 or max(steps) <= 0
    if not in_order or not (first * sum(steps) < 0 or abs(first) > max(2, abs(sum(steps)))):
        return ""
    del block.rows[0], block.values
    return f"; line {block.line_numbers.pop(0)} is left out, since it does not fit the rows below"


def _layouts(blocks: list[Block], given: str | None) -> list[tuple[Block, list[Column]]]:
    """Each block with its columns. One that names none is joined to the block before."""
    first = blocks[0]
    notes = (*first.heading, *blocks[-1].remarks[-20:])
    columns = _named_columns(first, notes) if given is None else _given_columns(given, first)
    if columns is None:
        raise _Unclear(f"its {len(first.rows[0])} columns have no names that are known")
    found = [(replace(first, rows=first.rows[:], line_numbers=first.line_numbers[:]), columns)]
    known: dict[tuple[str, ...], list[Column] | None] = {}
    for before, block in itertools.pairwise(blocks):
        # Numbered comments count as one, so that a file full of them is read quickly.
        key = tuple(re.sub(r"\d\d+|[03-9]", "", line) for line in block.heading)
        if key not in known:
            if len(known) > _MOST_HEADINGS:
                raise InputError(
                    f"its rows are parted by more than {_MOST_HEADINGS} different headings"
                )
            own = (*block.heading, *notes)
            known[key] = (
                _named_columns(block, own) if given is None else _own_values(block, columns)
            )
        last, layout = found[-1]
        axis = next((i for i, column in enumerate(layout) if column.unit), 0)
        onward = (block.rows[0][axis] - before.rows[-1][axis]) * (
            last.rows[-1][axis] - last.rows[0][axis]
        )
        if known[key] in (None, layout) and onward >= 0:
            last.rows += block.rows
            last.line_numbers += block.line_numbers
        else:
            found.append((replace(block, rows=block.rows[:]), known[key] or layout))
        if len(found) > _MOST_HEADINGS:
            raise InputError(
                f"it has more than {_MOST_HEADINGS} tables; keep one data set in a file"
            )
    return found


def _table_curves(blocks: list[Block], given: str | None) -> tuple[Curves, str]:
    curves: Curves = {}
    blocks, layouts = map(list, zip(*_layouts(blocks, given), strict=True))
    left_out = _without_parameter_line(blocks[0], layouts[0])
    for block, layout in zip(blocks, layouts, strict=True):
        for kind, (x, y) in _block_curves(block, layout).items():
            old_x, old_y = curves.get(kind, (x[:0], y[:0]))
            if len(old_x) and len(x) and x.min() < old_x.max() and old_x.min() < x.max():
                raise InputError(
                    f"from line {block.line_numbers[0]} on it gives {kind} a second time for the "
                    "same wavelengths; keep one data set in a file"
                )
            curves[kind] = (np.append(old_x, x), np.append(old_y, y))
    if empty := [kind for kind, (x, _) in curves.items() if not len(x)]:
        raise InputError(f"its column of {empty[0]} holds no plain numbers, such as -1.5 or 2e-3")
    unread = any(
        column.kind == "unknown" and np.isfinite(block.values[:, i]).any()
        for block, layout in zip(blocks, layouts, strict=True)
        for i, column in enumerate(layout)
    )
    if unread and not curves.keys() & {"k", "eps_im"}:
        raise _Unclear("it has a column that may be the loss, but its name is unknown")
    read_as = dict.fromkeys(", ".join(map(str, layout)) for layout in layouts)
    return curves, "with the columns " + ", then ".join(read_as) + left_out


def _own_values(block: Block, first: list[Column]) -> list[Column] | None:
    """With --columns, a later block keeps the given axis but may name its own values."""
    for names in block.name_candidates():
        found = [classify(name) for name in names]
        if any(column.kind in VALUES for column in found):
            pairs = zip(first, found, strict=True)
            return [
                new._replace(sign=old.sign) if {old.kind, new.kind} <= {*VALUES} else old
                for old, new in pairs
            ]
    return None


def _sorted(wavelength_nm: Array, values: Array) -> tuple[Array, Array]:
    """Rising wavelengths, with the mean value at a repeated one."""
    if not (np.isfinite(values) & (wavelength_nm > 0)).all():
        raise InputError("a row lacks a value, or its wavelength is not positive")
    distinct, which = np.unique(wavelength_nm, return_inverse=True)
    if len(distinct) < 2:
        raise InputError(f"it has {len(distinct)} wavelength with data; allowed: two or more")
    return distinct, np.bincount(which, values) / np.bincount(which)


def _joined(curves: Curves, real: str, imaginary: str) -> tuple[Array, Array]:
    """One complex curve, over the range that both parts cover."""
    x, y = _sorted(*curves[real])
    if imaginary not in curves:
        return x, y + 0j
    loss_x, loss = _sorted(*curves[imaginary])
    loss[(loss < 0) & (loss > -1e-9 * np.abs(np.interp(loss_x, x, y)))] = 0
    if (loss < 0).sum() > (loss > 0).sum():
        reason = f"{imaginary} is negative (down to {loss.min():g}), as under exp(+iωt)"
        raise _Unclear(f"{reason}, but loss is positive here")
    both = np.union1d(x, loss_x)
    both = both[(both >= max(x[0], loss_x[0])) & (both <= min(x[-1], loss_x[-1]))]
    if len(both) < 2:
        raise InputError(f"{real} and {imaginary} share no range of wavelengths")
    return both, np.interp(both, x, y) + 1j * np.interp(both, loss_x, loss)


def _refractive_index(curves: Curves) -> tuple[Array, Array]:
    by_index = "n" in curves and ("k" in curves or "eps_im" not in curves)
    if by_index:
        x, index = _joined(curves, "n", "k")
        if (index.real < 0).sum() > len(index) // 10:
            raise _Unclear(f"n is {index.real.min():g}, as only a permittivity can be")
        if "eps_re" in curves:
            other = np.interp(x, *_sorted(*curves["eps_re"]))
            if np.median(np.abs(other - (index**2).real) / (1 + np.abs(other))) > 0.05:
                raise _Unclear("its n and k disagree with its permittivity")
        return x, index
    if "eps_re" not in curves:
        raise _Unclear(f"it gives {' and '.join(curves) or 'nothing'} but no n or eps_re")
    if "k" in curves and "eps_im" not in curves:
        raise _Unclear("it mixes eps_re with k")
    x, permittivity = _joined(curves, "eps_re", "eps_im")
    index = np.sqrt(permittivity)
    # Noise can take Im(eps) of a metal below zero; the root must not jump to -k there.
    return x, np.where(index.real + index.imag < 0, -index, index)


def _from_yaml(text: str) -> tuple[Curves, str, Array, Array]:
    curves, how = refractiveindex.read_curves(text)
    try:
        return curves, how, *_refractive_index(curves)
    except _Unclear as error:
        raise InputError(
            f"{error}; take a data set that gives n, and k as a positive number"
        ) from None


def _from_table(text: str, columns: str | None) -> tuple[Curves, str, Array, Array]:
    kind, own_columns, table = named_layout(text) or ("a table", None, text)
    blocks, columns = read_blocks(table), own_columns if columns is None else columns
    try:
        curves, how = _table_curves(blocks, columns)
        return curves, f"{kind} {how}", *_refractive_index(curves)
    except _Unclear as error:

        def read(names: str) -> tuple[Array, Array]:
            return _refractive_index(_table_curves(blocks, names)[0])

        raise InputError(f"{error}; {advice(blocks[0], read)}") from None


def is_yaml(text: str) -> bool:
    """Whether a text has an entry of the refractiveindex.info database."""
    return (
        re.search(r"(?i)- {0,9}type {0,9}: {0,9}\W?(tabulated|formula)|\bDATA:\s+- ", text)
        is not None
    )


def parse_material(text: str, name: str, columns: str | None = None) -> Material:
    """`load_material` for a file's text."""
    if text.lstrip().startswith("{") or '"nanowire-lab-design"' in text[:5000]:
        raise InputError("this is JSON, as a design is; a material is YAML or a table")
    if is_yaml(text) or name.lower().endswith((".yml", ".yaml")):
        if columns is not None:
            raise InputError(f"a YAML file names its own columns; leave out {option('columns')}")
        curves, how, wavelength_nm, index = _from_yaml(text)
    else:
        curves, how, wavelength_nm, index = _from_table(text, columns)
    if not curves.keys() & {"k", "eps_im"}:
        how += "; it gives no loss, so k = 0"
    how += f"; {wavelength_nm[0]:.6g} to {wavelength_nm[-1]:.6g} nm"
    return Material(name, wavelength_nm, index, source=how)


def load_material(path: PathLike, columns: str | None = None) -> Material:
    """Read refractiveindex.info YAML, or a table of n and k or of the permittivity.

    `columns`, such as "nm,n,k", names the columns of a table that does not. The result's `source`
    says how the file was read.
    """
    with naming(path):
        return parse_material(read_text(path), Path(path).name, columns)
