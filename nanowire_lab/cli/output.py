"""What commands print. Results go to standard output, and all else to standard error."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm

from nanowire_lab.scattering.evaluation import Progress, evaluate
from nanowire_lab.structure.design import Design

Report = dict[str, Any]


def plain(value: object) -> str:
    """A value on one line, with nothing in it that a terminal would act on."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.5g}"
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
        print(*_table(report["rows"]), sep="\n")
    values = {key: value for key, value in report.items() if key not in ("rows", "warnings")}
    for key, value in values.items():
        print(key.ljust(max(map(len, values)) + 1), plain(value))
    for warning in report.get("warnings", ()):
        print("warning:", plain(warning), file=sys.stderr)


def describe(design: Design) -> Report:
    """A design's refined score, and what it is made of."""
    score = evaluate(design)
    permittivity = design.material.permittivity(design.frequency_thz)
    return {
        "J2": score.J2,
        "JHS": score.JHS,
        "helicity": score.helicity,
        "material": design.material.name,
        "frequency_thz": design.frequency_thz,
        "eps_re": permittivity.real,
        "eps_im": permittivity.imag,
        "host_permittivity": design.host_permittivity,
        "cross_section": design.cross_section.shape,
        "aspect_ratio": design.aspect_ratio,
        "resonance_thz": design.resonance_thz,
        "thickness_nm": design.thickness_nm,
        "length_nm": design.wire.length_nm,
        "length_wavelengths": design.length_wavelengths,
        "interaction_nm": score.interaction_nm,
        "scattering_plus_nm2": score.scattering_plus_nm2,
        "scattering_minus_nm2": score.scattering_minus_nm2,
        "energy_gain": score.energy_gain,
        "buildable": score.buildable,
        "steps": design.steps,
        "warnings": list(score.warnings),
    }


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
