"""The views beside the wire. Only the open one is worked out, on a worker of its own."""

import io
import threading
import time
from collections.abc import Callable, Iterator
from functools import partial
from html import escape
from typing import Any

import ipywidgets as widgets
import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from nanowire_lab import plots
from nanowire_lab.errors import InputError
from nanowire_lab.optimisation.goals import light_of
from nanowire_lab.plots.style import BLUE, HANDS, INK, ORANGE
from nanowire_lab.scattering.evaluation import evaluate
from nanowire_lab.scattering.models import MODELS
from nanowire_lab.scattering.spectra import (
    Scan,
    at_frequencies,
    growing_scan,
    scan_frequencies,
    wavelength_range,
)
from nanowire_lab.structure.design import Design, physics
from nanowire_lab.structure.materials import LIGHT_SPEED_NM_THZ
from nanowire_lab.ui.background.workers import Worker
from nanowire_lab.ui.widgets import quantities
from nanowire_lab.ui.widgets.chart import Curve, Fitter, new_chart, show_curves
from nanowire_lab.ui.widgets.controls import Controls
from nanowire_lab.ui.widgets.parts import DIRECTIONS, direction_text, hint, row

# matplotlib's fonts are shared, so it draws one figure at a time.
DRAWING = threading.Lock()
PICTURES: dict[str, Callable[[Design, Figure], Figure]] = {
    "Scattering": plots.pattern,
    "Along": lambda design, figure: plots.excitation(design, figure, incidence=_light(design)),
    "Modes": lambda design, figure: plots.singular_values(evaluate(design), figure),
    "Cut": plots.cross_section,
}
SPECTRUM, MATERIAL = "Spectrum", "Material"
VIEWS = ("Scattering", SPECTRUM, "Along", "Modes", "Cut", MATERIAL)
_QUANTITIES = {"extinction": "extinction", "absorption": "absorption", "scattering": "scattering"}
_QUANTITIES |= {"dichroism g": "g", "JHS and J2": "JHS"}
_POINTS, _COARSE_POINTS, _DRAFT_SECONDS = 129, 5, 0.4
Actions = Iterator[Callable[[], object]]


def _light(design: Design) -> tuple[float, ...]:
    direction = light_of(design)
    return (0, 0, 1) if direction is None else design.settings.incidence or tuple(direction)


def _png(plot: Callable[[Design, Figure], Figure], design: Design) -> bytes:
    """From the canvas, since `savefig` would draw it twice and compress it slowly."""
    with DRAWING:
        canvas: Any = plot(design, plots.new_figure(4.4, 3.4, 140)).canvas
        canvas.draw()
        output = io.BytesIO()
        Image.fromarray(np.asarray(canvas.buffer_rgba())).save(output, "png", compress_level=1)
        canvas.figure.clear()
    return output.getvalue()


def _curves(scan: Scan, quantity: str, prefix: str) -> list[Curve]:
    names = [(f"{quantity}_{word}_nm2", hand, colour) for _, word, hand, colour in HANDS]
    if quantity == "g":
        names = [("g", "g (left − right)", INK)] * MODELS[scan.model].has_dichroism
    elif quantity == "JHS":
        names = [("JHS", "JHS", BLUE), ("J2", "J2", INK)]
    if len(scan.transmittance_plus):
        names = [(f"transmittance_{word}", hand, colour) for _, word, hand, colour in HANDS]
    return [
        Curve(prefix + label, scan.vacuum_wavelength_nm, getattr(scan, name), colour, bool(prefix))
        for name, label, colour in names
        if len(getattr(scan, name))
    ]


class Analysis:
    """Tabs of `VIEWS`.

    Attributes:
        pinned: A design whose spectrum is shown beside that of the design on view.
    """

    def __init__(self, controls: Controls, worker: Worker) -> None:
        self._session, self._worker = controls.session, worker
        self.pinned: Design | None = None
        self.view, self._quantity = VIEWS[0], "extinction"
        self._range_nm: tuple[float, float] | None = None
        self._scans: dict[object, Scan] = {}
        self._wanted: object = None
        self._shown: object = None
        self._chart: Any = None
        self._drawn: object = None
        self._opened_in_run = False
        self._image, self._caption = widgets.Image(), hint().add_class("nl-caption")
        self._holder = widgets.Box().add_class("nl-chart")
        tabs = controls.menu(
            "views",
            "",
            dict(zip(VIEWS, VIEWS, strict=True)),
            self._access("view"),
            kind=widgets.ToggleButtons,
        )
        self._options = row(
            controls.menu("quantity", "Show", _QUANTITIES, self._access("_quantity")),
            controls.menu("light", "Light", self._directions, controls.setting("incidence")),
            controls.words("from", "From", "nm", self._end(0)),
            controls.words("to", "to", "nm", self._end(1)),
        ).add_class("nl-options")
        self._stage = widgets.Box([self._image, self._holder]).add_class("nl-picture")
        self.widget = widgets.VBox([tabs, self._options, self._stage, self._caption]).add_class(
            "nl-analysis"
        )

    def _access(self, name: str) -> tuple[Callable[[], Any], Callable[[Any], None]]:
        return partial(getattr, self, name), partial(setattr, self, name)

    def _directions(self) -> dict[str, Any]:
        present = self._session.design.settings.incidence
        options = {"averaged": None} | {f"along {name}": each for name, each in DIRECTIONS.items()}
        return (
            options if present in options.values() else options | {direction_text(present): present}
        )

    def range_nm(self, design: Design) -> tuple[float, float]:
        """The user's wavelengths, or else the usual ones, as far as the material has data."""
        if self._range_nm is None:
            high, low = LIGHT_SPEED_NM_THZ / scan_frequencies(design)[[0, -1]]
            return float(np.ceil(low)), float(np.floor(high))
        low, high = np.clip(self._range_nm, *LIGHT_SPEED_NM_THZ / np.array(design.range_thz)[::-1])
        return float(low), float(high)

    def set_range(self, low_nm: float, high_nm: float) -> None:
        """For the spectra from now on."""
        if not low_nm < high_nm:
            raise InputError(
                f"the range is {low_nm:g} to {high_nm:g} nm; give the shorter wavelength first"
            )
        self._range_nm = low_nm, high_nm

    def _end(self, which: int) -> tuple[Callable[[], str], Callable[[str], None]]:
        def write(text: str) -> None:
            ends = list(self.range_nm(self._session.design))
            frequency = quantities.frequency_for(self._session.design.material, text, "nm")
            ends[which] = LIGHT_SPEED_NM_THZ / frequency
            self.set_range(*ends)

        return lambda: f"{self.range_nm(self._session.design)[which]:.6g} nm", write

    def follow(self, running: bool, at_rest: bool) -> None:
        """Ask for the open view. During a run, only one that has just been opened is drawn."""
        design, view = self._session.design, self.view
        is_chart, light = (
            view not in PICTURES,
            design.settings.incidence if design.is_free else _light(design),
        )
        self._image.layout.display = "none" if is_chart or not self._image.value else None
        self._holder.layout.display = None if is_chart else "none"
        self._options.layout.display = None if is_chart else "none"
        if view == SPECTRUM:
            designs = [design, self.pinned] if self.pinned else [design]
            keys = [(physics(each), each.material, self.range_nm(each), light) for each in designs]
            key: object = (view, *keys)
            work = partial(self._spectra, key, designs, keys, light, dict(self._scans))
            self._show_spectra(keys)
        elif view == MATERIAL:
            key = view, design.material, design.loss_factor, self.range_nm(design)
            work = partial(self._permittivity, key, design)
        else:
            key = view, physics(design), light
            work = partial(self._picture, key, view, design)
        is_new_view = isinstance(self._wanted, tuple) and self._wanted[0] != view
        if is_new_view or at_rest or (is_chart and not running):
            self._worker.want(key, work)
            self._wanted = key
        elif key != self._wanted and not (running and self._opened_in_run):
            self._worker.forget()
        self._opened_in_run = running and (is_new_view or self._opened_in_run)
        (self._stage.remove_class if self._shown == key else self._stage.add_class)("nl-stale")

    def _picture(self, key: object, view: str, design: Design) -> Actions:
        data = _png(PICTURES[view], design)

        def show() -> None:
            self._image.value, self._shown = data, key
            self._caption.value = f"Light along {direction_text(_light(design))}" * (
                view == "Along"
            )

        yield show

    def _with_chart(self) -> Actions:
        if self._chart is None:
            import plotly.graph_objects  # noqa: F401  Slow, and so done here on the worker.

            yield self._add_chart

    def _add_chart(self) -> None:
        if self._chart is None:
            self._chart = new_chart()
            self._holder.children = [Fitter(), self._chart]

    def _permittivity(self, key: object, design: Design) -> Actions:
        yield from self._with_chart()
        x, eps = design.material.curve(*self.range_nm(design))

        def show() -> None:
            curves = [
                Curve("Re ε", x, eps.real, BLUE),
                Curve("Im ε", x, design.loss_factor * eps.imag, ORANGE),
            ]
            show_curves(self._chart, curves, "permittivity")
            self._shown, self._drawn, self._caption.value = key, None, ""

        yield show

    def _spectra(
        self,
        key: object,
        designs: list[Design],
        keys: list[Any],
        light: Any,
        known: dict[object, Scan],
    ) -> Actions:
        """A few points at once, then all, filling in from coarse to fine."""
        yield from self._with_chart()
        for design, own in zip(designs, keys, strict=True):
            if own in known and len(known[own].frequency_thz) == _POINTS:
                continue
            lit = at_frequencies(design, wavelength_range(design, *self.range_nm(design), _POINTS))
            most, shown_at = _COARSE_POINTS - 1, 0.0
            for some in (lit[:: _POINTS // (_COARSE_POINTS - 1)], lit):
                for scan in growing_scan(some, light, "nm"):
                    self._worker.report(count := len(scan.frequency_thz), _POINTS)
                    if count > most and (
                        count == len(some) or time.monotonic() > shown_at + _DRAFT_SECONDS
                    ):
                        yield partial(self._keep, keys, own, scan)
                        most, shown_at = count, time.monotonic()
        yield partial(setattr, self, "_shown", key)

    def _keep(self, keys: list[Any], own: object, scan: Scan) -> None:
        self._scans = {key: each for key, each in self._scans.items() if key in keys} | {own: scan}

    def _show_spectra(self, keys: list[Any]) -> None:
        scans = [self._scans.get(key) for key in keys]
        if self._chart is None or scans[0] is None or self._drawn == (*scans, self._quantity):
            return
        self._drawn = (*scans, self._quantity)
        prefixes = zip(scans, ("", "pinned "), strict=False)
        curves = [
            curve
            for scan, prefix in prefixes
            if scan
            for curve in _curves(scan, self._quantity, prefix)
        ]
        unit = "" if self._quantity in ("g", "JHS") else " (nm²)"
        is_array = len(scans[0].transmittance_plus)
        show_curves(self._chart, curves, "transmittance" if is_array else self._quantity + unit)
        notes = [f"{scans[0].model} model, {len(scans[0].frequency_thz)} of {_POINTS} points."]
        notes += ["It has no dichroism."] * (not MODELS[scans[0].model].has_dichroism)
        self._caption.value = " ".join([*notes, *map(escape, scans[0].warnings[-1:])])
