"""All that the page has matplotlib draw. It loads slowly, so it waits until it is needed."""

import io
import textwrap
import threading
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from nanowire_lab.files.export import figure_bytes
from nanowire_lab.scattering.evaluation import evaluate
from nanowire_lab.scattering.local_fields import field_map
from nanowire_lab.scattering.score import MEASURES
from nanowire_lab.structure.design import FULL_WAVE, Design
from nanowire_lab.structure.light import beam_of
from nanowire_lab.ui.widgets.plot import Chart

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Gets the module `nanowire_lab.plots`, and a figure to draw into or None.
Drawing = Callable[[Any, "Figure | None"], "Figure"]
# matplotlib's fonts are shared, so it draws one figure at a time.
_DRAWING = threading.Lock()
# In inches, and dots for each of them: about the plot's place on the page.
_SCREEN_SIZE = (4.4, 3.4, 140)
_TITLE_LETTERS = 95
_STYLES = {"line": "-", "dashes": "--", "dots": ".", "line and dots": "o-"}
# By their labels, the maps of the near field: each one's plane and its quantity.
_FIELDS = {
    "Near field": ("xz", "intensity"),
    "Near field, from above": ("xy", "intensity"),
    "Near field's chirality": ("xz", "chirality"),
}
# Along each side of a map, on the page and in a file.
_SCREEN_POINTS, _FILE_POINTS = 90, 200


def _field(design: Design, plane: str, quantity: str, _: Any, figure: "Figure | None") -> "Figure":
    from nanowire_lab.plots.maps import field_figure

    points = _FILE_POINTS if figure is None else _SCREEN_POINTS
    return field_figure(field_map(design, beam_of(design), plane, points=points), quantity, figure)


def pictures_of(design: Design) -> dict[str, Drawing]:
    """Those that such a design has, by their labels."""
    found: dict[str, Drawing] = {
        "Current and charge": lambda plots, figure: plots.excitation(
            design, figure, incidence=beam_of(design)
        ),
        "Cross-section": lambda plots, figure: plots.cross_section(design, figure),
    }
    if design.model == FULL_WAVE:
        found |= {label: partial(_field, design, *how) for label, how in _FIELDS.items()}
    if design.kind in MEASURES["singular_values"].kinds:
        found["Scattering pattern"] = lambda plots, figure: plots.pattern(
            design, figure, incidence=beam_of(design)
        )
        found["Modes"] = lambda plots, figure: plots.singular_values(
            evaluate(design, incidence=design.light), figure
        )
    return found


def drawing_of(chart: Chart, *title: str) -> Drawing:
    """The same chart as the page shows, under some paragraphs."""

    def draw(plots: Any, _: object) -> "Figure":
        figure, as_text = plots.new_figure(6.4, 4.2), plots.style.as_text
        axes = plots.style.styled(figure.subplots(), xlabel=chart.x_label, ylabel=chart.y_label)
        for label, x, y, colour, style in chart.curves:
            look = {"color": colour, "label": as_text(label)}
            if style == "bars":
                axes.bar(x, y, 0.94 * (x[1] - x[0]), **look)
            else:
                axes.plot(x, y, _STYLES[style], markersize=3, **look)
        if chart.band:
            axes.axvspan(*chart.band, color=plots.GREY, alpha=0.15)
        lines = [textwrap.fill(as_text(each), _TITLE_LETTERS) for each in title if each]
        axes.set_title("\n".join(lines), size=8, color=plots.GREY)
        plots.style.legend_on_top([axes], True, 2)
        return figure

    return draw


def file_of(drawing: Drawing, suffix: str) -> bytes:
    """To save."""
    from nanowire_lab import plots

    with _DRAWING:
        return figure_bytes(drawing(plots, None), suffix)


def screen_png(drawing: Drawing) -> bytes:
    """From the canvas, since `savefig` would draw it twice and compress it slowly."""
    from PIL import Image

    from nanowire_lab import plots

    with _DRAWING:
        canvas: Any = drawing(plots, plots.new_figure(*_SCREEN_SIZE)).canvas
        canvas.draw()
        output = io.BytesIO()
        Image.fromarray(np.asarray(canvas.buffer_rgba())).save(output, "png", compress_level=1)
        canvas.figure.clear()
    return output.getvalue()
