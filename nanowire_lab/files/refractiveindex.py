"""The YAML files of the refractiveindex.info database. Their wavelengths are in µm."""

import numpy as np
import yaml

from nanowire_lab.arrays import Array
from nanowire_lab.errors import InputError, brief
from nanowire_lab.files.tables import read_blocks

Curves = dict[str, tuple[Array, Array]]
_TABLES = {"tabulated nk": "nk", "tabulated n": "n", "tabulated k": "k"}
_FORMULAS = {f"formula {number}": number for number in range(1, 10)}
_MOST_COEFFICIENTS = 17
_MOST_MARKS = 5000


def _formula_index(number: int, c: Array, um: Array) -> Array:
    """n by the database's dispersion formulas 1 to 9. `c[0]` is their C1."""

    def pairs(start: int) -> list[tuple[float, float]]:
        return [(a, b) for a, b in zip(c[start::2], c[start + 1 :: 2], strict=True) if a]

    base, square = np.full_like(um, c[0]), um**2
    match number:
        case 1 | 2:
            power = 3 - number
            return np.sqrt(1 + base + sum(a * square / (square - b**power) for a, b in pairs(1)))
        case 3:
            return np.sqrt(base + sum(a * um**b for a, b in pairs(1)))
        case 4:
            poles = sum(a * um**b / (square - p**q) for a, b, p, q in (c[1:5], c[5:9]) if a)
            return np.sqrt(base + poles + sum(a * um**b for a, b in pairs(9)))
        case 5:
            return base + sum(a * um**b for a, b in pairs(1))
        case 6:
            return 1 + base + sum(a / (b - 1 / square) for a, b in pairs(1))
        case 7:
            pole = 1 / (square - 0.028)
            return base + c[1] * pole + c[2] * pole**2 + square * np.polyval(c[5:2:-1], square)
        case 8:
            ratio = base + c[1] * square / (square - c[2]) + c[3] * square
            return np.sqrt((1 + 2 * ratio) / (1 - ratio))
    shifted = um - c[4]
    return np.sqrt(base + c[1] / (square - c[2]) + c[3] * shifted / (shifted**2 + c[5]))


def _numbers(entry: dict[str, object], key: str, fewest: int, most: int) -> Array:
    value = entry.get(key, "")
    try:
        numbers = np.array(value.split() if isinstance(value, str) else value, dtype=float)
    except (TypeError, ValueError):
        numbers = np.array([])
    if not fewest <= numbers.size <= most or not np.isfinite(numbers).all():
        count = most if fewest == most else f"{fewest} to {most}"
        raise InputError(f"{key} is {brief(value)}; allowed: {count} finite numbers")
    return numbers.ravel()


def _tabulate(number: int, entry: dict[str, object]) -> tuple[Array, Array]:
    """Sample a formula so densely that straight lines between the samples are right to 1e-7."""
    given = _numbers(entry, "coefficients", 1, _MOST_COEFFICIENTS)
    coefficients = np.pad(given, (0, _MOST_COEFFICIENTS - len(given)))
    low, high = _numbers(entry, "range" if "range" in entry else "wavelength_range", 2, 2)
    if not 0 < low < high:
        raise InputError(f"wavelength_range is {low:g} to {high:g}; it must be positive and rise")
    um = np.geomspace(low, high, 65)
    with np.errstate(all="ignore"):
        while True:
            n, middles = _formula_index(number, coefficients, um), (um[1:] + um[:-1]) / 2
            error = np.abs(_formula_index(number, coefficients, middles) - (n[1:] + n[:-1]) / 2)
            if not np.isfinite(error).all() or len(um) > 50_000:
                raise InputError(f"formula {number} has no real n all over {low:g} to {high:g} µm")
            if error.max() < 1e-7:
                return 1e3 * um, n
            um = np.union1d(um, middles[error >= 1e-7])


def _entries(text: str) -> list[dict[str, object]]:
    loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
    # The database uses no aliases and little nesting; either could blow a small file up.
    try:
        for count, event in enumerate(yaml.parse(text, loader)):
            if isinstance(event, yaml.AliasEvent) or count > _MOST_MARKS:
                raise InputError("it has aliases or deep structure, which no database file has")
        document = yaml.load(text, loader)
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"broken YAML: {' '.join(str(error).split())[:200]}") from None
    found = _lowered(document).get("data")
    if not isinstance(found, list) or not found:
        raise InputError("there is no DATA list, as refractiveindex.info files have")
    return [_lowered(entry) for entry in found]


def _lowered(mapping: object) -> dict[str, object]:
    return {str(k).lower(): v for k, v in mapping.items()} if isinstance(mapping, dict) else {}


def read_curves(text: str) -> tuple[Curves, str]:
    """n and k, each against its own wavelengths in nm, and how they were read."""
    curves: Curves = {}
    kinds = []
    for entry in _entries(text):
        kind = " ".join(str(entry.get("type")).lower().split())
        if kind in _FORMULAS:
            found = {"n": _tabulate(_FORMULAS[kind], entry)}
        elif kind in _TABLES:
            rows = np.vstack([block.values for block in read_blocks(str(entry.get("data", "")))])
            if rows.shape[1] != 1 + len(_TABLES[kind]):
                raise InputError(f"its {kind} has {rows.shape[1]} columns")
            found = {
                name: (1e3 * rows[:, 0], rows[:, i]) for i, name in enumerate(_TABLES[kind], 1)
            }
        else:
            raise InputError(
                f"data type {brief(kind)}; allowed: {', '.join(_TABLES)}, formula 1 to 9"
            )
        if twice := curves.keys() & found.keys():
            raise InputError(f"it gives {twice.pop()} twice; keep one entry")
        curves |= found
        kinds.append(kind)
    return curves, f"refractiveindex.info YAML ({', '.join(kinds)})"
