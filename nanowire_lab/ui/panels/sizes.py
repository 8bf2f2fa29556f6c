"""A slider for each of a design's dimensions, and one for each constraint's limit."""

from typing import Any

from nanowire_lab.structure.constraints import Constraint
from nanowire_lab.structure.declarations import name_and_unit
from nanowire_lab.structure.dimensions import Dimension
from nanowire_lab.ui.panels.workplace import Workplace
from nanowire_lab.ui.widgets.controls import Access, slider
from nanowire_lab.ui.widgets.form import Control
from nanowire_lab.ui.widgets.scale import Scale

OFF = (None, "off")
# The sliders whose names are not those of their dimensions. "layer" is the menu of its material.
_NAMES = {"layer": "layer-thickness", "loss-factor": "loss"}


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
        Scale(*dimension.usual),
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
    scale, access = Scale(*constraint.usual, off=OFF), place.setting(constraint.setting)
    return slider(name, constraint.label, scale, access, unit=unit.replace("degrees", "°"))
