"""Many starts in stages: all take a few steps, and only the leaders go on."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from nanowire_lab.errors import InputError
from nanowire_lab.files.designs import design_record, from_record, parse_json, to_json
from nanowire_lab.files.storage import read_text, write_atomically
from nanowire_lab.optimisation.optimizer import Optimizer, mean_signed_jhs
from nanowire_lab.scattering.evaluation import Progress, evaluate
from nanowire_lab.structure.design import Design
from nanowire_lab.studies.workers import Workers


class Stage(NamedTuple):
    """The share of all starts that takes part, their steps, and a factor on α2 and α3."""

    share: float
    steps: int
    softening: float = 1.0


@dataclass(frozen=True)
class Entry:
    """How far one start got.

    Attributes:
        start: Its number, from 0.
        stage: The last stage that it completed, from 1; 0 if it failed in the first.
        J2, JHS: Refined values. With a band in the settings, JHS is the mean over it.
        failure: Why it went no further, if that was an error.
    """

    start: int
    stage: int = 0
    design: Design | None = None
    J2: float = 0.0
    JHS: float = 0.0
    buildable: bool = False
    failure: str = ""


def _advance(origin: Design | Callable[[], Design], stage: Stage, last: bool, at: Entry) -> Entry:
    design = origin if isinstance(origin, Design) else origin()
    settings = replace(
        design.settings,
        curvature_weight=stage.softening * design.settings.curvature_weight,
        twist_weight=stage.softening * design.settings.twist_weight,
    )
    optimizer, goal = Optimizer(design, settings), stage.steps
    while True:
        while optimizer.steps < goal and optimizer.step():
            pass
        score = evaluate(optimizer.design)
        if optimizer.stop_reason or score.buildable or not (last and settings.buildable):
            break
        goal += 50
    jhs = abs(mean_signed_jhs(optimizer.design)) if settings.band_thz else score.JHS
    return Entry(at.start, at.stage + 1, optimizer.design, score.J2, jhs, score.buildable)


def _store(entry: Entry, path: Path) -> None:
    assert entry.design is not None
    scores = {"J2": entry.J2, "JHS": entry.JHS, "buildable": entry.buildable}
    write_atomically(path, to_json({"score": scores} | design_record(entry.design)))


def _stored(entry: Entry, path: Path) -> Entry | None:
    """The next stage's result, unless its file is missing or damaged."""
    with suppress(OSError, InputError, KeyError, TypeError):
        record = parse_json(read_text(path))
        return Entry(entry.start, entry.stage + 1, from_record(record), **record["score"])
    return None


def race(
    starts: Sequence[Callable[[], Design]],
    stages: Sequence[Stage],
    workers: Workers,
    folder: Path | None = None,
    progress: Progress | None = None,
) -> list[Entry]:
    """All starts, best first. Each finished run is kept in `folder`, and is never repeated.

    A stage ends before the next is chosen, so the result does not depend on the workers.
    """
    entries = [Entry(number) for number in range(len(starts))]
    counts = [min(len(starts), max(2, math.ceil(stage.share * len(starts)))) for stage in stages]
    total, done = sum(n * stage.steps for n, stage in zip(counts, stages, strict=True)), 0

    def path(entry: Entry, stage: int) -> Path | None:
        return folder and folder / f"start{entry.start:04}_stage{stage}.json"

    def tick() -> None:
        if progress:
            progress(done, total)

    for number, (stage, count) in enumerate(zip(stages, counts, strict=True), 1):
        alive = [each for each in entries if each.stage == number - 1 and not each.failure]
        jobs: dict[int, Callable[[], Entry]] = {}
        for entry in sorted(alive, key=lambda each: -each.JHS)[:count]:
            file = path(entry, number)
            if file and (kept := _stored(entry, file)):
                entries[entry.start] = kept
            else:
                origin, last = entry.design or starts[entry.start], number == len(stages)
                jobs[entry.start] = partial(_advance, origin, stage, last, entry)
        done += (count - len(jobs)) * stage.steps
        for start, result in workers.run(jobs, tick):
            if isinstance(result, BaseException):
                reason = " ".join(str(result).split()) or type(result).__name__
                result = replace(entries[start], failure=reason)
            elif file := path(result, number):
                _store(result, file)
            entries[start] = result
            done += stage.steps
        tick()
    return _ranked(entries)


def _ranked(entries: list[Entry]) -> list[Entry]:
    def order(entry: Entry) -> tuple[bool, bool, float]:
        if entry.design is None:
            return True, True, 0.0
        return False, entry.design.settings.buildable and not entry.buildable, -entry.JHS

    ranking = sorted(entries, key=order)
    if ranking[0].design is None:
        raise InputError(f"all {len(entries)} starts failed; the first: {ranking[0].failure}")
    return ranking
