"""The plot beside the wire. Only the open one is worked out, on a worker of its own."""

from collections.abc import Callable, Hashable, Iterator
from functools import partial
from typing import NamedTuple

from nanowire_lab.errors import InputError
from nanowire_lab.optimisation.goals import is_polariser
from nanowire_lab.scattering.curves import curves_for, nearest_quantity, on_scale_of
from nanowire_lab.scattering.ranges import with_data_nm
from nanowire_lab.structure.design import FULL_WAVE, Design, physics
from nanowire_lab.structure.light import Light, beam_of
from nanowire_lab.ui.background.findings import Lookup
from nanowire_lab.ui.background.spectra import Spectrum, growing_spectrum, spectrum_key
from nanowire_lab.ui.background.workers import Worker
from nanowire_lab.ui.state.desks import Desk
from nanowire_lab.ui.views import charts
from nanowire_lab.ui.views.figures import pictures_of, screen_png
from nanowire_lab.ui.views.words import light_words, spread_words
from nanowire_lab.ui.widgets.plot import Chart, Curve

PERMITTIVITY, PENALTIES, TOLERANCE = "Permittivity", "Penalties", "Tolerance"


class Shown(NamedTuple):
    """A chart, a PNG or nothing, with the small print below it."""

    content: Chart | bytes | None
    caption: str = ""
    is_current: bool = True


class Analysis:
    """One desk's plots.

    Attributes:
        range_nm: The wavelengths that its spectra were last asked for.
    """

    def __init__(self, desk: Desk, worker: Worker) -> None:
        self._desk, self._worker = desk, worker
        self._picture: Lookup[tuple[str, bytes | str]] = Lookup(worker)
        # By their keys: each spectrum, or the reason why there is none.
        self._spectra: dict[Hashable, Spectrum | str] = {}
        self._last: Spectrum | None = None
        self._asked_view, self._was_asked_in_run = "", False
        self._ranged: Hashable = None
        self._shown: tuple[list[object], Shown] = [], Shown(None)
        self.range_nm = self._update_range()

    @property
    def other_views(self) -> list[str]:
        """All but the spectra."""
        desk = self._desk
        views = [*pictures_of(desk.design), PERMITTIVITY]
        return views + [PENALTIES] * bool(desk.session.run.rows) + [TOLERANCE] * bool(desk.spread)

    @property
    def view(self) -> str:
        """The user's choice, or the first spectrum if the design has no such plot."""
        tabs = charts.tabs_of(self._desk.design)
        return (
            self._desk.view if self._desk.view in (*tabs, *self.other_views) else next(iter(tabs))
        )

    @property
    def shows_spectrum(self) -> bool:
        """Whether the open plot is one."""
        return self.view in charts.tabs_of(self._desk.design)

    @property
    def spectrum(self) -> Spectrum | None:
        """That of the design on view, as far as it has got."""
        return self._spectrum_of(self._desk.design)

    @property
    def lacks_first_look(self) -> bool:
        """The open spectrum is not even there as a whole draft."""
        found = self._spectra.get(self._key(self._desk.design))
        is_sparse = found is None or (isinstance(found, Spectrum) and found.is_sparse)
        return self.shows_spectrum and is_sparse

    @property
    def has_settled(self) -> bool:
        """Nothing is left to compute of the design's spectrum, or of the pinned one's."""
        self._update_range()
        return not self._unsettled()

    def _designs(self) -> list[Design]:
        desk = self._desk
        return [desk.design, desk.pin.design] if desk.pin else [desk.design]

    def _unsettled(self) -> list[Design]:
        found = ((design, self._spectra.get(self._key(design))) for design in self._designs())
        return [
            design
            for design, each in found
            if each is None or (isinstance(each, Spectrum) and not each.is_settled)
        ]

    def _key(self, design: Design) -> Hashable:
        return spectrum_key(design), self.range_nm

    def _spectrum_of(self, design: Design) -> Spectrum | None:
        found = self._spectra.get(self._key(design))
        return found if isinstance(found, Spectrum) else None

    def _update_range(self) -> tuple[float, float]:
        desk, design = self._desk, self._desk.design
        if self._ranged != (design, desk.range_nm):
            self._ranged, usual = (design, desk.range_nm), desk.task.range_nm
            self.range_nm = with_data_nm(design, desk.range_nm or usual(design))
            if self.range_nm[0] == self.range_nm[1]:
                self.range_nm = with_data_nm(design, usual(design))
        return self.range_nm

    def follow(self, is_due: bool) -> None:
        """Ask for the open plot, if it `is_due` or has just been opened."""
        desk, view, in_run = self._desk, self.view, self._desk.session.wants_steps
        is_new, self._asked_view = self._asked_view not in ("", view), view
        if not (is_due or is_new) or (in_run and desk.design.is_array):
            # In a run, what was asked for by opening it may finish.
            if not (in_run and self._was_asked_in_run):
                self._worker.forget()
            return
        self._was_asked_in_run = in_run
        self._update_range()
        if self.shows_spectrum:
            self._want_spectrum()
        elif view in pictures_of(desk.design):
            self._worker.name = "Drawing the plot"
            self._picture.want(self._picture_key(), partial(_picture, view, desk.design))
        else:
            self._worker.forget()

    def _picture_key(self) -> Hashable:
        return self.view, physics(self._desk.design), self._desk.design.light

    def _want_spectrum(self) -> None:
        """The first that has not settled."""
        keys = [self._key(design) for design in self._designs()]
        self._spectra = {key: self._spectra[key] for key in keys if key in self._spectra}
        if not (unsettled := self._unsettled()):
            self._worker.forget()
            return
        design, key, range_nm = unsettled[0], self._key(unsettled[0]), self.range_nm

        def work() -> Iterator[Callable[[], object]]:
            try:
                for spectrum in growing_spectrum(design, range_nm, self._worker.report):
                    yield partial(self._take, key, spectrum, key == keys[0])
            except InputError as error:
                yield partial(self._take, key, str(error), False)

        self._worker.name = "Computing the spectrum"
        self._worker.want((self, key), work)

    def _take(self, key: Hashable, found: Spectrum | str, is_own: bool) -> None:
        self._spectra[key] = found
        if is_own and isinstance(found, Spectrum):
            self._last = found

    def shown(self) -> Shown:
        """The open plot. It is the same object for as long as nothing in it changes."""
        desk = self._desk
        parts = [self.view, desk.design, desk.pin, desk.measured, desk.spread, self.range_nm]
        parts += [self._picture.last, *self._spectra.values()]
        known, shown = self._shown
        if len(known) != len(parts) or any(a is not b for a, b in zip(known, parts, strict=True)):
            self._shown = parts, (shown := self._new_shown())
        return shown

    def _new_shown(self) -> Shown:
        desk, view, design = self._desk, self.view, self._desk.design
        if self.shows_spectrum:
            return self._shown_spectrum(view)
        if view == PERMITTIVITY:
            return Shown(charts.permittivity(design, self.range_nm), design.material.source[:300])
        if view == PENALTIES:
            chart = charts.penalty_history(desk.session.run.rows, design)
            return Shown(chart, "What the optimiser takes off its goal, to keep the wire tame")
        if view == TOLERANCE and desk.spread:
            checked, spread = desk.spread
            about = "This design's." if checked is design else "An earlier design's."
            return Shown(charts.histogram(spread), f"{about} {spread_words(spread)}")
        drawn_view, png = self._picture.last or ("", b"")
        is_current = self._picture.get(self._picture_key()) is not None
        if isinstance(png, str) or drawn_view != view:
            return Shown(None, png if isinstance(png, str) and is_current else "", is_current)
        light = f", {light_words(design, beam_of(design))}" * (view == "Current and charge")
        return Shown(png, f"{design.model} model{light}", is_current)

    def _shown_spectrum(self, tab: str) -> Shown:
        desk, design, own = self._desk, self._desk.design, self.spectrum
        if isinstance(refusal := self._spectra.get(self._key(design)), str):
            return Shown(None, f"There is no spectrum: {refusal}")
        quantity = charts.tabs_of(design)[tab].quantity
        curves, remarks, last = [], [], own or self._last
        if last and last.scan.design:
            curves = charts.spectrum_curves(last.scan, quantity, design)
            remarks = [_spectrum_words(last)]
        band = desk.session.working_band
        is_live = not own and band is not None and is_polariser(design) and tab == "Transmittance"
        if is_live and band is not None:
            earlier = [each._replace(label=each.label.split(":")[0]) for each in curves]
            curves = charts.working_curves(*band) + charts.as_comparison(earlier, "before")
            remarks = ["The optimiser's quick estimate, under the full-wave model."]
        if desk.pin and not self._spectrum_of(desk.pin.design):
            remarks.append("The pinned design's spectrum is not there yet.")
        curves += self._pinned_curves(quantity) + self._measured_curves(quantity, remarks)
        chart = charts.spectrum(curves, tab, design, self.range_nm)
        return Shown(chart, " ".join(remarks), bool(own or is_live))

    def _pinned_curves(self, quantity: str) -> list[Curve]:
        if not (pin := self._desk.pin) or not (pinned := self._spectrum_of(pin.design)):
            return []
        name = pin.name + " (unfinished)" * (not pinned.is_settled)
        return charts.as_comparison(charts.spectrum_curves(pinned.scan, quantity, pin.design), name)

    def _measured_curves(self, quantity: str, remarks: list[str]) -> list[Curve]:
        measured, last = self._desk.measured, self.spectrum or self._last
        if not (measured and last and last.scan.design):
            return []
        if quantity != nearest_quantity(measured, curves_for(last.scan.design.kind)):
            return []
        try:
            return charts.measured_curves(on_scale_of(last.scan, quantity, measured))
        except InputError:
            remarks.append("The measured spectrum lies outside this range.")
            return []


def _picture(view: str, design: Design) -> tuple[str, bytes | str]:
    """With its PNG, or the reason why there is none."""
    try:
        return view, screen_png(pictures_of(design)[view])
    except InputError as error:
        return view, f"There is no plot: {error}"


def _spectrum_words(spectrum: Spectrum) -> str:
    scan = spectrum.scan
    assert scan.design is not None
    state = "settled" if spectrum.is_settled else "coarse" if spectrum.is_draft else "unfinished"
    light = light_words(scan.design, Light(scan.incidence))
    words = f"{scan.model} model, {light}: {state}, {len(scan.frequency_thz)} points."
    return " ".join(
        [words, *scan.warnings[-1:] * (spectrum.is_settled and scan.model == FULL_WAVE)]
    )
