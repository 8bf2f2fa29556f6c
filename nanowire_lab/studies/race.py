"""Many starts in stages: all take a few steps, and only the leaders go on."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from nanowire_lab.errors import InputError
from nanowire_lab.files.designs import design_record, from_record, parse_json, to_json
from nanowire_lab.files.storage import read_text, write_atomically
from nanowire_lab.optimisation.bands import refined_measure
from nanowire_lab.optimisation.compliance import faults
from nanowire_lab.optimisation.goals import goal_of
from nanowire_lab.optimisation.optimizer import Optimizer
from nanowire_lab.scattering.evaluation import evaluate
from nanowire_lab.scattering.score import MEASURES
from nanowire_lab.scattering.seam import Progress
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.light import Kind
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
        measures: Refined values by name: J2 and JHS for a free wire, and the measure of its goal.
            With a band in the settings, the last is over that.
        failure: Why it went no further, if that was an error.
    """

    start: int
    stage: int = 0
    design: Design | None = None
    measures: dict[str, float] = field(default_factory=dict)
    buildable: bool = False
    failure: str = ""

    @property
    def J2(self) -> float:
        """0 for a start that failed, and for a sample."""
        return self.measures.get("J2", 0.0)

    @property
    def JHS(self) -> float:
        """Likewise."""
        return self.measures.get("JHS", 0.0)

    @property
    def g(self) -> float | None:
        """The size of the dissymmetry, if that is the goal."""
        return self.measures.get("g")

    @property
    def merit(self) -> float:
        """The measure that its goal raises."""
        return self.measures[goal_of(self.design).measure] if self.design else 0.0


def always_kept(kind: Kind) -> list[str]:
    """The measures that an entry has whatever its goal."""
    return [name for name in ("J2", "JHS") if kind in MEASURES[name].kinds]


def _advance(origin: Design | Callable[[], Design], stage: Stage, last: bool, at: Entry) -> Entry:
    design = origin if isinstance(origin, Design) else origin()
    settings = replace(
        design.settings,
        curvature_weight=stage.softening * design.settings.curvature_weight,
        twist_weight=stage.softening * design.settings.twist_weight,
    )
    # The limit on the steps holds for all of a start's stages together.
    optimizer = Optimizer(
        design, replace(settings, max_steps=max(settings.max_steps - design.steps, 0))
    )
    planned = stage.steps
    while True:
        while optimizer.steps < planned and optimizer.step():
            pass
        if optimizer.stop_reason or not (last and settings.buildable and faults(optimizer.design)):
            break
        planned += 50
    optimizer.stop()
    design = optimizer.design
    design = design.with_settings(replace(design.settings, max_steps=settings.max_steps))
    score = evaluate(design, incidence=design.light)
    measures = {name: getattr(score, name) for name in always_kept(design.kind)}
    measures[goal_of(design).measure] = refined_measure(design)
    return Entry(at.start, at.stage + 1, design, measures, score.buildable)


def _store(entry: Entry, path: Path) -> None:
    assert entry.design is not None
    scores = entry.measures | {"buildable": entry.buildable}
    write_atomically(path, to_json({"score": scores} | design_record(entry.design)))


def _stored(entry: Entry, path: Path) -> Entry | None:
    """The next stage's result, unless its file is missing or damaged."""
    with suppress(OSError, InputError, KeyError, TypeError, ValueError):
        record = parse_json(read_text(path))
        design, scores = from_record(record), record["score"]
        names = (*always_kept(design.kind), goal_of(design).measure)
        measures = {name: float(scores[name]) for name in names}
        return Entry(entry.start, entry.stage + 1, design, measures, scores["buildable"])
    return None


def race(
    starts: Sequence[Callable[[], Design]],
    stages: Sequence[Stage],
    workers: Workers,
    folder: Path | None = None,
    progress: Progress | None = None,
    on_result: Callable[[list[Entry]], None] | None = None,
) -> list[Entry]:
    """All starts, best first. Each finished run is kept in `folder`, and is never repeated.

    A stage ends before the next is chosen, so the result does not depend on the workers.
    `on_result` gets the ranking so far after each finished run.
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
        for entry in sorted(alive, key=lambda each: -each.merit)[:count]:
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
            if on_result and result.design:
                on_result(_ranked(entries))
        tick()
    return _ranked(entries)


def _ranked(entries: list[Entry]) -> list[Entry]:
    def order(entry: Entry) -> tuple[bool, bool, float]:
        if entry.design is None:
            return True, True, 0.0
        return False, entry.design.settings.buildable and not entry.buildable, -entry.merit

    ranking = sorted(entries, key=order)
    if ranking[0].design is None:
        raise InputError(f"all {len(entries)} starts failed; the first: {ranking[0].failure}")
    return ranking
