"""The wires that the method cannot take, and the refusal of each."""

import numpy as np

from nanowire_lab.arrays import Array, dot, norm
from nanowire_lab.errors import InputError, check_number, told_apart
from nanowire_lab.memory import usable_bytes
from nanowire_lab.scattering.galerkin.sample.stack import Stack
from nanowire_lab.structure.clearance import narrowest_gap
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.materials import colour
from nanowire_lab.structure.neighbours import neighbour_gap_nm
from nanowire_lab.structure.surroundings import without_lattice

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
# In diameters. At this gap, the rule for near turns changes a split ring's extinction by 0.6%.
_LEAST_GAP = 0.04
_TINY = 1e-9


def check_section(design: Design) -> None:
    """Refuse a wire too thick for a few polynomials over its cross-section."""
    index, k = np.sqrt(design.relative_permittivity() + 0j), design.wavenumber_per_nm
    width_nm = 2 * design.reach_nm
    limits = (
        ("across", design.diameter_nm, 2 * _MAX_INNER_PHASE / (k * max(abs(index), _TINY))),
        ("wide", width_nm, 2 * _MAX_INNER_PHASE / (k * max(index.real, _TINY))),
        ("wide", width_nm, MAX_WIDTH_WAVELENGTHS * design.wavelength_nm),
    )
    for word, size_nm, limit_nm in limits:
        if size_nm > limit_nm:
            size, limit = told_apart(size_nm, limit_nm)
            raise InputError(
                f"the wire is too thick for the full-wave model: {size} nm {word}; allowed for "
                f"this material at {colour(design.frequency_thz)}: {limit} nm"
            )
    flatness = width_nm / design.diameter_nm
    check_number("the full-wave model's width over height", flatness, 0, MAX_ASPECT_RATIO + _TINY)


def check_size(unknowns: int, max_unknowns: int, needed_bytes: float) -> None:
    """Refuse a wire that would take too long, or more memory than there is."""
    usable = usable_bytes()
    if unknowns > max_unknowns or needed_bytes > usable:
        raise InputError(
            f"the wire is too large for the full-wave model: it needs {unknowns} unknowns and "
            f"{needed_bytes / 1e9:.2f} GB; allowed here: {max_unknowns} unknowns and "
            f"{usable / 1e9:.2f} GB"
        )


def check_light(design: Design, incidence: Array | None) -> None:
    """Refuse a beam that cannot reach a sample."""
    if incidence is not None and not design.is_free:
        Stack.of(design, design.wavenumber_per_nm * design.thickness_nm).check_light(incidence)


def check_neighbours(design: Design) -> float | None:
    """Refuse wires that meet each other. The result is their gap in nm, if that is narrow."""
    gap_nm = neighbour_gap_nm(design, design.reach_nm)
    if gap_nm is None or gap_nm > _TINY:
        return gap_nm
    among_strands = neighbour_gap_nm(without_lattice(design), 0.0)
    if among_strands is not None:
        raise InputError(
            f"the {design.strands} strands meet each other; take fewer or thinner ones, a longer "
            "pitch, or a wire that lies further from the z axis"
        )
    raise InputError(
        "the wire meets its neighbour on the lattice, whose period is {:g} by {:g} nm; choose a "
        "longer period, or a narrower wire".format(*design.period_nm or ())
    )


def check_solid(design: Design) -> tuple[str, ...]:
    """Refuse a wire that is no solid, and warn of a gap that the quadrature does not resolve.

    A wire that only may touch itself gets its warning under either model, and so not here.
    """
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
    if design.ends == "round" and wire.length_nm < _TOUCHING * design.diameter_nm:
        raise InputError(
            f"the wire is {wire.length_nm:.4g} nm long from tip to tip, but its two round ends "
            f"alone take {design.diameter_nm:.4g} nm"
        )
    if not design.cross_section.is_round:
        gap = narrowest_gap(wire, design.reach_nm)
    gap_nm, least_nm = 2 * design.reach_nm * (gap - 1), _LEAST_GAP * design.diameter_nm
    if (to_others := check_neighbours(design)) is not None:
        gap_nm = to_others if gap_nm < 0 else min(gap_nm, to_others)
    if not 0 <= gap_nm < least_nm:
        return ()
    return (
        f"The wire's narrowest gap is {gap_nm:.2g} nm. The full-wave model resolves none below "
        f"{least_nm:.2g} nm here, so its error may be larger than estimated.",
    )
