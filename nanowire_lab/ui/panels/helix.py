"""The controls for one's own helix, whose spectrum follows."""

from collections.abc import Callable
from dataclasses import replace

import ipywidgets as widgets

from nanowire_lab.structure.cross_sections import CrossSection
from nanowire_lab.structure.design import FULL_WAVE
from nanowire_lab.structure.materials import HOSTS
from nanowire_lab.structure.shapes import helix
from nanowire_lab.ui.panels.setup import material_menu
from nanowire_lab.ui.views.analysis import SPECTRUM, Analysis
from nanowire_lab.ui.widgets.controls import Access, Controls
from nanowire_lab.ui.widgets.parts import button, hint, row
from nanowire_lab.ui.widgets.slider import Scale


def helix_panel(
    controls: Controls, analysis: Analysis, tell: Callable[[str], None]
) -> list[widgets.Widget]:
    """The panel's widgets."""
    session = controls.session
    values = {"radius": 60.0, "pitch": 150.0, "turns": 2.0, "diameter": 30.0, "hand": 1.0}

    def show(**changed: float) -> None:
        new, design = values | changed, session.design
        wire = helix(new["radius"], new["hand"] * abs(new["pitch"]), new["turns"])
        settings = replace(design.settings, knots=None, length_nm=None)
        design = replace(
            design, wire=wire, cross_section=CrossSection(), settings=settings, steps=0, note=""
        )
        design = design.with_diameter(new["diameter"])
        if is_shown():
            session.change(design)
        else:
            session.open(design.with_model(FULL_WAVE), "your helix")
            tell("Your helix, under the full-wave model. Undo returns to the wire before.")
        values.update(new, pitch=abs(new["pitch"]))
        analysis.view = SPECTRUM

    def is_shown() -> bool:
        return session.run.shape == "your helix" and not session.run.rows

    def access(name: str) -> Access:
        def read() -> float:
            if name == "diameter" and is_shown():
                values[name] = session.design.diameter_nm
            return values[name]

        return read, lambda value: show(**{name: value})

    def hosts() -> dict[str, float]:
        named = {name: eps for name, eps in HOSTS.items() if name != "air"}
        present = session.design.host_permittivity
        return named if present in named.values() else named | {f"ε = {present:g}": present}

    sliders = (("radius", Scale(10, 300, 1), "nm"), ("pitch", Scale(10, 600, 1), "nm"))
    sliders += (("turns", Scale(0.25, 8, 0.05), ""), ("diameter", Scale(5, 80, 1), "nm"))  # type: ignore[assignment]
    return [
        hint("A round wire, wound about z. The radius is measured to the wire's axis."),
        *(
            controls.slider(f"helix-{name}", name.capitalize(), scale, access(name), unit=unit)
            for name, scale, unit in sliders
        ),
        controls.menu(
            "helix-hand", "Hand", {"right-handed": 1.0, "left-handed": -1.0}, access("hand")
        ),
        material_menu(controls, "helix-material"),
        controls.menu("helix-host", "Host", hosts, controls.field("host_permittivity")),
        row(button("Show this helix", "And its spectrum", controls.act, show)),
    ]
