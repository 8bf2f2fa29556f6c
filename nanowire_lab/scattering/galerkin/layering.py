"""Into which bodies a wire is divided, at some frequencies.

    a thin or clear core        a solid
    each coat                   a shell
    an opaque core or coat      a shell for its skin, and nothing within that
    any other thick metal       a solid, and a shell of the same material around it

The last is a taper with a thin end, or a short disc, where a hollow skin would not fit.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nanowire_lab.arrays import Array, running_sum
from nanowire_lab.scattering.galerkin.basis.shell import Shell
from nanowire_lab.scattering.galerkin.basis.transverse import BOUNDARY_SAMPLES, is_star_shaped
from nanowire_lab.structure.design import Design

NONE_OPAQUE = -1
# Light that has died by exp(-this) carries less than 1% of the loss. Up to about there, a solid's
# polynomials follow it too.
OPAQUE_DECAY = 4.0
# A skin is as deep as this many lengths of decay, but leaves this share of the radius hollow.
_SKIN_DECAY, _HOLLOW_SHARE = 6.0, 0.3
# A solid within a shell of its own metal keeps at least this share of the radius.
_SOLID_SHARE = 0.4
# A shell whose outer radius is more than so many times its inner one takes one more radial
# function, and past the second ratio one more sheet.
_WIDE_RATIOS = (1.8, 2.5)
# So does a clear one for every so many radians across it.
_PHASE_PER_FUNCTION = 1.5
_MOST_RADIAL_FUNCTIONS = 5
# One sheet serves a shell below this ratio that is less than so many radians or skin depths thick.
_THIN_RATIO, _THIN_PHASE = 1.1, 0.5
# From this degree on there is one sheet more, so that the refinement tests them too.
_DEGREE_FOR_ANOTHER_SHEET = 3
# Past so many lengths of decay, a shell needs more sheets than radial functions. With fewer, K can
# outweigh the mass of a short element, and the loss is some per cent off.
_DEEP_DECAY = 2.0
_DEEP_RADIAL_COUNTS = {1: 1, 2: 2, 3: 2, 4: 3, 5: 4}
# Rates of decay that agree to so many digits share a basis.
_DIGITS = 2


class Layering(NamedTuple):
    """Lengths are in the wire's thickness.

    Attributes:
        inset: How far within the core's surface its solid ends; None if there is no solid.
        shells: Each with its layer, from the inside out. Their depths count from the inset.
    """

    inset: float | None
    shells: list[tuple[int, Shell]]

    @property
    def skin_depth(self) -> float:
        """How far the shells reach into the core."""
        return max([self.inset or 0.0, *(-shell.inner for _, shell in self.shells)])


def inner_wavenumbers(design: Design, frequencies_thz: Sequence[float]) -> Array:
    """n·k per thickness, in the core and in each coat, shape (frequencies, layers)."""
    indices = np.sqrt([design.relative_permittivities(each) for each in frequencies_thz])
    k = design.wavenumber_per_nm * design.thickness_nm / design.frequency_thz
    return k * np.array(frequencies_thz)[:, None] * indices


def layer_depths(design: Design) -> Array:
    """From the spine to the nearest point of the core's rim, and then across each coat."""
    core = np.abs(design.cross_section.boundary(BOUNDARY_SAMPLES)).min()
    return np.array([core, *(each.thickness_nm / design.thickness_nm for each in design.coats)])


def _room(design: Design) -> float:
    """How deep a skin could reach into the core, everywhere."""
    half_length = design.wire.length_nm / design.thickness_nm / 2
    return float(min(min(1, design.taper) * layer_depths(design)[0], half_length))


def may_have_skin(design: Design) -> bool:
    """Whether smaller copies of its rim lie within its cross-section."""
    return is_star_shaped(design.cross_section.boundary(BOUNDARY_SAMPLES))


def opaque_layer(design: Design, frequency_thz: float) -> int:
    """The outermost one through which no light gets, or `NONE_OPAQUE`."""
    decays = inner_wavenumbers(design, [frequency_thz])[0].imag
    if (decays * design.reach_nm / design.thickness_nm < OPAQUE_DECAY).all():
        return NONE_OPAQUE
    depths = [_room(design) * may_have_skin(design), *layer_depths(design)[1:]]
    return int(max(np.flatnonzero(decays * depths >= OPAQUE_DECAY), default=NONE_OPAQUE))


def _shell(
    depths: tuple[float, float], radius: float, wavenumbers: Array, degree: int, is_opaque: bool
) -> Shell:
    """Its profile takes the fastest decay. With a slower one, K could outweigh the mass."""
    inner, outer = depths
    ratio, thickness = (radius + outer) / (radius + inner), outer - inner
    decay = float(f"{wavenumbers.imag.max():.{_DIGITS}g}")
    is_wide, is_very_wide = (ratio > each and not is_opaque for each in _WIDE_RATIOS)
    for_phase = int(wavenumbers.real.max() * thickness / _PHASE_PER_FUNCTION) * (not is_opaque)
    if decay * thickness > _DEEP_DECAY:
        radial_count = _DEEP_RADIAL_COUNTS[degree] + (not is_opaque)
        sheet_count = radial_count + 1
    else:
        radial_count = min(degree + is_wide + for_phase, _MOST_RADIAL_FUNCTIONS)
        is_thin = ratio < _THIN_RATIO and np.abs(wavenumbers).max() * thickness < _THIN_PHASE
        sheet_count = (1 if is_thin else 2 + is_very_wide) + (degree >= _DEGREE_FOR_ANOTHER_SHEET)
    return Shell(
        float(inner), float(outer), radius, decay, is_opaque, int(radial_count), int(sheet_count)
    )


def layering(
    design: Design, frequencies_thz: Sequence[float], degree: int, opaque: int
) -> Layering:
    """For one wire, whose layer of that number is opaque at all the frequencies."""
    wavenumbers, (core, *coats) = inner_wavenumbers(design, frequencies_thz), layer_depths(design)
    slowest, room = wavenumbers.imag.min(axis=0), _room(design)
    surfaces = np.append(0.0, running_sum(np.array(coats)))
    inset = 0.0
    if opaque == 0:
        surfaces[0] = -min(_SKIN_DECAY / slowest[0], (1 - _HOLLOW_SHARE) * room)
    elif opaque > 0:
        surfaces[opaque] = max(
            surfaces[opaque], surfaces[opaque + 1] - _SKIN_DECAY / slowest[opaque]
        )
    elif design.cross_section.is_round:
        fastest = wavenumbers[:, 0].imag.max()
        if fastest * max(1, design.taper) > OPAQUE_DECAY:
            inset = float(min((1 - _SOLID_SHARE) * room, OPAQUE_DECAY / fastest))
            surfaces[0] = -inset

    # On a taper, the thin end leaves a skin the least radius.
    radius = float(core * min(1, design.taper) - inset)
    shells = [
        (
            layer,
            _shell(
                (inner + inset, outer + inset),
                radius,
                wavenumbers[:, layer],
                degree,
                layer == opaque,
            ),
        )
        for layer, (inner, outer) in enumerate(itertools.pairwise(surfaces))
        if layer >= opaque and outer > inner
    ]
    return Layering(inset if opaque == NONE_OPAQUE else None, shells)
