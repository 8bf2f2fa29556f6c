"""The wires that the method cannot take, and the refusal of each."""

import itertools
from dataclasses import replace

import numpy as np

from nanowire_lab.arrays import dot, norm
from nanowire_lab.errors import InputError, check_number, told_apart
from nanowire_lab.memory import usable_bytes
from nanowire_lab.scattering.galerkin.layering import may_have_skin
from nanowire_lab.scattering.galerkin.levels import inner_phases
from nanowire_lab.scattering.stack import Stack
from nanowire_lab.structure.clearance import narrowest_gap
from nanowire_lab.structure.coating import within_coat
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.materials import colour
from nanowire_lab.structure.neighbours import neighbour_gap_nm
from nanowire_lab.structure.surroundings import without_lattice

# A flatter ribbon needs more points around it than the singular rules can afford.
MAX_ASPECT_RATIO = 60.0
# The transverse basis follows the incident wave across so many wavelengths,
MAX_WIDTH_WAVELENGTHS = 0.5
# and the field inside for so many radians from the middle to the surface. A metal without a skin
# (layering.py) may be so many skin depths deep.
_MAX_INNER_PHASE = 4.0
# The solid is tested for a fold at so many places along it, and around it.
_FOLD_SAMPLES = (2001, 32)
# A wire that just touches itself measures a rounding error less than a gap of 1.
_TOUCHING = 0.999
# In diameters. At this gap, the rule for near turns changes a split ring's extinction by 0.6%.
_LEAST_GAP = 0.04
# In outer diameters. The charges on both sides of a thinner coat would cancel within the error of
# the quadrature.
_THINNEST_COAT = 0.002
# A substrate whose mirror image is stronger than this traps the field in the wedge under a wire.
_STRONG_IMAGE = 0.8
_TINY = 1e-9


def _check_size_nm(
    design: Design, size_nm: float, limit_nm: float, word: str, reason: str = ""
) -> None:
    if size_nm > limit_nm:
        size, limit = told_apart(size_nm, limit_nm)
        raise InputError(
            f"the wire is too thick for the full-wave model: {size} nm {word}; allowed for "
            f"this material at {colour(design.frequency_thz)}: {limit} nm{reason}"
        )


def check_section(cell: Design) -> None:
    """Refuse a wire with more waves across it than the transverse functions follow."""
    for design in cell.wires:
        width_nm, phases = 2 * design.reach_nm, inner_phases(design)
        _check_size_nm(design, width_nm, MAX_WIDTH_WAVELENGTHS * design.wavelength_nm, "wide")
        # Where the wave dies faster than it turns, its radians do not count.
        radians = phases.real[phases.real > phases.imag].sum()
        _check_size_nm(design, width_nm, width_nm * _MAX_INNER_PHASE / max(radians, _TINY), "wide")
        if not design.cross_section.is_round and not may_have_skin(design):
            phase = abs(phases[0]) * design.diameter_nm / width_nm
            limit_nm = design.diameter_nm * _MAX_INNER_PHASE / max(phase, _TINY)
            reason = ", since parts of its outline are hidden from its centre"
            _check_size_nm(design, design.diameter_nm, limit_nm, "across", reason)
        flatness = 2 * design.cross_section.reach / design.cross_section.diameter
        check_number(
            "the full-wave model's width over height", flatness, 0, MAX_ASPECT_RATIO + _TINY
        )


def check_size(unknowns: int, max_unknowns: int, needed_bytes: float) -> None:
    """Refuse a wire that would take too long, or more memory than there is."""
    usable = usable_bytes()
    if unknowns > max_unknowns or needed_bytes > usable:
        raise InputError(
            f"the wire is too large for the full-wave model: it needs {unknowns} unknowns and "
            f"{needed_bytes / 1e9:.2f} GB; allowed here: {max_unknowns} unknowns and "
            f"{usable / 1e9:.2f} GB"
        )


def check_neighbours(design: Design) -> float | None:
    """Refuse wires that meet each other. The result is their gap in nm, if that is narrow."""
    gap_nm = neighbour_gap_nm(design, design.widest_reach_nm)
    if gap_nm is None or gap_nm > _TINY:
        return gap_nm
    one_cell = without_lattice(design)
    for (first, one), (second, other) in itertools.combinations(enumerate(one_cell.wires, 1), 2):
        if (
            neighbour_gap_nm(replace(one, strands=1, others=(replace(other, strands=1),)), _TINY)
            is not None
        ):
            raise InputError(
                f"wires {first} and {second} of the cell meet each other; move them apart, or "
                "make them or their coats thinner"
            )
    if neighbour_gap_nm(one_cell, _TINY) is not None:
        raise InputError(
            f"the {design.strands} strands meet each other; take fewer or thinner ones, a longer "
            "pitch, or a wire that lies further from the z axis"
        )
    raise InputError(
        "the wire meets its neighbour on the lattice, whose period is {:g} by {:g} nm; choose a "
        "longer period, or a narrower wire".format(*design.period_nm or ())
    )


def _fold(solid: Design) -> float:
    """At 1, a bare wire's surface reaches the centre of a bend."""
    wire, (along, around) = solid.wire, _FOLD_SAMPLES
    outline = solid.cross_section.boundary(around) / solid.cross_section.reach
    parameter = np.linspace(0, 1, along)
    # The curvature's parts along n and b.
    bends = dot(wire.frames(parameter)[:, 1:], wire.spine(parameter, 2)[:, None])
    bends *= (solid.tube.radii_nm(parameter) / norm(wire.spine(parameter, 1)) ** 2)[:, None]
    return float((bends @ [outline.real, outline.imag]).max())


def _check_surface(solid: Design, subject: str, remedy: str) -> float:
    """For a bare wire. The result is the narrowest gap between its turns, in nm."""
    if (fold := _fold(solid)) >= 1:
        raise InputError(
            f"{subject} folds: its sharpest bend is {fold:.2f} times what its width allows, so it "
            f"is no solid for the full-wave model; smooth the wire or {remedy}"
        )
    if (gap := narrowest_gap(solid.inner_tube)) < _TOUCHING:
        raise InputError(
            f"{subject} passes through itself, at {gap:.2f} of its diameter, which closes the gap "
            f"between its turns and leaves no solid for the full-wave model; widen them or {remedy}"
        )
    if not solid.cross_section.is_round:
        gap = narrowest_gap(solid.tube)
    return 2 * solid.reach_nm * (gap - 1)


def _check_wire(design: Design, name: str) -> float:
    """Its core, and then its coats. The result is that of `_check_surface`."""
    if design.ends == "round" and design.wire.length_nm < _TOUCHING * design.diameter_nm:
        raise InputError(
            f"{name} is {design.wire.length_nm:.4g} nm long from tip to tip, but its two round "
            f"ends alone take {design.diameter_nm:.4g} nm"
        )
    for coat in design.coats:
        least_nm = _THINNEST_COAT * 2 * design.reach_nm
        check_number(f"the thickness of {name}'s coat", coat.thickness_nm, least_nm, np.inf, "nm")
    gap_nm = _check_surface(
        within_coat(design, 0) if design.coats else design, name, "make it thinner"
    )
    if design.coats:
        return _check_surface(design.outer, f"the coat of {name}", "make the coat thinner")
    return gap_nm


def check_solid(design: Design) -> tuple[str, ...]:
    """Refuse a wire that is no solid, and warn of a gap that the quadrature does not resolve.

    A wire that only may touch itself gets its warning under either model, and so not here.
    """
    gaps_nm = [
        _check_wire(each, f"wire {number}" if design.others else "the wire")
        for number, each in enumerate(design.wires, 1)
    ]
    gaps_nm.append(check_neighbours(design) or np.inf)
    gap_nm = min((each for each in gaps_nm if each >= 0), default=np.inf)
    least_nm = _LEAST_GAP * max(each.outer_diameter_nm for each in design.wires)
    if gap_nm >= least_nm:
        return ()
    return (
        f"The wire's narrowest gap is {gap_nm:.2g} nm. The full-wave model resolves none below "
        f"{least_nm:.2g} nm here, so its error may be larger than estimated.",
    )


def contact_advice(design: Design) -> tuple[str, ...]:
    """For a result that has not settled, if the wire's contact with its substrate explains that."""
    least_nm = _LEAST_GAP * max(each.outer_diameter_nm for each in design.wires)
    if not design.has_substrate or design.lift_nm >= least_nm:
        return ()
    top = Stack.at(design).permittivities[1]
    if abs((top - 1) / (top + 1)) < _STRONG_IMAGE:
        return ()
    return (
        f"The wire's contact with the {design.materials_below[0].name} below it is the likely "
        "cause: the field in that wedge is singular. A real wire lies on ligands or an oxide, so "
        f"lift it by {np.ceil(least_nm):g} nm or more, or put a layer between.",
    )
