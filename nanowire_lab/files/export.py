"""Saving by suffix."""

import io
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from nanowire_lab.errors import InputError, check_number
from nanowire_lab.files.coordinates import wire_csv
from nanowire_lab.files.designs import design_json
from nanowire_lab.files.layout import Layout
from nanowire_lab.files.scans import scan_csv, sweep_csv
from nanowire_lab.files.stl import stl_bytes
from nanowire_lab.files.storage import PathLike, check_writable, naming, write_atomically
from nanowire_lab.files.tables import csv_bytes
from nanowire_lab.optimisation.optimizer import Step
from nanowire_lab.scattering.scans import Scan, Sweep
from nanowire_lab.scattering.seam import Progress
from nanowire_lab.structure.design import Design

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PICTURES = (".png", ".svg", ".pdf")
PICTURE_MARK = "Nanowire Lab"
SOLIDS = (".stl", ".step", ".stp")
_AS_IT_IS = Layout()
DESIGN_SUFFIXES = (".json", ".csv", *SOLIDS, ".tmat.h5", *PICTURES)


def suffix_of(path: PathLike, allowed: Sequence[str]) -> str:
    """Which of the allowed suffixes a name ends in."""
    for suffix in allowed:
        if str(path).lower().endswith(suffix):
            return suffix
    raise InputError(f"{path}: unknown suffix; allowed: {', '.join(allowed)}")


def figure_bytes(figure: "Figure", suffix: str) -> bytes:
    """A figure as PNG, SVG or PDF."""
    output = io.BytesIO()
    maker = {"Software" if suffix == ".png" else "Creator": PICTURE_MARK}
    figure.savefig(output, format=suffix[1:], dpi=200, metadata=maker)
    return output.getvalue()


def table_bytes(table: Scan | Sweep | Sequence[Step]) -> bytes:
    """A scan, a sweep or a run's history as CSV."""
    if isinstance(table, Scan):
        return scan_csv(table)
    if isinstance(table, Sweep):
        return sweep_csv(table)
    return csv_bytes(Step._fields, table)


def export_warnings(design: Design, suffix: str, layout: Layout = _AS_IT_IS) -> list[str]:
    """What the user of such a file must know."""
    if suffix == ".csv" and design.others and not layout.tile:
        return ["A .csv file holds only the first wire's spine; a .json file holds all wires."]
    if suffix != ".tmat.h5":
        return []
    from nanowire_lab.files.tmatrix import position_warnings

    return position_warnings(design)


def design_bytes(
    design: Design,
    suffix: str,
    frequencies_thz: ArrayLike | None = None,
    progress: Progress | None = None,
    tolerance_nm: float | None = None,
    layout: Layout = _AS_IT_IS,
) -> bytes:
    """A design in the format of one of `DESIGN_SUFFIXES`."""
    if tolerance_nm is not None:
        check_number("the tolerance", tolerance_nm, design.diameter_nm / 1e4, 1e9, "nm")
        if suffix not in SOLIDS:
            raise InputError(f"a {suffix} file takes no tolerance; {', '.join(SOLIDS)} files do")
    if layout != _AS_IT_IS and suffix not in (*SOLIDS, ".csv"):
        raise InputError(
            f"a {suffix} file is not placed, tiled or given a unit; .stl, .step and .csv files are"
        )
    design = layout.first_cell(design)
    # Open CASCADE, h5py and matplotlib load slowly, so each waits until it is needed.
    if suffix == ".tmat.h5":
        from nanowire_lab.files.tmatrix import tmatrix_h5

        return tmatrix_h5(design, frequencies_thz, progress)
    if frequencies_thz is not None:
        raise InputError(f"a {suffix} file holds no range of frequencies; a .tmat.h5 file does")
    if suffix == ".stl":
        return stl_bytes(design, tolerance_nm, layout)
    if suffix in SOLIDS:
        from nanowire_lab.files.step import step_bytes

        return step_bytes(design, tolerance_nm, layout)
    if suffix in PICTURES:
        from nanowire_lab import plots

        return figure_bytes(plots.wire(design), suffix)
    return wire_csv(design, layout) if suffix == ".csv" else design_json(design)


def save(
    item: "Design | Scan | Sweep | Sequence[Step] | Figure",
    path: PathLike,
    *,
    frequencies_thz: ArrayLike | None = None,
    tolerance_nm: float | None = None,
    model: str | None = None,
    placed: bool = False,
    tile: tuple[int, int] | None = None,
    out_unit: str = "nm",
) -> None:
    """Write a file in the format of its suffix. A failure leaves an old file whole.

    A design goes to .json, .csv (samples), .stl or .step (within `tolerance_nm` of its surface),
    .tmat.h5 (at `frequencies_thz`) or a picture, under its own model unless one is given. A scan, a
    sweep or an optimiser's history goes to .csv, and a figure to .png, .svg or .pdf.

    For a machine, a solid or a .csv file may be `placed` on the plane z = 0, hold a `tile` of cells
    (along x, along y), and have the `out_unit` "um".
    """
    check_writable(path)
    if isinstance(item, Design):
        suffix, layout = suffix_of(path, DESIGN_SUFFIXES), Layout(placed, tile, out_unit)
        with naming(path):
            data = design_bytes(
                item.with_model(model), suffix, frequencies_thz, None, tolerance_nm, layout
            )
        for warning in export_warnings(item, suffix, layout):
            warnings.warn(warning, stacklevel=2)
    elif isinstance(item, Scan | Sweep | Sequence):
        suffix_of(path, (".csv",))
        data = table_bytes(item)
    else:
        data = figure_bytes(item, suffix_of(path, PICTURES))
    write_atomically(path, data)
