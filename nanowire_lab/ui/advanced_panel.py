"""The controls for the host, the cross-section's size and shape, and the discretisation."""

from dataclasses import replace
from html import escape

import ipywidgets as widgets

from nanowire_lab.structure.cross_sections import (
    POLYGONS,
    CrossSection,
    best_aspect_ratio,
)
from nanowire_lab.structure.materials import material
from nanowire_lab.ui.binding import offer, widen
from nanowire_lab.ui.controls import Controls
from nanowire_lab.ui.parts import checkbox, linear_slider, log_slider

_KNOTS = [0, 10, 15, 20, 30, 40, 60, 80, 120, 160, 240]


def advanced_panel(controls: Controls) -> list[widgets.Widget]:
    """The panel's widgets."""
    session = controls.session
    outline: CrossSection | None = None
    host = linear_slider("Host ε", 1, 6, 0.01, ".2f")
    thickness = log_slider("Thickness (nm)", 0.5, 30)
    knots = widgets.SelectionSlider(description="Resolution", options=[0])
    corners = linear_slider("Corner radius", 0.1, 0.95, 0.05, ".2f")
    corners.continuous_update = False
    shapes = widgets.Dropdown(description="Cross-section", options=["ellipse", *POLYGONS])
    constant = widgets.Text(description="Constant ε", placeholder="-9+0.3j")
    constant.continuous_update = False

    def prepare_shapes(shape: str) -> None:
        nonlocal outline
        if shape == "outline":
            outline = session.design.cross_section
            shapes.options = ("ellipse", *POLYGONS, "outline")

    def set_shape(shape: str) -> None:
        section = outline
        if shape != "outline":
            section = CrossSection(shape)
            ratio = best_aspect_ratio(session.design.relative_permittivity(), section)
            section = section.stretched(ratio)
        session.change_fields(cross_section=section)

    def set_constant(text: str) -> None:
        if text:
            session.set_light(material(text), session.design.frequency_thz)

    def constant_text() -> str:
        present = session.design.material
        return "" if present.constant is None else present.name

    return [
        controls.add(
            "host",
            host,
            lambda: session.design.host_permittivity,
            lambda value: session.change_fields(host_permittivity=value),
            "The medium around the wire: water 1.77, glass 2.25",
            widen(host),
        ),
        controls.add(
            "thickness",
            thickness,
            lambda: session.design.thickness_nm,
            lambda value: session.change_fields(thickness_nm=value),
            "√(ab). It limits the model, but JHS ignores it",
            widen(thickness),
        ),
        controls.add(
            "knots",
            knots,
            lambda: session.run.knots or 0,
            lambda value: session.set_knots(value or None),
            "Spline knots; auto takes ten for each wavelength",
            offer(knots, _KNOTS, lambda x: str(x or "auto")),
        ),
        controls.add(
            "section",
            shapes,
            lambda: session.design.cross_section.shape,
            set_shape,
            "A new shape starts at its best aspect ratio",
            prepare_shapes,
        ),
        controls.add(
            "corners",
            corners,
            lambda: session.design.cross_section.corner_radius,
            lambda value: session.change_fields(
                cross_section=replace(session.design.cross_section, corner_radius=value)
            ),
            "Of a polygon, as a share of its inscribed circle's",
            widen(corners),
        ),
        controls.add(
            "constant",
            constant,
            constant_text,
            set_constant,
            lambda: f"In use: {escape(session.design.material.source[:300])}",
        ),
        controls.setting(
            "hold_length",
            checkbox("Hold the length exactly"),
            "Without it, α₁ alone does, as in the paper",
        ),
        controls.setting(
            "paper_steps", checkbox("The paper's steps"), "Its line search and its early stop"
        ),
    ]
