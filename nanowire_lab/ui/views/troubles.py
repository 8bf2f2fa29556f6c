"""What is wrong with the design on view, and the one action that mends it."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from nanowire_lab.optimisation.compliance import meets_others
from nanowire_lab.optimisation.tuning import kept_gap_nm
from nanowire_lab.structure.clearance import narrowest_gap
from nanowire_lab.structure.constraints import constraints_of
from nanowire_lab.structure.demands import bounding_box_nm
from nanowire_lab.structure.design import LEADING_ORDER, Design
from nanowire_lab.structure.dimensions import PERIOD, PITCH
from nanowire_lab.structure.surroundings import without_lattice
from nanowire_lab.ui.background.findings import Finding
from nanowire_lab.ui.state.banners import Banner, Remedy
from nanowire_lab.ui.state.desks import Desks
from nanowire_lab.ui.state.session import Session
from nanowire_lab.ui.state.tasks import BEST_WIRE

# A pitch is widened by this factor at a time, and at most so many times.
_PITCH_GROWTH, _MOST_WIDENINGS = 1.25, 20


def _turns_touch(design: Design) -> bool:
    """Each other, or those of another strand."""
    return narrowest_gap(design.tube) < 1 or meets_others(without_lattice(design))


def _with_wider_pitch(design: Design) -> Design | None:
    """For a plain helix whose turns touch, if that is enough to part them."""
    if (pitch_nm := PITCH.read(design)) is None or not _turns_touch(design):
        return None
    least_nm = design.strands * (2 * design.reach_nm + kept_gap_nm(design))
    for wider_nm in np.ceil(
        max(abs(pitch_nm), least_nm) * _PITCH_GROWTH ** np.arange(_MOST_WIDENINGS)
    ):
        wider = PITCH.write(design, np.copysign(wider_nm, pitch_nm))
        if not _turns_touch(wider):
            return wider
    return None


def _with_wider_period(design: Design) -> Design | None:
    """For a wire that meets its neighbours, with a diameter of room between them."""
    if not design.period_nm or meets_others(without_lattice(design)) or not meets_others(design):
        return None
    needed_nm = np.ceil(max(bounding_box_nm(design)[:2]) + design.outer_diameter_nm)
    return PERIOD.write(design, float(needed_nm) * design.period_nm[0] / min(design.period_nm))


def _run_buildable(session: Session) -> None:
    session.change_settings(buildable=True)
    session.play()


def _to_best_wire(desks: Desks) -> None:
    """With the same metal, light and demands."""
    given = desks.open.design
    session = desks.visit(BEST_WIRE).session
    limits = {each.setting: each.limit for each in constraints_of(given)}
    settings = replace(BEST_WIRE.first().settings, **limits)
    session.open(BEST_WIRE.first(), BEST_WIRE.shape)
    session.change_fields(
        material=given.material,
        frequency_thz=given.frequency_thz,
        host_permittivity=given.host_permittivity,
        settings=settings,
    )


def remedy_for_demands(desks: Desks) -> Remedy | None:
    """The paper's long ribbons seldom meet a process's demands, and real wires do."""
    design = desks.open.design
    if design.model == LEADING_ORDER and constraints_of(design):
        return Remedy("Ask for this in Best wire", partial(_to_best_wire, desks))
    return None


def trouble(finding: Finding, last_scored: Design | None, desks: Desks) -> Banner | None:
    """The worst one."""
    design, session = finding.design, desks.open.session
    # The paper's model has its own calm line for its limits.
    doubts = finding.doubts * (design.model != LEADING_ORDER)
    if not (finding.problem or finding.faults):
        words = [*design.wire.cautions, *doubts]
        return Banner("warning", words[0]) if words else None

    def change_to(other: Design) -> Callable[[], None]:
        return partial(session.change, other)

    remedy = remedy_for_demands(desks)
    if not remedy and not session.run.shape and (wider := _with_wider_pitch(design)):
        remedy = Remedy("Widen the pitch", change_to(wider))
    elif wider := _with_wider_period(design):
        remedy = Remedy("Widen the period", change_to(wider))
    if finding.faults:
        remedy = remedy or Remedy("Run to mend it", partial(_run_buildable, session))
        return Banner("warning", finding.faults[0], remedy)
    if not remedy and last_scored:
        remedy = Remedy("Go back", change_to(last_scored))
    return Banner("error", finding.problem, remedy)
