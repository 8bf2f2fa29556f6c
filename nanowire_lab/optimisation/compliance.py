"""Moving a wire, as little as need be, until it meets its constraints."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from nanowire_lab.errors import InputError
from nanowire_lab.optimisation.descent import LONGEST_MOVE, Descent
from nanowire_lab.optimisation.resolution import Resolution
from nanowire_lab.optimisation.unknowns import varies_length, varies_period
from nanowire_lab.scattering.evaluation import bend_and_gap, shape_warnings
from nanowire_lab.scattering.models import model_of
from nanowire_lab.structure.constraints import constraints_of, room_for, violations
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.neighbours import neighbour_gap_nm

# So that a constraint still holds for whoever samples the solid otherwise.
_MARGIN = 1e-3
# With this weight the constraints outweigh all other penalties. A slight fault needs about ten
# steps.
_GENTLE_WEIGHT, _GENTLE_STEPS = 100.0, 25
# A worse fault gets so many steps under each of these weights.
_WEIGHTS, _STEPS = (1.0, 10.0, 100.0), 150
# To look for faults takes longer than a step. After so many steps it is done only at every fifth.
_CLOSELY_WATCHED_STEPS, _WATCH_STRIDE = 25, 5
# Small moves come first, since one that is larger than need be would detune a resonance. This is
# the first, for k = 1, and the factor from each to the next.
_FIRST_MOVE, _MOVE_GROWTH = 0.002, 1.4


def meets_others(design: Design) -> bool:
    """Whether it touches another strand, or a neighbour on the lattice."""
    gap_nm = neighbour_gap_nm(design, design.reach_nm)
    return gap_nm is not None and gap_nm <= _MARGIN * design.diameter_nm


def faults(design: Design) -> list[str]:
    """Each constraint that the design breaks. To be buildable is one, if the settings say so."""
    found = list(violations(design, _MARGIN))
    if design.settings.buildable:
        found += shape_warnings(*bend_and_gap(design))
        found += ["The wire meets another strand or a neighbour."] * meets_others(design)
    return found


def must_comply(design: Design) -> bool:
    """Whether a run must begin and end without `faults`. A self-acting wire must be a solid."""
    settings = design.settings
    must_be_solid = model_of(design).needs_solid and settings.buildable and settings.vary != "twist"
    return must_be_solid or bool(constraints_of(design))


def _contradictions(design: Design) -> Iterator[str]:
    """Between the constraints, and the sizes that a run may not change."""
    room = room_for(design)
    needed_nm = design.outer_diameter_nm + room.gap_nm
    if design.period_nm and not varies_period(design) and min(design.period_nm) <= needed_nm:
        yield (
            f"the wire and its gap take {needed_nm:g} nm, and the period is "
            f"{min(design.period_nm):g} nm"
        )
    yield from filter(None, (each.refusal(design) for each in constraints_of(design)))
    length_nm = design.settings.length_nm or design.wire.length_nm
    climb_nm = length_nm * np.sin(np.radians(room.rise_degrees or 0))
    if climb_nm > room.height_nm and not varies_length(design):
        yield (
            f"a wire of {length_nm:.0f} nm that rises by {room.rise_degrees:g}° climbs "
            f"{climb_nm:.0f} nm, and its room is {room.height_nm:g} nm high; shorten it, or let "
            "its length vary"
        )


def check_constraints(design: Design) -> None:
    """Refuse those that plainly cannot be met."""
    for reason in _contradictions(design):
        raise InputError(f"the demands cannot be met: {reason}")


def _for_penalties_alone(design: Design) -> Resolution:
    bare = replace(design.settings, curvature_weight=0, twist_weight=0, paper_steps=False)
    return Resolution(design.with_settings(replace(bare, optimize_aspect_ratio=False)), 0)


def _longest_move(step: int) -> float:
    return float(min(LONGEST_MOVE, _FIRST_MOVE * _MOVE_GROWTH**step))


def _by_steepest_descent(design: Design) -> Iterator[Design]:
    """Wires downhill on the penalties. This moves only the parts that are at fault."""
    resolution = _for_penalties_alone(design)
    objective, value = resolution.first(_GENTLE_WEIGHT)
    for step in range(_GENTLE_STEPS):
        descent = Descent(objective, value)
        if descent.step(_longest_move(step)) is None:
            return
        value = descent.value
        yield resolution.design(value)


def _by_bfgs(design: Design) -> Iterator[Design]:
    """The same. This gets much further, but also drifts where the penalties do not mind."""
    resolution = _for_penalties_alone(design)
    descent = Descent(*resolution.first(_WEIGHTS[0]))
    for weight in _WEIGHTS:
        if weight > _WEIGHTS[0]:
            descent = Descent(*resolution.stiffened(descent.value, weight))
        for step in range(_STEPS):
            is_stuck = descent.step(_longest_move(step)) is None
            if is_stuck or step < _CLOSELY_WATCHED_STEPS or step % _WATCH_STRIDE == 0:
                yield resolution.design(descent.value)
            if is_stuck:
                break


def complying(design: Design, is_precious: bool = False) -> Design:
    """The design itself if it has no `faults`, and else the first without on the way downhill.

    Its settings must give the knots. The result of a run `is_precious`: its faults are slight, so
    the gentler way is tried first.
    """
    if not (must_comply(design) and (found := faults(design))):
        return design
    for way in [_by_steepest_descent] * is_precious + [_by_bfgs]:
        for moved in way(design):
            if not (found := faults(result := moved.with_settings(design.settings))):
                return result
    raise InputError(
        f"the demands cannot be met from this start. {' '.join(found)} Relax them, or try a "
        "shorter or thinner wire"
    )
