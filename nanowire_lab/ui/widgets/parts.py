"""Small widgets that all panels use."""

from collections.abc import Callable, Hashable, Sequence
from pathlib import Path
from typing import Protocol

import ipywidgets as widgets

DIRECTIONS = {"+z": (0, 0, 1), "−z": (0, 0, -1), "+x": (1, 0, 0), "+y": (0, 1, 0)}


class Act(Protocol):
    """Has the user's action carried out soon; a later one of the same key replaces it."""

    def __call__(self, action: Callable[[], object], key: Hashable | None = None) -> None: ...


def asset(name: str) -> str:
    """The text of one of the page's scripts, style sheets or fragments."""
    return (Path(__file__).parents[1] / "static" / name).read_text(encoding="utf-8")


def button(label: str, tooltip: str, act: Act, action: Callable[[], object]) -> widgets.Button:
    """A button for an action."""
    widget = widgets.Button(description=label, tooltip=tooltip)
    widget.on_click(lambda _: act(action))
    return widget


def row(*children: widgets.Widget) -> widgets.Box:
    """Widgets side by side."""
    return widgets.HBox(children).add_class("nl-row")


def heading(text: str) -> widgets.HTML:
    """The title of a group of controls."""
    return widgets.HTML(text).add_class("nl-heading")


def hint(html: str = "") -> widgets.HTML:
    """A line of small print."""
    return widgets.HTML(html).add_class("nl-hint")


def direction_text(vector: Sequence[float] | None) -> str:
    """An axis by its name, and any other direction by its numbers."""
    named = (name for name, axis in DIRECTIONS.items() if tuple(vector or ()) == axis)
    return next(named, " ".join(f"{each:.3g}" for each in vector or ()))


def without_null_tooltips(widget: widgets.Widget) -> None:
    """ipywidgets shows a missing tooltip as the word null."""
    if getattr(widget, "tooltip", "") is None:
        widget.tooltip = ""
    for child in getattr(widget, "children", ()):
        without_null_tooltips(child)
