"""What the name of a column of optical constants says: its quantity, its unit and its sign."""

import itertools
import re
import unicodedata
from typing import NamedTuple

import numpy as np
from scipy.constants import e, h

from nanowire_lab.arrays import Array
from nanowire_lab.structure.materials import LIGHT_SPEED_NM_THZ

NM_PER_UNIT = {"nm": 1.0, "um": 1e3, "angstrom": 0.1, "mm": 1e6, "cm": 1e7, "m": 1e9}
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
_SPELLINGS = (
    (r"\bwave[\s_-]*(length|number)", r"wave\1"),
    (r"1\s*/\s*cm|cm\s*(\^|\*\*)?\s*[{(]?-\s*1", " percm "),
    (r"rad\s*(/\s*s(ec)?|s\s*\^?-1)", " radps "),
    (r"(â?μ|æ|î¼)m|micro(ns?|met(er|re)s?)|\bmu?_?um?\b", " um "),
    (r"nanomet(er|re)s?", " nm "),
    (r"(å|a)ngstr(o|ö|oe)ms?|å|[(\[]a[)\]]|\bang\b", " angstrom "),
    (r"\bmet(er|re)s?\b", " m "),
    (r"electron[\s-]?volts?", " ev "),
    (r"ε|ϵ|epsilon|permittivity|dielectric(\s+(function|constant))?", " eps "),
    (r"λ", " lambda "),
    (r"[ħℏ]?ω", " omega "),
    (r"h?ν", " nu "),
    (r"κ|kappa|extinction", " k "),
    (r"′′|''|”", " 2 "),
    (r"′|'|’", " 1 "),
    (r"imag(inary)?", " im "),
    (r"real", " re "),
    (r"(?<![a-z])(re|im)(eps|n)(?![a-z])|(?<![a-z])(eps|n|e)(re|im|r|i)(?![a-z])", r"\1 \2\3 \4"),
)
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


def words(name: str) -> list[str]:
    """The words and numbers of a name, each in one spelling."""
    text = unicodedata.normalize("NFKC", name).lower().replace("−", "-")
    for pattern, replacement in _SPELLINGS:
        text = re.sub(pattern, replacement, text)
    return re.findall(r"[^\W\d_]+|\d+", text)


def _axis(found: set[str], notes: list[str]) -> Column | None:
    units, quantities = found & {*NM_PER_UNIT, *_THZ_PER_UNIT}, found & set(_AXIS_UNITS)
    if not (units or quantities) or found - units - quantities - _FILLERS:
        return None
    allowed = {*NM_PER_UNIT, *_THZ_PER_UNIT}.intersection(*(_AXIS_UNITS[q] for q in quantities))
    if not units:
        # A comment may give the unit, but only right after the quantity: "50 nm film" does not.
        for note in map(words, notes):
            note = [word for word in note if word not in ("in", "is", "are", "given")]
            for before, word in itertools.pairwise(note):
                if word in allowed and (before in _AXIS_UNITS or before in ("unit", "units")):
                    units.add(word)
    return Column("axis", units.pop() if len(units) == 1 and units <= allowed else "")


def classify(name: str, notes: list[str]) -> Column:
    """Read one column's name. `notes` are the other lines above the table."""
    found = set(words(name))
    if not found or name.strip().lower().rstrip(".") in _ROW_NUMBERS:
        return Column("skip")
    if axis := _axis(found, notes):
        return axis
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
