"""Curves over wavelength, with their values under the pointer."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import anywidget
import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.ui.widgets.parts import asset

_MOST_CURVES = 4


class Curve(NamedTuple):
    """One line of a chart."""

    label: str
    wavelength_nm: Array
    values: Array
    colour: str
    dashed: bool = False


class Fitter(anywidget.AnyWidget):
    """An invisible widget that keeps the chart in the same box at that box's size."""

    _esm = asset("fitter.js")


def new_chart() -> Any:
    """An empty Plotly widget. It brings its own script, which is large, so it is made late."""
    from plotly import graph_objects as go

    axis = {
        "showline": True,
        "linecolor": "#74808d",
        "gridcolor": "#eef2f6",
        "zerolinecolor": "#c9d2dc",
        "automargin": True,
    }
    layout = {
        "template": {},
        "margin": {"l": 8, "r": 8, "t": 24, "b": 8},
        "font": {"size": 11, "color": "#1c2733", "family": "system-ui, sans-serif"},
        "hovermode": "x unified",
        "showlegend": True,
        "legend": {"orientation": "h", "y": 1, "yanchor": "bottom", "x": 0},
        "xaxis": axis
        | {"title": {"text": "wavelength in vacuum (nm)", "standoff": 4}, "hoverformat": ".1f"},
        "yaxis": axis | {"hoverformat": ".4~g", "rangemode": "tozero"},
    }
    chart = go.FigureWidget([go.Scatter(visible=False) for _ in range(_MOST_CURVES)], layout)
    # Its buttons would offer to send the data to a web service.
    chart._config = chart._config | {"displayModeBar": False, "responsive": True}
    return chart


def show_curves(chart: Any, curves: Sequence[Curve], title: str) -> None:
    """Replace what a chart shows."""
    with chart.batch_update():
        chart.layout.yaxis.title = {"text": title, "standoff": 4}
        for trace in chart.data[len(curves) :]:
            trace.visible = False
        for trace, curve in zip(chart.data, curves, strict=False):
            trace.update(
                visible=True,
                name=curve.label,
                x=np.asarray(curve.wavelength_nm).tolist(),
                y=np.asarray(curve.values).tolist(),
                mode="lines+markers" if len(curve.values) < 20 else "lines",
                line={
                    "color": curve.colour,
                    "width": 1.8,
                    "dash": "dot" if curve.dashed else "solid",
                },
            )
