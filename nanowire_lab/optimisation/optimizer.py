"""Shape optimisation, one step at a time."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nanowire_lab.arrays import Array, norm
from nanowire_lab.errors import InputError
from nanowire_lab.optimisation import penalties
from nanowire_lab.optimisation.bands import Band, band_rule, refined_values
from nanowire_lab.optimisation.compliance import (
    check_constraints,
    complying,
    meets_others,
    must_comply,
)
from nanowire_lab.optimisation.descent import Descent
from nanowire_lab.optimisation.goals import goal_of
from nanowire_lab.optimisation.objective import Objective, Value
from nanowire_lab.optimisation.resolution import Resolution, check_turns, choose_knots
from nanowire_lab.optimisation.tuning import tuning_of
from nanowire_lab.scattering.models import check_length, check_one_wire, check_width
from nanowire_lab.structure.clearance import narrowest_gap, tightest_bend
from nanowire_lab.structure.constraints import violations
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.light import beam_of
from nanowire_lab.structure.settings import Settings
from nanowire_lab.threads import one_thread

# The paper stops at a step that is this share of the knots' size.
_PAPER_STEP_TOLERANCE = 1e-4
# The weight of the constraints starts soft, which lets turns pass through each other early on.
# Where that would do harm, it starts firm. It grows by a factor whenever a check finds a fault.
_SOFT_WEIGHT, _FIRM_WEIGHT, _WEIGHT_GROWTH, _LAST_WEIGHT = 1.0, 9.0, 3, 1e4
# A wire counts as about to fold or to touch within this share of doing so.
_CLOSE_CALL = 0.02
# The model's discretisation is made anew once a knot may have moved so far, for k = 1.
_MOST_TRAVEL = 0.3
# In the test for a stall, a goal counts as at least this far from 0 and from 1.
_LEAST_GOAL = 1e-3
# A smaller difference between the helicities is rounding noise.
_WORTH_MIRRORING = 2e-6


class Step(NamedTuple):
    """One row of a run's history. These are working values; `evaluate` gives refined ones."""

    step: int
    working_JHS: float
    objective: float
    length_penalty: float
    curvature_penalty: float
    twist_penalty: float
    clearance_penalty: float
    aspect_ratio: float

    @property
    def working_goal(self) -> float:
        """The value of the run's goal, such as JHS or g/2."""
        return sum(getattr(self, f"{name}_penalty") for name in penalties.NAMES) - self.objective


def _prepared(design: Design) -> Design:
    """With its knots chosen and its demands met. All that can refuse it quickly comes first."""
    goal_of(design)
    check_one_wire(design)
    check_length(design)
    check_constraints(design)
    check_width(design)
    check_turns(design)
    settings = design.settings
    length_nm = settings.length_nm or design.wire.length_nm
    if settings.hold_length and settings.length_nm:
        settings = replace(settings, vary_length=settings.vary_length or False)
        design = replace(design, wire=design.wire.scaled(length_nm / design.wire.length_nm))
    settings = replace(
        settings,
        knots=settings.knots or choose_knots(design),
        length_nm=None if settings.hold_length else length_nm,
    )
    design = design.with_settings(settings)
    return complying(design)


def _with_helicity(design: Design) -> tuple[Design, int]:
    """The helicity to favour, and the design or its mirror image, whichever is better for that."""
    band = band_rule(design)
    if goal_of(design).is_worst_case:
        # The middle of a band is enough to tell which helicity a polariser blocks.
        band = Band.evenly(np.median(band.frequencies_thz, keepdims=True))
    values = refined_values(design, None, band)
    helicity = design.settings.helicity or (-1 if values[-1] > values[1] else 1)
    is_other_hand = values[-helicity] - values[helicity] > _WORTH_MIRRORING
    if is_other_hand and design.settings.vary != "twist":
        return _mirrored(design), helicity
    return design, helicity


def _mirrored(design: Design) -> Design:
    """The image that does for each helicity what the design does for the other.

    A cross-section without symmetry would have to be mirrored too, but is the user's choice. An
    oblique mirror may take the wire out of its box, and it is then moved back in.
    """
    wire = design.wire.mirrored(beam_of(design).axis)
    return complying(replace(design, wire=wire))


class Optimizer:
    """Raises a design's JHS, or another goal, under its model. Call `step` until it returns False.

    Now and then, and before it stops, it compares its working value with a refined one.
    If they have drifted apart it refines its own discretisation and goes on.

    Args:
        design: The start. One that breaks a demand of the settings is first moved to meet it.
        settings: By default those that the design carries.
        model: By default the design's.

    Attributes:
        history: The start and each step since.
        stop_reason: Why it stopped, in plain words; None while it can go on.
    """

    @one_thread()
    def __init__(
        self, design: Design, settings: Settings | None = None, *, model: str | None = None
    ) -> None:
        design = _prepared(design.with_model(model).with_settings(settings or design.settings))
        design, helicity = _with_helicity(design)
        self._start, self._tuning = design, tuning_of(design)
        self._resolution = Resolution(design, helicity)
        weight = _FIRM_WEIGHT if must_comply(design) else _SOFT_WEIGHT
        self._descent = Descent(*self._resolution.first(weight))
        self._travel, self._checked_at, self._changed_at = 0.0, 0, 0
        self._design: Design | None = None
        self.history: list[Step] = []
        self.stop_reason: str | None = None
        self._record()

    @property
    def steps(self) -> int:
        """Steps taken by this optimiser."""
        return len(self.history) - 1

    @property
    def design(self) -> Design:
        """The present design, which has the lowest objective so far.

        Once the run has ended it meets the settings' demands; before, it may be a little past them.
        """
        if self._design is None:
            design = self._resolution.design(self._descent.value)
            self._design = replace(design, steps=self._start.steps + self.steps)
        return self._design

    @property
    def working_band(self) -> tuple[Array, Array]:
        """The frequencies in THz that the run aims for, and the goal's working values there.

        For a polariser those are the passed and the blocked transmittance, shape (frequencies, 2).
        """
        return self._descent.objective.band.frequencies_thz, self._descent.value.by_frequency

    @one_thread()
    def step(self) -> bool:
        """Take one step. False means that the run has ended, for `stop_reason`."""
        if self.stop_reason is None and self.steps >= self._start.settings.max_steps:
            self.stop(f"reached the limit of {self.steps} steps")
        if self.stop_reason is not None:
            return False
        reason = self._descend()
        try:
            is_due = reason or self.steps - self._checked_at >= self._tuning.patience
            if is_due and self._is_refined_by_check():
                reason = None
            self._renew_if_moved()
        except InputError as error:
            reason = str(error)
        if reason:
            self.stop(reason)
        return reason is None

    @one_thread()
    def stop(self, reason: str = "stopped") -> None:
        """End the run now, with a design that meets the settings' demands."""
        if self.stop_reason is None:
            self.stop_reason = reason
            self._design = complying(self.design, is_precious=True)

    def _descend(self) -> str | None:
        """One step; the result is a reason to stop, if there is one."""
        before, step = self._descent.value, self._descent.step()
        if step is None:
            if abs(before.goal) < self._tuning.achiral:
                return "the wire is achiral and no small change of it helps: try another start"
            return "converged: no step lowers the objective"
        self._travel += float(np.abs(self._descent.value.shape.knots - before.shape.knots).max())
        self._record()
        return self._converged(step)

    def _converged(self, step: Array) -> str | None:
        value = self._descent.value
        patience = self._start.settings.patience or self._tuning.patience
        if self._start.settings.paper_steps:
            if norm(step) < _PAPER_STEP_TOLERANCE * np.linalg.norm(value.shape.knots):
                return "converged: the last step was below 1e-4 of the knots' size"
        elif self.steps - self._changed_at >= patience:
            gain = self.history[-1 - patience].objective - self.history[-1].objective
            of_goal = self._tuning.stall * max(abs(value.goal), _LEAST_GOAL)
            of_lack = self._tuning.stall_near_one * max(1 - value.goal, _LEAST_GOAL)
            if gain < min(of_goal, of_lack):
                return f"converged: almost no gain in {patience} steps"
        return None

    def _is_refined_by_check(self) -> bool:
        """Add any rays that lack. Then mend the first that is found of a leak, a drift, a fault."""
        self._checked_at, descent, resolution = self.steps, self._descent, self._resolution
        before, is_changed = descent.value.total, False
        if with_rays := resolution.if_rays_lack(descent.objective, descent.value):
            self._use(with_rays)
            is_changed = abs(descent.value.total - before) > self._tuning.stall
        present = descent.objective, descent.value
        found = resolution.if_leaking(*present) or resolution.if_drifted(*present)
        if found := found or self._if_at_fault():
            self._use(found)
        if found or is_changed:
            self._changed_at = self.steps
        return bool(found) or is_changed

    def _renew_if_moved(self) -> None:
        objective, value = self._descent.objective, self._descent.value
        suits = objective.working.suits(value.shape.nodes, value.aspect_ratio, value.period_nm)
        if self._travel > _MOST_TRAVEL or not suits:
            self._use(self._resolution.renewed(value, objective.clearance_weight))

    def _use(self, both: tuple[Objective, Value]) -> None:
        self._descent.objective, self._descent.value = both
        self._travel, self._design = 0.0, None

    def _if_at_fault(self) -> tuple[Objective, Value] | None:
        """With more weight on what must hold in the end, if that is about to be broken."""
        design, weight = self.design, self._descent.objective.clearance_weight
        settings = design.settings
        if settings.vary == "twist" or weight >= _LAST_WEIGHT:
            return None
        is_close_call = settings.buildable and (
            tightest_bend(design.tube) >= 1 - _CLOSE_CALL
            or narrowest_gap(design.tube) <= 1 + _CLOSE_CALL
        )
        if not (is_close_call or any(violations(design)) or meets_others(design)):
            return None
        remake = self._resolution.stiffened if weight >= _FIRM_WEIGHT else self._resolution.renewed
        return remake(self._descent.value, _WEIGHT_GROWTH * weight)

    def _record(self) -> None:
        value, self._design = self._descent.value, None
        count, terms = self._start.steps + len(self.history), value.penalties.values()
        self.history.append(Step(count, value.chirality, value.total, *terms, value.aspect_ratio))  # type: ignore[call-arg]


def optimize(
    design: Design,
    settings: Settings | None = None,
    callback: Callable[[Optimizer], None] | None = None,
    *,
    model: str | None = None,
) -> Design:
    """Run an `Optimizer` to its end, calling `callback` with it after each step."""
    optimizer = Optimizer(design, settings, model=model)
    while optimizer.step():
        if callback:
            callback(optimizer)
    return optimizer.design
