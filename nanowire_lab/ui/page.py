"""The page: where each part sits, and when each is brought up to date."""

import gc
import time
from collections.abc import Callable, Hashable
from pathlib import Path

import ipywidgets as widgets

from nanowire_lab.scattering.evaluation import Score, evaluate
from nanowire_lab.structure.design import Design
from nanowire_lab.ui.advanced_panel import advanced_panel
from nanowire_lab.ui.charts import Analysis, Convergence
from nanowire_lab.ui.controls import Controls
from nanowire_lab.ui.files_panel import FilesPanel
from nanowire_lab.ui.goal_panel import goal_panel
from nanowire_lab.ui.jobs import Jobs
from nanowire_lab.ui.loop import Loop, Pace, explain
from nanowire_lab.ui.parts import button, checkbox, row
from nanowire_lab.ui.scene import COLOURINGS, Scene
from nanowire_lab.ui.scoreboard import Scoreboard
from nanowire_lab.ui.session import Session
from nanowire_lab.ui.setup_panel import setup_panel
from nanowire_lab.ui.studies_panel import presets_bar, studies

_TITLE = (
    "<h1>Nanowire Lab</h1><p>A wire is <b>electromagnetically chiral</b> if it treats the two "
    "circular polarisations differently: at a score of 1 it scatters one and is invisible to the "
    "other.</p>"
)
_SLICE_SECONDS, _QUIET_SECONDS = 0.012, 0.3
# A run that ends within this time is not held up by drawing its analysis.
_SHORT_RUN_SECONDS = 8.0
# Most of the change comes in the first steps, which would pass within one frame at full speed.
_EASED_STEPS, _EASED_SECONDS, _SLOW_SECONDS = 36, 0.045, 0.12


class Dashboard(widgets.VBox):
    """The whole dashboard. Only `design` and `close` are public."""

    def __init__(self, design: Design | None = None) -> None:
        self._session = Session(design)
        self._loop = Loop(self._work, self._complain)
        self._notice = self._error = ""
        self._score: Score | None = None
        self._scored: Design | None = None
        self._plotted: Design | None = None
        self._drawn: tuple[Design, str, bool] | None = None
        self._acted_at = self._next_step_at = 0.0
        self._paces = {
            "scene": Pace(0.066, 0.2),
            "score": Pace(0.25, 0.04),
            "status": Pace(0.16, 0.02),
            "convergence": Pace(0.3, 0.04),
            "analysis": Pace(0.0, 0.05),
            "garbage": Pace(0.0, 0.03),
        }
        self._scene = Scene(self._loop.wake)
        self._scoreboard, self._convergence = Scoreboard(), Convergence()
        self._analysis = Analysis(self._loop.wake)
        self._controls = Controls(self._session, self._act, self._loop.is_waiting)
        self._jobs = Jobs(self._loop, self._tell)
        super().__init__(self._arrange())
        self.add_class("nl")
        self._work(requested=True)
        self._loop.wake()

    @property
    def design(self) -> Design:
        """The design on view."""
        return self._session.design

    def close(self) -> None:
        """Stop all work and remove the page."""
        if hasattr(self, "_jobs"):
            self._loop.close()
            self._jobs.cancel()
        super().close()

    def _arrange(self) -> list[widgets.Widget]:
        session, controls = self._session, self._controls
        files = FilesPanel(session, self._act, self._jobs, self._tell)
        panels = {
            "Set-up": setup_panel(controls),
            "Goal": goal_panel(controls) + studies(session, self._act, self._jobs, self._tell),
            "Files": files.children,
            "Advanced": advanced_panel(controls),
        }
        tabs = widgets.Tab([widgets.VBox(each) for each in panels.values()], titles=tuple(panels))
        stage = widgets.Box([self._scene.widget, self._scoreboard.messages]).add_class("nl-stage")
        middle = widgets.VBox([self._toolbar(), stage, self._jobs.widget, *self._below_the_wire()])
        results = [self._scoreboard.widget, self._convergence.widget, self._analysis.widget]
        cards = {"controls": tabs, "view": middle, "results": widgets.VBox(results)}
        for name, card in cards.items():
            card.add_class("nl-card").add_class(f"nl-{name}")
        style = Path(__file__).with_name("style.css").read_text(encoding="utf-8")
        return [
            widgets.HTML(f"<style>{style}</style>{_TITLE}").add_class("nl-title"),
            presets_bar(session, self._act),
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
            )
        }
        return row(*self._buttons.values()).add_class("nl-toolbar")

    def _below_the_wire(self) -> list[widgets.Widget]:
        session = self._session
        history = widgets.IntSlider(description="History", readout=False, max=0)
        history.tooltip = "Go back to an earlier step; Run then branches from it"
        self._colouring = widgets.Dropdown(description="Colour", options=COLOURINGS)
        self._colouring.observe(lambda _: self._loop.wake(), "value")
        self._slow = checkbox("Slow motion")
        bound = self._controls.add(
            "history",
            history,
            lambda: session.run.position,
            session.seek,
            prepare=lambda _: setattr(history, "max", len(session.run.frames) - 1),
        )
        self._colouring.add_class("nl-colouring")
        return [row(bound, self._colouring, self._slow.add_class("nl-slow")).add_class("nl-below")]

    def _act(self, action: Callable[[], object], key: Hashable | None = None) -> None:
        def act() -> None:
            self._notice = self._error = ""
            self._acted_at = time.monotonic()
            action()

        self._loop.request(act, key)

    def _tell(self, text: str) -> None:
        self._notice = text

    def _complain(self, text: str) -> None:
        self._error = text

    def _work(self, requested: bool) -> float | None:
        """Step, then show what is due. The result is the time until the next turn."""
        session = self._session
        try:
            if session.running and not requested:
                self._step()
                requested = not session.running
            return self._refresh(requested)
        except Exception as error:
            session.pause()
            self._complain(explain(error))
            self._show_status()
            return _QUIET_SECONDS

    def _step(self) -> None:
        session, end = self._session, time.monotonic() + _SLICE_SECONDS
        while session.running and self._next_step_at <= (now := time.monotonic()) < end:
            session.step()
            eased = _EASED_SECONDS * (1 - len(session.run.rows) / _EASED_STEPS)
            self._next_step_at = now + (_SLOW_SECONDS if self._slow.value else eased)

    def _refresh(self, requested: bool) -> float | None:
        """While running, each part takes its share of the time; at rest, all catch up."""
        session, paces = self._session, self._paces
        running = session.running
        # Chores wait for a frame, since each design that is looked at costs a few splines.
        framing = paces["scene"].due and self._scene.ready

        def due(name: str) -> bool:
            return not running or (framing and paces[name].due)

        if due("scene") and self._scene.ready and self._drawn != self._view():
            with paces["scene"].timing():
                self._drawn = self._view()
                self._scene.draw(*self._drawn)
        rescore = due("score") and self._scored is not session.design
        if rescore:
            with paces["score"].timing():
                self._scored, self._score = session.design, None
                self._score = evaluate(session.design)
        if requested or rescore or (running and due("status")):
            with paces["status"].timing():
                self._show_status()
        if due("convergence") and self._plotted is not session.design:
            with paces["convergence"].timing():
                self._plotted, rows = session.design, session.run.rows
                jhs = rows[-1].working_JHS if running and rows else getattr(self._score, "JHS", 0)
                self._convergence.draw(rows, session.design.steps, abs(jhs))
        if running:
            if requested:
                self._analysis.dim()
                paces["analysis"].postpone(_SHORT_RUN_SECONDS)
            if self._analysis.just_opened or due("analysis"):
                with paces["analysis"].timing():
                    self._analysis.advance(session.design, finish_old=True)
            return max(0.0, min(self._next_step_at - time.monotonic(), 0.04))
        if self._analysis.is_behind(session.design):
            self._analysis.dim()
            if requested or rescore or time.monotonic() < self._acted_at + _QUIET_SECONDS:
                return _QUIET_SECONDS / 3
            self._analysis.advance(session.design, finish_old=False)
            if paces["garbage"].due and not self._analysis.is_behind(session.design):
                # Figures are large and full of cycles, which Python would leave for a long time.
                with paces["garbage"].timing():
                    gc.collect()
            return 0.0
        return _QUIET_SECONDS if self._drawn != self._view() else None

    def _view(self) -> tuple[Design, str, bool]:
        return self._session.design, self._colouring.value, self._session.running

    def _show_status(self) -> None:
        session = self._session
        self._scoreboard.show(session, self._score, self._notice, self._error)
        self._buttons["Undo"].disabled = not session.undos
        self._buttons["Redo"].disabled = not session.redos
        (self.add_class if session.running else self.remove_class)("nl-running")
        self._controls.show()
