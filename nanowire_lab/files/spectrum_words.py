"""What the heading of a spectrometer's column says: its quantity and its unit."""

import re
from typing import NamedTuple

import numpy as np

from nanowire_lab.errors import InputError, brief
from nanowire_lab.files.units import words

AXIS_UNITS = ("nm", "um", "ev", "percm", "thz", "angstrom", "mev")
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
    """

    quantity: str
    factor: float = 1.0
    words: str = ""


# Of a file's columns, those that come first here are its spectrum.
READINGS = {
    "cd_mdeg": Reading("cd_mdeg", words="CD in millidegrees"),
    "cd_deg": Reading("cd_mdeg", 1000, "CD in degrees, times 1,000"),
    "delta_a": Reading("cd_mdeg", MDEG_PER_DELTA_A, "CD as ΔA, times 32,982"),
    "g_factor": Reading("g_factor", words="g-factor"),
    "transmittance": Reading("transmittance"),
    "reflectance": Reading("reflectance"),
    "absorptance": Reading("absorptance"),
    "absorbance": Reading("absorbance", words="absorbance, as transmittance"),
    "extinction": Reading("extinction"),
    "scattering": Reading("scattering"),
    "intensity": Reading("scattering", words="intensity"),
}
_SPELLINGS = {"cd": "cd_mdeg", "g": "g_factor", "counts": "intensity", "cd_delta_a": "delta_a"}
# The words that name each, the least ambiguous first. `words` spells extinction as k.
_NAMES = {
    "g_factor": {"dissymmetry", "gfactor", "gabs", "anisotropy"},
    "cd_mdeg": {"cd", "mdeg", "ellipticity", "dichroism", "circulardichroism", "millidegrees"},
    "absorptance": {"absorptance"},
    "transmittance": {"transmittance", "transmission", "transmissivity", "trans"},
    "reflectance": {"reflectance", "reflection", "reflectivity", "refl"},
    "absorbance": {"absorbance", "absorption", "abs", "od"},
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
    return stated.pop() if len(stated) == 1 else ""


def is_axis(name: str) -> bool:
    """Whether a column is one of wavelengths, energies or the like. "T at 500 nm" is not."""
    found = [each for each in words(name) if each not in ("x", "in", "vacuum", "photon", "e")]
    leads = bool(found) and found[0] in {*WAVELENGTH, *_AXES, *AXIS_UNITS}
    return leads and not any(each.isdigit() or each in _AIDS for each in found[1:2])


def is_aid(name: str) -> bool:
    """Whether it is a voltage, a reference, an error or the like."""
    plain = re.sub(r"(?i)dark[\W_]*field", "", name)
    is_element = re.fullmatch(r"(?i)\W*m+_?[0-4]_?[0-4]\W*", name) is not None
    return is_element or not _AIDS.isdisjoint(words(plain))


def reading_of(name: str) -> str:
    """The key of `READINGS` that a name states, or nothing."""
    # `words` would take a bracketed A for an ångström.
    found = words(re.sub(r"[(\[](\w)[)\]]", r" \1 ", name.replace("Δ", " delta ")))
    text = " ".join(found)
    if re.search(r"\b(delta|d) ?(a|abs|absorbance|od)\b", text) and "mdeg" not in found:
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
