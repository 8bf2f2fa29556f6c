"""Materials from files. Where a file could mean two things, the reader asks."""

import re
from pathlib import Path

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.errors import InputError, brief
from nanowire_lab.files import refractiveindex
from nanowire_lab.files.columns import VALUES, Column, classify
from nanowire_lab.files.refractiveindex import Curves
from nanowire_lab.files.storage import PathLike, naming, read_text
from nanowire_lab.files.tables import Block, read_blocks
from nanowire_lab.structure.materials import Material

_ASK = "name the columns with --columns, such as nm,n,k or eV,eps_re,eps_im (skip ignores one)"


def _given_columns(columns: str, width: int) -> list[Column]:
    names = columns.split(",")
    found = [classify(name, []) for name in names]
    for name, column in zip(names, found, strict=True):
        if column.kind == "unknown" or column == Column("axis"):
            raise InputError(
                f"--columns has {brief(name)}; allowed: nm, um, angstrom, m, eV, meV, Hz, THz, "
                f"rad/s, 1/cm, {', '.join(VALUES)} and skip"
            )
    if len(found) != width:
        raise InputError(f"--columns names {len(found)} columns, but the table has {width}")
    return found


def _named_columns(block: Block) -> list[Column] | None:
    """The columns that a block's heading names, or None if it names none."""
    unitless = None
    for names in block.name_candidates():
        found = [classify(name, block.heading) for name in names]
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
    numeric = np.compress(np.isfinite(block.values).any(axis=0), names)
    exported = {name.lower() for name in numeric} in ({"wl", "n"}, {"wl", "k"}, {"wl", "n", "k"})
    if exported and np.nanmin(values) < 20 and np.nanmax(values) <= 250:
        return [*found[:axis], Column("axis", "um"), *found[axis + 1 :]]
    raise InputError(f"column {brief(names[axis])} has no unit that is certain; {_ASK}")


def _block_curves(block: Block, columns: list[Column]) -> Curves:
    values, curves = block.values, {}
    axes = [i for i, column in enumerate(columns) if column.unit]
    if not axes:
        raise InputError(f"no column is a wavelength, an energy or a frequency; {_ASK}")
    for i, column in enumerate(columns):
        if column.kind not in VALUES:
            continue
        if column.kind in curves:
            raise InputError(f"two columns could be {column.kind}; {_ASK}")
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


def _table_curves(text: str, given: str | None) -> tuple[Curves, str]:
    curves: Curves = {}
    layouts: list[list[Column]] = []
    blocks = read_blocks(text)
    for block in blocks:
        if given is None or layouts:
            columns = _named_columns(block) if given is None else _own_values(block, layouts[0])
        else:
            columns = _given_columns(given, len(block.rows[0]))
        if columns is None and not layouts:
            raise InputError(
                f"its {len(block.rows[0])} columns have no names that are known; {_ASK}"
            )
        layouts.append(columns or layouts[-1])
        for kind, (x, y) in _block_curves(block, layouts[-1]).items():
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
        raise InputError(f"it has a column that may be the loss, but its name is unknown; {_ASK}")
    read_as = dict.fromkeys(", ".join(map(str, layout)) for layout in layouts)
    return curves, "a table with the columns " + ", then ".join(read_as)


def _own_values(block: Block, first: list[Column]) -> list[Column]:
    """With --columns, a later block keeps the given axis but may name its own values."""
    for names in block.name_candidates():
        found = [classify(name, []) for name in names]
        if any(column.kind in VALUES for column in found):
            pairs = zip(first, found, strict=True)
            return [
                new._replace(sign=old.sign) if {old.kind, new.kind} <= {*VALUES} else old
                for old, new in pairs
            ]
    return first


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
    if (loss < 0).sum() > (loss > 0).sum():
        raise InputError(
            f"{imaginary} is negative (down to {loss.min():g}), but loss is positive here; if the "
            f"file uses exp(+iωt), write -{imaginary} in --columns, as in nm,{real},-{imaginary}"
        )
    both = np.union1d(x, loss_x)
    both = both[(both >= max(x[0], loss_x[0])) & (both <= min(x[-1], loss_x[-1]))]
    if len(both) < 2:
        raise InputError(f"{real} and {imaginary} share no range of wavelengths")
    return both, np.interp(both, x, y) + 1j * np.interp(both, loss_x, loss)


def _refractive_index(curves: Curves) -> tuple[Array, Array]:
    by_index = "n" in curves and ("k" in curves or "eps_im" not in curves)
    if by_index:
        x, index = _joined(curves, "n", "k")
        if index.real.min() < 0:
            raise InputError(f"n is {index.real.min():g}, as only a permittivity can be; {_ASK}")
        if "eps_re" in curves:
            other = np.interp(x, *_sorted(*curves["eps_re"]))
            if np.median(np.abs(other - (index**2).real) / (1 + np.abs(other))) > 0.05:
                raise InputError(f"its n and k disagree with its permittivity; {_ASK}")
        return x, index
    if "eps_re" not in curves:
        raise InputError(f"it gives {' and '.join(curves) or 'nothing'} but no n or eps_re; {_ASK}")
    if "k" in curves and "eps_im" not in curves:
        raise InputError(f"it mixes eps_re with k; {_ASK}")
    x, permittivity = _joined(curves, "eps_re", "eps_im")
    index = np.sqrt(permittivity)
    # Noise can take Im(eps) of a metal below zero; the root must not jump to -k there.
    return x, np.where(index.real + index.imag < 0, -index, index)


def parse_material(text: str, name: str, columns: str | None = None) -> Material:
    """`load_material` for a file's text."""
    if re.search(r"(?im)^\s*-\s*type\s*:", text) or name.lower().endswith((".yml", ".yaml")):
        if columns is not None:
            raise InputError("a YAML file names its own columns; leave out --columns")
        curves, how = refractiveindex.read_curves(text)
    else:
        curves, how = _table_curves(text, columns)
    wavelength_nm, index = _refractive_index(curves)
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
