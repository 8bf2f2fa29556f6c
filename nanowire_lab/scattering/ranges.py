"""The frequencies at which a design is scanned."""

import itertools
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from nanowire_lab.arrays import Array
from nanowire_lab.errors import InputError, check_integer
from nanowire_lab.scattering.models import check_length, model_of
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.materials import LIGHT_SPEED_NM_THZ, answering_in, frequency

MAX_SCAN_POINTS = 5000
# Resonances are looked for in the range of a laboratory's spectrometer, at so many wavelengths.
_WINDOW_NM, _WINDOW_SAMPLES = (350.0, 2000.0), 40
# Above this Re(eps_r) a plasmon hardly travels, and the rim of a flat end resonates instead.
_PLASMONIC = -4.0
# The longest standing wave is half a plasmon wave. A substrate may shift it to the red by this.
_RED_MARGIN = 2.0
# A wave of fewer widths of the wire runs around it rather than along it, and is slow to solve.
_LEAST_WIDTHS = 6
_LEAST_SPAN, _ROUNDING_NM = 1.5, 50


def scan_frequencies(design: Design) -> Array:
    """101 frequencies over the paper's 300 to 800 THz, or a like span for a design outside it."""
    frequency = design.frequency_thz
    low, high = (300.0, 800.0) if 320 <= frequency <= 780 else (0.6 * frequency, 1.6 * frequency)
    low, high = np.clip([low, high], *design.range_thz)
    return np.linspace(low, high, 101)


def with_data_nm(design: Design, range_nm: tuple[float, float]) -> tuple[float, float]:
    """The part of a range for which all the design's materials have data."""
    longest, shortest = LIGHT_SPEED_NM_THZ / np.array(design.range_thz)
    low, high = np.clip(range_nm, shortest, longest).tolist()
    return low, high


def resonant_range_nm(design: Design) -> tuple[float, float]:
    """Vacuum wavelengths that hold the wire's standing waves, as far as there are data."""
    own_nm, model = design.vacuum_wavelength_nm, model_of(design)
    shortest, longest = _WINDOW_NM
    window = _WINDOW_NM if shortest <= own_nm <= longest else (own_nm / 2, 2 * own_nm)
    first, last = with_data_nm(design, window)
    wavelengths = np.geomspace(first, last, _WINDOW_SAMPLES)
    longest_half_wave_nm = _RED_MARGIN * (design.wire.length_nm + 2 * design.diameter_nm)
    resonant = [
        each.vacuum_wavelength_nm
        for each in (replace(design, frequency_thz=LIGHT_SPEED_NM_THZ / x) for x in wavelengths)
        if min(x.real for x in each.relative_permittivities()) < _PLASMONIC
        and (model.half_wave_nm(each) or 0) < longest_half_wave_nm
    ]
    low, high = (resonant[0], resonant[-1]) if resonant else wavelengths[[0, -1]]
    low = max(low, _LEAST_WIDTHS * design.outer_diameter_nm)
    low, high = min(low, own_nm), max(high, own_nm, _LEAST_SPAN * low)
    rounded = (
        _ROUNDING_NM * np.floor(low / _ROUNDING_NM),
        _ROUNDING_NM * np.ceil(high / _ROUNDING_NM),
    )
    low, high = np.clip(rounded, wavelengths[0], wavelengths[-1])
    return float(low), float(high)


def frequency_range(design: Design, low_thz: float, high_thz: float, points: int) -> Array:
    """Evenly spaced frequencies from a user's input."""
    check_integer("the number of frequencies", points, 1, MAX_SCAN_POINTS)
    for each, end in itertools.product(design.materials, (low_thz, high_thz)):
        each.permittivity(end)
    if low_thz > high_thz:
        raise InputError(
            f"the range is {low_thz:g} to {high_thz:g} THz; give the lower frequency first"
        )
    return np.linspace(low_thz, high_thz, points)


def wavelength_range(design: Design, low_nm: float, high_nm: float, points: int) -> Array:
    """Rising frequencies whose vacuum wavelengths are evenly spaced, from a user's input."""
    low_nm, high_nm = sorted((low_nm, high_nm))
    with answering_in("nm"):
        frequency_range(design, frequency(None, high_nm), frequency(None, low_nm), points)
    return LIGHT_SPEED_NM_THZ / np.linspace(high_nm, low_nm, points)


def at_frequencies(design: Design, frequencies_thz: ArrayLike) -> list[Design]:
    """The same wire at each frequency. All are checked before any work starts."""
    frequencies = np.asarray(frequencies_thz, dtype=float).ravel().tolist()
    check_integer("the number of frequencies", len(frequencies), 1, MAX_SCAN_POINTS)
    illuminated = [replace(design, frequency_thz=each) for each in frequencies]
    for each in illuminated:
        check_length(each)
    return illuminated
