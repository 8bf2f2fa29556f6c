"""The controls around the plot: which one it is, its range, a measurement, and its files."""

from functools import partial

from nanowire_lab.errors import InputError
from nanowire_lab.files.export import PICTURES, table_bytes
from nanowire_lab.files.measurements import parse_spectrum
from nanowire_lab.files.scans import scan_csv
from nanowire_lab.files.storage import naming
from nanowire_lab.files.tables import csv_bytes
from nanowire_lab.scattering.curves import Measurement, curves_for, curves_of, nearest_quantity
from nanowire_lab.scattering.seam import Progress
from nanowire_lab.ui.background.jobs import start_job
from nanowire_lab.ui.panels.files import save, text_of
from nanowire_lab.ui.panels.workplace import Workplace
from nanowire_lab.ui.views import charts
from nanowire_lab.ui.views.analysis import PENALTIES, PERMITTIVITY, TOLERANCE
from nanowire_lab.ui.views.figures import drawing_of, file_of, pictures_of
from nanowire_lab.ui.widgets import quantities
from nanowire_lab.ui.widgets.controls import Access, button, entry, menu, named, note, row, upload
from nanowire_lab.ui.widgets.form import Control, File
from nanowire_lab.ui.widgets.plot import Chart

_OTHER_PLOTS = "other plots…"


class Results:
    """A spectrum's file waits until the spectrum has settled.

    Attributes:
        waiting: The suffixes of such files.
    """

    def __init__(self, place: Workplace) -> None:
        self._place, self.waiting = place, list[str]()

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
            menu(
                "views",
                "Spectrum",
                lambda: named(*charts.tabs_of(place.design)),
                access,
                kind="tabs",
            ),
            row(
                "options",
                *(
                    each.only(lambda: analysis.shows_spectrum or analysis.view == PERMITTIVITY)
                    for each in ends
                ),
                menu("other-plots", "", lambda: named(_OTHER_PLOTS, *analysis.other_views), access),
            ),
        ]

    def below(self) -> list[Control]:
        """The caption, and the files."""
        desk, analysis = self._place.desk, self._place.analysis
        figures = (
            button(suffix[1:].upper(), "Save this plot", partial(self._ask, suffix))
            for suffix in PICTURES
        )
        return [
            note("caption", lambda: analysis.shown().caption),
            row(
                "exports",
                button("CSV", "Save this plot's numbers", partial(self._ask, ".csv")).only(
                    lambda: analysis.view not in pictures_of(desk.design)
                ),
                *figures,
                upload(
                    "upload-spectrum",
                    "Add a measured spectrum…",
                    "A spectrometer's text export",
                    self._receive,
                ).only(lambda: analysis.shows_spectrum and not desk.measured),
                button("Remove the measured one", "", lambda: setattr(desk, "measured", None)).only(
                    lambda: analysis.shows_spectrum and desk.measured
                ),
            ),
        ]

    def _end(self, end: int) -> Access:
        """Of the range. An empty box makes it automatic again."""
        desk, analysis = self._place.desk, self._place.analysis

        def write(text: str) -> None:
            if not text.strip():
                desk.range_nm = None
                return
            ends = list(desk.range_nm or analysis.range_nm)
            ends[end] = quantities.wavelength_for(desk.design.material, text)
            if not ends[0] < ends[1]:
                raise InputError(
                    f"the range is {ends[0]:g} to {ends[1]:g} nm; give the shorter wavelength first"
                )
            desk.range_nm = ends[0], ends[1]

        return lambda: f"{analysis.range_nm[end]:.5g} nm", write

    def _receive(self, file: File) -> None:
        text = text_of(file)

        def read(_: Progress) -> Measurement:
            with naming(file.name):
                return parse_spectrum(text, file.name)

        start_job(self._place.workers.job, "Reading", read, partial(self._lay_over, file.name))

    def _lay_over(self, name: str, measured: Measurement) -> None:
        """On the plot of its own quantity, and over its own range if it misses the plot's."""
        desk, (low, high) = self._place.desk, self._place.analysis.range_nm
        quantity = nearest_quantity(measured, curves_for(desk.design.kind))
        tabs = charts.tabs_of(desk.design)
        desk.view = next((tab for tab in tabs if tabs[tab].quantity == quantity), desk.view)
        desk.measured, (first, last) = measured, measured.wavelength_nm[[0, -1]].tolist()
        if last <= low or high <= first:
            desk.range_nm = first, last
        self._place.tell(f"Read {name} as {measured.source}.")

    def _ask(self, suffix: str) -> None:
        place = self._place
        if not place.analysis.shows_spectrum:
            self._save(suffix)
            return
        place.session.pause()
        self.waiting.append(suffix)
        if not place.analysis.has_settled:
            place.tell("The file is saved once the spectrum has settled.")

    def save_waiting(self) -> None:
        """The next file, if its spectrum has settled."""
        analysis = self._place.analysis
        if not analysis.shows_spectrum:
            self.waiting.clear()
        elif self.waiting and analysis.has_settled and not self._place.workers.job.busy_seconds:
            self._save(self.waiting.pop(0))

    def _save(self, suffix: str) -> None:
        place, view = self._place, self._place.analysis.view
        shown, ending = place.analysis.shown(), f"_{view.lower().replace(' ', '_')}{suffix}"
        if drawing := pictures_of(place.design).get(view):
            save(place, ending, lambda _: file_of(drawing, suffix))
        elif not isinstance(chart := shown.content, Chart):
            raise InputError(shown.caption)
        elif suffix == ".csv":
            place.offer(place.file_name(ending), self._table(view, chart))
        else:
            save(place, ending, lambda _: file_of(drawing_of(chart, shown.caption), suffix))

    def _table(self, view: str, chart: Chart) -> bytes:
        """A spectrum's has all its quantities."""
        desk, spectrum = self._place.desk, self._place.analysis.spectrum
        if view == PENALTIES:
            return table_bytes(desk.session.run.rows)
        if view == TOLERANCE and desk.spread:
            _, spread = desk.spread
            return csv_bytes(
                (spread.measure, "model"), ((each, spread.model) for each in spread.values)
            )
        if view == PERMITTIVITY or not spectrum:
            real, imaginary = chart.curves
            rows = zip(real.x, real.y, imaginary.y, strict=True)
            return csv_bytes(("wavelength_nm", "eps_re", "eps_im"), rows)
        dichroism = curves_of(spectrum.scan, "cd_nm2")
        return scan_csv(spectrum.scan, {"cd_nm2": dichroism[""]} if dichroism else None)
