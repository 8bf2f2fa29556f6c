"""Opening and saving in the dashboard."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import ipywidgets as widgets

from nanowire_lab import plots
from nanowire_lab.errors import InputError
from nanowire_lab.files.coordinates import Outline
from nanowire_lab.files.export import PICTURES, design_bytes, figure_bytes, table_bytes
from nanowire_lab.files.recognition import recognise
from nanowire_lab.files.storage import check_size, decode, naming
from nanowire_lab.optimisation.optimizer import Step
from nanowire_lab.scattering.evaluation import evaluate
from nanowire_lab.scattering.seam import Progress
from nanowire_lab.scattering.spectra import Scan, frequency_range, scan, wavelength_range
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.materials import Material
from nanowire_lab.structure.wire import Wire
from nanowire_lab.ui.background.jobs import Jobs
from nanowire_lab.ui.panels.presets import changes
from nanowire_lab.ui.state.session import Session
from nanowire_lab.ui.views.analysis import DRAWING, Analysis
from nanowire_lab.ui.widgets.parts import Act, button, heading, hint, row
from nanowire_lab.ui.widgets.transfers import Download, Upload

_FIGURES = {
    "wire": lambda design, _, __: plots.wire(design),
    "convergence": lambda _, history, __: plots.convergence(history),
    "spectra": lambda design, _, result: plots.spectra(design, result),
    "scan": lambda design, _, result: plots.scan(design, result),
    "scattering": lambda design, _, __: plots.pattern(design),
    "along": lambda design, _, __: plots.excitation(
        design, incidence=design.settings.incidence or (0, 0, 1)
    ),
    "modes": lambda design, _, __: plots.singular_values(evaluate(design)),
    "cross-section": lambda design, _, __: plots.cross_section(design),
}
Maker = Callable[[Design, list[Step], Progress], bytes]


class FilesPanel:
    """`children` are its widgets. `download` must be on the page as well."""

    def __init__(
        self,
        session: Session,
        act: Act,
        jobs: Jobs,
        tell: Callable[[str], None],
        recover: Callable[[], None],
        analysis: Analysis,
    ) -> None:
        self._session, self._act, self._jobs, self._tell = session, act, jobs, tell
        self._analysis, self.download = analysis, Download()
        self._last: tuple[str, str, str] | None = None
        self._fields = {
            name: widgets.Text(
                description=f"Its {name}",
                placeholder=f"if asked: {example}",
                continuous_update=False,
            ).add_class(f"nl-{name}")
            for name, example in (("columns", "nm,n,k"), ("unit", "um"))
        }
        for field in self._fields.values():
            field.observe(lambda change: act(self._read) if change["new"] else None, "value")
        self._range = [
            widgets.FloatText(300, description="THz from"),
            widgets.FloatText(800, description="to"),
            widgets.IntText(11, description="points"),
        ]
        figure = widgets.Dropdown(options=list(_FIGURES)).add_class("nl-figure")

        def picture(suffix: str) -> None:
            name = figure.value

            def make(design: Design, history: list[Step], progress: Progress) -> bytes:
                result = self._scan(design, progress) if name in ("spectra", "scan") else None
                with DRAWING:
                    return figure_bytes(_FIGURES[name](design, history, result), suffix)

            self._save(f"_{name}{suffix}", make)

        self.children = [
            heading("Open"),
            self._upload("design", "Design or wire…"),
            hint("A saved .json; a table of x, y, z; OBJ or XYZ"),
            self._upload("material", "Material…"),
            hint("refractiveindex.info YAML, or a table of n, k or ε"),
            self._upload("outline", "Cross-section…"),
            hint("A table x_nm, y_nm in order around the shape"),
            *self._fields.values(),
            row(
                button(
                    "Recover the last design", "The last one changed in this browser", act, recover
                )
            ),
            heading("Save"),
            row(
                self._design_button("Design", ".json", "Everything needed to resume"),
                self._design_button("Samples", ".csv", "Spine points and normals"),
                self._design_button("STL solid", ".stl", "A closed surface in nm"),
            ),
            row(
                self._design_button("STEP solid", ".step", "A smooth solid for a CAD program"),
                self._button(
                    "Spectrum table",
                    "_scan.csv",
                    lambda design, _, progress: table_bytes(self._scan(design, progress)),
                ),
                self._button("History", "_history.csv", lambda _, rows, __: table_bytes(rows)),
            ),
            heading("T-matrix (tmat.h5)"),
            row(*self._range).add_class("nl-range"),
            row(
                self._design_button("At this frequency", ".tmat.h5", "For treams and others"),
                button("Over the range", "One matrix for each frequency", act, self._save_range),
            ),
            heading("Figure"),
            row(
                figure,
                *(
                    button(each[1:].upper(), "Save the figure", act, partial(picture, each))
                    for each in PICTURES
                ),
            ),
        ]

    def _scan(self, design: Design, progress: Progress) -> Scan:
        frequencies = wavelength_range(design, *self._analysis.range_nm(design), 101)
        return scan(design, frequencies, progress, incidence=design.settings.incidence)

    def _upload(self, kind: str, label: str) -> Upload:
        def receive(name: str, size: int, data: bytes) -> None:
            # What was typed for one file must not be laid over the next.
            for field in self._fields.values():
                field.value = ""
            with naming(name):
                check_size(size)
                self._last = kind, name, decode(data)
            self._read()

        upload = Upload(label, lambda *file: self._act(partial(receive, *file)))
        return upload.add_class("nl-upload").add_class(f"nl-upload-{kind}")

    def _read(self) -> None:
        """Read the last file, on the worker since a large one takes seconds."""
        if self._last is None:
            raise InputError("open a file first; this field is for one that the page asks about")
        (kind, name, text) = self._last
        corner_radius = self._session.design.cross_section.corner_radius
        columns, unit = (field.value.strip() or None for field in self._fields.values())

        def read(_: Progress) -> object:
            with naming(name):
                return recognise(text, name, kind, columns, unit, corner_radius)

        self._jobs.start("Reading", read, partial(self._use, name))

    def _use(self, name: str, found: object) -> None:
        session, before = self._session, self._session.design
        with naming(name):
            if isinstance(found, Design):
                session.open(found)
                self._tell(f"Opened {name}. {changes(before, found)}")
            elif isinstance(found, Wire):
                settings = replace(before.settings, knots=None, length_nm=None)
                session.open(replace(before, wire=found, settings=settings, steps=0, note=""))
                self._tell(f"Read {name} as {found.source}.")
            elif isinstance(found, Outline):
                session.change_fields(
                    cross_section=found.cross_section,
                    thickness_nm=found.thickness_nm or before.thickness_nm,
                )
                self._tell(f"Read {name} as an outline: {found.source}.")
            elif isinstance(found, Material):
                session.set_light(found, before.frequency_thz)
                now = session.design.frequency_thz
                moved = f" It has no data at {before.frequency_thz:g} THz: now at {now:.4g}."
                self._tell(f"Read {name} as {found.source}.{moved * (now != before.frequency_thz)}")

    def _button(self, label: str, ending: str, make: Maker, tooltip: str = "") -> widgets.Button:
        return button(label, tooltip, self._act, partial(self._save, ending, make))

    def _design_button(self, label: str, suffix: str, tooltip: str) -> widgets.Button:
        return self._button(label, suffix, lambda design, *_: design_bytes(design, suffix), tooltip)

    def _save_range(self) -> None:
        frequencies = frequency_range(self._session.design, *(box.value for box in self._range))
        self._save(
            "_range.tmat.h5",
            lambda design, _, progress: design_bytes(design, ".tmat.h5", frequencies, progress),
        )

    def _save(self, ending: str, make: Maker) -> None:
        design, history = self._session.design, list(self._session.run.rows)
        name = f"wire_{design.frequency_thz:.0f}THz{ending}"
        self._jobs.start(
            "Saving", partial(make, design, history), partial(self.download.offer, name)
        )
