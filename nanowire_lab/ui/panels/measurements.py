"""Measured spectra: adding one, how it was read, and correcting that."""

from contextlib import suppress
from functools import partial

from nanowire_lab.errors import InputError
from nanowire_lab.ui.background.jobs import start_job
from nanowire_lab.ui.panels.files import text_of
from nanowire_lab.ui.panels.workplace import Workplace
from nanowire_lab.ui.state.uploads import Upload
from nanowire_lab.ui.views.comparison import tab_of
from nanowire_lab.ui.widgets.controls import Access, button, entry, group, menu, note, upload
from nanowire_lab.ui.widgets.form import Control, File

_AS_STATED = {"as the file says": None}
# By their labels, the quantities and the units of `load_spectrum`.
_QUANTITIES = {
    **{each: each for each in ("transmittance", "reflectance", "absorptance", "absorbance")},
    **{each: each for each in ("extinction", "scattering", "counts")},
    "CD in mdeg": "cd_mdeg",
    "CD in degrees": "cd_deg",
    "CD as ΔA": "delta_a",
    "g-factor": "g_factor",
}
_UNITS = {each: each for each in ("nm", "µm", "eV", "1/cm", "THz")}
# A file for each helicity, in transmission and in reflection.
_MOST_FILES = 4


def _take(place: Workplace, earlier: tuple[Upload, ...], new: Upload) -> None:
    """On the plot of its own quantity. One that cannot be read stays, to be corrected."""
    desk = place.desk
    desk.uploads, desk.last_fit, desk.is_touched = (*earlier, new), None, True
    if new.measured is None:
        raise InputError(new.problem)
    # The chart then says why it is not drawn.
    with suppress(InputError):
        desk.view = tab_of(new.measured, desk.design) or desk.view
    place.tell(" ".join([f"Read {new.name} as {new.measured.source}.", *new.measured.warnings]))


def _read(place: Workplace, earlier: tuple[Upload, ...], file: Upload, **how: object) -> None:
    start_job(
        place.workers.job, "Reading", lambda _: file.read(**how), partial(_take, place, earlier)
    )


def _receive(place: Workplace, file: File) -> None:
    earlier = tuple(x for x in place.desk.uploads if x.measured and x.name != file.name)
    _read(place, earlier, Upload(file.name, text_of(file)))


def file_buttons(place: Workplace) -> list[Control]:
    """Those below the plot."""
    desk = place.desk

    def remove() -> None:
        desk.uploads = desk.uploads[:-1]

    about = "A spectrometer's text export" + ", to draw and to fit" * desk.task.fits
    return [
        upload("upload-spectrum", "Add a measured spectrum…", about, partial(_receive, place)).only(
            lambda: not desk.measured
        ),
        button("Remove the measured one", "The last that was added", remove).only(
            lambda: desk.uploads
        ),
    ]


def reading_controls(place: Workplace) -> Control:
    """They are for the last file, and show once there is one."""
    desk = place.desk

    def correction(name: str) -> Access:
        def write(value: object) -> None:
            _read(place, desk.uploads[:-1], desk.uploads[-1], **{name: value})

        return lambda: getattr(desk.uploads[-1], name), write

    def accounts() -> str:
        return "\n".join(
            " ".join([f"{x.name}: {x.measured.source}.", *x.measured.warnings])
            if x.measured
            else x.problem
            for x in desk.uploads
        )

    another = upload(
        "upload-another",
        "Add another file…",
        "Such as the other helicity's",
        partial(_receive, place),
    )
    controls = [
        note("how-read", accounts),
        menu("measured-as", "Its values", _AS_STATED | _QUANTITIES, correction("quantity")),
        menu("measured-over", "Its axis", _AS_STATED | _UNITS, correction("unit")),
        entry("measured-column", "Its column", "all, or a name or number", correction("column")),
        another.only(lambda: 0 < len(desk.measured) < _MOST_FILES),
    ]
    return group("Your measurement", controls).only(lambda: desk.uploads)
