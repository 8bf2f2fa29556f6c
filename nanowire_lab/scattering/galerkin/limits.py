"""The wires that the method cannot take, and the refusal of each."""

import numpy as np

from nanowire_lab.arrays import dot, norm
from nanowire_lab.errors import InputError, check_number
from nanowire_lab.structure.clearance import narrowest_gap
from nanowire_lab.structure.design import Design

# A flatter ribbon needs more points around it than the singular rules can afford.
MAX_ASPECT_RATIO = 60.0
# The transverse basis follows the incident wave across so many wavelengths,
MAX_WIDTH_WAVELENGTHS = 0.5
# and the field inside for so many radians, or skin depths, from the middle to the surface.
_MAX_INNER_PHASE = 4.0
# The solid is tested for a fold at so many places along it, and around it.
_FOLD_SAMPLES = (2001, 32)
# A wire that just touches itself measures a rounding error less than a gap of 1.
_TOUCHING = 0.999
_TINY = 1e-9


def check_section(design: Design) -> None:
    """Refuse a wire too thick for a few polynomials over its cross-section."""
    index, k = np.sqrt(design.relative_permittivity() + 0j), design.wavenumber_per_nm
    width_nm = 2 * design.reach_nm
    limits = (
        ("across", design.diameter_nm, 2 * _MAX_INNER_PHASE / (k * abs(index))),
        ("wide", width_nm, 2 * _MAX_INNER_PHASE / (k * max(index.real, _TINY))),
        ("wide", width_nm, MAX_WIDTH_WAVELENGTHS * design.wavelength_nm),
    )
    for word, size_nm, limit_nm in limits:
        if size_nm > limit_nm:
            raise InputError(
                f"the wire is too thick for the full-wave model: {size_nm:.4g} nm {word}; allowed "
                f"for this material at {design.frequency_thz:.4g} THz: {limit_nm:.3g} nm"
            )
    flatness = width_nm / design.diameter_nm
    check_number("the full-wave model's width over height", flatness, 0, MAX_ASPECT_RATIO + _TINY)


def check_solid(design: Design) -> None:
    """Refuse a wire that is no solid. One that only may touch itself gets a warning later."""
    wire, (along, around) = design.wire, _FOLD_SAMPLES
    outline = design.thickness_nm * design.cross_section.boundary(around)
    parameter = np.linspace(0, 1, along)
    # The curvature's parts along n and b. The solid folds where it reaches the centre of a bend.
    bends = dot(wire.frames(parameter)[:, 1:], wire.spine(parameter, 2)[:, None])
    bends /= norm(wire.spine(parameter, 1))[:, None] ** 2
    fold = (bends @ [outline.real, outline.imag]).max()
    if fold >= 1:
        raise InputError(
            f"the wire folds: its sharpest bend is {fold:.2f} times what its width allows, so it "
            "is no solid for the full-wave model; smooth it or make it thinner"
        )
    gap = narrowest_gap(wire, np.abs(outline).min())
    if gap < _TOUCHING:
        raise InputError(
            f"the wire passes through itself, at {gap:.2f} of its diameter, so it is no solid for "
            "the full-wave model; widen its turns or make it thinner"
        )
