"""A spectrum's chart, with all that is drawn beside it: a pin, a sweep, measurements and a fit."""

from collections.abc import Iterator
from typing import NamedTuple

from nanowire_lab.arrays import Array
from nanowire_lab.colours import INK, SERIES_COLOURS
from nanowire_lab.errors import InputError
from nanowire_lab.optimisation.fitting.result import Fit
from nanowire_lab.scattering.curves import Measurement, comparison, on_scale_of
from nanowire_lab.scattering.scans import Scan
from nanowire_lab.structure.design import FULL_WAVE, Design
from nanowire_lab.structure.light import Light
from nanowire_lab.ui.background.spectra import Spectra, Spectrum, Wanted
from nanowire_lab.ui.views import charts
from nanowire_lab.ui.views.words import light_words
from nanowire_lab.ui.widgets.plot import Chart, Curve

# A scan's warnings with these words are about its own convergence.
_UNSETTLED = ("not converged", "narrower than the steps", "settled only")


class Shown(NamedTuple):
    """A chart, a PNG or nothing, with the small print below it.

    Attributes:
        beside: Those of its curves that are not the design's own, each after its kind.
    """

    content: Chart | bytes | None
    caption: str = ""
    is_current: bool = True
    warnings: tuple[str, ...] = ()
    beside: tuple[tuple[str, Curve], ...] = ()


class Companion(NamedTuple):
    """Another design's spectrum. Its `kind` is "pinned" or "swept"."""

    kind: str
    name: str
    wanted: Wanted | str


class Subject(NamedTuple):
    """All that a spectrum's chart is of. A file that waits keeps its own.

    Attributes:
        own_name: What the design has where the pinned one differs.
    """

    tab: str
    own: Wanted
    own_name: str = ""
    companions: tuple[Companion, ...] = ()
    measured: tuple[Measurement, ...] = ()
    fit: Fit | None = None

    @property
    def wanted(self) -> list[Wanted]:
        """All its spectra, its own first."""
        return [self.own, *(x.wanted for x in self.companions if isinstance(x.wanted, Wanted))]

    @property
    def quantity(self) -> str:
        """That of its tab."""
        return charts.tabs_of(self.own.design)[self.tab].quantity


def spectrum_words(spectrum: Spectrum) -> str:
    """Its model, its light and its state."""
    scan = spectrum.scan
    assert scan.design is not None
    state = "coarse" if spectrum.is_draft else "unfinished"
    state += ", from a bare stand-in" * spectrum.is_sketch
    if spectrum.is_final:
        is_unsettled = any(words in each for each in spectrum.doubts for words in _UNSETTLED)
        state = "done, but not converged everywhere" if is_unsettled else "settled"
    about = [f"{scan.model} model", light_words(scan.design, scan.light or Light())]
    return (
        f"{', '.join([*about, *scan.population[:-1]])}: {state}, {len(scan.frequency_thz)} points."
    )


def doubts_of(spectrum: Spectrum) -> tuple[str, ...]:
    """The paper's model has its own calm line for its limits."""
    return spectrum.doubts if spectrum.scan.model == FULL_WAVE else ()


def tab_of(measured: Measurement, design: Design) -> str | None:
    """The one on which a measurement is drawn, if the design has it."""
    quantity = comparison(measured, design.kind).quantity
    return next((tab for tab, x in charts.tabs_of(design).items() if x.quantity == quantity), None)


class Beside:
    """The curves beside a design's own, and a remark for each that cannot be drawn."""

    def __init__(self, subject: Subject, spectra: Spectra, own: Scan | None) -> None:
        self._subject = subject
        self.remarks: list[str] = []
        self.warnings: list[str] = []
        self.curves: list[tuple[str, Curve]] = []
        for number, each in enumerate(subject.companions):
            found = each.wanted if isinstance(each.wanted, str) else spectra.get(each.wanted)
            self.curves += [(each.kind, x) for x in self._of_companion(each, found, number)]
        if own:
            self.curves += [("", each) for each in self._measured(own)]

    def _of_companion(
        self, companion: Companion, found: Spectrum | str | None, number: int
    ) -> list[Curve]:
        kind, name, _ = companion
        whose = f"The {kind} design ({name})"
        if not isinstance(found, Spectrum):
            if found or kind == "pinned":
                self.remarks.append(f"{whose} has no spectrum{f': {found}' if found else ' yet'}.")
            return []
        assert found.scan.design is not None
        curves = charts.spectrum_curves(found.scan, self._subject.quantity, found.scan.design)
        if not curves:
            self.remarks.append(f"{whose} is another kind of sample, and has no such curve.")
        self.warnings += [f"{whose}: {each}" for each in doubts_of(found)]
        name += " (unfinished)" * (not found.is_final)
        if kind == "pinned":
            return charts.as_comparison(curves, name)
        return charts.as_one_of_a_series(curves, name, SERIES_COLOURS[number % len(SERIES_COLOURS)])

    def _measured(self, own: Scan) -> list[Curve]:
        subject, curves, tabs = self._subject, dict[str, tuple[Array, Array]](), {}
        for measured in subject.measured:
            drawn = len(curves)
            try:
                for part in measured.parts:
                    tab = tab_of(part, subject.own.design)
                    curves |= dict(self._on_scale(part, own)) if tab == subject.tab else {}
                if len(curves) == drawn:
                    tabs[tab_of(measured, subject.own.design)] = True
            except InputError as error:
                self.remarks.append(f"A measurement is not drawn: {error}.")
        for tab in tabs:
            where = f"is drawn under “{tab}”" if tab else "is of a quantity that this design lacks"
            self.remarks.append(f"A measurement {where}.")
        return charts.measured_curves(curves)

    def _on_scale(self, part: Measurement, own: Scan) -> Iterator[tuple[str, tuple[Array, Array]]]:
        """A fit has found a better scale and baseline than the peak gives."""
        fit, compared = self._subject.fit, comparison(part, self._subject.own.design.kind)
        fitted = [x for x in (fit.curves if fit else ()) if x.label in part.curves and x.scale]
        fitted = [x for x in fitted if x.is_relative and x.quantity == compared.quantity]
        for each in fitted:
            values = (each.measured - each.baseline) / each.scale
            yield f"{each.label}, on the fit's scale", (each.wavelength_nm, values)
        if not fitted:
            shown = on_scale_of(own, compared)
            yield from ((label, (shown.wavelength_nm, x)) for label, x in shown.curves.items())


def fit_chart(fit: Fit, subject: Subject) -> Chart:
    """While it goes on: ours on the scale of the data."""
    quantities = [each.quantity for each in fit.curves]
    quantity = subject.quantity if subject.quantity in quantities else quantities[0]
    shown = [each for each in fit.curves if each.quantity == quantity]
    curves = [Curve("fit", each.wavelength_nm, each.fitted, INK) for each in shown]
    curves += charts.measured_curves({x.label: (x.wavelength_nm, x.measured) for x in shown})
    label = quantity.partition("_")[0].replace("cd", "CD") + ", as measured" * shown[0].is_relative
    return Chart(curves, charts.WAVELENGTH, label, subject.own.range_nm)
