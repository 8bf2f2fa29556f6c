"""What the name of a column of optical constants says: its quantity, its unit and its sign."""

import re
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.constants import e, h

from nanowire_lab.arrays import Array
from nanowire_lab.files.units import NM_PER_UNIT, stated_units, words
from nanowire_lab.structure.materials import LIGHT_SPEED_NM_THZ

_THZ_PER_UNIT = {
    "ev": e / h * 1e-12,
    "mev": e / h * 1e-15,
    "kev": e / h * 1e-9,
    "hz": 1e-12,
    "ghz": 1e-3,
    "thz": 1.0,
    "phz": 1e3,
    "radps": 1e-12 / (2 * np.pi),
    "percm": LIGHT_SPEED_NM_THZ * 1e-7,
}
_LABELS = {"um": "µm", "angstrom": "Å", "ev": "eV", "mev": "meV", "kev": "keV", "hz": "Hz"}
_LABELS |= {"ghz": "GHz", "thz": "THz", "phz": "PHz", "radps": "rad/s", "percm": "1/cm"}
_ENERGIES = {"ev", "mev", "kev"}
_WAVELENGTH = {"wavelength", "wavelengths", "wave", "wl", "wvl", "wavelen", "lambda", "lam", "l"}
_AXIS_UNITS = {
    **{key: set(NM_PER_UNIT) for key in _WAVELENGTH},
    **dict.fromkeys(("energy", "e", "hv", "hw", "eph"), _ENERGIES | {"percm"}),
    **{key: set(_THZ_PER_UNIT) for key in ("frequency", "freq", "f", "nu")},
    # "omega in THz" may or may not hold the factor 2π, so it is not among these.
    **dict.fromkeys(("omega", "angular"), _ENERGIES | {"radps", "percm"}),
    **{key: {"percm"} for key in ("wavenumber", "wn")},
}
_FILLERS = {"in", "photon", "vacuum", "vac", "unit", "units", "of", "h", "hbar", "w", "x", "0"}
_DOUBTS = {"err", "error", "delta", "δ", "sigma", "σ", "std", "unc", "uncertainty", "d", "log"}
_DOUBTS |= {"group", "g", "abs", "mu", "μ", "tan", "squared", "over"}
_ROW_NUMBERS = {"no", "nr", "row", "id", "idx", "i", "point", "skip", "number"}
VALUES = ("n", "k", "eps_re", "eps_im")


class Column(NamedTuple):
    """`kind` is "axis", one of `VALUES`, "skip" or "unknown". An axis may lack its unit."""

    kind: str
    unit: str = ""
    sign: int = 1

    def __str__(self) -> str:
        if self.kind == "axis":
            return _LABELS.get(self.unit, self.unit)
        return "-" * (self.sign < 0) + self.kind

    def wavelength_nm(self, values: Array) -> Array:
        """An axis column's values as vacuum wavelengths."""
        if self.unit in NM_PER_UNIT:
            return values * NM_PER_UNIT[self.unit]
        return LIGHT_SPEED_NM_THZ / (values * _THZ_PER_UNIT[self.unit])


def axis_units(name: str) -> set[str]:
    """Those that a column of wavelengths, energies or frequencies may have under this name."""
    allowed = [_AXIS_UNITS[word] for word in words(name) if word in _AXIS_UNITS]
    return {*NM_PER_UNIT, *_THZ_PER_UNIT}.intersection(*allowed)


def _axis(name: str, found: set[str], notes: tuple[str, ...] = ()) -> Column | None:
    units, quantities = found & {*NM_PER_UNIT, *_THZ_PER_UNIT}, found & set(_AXIS_UNITS)
    if not (units or quantities) or found - units - quantities - _FILLERS:
        return None
    allowed = axis_units(name)
    units = units or stated_units(notes, allowed)
    return Column("axis", units.pop() if len(units) == 1 and units <= allowed else "")


@lru_cache(maxsize=1024)
def classify(name: str, notes: tuple[str, ...] = ()) -> Column:
    """Read one column's name. `notes` are the other lines above the table."""
    found = set(words(name))
    if not found or name.strip().lower().rstrip(".") in _ROW_NUMBERS:
        return Column("skip")
    if not found & {"re", "im"} and (axis := _axis(name, found, notes)):
        return axis
    if glued := re.fullmatch(r"(?i)n[-_]?(r|i|re|im)|(re|im)\W*m\W*", name.strip()):
        return Column("k" if (glued[1] or glued[2]).lower().startswith("i") else "n")
    real, imaginary = bool(found & {"re", "1"}), bool(found & {"im", "2", "i"})
    if found & (_DOUBTS | {*NM_PER_UNIT, *_THZ_PER_UNIT}) or re.search(r"[\^*]|\w/\w", name):
        return Column("unknown")
    if (real and imaginary) or any(word.isdigit() and word not in "12" for word in found):
        return Column("unknown")
    sign = -1 if name.strip().startswith(("-", "−")) else 1
    if "eps" in found or ("e" in found and len(found) == 2):
        return Column("eps_im" if imaginary else "eps_re", sign=sign)
    if "k" in found and "n" not in found and not found & {"t", "temp", "temperature"}:
        return Column("k", sign=sign)
    if found & {"n", "refractive", "refraction"} or ("index" in found and len(found) > 1):
        # "n2" is as often n squared as the imaginary part.
        if "k" in found or re.search(r"(?i)n_?[2²]", name):
            return Column("unknown")
        return Column("k" if imaginary else "n", sign=sign)
    return Column("unknown")
