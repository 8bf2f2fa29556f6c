"""Running the paper's examples, and writing our results beside the published ones."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from nanowire_lab.errors import check_integer
from nanowire_lab.files.export import design_bytes, figure_bytes, save, table_bytes
from nanowire_lab.files.storage import PathLike, make_folder, write_atomically
from nanowire_lab.files.tables import csv_bytes
from nanowire_lab.scattering.evaluation import evaluate
from nanowire_lab.scattering.seam import Progress
from nanowire_lab.scattering.spectra import scan
from nanowire_lab.structure.design import Design
from nanowire_lab.studies.examples import Case, cases
from nanowire_lab.studies.race import Stage, race
from nanowire_lab.studies.search import MAX_STARTS
from nanowire_lab.studies.workers import Workers

Row = dict[str, object]
DEFAULT_STARTS = {1: 1, 2: 16, 3: 100}
_TO_THE_END = (Stage(1.0, 1000),)
_STAGES = {1: _TO_THE_END, 2: _TO_THE_END, 3: (Stage(1.0, 60), Stage(0.1, 1000))}


def best_design(case: Case, starts: int, seed: int, workers: Workers) -> Design:
    """The best result of a case's random starts."""
    makers = [partial(case.start, seed, number) for number in range(starts)]
    ranking = race(makers, _STAGES[case.example], workers)
    designs = [entry.design for entry in ranking if entry.design]
    if case.example != 2:
        return designs[0]
    # The paper's penalty lets the length drift, and JHS depends on it: compare like with like.
    assert case.length is not None
    scaled = [design.with_length(case.length) for design in designs]
    return max(scaled, key=lambda design: evaluate(design).JHS)


def _report(case: Case, design: Design) -> tuple[Row, dict[str, bytes]]:
    """The case's row of the table, and its files by name."""
    from nanowire_lab import plots

    score, sweep = evaluate(design), scan(design)
    row: Row = {
        "case": case.name,
        "material": case.material,
        "frequency_thz": case.frequency_thz,
        "aspect_ratio": design.aspect_ratio,
        "length_wavelengths": design.length_wavelengths,
        "steps": design.steps,
        "J2": score.J2,
        "published_J2": case.J2,
        "JHS": score.JHS,
        "published_JHS": case.JHS,
        "peak_thz": float(sweep.frequency_thz[sweep.JHS.argmax()]),
        "resonance_thz": design.resonance_thz,
    }
    return row, {
        f"{case.name}.png": design_bytes(design, ".png"),
        f"{case.name}_scan.csv": table_bytes(sweep),
        f"{case.name}_scan.png": figure_bytes(plots.scan(design, sweep), ".png"),
    }


def reproduce(
    example: int,
    out: PathLike,
    starts: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    progress: Progress | None = None,
) -> list[Row]:
    """Run all cases of an example; write their designs, pictures and scans, and results.csv."""
    todo = cases(example)
    starts = DEFAULT_STARTS[example] if starts is None else starts
    check_integer("the number of starts", starts, 1, MAX_STARTS)
    todo[0].start(seed)
    rows: dict[int, Row] = {}
    reports: dict[int, Callable[[], object]] = {}

    def tick() -> None:
        if progress:
            progress(len(reports) + len(rows), 2 * len(todo))

    with Workers(workers) as pool:
        folder = make_folder(out)
        for number, case in enumerate(todo):
            tick()
            note = f"nanowire-lab paper {example} --starts {starts} --seed {seed}"
            design = replace(best_design(case, starts, seed, pool), note=note)
            save(design, folder / f"{case.name}.json")
            reports[number] = partial(_report, case, design)
        for number, result in pool.run(reports, tick):
            if isinstance(result, BaseException):
                raise result
            rows[number], files = result
            for name, data in files.items():
                write_atomically(folder / name, data)
    table = [rows[number] for number in sorted(rows)]
    write_atomically(folder / "results.csv", csv_bytes(list(table[0]), map(dict.values, table)))
    return table
