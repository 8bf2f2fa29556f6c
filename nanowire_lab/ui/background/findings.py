"""What the solver has found out about a desk's design, beside its spectra."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from nanowire_lab.errors import InputError
from nanowire_lab.optimisation.goals import is_polariser
from nanowire_lab.scattering.evaluation import evaluate, shape_warnings
from nanowire_lab.scattering.fields import Excitation, excitation
from nanowire_lab.scattering.models import model_of, second_opinion
from nanowire_lab.scattering.score import Score
from nanowire_lab.structure import demands
from nanowire_lab.structure.constraints import constraints_of, violations
from nanowire_lab.structure.design import FULL_WAVE, Design, physics
from nanowire_lab.structure.light import Light
from nanowire_lab.studies.performance import Performance, performance
from nanowire_lab.ui.background.workers import Worker, Workers
from nanowire_lab.ui.state.desks import Desk

Result = TypeVar("Result")
# The share of a run's time that scoring may take: in its waits, and else by the model's speed.
_SHARE_OF_WAITS, _SHARE_IF_SLOW, _SHARE_IF_FAST = 0.25, 0.12, 0.04


class Driven(NamedTuple):
    """Both helicities' excitations, for light along a direction."""

    direction: tuple[float, ...]
    both: tuple[Excitation, ...]


class Sizes(NamedTuple):
    """What a process cares about."""

    box_nm: tuple[float, ...]
    gap_nm: float | None
    rise_degrees: float


@dataclass(frozen=True, eq=False)
class Finding:
    """Of one design. During a run, it has no sizes and no faults.

    Attributes:
        problem: Why it has no score, if it has none.
        faults: Those of the score's warnings that are about the solid, and not about the model.
    """

    design: Design
    score: Score | None = None
    problem: str = ""
    driven: Driven | None = None
    sizes: Sizes | None = None
    faults: tuple[str, ...] = ()

    @property
    def doubts(self) -> list[str]:
        """The score's other warnings."""
        known = self.faults + self.design.wire.cautions
        return [each for each in self.score.warnings if each not in known] if self.score else []


def _driven(design: Design) -> Driven:
    """Along the design's light, or else along the axis on which the wire is most excited."""
    axes = [Light.along(each) for each in ((0, 0, 1), (1, 0, 0), (0, 1, 0))]
    found = [
        Driven(tuple(light.axis), tuple(excitation(design, x, light) for x in (1, -1)))
        for light in ([design.light.plane_wave] if design.light.direction else axes)
    ]
    return max(found, key=lambda each: max(np.linalg.norm(x.current_nm2) for x in each.both))


def _finding(design: Design, with_light: bool = False, in_run: bool = False) -> Finding:
    try:
        score = evaluate(design, incidence=design.light)
        driven = _driven(design) if with_light else None
    except InputError as error:
        return Finding(design, problem=str(error))
    if in_run:
        return Finding(design, score, driven=driven)
    faults = (*shape_warnings(score.bend, score.gap), *violations(design))
    sizes = None
    if design.model == FULL_WAVE or constraints_of(design):
        measures = demands.bounding_box_nm, demands.least_gap_nm, demands.least_rise_degrees
        sizes = Sizes(*(measure(design) for measure in measures))  # type: ignore[arg-type]
    return Finding(design, score, "", driven, sizes, faults)


class Lookup(Generic[Result]):
    """The last result of one kind of work, with the key that it was asked for by."""

    def __init__(self, worker: Worker) -> None:
        self._worker = worker
        self._key: Hashable = None
        self.last: Result | None = None

    def get(self, key: Hashable) -> Result | None:
        """The result for this key, if it is there."""
        return self.last if key == self._key else None

    def want(self, key: Hashable, work: Callable[[], Result], share: float = 1.0) -> None:
        """As `Worker.want`."""

        def steps() -> Iterator[Callable[[], object]]:
            yield partial(self._take, key, work())

        if key == self._key:
            self._worker.forget()
        else:
            self._worker.want((self, key), steps, share)

    def _take(self, key: Hashable, result: Result) -> None:
        self._key, self.last = key, result


def _band_key(design: Design) -> Hashable:
    settings = design.settings
    return physics(design), settings.band_thz, settings.extinction_ratio, design.light


def _performance(design: Design, known: Performance | None) -> Performance | str:
    try:
        return known or performance(design)
    except InputError as error:
        return str(error)


class Findings:
    """During a run these lag a little behind the design; at rest they catch up.

    Attributes:
        last_scored: The last design that had a score.
    """

    def __init__(self, desk: Desk, workers: Workers) -> None:
        self._desk, self._workers = desk, workers
        self._own: Lookup[Finding] = Lookup(workers.scorer)
        self._pinned: Lookup[Finding] = Lookup(workers.pin_scorer)
        self._pinned_band: Lookup[Performance | str] = Lookup(workers.pin_scorer)
        self._opinion: Lookup[tuple[float | None, str] | None] = Lookup(workers.checker)
        self._performance: Lookup[Performance] = Lookup(workers.checker)
        self.last_scored: Design | None = None

    @property
    def last(self) -> Finding | None:
        """Of the design on view, or of an earlier one."""
        return self._own.last

    @property
    def current(self) -> Finding | None:
        """Of the design on view, once it is there."""
        return self.last if self.last and self.last.design is self._desk.design else None

    @property
    def pinned(self) -> Finding | None:
        """Of the pinned design, once it is there."""
        return self._pinned.get(self._desk.pin.design) if self._desk.pin else None

    @property
    def pinned_performance(self) -> Performance | str | None:
        """Of a pinned polariser, once it is there; or the reason why there is none."""
        return self._pinned_band.get(_band_key(self._desk.pin.design)) if self._desk.pin else None

    @property
    def opinion(self) -> tuple[float | None, str] | None:
        """The design's `second_opinion`, once it is there."""
        return self._opinion.get(physics(self._desk.design))

    @property
    def performance(self) -> Performance | None:
        """That of a polariser, once it is there."""
        return self._performance.get(_band_key(self._desk.design))

    def score(self, with_light: bool, is_waiting: bool) -> None:
        """Ask for the score. A run `is_waiting` between its steps if it is slowed down."""
        design, in_run = self._desk.design, self._desk.session.wants_steps
        if self.current and self.current.score:
            self.last_scored = design
        share = _SHARE_IF_SLOW if model_of(design).is_slow else _SHARE_IF_FAST
        share = 1 if not in_run else _SHARE_OF_WAITS if is_waiting else share
        work = partial(_finding, design, with_light, in_run)
        self._own.want((design, with_light, in_run), work, share)

    def check(self) -> None:
        """Ask for what takes longer, and so is only for a design at rest that has its score."""
        design, checker = self._desk.design, self._workers.checker
        if (pin := self._desk.pin) and is_polariser(pin.design):
            key = _band_key(pin.design)
            work = partial(_performance, pin.design, self._performance.get(key))
            # The checker is about to find that of the design on view.
            if key != _band_key(design) or self.performance:
                self._pinned_band.want(key, work)
        elif pin:
            self._pinned.want(pin.design, partial(_finding, pin.design))
        if not (self.current and self.current.score):
            checker.forget()
        elif is_polariser(design):
            checker.name = "Scoring the whole band"
            self._performance.want(_band_key(design), partial(performance, design, checker.report))
        elif design.model != FULL_WAVE:
            checker.name = "Checking with the full-wave model"
            self._opinion.want(physics(design), partial(second_opinion, design, quickly=False))
        else:
            checker.forget()
