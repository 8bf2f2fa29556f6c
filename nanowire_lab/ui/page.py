"""The page: where each part sits, and what each turn of the loop asks of it."""

import time
from collections.abc import Callable, Hashable, Iterator
from functools import partial

import ipywidgets as widgets

from nanowire_lab.errors import InputError
from nanowire_lab.files.designs import from_record, parse_json
from nanowire_lab.structure.design import MODEL_NAMES, Design
from nanowire_lab.ui.background.findings import Findings
from nanowire_lab.ui.background.jobs import Jobs
from nanowire_lab.ui.background.loop import Loop
from nanowire_lab.ui.background.workers import Worker
from nanowire_lab.ui.panels.advanced import advanced_panel
from nanowire_lab.ui.panels.files import FilesPanel
from nanowire_lab.ui.panels.goal import goal_panel
from nanowire_lab.ui.panels.helix import helix_panel
from nanowire_lab.ui.panels.presets import presets_bar
from nanowire_lab.ui.panels.setup import setup_panel
from nanowire_lab.ui.panels.studies import studies
from nanowire_lab.ui.state.session import Session
from nanowire_lab.ui.views.analysis import Analysis
from nanowire_lab.ui.views.colouring import COLOURINGS, WAVES
from nanowire_lab.ui.views.convergence import convergence_svg
from nanowire_lab.ui.views.scene import Scene
from nanowire_lab.ui.views.scoreboard import Scoreboard
from nanowire_lab.ui.widgets.controls import Controls
from nanowire_lab.ui.widgets.keeper import Keeper
from nanowire_lab.ui.widgets.parts import asset, button, row, without_null_tooltips
from nanowire_lab.ui.widgets.slider import Scale

_QUIET_SECONDS = 0.3
# During a run, each part is brought up to date no more often than this.
_GAPS_SECONDS = {"scene": 0.066, "status": 0.2, "copy": 1.0, "cycle": 0.08, "slow cycle": 0.5}
# Most of the change comes in the first steps, which would pass within one frame at full speed.
_EASED_STEPS, _EASED_SECONDS, _SLOW_SECONDS, _STRIDE_SECONDS = 36, 0.045, 0.12, 0.06


class Dashboard(widgets.VBox):
    """The whole dashboard. Only `design` and `close` are public."""

    def __init__(self, design: Design | None = None) -> None:
        self._session = session = Session(design)
        self._loop = loop = Loop(self._turn, self._complain)
        self._notice = self._error = ""
        self._touched, self._may_restore = False, design is None
        self._colouring, self._slow = COLOURINGS[0], False
        self._acted_at = self._next_step_at = 0.0
        self._done_at = dict.fromkeys(_GAPS_SECONDS, 0.0)
        self._findings, self._scene = Findings(loop), Scene(loop.wake)
        self._runner, plotter = Worker(loop, "This step"), Worker(loop, "The plot")
        self._workers = [Worker(loop, ""), self._runner, *self._findings.workers, plotter]
        self._controls = Controls(session, self._act, loop.is_waiting)
        self._scoreboard = Scoreboard(session, self._findings, self._act)
        self._analysis = Analysis(self._controls, plotter)
        self._jobs = Jobs(self._workers, self._act, self._stopped)
        self._keeper = Keeper(
            lambda *found: loop.request(partial(self._restore, *found)), loop.wake
        )
        self._convergence = widgets.HTML().add_class("nl-convergence")
        super().__init__(self._arrange())
        without_null_tooltips(self.add_class("nl"))
        self._show(everything=True)
        loop.wake()

    @property
    def design(self) -> Design:
        """The design on view."""
        return self._session.design

    def close(self) -> None:
        """Stop all work and remove the page."""
        if hasattr(self, "_workers"):
            self._loop.close()
            for worker in self._workers:
                worker.close()
        super().close()

    def _arrange(self) -> list[widgets.Widget]:
        session, controls = self._session, self._controls
        files = FilesPanel(
            session, self._act, self._jobs, self._tell, self._keeper.recover, self._analysis
        )
        panels = {
            "Set-up": setup_panel(controls),
            "Helix": helix_panel(controls, self._analysis, self._tell),
            "Goal": goal_panel(controls) + studies(session, self._act, self._jobs, self._tell),
            "Files": files.children,
            "More": advanced_panel(controls),
        }
        overlays = self._scoreboard.messages, self._jobs.widget
        stage = widgets.Box([self._scene.widget, *overlays]).add_class("nl-stage")
        cards = {
            "controls": widgets.Tab(
                [widgets.VBox(each) for each in panels.values()], titles=tuple(panels)
            ),
            "view": widgets.VBox([self._toolbar(), stage, self._below_the_wire()]),
            "scores": self._scoreboard.widget,
            "results": widgets.VBox([self._convergence, self._analysis.widget]),
        }
        for name, card in cards.items():
            card.add_class("nl-card").add_class(f"nl-{name}")
        models = dict(zip(("Paper's model", "Full wave"), MODEL_NAMES, strict=True))
        switch = controls.menu(
            "model", "", models, controls.field("model"), kind=widgets.ToggleButtons
        )
        style, title = asset("style.css"), asset("title.html")
        return [
            widgets.HTML(f"<style>{style}</style>{title}").add_class("nl-title"),
            self._keeper.add_class("nl-keeper"),
            row(
                switch, *presets_bar(controls, self._tell, partial(setattr, self, "_colouring"))
            ).add_class("nl-presets"),
            widgets.Box(list(cards.values())).add_class("nl-cards"),
            files.download,
        ]

    def _toolbar(self) -> widgets.Box:
        session = self._session
        self._buttons = {
            label: button(label, tooltip, self._act, action).add_class(f"nl-{label.lower()}")
            for label, tooltip, action in (
                ("Run", "Optimise the shape", session.play),
                ("Pause", "Stop for now", session.pause),
                ("Step", "Take one step", session.step_once),
                ("Reset", "Back to the first shape of this run", session.reset),
                ("Undo", "Back to the run before the last reset, start or branch", session.undo),
                ("Redo", "Back to the run that Undo left", session.redo),
                (
                    "Pin",
                    "Keep this design's score and spectrum, to compare the next with",
                    self._pin,
                ),
            )
        }
        return row(*self._buttons.values()).add_class("nl-toolbar")

    def _below_the_wire(self) -> widgets.Box:
        session, controls = self._session, self._controls

        def own(name: str) -> tuple[Callable[[], object], Callable[[object], None]]:
            return partial(getattr, self, name), partial(setattr, self, name)

        def steps() -> Scale:
            first, last = (session.run.snapshots[i].design.steps for i in (0, -1))
            return Scale(first, last, 1)

        history = controls.slider(
            "history", "History", steps, (lambda: session.design.steps, session.seek), form="d"
        )
        colouring = controls.menu(
            "colouring", "Colour", dict(zip(COLOURINGS, COLOURINGS, strict=True)), own("_colouring")
        )
        view = button("Reset view", "Turn and zoom back", self._act, self._scene.reset_view)
        return row(
            history, colouring, controls.check("slow", "Slow", own("_slow")), view
        ).add_class("nl-below")

    def _pin(self) -> None:
        if self._analysis.pinned:
            self._analysis.pinned = self._scoreboard.pinned = None
        elif self._findings.is_current and self._findings.score:
            self._analysis.pinned, self._scoreboard.pinned = self.design, self._findings.score
        else:
            raise InputError(
                "only a design at rest that has its score can be pinned; pause, or wait a moment"
            )
        self._buttons["Pin"].description = "Unpin" if self._analysis.pinned else "Pin"

    def _restore(self, text: str, asked_for: bool) -> None:
        if not text:
            raise InputError("this browser has kept no design for this address")
        if asked_for or (self._may_restore and not self._touched):
            self._session.open(from_record(parse_json(text)))
            self._touched, self._notice = True, "Your last design is back. Undo leaves it."

    def _act(self, action: Callable[[], object], key: Hashable | None = None) -> None:
        def act() -> None:
            self._notice = self._error = ""
            before, self._done_at["status"] = self.design, 0.0
            action()
            if self.design is not before or self._session.wants_steps:
                self._touched, self._acted_at = True, time.monotonic()

        self._loop.request(act, key)

    def _tell(self, text: str) -> None:
        self._notice = text

    def _complain(self, text: str) -> None:
        self._error, self._done_at["status"] = text, 0.0

    def _stopped(self, worker: Worker) -> None:
        if worker is self._runner:
            self._session.give_up()
        self._tell(f"{worker.name} was stopped.")

    def _turn(self) -> float | None:
        """Give each worker its work and show what is due. Returns the time to the next turn."""
        session, now = self._session, time.monotonic()
        if self._keeper.abandoned and session.running:
            session.pause()
        self._ask_for_steps(now)
        moving = session.wants_steps
        at_rest = not moving and now > self._acted_at + _QUIET_SECONDS
        has_time = now < self._next_step_at and not session.is_striding
        self._findings.follow(self.design, moving, at_rest or has_time, self._colouring in WAVES)
        self._analysis.follow(moving, at_rest and self._findings.is_current)
        self._show(everything=not moving)
        busy = any(worker.busy_seconds for worker in self._workers)
        cycling = self._colouring in WAVES and self._keeper.watched and not moving
        # Without a GPU, each picture takes time from the solver.
        if cycling and self._is_due("slow cycle" if busy else "cycle"):
            self._scene.advance_cycle()
        if moving or cycling or not self._scene.shows(self._view()):
            return (
                max(0.002, min(self._next_step_at - now, 0.03))
                if self._next_step_at > now
                else 0.03
            )
        return 0.1 if not at_rest or busy else None

    def _ask_for_steps(self, now: float) -> None:
        session = self._session
        if not session.wants_steps or now < self._next_step_at or session.is_striding:
            return
        pause = (
            _SLOW_SECONDS
            if self._slow
            else _EASED_SECONDS * (1 - len(session.run.rows) / _EASED_STEPS)
        )
        stride = session.stride(_STRIDE_SECONDS if pause <= 0 else 0)

        def work() -> Iterator[Callable[[], object]]:
            yield stride()

        self._next_step_at = now + pause
        self._runner.want(object(), work)

    def _is_due(self, part: str) -> bool:
        if due := time.monotonic() >= self._done_at[part] + _GAPS_SECONDS[part]:
            self._done_at[part] = time.monotonic()
        return due

    def _view(self) -> tuple[object, ...]:
        driven = self._findings.driven if self._colouring in WAVES else None
        return (
            self.design,
            self._colouring,
            driven,
            self._session.wants_steps,
            self._session.openings,
        )

    def _show(self, everything: bool) -> None:
        """The status goes first, so that a click's answer does not wait behind a frame."""
        session = self._session
        if everything or self._is_due("status") or self._scoreboard.is_behind:
            self._scoreboard.show(self._notice, self._error)
            self._convergence.value = convergence_svg(session.run.rows, self.design.steps)
            self._buttons["Undo"].disabled = not session.undos
            self._buttons["Redo"].disabled = not session.redos
            (self.add_class if session.running else self.remove_class)("nl-running")
            self._controls.show()
            self._jobs.show()
        if (
            not self._scene.shows(self._view())
            and self._scene.ready
            and (everything or self._is_due("scene"))
        ):
            self._scene.draw(*self._view())  # type: ignore[arg-type]
        if everything or self._is_due("copy"):
            self._keeper.keep(self.design, self._touched)
