"""A slider for each of a design's dimensions, and one for each constraint's limit."""

from dataclasses import replace
from math import ceil
from typing import Any

from nanowire_lab.structure.constraints import Constraint
from nanowire_lab.structure.declarations import Usual, name_and_unit
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.dimensions import Dimension
from nanowire_lab.ui.panels.workplace import Workplace
from nanowire_lab.ui.widgets.controls import Access, slider
from nanowire_lab.ui.widgets.form import Control
from nanowire_lab.ui.widgets.scale import Scale

# Past this vacuum wavelength, a slider of a size reaches so many times further.
INFRARED_NM, _INFRARED_FACTOR = 2000, 10
OFF = (None, "off")
# The sliders whose names are not those of their dimensions. "layer" is the menu of its material.
_NAMES = {"layer": "layer-thickness", "loss-factor": "loss"}


def suited_scale(design: Design, usual: Usual, unit: str = "nm") -> Scale:
    """In the infrared, sizes reach further."""
    low, high, step = usual
    if unit != "nm" or design.vacuum_wavelength_nm <= INFRARED_NM:
        return Scale(low, high, step)
    step = step and _INFRARED_FACTOR * step
    return Scale(step * ceil(low / step) if step else low, _INFRARED_FACTOR * high, step)


def slider_name(dimension: Dimension) -> str:
    """As a task lists it."""
    return _NAMES.get(dimension.name, dimension.name)


def dimension_access(place: Workplace, dimension: Dimension) -> Access:
    """It reads the design itself, so it never describes another than the one that is scored."""

    def write(value: float) -> None:
        place.session.change(place.design.with_dimensions(**{dimension.keyword: value}))

    return lambda: place.design.dimensions.get(dimension.keyword), write


def dimension_slider(
    place: Workplace,
    dimension: Dimension,
    access: Access | None = None,
    label: str = "",
    **options: Any,
) -> Control:
    """It is there while the design has that dimension. The options are those of `slider`."""
    control = slider(
        slider_name(dimension),
        label or dimension.label.capitalize(),
        lambda: suited_scale(place.design, dimension.usual, dimension.unit),
        access or dimension_access(place, dimension),
        dimension.hint,
        unit=dimension.unit,
        parse=dimension.parse,
        **options,
    )
    return control.only(lambda: dimension.keyword in place.design.dimensions)


def limit_slider(place: Workplace, constraint: type[Constraint]) -> Control:
    """Its first notch turns the constraint off."""
    assert constraint.usual is not None
    name, unit = name_and_unit(constraint.setting)
    usual, access = constraint.usual, place.setting(constraint.setting)

    def scale() -> Scale:
        return replace(suited_scale(place.design, usual, unit), off=OFF)

    return slider(name, constraint.label, scale, access, unit=unit.replace("degrees", "°"))
