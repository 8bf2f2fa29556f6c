"""Telling from its content what a file holds."""

import re
from collections.abc import Callable
from contextlib import suppress

from nanowire_lab.errors import InputError
from nanowire_lab.files.coordinates import Outline, parse_outline, parse_wire
from nanowire_lab.files.designs import is_json, parse_shape
from nanowire_lab.files.optical_constants import is_yaml, parse_material
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.materials import Material
from nanowire_lab.structure.wire import Wire


def recognise(
    text: str, name: str, expected: str, columns: str | None, unit: str | None, corner_radius: float
) -> Design | Wire | Material | Outline:
    """What the text says it is. Bare numbers are the `expected` design, material or outline."""
    if is_json(text):
        return parse_shape(text)
    readers: dict[str, Callable[[], Design | Wire | Material | Outline]] = {
        "material": lambda: parse_material(text, name, columns),
        "outline": lambda: parse_outline(text, corner_radius, unit),
        "design": lambda: parse_wire(text, unit),
    }
    if is_yaml(text):
        return readers["material"]()
    try:
        return readers[expected]()
    except InputError:
        head = text[:5000]
        has_x, has_z = (re.search(rf"(?i)(?<![a-z])(pos)?{axis}(?![a-z])", head) for axis in "xz")
        is_curve = has_z or re.search(r"(?m)^v |Points\W?2", head)
        other = "design" if is_curve else "outline" if has_x else "material"
        # A broken outline may have a z, and is no wire for that.
        if other != expected and (expected, other) != ("outline", "design"):
            with suppress(InputError):
                return readers[other]()
        raise
