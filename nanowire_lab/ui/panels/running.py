"""The controls above and below the wire, and the score beside it."""

from collections.abc import Callable
from functools import partial

from nanowire_lab.structure.design import FULL_WAVE
from nanowire_lab.ui.panels.workplace import Workplace
from nanowire_lab.ui.state.banners import Remedy
from nanowire_lab.ui.state.desks import Pin
from nanowire_lab.ui.views import scoreboard
from nanowire_lab.ui.views.colouring import COLOURINGS
from nanowire_lab.ui.views.words import names_apart
from nanowire_lab.ui.widgets import quantities
from nanowire_lab.ui.widgets.controls import (
    attribute,
    button,
    check,
    entry,
    html,
    menu,
    named,
    note,
    row,
    slider,
)
from nanowire_lab.ui.widgets.form import Control
from nanowire_lab.ui.widgets.scale import Scale

_LONGEST_NAME = 60


def toolbar(place: Workplace) -> list[Control]:
    """Run and its fellows."""
    desk, session = place.desk, place.session

    def pin() -> None:
        desk.pin = None if desk.pin else Pin("", place.design, desk.spreads)

    def reset() -> None:
        if not session.reset():
            new_start = Remedy(
                "New start", partial(session.new_start, "helix", session.run.seed + 1)
            )
            place.tell(
                "This wire is the first shape of its run, so Reset has none to go back to.",
                new_start,
            )

    of_runs = (
        button("Run", "Optimise the shape", session.play),
        button("Pause", "Stop for now", session.pause),
        button("Step", "Take one step", session.step_once),
        button("Reset", "Back to the first shape of this run", reset),
    )
    return [
        *(each.only(lambda: desk.optimises) for each in of_runs),
        button(
            "Optimise this wire…",
            "Show Run, and the settings of a run",
            lambda: setattr(desk, "optimises", True),
        ).only(lambda: not desk.optimises),
        button(
            "Undo",
            "Back to before the last reset, start, file, fit, or change of a result",
            session.undo,
            is_enabled=lambda: bool(session.undos),
        ),
        button(
            "Redo",
            "Back to the run that Undo left",
            session.redo,
            is_enabled=lambda: bool(session.redos),
        ),
        button(
            lambda: "Unpin" if desk.pin else "Pin",
            "Keep this design's score and spectrum, to compare the next with",
            pin,
            "pin",
        ),
    ]


def below_the_wire(place: Workplace, reset_view: Callable[[], None]) -> list[Control]:
    """The history, and how the wire is shown."""
    desk, session = place.desk, place.session

    def step_at(position: float) -> int:
        return session.run.snapshots[int(position)].design.steps

    def positions() -> Scale:
        """One notch for each snapshot, so that an arrow key always gets to the next."""
        return Scale(0, len(session.run.snapshots) - 1, 1)

    def colourings() -> dict[str, str]:
        is_hidden = place.design.cross_section.is_round and desk.colouring != "twist rate"
        return named(*(each for each in COLOURINGS if not (is_hidden and each == "twist rate")))

    history = slider(
        "history",
        "History",
        positions,
        (lambda: session.run.position, lambda position: session.seek(step_at(position))),
        words=lambda position: str(step_at(position)),
        parse=lambda text: session.position_of(quantities.number(text)),
    )
    return [
        history.only(lambda: len(session.run.snapshots) > 1),
        menu("colouring", "Colour", colourings, attribute(desk, "colouring")),
        check("slow", "Slow", attribute(desk, "is_slow")).only(lambda: desk.optimises),
        button("Reset view", "Turn and zoom back", reset_view),
    ]


def score_card(place: Workplace) -> list[Control]:
    """The numbers, the paper's model's limit, the state, and the pinned design."""
    desk, session, findings = place.desk, place.session, place.findings

    def go_on_under_full_wave() -> None:
        session.set_model(FULL_WAVE)
        session.play()

    def is_overdue() -> bool:
        scorer = place.workers.scorer
        is_stale = findings.last is not None and not findings.current and not session.wants_steps
        return is_stale and (scorer.is_slow or not scorer.busy_seconds)

    def rename(name: str) -> None:
        if desk.pin:
            desk.pin = desk.pin._replace(name=name.strip()[:_LONGEST_NAME])

    def open_pinned() -> None:
        if desk.pin:
            session.open(desk.pin.design)
            session.run.spreads = desk.pin.spreads

    return [
        html("score", lambda: scoreboard.scores(desk, findings)),
        html("limit", lambda: scoreboard.model_limit(desk, findings)),
        row(
            "state-line",
            html("status", lambda: scoreboard.status(desk, is_overdue())),
            button(
                "Continue under full wave",
                "Go on optimising this wire under Maxwell's equations",
                go_on_under_full_wave,
            ).only(lambda: findings.opinion and findings.opinion[0] is not None),
        ).only(lambda: desk.optimises or is_overdue()),
        row(
            "pinned",
            entry(
                "pin-name",
                "Pinned",
                "a name",
                (lambda: desk.pin and names_apart(desk.pin, desk)[0], rename),
            ),
            button("Open", "Go back to the pinned design", open_pinned, "open-pinned"),
            note("pin-score", lambda: scoreboard.pinned_score(desk, findings)),
        ).only(lambda: desk.pin),
    ]
