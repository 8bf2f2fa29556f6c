"""The plot beside the wire. Only the open one is worked out, on a worker of its own."""

from collections.abc import Callable, Hashable, Iterator
from functools import partial

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.errors import InputError
from nanowire_lab.optimisation.goals import is_polariser
from nanowire_lab.scattering.ranges import with_data_nm
from nanowire_lab.structure.design import Design, physics
from nanowire_lab.structure.light import beam_of
from nanowire_lab.structure.naming import size_words
from nanowire_lab.studies.performance import tilted_contrasts
from nanowire_lab.ui.background.findings import Lookup
from nanowire_lab.ui.background.spectra import Spectra, Spectrum, Wanted
from nanowire_lab.ui.background.workers import Worker
from nanowire_lab.ui.state.desks import Desk, Series
from nanowire_lab.ui.views import charts
from nanowire_lab.ui.views.comparison import (
    Beside,
    Companion,
    Shown,
    Subject,
    doubts_of,
    fit_chart,
    spectrum_words,
)
from nanowire_lab.ui.views.figures import pictures_of, screen_png
from nanowire_lab.ui.views.words import light_words, names_apart, spread_words
from nanowire_lab.ui.widgets.plot import Curve

PERMITTIVITY, PENALTIES, TOLERANCE, ANGLE = "Permittivity", "Penalties", "Tolerance", "Angle"
# A polariser is tilted in steps of so many degrees, and at least so far.
_TILT_STEP, _LEAST_TILT = 10, 40
# If one typed end lies past the other, automatic one, the range spans this factor.
_SPAN = 1.5


def _range_nm(desk: Desk) -> tuple[float, float]:
    """The typed ends, or else those of the measurements, or else the task's own."""
    design = desk.design
    usual = with_data_nm(design, desk.task.range_nm(design))
    if ends := [x for each in desk.measured for x in each.wavelength_nm[[0, -1]].tolist()]:
        low, high = with_data_nm(design, (min(ends), max(ends)))
        usual = (low, high) if low < high else usual
    typed_low, typed_high = desk.range_nm
    low, high = typed_low or usual[0], typed_high or usual[1]
    if low >= high:
        low, high = (low, _SPAN * low) if typed_low else (high / _SPAN, high)
    low, high = with_data_nm(design, (low, high))
    return (low, high) if low < high else usual


def _swept(own: Wanted, series: Series) -> Iterator[Companion]:
    """A pitch keeps the hand that the design has."""
    sign = np.sign(own.design.dimensions.get(series.keyword, 0)) or 1
    for value in series.values if series.keyword in own.design.dimensions else ():
        name = size_words(series.keyword, value)
        try:
            design = own.design.with_dimensions(**{series.keyword: float(sign * value)})
            yield Companion("swept", name, own._replace(design=design))
        except InputError as error:
            yield Companion("swept", name, str(error))


class Analysis:
    """One desk's plots.

    Attributes:
        awaited: The charts for which files wait. Their spectra come first.
    """

    def __init__(self, desk: Desk, worker: Worker) -> None:
        self._desk, self._worker, self.spectra = desk, worker, Spectra(worker)
        self.awaited: list[tuple[Subject, str]] = []
        self._picture: Lookup[tuple[str, bytes | str]] = Lookup(worker)
        self._tilts: tuple[Hashable, tuple[Array, ...] | str] = None, ()
        self._last: tuple[Hashable, Spectrum] | None = None
        self._asked_view, self._was_asked_in_run = "", False
        self._subject: tuple[Hashable, Subject] | None = None
        self._shown: tuple[list[object], Shown] = [], Shown(None)

    @property
    def tabs(self) -> list[str]:
        """The plots that are one click away."""
        return [*charts.tabs_of(self._desk.design), *[ANGLE] * is_polariser(self._desk.design)]

    @property
    def other_views(self) -> list[str]:
        """All the rest."""
        desk = self._desk
        views = [*pictures_of(desk.design), PERMITTIVITY]
        return (
            views + [PENALTIES] * bool(desk.session.run.rows) + [TOLERANCE] * bool(desk.tolerance)
        )

    @property
    def view(self) -> str:
        """The user's choice, or the first spectrum if the design has no such plot."""
        tabs = self.tabs
        return self._desk.view if self._desk.view in (*tabs, *self.other_views) else tabs[0]

    @property
    def shows_spectrum(self) -> bool:
        """Whether the open plot is one."""
        return self.view in charts.tabs_of(self._desk.design)

    @property
    def subject(self) -> Subject:
        """That of the open spectrum. It is the same object until something in it changes."""
        desk, view = self._desk, self.view
        key = view, desk.design, desk.range_nm, desk.spreads, desk.pin, desk.sweep
        if not self._subject or self._subject[0] != (*key, desk.measured, desk.fit):
            own, own_name, companions = Wanted(desk.design, _range_nm(desk), desk.spreads), "", []
            if pin := desk.pin:
                name, own_name = names_apart(pin, desk)
                companions.append(
                    Companion("pinned", name, Wanted(pin.design, own[1], pin.spreads))
                )
            companions += _swept(own, desk.sweep) if desk.sweep else ()
            subject = Subject(view, own, own_name, tuple(companions), desk.measured, desk.fit)
            self._subject = (*key, desk.measured, desk.fit), subject
        return self._subject[1]

    @property
    def range_nm(self) -> tuple[float, float]:
        """The wavelengths of its spectra."""
        return self.subject.own.range_nm

    @property
    def lacks_first_look(self) -> bool:
        """The open spectrum is not even there as a whole draft."""
        return self.shows_spectrum and self.spectra.lacks_first_look(self.subject.own)

    def follow(self, is_due: bool) -> None:
        """Ask for the open plot, if it `is_due` or has just been opened."""
        desk, view, in_run = self._desk, self.view, self._desk.session.wants_steps
        is_new, self._asked_view = self._asked_view not in ("", view), view
        urgent = [each for subject, _ in self.awaited for each in subject.wanted]
        if not urgent and (not (is_due or is_new) or (in_run and desk.design.is_array)):
            # In a run, what was asked for by opening it may finish.
            if not (in_run and self._was_asked_in_run):
                self._worker.forget()
            return
        self._was_asked_in_run = in_run
        if urgent or self.shows_spectrum:
            self.spectra.follow(urgent, self.subject.wanted)
        elif view == ANGLE:
            self._want_tilts()
        elif view in pictures_of(desk.design):
            self._worker.name = "Drawing the plot"
            self._picture.want(self._picture_key(), partial(_picture, view, desk.design))
        else:
            self._worker.forget()

    def _picture_key(self) -> Hashable:
        design = self._desk.design
        return self.view, physics(design), design.light, design.settings.band_thz

    def _angles(self) -> list[int]:
        outer, _ = self._desk.design.light.cone_degrees or (0, 0)
        return list(range(0, int(max(outer, _LEAST_TILT)) + _TILT_STEP, _TILT_STEP))

    def _want_tilts(self) -> None:
        key, design, angles = self._picture_key(), self._desk.design, self._angles()
        if self._tilts[0] == key and len(self._tilts[1]) == len(angles):
            self._worker.forget()
            return

        def work() -> Iterator[Callable[[], object]]:
            found: tuple[Array, ...] = ()
            try:
                for contrasts in tilted_contrasts(design, angles):
                    found += (contrasts,)
                    self._worker.report(len(found), len(angles))
                    yield partial(setattr, self, "_tilts", (key, found))
            except InputError as error:
                # The curve ends where the light can no longer reach the sample.
                yield partial(setattr, self, "_tilts", (key, found or str(error)))

        self._worker.name = "Tilting the light"
        self._worker.want((self, key), work)

    def shown(self) -> Shown:
        """The open plot. It is the same object for as long as nothing in it changes."""
        parts: list[object] = [self.subject, self._desk.tolerance, self._picture.last, self._tilts]
        parts += self.spectra.by_key.values()
        known, shown = self._shown
        if len(known) != len(parts) or any(a is not b for a, b in zip(known, parts, strict=True)):
            self._shown = parts, (shown := self._new_shown())
        return shown

    def _new_shown(self) -> Shown:
        desk, view, design = self._desk, self.view, self._desk.design
        if self.shows_spectrum:
            return self._live() or self.chart_of(self.subject)
        if view == ANGLE:
            return self._shown_tilts()
        if view == PERMITTIVITY:
            return Shown(charts.permittivity(design, self.range_nm), design.material.source[:300])
        if view == PENALTIES:
            chart = charts.penalty_history(desk.session.run.rows, design)
            return Shown(chart, "What the optimiser takes off its goal, to keep the wire tame")
        if view == TOLERANCE and desk.tolerance:
            checked, spread = desk.tolerance
            about = "This design's." if checked is design else "An earlier design's."
            return Shown(charts.histogram(spread), f"{about} {spread_words(spread)}")
        drawn_view, png = self._picture.last or ("", b"")
        is_current = self._picture.get(self._picture_key()) is not None
        if isinstance(png, str) or drawn_view != view:
            return Shown(None, png if isinstance(png, str) and is_current else "", is_current)
        light = f", {light_words(design, beam_of(design))}" * (view == "Current and charge")
        return Shown(png, f"{design.model} model{light}", is_current)

    def _shown_tilts(self) -> Shown:
        (key, found), design = self._tilts, self._desk.design
        is_current = key == self._picture_key()
        if isinstance(found, str) or not found:
            return Shown(None, f"There is no plot: {found}" * is_current, is_current)
        caption = f"{design.model} model, single rays, the worst of {len(found[0])} wavelengths."
        return Shown(charts.over_angle(self._angles(), found, design), caption, is_current)

    def _before(self) -> list[Curve]:
        """Of the design from which a polariser's run was set going."""
        if not self._desk.session.before:
            return []
        design, band = self._desk.session.before
        curves = charts.working_curves(*band)
        if self._last and self._last[0] == self.subject.own._replace(design=design).key:
            curves = charts.spectrum_curves(self._last[1].scan, self.subject.quantity, design)
        return charts.as_comparison(
            [x._replace(label=x.label.split(":")[0]) for x in curves], "before"
        )

    def _live(self) -> Shown | None:
        """What a fit or a polariser's run has found, until the spectrum is there."""
        subject, band = self.subject, self._desk.session.working_band
        design, fit = subject.own.design, subject.fit
        if self.spectra.get(subject.own):
            return None
        if fit and fit.curves:
            return Shown(fit_chart(fit, subject), f"The fit so far, under the {fit.model} model.")
        if band is None or not (is_polariser(design) and subject.tab == "Transmittance"):
            return None
        beside = Beside(subject, self.spectra, self._last and self._last[1].scan)
        curves = charts.working_curves(*band) + self._before() + [x for _, x in beside.curves]
        chart = charts.spectrum(curves, subject.tab, design, self.range_nm)
        return Shown(chart, "The optimiser's quick estimate, under the full-wave model.")

    def chart_of(self, subject: Subject) -> Shown:
        """Without its own spectrum, it has the last one that was shown, and is out of date."""
        design, own = subject.own.design, self.spectra.get(subject.own)
        if isinstance(own, str):
            return Shown(None, f"There is no spectrum: {own}")
        if own and subject is self.subject:
            self._last = subject.own.key, own
        last = own or (self._last[1] if self._last else None)
        beside = Beside(subject, self.spectra, last.scan if last else None)
        curves = charts.spectrum_curves(last.scan, subject.quantity, design) if last else []
        remarks = [spectrum_words(last)] if last else []
        remarks += [f"Solid: {subject.own_name}."] * bool(subject.own_name)
        curves += [each for _, each in beside.curves]
        return Shown(
            charts.spectrum(curves, subject.tab, design, subject.own.range_nm),
            " ".join([*remarks, *beside.remarks]),
            bool(own),
            (*(doubts_of(own) if own else ()), *beside.warnings),
            tuple(beside.curves),
        )


def _picture(view: str, design: Design) -> tuple[str, bytes | str]:
    """With its PNG, or the reason why there is none."""
    try:
        return view, screen_png(pictures_of(design)[view])
    except InputError as error:
        return view, f"There is no plot: {error}"
