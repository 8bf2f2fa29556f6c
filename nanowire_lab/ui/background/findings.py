"""What the solver has found out about the design on view: its score, and what the light drives."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from nanowire_lab.errors import InputError
from nanowire_lab.optimisation.goals import light_of
from nanowire_lab.scattering.evaluation import Score, evaluate
from nanowire_lab.scattering.fields import Excitation, excitation
from nanowire_lab.scattering.models import model_of, second_opinion
from nanowire_lab.structure.design import Design, physics
from nanowire_lab.ui.background.loop import Loop
from nanowire_lab.ui.background.workers import Worker


@dataclass(frozen=True, eq=False)
class Driven:
    """Both helicities' excitations, for light along a direction."""

    direction: tuple[float, ...]
    both: tuple[Excitation, ...]


def _driven(design: Design) -> Driven:
    """Along the settings' direction, or else along the axis on which the wire is most excited."""
    light = light_of(design)
    given = design.settings.incidence or (light is not None and tuple(light))
    found = [
        Driven(direction, tuple(excitation(design, helicity, direction) for helicity in (1, -1)))
        for direction in ([given] if given else [(0, 0, 1), (1, 0, 0), (0, 1, 0)])
    ]
    return max(found, key=lambda each: max(np.linalg.norm(x.current_nm2) for x in each.both))


class Findings:
    """During a run these lag a little behind the design; at rest they catch up.

    Attributes:
        problem: Why the design has no score, if it has none.
        is_current: The score is that of the design on view.
    """

    def __init__(self, loop: Loop) -> None:
        self.workers = Worker(loop, "Solving"), Worker(loop, "The full-wave check")
        self.score: Score | None = None
        self.driven: Driven | None = None
        self.problem, self.is_current = "", False
        self._scored: Design | None = None
        self._opinion: tuple[object, tuple[float | None, str] | None] = (None, None)

    @property
    def is_overdue(self) -> bool:
        """The score is an earlier design's, and the next one is slow or was given up."""
        scoring = self.workers[0]
        is_stale = self.score is not None and not self.is_current
        return is_stale and (scoring.is_slow or not scoring.busy_seconds)

    def opinion(self, design: Design) -> tuple[float | None, str] | None:
        """The design's `second_opinion`, once it is there."""
        return self._opinion[1] if self._opinion[0] == physics(design) else None

    def follow(self, design: Design, running: bool, idle: bool, with_light: bool) -> None:
        """Ask for whatever is missing. `idle` is at rest, or in a wait between a run's steps."""
        scoring, checking = self.workers
        self.is_current = self._scored is design

        def score() -> Iterator[Callable[[], object]]:
            try:
                found = evaluate(design, incidence=light_of(design))
                yield partial(
                    self._take, design, found, _driven(design) if with_light else None, ""
                )
            except InputError as error:
                yield partial(self._take, design, None, None, "" if running else str(error))

        def check() -> Iterator[Callable[[], object]]:
            opinion = second_opinion(design, quickly=False)
            yield partial(setattr, self, "_opinion", (physics(design), opinion))

        share = 0.25 if idle else 0.12 if model_of(design).is_slow else 0.04
        scoring.want((design, with_light, running), score, share if running else 1)
        if running or not idle:
            checking.forget()
        elif self.is_current and self.score and self._opinion[0] != physics(design):
            checking.want(physics(design), check)

    def _take(
        self, design: Design, score: Score | None, driven: Driven | None, problem: str
    ) -> None:
        if score or problem:
            self._scored, self.score, self.driven, self.problem = design, score, driven, problem
