"""What the dashboard works on: a design, the run that led to it, and the runs before."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.optimisation.goals import with_possible_goal
from nanowire_lab.optimisation.optimizer import Optimizer, Step
from nanowire_lab.optimisation.random_wires import START_SHAPES, drawn, random_numbers
from nanowire_lab.optimisation.starts import usual_length_nm
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.materials import Material
from nanowire_lab.structure.sizing import thickened
from nanowire_lab.structure.wire import Wire

MOST_SNAPSHOTS, MOST_UNDOS = 240, 25
# The shape changes most in the first steps, so snapshots grow sparser and these are never thinned.
_SPACING, _EARLY = 1.04, 60
# Of the latest steps, so many each keep their own.
_RECENT = 30
# Standard deviations, each after the keyword of its dimension.
Spreads = tuple[tuple[str, float], ...]
# The frequencies that a run aims for, and the optimiser's values there.
WorkingBand = tuple[Array, Array]


class Snapshot(NamedTuple):
    """A place in the history: its design, and how many rows lead up to it."""

    design: Design
    rows: int

    @classmethod
    def of(cls, design: Design, rows: int) -> "Snapshot":
        """With a copy of the wire that lacks the large tables that drawing and scoring attach."""
        return cls(replace(design, wire=copy(design.wire)), rows)


@dataclass
class Run:
    """One line of work, which Undo brings back as a whole.

    Attributes:
        sized_for_nm: The wavelength for which the wire's size was chosen.
        knots: The user's choice. None leaves it to the optimiser.
        shape: The kind of start, or None if the wire came from elsewhere.
        has_chosen_length: The user has set the length, so a new start keeps it.
        spreads: Its spectra are means over these.
        stop_reason: Why its last step was the last.
        is_changed: A control has been moved since its last step.
    """

    design: Design
    sized_for_nm: float
    knots: int | None
    shape: str | None
    seed: int = 0
    has_chosen_length: bool = False
    snapshots: list[Snapshot] = field(default_factory=list)
    rows: list[Step] = field(default_factory=list)
    position: int = 0
    spreads: Spreads = ()
    stop_reason: str | None = None
    is_changed: bool = False

    @property
    def is_idle(self) -> bool:
        """It is only a random start, which a seed brings back."""
        return bool(self.shape) and not self.rows

    @property
    def latest(self) -> Design:
        """The design at the end of its history, wherever the slider is."""
        is_at_end = self.position == len(self.snapshots) - 1
        return self.design if is_at_end else self.snapshots[-1].design

    def remember(self, design: Design, rows: int) -> None:
        """As the end of the history. A step has one design, so an earlier one for it goes."""
        snapshots = self.snapshots
        if snapshots and snapshots[-1].design.steps == design.steps:
            snapshots.pop()
        snapshots.append(Snapshot.of(design, rows))
        older = snapshots[-_RECENT - 2 : -_RECENT]
        if len(older) == 2 and older[1].rows < _SPACING * older[0].rows:
            del snapshots[-_RECENT - 1]
        if len(snapshots) > MOST_SNAPSHOTS:
            del snapshots[_EARLY:-1:2]
        self.position = len(snapshots) - 1


class _Stride(NamedTuple):
    """Where it began, the design after each of its steps, and its rows of the history."""

    before: tuple[Design, WorkingBand]
    designs: list[Design]
    rows: list[Step]


class Session:
    """Every change either succeeds or raises, and then leaves the design as it was.

    Steps are taken in strides, which may run on another thread. A change in the meantime makes
    the stride's result void.

    Args:
        shape: As for `Run`.
        suits_starts: A start that has not run yet is drawn anew to suit each change.

    Attributes:
        openings: Counts the designs that came from elsewhere, for each of which the view is reset.
        working_band: The optimiser's, for the present design, if a step has just led to it.
        before: The design from which the run was last set going, with its working band.
    """

    def __init__(
        self, design: Design, shape: str | None = None, suits_starts: bool = False
    ) -> None:
        self.running, self.openings, self._suits_starts = False, 0, suits_starts
        self.working_band: WorkingBand | None = None
        self.before: tuple[Design, WorkingBand] | None = None
        self.undos: list[Run] = []
        self.redos: list[Run] = []
        self._optimizer: Optimizer | None = None
        self._single_steps = 0
        self._stride: object | None = None
        self._held: Callable[[], None] | None = None
        self.run = Run(design, design.wavelength_nm, design.settings.knots, shape)
        self.run.snapshots.append(Snapshot.of(design, 0))

    @property
    def design(self) -> Design:
        """The present design."""
        return self.run.design

    @property
    def in_the_past(self) -> bool:
        """The history slider is not at its end, so the next step branches."""
        return self.run.position < len(self.run.snapshots) - 1

    @property
    def stop_reason(self) -> str | None:
        """Why the run ended with the present design, if it did."""
        return None if self.in_the_past else self.run.stop_reason

    @property
    def is_fresh(self) -> bool:
        """The wire is a random start that has not run yet."""
        return self.run.shape in START_SHAPES and not self.run.rows

    @property
    def wants_steps(self) -> bool:
        """It is running, or single steps have been asked for."""
        return self.running or self._single_steps > 0

    @property
    def is_striding(self) -> bool:
        """A stride is under way."""
        return self._stride is not None

    def play(self) -> None:
        """Run, or try again after the optimiser has stopped."""
        self.before = self.before if self.running else None
        self.running = True
        self._resume()

    def pause(self) -> None:
        """Stop stepping, but keep what the optimiser has learnt."""
        self.running, self._single_steps = False, 0

    def step_once(self) -> None:
        """Take one step and pause."""
        self.running, self._single_steps = False, self._single_steps + 1
        self._resume()

    def give_up(self) -> None:
        """Pause, and drop the optimiser with the stride that it is taking."""
        self.pause()
        self._settle()

    def _resume(self) -> None:
        held, self._held = self._held, None
        if self.stop_reason:
            self._settle()
            self.run.stop_reason = None
        elif held:
            held()

    def stride(self, seconds: float = 0.0) -> Callable[[], Callable[[], None]]:
        """Work for any thread: one step, or those of this time. It returns what takes them in."""
        ticket = self._stride = object()
        known, seconds = self._optimizer, seconds * self.running
        design = self.design if known else with_possible_goal(self.design)

        def work() -> Callable[[], None]:
            try:
                optimizer = known or Optimizer(design)
                first, end = len(optimizer.history) if known else 0, time.monotonic() + seconds
                before, designs = (design, optimizer.working_band), []
                while optimizer.step() and time.monotonic() < end and self.running:
                    designs.append(optimizer.design)
                stride = _Stride(before, [*designs, optimizer.design], optimizer.history[first:])
                return partial(self._take, ticket, optimizer, stride)
            except Exception as error:
                return partial(self._fail, ticket, error)

        return work

    def _fail(self, ticket: object, error: Exception) -> None:
        if ticket is self._stride:
            self.give_up()
            raise error

    def _take(self, ticket: object, optimizer: Optimizer, stride: _Stride) -> None:
        if ticket is not self._stride:
            return
        if not self.wants_steps:
            # Pause came first, and what it showed must stay.
            self._held = partial(self._take, ticket, optimizer, stride)
            return
        if self.in_the_past:
            self.checkpoint()
        run, self._optimizer, self._stride = self.run, optimizer, None
        run.design, self._single_steps = stride.designs[-1], max(self._single_steps - 1, 0)
        run.rows += stride.rows
        for design in stride.designs:
            run.remember(design, len(run.rows) - (run.design.steps - design.steps))
        run.stop_reason, run.is_changed = optimizer.stop_reason, False
        self.working_band, self.before = optimizer.working_band, self.before or stride.before
        if optimizer.stop_reason:
            self.pause()

    def position_of(self, step: float) -> int:
        """That of the snapshot in the history that is nearest to a step."""
        return int(np.abs([each.design.steps - step for each in self.run.snapshots]).argmin())

    def seek(self, step: float) -> None:
        """Show that snapshot."""
        self.give_up()
        self.run.position = self.position_of(step)
        self.run.design = self.run.snapshots[self.run.position].design

    def checkpoint(self) -> None:
        """Go on with a copy of the run up to the present design, so that Undo brings this back."""
        run = self.run
        snapshots = run.snapshots[: run.position + 1]
        rows, reason = run.rows[: snapshots[-1].rows], self.stop_reason
        self._switch(
            replace(run, snapshots=snapshots, rows=rows, stop_reason=reason, is_changed=True)
        )

    def change(self, design: Design) -> None:
        """Carry on from this design. A run that has converged resumes, and Undo has its result."""
        design.cross_section.tensor(design.relative_permittivity())
        if self._suits_starts and self.is_fresh:
            design = self._started(design, str(self.run.shape), self.run.seed)
            self.run.sized_for_nm = design.wavelength_nm
        is_result = self.run.rows and not (self.run.is_changed or self.wants_steps)
        if is_result or self.in_the_past:
            self.checkpoint()
        self.running |= (self.stop_reason or "").startswith("converged")
        self._settle()
        self.run.design, self.run.stop_reason, self.run.is_changed = design, None, True
        self.run.remember(design, len(self.run.rows))

    @contextmanager
    def undoable(self) -> Iterator[None]:
        """For a drastic change. It pauses, resumes no run, and Undo takes it back."""
        self.pause()
        run, undos, redos = self.run, [*self.undos], self.redos
        self.checkpoint()
        self.run.stop_reason = None
        try:
            yield
        except Exception:
            self.run, self.undos, self.redos = run, undos, redos
            raise

    def change_fields(self, **changes: Any) -> None:
        """`change` with some fields of the design replaced."""
        self.change(replace(self.design, **changes))

    def change_settings(self, **changes: Any) -> None:
        """`change` with some of the settings replaced."""
        self.change_fields(settings=replace(self.design.settings, **changes))

    def set_light(self, material: Material, frequency_thz: float) -> None:
        """The frequency moves into the material's range, and a band moves with it."""
        design, limits = self.design, material.range_thz
        frequency_thz, band = float(np.clip(frequency_thz, *limits)), design.settings.band_thz
        if band:
            band = tuple(np.clip(np.multiply(band, frequency_thz / design.frequency_thz), *limits))
        settings = replace(design.settings, band_thz=band)
        self.change_fields(material=material, frequency_thz=frequency_thz, settings=settings)

    def set_model(self, model: str) -> None:
        """Pause, and begin a new run, so that Undo brings back the other model's."""
        if model != self.design.model:
            design = with_possible_goal(self.design.with_model(model))
            self.pause()
            self._begin(design, shape=self.run.shape if self.is_fresh else None)

    def set_knots(self, knots: int | None) -> None:
        """Set the resolution, also for later starts."""
        self.change_settings(knots=knots)
        self.run.knots = knots

    def set_length(self, length_wavelengths: float) -> None:
        """Scale the wire. A start that has not run yet is drawn anew, so a helix gains turns."""
        design, run = self.design.with_length(length_wavelengths), self.run
        if self.is_fresh:
            run.has_chosen_length = True
            design = self._started(design, str(run.shape), run.seed)
        self.change(design.with_settings(replace(design.settings, knots=run.knots)))
        self.run.has_chosen_length = True

    def rescale(self) -> None:
        """Give the wire the size in wavelengths that it had before the wavelength changed."""
        design = self.design
        factor = design.wavelength_nm / self.run.sized_for_nm
        design = design.with_length(factor * design.length_wavelengths)
        self.change(thickened(design, factor))
        self.run.sized_for_nm = design.wavelength_nm

    def new_start(self, shape: str, seed: int) -> None:
        """Begin from a random wire."""
        self._begin(self._started(self.design, shape, seed), shape=shape, seed=seed)
        self.openings += 1

    def reset(self) -> bool:
        """Go back to the run's first shape, at the present length and with the present controls.

        False means that there is no other shape to go back to.
        """
        self.pause()
        if has_moved := len(self.run.snapshots) > 1 or bool(self.run.rows):
            design, first = self.design, self.run.snapshots[0].design
            wire = first.wire.scaled(design.wire.length_nm / first.wire.length_nm)
            self._begin(replace(design, wire=wire, steps=first.steps))
        return has_moved

    def recall(self, earlier: list[Design], rows: list[Step]) -> None:
        """Give a design that has just been opened the history that it once had."""
        run, last = self.run, self.design
        run.snapshots, run.rows = [], [each for each in rows if each.step <= last.steps]
        for design in (*(each for each in earlier if each.steps < last.steps), last):
            run.remember(design, sum(each.step <= design.steps for each in run.rows))

    def open(self, design: Design, shape: str | None = None) -> None:
        """Begin from a preset, a file or a search's result."""
        design.cross_section.tensor(design.relative_permittivity())
        self.pause()
        knots, self.openings = design.settings.knots, self.openings + 1
        self._begin(
            design,
            sized_for_nm=design.wavelength_nm,
            knots=knots,
            shape=shape,
            has_chosen_length=False,
            spreads=(),
        )

    def open_wire(self, wire: Wire) -> None:
        """Begin from another wire, in the same light and surroundings."""
        settings = replace(self.design.settings, knots=None, length_nm=None)
        self.open(replace(self.design, wire=wire, settings=settings, steps=0, note=""))

    def undo(self) -> None:
        """Return to the run before."""
        self._travel(self.undos, self.redos)

    def redo(self) -> None:
        """Return to the run that Undo left."""
        self._travel(self.redos, self.undos)

    def _travel(self, source: list[Run], target: list[Run]) -> None:
        if source:
            self.give_up()
            target.append(self.run)
            self.run = source.pop()

    def _started(self, like: Design, shape: str, seed: int) -> Design:
        settings, rng = replace(like.settings, knots=self.run.knots), random_numbers(seed)
        length_nm = settings.length_nm or like.wire.length_nm
        if self._suits_starts and not self.run.has_chosen_length:
            length_nm = usual_length_nm(like) or length_nm
        return drawn(like.with_settings(settings), shape, length_nm, rng)

    def _begin(self, design: Design, **changes: Any) -> None:
        self._settle()
        run = replace(self.run, design=design, **changes)
        run.stop_reason, run.is_changed = None, False
        self._switch(replace(run, snapshots=[Snapshot.of(design, 0)], rows=[], position=0))

    def _switch(self, run: Run) -> None:
        # What Undo had left stays within reach, behind the run that ends now.
        self.undos += [*self.redos, self.run]
        self.redos, self.run = [], run
        while len(self.undos) > MOST_UNDOS:
            idle = (i for i, old in enumerate(self.undos[:-1]) if old.is_idle)
            del self.undos[next(idle, 0)]

    def _settle(self) -> None:
        """Drop the optimiser, and any stride that it is taking."""
        self._optimizer = self._stride = self._held = self.working_band = self.before = None
