"""The two pictures beside the wire: the live convergence, and the analysis that is on view."""

import io
import time
from collections.abc import Callable, Generator, Sequence
from typing import Any

import ipywidgets as widgets
import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from nanowire_lab import plots
from nanowire_lab.optimisation.optimizer import Step
from nanowire_lab.scattering.evaluation import evaluate
from nanowire_lab.scattering.spectra import Scan, lit_at, scan_frequencies, scan_row
from nanowire_lab.structure.design import Design

_WIDTH_INCHES, _DPI = 4.4, 140
_DRAFT_SECONDS = 2.0
# It yields after each piece of work, with a draft if it has one, and returns the finished figure.
Drawing = Generator[Figure | None, None, Figure]


def _png(figure: Figure, draw: bool) -> bytes:
    """What the canvas holds. `savefig` would always draw it again, and compress it slowly."""
    canvas: Any = figure.canvas
    if draw:
        canvas.draw()
    output = io.BytesIO()
    Image.fromarray(np.asarray(canvas.buffer_rgba())).save(output, "png", compress_level=1)
    return output.getvalue()


class Convergence:
    """`plots.convergence`, with only its lines drawn anew while the axes stay the same."""

    def __init__(self) -> None:
        self._figure = plots.convergence([], plots.new_figure(_WIDTH_INCHES, 2.45, _DPI))
        self._cursor = self._figure.axes[0].plot([], "o", color=plots.BLUE, clip_on=False)[0]
        self._lines = [line for axes in self._figure.axes for line in axes.lines]
        for line in self._lines:
            line.set_animated(True)
        self._limits: object = None
        self._background: object = None
        self.widget = widgets.Image(format="png").add_class("nl-convergence")

    def draw(self, history: Sequence[Step], step: int, jhs: float) -> None:
        """Show a history, with a dot for the design on view."""
        figure, canvas = self._figure, self._figure.canvas
        plots.set_history(figure, history or [Step(step, jhs, 0, 0, 0, 0, 0, 0)])
        self._cursor.set_data([step], [jhs])
        if (limits := figure.axes[0].get_xlim()) != self._limits:
            canvas.draw()
            figure.set_layout_engine("none")
            self._limits, self._background = limits, canvas.copy_from_bbox(figure.bbox)  # type: ignore[attr-defined]
        canvas.restore_region(self._background)  # type: ignore[attr-defined]
        for line in self._lines:
            figure.draw_artist(line)
        self.widget.value = _png(figure, draw=False)


def _blank() -> Figure:
    return plots.new_figure(_WIDTH_INCHES, 2.4, _DPI)


def _scan(design: Design) -> Drawing:
    """Coarse to fine, since a long wire takes a while."""
    lit, shown_at = lit_at(design, scan_frequencies(design)), time.monotonic()
    rows: list[list[float]] = []

    def plot() -> Figure:
        return plots.scan(design, Scan(*np.array(sorted(rows)).T), _blank())

    # Of the 101 frequencies: both ends, then ever smaller strides between them.
    for index in sorted(range(len(lit)), key=lambda i: -np.gcd(i, 200)):
        rows.append(scan_row(lit[index]))
        if len(rows) > 2 and time.monotonic() > shown_at + _DRAFT_SECONDS:
            yield plot()
            shown_at = time.monotonic()
        else:
            yield None
    return plot()


def _at_once(plot: Callable[[Design, Figure], Figure]) -> Callable[[Design], Drawing]:
    def drawing(design: Design) -> Drawing:
        figure = plot(design, _blank())
        yield None
        return figure

    return drawing


VIEWS = {
    "Scattering": _at_once(plots.pattern),
    "Scan": _scan,
    "Modes": _at_once(lambda design, figure: plots.singular_values(evaluate(design), figure)),
    "Cross-section": _at_once(plots.cross_section),
}


class Analysis:
    """Tabs of `VIEWS`. Only the open one is drawn, in pieces that leave the page responsive.

    Attributes:
        just_opened: The user has changed tabs, and no picture has been finished since.
    """

    def __init__(self, wake: Callable[[], None]) -> None:
        white = _png(plots.new_figure(1, 0.5, 2), draw=True)
        self._images = [widgets.Image(value=white).add_class("nl-stale") for _ in VIEWS]
        self._drawn: list[Design | None] = [None] * len(VIEWS)
        self._job: tuple[int, Design, Drawing] | None = None
        self.widget = widgets.Tab(self._images, titles=tuple(VIEWS)).add_class("nl-analysis")
        self.just_opened = False

        def opened(_: object) -> None:
            self.just_opened = True
            wake()

        self.widget.observe(opened, "selected_index")

    @property
    def _open(self) -> int:
        return int(self.widget.selected_index or 0)

    def is_behind(self, design: Design) -> bool:
        """Whether the open tab shows some other design."""
        return self._drawn[self._open] is not design

    def dim(self) -> None:
        """Mark the open picture as out of date."""
        self._images[self._open].add_class("nl-stale")

    def advance(self, design: Design, finish_old: bool) -> None:
        """Do one piece of the open tab's drawing. During a run, an older design will do."""
        tab = self._open
        if not self._job or self._job[0] != tab or not (finish_old or self._job[1] is design):
            self._job = tab, design, list(VIEWS.values())[tab](design)
        _, subject, drawing = self._job
        try:
            if draft := next(drawing):
                self._images[tab].value = _png(draft, draw=True)
        except StopIteration as done:
            self._job, self._drawn[tab], self.just_opened = None, subject, False
            self._images[tab].value = _png(done.value, draw=True)
            self._images[tab].remove_class("nl-stale")
        except Exception:
            self._job, self._drawn[tab], self.just_opened = None, subject, False
            raise
