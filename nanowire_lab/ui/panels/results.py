"""The controls around the plot: which one it is, its range, and its files."""

from functools import partial

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.errors import InputError
from nanowire_lab.files.export import PICTURES, table_bytes
from nanowire_lab.files.scans import scan_csv
from nanowire_lab.files.tables import csv_bytes
from nanowire_lab.scattering.curves import curves_of
from nanowire_lab.structure.design import Design
from nanowire_lab.ui.background.spectra import Spectrum
from nanowire_lab.ui.panels.files import save
from nanowire_lab.ui.panels.measurements import file_buttons
from nanowire_lab.ui.panels.variations import variation_controls
from nanowire_lab.ui.panels.workplace import Workplace
from nanowire_lab.ui.views.analysis import ANGLE, PENALTIES, PERMITTIVITY, TOLERANCE
from nanowire_lab.ui.views.comparison import Shown, Subject
from nanowire_lab.ui.views.figures import drawing_of, file_of, pictures_of
from nanowire_lab.ui.views.words import design_words
from nanowire_lab.ui.widgets import quantities
from nanowire_lab.ui.widgets.controls import Access, button, entry, menu, named, note, row
from nanowire_lab.ui.widgets.form import Control
from nanowire_lab.ui.widgets.plot import Chart

_OTHER_PLOTS = "other plots…"


def _ending(view: str, suffix: str) -> str:
    words = "".join(each if each.isalnum() else " " for each in view.lower().replace("'", ""))
    return f"_{'_'.join(words.split())}{suffix}"


def _chart(shown: Shown) -> Chart:
    if not isinstance(shown.content, Chart):
        raise InputError(shown.caption or "the plot is not there yet")
    return shown.content


def _spectrum_csv(spectrum: Spectrum, subject: Subject, shown: Shown) -> bytes:
    """All its quantities, two columns for each curve beside it, and one for each warning."""
    beside: dict[str, Array] = {}
    for kind, curve in shown.beside:
        name = f"{kind}: {curve.label}" if kind else curve.label
        beside |= {f"{name}: wavelength_nm": curve.x, f"{name}: {subject.quantity}": curve.y}
    ones = np.ones(len(spectrum.scan.frequency_thz), int)
    beside |= {f"warning: {each}": ones for each in (*spectrum.scan.warnings, *shown.warnings)}
    dichroism = curves_of(spectrum.scan, "cd_nm2")
    return scan_csv(spectrum.scan, {"cd_nm2": dichroism[""]} if dichroism else None, beside)


class Results:
    """A spectrum's file waits until that has settled, and is of the chart that was asked for."""

    def __init__(self, place: Workplace) -> None:
        self._place = place

    def above(self) -> list[Control]:
        """The choice of a plot."""
        place, analysis = self._place, self._place.analysis

        def show(view: str) -> None:
            place.desk.view = view if view != _OTHER_PLOTS else place.desk.view

        access = lambda: analysis.view, show
        ends = (
            entry(name, label, "automatic", self._end(end))
            for end, (name, label) in enumerate((("from", "From"), ("to", "to")))
        )
        return [
            menu("views", "Spectrum", lambda: named(*analysis.tabs), access, kind="tabs"),
            row(
                "options",
                *(
                    each.only(lambda: analysis.shows_spectrum or analysis.view == PERMITTIVITY)
                    for each in ends
                ),
                menu("other-plots", "", lambda: named(_OTHER_PLOTS, *analysis.other_views), access),
            ),
            *(each.only(lambda: analysis.shows_spectrum) for each in variation_controls(place)),
        ]

    def below(self) -> list[Control]:
        """The caption, the warnings, and the files."""
        desk, analysis = self._place.desk, self._place.analysis
        figures = (
            button(suffix[1:].upper(), "Save this plot", partial(self._ask, suffix))
            for suffix in PICTURES
        )
        return [
            note("caption", lambda: analysis.shown().caption),
            note("doubts", lambda: " ".join(analysis.shown().warnings)).only(
                lambda: analysis.shown().warnings
            ),
            row(
                "exports",
                button("CSV", "Save this plot's numbers", partial(self._ask, ".csv")).only(
                    lambda: analysis.view not in pictures_of(desk.design)
                ),
                *figures,
                *(each.only(lambda: analysis.shows_spectrum) for each in file_buttons(self._place)),
            ),
        ]

    def _end(self, end: int) -> Access:
        """Of the range. An empty box makes that end automatic again."""
        desk, analysis = self._place.desk, self._place.analysis

        def write(text: str) -> None:
            typed, ends = list(desk.range_nm), list(analysis.range_nm)
            typed[end] = None
            if text.strip():
                typed[end] = ends[end] = quantities.wavelength_for(desk.design.material, text)
            if all(typed) and not ends[0] < ends[1]:
                raise InputError(
                    f"the range is {ends[0]:g} to {ends[1]:g} nm; give the shorter wavelength first"
                )
            desk.range_nm = typed[0], typed[1]

        return lambda: f"{analysis.range_nm[end]:.5g} nm", write

    def _is_ready(self, subject: Subject) -> bool:
        return all(map(self._place.analysis.spectra.is_final, subject.wanted))

    def _ask(self, suffix: str) -> None:
        place, analysis = self._place, self._place.analysis
        if not analysis.shows_spectrum:
            self._save_other(suffix)
            return
        place.session.pause()
        analysis.awaited.append((analysis.subject, suffix))
        if not self._is_ready(analysis.subject):
            place.tell("The file is saved once the spectrum has settled.")

    def save_waiting(self) -> None:
        """The next file, if its spectra have settled."""
        place, awaited = self._place, self._place.analysis.awaited
        if not (awaited and self._is_ready(awaited[0][0])) or place.workers.job.busy_seconds:
            return
        subject, suffix = awaited.pop(0)
        shown, design = place.analysis.chart_of(subject), subject.own.design
        ending, spectrum = _ending(subject.tab, suffix), place.analysis.spectra.get(subject.own)
        if suffix == ".csv" and isinstance(spectrum, Spectrum):
            place.offer(place.file_name(ending, design), _spectrum_csv(spectrum, subject, shown))
        else:
            self._save_figure(shown, design, ending, suffix)

    def _save_figure(self, shown: Shown, design: Design, ending: str, suffix: str) -> None:
        drawing = drawing_of(_chart(shown), design_words(design), shown.caption, *shown.warnings)
        save(self._place, ending, lambda _: file_of(drawing, suffix), design)

    def _save_other(self, suffix: str) -> None:
        place, view = self._place, self._place.analysis.view
        shown, ending = place.analysis.shown(), _ending(view, suffix)
        if drawing := pictures_of(place.design).get(view):
            save(place, ending, lambda _: file_of(drawing, suffix))
        elif not shown.is_current:
            raise InputError("this plot is still an earlier design's; wait until it has caught up")
        elif suffix == ".csv":
            place.offer(place.file_name(ending), self._table(view, _chart(shown)))
        else:
            self._save_figure(shown, place.design, ending, suffix)

    def _table(self, view: str, chart: Chart) -> bytes:
        desk = self._place.desk
        if view == PENALTIES:
            return table_bytes(desk.session.run.rows)
        if view == TOLERANCE and desk.tolerance:
            _, spread = desk.tolerance
            return csv_bytes(
                (spread.measure, "model"), ((each, spread.model) for each in spread.values)
            )
        names = "wavelength_nm", "eps_re", "eps_im"
        if view == ANGLE:
            names = "angle_degrees", "least_mean_contrast", "least_ray_contrast"
        first, second = chart.curves
        return csv_bytes(names, zip(first.x, first.y, second.y, strict=True))
