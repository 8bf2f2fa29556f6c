"""The controls that are always at hand: material, light, aspect ratio, start and weights."""

from collections.abc import Callable

import ipywidgets as widgets
import numpy as np

from nanowire_lab.optimisation.starts import START_SHAPES
from nanowire_lab.structure.cross_sections import (
    CrossSection,
    best_aspect_ratio,
    resonant_aspect_ratio,
)
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.materials import LIGHT_SPEED_NM_THZ, METALS, material
from nanowire_lab.ui.binding import offer, set_ends, widen
from nanowire_lab.ui.controls import Controls
from nanowire_lab.ui.parts import button, heading, linear_slider, log_slider, row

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
    return [*_light(controls), *_aspect_ratio(controls), *_start(controls), *_weights(controls)]


def _light(controls: Controls) -> list[widgets.Widget]:
    session, materials = controls.session, {name: material(name) for name in METALS}
    menu = widgets.Dropdown(description="Material", options=list(materials))
    slider = linear_slider("Frequency (THz)", 200, 1200, 1, ".0f")

    def name() -> str:
        present = session.design.material
        label = present.name
        while (known := materials.setdefault(label, present)) is not present:
            same = np.array_equal(known.refractive_index, present.refractive_index)
            if same and known.constant == present.constant:
                break
            label += "′"
        return label

    def span(value: float) -> None:
        ends = slider.min, slider.max
        low, high = session.design.material.range_thz
        if low <= ends[0] <= value <= ends[1] <= high and not 200 <= value <= 1200:
            return
        usual = (200, 1200) if 200 <= value <= 1200 else (value / 4, 4 * value)
        low, high = max(low, usual[0]), min(high, usual[1])
        digits = max(0, int(np.ceil(np.log10(100 / (high - low)))))
        slider.step, slider.readout_format = 10.0**-digits, f".{digits}f"
        low, high = np.ceil(low / slider.step), np.floor(high / slider.step)
        set_ends(slider, low * slider.step, high * slider.step)

    return [
        controls.add(
            "material",
            menu,
            name,
            lambda key: session.set_light(materials[key], session.design.frequency_thz),
            prepare=lambda _: setattr(menu, "options", tuple(materials)),
        ),
        controls.add(
            "frequency",
            slider,
            lambda: session.design.frequency_thz,
            lambda value: session.set_light(session.design.material, value),
            lambda: _describe_light(session.design),
            span,
        ),
    ]


def _describe_light(design: Design) -> str:
    wavelength_nm = LIGHT_SPEED_NM_THZ / design.frequency_thz
    name, colour = next(each[1:] for each in _COLOURS if wavelength_nm < each[0])
    eps = design.material.permittivity(design.frequency_thz)
    value = f"{eps.real:.4g} + {eps.imag:.2g}i".replace("-", "−")
    swatch = f'<i class="nl-swatch" style="background:{colour}"></i>'
    return f"{swatch}{wavelength_nm:.0f} nm, {name} · permittivity ε = {value}"


def _aspect_ratio(controls: Controls) -> list[widgets.Widget]:
    session, slider = controls.session, log_slider("Aspect ratio b/a", 1, 50)

    def stretch(ratio: float) -> None:
        top = session.design.cross_section.max_aspect_ratio
        session.change(session.design.with_aspect_ratio(float(np.clip(ratio, 1, top))))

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

    return [
        controls.add(
            "ratio",
            slider,
            lambda: session.design.aspect_ratio,
            stretch,
            describe,
            widen(slider),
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
    ]


def _start(controls: Controls) -> list[widgets.Widget]:
    session, length = controls.session, linear_slider("Length (λ)", 0.25, 12, 0.01, ".2f")
    shapes = widgets.Dropdown(description="Start", options=START_SHAPES)
    seed = widgets.BoundedIntText(description="Seed", min=0, max=10**9)
    vary = [("spine and twist", "both"), ("spine only", "spine"), ("twist only", "twist")]
    tip = "Scale the wire with the wavelength, which a change of frequency alone does not"
    rescale = button("Rescale", tip, controls.act, session.rescale)

    def prepare_length(value: float) -> None:
        widen(length)(value)
        rescale.disabled = session.design.wavelength_nm == session.run.sized_for_nm

    def restart(number: int) -> None:
        session.new_start(session.run.shape or "helix", number)

    return [
        heading("Wire"),
        controls.add(
            "length",
            length,
            lambda: session.design.length_wavelengths,
            session.set_length,
            lambda: f"{session.design.wire.length_nm:.0f} nm, kept when the frequency changes",
            prepare_length,
        ),
        row(
            controls.add(
                "shape",
                shapes,
                lambda: session.run.shape,
                lambda shape: session.new_start(shape, session.run.seed),
            ),
            controls.add("seed", seed, lambda: session.run.seed, restart),
        ),
        row(
            button(
                "New start",
                "A random wire from the next seed",
                controls.act,
                lambda: restart(session.run.seed + 1),
            ),
            rescale,
        ),
        controls.setting(
            "vary",
            widgets.Dropdown(description="Optimise", options=vary),
            "What the optimiser may change",
        ),
    ]


def _weights(controls: Controls) -> list[widgets.Widget]:
    boxes = [heading("Regularisation")]
    for name, label, exponents, hint in (
        ("length", "Length α₁", (-2, 2), "Keeps the knots evenly spaced along the wire"),
        ("curvature", "Curvature α₂", (-6, 0), "More gives gentler bends"),
        ("twist", "Twist α₃", (-7, 0), "More gives a slower twist"),
    ):
        values = [float(f"{m}e{e}") for e in range(*exponents) for m in (1, 2, 3, 5, 8)]
        slider = widgets.SelectionSlider(description=label, options=[0])
        prepare = offer(slider, [0.0, *values, 10.0 ** exponents[1]], _weight_label)
        boxes.append(controls.setting(f"{name}_weight", slider, hint, prepare))
    return boxes


def _weight_label(weight: float) -> str:
    if not weight:
        return "off"
    return (
        f"{weight:.3g}"
        if weight >= 0.01
        else np.format_float_scientific(weight, 1, trim="-", exp_digits=1)
    )
