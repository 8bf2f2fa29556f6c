"""What commands print. Results go to standard output, and all else to standard error."""

import itertools
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm

from nanowire_lab.scattering.evaluation import CONVENTION, evaluate
from nanowire_lab.scattering.seam import Progress
from nanowire_lab.structure.declarations import declared_fields
from nanowire_lab.structure.demands import (
    bounding_box_nm,
    least_gap_nm,
    least_rise_degrees,
    section_size_nm,
)
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.settings import DEMANDS

Report = dict[str, Any]
# A scan's rows would not fit a terminal with these, which its CSV and JSON have.
_NOT_IN_TABLES = (
    "absorption_plus_nm2",
    "absorption_minus_nm2",
    "error_estimate",
    "cross_section_error",
)


def plain(value: object) -> str:
    """A value on one line, with nothing in it that a terminal would act on."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.5g}"
    if isinstance(value, tuple):
        return " ".join(map(plain, value))
    text = "-" if value is None else str(value)
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _table(rows: Sequence[Mapping[str, object]]) -> Iterator[str]:
    cells = [list(rows[0]), *([plain(value) for value in row.values()] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for line in cells:
        yield "  ".join(map(str.ljust, line, widths)).rstrip()


def show(report: Report) -> None:
    """Print a report for a reader: its rows as a table, then its other keys."""
    if report.get("rows"):
        rows = [
            {key: row[key] for key in row if key not in _NOT_IN_TABLES} for row in report["rows"]
        ]
        print(*_table(rows), sep="\n")
    values = {key: value for key, value in report.items() if key not in ("rows", "warnings")}
    for key, value in values.items():
        print(key.ljust(max(map(len, values)) + 1), plain(value))
    for warning in report.get("warnings", ()):
        print("warning:", plain(warning), file=sys.stderr)


def describe(design: Design, incidence: Sequence[float] | None = None) -> Report:
    """A design's refined score, and what it is made of."""
    with progress_bar("solving") as progress:
        score = evaluate(
            design, incidence=incidence or design.settings.incidence, progress=progress
        )
    permittivity, (width_nm, height_nm) = design.permittivity(), section_size_nm(design)
    kinds = itertools.product(("extinction", "scattering", "absorption"), ("plus", "minus"))
    settings = {f"demanded_{name}": getattr(design.settings, name) for name in DEMANDS}
    return {
        **_attributes(score, "model J2 JHS error_estimate helicity"),
        "material": design.material.name,
        **_attributes(design, "frequency_thz vacuum_wavelength_nm"),
        "eps_re": permittivity.real,
        "eps_im": permittivity.imag,
        **{each.name: getattr(design, each.name) for each in declared_fields(design)},
        "host_permittivity": design.host_permittivity,
        "cross_section": design.cross_section.shape,
        **_attributes(design, "aspect_ratio resonance_thz thickness_nm diameter_nm"),
        "width_nm": width_nm,
        "height_nm": height_nm,
        "length_nm": design.wire.length_nm,
        "length_wavelengths": design.length_wavelengths,
        "bounding_box_nm": bounding_box_nm(design),
        "gap_nm": least_gap_nm(design),
        "rise_degrees": least_rise_degrees(design),
        **{name: value for name, value in settings.items() if value is not None},
        **light_words(score.incidence),
        **_attributes(score, " ".join(f"{kind}_{sign}_nm2" for kind, sign in kinds)),
        **_attributes(score, "g cross_section_error interaction_nm energy_gain buildable"),
        "steps": design.steps,
        **({"source": design.wire.source} if design.wire.source else {}),
        "warnings": list(score.warnings),
    }


def light_words(incidence: Sequence[float] | None) -> Report:
    """Which light the cross sections are for."""
    return {"incidence": incidence, "convention": CONVENTION}


def _attributes(holder: object, names: str) -> Report:
    return {name: getattr(holder, name) for name in names.split()}


def bar(name: str, **options: Any) -> "tqdm[Any]":
    """A progress bar that shows after a second. In a log file it reports only now and then."""
    pause = 0.1 if sys.stderr.isatty() else 10
    return tqdm(desc=name, delay=1, leave=False, mininterval=pause, miniters=0, **options)


@contextmanager
def progress_bar(name: str) -> Iterator[Progress]:
    """A `bar` as the solver's progress callback."""
    with bar(name, bar_format="{l_bar}{bar}| {elapsed}<{remaining}", smoothing=0) as shown:

        def update(done: int, total: int) -> None:
            shown.total = total
            shown.update(done - shown.n)

        yield update
