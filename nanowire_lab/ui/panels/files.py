"""Opening and saving a design, its material and its cross-section."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial

from nanowire_lab.errors import InputError
from nanowire_lab.files.coordinate_tables import NO_UNIT
from nanowire_lab.files.coordinates import Outline
from nanowire_lab.files.export import PICTURES, design_bytes
from nanowire_lab.files.recognition import recognise
from nanowire_lab.files.storage import check_size, decode, naming
from nanowire_lab.scattering.ranges import frequency_range, wavelength_range
from nanowire_lab.scattering.score import MEASURES
from nanowire_lab.scattering.seam import Progress
from nanowire_lab.scattering.spectra import scan
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.materials import Material
from nanowire_lab.structure.wire import Wire
from nanowire_lab.ui.background.jobs import start_job
from nanowire_lab.ui.background.spectra import POINTS
from nanowire_lab.ui.panels.presets import changes
from nanowire_lab.ui.panels.workplace import Workplace
from nanowire_lab.ui.state.banners import Remedy
from nanowire_lab.ui.views.figures import file_of
from nanowire_lab.ui.widgets import quantities
from nanowire_lab.ui.widgets.controls import Access, button, entry, group, menu, note, row, upload
from nanowire_lab.ui.widgets.form import Control, File

# By their labels: the functions of `plots` that only this panel offers.
_FIGURES = {"the wire": "wire", "all its spectra": "spectra", "the paper's scan": "scan"}
# A shorter wire whose file states no unit is more likely in µm than in nm.
_LEAST_SURE_NM = 50
_FORMATS = {suffix[1:].upper(): suffix for suffix in PICTURES}


def reading(name: str) -> AbstractContextManager[None]:
    """As `naming`. A banner begins with a capital letter, which a file's name must not get."""
    return naming(f"could not read {name}")


def text_of(file: File) -> str:
    """An upload's."""
    with reading(file.name):
        check_size(file.size)
        return decode(file.data)


def save(
    place: Workplace, ending: str, make: Callable[[Progress], bytes], design: Design | None = None
) -> None:
    """Make a file in the background, and hand it to the browser."""
    offer = partial(place.offer, place.file_name(ending, design))
    start_job(place.workers.job, "Saving", make, offer)


class Files:
    """`recover` asks the browser for the last design of any visit."""

    def __init__(self, place: Workplace, recover: Callable[[], None]) -> None:
        self._place, self._recover = place, recover
        self._last: tuple[str, str, str] | None = None
        self._typed = {"columns": "", "unit": "", "from": "300", "to": "800", "points": "11"}
        self._typed |= {"figure": "wire", "format": ".png"}

    def controls(self) -> list[Control]:
        """All of them."""
        uploads = (
            ("design", "Design or wire…", "A saved .json; a table of x, y, z; OBJ or XYZ"),
            ("material", "Material…", "refractiveindex.info YAML, or a table of n, k or ε"),
            ("outline", "Cross-section…", "A table x_nm, y_nm in order around the shape"),
        )
        opening = []
        for kind, label, about in uploads:
            opening.append(upload(f"upload-{kind}", label, about, partial(self._receive, kind)))
            opening.append(note(f"about-{kind}", about))
        for name, example in (("columns", "nm,n,k"), ("unit", "um")):
            answer = entry(name, f"Its {name}", f"if asked: {example}", self._answer(name))
            opening.append(answer.only(lambda: self._last))
        tip = "The last one changed in this browser"
        opening.append(button("Recover the last design", tip, self._recover))

        saving = [
            row(
                "design-files",
                self._design_button("Design", ".json", "Everything needed to resume"),
                self._design_button("Coordinates", ".csv", "Points along the wire's centre line"),
            ),
            row(
                "solids",
                self._design_button("STL solid", ".stl", "A closed surface in nm"),
                self._design_button("STEP solid", ".step", "A smooth solid for a CAD program"),
            ),
            row(
                "figures",
                menu("figure", "", self._figures, self._access("figure")),
                menu("format", "", _FORMATS, self._access("format")),
                button("Save figure", "", self._save_figure),
            ),
        ]
        t_matrices = [
            row(
                "range",
                entry("range-from", "THz from", "", self._access("from")),
                entry("range-to", "to", "", self._access("to")),
                entry("range-points", "points", "", self._access("points")),
            ),
            row(
                "t-matrices",
                self._design_button("At this frequency", ".tmat.h5", "For treams and others"),
                button("Over the range", "One matrix for each frequency", self._save_range),
            ),
        ]
        return [
            group("Open", opening),
            group("Save", saving),
            group("T-matrix (tmat.h5)", t_matrices).only(lambda: self._place.design.is_free),
        ]

    def _access(self, name: str) -> Access:
        return lambda: self._typed[name], partial(self._typed.__setitem__, name)

    def _answer(self, name: str) -> Access:
        """To a question about the last file, which is then read again."""

        def write(text: str) -> None:
            self._typed[name] = text
            if text:
                self._read()

        return lambda: self._typed[name], write

    def _receive(self, kind: str, file: File) -> None:
        # What was typed for one file must not be laid over the next.
        self._typed |= {"columns": "", "unit": ""}
        self._last = kind, file.name, text_of(file)
        self._read()

    def _read(self) -> None:
        """Read the last file, on the worker since a large one takes seconds."""
        if self._last is None:
            raise InputError("open a file first; this field is for one that the page asks about")
        kind, name, text = self._last
        corner_radius = self._place.design.cross_section.corner_radius
        columns, unit = (self._typed[each].strip() or None for each in ("columns", "unit"))

        def read(_: Progress) -> object:
            with reading(name):
                return recognise(text, name, kind, columns, unit, corner_radius)

        start_job(self._place.workers.job, "Reading", read, partial(self._use, name))

    def _use(self, name: str, found: object) -> None:
        place, session, before = self._place, self._place.session, self._place.design
        with reading(name):
            if isinstance(found, Design):
                place.desks.open_design(found)
                is_here, task = place.desks.open is place.desk, place.desks.open.task
                words = changes(before, found) if is_here else f"It belongs under “{task.label}”."
                place.tell_of_opening(f"Opened {name}. {words}")
                return
            if (
                isinstance(found, Wire)
                and NO_UNIT in found.source
                and found.length_nm < _LEAST_SURE_NM
            ):
                place.tell(
                    f"Which unit has {name}? It states none, and in nm the wire would be only "
                    f"{found.length_nm:.3g} nm long. Type any other under “Its unit”.",
                    Remedy("It is in µm", partial(self._answer("unit")[1], "um")),
                )
                return
            if isinstance(found, Wire):
                session.open_wire(found)
                place.tell(f"Read {name} as {found.source}.")
            elif isinstance(found, Outline):
                thickness_nm = found.thickness_nm or before.thickness_nm
                with session.undoable():
                    session.change_fields(
                        cross_section=found.cross_section, thickness_nm=thickness_nm
                    )
                place.tell(f"Read {name} as an outline: {found.source}.")
            elif isinstance(found, Material):
                with session.undoable():
                    session.set_light(found, before.frequency_thz)
                now = session.design.frequency_thz
                moved = f" It has no data at {before.frequency_thz:g} THz: now at {now:.4g}."
                place.tell(f"Read {name} as {found.source}.{moved * (now != before.frequency_thz)}")
        place.desk.is_touched = True

    def _design_button(self, label: str, suffix: str, tooltip: str) -> Control:
        def action() -> None:
            design = self._place.design
            save(self._place, suffix, lambda _: design_bytes(design, suffix))

        return button(label, tooltip, action, f"save-{suffix.rpartition('.')[2]}")

    def _save_range(self) -> None:
        design = self._place.design
        low, high = (quantities.frequency_thz(self._typed[end]) for end in ("from", "to"))
        points = quantities.whole(quantities.number(self._typed["points"]))
        frequencies = frequency_range(design, low, high, points)  # type: ignore[arg-type]
        save(self._place, "_range.tmat.h5", partial(design_bytes, design, ".tmat.h5", frequencies))

    def _figures(self) -> dict[str, str]:
        has_jhs = self._place.design.kind in MEASURES["JHS"].kinds
        return {label: name for label, name in _FIGURES.items() if has_jhs or name != "scan"}

    def _save_figure(self) -> None:
        design, range_nm = self._place.design, self._place.analysis.range_nm
        name, suffix = self._typed["figure"], self._typed["format"]
        name = name if name in self._figures().values() else "wire"

        def make(progress: Progress) -> bytes:
            arguments: list[object] = [design]
            if name != "wire":
                frequencies = wavelength_range(design, *range_nm, POINTS)
                arguments.append(scan(design, frequencies, progress, incidence=design.light))
            return file_of(lambda plots, _: getattr(plots, name)(*arguments), suffix)

        save(self._place, f"_{name}{suffix}", make)
