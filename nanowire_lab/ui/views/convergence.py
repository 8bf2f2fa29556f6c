"""The live picture of a run, as SVG: it costs a millisecond, where a figure costs fifteen."""

from collections.abc import Sequence

import numpy as np

from nanowire_lab.optimisation.optimizer import Step
from nanowire_lab.optimisation.penalties import NAMES
from nanowire_lab.plots.style import BLUE, GREY, INK, PENALTY_COLOURS

_LEFT, _WIDTH, _TOP, _HEIGHT, _LOWER, _LOWER_HEIGHT = 34, 352, 16, 58, 84, 30


def convergence_svg(history: Sequence[Step], step: int) -> str:
    """The working goal above the penalties, with a line at this step. The axis grows in jumps."""
    rows = [*history[:: len(history) // 150 + 1], *history[-1:]]
    first = rows[0].step if rows else step
    span = 50 * 2 ** int(np.ceil(np.log2(max(rows[-1].step - first if rows else 0, 50) / 50)))

    def x(at: float) -> float:
        return _LEFT + _WIDTH * (at - first) / span

    def line(shares: Sequence[float], top: int, height: int, colour: str, width: float) -> str:
        heights = top + height * (1 - np.clip(shares, 0, 1))
        points = " ".join(
            f"{x(row.step):.1f},{y:.1f}" for row, y in zip(rows, heights, strict=True)
        )
        return f'<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="{width}"/>'

    def text(
        left: float, top: float, words: object, anchor: str = "end", colour: str = GREY
    ) -> str:
        return (
            f'<text x="{left:.0f}" y="{top}" text-anchor="{anchor}" fill="{colour}">{words}</text>'
        )

    parts = []
    for top, label in (
        (_TOP, 1),
        (_TOP + 29, 0.5),
        (_TOP + 58, 0),
        (_LOWER, 0.1),
        (_LOWER + 30, "1e-6"),
    ):
        parts += [
            f'<path d="M{_LEFT} {top}h{_WIDTH}" stroke="#dde3ea"/>',
            text(_LEFT - 4, top + 3, label),
        ]
    for at in (first, first + span // 2, first + span):
        parts.append(text(x(at), 127, f"step {at}" if at == first else at, "middle"))
    if not any(np.isnan(row.working_JHS) for row in rows):
        parts += [
            line([abs(row.working_JHS) for row in rows], _TOP, _HEIGHT, BLUE, 2),
            text(_LEFT, 9, "working JHS", "start", BLUE),
        ]
    if not all(abs(row.working_goal - row.working_JHS) <= 1e-9 for row in rows):
        parts += [
            line([row.working_goal for row in rows], _TOP, _HEIGHT, INK, 1.5),
            text(125, 9, "goal", colour=INK),
        ]
    parts.append(text(195, 9, "penalties:"))
    for place, name, colour in zip((200, 240, 298, 332), NAMES, PENALTY_COLOURS, strict=True):
        shares = [np.log10(max(getattr(row, f"{name}_penalty"), 1e-6) / 1e-6) / 5 for row in rows]
        parts += [
            line(shares, _LOWER, _LOWER_HEIGHT, colour, 1),
            text(place, 9, name, "start", colour),
        ]
    parts.append(
        f'<path d="M{x(step):.1f} {_TOP}v{_HEIGHT}" stroke="{INK}" stroke-dasharray="2 2"/>'
    )
    head = '<svg viewBox="0 0 400 130" role="img" aria-label="The run so far" font-size="10">'
    return f"{head}{''.join(parts)}</svg>"
