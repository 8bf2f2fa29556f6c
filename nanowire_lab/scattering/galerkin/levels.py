"""The refinement levels, and which of them a wire takes."""

from typing import NamedTuple

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.scattering.galerkin.layering import (
    NONE_OPAQUE,
    OPAQUE_DECAY,
    inner_wavenumbers,
    layer_depths,
    opaque_layer,
)
from nanowire_lab.structure.design import Design

BLUNT_TIP, FINE_TIP = 0.15, 0.04


class Level(NamedTuple):
    """A refinement level.

    Attributes:
        degree: Of the transverse basis.
        size_factor: On the size of all elements.
        end_size: That of the first and the last element, in short semi-axes. Shorter ones need
            rim functions: without, they add resonances between eps = -4 and -8 that are not real.
        rim_powers: Those of the rim functions (basis/transverse.py).
        tip_angle: The radians of a round end that its tiny face replaces. The usual one takes 1% of
            the radius off the tip, which only the field right in front of it feels.
        opaque_layers: For each wire of the cell, its `opaque_layer`.
        held: For each wire, its number of elements and whether its basis is that of a thin one.
            Without them, both follow the wire.
    """

    degree: int
    size_factor: float
    end_size: float
    rim_powers: tuple[int, ...] = ()
    tip_angle: float = BLUNT_TIP
    opaque_layers: tuple[int, ...] = (NONE_OPAQUE,)
    held: tuple[tuple[int, bool], ...] = ()


# Each has about twice the unknowns of the one before.
LEVELS = (
    Level(1, 1.25, 0.5),
    Level(2, 1.0, 0.2),
    Level(3, 0.8, 0.12, (3, 9), FINE_TIP),
    Level(4, 0.6, 0.08, (3, 9), FINE_TIP),
    Level(5, 0.5, 0.08, (4, 10), FINE_TIP),
)
# In radians or skin depths. That is a silver or gold wire of about 35 nm.
_THIN_PHASE = 0.8
# The lengths of decay in a solid that ask for no degree, and the most that any ask for. With these,
# its absorption is within 2% of that of finite elements.
_FREE_DECAY, _MOST_DEGREE_FOR_SKIN = 0.8, 3
# The rim of a flat end resonates from eps = -3 to -1/3, and its field is still strongly singular
# down to about -12. On a short wire of such a weak metal the ends decide the result.
WEAK_METAL = (-12.0, 0.0)
_SHORT_REACHES = 30
WEAK_METAL_LEVELS = (
    Level(1, 1.25, 0.25, (2,)),
    Level(2, 1.0, 0.125, (2, 7)),
    Level(3, 0.8, 0.08, (3, 9), FINE_TIP),
    Level(4, 0.6, 0.05, (3, 7, 16), FINE_TIP),
)


def inner_phases(design: Design) -> Array:
    """The complex radians of a wave across the core, out to the rim's farthest point, and across
    each coat. They are 0 where the light does not get through."""
    depths = np.append(max(1, design.taper) * design.cross_section.reach, layer_depths(design)[1:])
    phases = inner_wavenumbers(design, [design.frequency_thz])[0] * depths
    phases[: opaque_layer(design, design.frequency_thz) + 1] = 0
    return phases


def is_thin(design: Design, frequency_thz: float) -> bool:
    """Whether the field in the core neither turns nor dies much between the spine and the rim."""
    index = max(1, np.sqrt(abs(design.relative_permittivity(frequency_thz))))
    k = design.wavenumber_per_nm * frequency_thz / design.frequency_thz
    return bool(index * k * (design.reach_nm - design.coats_nm) < _THIN_PHASE)


def _has_weak_rims(design: Design) -> bool:
    low, high = WEAK_METAL
    is_weak = low < design.relative_permittivity().real < high
    is_short = design.wire.length_nm < _SHORT_REACHES * design.reach_nm
    return is_weak and is_short and design.ends == "flat"


def _needed_degree(design: Design) -> float:
    phases = inner_phases(design)
    # Past `OPAQUE_DECAY` the skin has a shell of its own.
    decay = (
        phases[0].imag * design.diameter_nm / (2 * design.thickness_nm * design.cross_section.reach)
    )
    for_skin = min(decay - _FREE_DECAY, _MOST_DEGREE_FOR_SKIN) if decay <= OPAQUE_DECAY else 0
    return float(max(phases.real.sum(), for_skin))


def levels_for(design: Design) -> tuple[Level, ...]:
    """From coarse to fine.

    A resonance inside a wire needs about one degree for each radian of its `inner_phases`, and
    so does the skin of a solid. Two levels that both lack it would agree on a wrong result, so
    those are left out.
    """
    wires = design.wires
    levels = WEAK_METAL_LEVELS if any(map(_has_weak_rims, wires)) else LEVELS
    phase = max(map(_needed_degree, wires))
    opaque_layers = tuple(opaque_layer(each, design.frequency_thz) for each in wires)
    return tuple(
        level._replace(opaque_layers=opaque_layers)
        for level in levels
        if level.degree >= min(phase, levels[-2].degree)
    )
