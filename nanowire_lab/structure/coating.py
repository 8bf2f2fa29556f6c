"""The surfaces of a coated wire, each as a bare wire of its own."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from nanowire_lab.arrays import Array, running_sum
from nanowire_lab.structure.materials import LIGHT_SPEED_NM_THZ, Material

if TYPE_CHECKING:
    from nanowire_lab.structure.design import Design


def strongest_material(design: "Design") -> Material:
    """Of the wire and its coats. It stands in where only a shape matters."""
    contrasts = [abs(each - 1) for each in design.relative_permittivities()]
    return design.wire_materials[int(np.argmax(contrasts))]


def side_slope(design: "Design") -> float:
    """How much the radius of a round core, and so of each coat, grows per length of the wire."""
    return (design.taper - 1) * design.thickness_nm / design.wire.length_nm


def within_coat(design: "Design", count: int) -> "Design":
    """The bare wire whose shape is that of the first wire under so many of its coats."""
    bare = replace(design, material=strongest_material(design), coats=(), others=())
    depth_nm = sum(each.thickness_nm for each in design.coats[:count])
    if not depth_nm:
        return bare

    # A cone's side moves outwards along its normal, and goes on to the new ends.
    slope = side_slope(design)
    first_nm = design.thickness_nm + depth_nm * (np.hypot(1, slope) - slope)
    last_nm = design.taper * design.thickness_nm + depth_nm * (np.hypot(1, slope) + slope)
    return replace(
        bare,
        wire=design.wire.extended(depth_nm),
        thickness_nm=float(first_nm),
        end_diameter_nm=design.end_diameter_nm and float(2 * last_nm),
    )


def bare_stand_in(design: "Design", wavelengths_nm: Array) -> "Design":
    """A bare wire with roughly the same standing waves at these rising wavelengths, for a sketch.

    A plasmon is set by the wire's conductance and its capacitance. The layers conduct side by side,
    so the stand-in has the sum of their areas times ε - 1. A clear layer from the radius a to b
    adds ln(b/a)/ε to the inverse capacitance, as a bare wire does that is thinner by (a/b)^(1/ε).
    """
    radii = design.thickness_nm + running_sum(np.array([nm for _, nm in design.coats]))
    radius_nm = float(radii[-1])
    for layer, eps in reversed(list(enumerate(design.relative_permittivities()))[1:]):
        if eps.real < 1:
            break
        radius_nm *= float((radii[layer - 1] / radii[layer]) ** (1 / eps.real))

    frequencies = (LIGHT_SPEED_NM_THZ / wavelengths_nm).clip(*design.range_thz).tolist()
    contrasts = np.array([design.relative_permittivities(each) for each in frequencies]) - 1
    mean = 1 + contrasts @ np.diff(radii**2, prepend=0) / radius_nm**2
    return replace(
        design,
        wire=design.wire.extended(radius_nm - design.thickness_nm),
        material=Material("stand-in", wavelengths_nm, np.sqrt(mean * design.host_permittivity)),
        frequency_thz=frequencies[len(frequencies) // 2],
        thickness_nm=radius_nm,
        end_diameter_nm=design.end_diameter_nm and 2 * radius_nm * design.taper,
        loss_factor=1.0,
        coats=(),
    )
