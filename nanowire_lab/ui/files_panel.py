"""Opening and saving in the dashboard."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import ipywidgets as widgets

from nanowire_lab import plots
from nanowire_lab.errors import InputError
from nanowire_lab.files.coordinates import parse_outline
from nanowire_lab.files.designs import parse_shape
from nanowire_lab.files.export import PICTURES, design_bytes, figure_bytes, table_bytes
from nanowire_lab.files.optical_constants import parse_material
from nanowire_lab.files.storage import check_size, decode, naming
from nanowire_lab.optimisation.optimizer import Step
from nanowire_lab.scattering.evaluation import evaluate
from nanowire_lab.scattering.seam import Progress
from nanowire_lab.scattering.spectra import frequency_range, scan
from nanowire_lab.structure.design import Design
from nanowire_lab.ui.jobs import Jobs
from nanowire_lab.ui.parts import Act, button, heading, hint, row
from nanowire_lab.ui.session import Session
from nanowire_lab.ui.transfers import Download, Upload

_FIGURES = {
    "wire": lambda design, _, __: plots.wire(design),
    "convergence": lambda _, history, __: plots.convergence(history),
    "scan": lambda design, _, progress: plots.scan(design, scan(design, None, progress)),
    "scattering": lambda design, _, __: plots.pattern(design),
    "modes": lambda design, _, __: plots.singular_values(evaluate(design)),
    "cross-section": lambda design, _, __: plots.cross_section(design),
}
Maker = Callable[[Design, list[Step], Progress], bytes]


class FilesPanel:
    """`children` are its widgets. `download` must be on the page as well."""

    def __init__(self, session: Session, act: Act, jobs: Jobs, tell: Callable[[str], None]) -> None:
        self._session, self._act, self._jobs, self._tell = session, act, jobs, tell
        self._table: tuple[str, str] | None = None
        self.download = Download()
        self._columns = widgets.Text(
            description="Its columns", placeholder="if asked: nm,n,k", continuous_update=False
        ).add_class("nl-columns")
        self._columns.observe(lambda _: act(self._read_table_again), "value")
        self._range = [
            widgets.FloatText(300, description="THz from"),
            widgets.FloatText(800, description="to"),
            widgets.IntText(11, description="points"),
        ]
        figure = widgets.Dropdown(options=list(_FIGURES)).add_class("nl-figure")

        def picture(suffix: str) -> None:
            plot = _FIGURES[figure.value]
            self._save(
                f"_{figure.value}{suffix}", lambda *given: figure_bytes(plot(*given), suffix)
            )

        self.children = [
            heading("Open"),
            self._upload("design", "Design or wire…", self._open_shape),
            hint("A saved .json, or x_nm,y_nm,z_nm,nx,ny,nz"),
            self._upload("material", "Material…", self._open_material),
            hint("refractiveindex.info YAML, or a table of n, k or ε"),
            self._columns,
            self._upload("outline", "Cross-section…", self._open_outline),
            hint("A table x_nm, y_nm in order around the shape"),
            heading("Save"),
            row(
                self._design_button("Design", ".json", "Everything needed to resume"),
                self._design_button("Samples", ".csv", "Spine points and normals"),
                self._design_button("STL solid", ".stl", "A closed surface in nm"),
            ),
            row(
                self._button(
                    "Scan table",
                    "_scan.csv",
                    lambda design, _, progress: table_bytes(scan(design, None, progress)),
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
                *(button(each[1:].upper(), "", act, partial(picture, each)) for each in PICTURES),
            ),
        ]

    def _upload(self, kind: str, label: str, use: Callable[[str, str], None]) -> Upload:
        def read(name: str, size: int, data: bytes) -> None:
            with naming(name):
                check_size(size)
                use(name, decode(data))

        upload = Upload(label, lambda *file: self._act(partial(read, *file)))
        return upload.add_class("nl-upload").add_class(f"nl-upload-{kind}")

    def _open_shape(self, name: str, text: str) -> None:
        found, present = parse_shape(text), self._session.design
        if not isinstance(found, Design):
            settings = replace(present.settings, knots=None, length_nm=None)
            found = replace(present, wire=found, settings=settings, steps=0, note="")
        evaluate(found)
        self._session.open(found)
        self._tell(f"Opened {name}.")

    def _open_material(self, name: str, text: str, columns: str | None = None) -> None:
        # Names typed for one table must not be laid over the next, so each upload starts without.
        self._table, self._columns.value = (name, text), columns or ""
        try:
            material = parse_material(text, name, columns)
        except InputError as error:
            raise InputError(str(error).replace("--columns", "the field “Its columns”")) from None
        before = self._session.design.frequency_thz
        self._session.set_light(material, before)
        after = self._session.design.frequency_thz
        moved = "" if after == before else f" It has no data at {before:g} THz: now at {after:.4g}."
        self._tell(f"Read {name} as {material.source}.{moved}")

    def _read_table_again(self) -> None:
        if self._table and self._columns.value:
            with naming(self._table[0]):
                self._open_material(*self._table, self._columns.value)

    def _open_outline(self, name: str, text: str) -> None:
        design = self._session.design
        section, thickness_nm = parse_outline(text, design.cross_section.corner_radius)
        thickness_nm = thickness_nm or design.thickness_nm
        self._session.change_fields(cross_section=section, thickness_nm=thickness_nm)
        self._tell(f"Read {name} as an outline of {len(section.vertices)} vertices.")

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
