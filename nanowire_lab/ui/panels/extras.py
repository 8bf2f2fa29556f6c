"""Parts that a sample may have. One menu adds them, and a part's controls show once it is there."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from nanowire_lab.structure.declarations import Usual
from nanowire_lab.structure.demands import bounding_box_nm
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.dimensions import COAT, END_DIAMETER, LENGTH
from nanowire_lab.structure.materials import Material
from nanowire_lab.structure.naming import is_straight
from nanowire_lab.structure.wire import Wire
from nanowire_lab.ui.panels.light import material_menu
from nanowire_lab.ui.panels.sizes import OFF, dimension_slider, suited_scale
from nanowire_lab.ui.panels.workplace import Workplace
from nanowire_lab.ui.state.examples import turned_about_z
from nanowire_lab.ui.state.tasks import POLARISER
from nanowire_lab.ui.widgets import quantities
from nanowire_lab.ui.widgets.controls import Access, button, menu, slider
from nanowire_lab.ui.widgets.form import Control
from nanowire_lab.ui.widgets.scale import Scale

_COATS = ("gold", "silver", "gold-olmon", "fused-silica", "alumina", "titania")
# As shares of the diameter: a new coat, a new taper's end, and the gap below a second wire.
_FIRST_COAT, _FIRST_TAPER, _FIRST_GAP = 0.2, 0.6, 0.4
# A second rod crosses the first at so many degrees, which is the most chiral.
_FIRST_TURN = 45
# An objective of numerical aperture 0.26, a microscope's slide, and growth at a glancing angle.
_FIRST_CONE, _FIRST_SLIDE_MM, _FIRST_STEEPEST = 15.0, 1.0, 45.0
# A least bend, in outer diameters. Good polarisers bend a little more tightly.
_FIRST_BEND = 1.5
_SHIFTS_NM = Usual(0, 400, 1)


class Extra(NamedTuple):
    """A part that the menu can add, to a design that `allows` it and does not have it yet."""

    label: str
    has: Callable[[Design], object]
    add: Callable[[Design], Design]
    allows: Callable[[Design], object] = lambda design: True


def _rounded(size_nm: float) -> float:
    return float(f"{size_nm:.2g}")


def _with_coat(design: Design) -> Design:
    """A metal gets an oxide, and anything else a metal."""
    material = "alumina" if design.permittivity().real < 0 else "gold"
    return replace(design, coats=((material, _rounded(_FIRST_COAT * design.diameter_nm)),))  # type: ignore[arg-type]


def _with_second_wire(design: Design) -> Design:
    """A copy, above the first."""
    copy = turned_about_z(design.wire, _FIRST_TURN) if is_straight(design) else design.wire
    above_nm = bounding_box_nm(design)[2] + _FIRST_GAP * design.outer_diameter_nm
    return replace(design, others=(copy.moved((0, 0, np.ceil(above_nm))),))


def _lit(design: Design, **parts: object) -> Design:
    return design.with_light(replace(design.light, **parts))  # type: ignore[arg-type]


def _limited(design: Design, **limits: float) -> Design:
    return design.with_settings(replace(design.settings, **limits))  # type: ignore[arg-type]


def _is_round(design: Design) -> bool:
    return design.cross_section.is_round


EXTRAS = {
    "coat": Extra("a coat", lambda x: x.coats, _with_coat, _is_round),
    "taper": Extra(
        "a taper",
        lambda x: x.end_diameter_nm,
        lambda x: replace(x, ends="flat", end_diameter_nm=_rounded(_FIRST_TAPER * x.diameter_nm)),
        _is_round,
    ),
    "second": Extra("a second wire", lambda x: x.others, _with_second_wire),
    "cone": Extra(
        "a cone of light",
        lambda x: x.light.cone_degrees,
        lambda x: _lit(x, cone_degrees=_FIRST_CONE),
    ),
    "slide": Extra(
        "the slide's back surface",
        lambda x: x.light.slide_mm,
        lambda x: _lit(x, slide_mm=_FIRST_SLIDE_MM),
        lambda x: x.substrate,
    ),
    "steepest": Extra(
        "a steepest slope",
        lambda x: x.settings.steepest_degrees,
        lambda x: _limited(x, steepest_degrees=_FIRST_STEEPEST),
    ),
    "bend": Extra(
        "a least bend",
        lambda x: x.settings.bend_nm,
        lambda x: _limited(x, bend_nm=_rounded(_FIRST_BEND * x.outer_diameter_nm)),
    ),
}


def add_menu(place: Workplace) -> Control:
    """It offers those of the task's extras that the design can still get."""

    def options() -> dict[str, Extra | None]:
        extras = (EXTRAS[name] for name in place.desk.task.extras.split())
        design = place.design
        return {"add a part…": None} | {
            x.label: x for x in extras if x.allows(design) and not x.has(design)
        }

    def add(extra: Extra | None) -> None:
        if extra:
            place.session.change(extra.add(place.design))

    return menu("add", "Sample", options, (lambda: None, add)).only(lambda: len(options()) > 1)


def _coat_controls(place: Workplace) -> list[Control]:
    def outermost() -> Material | None:
        return place.design.coats[-1].material if place.design.coats else None

    def set_outermost(material: Material | None) -> None:
        *inner, (_, thickness_nm) = place.design.coats
        new = [] if material is None else [(material, thickness_nm)]
        place.session.change_fields(coats=(*inner, *new))

    return [
        material_menu("coat-material", "Coat", _COATS, (outermost, set_outermost), lambda: "none"),
        dimension_slider(place, COAT, label="Its thickness"),
    ]


def _second_wire_controls(place: Workplace) -> list[Control]:
    """Each reads the wires themselves, so it serves a cell from a file too."""

    def second() -> Wire:
        return place.design.wires[1].wire

    def put(wire: Wire) -> None:
        old, *rest = place.design.others
        new = wire if isinstance(old, Wire) else replace(old, wire=wire)
        place.session.change_fields(others=(new, *rest))

    def offset(axis: int) -> Access:
        def read() -> float:
            return round(float((second().centroid_nm - place.design.wire.centroid_nm)[axis]), 6) + 0

        return read, lambda nm: put(second().moved((nm - read()) * np.eye(3)[axis]))

    def turn() -> float:
        first, other = (
            complex(*(each.points_nm[-1] - each.centroid_nm)[:2])
            for each in (place.design.wire, second())
        )
        return round(float(np.angle(other * first.conjugate(), deg=True)), 6) + 0

    def set_length(length_nm: float) -> None:
        scaled = second().scaled(LENGTH.checked(length_nm) / second().length_nm)
        put(scaled.moved(second().centroid_nm - scaled.centroid_nm))

    def shifts() -> Scale:
        most = suited_scale(place.design, _SHIFTS_NM)
        return replace(most, low=-most.high)

    lengths = lambda: second().length_nm, set_length
    turns = turn, lambda degrees: put(turned_about_z(second(), degrees - turn()))
    return [
        slider(
            "second-length",
            "Its length",
            lambda: suited_scale(place.design, LENGTH.usual),
            lengths,
            unit="nm",
        ),
        slider("second-turn", "Turned by", Scale(-180, 180, 5), turns, unit="°"),
        slider("second-x", "Shift along x", shifts, offset(0), unit="nm"),
        slider("second-z", "Shift along z", shifts, offset(2), unit="nm"),
        button(
            "Remove the second wire",
            "",
            lambda: place.session.change_fields(others=place.design.others[1:]),
            "no-second",
        ),
    ]


def _bench_controls(place: Workplace) -> dict[str, Control]:
    def light(**parts: object) -> None:
        place.session.change(_lit(place.design, **parts))

    def cone() -> float | None:
        return (place.design.light.cone_degrees or (None,))[0]

    def aperture() -> str:
        sine = np.sin(np.radians(cone() or 0)) * np.sqrt(place.design.host_permittivity)
        return f"Its half-angle, for a numerical aperture of {sine:.2f}" if sine else ""

    cones = cone, lambda degrees: light(cone_degrees=degrees)
    slides = lambda: place.design.light.slide_mm, lambda mm: light(slide_mm=mm)
    in_mm = quantities.in_units({"mm": 1, "um": 1e-3, "cm": 10})
    return {
        "cone": slider("cone", "Cone", Scale(1, 60, 1, off=OFF), cones, aperture, unit="°"),
        "slide": slider(
            "slide", "Slide", Scale(0.1, 5, 0.1, off=OFF), slides, unit="mm", parse=in_mm
        ),
    }


def extra_controls(place: Workplace) -> list[Control]:
    """Those of all extras but the demands. A slider's first notch takes its part away again."""

    def end_diameters() -> Scale:
        return replace(suited_scale(place.design, END_DIAMETER.usual), off=(None, "no taper"))

    def is_in_view(name: str) -> object:
        """A polariser's cone is, since that is a question for every design."""
        return EXTRAS[name].has(place.design) or (name == "cone" and place.desk.task is POLARISER)

    taper = slider(
        "end-diameter", "End diameter", end_diameters, place.field("end_diameter_nm"), unit="nm"
    )
    by_extra = {
        "coat": _coat_controls(place),
        "taper": [taper],
        "second": _second_wire_controls(place),
        **{name: [control] for name, control in _bench_controls(place).items()},
    }
    return [
        control.only(partial(is_in_view, name))
        for name, controls in by_extra.items()
        for control in controls
    ]
