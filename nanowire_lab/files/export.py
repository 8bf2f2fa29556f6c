"""Saving by suffix."""

import io
from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from nanowire_lab.errors import InputError
from nanowire_lab.files.coordinates import wire_csv
from nanowire_lab.files.designs import design_json
from nanowire_lab.files.storage import PathLike, naming, write_atomically
from nanowire_lab.files.tables import csv_bytes
from nanowire_lab.optimisation.optimizer import Step
from nanowire_lab.scattering.evaluation import Progress, Scan
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.mesh import solid

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PICTURES = (".png", ".svg", ".pdf")
DESIGN_SUFFIXES = (".json", ".csv", ".stl", ".tmat.h5", *PICTURES)


def suffix_of(path: PathLike, allowed: Sequence[str]) -> str:
    """Which of the allowed suffixes a name ends in."""
    for suffix in allowed:
        if str(path).lower().endswith(suffix):
            return suffix
    raise InputError(f"{path}: unknown suffix; allowed: {', '.join(allowed)}")


def figure_bytes(figure: "Figure", suffix: str) -> bytes:
    """A figure as PNG, SVG or PDF."""
    output = io.BytesIO()
    figure.savefig(output, format=suffix[1:], dpi=200)
    return output.getvalue()


def table_bytes(table: Scan | Sequence[Step]) -> bytes:
    """A scan or a run's history as CSV."""
    if isinstance(table, Scan):
        columns = asdict(table)
        return csv_bytes(list(columns), zip(*columns.values(), strict=True))
    return csv_bytes(Step._fields, table)


def design_bytes(
    design: Design,
    suffix: str,
    frequencies_thz: ArrayLike | None = None,
    progress: Progress | None = None,
) -> bytes:
    """A design in the format of one of `DESIGN_SUFFIXES`."""
    # trimesh, h5py and matplotlib load slowly, so each waits until its format is asked for.
    if suffix == ".tmat.h5":
        from nanowire_lab.files.tmatrix import tmatrix_h5

        return tmatrix_h5(design, frequencies_thz, progress)
    if frequencies_thz is not None:
        raise InputError(f"a {suffix} file holds no range of frequencies; a .tmat.h5 file does")
    if suffix == ".stl":
        from trimesh import Trimesh
        from trimesh.exchange.stl import export_stl

        return bytes(export_stl(Trimesh(*solid(design), process=False)))
    if suffix in PICTURES:
        from nanowire_lab import plots

        return figure_bytes(plots.wire(design), suffix)
    return wire_csv(design) if suffix == ".csv" else design_json(design)


def save(
    item: "Design | Scan | Sequence[Step] | Figure",
    path: PathLike,
    *,
    frequencies_thz: ArrayLike | None = None,
) -> None:
    """Write a file in the format of its suffix. A failure leaves an old file whole.

    A design goes to .json, .csv (samples), .stl, .tmat.h5 (at `frequencies_thz`, if given) or a
    picture; a scan or an optimiser's history to .csv; a figure to .png, .svg or .pdf.
    """
    if isinstance(item, Design):
        suffix = suffix_of(path, DESIGN_SUFFIXES)
        with naming(path):
            data = design_bytes(item, suffix, frequencies_thz)
    elif isinstance(item, Scan | Sequence):
        suffix_of(path, (".csv",))
        data = table_bytes(item)
    else:
        data = figure_bytes(item, suffix_of(path, PICTURES))
    write_atomically(path, data)
