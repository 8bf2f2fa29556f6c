"""Giving a design another cross-section: its shape, its aspect ratio and its size."""

from dataclasses import replace
from typing import TYPE_CHECKING

from nanowire_lab.errors import InputError, brief
from nanowire_lab.structure.cross_sections import (
    CrossSection,
    best_aspect_ratio,
    resonant_aspect_ratio,
)

if TYPE_CHECKING:
    from nanowire_lab.structure.design import Design

NAMED_RATIOS = {"best": best_aspect_ratio, "resonant": resonant_aspect_ratio}


def _ratio(given: float | str, design: "Design", section: CrossSection) -> float:
    if not isinstance(given, str):
        return given
    if given in NAMED_RATIOS:
        return NAMED_RATIOS[given](design.relative_permittivity(), section)
    try:
        return float(given)
    except ValueError:
        raise InputError(
            f"the aspect ratio is {brief(given)}; allowed: a number, {' or '.join(NAMED_RATIOS)}"
        ) from None


def with_section(
    design: "Design",
    *,
    cross_section: CrossSection | None = None,
    aspect_ratio: float | str | None = None,
    thickness_nm: float | None = None,
    diameter_nm: float | None = None,
    keeps_diameter: bool = False,
) -> "Design":
    """What is not given stays as it is. The size that stays is the area, or else the diameter."""
    if diameter_nm is not None and thickness_nm is not None:
        raise InputError("both a diameter and a thickness (a radius) are given; give one")
    section = cross_section or design.cross_section
    if aspect_ratio is not None:
        section = section.stretched(_ratio(aspect_ratio, design, section))
    if thickness_nm is not None:
        return replace(design, cross_section=section, thickness_nm=thickness_nm)
    if diameter_nm is None and keeps_diameter and section != design.cross_section:
        diameter_nm = design.diameter_nm
    changed = replace(design, cross_section=section)
    return changed if diameter_nm is None else changed.with_diameter(diameter_nm)


def thickened(design: "Design", factor: float) -> "Design":
    """With its core so many times as thick, at both ends of a taper."""
    end_nm = design.end_diameter_nm and float(factor * design.end_diameter_nm)
    return replace(design, thickness_nm=factor * design.thickness_nm, end_diameter_nm=end_nm)
