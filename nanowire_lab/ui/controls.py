"""The sliders and menus. Each knows how to read its value from the session and to write it."""

from collections.abc import Callable
from dataclasses import replace
from html import escape
from typing import Any

import ipywidgets as widgets
import numpy as np

from nanowire_lab.model.cross_sections import (
    POLYGONS,
    CrossSection,
    best_aspect_ratio,
    resonant_aspect_ratio,
)
from nanowire_lab.model.materials import LIGHT_SPEED_NM_THZ, METALS, material
from nanowire_lab.optimisation.starts import START_SHAPES
from nanowire_lab.ui.binding import Binding, offer, set_ends, widen
from nanowire_lab.ui.parts import Act, button, heading, row
from nanowire_lab.ui.session import Session

_KNOTS = [0, 10, 15, 20, 30, 40, 60, 80, 120, 160, 240]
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


def _slider(label: str, low: float, high: float, step: float, digits: str) -> Any:
    return widgets.FloatSlider(
        low, min=low, max=high, step=step, description=label, readout_format=digits
    )


def _log_slider(label: str, low: float, high: float) -> Any:
    low, high = np.log10([low, high]).round(3)
    return widgets.FloatLogSlider(
        min=low, max=high, step=0.0005, description=label, readout_format=".3g"
    )


class Controls:
    """`setup`, `goal` and `advanced` are lists of widgets, and `show` keeps them true."""

    def __init__(self, session: Session, act: Act, is_waiting: Callable[[Any], bool]) -> None:
        self._session, self._act, self._is_waiting = session, act, is_waiting
        self._bindings: list[Binding] = []
        self._materials = {name: material(name) for name in METALS}
        self._outline: CrossSection | None = None
        self.setup = [*self._light(), *self._aspect_ratio(), *self._start(), *self._weights()]
        self.goal = self._goal()
        self.advanced = self._advanced()

    def add(self, *arguments: Any, **options: Any) -> widgets.Box:
        """A new `Binding`'s box."""
        self._bindings.append(Binding(self._act, *arguments, **options))
        return self._bindings[-1].box

    def show(self) -> None:
        """Bring every control in line with the session, but for one that the user is moving."""
        for binding in self._bindings:
            if not self._is_waiting(binding.widget):
                binding.show()
        self._rescale.disabled = (
            self._session.design.wavelength_nm == self._session.run.sized_for_nm
        )

    def _setting(self, name: str, widget: Any, hint: str, prepare: Any = None) -> widgets.Box:
        session = self._session
        return self.add(
            name.replace("_", "-"),
            widget,
            lambda: getattr(session.design.settings, name),
            lambda value: session.change_settings(**{name: value}),
            hint,
            prepare,
        )

    def _light(self) -> list[widgets.Widget]:
        session = self._session
        menu = widgets.Dropdown(description="Material", options=list(self._materials))
        slider = _slider("Frequency (THz)", 200, 1200, 1, ".0f")

        def name() -> str:
            present = session.design.material
            label = present.name
            while (known := self._materials.setdefault(label, present)) is not present:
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
            self.add(
                "material",
                menu,
                name,
                lambda key: session.set_light(self._materials[key], session.design.frequency_thz),
                prepare=lambda _: setattr(menu, "options", tuple(self._materials)),
            ),
            self.add(
                "frequency",
                slider,
                lambda: session.design.frequency_thz,
                lambda value: session.set_light(session.design.material, value),
                self._describe_light,
                span,
            ),
        ]

    def _describe_light(self) -> str:
        design = self._session.design
        wavelength_nm = LIGHT_SPEED_NM_THZ / design.frequency_thz
        name, colour = next(each[1:] for each in _COLOURS if wavelength_nm < each[0])
        eps = design.material.permittivity(design.frequency_thz)
        value = f"{eps.real:.4g} + {eps.imag:.2g}i".replace("-", "−")
        swatch = f'<i class="nl-swatch" style="background:{colour}"></i>'
        return f"{swatch}{wavelength_nm:.0f} nm, {name} · permittivity ε = {value}"

    def _aspect_ratio(self) -> list[widgets.Widget]:
        session, slider = self._session, _log_slider("Aspect ratio b/a", 1, 50)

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
            self.add(
                "ratio",
                slider,
                lambda: session.design.aspect_ratio,
                stretch,
                describe,
                widen(slider),
            ),
            row(
                button("At resonance", "b/a = −Re ε", self._act, choose(resonant_aspect_ratio)),
                button(
                    "Best for chirality",
                    "The ratio that makes the polarisation tensor traceless",
                    self._act,
                    choose(best_aspect_ratio),
                ),
            ),
        ]

    def _start(self) -> list[widgets.Widget]:
        session, length = self._session, _slider("Length (λ)", 0.25, 12, 0.01, ".2f")
        shapes = widgets.Dropdown(description="Start", options=START_SHAPES)
        seed = widgets.BoundedIntText(description="Seed", min=0, max=10**9)
        vary = [("spine and twist", "both"), ("spine only", "spine"), ("twist only", "twist")]
        tip = "Scale the wire with the wavelength, which a change of frequency alone does not"
        self._rescale = button("Rescale", tip, self._act, session.rescale)

        def restart(number: int) -> None:
            session.new_start(session.run.shape or "helix", number)

        return [
            heading("Wire"),
            self.add(
                "length",
                length,
                lambda: session.design.length_wavelengths,
                session.set_length,
                lambda: f"{session.design.wire.length_nm:.0f} nm, kept when the frequency changes",
                widen(length),
            ),
            row(
                self.add(
                    "shape",
                    shapes,
                    lambda: session.run.shape,
                    lambda shape: session.new_start(shape, session.run.seed),
                ),
                self.add("seed", seed, lambda: session.run.seed, restart),
            ),
            row(
                button(
                    "New start",
                    "A random wire from the next seed",
                    self._act,
                    lambda: restart(session.run.seed + 1),
                ),
                self._rescale,
            ),
            self._setting(
                "vary",
                widgets.Dropdown(description="Optimise", options=vary),
                "What the optimiser may change",
            ),
        ]

    def _weights(self) -> list[widgets.Widget]:
        controls = [heading("Regularisation")]
        for name, label, exponents, hint in (
            ("length", "Length α₁", (-2, 2), "Keeps the knots evenly spaced along the wire"),
            ("curvature", "Curvature α₂", (-6, 0), "More gives gentler bends"),
            ("twist", "Twist α₃", (-7, 0), "More gives a slower twist"),
        ):
            values = [float(f"{m}e{e}") for e in range(*exponents) for m in (1, 2, 3, 5, 8)]
            slider = widgets.SelectionSlider(description=label, options=[0])
            prepare = offer(slider, [0.0, *values, 10.0 ** exponents[1]], _weight_label)
            controls.append(self._setting(f"{name}_weight", slider, hint, prepare))
        return controls

    def _goal(self) -> list[widgets.Widget]:
        session, band = self._session, _slider("Band (± %)", 0, 15, 0.5, ".1f")
        helicities = [("whichever it favours", 0), ("positive (+)", 1), ("negative (−)", -1)]

        def half_width() -> float:
            low, high = session.design.settings.band_thz or (1, 1)
            return 100 * (high - low) / (high + low)

        def set_band(percent: float) -> None:
            design = session.design
            ends = design.frequency_thz * (1 + np.array([-percent, percent]) / 100)
            ends = ends.clip(*design.material.range_thz)
            session.change_settings(band_thz=tuple(ends) if percent else None)

        def describe() -> str:
            ends = session.design.settings.band_thz
            if ends is None:
                return "Widen it to aim for the mean JHS over a band"
            return f"Aims for the mean JHS from {ends[0]:.0f} to {ends[1]:.0f} THz"

        return [
            self._setting(
                "buildable", _checkbox("Buildable"), "The wire may not fold or touch itself"
            ),
            self._setting(
                "optimize_aspect_ratio",
                _checkbox("Optimise the aspect ratio too"),
                "Its slider then moves by itself",
            ),
            self.add("band", band, half_width, set_band, describe, widen(band)),
            self.add(
                "helicity",
                widgets.Dropdown(description="Scatter helicity", options=helicities),
                lambda: session.design.settings.helicity or 0,
                lambda value: session.change_settings(helicity=value or None),
                "A wire of the other hand is mirrored when it runs",
            ),
        ]

    def _advanced(self) -> list[widgets.Widget]:
        session = self._session
        host, thickness = (
            _slider("Host ε", 1, 6, 0.01, ".2f"),
            _log_slider("Thickness (nm)", 0.5, 30),
        )
        knots = widgets.SelectionSlider(description="Resolution", options=[0])
        corners = _slider("Corner radius", 0.1, 0.95, 0.05, ".2f")
        corners.continuous_update = False
        shapes = widgets.Dropdown(description="Cross-section", options=["ellipse", *POLYGONS])
        constant = widgets.Text(description="Constant ε", placeholder="-9+0.3j")
        constant.continuous_update = False

        def prepare_shapes(shape: str) -> None:
            if shape == "outline":
                self._outline = session.design.cross_section
                shapes.options = ("ellipse", *POLYGONS, "outline")

        def set_shape(shape: str) -> None:
            section = self._outline
            if shape != "outline":
                section = CrossSection(shape)
                ratio = best_aspect_ratio(session.design.relative_permittivity(), section)
                section = section.stretched(ratio)
            session.change_fields(cross_section=section)

        def constant_text() -> str:
            present = session.design.material
            return "" if present.constant is None else present.name

        return [
            self.add(
                "host",
                host,
                lambda: session.design.host_permittivity,
                lambda value: session.change_fields(host_permittivity=value),
                "The medium around the wire: water 1.77, glass 2.25",
                widen(host),
            ),
            self.add(
                "thickness",
                thickness,
                lambda: session.design.thickness_nm,
                lambda value: session.change_fields(thickness_nm=value),
                "√(ab). It limits the model, but JHS ignores it",
                widen(thickness),
            ),
            self.add(
                "knots",
                knots,
                lambda: session.run.knots or 0,
                lambda value: session.set_knots(value or None),
                "Spline knots; auto takes ten for each wavelength",
                offer(knots, _KNOTS, lambda x: str(x or "auto")),
            ),
            self.add(
                "section",
                shapes,
                lambda: session.design.cross_section.shape,
                set_shape,
                "A new shape starts at its best aspect ratio",
                prepare_shapes,
            ),
            self.add(
                "corners",
                corners,
                lambda: session.design.cross_section.corner_radius,
                lambda value: session.change_fields(
                    cross_section=replace(session.design.cross_section, corner_radius=value)
                ),
                "Of a polygon, as a share of its inscribed circle's",
                widen(corners),
            ),
            self.add(
                "constant",
                constant,
                constant_text,
                lambda text: (
                    text and session.set_light(material(text), session.design.frequency_thz)
                ),
                lambda: f"In use: {escape(session.design.material.source[:300])}",
            ),
            self._setting(
                "hold_length",
                _checkbox("Hold the length exactly"),
                "Without it, α₁ alone does, as in the paper",
            ),
            self._setting(
                "paper_steps", _checkbox("The paper's steps"), "Its line search and its early stop"
            ),
        ]


def _checkbox(label: str) -> widgets.Checkbox:
    return widgets.Checkbox(description=label, indent=False)


def _weight_label(weight: float) -> str:
    if not weight:
        return "off"
    return (
        f"{weight:.3g}"
        if weight >= 0.01
        else np.format_float_scientific(weight, 1, trim="-", exp_digits=1)
    )
