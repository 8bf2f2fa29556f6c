"""What the heading of a spectrometer's column says: its quantity and its unit."""

import re
from typing import NamedTuple

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.errors import InputError, brief
from nanowire_lab.files.units import words
from nanowire_lab.scattering.curves import MOST_ABSORBANCE

AXIS_UNITS = ("nm", "um", "ev", "percm", "thz", "angstrom", "mev")
# These are an axis's unit only in brackets, as in "Wavelength (m)".
_LONG_UNIT = re.compile(r"[(\[]\s*(m|cm|mm|pm)\s*[)\]]")
WAVELENGTH = {"wavelength", "wavelengths", "wave", "wav", "wl", "wvl", "lambda"}
# The units that an axis of such a name has, if it states none.
_AXES = {"wavenumber": "percm", "wavenumbers": "percm", "energy": "ev", "frequency": ""}
# An ellipticity in millidegrees, for a small difference of two absorbances.
MDEG_PER_DELTA_A = 1000 * np.degrees(np.log(10) / 4)


class Reading(NamedTuple):
    """How to take a column's values.

    Attributes:
        quantity: As for a `Measurement`, or "absorbance".
        factor: On the values.
        words: For the user.
        largest: A value beyond this cannot be measured, so its unit must be another.
    """

    quantity: str
    factor: float = 1.0
    words: str = ""
    largest: float = np.inf


# Noise may take a share past 1, but not past this.
LARGEST_SHARE = 1.5
# Of a file's columns, those that come first here are its spectrum.
READINGS = {
    "cd_mdeg": Reading("cd_mdeg", words="CD in millidegrees"),
    "cd_deg": Reading("cd_mdeg", 1000, "CD in degrees, times 1,000", 90),
    "delta_a": Reading("cd_mdeg", MDEG_PER_DELTA_A, "CD as ΔA, times 32,982", MOST_ABSORBANCE),
    "g_factor": Reading("g_factor", words="g-factor", largest=2),
    "transmittance": Reading("transmittance", largest=LARGEST_SHARE),
    "reflectance": Reading("reflectance", largest=LARGEST_SHARE),
    "absorptance": Reading("absorptance", largest=LARGEST_SHARE),
    "absorbance": Reading("absorbance", 1, "absorbance, as transmittance", MOST_ABSORBANCE),
    "extinction": Reading("extinction"),
    "scattering": Reading("scattering"),
    "intensity": Reading("scattering", words="intensity"),
}
SHARES = ("transmittance", "reflectance", "absorptance")
_SPELLINGS = {"cd": "cd_mdeg", "g": "g_factor", "counts": "intensity", "cd_delta_a": "delta_a"}
# The words that name each, the least ambiguous first. `words` spells extinction as k.
_NAMES = {
    "g_factor": {"dissymmetry", "gfactor", "gabs", "anisotropy"},
    "cd_mdeg": {"cd", "mdeg", "ellipticity", "dichroism", "circulardichroism", "millidegrees"},
    "absorptance": {"absorptance"},
    "transmittance": {"transmittance", "transmission", "transmissivity", "trans"},
    "reflectance": {"reflectance", "reflection", "reflectivity", "refl"},
    "absorbance": {"absorbance", "absorption", "abs", "od", "mau", "mabs"},
    "extinction": {"k", "ext"},
    "scattering": {"scattering", "scatter", "sca", "scat"},
    "intensity": {"counts", "count", "intensity", "cps", "irradiance", "scope", "emission"},
}
# One of these counts only where it leads its name, since "Sample A" is no absorbance.
_LETTERS = {"t": "transmittance", "r": "reflectance", "a": "absorbance", "g": "g_factor"}
# Such a column helps to make a spectrum, or is worked up from one.
_AIDS = {"err", "error", "sd", "std", "stdev", "sigma", "uncertainty", "estimate", "pixel", "index"}
_AIDS |= {"ht", "hv", "dynode", "voltage", "volts", "current", "dc", "temp", "temperature", "time"}
_AIDS |= {"dark", "ref", "reference", "baseline", "background", "blank", "raw", "bare"}
_AIDS |= {"log", "eps", "molar", "mol", "dmol", "mueller", "jones", "ld", "rotation", "ord"}
# So is a difference or a ratio of two curves. These patterns are for a name's words.
_OF_TWO_CURVES = re.compile(
    r"\b(delta|differential) (t|r|trans\w*|refl\w*)\b|\b(difference|derivative|k ratio)\b"
    r"|lcp\b.*rcp\b|rcp\b.*lcp\b"
)
_DELTA_A = re.compile(r"\b(delta|d) ?(a|abs|absorbance|od)\b")
# These are for the name itself. Capitals count, since "mod" may stand for a model.
_CD_AS_ABSORBANCE = re.compile(r"CD\W*[(\[]m?(Abs|OD|AU)[)\]]")
_MILLI = re.compile(r"(?<![^\W_])m[Δd]?(A|AU|Abs|OD)\b")
# As in T_LR, T++ or R_xy, which name a polariser and an analyser, and in T_s or R (TM).
_POLARISERS = re.compile(r"(?i)[tr][ _(]*([lr]{2}|[+-]{2}|[xysp]{1,2}|te|tm)(?![^\W_])")
# As in 10^-3, 1e-3, ×1000, or ×10⁵ and (10⁻³) without their superscripts.
_POWER_OF_TEN = re.compile(
    r"(?i)[x×*] ?1(?P<zeros>00+)\b|\b1(?P<leading_zeros>00+) ?[×*]"
    r"|(?:10 ?\^ ?[({]?[-+]?|\b1e[-+]?|[x×*] ?10-?|[(\[/] ?10-)(?P<exponent>0?[1-9])\b"
)


def chosen_reading(name: str) -> str:
    """The key of `READINGS` for a user's word."""
    key = str(name).strip().lower().replace("-", "_")
    if (key := _SPELLINGS.get(key, key)) not in READINGS:
        raise InputError(f"the quantity is {brief(name)}; allowed: {', '.join(READINGS)}")
    return key


def chosen_unit(name: str) -> str:
    """The one of `AXIS_UNITS` for a user's word."""
    if not (unit := stated_unit(str(name))):
        raise InputError(f"the axis's unit is {brief(name)}; allowed: nm, um, eV, 1/cm, THz")
    return unit


def stated_unit(name: str) -> str:
    """The unit of an axis of this name, or nothing."""
    found = words(name)
    stated = {*AXIS_UNITS}.intersection(found) or {_AXES[x] for x in found if x in _AXES}
    stated = stated or {*_LONG_UNIT.findall(name)}
    return stated.pop() if len(stated) == 1 else ""


def is_axis(name: str) -> bool:
    """Whether a column is one of wavelengths, energies or the like. "T at 500 nm" is not."""
    found = [each for each in words(name) if each not in ("x", "in", "vacuum", "photon", "e")]
    leads = bool(found) and found[0] in {*WAVELENGTH, *_AXES, *AXIS_UNITS}
    return leads and not any(each.isdigit() or each in _AIDS for each in found[1:2])


def _value_words(name: str) -> tuple[str, ...]:
    # `words` would take a bracketed A for an ångström.
    return words(re.sub(r"[(\[](\w)[)\]]", r" \1 ", name.replace("Δ", " delta ")))


def _is_worked_up(name: str) -> bool:
    """Whether it sounds like one of `READINGS`, but is of two curves or in a unit of its own."""
    key, found = reading_of(name), _value_words(name)
    if key == "cd_mdeg":
        is_stated = not {"mdeg", "millidegrees", "mrad", "rad"}.isdisjoint(found)
        is_foreign = "%" in name or "percm" in found or _OF_TWO_CURVES.search(" ".join(found))
        return bool(_POWER_OF_TEN.search(name) or (is_foreign and not is_stated))
    is_dichroism = key in ("cd_deg", "delta_a", "g_factor")
    return not is_dichroism and _OF_TWO_CURVES.search(" ".join(found)) is not None


def is_aid(name: str) -> bool:
    """Whether it is a voltage, a reference, an error or the like."""
    plain = re.sub(r"(?i)dark[\W_]*field", "", name)
    is_element = re.fullmatch(r"(?i)\W*m+_?[0-4]_?[0-4]\W*", name) is not None
    return is_element or not _AIDS.isdisjoint(words(plain)) or _is_worked_up(name)


def names_polarisers(name: str) -> bool:
    """Whether it tells of a linear polariser or of an analyser."""
    return _POLARISERS.match(name) is not None


def _named_reading(name: str) -> str:
    found = _value_words(name)
    text = " ".join(found)
    if (_DELTA_A.search(text) or _CD_AS_ABSORBANCE.search(name)) and "mdeg" not in found:
        return "delta_a"
    if re.search(r"\bg (factor|value|abs|cd)\b", text):
        return "g_factor"
    for key, known in _NAMES.items():
        if not known.isdisjoint(found):
            is_in_degrees = re.search(r"\bdeg(rees?)?\b|°(?! ?C)", f"{text} {name}") is not None
            return "cd_deg" if key == "cd_mdeg" and is_in_degrees and "mdeg" not in found else key
    signed = re.search(r"(?i)% ?([tr])\b|\b([tr]) ?\(?%", name)
    letter = (signed[1] or signed[2]).lower() if signed else "".join(found[:1])
    # A.U. stands for arbitrary units.
    return "" if found[:2] == ("a", "u") else _LETTERS.get(letter, "")


def reading_of(name: str) -> str:
    """The key of `READINGS` that a name states, or nothing."""
    key = _named_reading(name)
    # An absorbance has no unit, so "Absorption (%)" is a share. In "Abs 5% gold" it is not.
    is_share = re.search(r"(?<![\d.])(?<!\d )%", name) is not None
    return "absorptance" if key == "absorbance" and is_share else key


def _stated_factor(name: str, key: str) -> float:
    found = _value_words(name)
    if key in ("absorbance", "delta_a", "extinction") and _MILLI.search(name):
        return 1e-3
    if key == "cd_mdeg" and "mdeg" not in found and not {"rad", "mrad"}.isdisjoint(found):
        return float(np.degrees(1 if "mrad" in found else 1000))
    # People write both "g × 10³" and "g (×10⁻³)", and mean the same: these numbers are small.
    if key in ("delta_a", "g_factor", "cd_deg") and (power := _POWER_OF_TEN.search(name)):
        zeros = power["zeros"] or power["leading_zeros"]
        return 10.0 ** -(len(zeros) if zeros else int(power["exponent"]))
    return 1.0


def in_plain_unit(name: str, key: str, values: Array) -> tuple[Array, str]:
    """A column's values without the decibels, prefix or power of ten in its name, and in words."""
    if key in SHARES and "db" in words(name):
        return 10 ** (values.clip(max=100) / 10), "converted from dB"
    factor = _stated_factor(name, key)
    return factor * values, f"after the heading's factor of {factor:.4g}" * (factor != 1)
