"""The controls for the host, the cross-section's size and shape, and the discretisation."""

from dataclasses import replace
from html import escape

import ipywidgets as widgets

from nanowire_lab.errors import check_integer
from nanowire_lab.optimisation.objective import varies_length
from nanowire_lab.scattering.models import model_of
from nanowire_lab.structure.cross_sections import (
    POLYGONS,
    CrossSection,
    best_aspect_ratio,
)
from nanowire_lab.structure.materials import host, material
from nanowire_lab.structure.settings import MAX_KNOTS
from nanowire_lab.ui.widgets.controls import Controls
from nanowire_lab.ui.widgets.slider import Scale


def advanced_panel(controls: Controls) -> list[widgets.Widget]:
    """The panel's widgets."""
    session = controls.session
    sections = {name: CrossSection(name) for name in ("ellipse", *POLYGONS)}

    def shapes() -> dict[str, str]:
        if session.design.cross_section.shape == "outline":
            sections["outline"] = session.design.cross_section
        return {name: name for name in sections}

    def set_shape(shape: str) -> None:
        design, section = session.design, sections[shape]
        if model_of(design).is_sized_by_diameter:
            session.change(replace(design, cross_section=section).with_diameter(design.diameter_nm))
            return
        if shape != "outline":
            section = section.stretched(best_aspect_ratio(design.relative_permittivity(), section))
        session.change_fields(cross_section=section)

    def set_corners(radius: float) -> None:
        session.change_fields(
            cross_section=replace(session.design.cross_section, corner_radius=radius)
        )

    def set_knots(count: float | None) -> None:
        if count is not None:
            check_integer(
                "the number of knots", int(count) if count % 1 == 0 else count, 4, MAX_KNOTS
            )
        session.set_knots(None if count is None else int(count))

    def set_constant(text: str) -> None:
        if text:
            session.set_light(material(text), session.design.frequency_thz)

    def constant() -> str:
        present = session.design.material
        return "" if present.constant is None else present.name

    def source() -> str:
        return f"In use: {escape(session.design.material.source[:300])}"

    corners = lambda: session.design.cross_section.corner_radius, set_corners
    free_length = lambda: varies_length(session.design), controls.setting("vary_length")[1]
    return [
        controls.slider(
            "host",
            "Host ε",
            Scale(1, 6, 0.01),
            controls.field("host_permittivity"),
            "The medium around; type water or glass too",
            parse=host,
        ),
        controls.slider(
            "loss",
            "Loss factor",
            Scale(0, 6, 0.1),
            controls.field("loss_factor"),
            "On Im ε: a thin wire is lossier than the bulk",
        ),
        controls.slider(
            "thickness",
            "Thickness",
            Scale(0.5, 40),
            controls.field("thickness_nm"),
            "√(ab): the radius of a circle of the same area",
            unit="nm",
        ),
        controls.menu(
            "section",
            "Cross-section",
            shapes,
            (lambda: session.design.cross_section.shape, set_shape),
        ),
        controls.slider(
            "corners",
            "Corner radius",
            Scale(0.1, 0.95, 0.05),
            corners,
            "Of a polygon, as a share of its inscribed circle's",
            live=False,
        ),
        controls.words("constant", "Constant ε", "-9+0.3j", (constant, set_constant), source),
        controls.slider(
            "knots",
            "Resolution",
            Scale(10, 240, 5, off=(None, "auto")),
            (lambda: session.run.knots, set_knots),
            "Spline knots",
        ),
        controls.check(
            "vary-length",
            "Let the length vary",
            free_length,
            "It tunes a standing wave under full wave",
        ),
        controls.check(
            "hold-length",
            "Hold the length exactly",
            controls.setting("hold_length"),
            "Without it, α₁ alone does, as in the paper",
        ),
        controls.check(
            "paper-steps",
            "The paper's steps",
            controls.setting("paper_steps"),
            "Its line search and its early stop",
        ),
    ]
