"""The page: where each part sits, and what each turn of the loop asks of it."""

import time
from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import NamedTuple

import ipywidgets as widgets

from nanowire_lab.errors import InputError
from nanowire_lab.structure.design import Design
from nanowire_lab.ui.background.findings import Findings
from nanowire_lab.ui.background.loop import Loop
from nanowire_lab.ui.background.stepping import Stepper
from nanowire_lab.ui.background.workers import Workers
from nanowire_lab.ui.panels import running
from nanowire_lab.ui.panels.fitting import Fitting
from nanowire_lab.ui.panels.header import header, progress_bar
from nanowire_lab.ui.panels.messages import Messages
from nanowire_lab.ui.panels.presets import preset_controls
from nanowire_lab.ui.panels.results import Results
from nanowire_lab.ui.panels.sidebar import sidebar
from nanowire_lab.ui.panels.workplace import Workplace
from nanowire_lab.ui.state.banners import Remedy
from nanowire_lab.ui.state.desks import Desk, Desks
from nanowire_lab.ui.state.keepsakes import keepsakes, restore
from nanowire_lab.ui.views import charts
from nanowire_lab.ui.views.analysis import Analysis
from nanowire_lab.ui.views.colouring import WAVES
from nanowire_lab.ui.views.scene import Scene
from nanowire_lab.ui.widgets.assets import asset, plain_html
from nanowire_lab.ui.widgets.download import Download
from nanowire_lab.ui.widgets.form import Control, Form
from nanowire_lab.ui.widgets.keeper import Keeper
from nanowire_lab.ui.widgets.plot import Plot

# Slow work waits until the design has stayed the same for so long.
_QUIET_SECONDS = 0.3
# During a run, each part is brought up to date no more often than this.
_GAPS_SECONDS = {"scene": 0.066, "status": 0.2, "copy": 1.0, "cycle": 0.08, "slow cycle": 0.5}
# From one turn to the next: the least, while something moves, and while work goes on.
_LEAST_TURN_SECONDS, _MOVING_SECONDS, _WORKING_SECONDS = 0.002, 0.03, 0.1
_FORMS = (
    "header",
    "presets",
    "controls",
    "toolbar",
    "messages",
    "below",
    "scores",
    "choice",
    "foot",
)


class _Panels(NamedTuple):
    """What one desk puts on the page. Its controls are by the names of their forms."""

    place: Workplace
    results: Results
    fitting: Fitting
    controls: dict[str, Sequence[Control]]


def _box(name: str, *children: widgets.Widget) -> widgets.Box:
    return widgets.Box(children, _dom_classes=[f"nl-{each}" for each in name.split()])


class Dashboard(widgets.VBox):
    """The whole dashboard. Only `design` and `close` are public."""

    def __init__(self, design: Design | None = None) -> None:
        self._desks, self._may_restore = Desks(design), design is None
        self._messages = Messages(self._desks)
        self._loop = loop = Loop(self._turn, self._complain)
        self._workers = Workers.of(loop)
        self._stepper = Stepper(self._workers.stepper)
        self._panels: dict[Desk, _Panels] = {}
        self._shown_desk = self._desks.open
        self._acted_at, self._done_at = 0.0, dict.fromkeys(_GAPS_SECONDS, 0.0)
        # What the page was working on when the user pressed Stop.
        self._halted: Hashable = None
        self._charted: Hashable = None

        self._scene, self._download = Scene(loop.wake), Download()
        self._keeper = Keeper(loop.request, self._restore)
        self._convergence, self._plot = Plot("convergence"), Plot("chart")
        self._forms = {
            name: Form(name, partial(self._controls, name), self._act) for name in _FORMS
        }
        super().__init__(self._arrange(), _dom_classes=["nl"])
        self._show(everything=True)
        loop.wake()

    @property
    def design(self) -> Design:
        """The design on view."""
        return self._desks.open.design

    def close(self) -> None:
        """Stop all work and remove the page."""
        if hasattr(self, "_workers"):
            self._loop.close()
            for worker in self._workers:
                worker.close()
        super().close()

    def _arrange(self) -> list[widgets.Widget]:
        forms = self._forms
        for name in ("controls", "scores"):
            forms[name].add_class("nl-card")
        stage = _box("stage", self._scene.widget, forms["messages"])
        cards = (
            forms["controls"],
            _box("card view", forms["toolbar"], stage, forms["below"]),
            forms["scores"],
            _box("card results", self._convergence, forms["choice"], self._plot, forms["foot"]),
        )
        style = plain_html(f"<style>{asset('style.css')}</style>")
        unseen = _box("unseen", style, self._download)
        keeper = self._keeper.add_class("nl-keeper")
        return [unseen, forms["header"], keeper, forms["presets"], _box("cards", *cards)]

    @property
    def _open(self) -> _Panels:
        """Those of the open desk, which are made at its first visit."""
        desk, workers = self._desks.open, self._workers
        if desk not in self._panels:
            findings, analysis = Findings(desk, workers), Analysis(desk, workers.plotter)
            tell, offer = self._messages.tell, self._download.offer
            place = Workplace(self._desks, desk, workers, findings, analysis, tell, offer)
            results, fitting = Results(place), Fitting(place)
            controls: dict[str, Sequence[Control]] = {
                "header": header(self._desks),
                "presets": [*preset_controls(place), progress_bar(workers, self._stop)],
                "controls": sidebar(place, fitting, self._keeper.recover),
                "toolbar": running.toolbar(place),
                "below": running.below_the_wire(place, self._scene.reset_view),
                "scores": running.score_card(place),
                "choice": results.above(),
                "foot": results.below(),
            }
            self._panels[desk] = _Panels(place, results, fitting, controls)
        return self._panels[desk]

    def _controls(self, form: str) -> Sequence[Control]:
        if form == "messages":
            return self._messages.controls(self._open.place.findings)
        return self._open.controls[form]

    def _restore(self, texts: dict[str, str], asked_for: bool) -> None:
        if asked_for and not texts:
            raise InputError("this browser has kept no design for this address")
        if asked_for or (self._may_restore and not self._desks.are_touched):
            restore(self._desks, texts)
            if self._desks.open.is_touched:
                afresh = Remedy("Start afresh", self._desks.open.start_afresh)
                self._messages.tell("Your last design is back.", afresh)

    def _act(self, action: Callable[[], object], key: Hashable | None = None) -> None:
        def act() -> None:
            desk, before, said = self._desks.open, self.design, self._messages.said
            spreads = desk.spreads
            self._done_at["status"] = 0.0
            action()
            self._messages.withdraw(said)
            if desk.design is not before or desk.spreads != spreads or desk.session.wants_steps:
                desk.is_touched, self._acted_at = True, time.monotonic()

        self._loop.request(act, key)

    def _complain(self, text: str) -> None:
        self._messages.complain(text)
        self._done_at["status"] = 0.0

    def _work_in_hand(self) -> Hashable:
        desk, analysis = self._desks.open, self._open.place.analysis
        beside = desk.pin, desk.spreads, desk.sweep
        return desk.design, analysis.view, analysis.range_nm, beside, len(analysis.awaited)

    def _stop(self) -> None:
        """Give up all work, and begin none until the user asks for something new."""
        session, slow, go_on = self._desks.open.session, self._workers.slow, None
        # A run's slow step may have ended while the click was on its way.
        if not slow and session.wants_steps:
            slow = self._workers.stepper
        if not slow:
            return
        if slow not in (self._workers.job, self._workers.stepper):
            go_on = Remedy("Go on", partial(setattr, self, "_halted", None))
        if session.wants_steps:
            session.give_up()
        for worker in self._workers:
            worker.forget()
        self._open.place.analysis.awaited.clear()
        self._halted = self._work_in_hand() if go_on else None
        self._messages.tell(f"{slow.name} was stopped.", go_on)

    def _turn(self) -> float | None:
        """Give each worker its work and show what is due. Returns the time to the next turn."""
        desk = self._desks.open
        if desk is not self._shown_desk:
            self._shown_desk = desk
            self._workers.forget_all_but_the_job()
        if self._keeper.abandoned and desk.session.running:
            desk.session.pause()
        self._stepper.follow(desk)
        moving = self._messages.is_in_run = desk.session.wants_steps
        at_rest = not moving and time.monotonic() > self._acted_at + _QUIET_SECONDS
        if self._open.fitting.is_going_on:
            # The fit has the interpreter to itself, and draws its own curve.
            self._workers.forget_all_but_the_job()
        elif moving or self._halted != self._work_in_hand():
            self._halted = None
            self._ask_for_results(moving, at_rest)
        self._show(everything=not moving)

        busy = any(worker.busy_seconds for worker in self._workers)
        cycling = desk.colouring in WAVES and self._keeper.watched and not moving
        # Without a GPU, each picture takes time from the solver.
        if cycling and self._is_due("slow cycle" if busy else "cycle"):
            self._scene.advance_cycle()
        if moving or cycling or not self._scene.shows(self._view()):
            wait = self._stepper.wait_seconds or _MOVING_SECONDS
            return min(max(wait, _LEAST_TURN_SECONDS), _MOVING_SECONDS)
        return _WORKING_SECONDS if not at_rest or busy else None

    def _ask_for_results(self, moving: bool, at_rest: bool) -> None:
        """In the order in which the task's user wants them, since all share one interpreter."""
        (place, results, *_), desk = self._open, self._desks.open
        findings, analysis = place.findings, place.analysis
        # Before a browser has come, slow work would only delay its first picture.
        has_time = self._keeper.has_met_browser and not moving
        if desk.task.is_about_spectra:
            analysis.follow(has_time)
            # An array's score would take as long as a step, and its run has numbers of its own.
            may_score = not desk.design.is_array if moving else not analysis.lacks_first_look
        else:
            analysis.follow(has_time and at_rest and findings.current is not None)
            may_score = True
        if may_score:
            is_waiting = bool(self._stepper.wait_seconds) and not desk.session.is_striding
            findings.score(desk.colouring in WAVES, is_waiting)
        else:
            self._workers.scorer.forget()
        if has_time and at_rest and not analysis.lacks_first_look:
            findings.check()
        else:
            self._workers.checker.forget()
        results.save_waiting()

    def _is_due(self, part: str) -> bool:
        if due := time.monotonic() >= self._done_at[part] + _GAPS_SECONDS[part]:
            self._done_at[part] = time.monotonic()
        return due

    def _view(self) -> tuple[object, ...]:
        desk, finding = self._desks.open, self._open.place.findings.last
        driven = finding.driven if finding and desk.colouring in WAVES else None
        opening = desk, desk.session.openings
        return desk.design, desk.colouring, driven, desk.session.wants_steps, opening

    def _show(self, everything: bool) -> None:
        """The status goes first, so that a click's answer does not wait behind a frame."""
        desk = self._desks.open
        if everything or self._is_due("status"):
            for form in self._forms.values():
                form.show()
            (self.add_class if desk.session.running else self.remove_class)("nl-running")
            self._show_plots()
        is_drawn = self._scene.shows(self._view())
        if not is_drawn and self._scene.ready and (everything or self._is_due("scene")):
            self._scene.draw(*self._view())  # type: ignore[arg-type]
        if everything or self._is_due("copy"):
            self._keeper.keep(keepsakes(self._desks), desk.is_touched)

    def _show_plots(self) -> None:
        session, shown = self._desks.open.session, self._open.place.analysis.shown()
        if self._charted != (charted := (session.design, len(session.run.rows))):
            self._charted, rows = charted, session.run.rows
            self._convergence.show(charts.progress(rows, session.design) if rows else None)
        if self._halted:
            remark = "out of date, since it was stopped"
        elif session.wants_steps:
            remark = "follows when the wire rests"
        else:
            remark = "updating…"
        self._plot.show(shown.content, "" if shown.is_current else remark)
