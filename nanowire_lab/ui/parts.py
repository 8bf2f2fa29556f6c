"""Small widgets that all panels use."""

from collections.abc import Callable, Hashable
from typing import Protocol

import ipywidgets as widgets
import numpy as np


class Act(Protocol):
    """Has the user's action carried out soon; a later one of the same key replaces it."""

    def __call__(self, action: Callable[[], object], key: Hashable | None = None) -> None: ...


def button(label: str, tooltip: str, act: Act, action: Callable[[], object]) -> widgets.Button:
    """A button for an action."""
    widget = widgets.Button(description=label, tooltip=tooltip)
    widget.on_click(lambda _: act(action))
    return widget


def checkbox(label: str) -> widgets.Checkbox:
    """A box to tick."""
    return widgets.Checkbox(description=label, indent=False)


def linear_slider(
    label: str, low: float, high: float, step: float, digits: str
) -> widgets.FloatSlider:
    """A slider whose readout has the format `digits`."""
    return widgets.FloatSlider(
        low, min=low, max=high, step=step, description=label, readout_format=digits
    )


def log_slider(label: str, low: float, high: float) -> widgets.FloatLogSlider:
    """A slider with notches about 0.1% apart."""
    low, high = np.log10([low, high]).round(3)
    return widgets.FloatLogSlider(
        min=low, max=high, step=0.0005, description=label, readout_format=".3g"
    )


def row(*children: widgets.Widget) -> widgets.Box:
    """Widgets side by side."""
    return widgets.HBox(children).add_class("nl-row")


def heading(text: str) -> widgets.HTML:
    """The title of a group of controls."""
    return widgets.HTML(text).add_class("nl-heading")


def hint(html: str = "") -> widgets.HTML:
    """A line of small print."""
    return widgets.HTML(html).add_class("nl-hint")
