"""What each task has on its desk."""

from dataclasses import dataclass, field
from typing import NamedTuple

from nanowire_lab.optimisation.fitting.result import Fit
from nanowire_lab.scattering.curves import Measurement
from nanowire_lab.structure.design import Design, physics
from nanowire_lab.studies.tolerance import Spread
from nanowire_lab.ui.state.session import Session, Spreads
from nanowire_lab.ui.state.tasks import PAPER, Task, task_for
from nanowire_lab.ui.state.uploads import Upload


class Pin(NamedTuple):
    """A design that is kept for comparison. Without a name, it is called by what differs."""

    name: str
    design: Design
    spreads: Spreads = ()


class Series(NamedTuple):
    """Some values of one dimension, whose spectra are drawn beside the design's own."""

    keyword: str
    values: tuple[float, ...]


@dataclass(eq=False)
class Desk:
    """One task's work, which stays while the user visits another.

    Attributes:
        range_nm: The user's choice for each end of the spectra, if there is one.
        varied: The names of what a fit is to vary.
        last_fit: With the design as it was given to the session.
        tolerance: The last such check, with the design that it was for.
        is_touched: The user has changed its design.
    """

    task: Task
    session: Session
    view: str
    colouring: str
    optimises: bool
    range_nm: tuple[float | None, float | None] = (None, None)
    pin: Pin | None = None
    sweep: Series | None = None
    uploads: tuple[Upload, ...] = ()
    varied: set[str] = field(default_factory=set)
    last_fit: Fit | None = None
    tolerance: tuple[Design, Spread] | None = None
    is_slow: bool = False
    is_touched: bool = False

    @classmethod
    def of(cls, task: Task, design: Design | None = None) -> "Desk":
        """With the task's first design, or with another."""
        shape = None if design else task.shape
        session = Session(design or task.first(), shape, task.suits_starts)
        return cls(task, session, task.view, task.colouring, task.optimises)

    @property
    def design(self) -> Design:
        """The design on view."""
        return self.session.design

    @property
    def spreads(self) -> Spreads:
        """The run's, for those dimensions that the design still has."""
        return tuple(x for x in self.session.run.spreads if x[0] in self.design.dimensions)

    @property
    def measured(self) -> tuple[Measurement, ...]:
        """Those of its uploads that could be read."""
        return tuple(each.measured for each in self.uploads if each.measured)

    @property
    def fit(self) -> Fit | None:
        """The last one, for as long as the design on view is its result."""
        if (fit := self.last_fit) is None:
            return None
        own, fitted = (physics(each, "frequency_thz") for each in (self.design, fit.design))
        return fit if own == fitted and self.design.light == fit.design.light else None

    def start_afresh(self) -> None:
        """With the task's first design. Undo brings back the present one."""
        self.session.open(self.task.first(), self.task.shape)


class Desks:
    """One for each task that has been visited.

    Attributes:
        open: The one on view.
    """

    def __init__(self, design: Design | None = None) -> None:
        self.open = Desk.of(task_for(design) if design else PAPER, design)
        self.by_task = {self.open.task: self.open}

    @property
    def are_touched(self) -> bool:
        """Whether the user has changed any design."""
        return any(desk.is_touched for desk in self.by_task.values())

    def visit(self, task: Task) -> Desk:
        """Leave the open desk as it is, but for a run there, which pauses."""
        if task not in self.by_task:
            self.by_task[task] = Desk.of(task)
        session = self.open.session
        if task is not self.open.task and (session.wants_steps or session.is_striding):
            session.give_up()
        self.open = self.by_task[task]
        return self.open

    def open_design(self, design: Design) -> None:
        """At the open desk if it suits the design, and else at one that does."""
        task = self.open.task if self.open.task.suits(design) else task_for(design)
        self.visit(task).session.open(design)
        self.open.is_touched = True
