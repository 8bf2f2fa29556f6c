"""The controls that are always at hand: material, light, aspect ratio, start and weights."""

from collections.abc import Callable

import ipywidgets as widgets
import numpy as np

from nanowire_lab.files.units import NM_PER_UNIT
from nanowire_lab.optimisation.starts import START_SHAPES
from nanowire_lab.scattering.models import stretched
from nanowire_lab.structure.cross_sections import (
    CrossSection,
    best_aspect_ratio,
    resonant_aspect_ratio,
)
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.materials import LIGHT_SPEED_NM_THZ, METALS, material
from nanowire_lab.ui.widgets import quantities
from nanowire_lab.ui.widgets.controls import Controls
from nanowire_lab.ui.widgets.parts import button, heading, row
from nanowire_lab.ui.widgets.slider import Scale

# The longest vacuum wavelength in nm that goes by each name.
_COLOURS = (
    (380, "ultraviolet", "#b9aecb"),
    (440, "violet", "#7b3fe4"),
    (485, "blue", "#2461f0"),
    (505, "cyan", "#12b5cb"),
    (565, "green", "#23b344"),
    (590, "yellow", "#e8cf12"),
    (625, "orange", "#f58a1f"),
    (760, "red", "#dc2626"),
    (np.inf, "infrared", "#8c6a66"),
)


def setup_panel(controls: Controls) -> list[widgets.Widget]:
    """The panel's widgets."""
    return [*_light(controls), *_cross_section(controls), *_start(controls), *_weights(controls)]


def material_menu(controls: Controls, name: str) -> widgets.Widget:
    """The metals, and each other material that the page has had."""
    session, materials = controls.session, {metal: material(metal) for metal in METALS}

    def label() -> str:
        present = session.design.material
        found = present.name
        while (known := materials.setdefault(found, present)) is not present:
            same = np.array_equal(known.refractive_index, present.refractive_index)
            if same and known.constant == present.constant:
                break
            found += "′"
        return found

    def choose(key: str) -> None:
        session.set_light(materials[key], session.design.frequency_thz)

    return controls.menu(
        name, "Material", lambda: {key: key for key in (*materials, label())}, (label, choose)
    )


def _light(controls: Controls) -> list[widgets.Widget]:
    session = controls.session

    def scale() -> Scale:
        value, (low, high) = session.design.frequency_thz, session.design.material.range_thz
        decade = 10 ** np.floor(np.log10(value))
        usual = (200, 1200) if 200 <= value <= 1200 else (decade / 2, 20 * decade)
        low, high = max(low, usual[0]), min(high, usual[1])
        step = float(10 ** min(0, np.floor(np.log10(max(high - low, 1e-9) / 100))))
        return Scale(float(np.ceil(low / step) * step), float(np.floor(high / step) * step), step)

    def tune(frequency_thz: float) -> None:
        session.design.material.permittivity(frequency_thz)
        session.set_light(session.design.material, frequency_thz)

    access = lambda: session.design.frequency_thz, tune
    return [
        material_menu(controls, "material"),
        controls.slider(
            "frequency",
            "Frequency",
            scale,
            access,
            lambda: _describe_light(session.design),
            unit="THz",
            form=".5g",
            parse=lambda text: quantities.frequency_for(session.design.material, text),
        ),
    ]


def _describe_light(design: Design) -> str:
    wavelength_nm = LIGHT_SPEED_NM_THZ / design.frequency_thz
    name, colour = next(each[1:] for each in _COLOURS if wavelength_nm < each[0])
    eps = design.permittivity()
    value = f"{eps.real:.4g} + {eps.imag:.2g}i".replace("-", "−")
    swatch = f'<i class="nl-swatch" style="background:{colour}"></i>'
    return f"{swatch}{wavelength_nm:.4g} nm, {name} · ε = {value}"


def _cross_section(controls: Controls) -> list[widgets.Widget]:
    session = controls.session

    def stretch(ratio: float) -> None:
        session.change(stretched(session.design, ratio))

    def choose(rule: Callable[[complex, CrossSection], float]) -> Callable[[], None]:
        return lambda: stretch(
            rule(session.design.relative_permittivity(), session.design.cross_section)
        )

    def describe() -> str:
        if session.running and session.design.cross_section.shape != "ellipse":
            return "Width over height of the cross-section"
        resonance = session.design.resonance_thz
        where = f"resonates at {resonance:.0f} THz" if resonance else "no resonance in the data"
        return f"Width over height of the cut · {where}"

    diameter = (
        lambda: session.design.diameter_nm,
        lambda nm: session.change(session.design.with_diameter(nm)),
    )
    return [
        controls.slider(
            "ratio",
            "Aspect ratio",
            Scale(1, 50),
            (lambda: session.design.aspect_ratio, stretch),
            describe,
        ),
        row(
            button("At resonance", "b/a = −Re ε", controls.act, choose(resonant_aspect_ratio)),
            button(
                "Best for chirality",
                "The ratio that makes the polarisation tensor traceless",
                controls.act,
                choose(best_aspect_ratio),
            ),
        ),
        heading("Wire"),
        controls.slider("diameter", "Diameter", Scale(1, 80), diameter, unit="nm"),
    ]


def _start(controls: Controls) -> list[widgets.Widget]:
    session = controls.session
    vary = {"spine and twist": "both", "spine only": "spine", "twist only": "twist"}
    tip = "Scale the wire with the wavelength, which a change of frequency alone does not"
    seed = widgets.BoundedIntText(description="Seed", min=0, max=10**9)

    def shape() -> str:
        return session.run.shape or "as opened"

    def restart(number: int, kind: str = "") -> None:
        kinds = [each for each in (kind, shape(), "helix") if each in START_SHAPES]
        session.new_start(kinds[0], number)

    def length(text: str) -> float:
        sizes = {unit: nm / session.design.wavelength_nm for unit, nm in NM_PER_UNIT.items()}
        return quantities.in_units({"lambda": 1} | sizes)(text)

    return [
        controls.slider(
            "length",
            "Length",
            Scale(0.25, 12, 0.01),
            (lambda: session.design.length_wavelengths, session.set_length),
            lambda: f"{session.design.wire.length_nm:.0f} nm, kept when the frequency changes",
            unit="λ",
            parse=length,
        ),
        row(
            controls.menu(
                "shape",
                "Start",
                lambda: {each: each for each in (*START_SHAPES, shape())},
                (shape, lambda kind: restart(session.run.seed, kind)),
            ),
            controls.plain("seed", seed, (lambda: session.run.seed, restart)),
        ),
        row(
            button(
                "New start",
                "A random wire from the next seed",
                controls.act,
                lambda: restart(session.run.seed + 1),
            ),
            button("Rescale", tip, controls.act, session.rescale),
        ),
        controls.menu("vary", "Optimise", vary, controls.setting("vary")),
    ]


def _weights(controls: Controls) -> list[widgets.Widget]:
    boxes = [heading("Regularisation")]
    for name, label, ends, hint in (
        ("length", "Length α₁", (0.01, 100), "Keeps the knots evenly spaced along the wire"),
        ("curvature", "Curvature α₂", (1e-6, 1), "More gives gentler bends"),
        ("twist", "Twist α₃", (1e-7, 1), "More gives a slower twist"),
    ):
        scale = Scale(*ends, digits=2, off=(0, "off"))
        boxes.append(
            controls.slider(
                f"{name}-weight", label, scale, controls.setting(f"{name}_weight"), hint
            )
        )
    return boxes
