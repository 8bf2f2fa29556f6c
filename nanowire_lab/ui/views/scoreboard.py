"""The headline numbers, the state and the messages, as HTML."""

import math
from html import escape

import ipywidgets as widgets

from nanowire_lab.plots.style import HANDS
from nanowire_lab.scattering.evaluation import Score
from nanowire_lab.scattering.models import MODELS
from nanowire_lab.structure.design import FULL_WAVE
from nanowire_lab.ui.background.findings import Findings
from nanowire_lab.ui.state.session import Session
from nanowire_lab.ui.widgets.parts import Act, button, direction_text, row

_MEANINGS = {
    "JHS": "The smooth measure of em-chirality that is optimised, from 0 to 1",
    "J2": "Em-chirality from the singular values, from 0 to 1",
}


def _numbers(score: Score | None) -> str:
    # A sample has neither measure.
    score = None if score is None or math.isnan(score.JHS) else score
    return "".join(
        f'<div class="nl-number" title="{meaning}"><span>J<sub>{name[1:]}</sub></span>'
        f'<b class="nl-{name.lower()}">{f"{getattr(score, name):.3f}" if score else "–"}</b></div>'
        for name, meaning in _MEANINGS.items()
    )


def _bars(score: Score, kind: str, top: float, is_share: bool = False) -> str:
    rows = ""
    for _, word, hand, colour in HANDS:
        value = getattr(score, f"{kind}_{word}" + ("" if is_share else "_nm2"))
        rows += (
            f'<div class="nl-bar"><b style="color:{colour}">{hand.split()[0]}</b><span><i style="'
            f'background:{colour};width:{100 * max(value, 0) / top:.1f}%"></i></span>'
            f"{value:{',.0f' if value >= 100 else '.3g'}}</div>"
        )
    return f'<div class="nl-{kind}">{kind.capitalize()}{"" if is_share else " (nm²)"}{rows}</div>'


def _helicities(score: Score) -> str:
    light = f"light along {direction_text(score.incidence)}" if score.incidence else "averaged"
    if not math.isnan(score.transmittance_plus):
        bars = "".join(_bars(score, kind, 1, True) for kind in ("transmittance", "reflectance"))
        return f'<div class="nl-helicities">{bars}<p>An array · {light}</p></div>'
    kinds = "extinction", "scattering"
    top = max(
        1e-300, *(getattr(score, f"{kind}_{hand[1]}_nm2") for kind in kinds for hand in HANDS)
    )
    favoured = {1: "Scatters left (+) more", -1: "Scatters right (−) more", 0: "Achiral"}
    if math.isnan(score.JHS):
        favoured[0] = "On a substrate"
    g = f"g = {score.g:.2f}" if MODELS[score.model].has_dichroism else "no dichroism in this model"
    return (
        f'<div class="nl-helicities">{"".join(_bars(score, kind, top) for kind in kinds)}'
        f"<p>{favoured[score.helicity]} · {g} · {light}</p></div>"
    )


def _state(session: Session) -> tuple[str, str]:
    if session.running:
        return "running", ""
    if session.stop_reason:
        return "stopped", session.stop_reason
    if session.in_the_past:
        return "history", "Run branches from here"
    return ("paused", "") if session.run.rows else ("ready", "press Run")


class Scoreboard:
    """`widget` goes beside the wire, and `messages` on it.

    Attributes:
        pinned: The score of the design that is pinned for comparison.
    """

    def __init__(self, session: Session, findings: Findings, act: Act) -> None:
        self._session, self._findings = session, findings
        self.pinned: Score | None = None
        self._shown: Score | None = None
        self._score, self._beside, self._bars, self._status, self.messages = (
            widgets.HTML().add_class(f"nl-{name}")
            for name in ("score", "beside", "bars", "status", "messages")
        )
        tip = "Go on optimising this wire under Maxwell's equations"
        self._go_on = button("Continue under full wave", tip, act, self._continue)
        aside = widgets.VBox([self._beside, self._go_on]).add_class("nl-aside")
        self.widget = widgets.VBox([row(self._score, aside), self._bars, self._status])

    @property
    def is_behind(self) -> bool:
        """A newer score has been found."""
        return self._shown is not self._findings.score

    def _continue(self) -> None:
        self._session.change_fields(model=FULL_WAVE)
        self._session.play()

    def show(self, notice: str, error: str) -> None:
        """Bring all up to date."""
        session, findings, score = self._session, self._findings, self._findings.score
        self._shown = score
        is_stale = not (findings.is_current or session.running)
        (self.widget.add_class if is_stale else self.widget.remove_class)("nl-stale")
        self._score.value, self._bars.value = _numbers(score), _helicities(score) if score else ""
        value, doubts = findings.opinion(session.design) or (None, "")
        beside = [f'<span class="nl-model-name">{(score or session.design).model} model</span>']
        if value is not None:
            beside.append(f'full-wave J<sub>HS</sub> <b class="nl-opinion">{value:.3f}</b>')
        elif doubts:
            beside.append(f'<span title="{escape(doubts)}">no full-wave value ⓘ</span>')
        self._beside.value = "<br>".join(beside)
        self._go_on.layout.display = "none" if value is None else None

        state, detail = _state(session)
        warnings = (*getattr(score, "warnings", ()), doubts * (value is not None))
        if findings.is_overdue and not session.wants_steps:
            detail, warnings = "the dimmed numbers are an earlier design's", ()
        status = f'<b class="nl-state nl-is-{state}">{state}</b> step '
        status += f'<span class="nl-steps">{session.design.steps}</span>'
        status += f" · {escape(detail)}" * bool(detail)
        if (pinned := self.pinned) and not math.isnan(pinned.JHS):
            g = f" · g {pinned.g:.2f}" * MODELS[pinned.model].has_dichroism
            values = f"JHS {pinned.JHS:.3f} · J2 {pinned.J2:.3f}{g} · {pinned.model}"
            status += f'<p class="nl-pinned">Pinned: {values}</p>'
        self._status.value = status
        lines = [("error", error or findings.problem), ("notice", notice)]
        lines += [("warning", text) for text in warnings]
        self.messages.value = "".join(
            f'<p class="nl-{kind}" role="status">{escape(text)}</p>' for kind, text in lines if text
        )
