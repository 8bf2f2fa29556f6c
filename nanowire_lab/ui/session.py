"""What the dashboard works on: a design, the run that led to it, and the runs before."""

from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from nanowire_lab.optimisation.optimizer import Optimizer, Step
from nanowire_lab.optimisation.starts import random_numbers, start, start_wire
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.materials import Material

MOST_FRAMES, MOST_UNDOS = 240, 25
# The shape changes most in the first steps, so frames grow sparser and these are never thinned.
_FRAME_SPACING, _EARLY_FRAMES = 1.04, 60


class Frame(NamedTuple):
    """A place in the history: its design, and how many rows lead up to it."""

    design: Design
    rows: int

    @classmethod
    def of(cls, design: Design, rows: int) -> "Frame":
        """With a copy of the wire that lacks the large tables that drawing and scoring attach."""
        return cls(replace(design, wire=copy(design.wire)), rows)


@dataclass
class Run:
    """One line of work, which Undo brings back as a whole.

    Attributes:
        sized_for_nm: The wavelength for which the wire's size was chosen.
        knots: The user's choice. None leaves it to the optimiser.
        shape: The kind of start, or None if the wire came from elsewhere.
    """

    design: Design
    sized_for_nm: float
    knots: int | None
    shape: str | None
    seed: int
    frames: list[Frame] = field(default_factory=list)
    rows: list[Step] = field(default_factory=list)
    position: int = 0


class Session:
    """Every change either succeeds or raises, and then leaves the design as it was."""

    def __init__(self, design: Design | None = None) -> None:
        self.running = False
        self.stop_reason: str | None = None
        self.undos: list[Run] = []
        self.redos: list[Run] = []
        self._optimizer: Optimizer | None = None
        first = design or start()
        shape = None if design else "helix"
        self.run = Run(
            first, first.wavelength_nm, first.settings.knots, shape, 0, [Frame.of(first, 0)]
        )

    @property
    def design(self) -> Design:
        """The present design."""
        return self._optimizer.design if self._optimizer else self.run.design

    @property
    def in_the_past(self) -> bool:
        """The history slider is not at its end, so the next step branches."""
        return self.run.position < len(self.run.frames) - 1

    def play(self) -> None:
        """Run, or try again after the optimiser has stopped."""
        if self.stop_reason:
            self._settle()
        self.running = True

    def pause(self) -> None:
        """Stop stepping, but keep what the optimiser has learnt."""
        self.running = False
        self._mark()

    def step_once(self) -> None:
        """Take one step and pause."""
        self.play()
        self.step()
        self.pause()

    def step(self) -> None:
        """Take one step from the present design."""
        if self._optimizer is None:
            optimizer = Optimizer(self.design)
            if self.in_the_past:
                run = self.run
                frames = run.frames[: run.position + 1]
                self._switch(replace(run, frames=frames, rows=run.rows[: frames[-1].rows]))
            self._optimizer = optimizer
            self.run.rows.append(optimizer.history[0])
        before, going = self._optimizer.steps, self._optimizer.step()
        if self._optimizer.steps > before:
            self.run.rows.append(self._optimizer.history[-1])
        if not going:
            self.stop_reason = self._optimizer.stop_reason
            self.pause()
        elif len(self.run.rows) >= _FRAME_SPACING * self.run.frames[-1].rows:
            self._mark()

    def seek(self, position: int) -> None:
        """Show a frame of the history."""
        self.running = False
        self._settle()
        self.run.position = min(max(position, 0), len(self.run.frames) - 1)
        self.run.design = self.run.frames[self.run.position].design

    def change(self, design: Design) -> None:
        """Carry on from this design, as part of the same run."""
        design.cross_section.tensor(design.relative_permittivity())
        self._settle()
        run = self.run
        run.design = design
        if self.in_the_past:
            return
        # A drag of a slider leaves one frame, beside the result that it started from.
        if not run.rows or (len(run.frames) > 1 and run.frames[-2].rows == len(run.rows)):
            run.frames.pop()
        run.frames.append(Frame.of(design, len(run.rows)))
        run.position = len(run.frames) - 1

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

    def set_knots(self, knots: int | None) -> None:
        """Set the resolution, also for later starts."""
        self.change_settings(knots=knots)
        self.run.knots = knots

    def set_length(self, length_wavelengths: float) -> None:
        """Scale the wire. A start that has not run yet is drawn anew, so a helix gains turns."""
        design, run = self.design.with_length(length_wavelengths), self.run
        if run.shape and not run.rows:
            design = self._started(design, run.shape, run.seed)
        self.change(design.with_settings(replace(design.settings, knots=run.knots)))

    def rescale(self) -> None:
        """Give the wire the size in wavelengths that it had before the wavelength changed."""
        design = self.design
        factor = design.wavelength_nm / self.run.sized_for_nm
        design = design.with_length(factor * design.length_wavelengths)
        self.change(replace(design, thickness_nm=factor * design.thickness_nm))
        self.run.sized_for_nm = design.wavelength_nm

    def new_start(self, shape: str, seed: int) -> None:
        """Begin from a random wire of the present length."""
        self._begin(self._started(self.design, shape, seed), shape=shape, seed=seed)

    def reset(self) -> None:
        """Go back to the run's first shape, at the present length and with the present controls."""
        self.running = False
        if self.run.rows:
            design, first = self.design, self.run.frames[0].design
            wire = first.wire.scaled(design.wire.length_nm / first.wire.length_nm)
            self._begin(replace(design, wire=wire, steps=first.steps))

    def open(self, design: Design) -> None:
        """Begin from a preset, a file or a search's result."""
        design.cross_section.tensor(design.relative_permittivity())
        self.running = False
        knots = design.settings.knots
        self._begin(design, sized_for_nm=design.wavelength_nm, knots=knots, shape=None)

    def undo(self) -> None:
        """Return to the run before."""
        self._travel(self.undos, self.redos)

    def redo(self) -> None:
        """Return to the run that Undo left."""
        self._travel(self.redos, self.undos)

    def _travel(self, source: list[Run], target: list[Run]) -> None:
        if source:
            self.running = False
            self._settle()
            target.append(self.run)
            self.run = source.pop()

    def _started(self, like: Design, shape: str, seed: int) -> Design:
        settings, rng = replace(like.settings, knots=self.run.knots), random_numbers(seed)
        length_nm = settings.length_nm or like.wire.length_nm
        wire = start_wire(shape, length_nm, like.wavelength_nm, rng, settings.vary)
        return replace(like, wire=wire, settings=settings, steps=0, note="")

    def _begin(self, design: Design, **changes: Any) -> None:
        self._settle()
        run = replace(self.run, design=design, **changes)
        self._switch(replace(run, frames=[Frame.of(design, 0)], rows=[], position=0))

    def _switch(self, run: Run) -> None:
        # What Undo had left stays within reach, behind the run that ends now.
        self.undos += [*self.redos, self.run]
        self.redos, self.run = [], run
        while len(self.undos) > MOST_UNDOS:
            idle = (i for i, old in enumerate(self.undos[:-1]) if old.shape and not old.rows)
            del self.undos[next(idle, 0)]

    def _settle(self) -> None:
        """Keep the optimiser's result and drop the optimiser."""
        self._mark()
        self.run.design, self._optimizer, self.stop_reason = self.design, None, None

    def _mark(self) -> None:
        run = self.run
        if self._optimizer is None or run.frames[-1].rows == len(run.rows):
            return
        run.frames.append(Frame.of(self.design, len(run.rows)))
        if len(run.frames) > MOST_FRAMES:
            del run.frames[_EARLY_FRAMES:-1:2]
        run.position = len(run.frames) - 1
