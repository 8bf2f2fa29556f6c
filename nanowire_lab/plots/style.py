"""What all plots share: colours, the look of axes, and how arguments become panels and labels."""

import io
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from nanowire_lab.colours import GREY, INK
from nanowire_lab.errors import InputError
from nanowire_lab.structure.design import Design

Item = TypeVar("Item")
Designs = Design | Sequence[Design] | Mapping[str, Design]
Panels = Axes | Sequence[Axes] | None
# Where the mid-infrared begins, whose users think in µm.
_LEAST_IN_MICRONS_NM = 3000


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """Lets a notebook show the figure although pyplot never saw it."""
        output = io.BytesIO()
        self.savefig(output, format="png")
        return output.getvalue()


def new_figure(width: float = 6.4, height: float = 3.6, dpi: float = 110) -> Figure:
    """An empty figure, with its size in inches, that shows itself in a notebook."""
    figure = _Figure(figsize=(width, height), dpi=dpi, layout="constrained")
    FigureCanvasAgg(figure)
    return figure


def styled(axes: Axes, **properties: Any) -> Axes:
    """The axes in our style, with these properties set."""
    axes.set(**properties)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[:].set_color(GREY)
    axes.tick_params(which="both", color=GREY, labelcolor=INK, labelsize=9)
    axes.title.set_fontsize(10)
    return axes


def as_text(name: object) -> str:
    """A user's name for something, with nothing in it that matplotlib or a file would act on."""
    # An undecodable byte of a file's name is not printable either.
    text = "".join(
        letter if letter.isprintable() else " " if letter.isspace() else "\ufffd"
        for letter in str(name)
    )
    # A legend leaves out a label that begins with an underscore, unless a letter of no width leads.
    return "\u200b" * text.startswith("_") + text.replace("$", r"\$")


def legend_on_top(axes: Sequence[Axes], own: bool, columns: int) -> None:
    """Above a figure of our `own`; in the user's axes it stays inside the first."""
    handles = {
        line.get_label(): line for each in axes for line in each.get_legend_handles_labels()[0]
    }
    (axes[0].figure if own else axes[0]).legend(
        handles=list(handles.values()),
        loc="outside upper center" if own else "best",
        ncols=columns if own else 1,
        frameon=False,
        fontsize=9,
        handlelength=1.6,
        columnspacing=1.0,
    )


def panels(
    figure: Figure | None, ax: Panels, size: tuple[float, float], *grid: int, **options: Any
) -> tuple[Figure, list[Any]]:
    """The figure, and the user's axes or else a new grid of them, as a flat list."""
    if ax is not None:
        axes = list(np.ravel(np.array(ax, dtype=object)))
        return axes[0].figure, axes
    figure = figure or new_figure(*size)
    return figure, list(figure.subplots(*grid, squeeze=False, **options).flat)


def labelled(items: Item | Sequence[Item] | Mapping[str, Item]) -> dict[str, Item]:
    """One item without a label, or several with theirs, by default A, B and so on."""
    if isinstance(items, Mapping):
        found = {as_text(label): item for label, item in items.items()}
    elif isinstance(items, list | tuple):
        found = {chr(ord("A") + i): item for i, item in enumerate(items)}
    else:
        return {"": items}  # type: ignore[dict-item]
    if not found:
        raise InputError("there is nothing to plot; give one or more")
    return found


def in_length_unit(largest_nm: float) -> tuple[float, str]:
    """The unit in which an axis up to this length reads best: its size in nm, and its name."""
    return (1000.0, "µm") if largest_nm >= _LEAST_IN_MICRONS_NM else (1.0, "nm")


def joined(*words: str) -> str:
    """A label from those of the words that are not empty."""
    return ", ".join(filter(None, words))
