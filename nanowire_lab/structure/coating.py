"""The surfaces of a coated wire, each as a bare wire of its own."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from nanowire_lab.structure.materials import Material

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
