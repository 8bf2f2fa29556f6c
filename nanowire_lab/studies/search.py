"""The search for the best wire from many random helices."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from nanowire_lab.errors import InputError, check_integer, check_number
from nanowire_lab.files.designs import (
    design_json,
    design_record,
    migrated,
    parse_json,
    to_json,
    without_added_keys,
)
from nanowire_lab.files.storage import (
    PathLike,
    check_writable,
    make_folder,
    naming,
    read_text,
    write_atomically,
)
from nanowire_lab.files.tables import csv_bytes
from nanowire_lab.optimisation.compliance import check_constraints
from nanowire_lab.optimisation.goals import goal_of
from nanowire_lab.optimisation.random_wires import (
    drawn,
    random_numbers,
    randomly_twisted,
    within_constraints,
)
from nanowire_lab.optimisation.starts import as_array, usual_lengths_nm
from nanowire_lab.optimisation.tuning import tuning_of
from nanowire_lab.scattering.models import model_of
from nanowire_lab.scattering.seam import Progress
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.dimensions import PERIOD
from nanowire_lab.structure.shapes import coil
from nanowire_lab.studies.race import Entry, Stage, always_kept, race
from nanowire_lab.studies.workers import Workers

LENGTHS_WAVELENGTHS = (4.0, 11.0)
ARRAY_LENGTHS_WAVELENGTHS = (0.8, 2.0)
MAX_STARTS = 10_000
STAGES = (Stage(1.0, 70), Stage(0.16, 250, 0.6), Stage(0.04, 1200, 0.4))
_RESULTS = ("JHS", "J2", "buildable", "length_wavelengths", "aspect_ratio", "steps")
COLUMNS = ("rank", "start", *_RESULTS, "stage", "failure")

# A search's coils vary more widely than a single start's. In wavelengths: a turn is about one long,
# and a coil of length l is a factor times √l high, but at most this share of l.
_TURN_LENGTHS, _HEIGHT_FACTORS, _STEEPEST = (0.65, 1.45), (0.2, 0.5), 0.6


def _start(
    like: Design, lengths: tuple[float, float], strands: Sequence[int], seed: int, number: int
) -> Design:
    rng, like = random_numbers(seed, number), replace(like, strands=strands[number % len(strands)])
    length = float(np.exp(rng.uniform(*np.log(lengths))))
    if model_of(like).has_standing_waves:
        return replace(drawn(like, "helix", length * like.wavelength_nm, rng), note=like.note)
    turns = max(1.0, length / rng.uniform(*_TURN_LENGTHS))
    height = min(_STEEPEST * length, rng.uniform(*_HEIGHT_FACTORS) * np.sqrt(length))
    wire = within_constraints(
        like, coil(length * like.wavelength_nm, turns, height * like.wavelength_nm)
    )
    if like.settings.helicity == -1:
        wire = wire.mirrored()
    return replace(like, wire=randomly_twisted(wire, rng), steps=0)


def _agree(first: Any, second: Any) -> bool:
    """Equal but for the last digits, in which another installation's numbers may differ."""
    if isinstance(first, dict) and isinstance(second, dict):
        return first.keys() == second.keys() and all(
            _agree(first[key], second[key]) for key in first
        )
    if isinstance(first, list) and isinstance(second, list):
        return len(first) == len(second) and all(map(_agree, first, second))
    if isinstance(first, float) and isinstance(second, float):
        return math.isclose(first, second, rel_tol=1e-4)
    return bool(first == second)


def _first_release_fingerprint(record: dict[str, Any]) -> str:
    """What a folder of format version 1 holds in place of the options themselves."""
    old = without_added_keys(record)
    if not _agree(migrated(old), record):
        return ""
    return hashlib.sha256(to_json(old | {"wire": f"{record['wire']:.6g}"})).hexdigest()


def _claim(folder: Path, first_start: Design, seed: int, strands: Sequence[int] = ()) -> Path:
    """The folder for finished runs, unless it holds those of another search."""
    record = design_record(first_start) | {
        "wire": first_start.wire.length_nm,
        "note": "",
        "seed": seed,
    }
    if len(strands) > 1:
        record["all_strands"] = strands
    record = parse_json(to_json(record).decode())
    runs = make_folder(folder / "runs")
    label, old_label = runs / "options.json", runs / "fingerprint.txt"
    with naming(folder):
        if label.exists():
            same = _agree(migrated(parse_json(read_text(label))), record)
        else:
            old = read_text(old_label).strip() if old_label.exists() else None
            same = old in (None, _first_release_fingerprint(record))
        if not same:
            raise InputError(
                "it holds a search with other options; repeat those or use a new folder"
            )
    write_atomically(label, to_json(record))
    return runs


def ranking_rows(ranking: list[Entry]) -> list[dict[str, object]]:
    """One row of `COLUMNS` for each start, and the measure of the goal if that is another.

    A sample has its period and its strands in place of J2 and JHS.
    """
    others = {name: None for entry in ranking for name in entry.measures if name not in COLUMNS}
    has_jhs = all(always_kept(entry.design.kind) for entry in ranking if entry.design)
    rows = []
    for rank, entry in enumerate(ranking, 1):
        design = entry.design
        values: tuple[object, ...] = (None,) * len(_RESULTS)
        if design:
            values = (entry.JHS, entry.J2, entry.buildable)
            values += (design.length_wavelengths, design.aspect_ratio, design.steps)
        row = (rank, entry.start, *values, entry.stage, entry.failure)
        measures = {name: entry.measures.get(name) for name in others}
        rows.append(dict(zip(COLUMNS, row, strict=True)) | measures)
        if not has_jhs:
            del rows[-1]["J2"], rows[-1]["JHS"]
            period_nm = design and PERIOD.read(design)
            rows[-1] |= {"period_nm": period_nm, "strands": design and design.strands}
    return rows


def search(
    like: Design,
    *,
    starts: int = 100,
    seed: int = 0,
    lengths_wavelengths: tuple[float, float] | None = None,
    strands: Sequence[int] | None = None,
    out: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    model: str | None = None,
) -> list[Entry]:
    """Optimise many random helices, and rank them with the best buildable one first.

    Weak starts are dropped early, and the leaders go on under softer penalties. The result
    depends on the seed, not on the number of workers.

    Args:
        like: Gives all but the wire: the model, material, light, cross-section and settings.
        lengths_wavelengths: The range of the starts' lengths. Longer wires score higher,
            slowly. By default it is 4 to 11, or about 0.7 to 2 under the full-wave model.
        strands: The numbers of strands that the starts take in turn; by default the design's.
        out: A folder for best.json and ranking.csv. The same call resumes from it.
        workers: Processes; by default one for each core.
        scheduler: The address of a Dask scheduler to run on instead.
        progress: Called often with the steps done and planned. It may raise to cancel.
    """
    check_integer("the number of starts", starts, 1, MAX_STARTS)
    like, strands = as_array(like.with_model(model)), tuple(strands or (like.strands,))
    goal_of(like)
    check_constraints(like)
    for each in strands:
        replace(like, strands=each)
    if lengths_wavelengths is None and like.is_array:
        lengths_wavelengths = ARRAY_LENGTHS_WAVELENGTHS
    if lengths_wavelengths is None and (usual := usual_lengths_nm(like)):
        lengths_wavelengths = (
            0.85 * usual[0] / like.wavelength_nm,
            1.45 * usual[1] / like.wavelength_nm,
        )
    shortest, longest = lengths_wavelengths or LENGTHS_WAVELENGTHS
    check_number("the shortest length", shortest, 0.05, 50, "wavelengths")
    check_number("the longest length", longest, shortest, 50, "wavelengths")
    like = like.with_settings(replace(like.settings, length_nm=None))
    makers = [
        partial(_start, like, (shortest, longest), strands, seed, number)
        for number in range(starts)
    ]
    first_start = makers[0]()
    stages = [each._replace(steps=each.steps * tuning_of(like).patience // 100) for each in STAGES]
    leader: list[Entry] = []

    def keep(ranking: list[Entry], draft: bool = True) -> None:
        """A draft of the best design, without a score, outlives a kill."""
        if out is not None and ranking[0].design and not (draft and leader == ranking[:1]):
            leader[:], best = ranking[:1], replace(ranking[0].design, note=like.note)
            data = to_json(design_record(best)) if draft else design_json(best)
            write_atomically(Path(out, "runs" * draft, "best.json"), data)

    with Workers(workers, scheduler) as pool:
        runs = None if out is None else _claim(Path(out), first_start, seed, strands)
        for name in ("best.json", "ranking.csv") if out is not None else ():
            check_writable(Path(out, name))  # type: ignore[arg-type]
        ranking = race(makers, stages, pool, runs, progress, keep)
    keep(ranking, draft=False)
    if out is not None:
        rows = ranking_rows(ranking)
        write_atomically(Path(out, "ranking.csv"), csv_bytes(list(rows[0]), map(dict.values, rows)))
    return ranking
