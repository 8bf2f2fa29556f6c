"""The headline numbers, the state and the messages, as HTML."""

from html import escape

import ipywidgets as widgets

from nanowire_lab.plots import BLUE, ORANGE
from nanowire_lab.scattering.evaluation import Score
from nanowire_lab.ui.session import Session


def _numbers(score: Score | None) -> str:
    values = {"JHS": f"{score.JHS:.3f}", "J2": f"{score.J2:.3f}"} if score else {}
    return "".join(
        f'<div class="nl-number" title="{meaning}"><span>J<sub>{name[1:]}</sub></span>'
        f'<b class="nl-{name.lower()}">{values.get(name, "–")}</b></div>'
        for name, meaning in (
            ("JHS", "The smooth measure of em-chirality that is optimised, from 0 to 1"),
            ("J2", "Em-chirality from the singular values, from 0 to 1"),
        )
    )


def _helicities(score: Score) -> str:
    values = score.scattering_plus_nm2, score.scattering_minus_nm2
    bars = "".join(
        f'<div class="nl-bar"><b style="color:{colour}">{sign}</b><span><i style="background:'
        f'{colour};width:{100 * value / max(*values, 1e-300):.1f}%"></i></span>'
        f"{value:.{0 if value >= 100 else 3}{'f' if value >= 100 else 'g'}} nm²</div>"
        for sign, colour, value in zip("+−", (BLUE, ORANGE), values, strict=True)
    )
    favoured = {1: "Scatters helicity + more", -1: "Scatters helicity − more", 0: "Achiral"}
    tip = "Scattering cross sections, averaged over orientations"
    return f'<div class="nl-helicities" title="{tip}">{favoured[score.helicity]}{bars}</div>'


def _state(session: Session) -> tuple[str, str]:
    if session.running:
        return "running", ""
    if session.stop_reason:
        return "stopped", session.stop_reason
    if session.in_the_past:
        return "history", "Run branches from here"
    return ("paused", "") if session.run.rows else ("ready", "press Run")


class Scoreboard:
    """`widget` goes beside the wire, and `messages` on it."""

    def __init__(self) -> None:
        self._score = widgets.HTML().add_class("nl-score")
        self._status = widgets.HTML().add_class("nl-status")
        self.widget = widgets.VBox([self._score, self._status])
        self.messages = widgets.HTML().add_class("nl-messages")

    def show(self, session: Session, score: Score | None, notice: str, error: str) -> None:
        """`score` is None if the design has none."""
        self._score.value = _numbers(score) + (_helicities(score) if score else "")
        state, detail = _state(session)
        self._status.value = (
            f'<b class="nl-state nl-is-{state}">{state}</b> step '
            f'<span class="nl-steps">{session.design.steps}</span>'
            f"{' · ' if detail else ''}{escape(detail)}"
        )
        lines = [("error", error), ("notice", notice)]
        lines += [("warning", text) for text in (score.warnings if score else ())]
        self.messages.value = "".join(
            f'<p class="nl-{kind}" role="status">{escape(text)}</p>' for kind, text in lines if text
        )
