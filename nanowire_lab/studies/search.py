"""The search for the best wire from many random helices."""

import hashlib
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from nanowire_lab.errors import InputError, check_integer, check_number
from nanowire_lab.files.designs import design_json, design_record, to_json
from nanowire_lab.files.storage import PathLike, make_folder, naming, read_text, write_atomically
from nanowire_lab.files.tables import csv_bytes
from nanowire_lab.optimisation.starts import coil, random_numbers, randomly_twisted
from nanowire_lab.scattering.evaluation import Progress
from nanowire_lab.structure.design import Design
from nanowire_lab.studies.race import Entry, Stage, race
from nanowire_lab.studies.workers import Workers

LENGTHS_WAVELENGTHS = (4.0, 11.0)
MAX_STARTS = 10_000
STAGES = (Stage(1.0, 70), Stage(0.16, 250, 0.6), Stage(0.04, 1200, 0.4))
_RESULTS = ("JHS", "J2", "buildable", "length_wavelengths", "aspect_ratio", "steps")
COLUMNS = ("rank", "start", *_RESULTS, "stage", "failure")


def _start(like: Design, lengths: tuple[float, float], seed: int, number: int) -> Design:
    rng = random_numbers(seed, number)
    length = float(np.exp(rng.uniform(*np.log(lengths))))
    turns = max(1.0, length / rng.uniform(0.65, 1.45))
    height = min(0.6 * length, rng.uniform(0.2, 0.5) * np.sqrt(length))
    wire = coil(length * like.wavelength_nm, turns, height * like.wavelength_nm)
    if like.settings.helicity == -1:
        wire = wire.mirrored()
    return replace(like, wire=randomly_twisted(wire, rng), steps=0)


def _claim(folder: Path, first_start: Design, seed: int) -> Path:
    """The folder for finished runs, unless it holds those of another search."""
    record = design_record(first_start)
    # Rounding lets another machine, whose last digits may differ, resume the search.
    record |= {"wire": f"{first_start.wire.length_nm:.6g}", "note": "", "seed": seed}
    fingerprint = hashlib.sha256(to_json(record)).hexdigest()
    label = make_folder(folder / "runs") / "fingerprint.txt"
    with naming(folder):
        if not label.exists():
            write_atomically(label, fingerprint.encode())
        elif read_text(label).strip() != fingerprint:
            raise InputError(
                "it holds a search with other options; repeat those or use a new folder"
            )
    return label.parent


def ranking_rows(ranking: list[Entry]) -> list[dict[str, object]]:
    """One row of `COLUMNS` for each start."""
    rows = []
    for rank, entry in enumerate(ranking, 1):
        design = entry.design
        values: tuple[object, ...] = (None,) * len(_RESULTS)
        if design:
            values = (entry.JHS, entry.J2, entry.buildable)
            values += (design.length_wavelengths, design.aspect_ratio, design.steps)
        row = (rank, entry.start, *values, entry.stage, entry.failure)
        rows.append(dict(zip(COLUMNS, row, strict=True)))
    return rows


def search(
    like: Design,
    *,
    starts: int = 100,
    seed: int = 0,
    lengths_wavelengths: tuple[float, float] = LENGTHS_WAVELENGTHS,
    out: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> list[Entry]:
    """Optimise many random helices, and rank them with the best buildable one first.

    Weak starts are dropped early, and the leaders go on under softer penalties. The result
    depends on the seed, not on the number of workers.

    Args:
        like: Gives the material, frequency, cross-section and settings. Its wire plays no part.
        lengths_wavelengths: The range of the starts' lengths. Longer wires score higher, slowly.
        out: A folder for best.json and ranking.csv. The same call resumes from it.
        workers: Processes; by default one for each core.
        scheduler: The address of a Dask scheduler to run on instead.
        progress: Called often with the steps done and planned. It may raise to cancel.
    """
    check_integer("the number of starts", starts, 1, MAX_STARTS)
    shortest, longest = lengths_wavelengths
    check_number("the shortest length", shortest, 0.05, 50, "wavelengths")
    check_number("the longest length", longest, shortest, 50, "wavelengths")
    like = like.with_settings(replace(like.settings, length_nm=None))
    makers = [partial(_start, like, (shortest, longest), seed, number) for number in range(starts)]
    first_start = makers[0]()
    with Workers(workers, scheduler) as pool:
        runs = None if out is None else _claim(Path(out), first_start, seed)
        ranking = race(makers, STAGES, pool, runs, progress)
    if out is not None:
        assert ranking[0].design is not None
        write_atomically(
            Path(out, "best.json"), design_json(replace(ranking[0].design, note=like.note))
        )
        rows = [row.values() for row in ranking_rows(ranking)]
        write_atomically(Path(out, "ranking.csv"), csv_bytes(COLUMNS, rows))
    return ranking
