"""A sweep's family of spectra, and a fit beside its measurement."""

import textwrap
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from nanowire_lab.arrays import Array
from nanowire_lab.colours import COLOURS, GREY, HANDS, INK
from nanowire_lab.optimisation.fitting.result import Fit
from nanowire_lab.plots.spectrum import abscissa, caption_of, panel_measures
from nanowire_lab.plots.style import Panels, as_text, in_length_unit, legend_on_top, panels, styled
from nanowire_lab.scattering.curves import (
    Measurement,
    comparisons,
    curves_for,
    curves_of,
    on_scale_of,
)
from nanowire_lab.scattering.scans import Sweep
from nanowire_lab.scattering.score import Measure
from nanowire_lab.structure.dimensions import dimension_of

# More curves than these cannot be told apart, and are drawn as a map.
_MOST_CURVES = 10
_MAP_COLUMNS = 600
# Two helicities whose curves differ by less than this share get one panel.
_ALIKE = 1e-3
# In letters.
_LONGEST_LABEL, _LONGEST_TITLE = 16, 90


def _sweep_panels(result: Sweep, wanted: list[str]) -> list[tuple[Measure, str, str]]:
    """The wanted or else the first quantity for each helicity, and then any dichroism."""
    measures = panel_measures(list(result.scans), wanted)
    first = next((each for each in measures if each.quantity in wanted), measures[0])
    pairs = [curves_of(each, first.quantity) for each in result.scans]
    if "" in pairs[0]:
        return [(first, "", "")]
    if all(np.allclose(x["plus"], x["minus"], 0, _ALIKE * x["plus"].max()) for x in pairs):
        return [(first, "plus", "")]
    dichroisms = [
        x for x in measures if x.needs_beam and np.any(curves_of(result.scans[0], x.quantity)[""])
    ]
    of_hands = [(first, word, label) for _, word, label, _ in HANDS]
    return of_hands + [(each, "", "") for each in dichroisms[:1]]


def _draw_map(panel: Any, values: Array, xs: list[Array], curves: list[Array], label: str) -> None:
    """Each scan may have points of its own, so all are taken to the same columns."""
    columns = np.linspace(xs[0].min(), xs[0].max(), _MAP_COLUMNS)
    rows = np.array(
        [np.interp(columns, np.sort(x), y[x.argsort()]) for x, y in zip(xs, curves, strict=True)]
    )
    top, order = np.abs(np.nan_to_num(rows)).max(), values.argsort()
    look: dict[str, Any] = {"cmap": "inferno"}
    if (rows < 0).any():
        look = {"cmap": "RdBu", "vmin": -top, "vmax": top}
    image = panel.pcolormesh(columns, values[order], rows[order], rasterized=True, **look)
    bar = panel.figure.colorbar(image, ax=panel, aspect=10)
    bar.set_label(label, size=9)
    bar.ax.tick_params(labelsize=8)


def sweep(
    result: Sweep,
    figure: Figure | None = None,
    *,
    ax: Panels = None,
    measured: Measurement | None = None,
) -> Figure:
    """A curve for each value, or a map if there are many and no measurement to draw."""
    scans, dimension = result.scans, dimension_of(result.design, result.name)
    compared = comparisons(measured, scans[0])[:1] if measured else []
    drawn = _sweep_panels(result, [each.quantity for each in compared])
    figure, axes = panels(figure, ax, (6.4, 1.6 + 2 * len(drawn)), len(drawn), sharex=True)
    unit = in_length_unit(scans[0].vacuum_wavelength_nm.max())
    xs = [abscissa(each, unit)[0] for each in scans]
    words = f"{dimension.label} ({dimension.unit})" if dimension.unit else dimension.label
    colours = ScalarMappable(
        Normalize(result.values.min(), result.values.max()), colormaps["viridis"]
    )
    is_map = len(scans) > _MOST_CURVES and len(xs[0]) > 1 and not compared
    for panel, (measure, state, hand) in zip(axes, drawn, strict=False):
        curves = [curves_of(each, measure.quantity)[state] for each in scans]
        label = textwrap.fill(measure.axis_label, _LONGEST_LABEL) + f"\n{hand}" * bool(hand)
        if len(xs[0]) == 1:
            styled(panel, ylabel=label).plot(result.values, np.ravel(curves), ".-", color=INK)
        elif is_map:
            _draw_map(styled(panel, ylabel=words), result.values, xs, curves, label)
        else:
            for value, x, y in zip(result.values, xs, curves, strict=True):
                styled(panel, ylabel=label).plot(x, y, color=colours.to_rgba(value))
        panel.margins(x=0)
    panel.set_xlabel(words if len(xs[0]) == 1 else abscissa(scans[0], unit)[1])
    if not is_map and len(xs[0]) > 1:
        figure.colorbar(colours, ax=axes, label=words, aspect=30)
    for part in compared:
        shown = on_scale_of(scans[len(scans) // 2], part)
        for label, values in shown.curves.items():
            x, words = shown.wavelength_nm / unit[0], f"measured: {as_text(label)}"
            axes[0].plot(x, values, ".", color=INK, markersize=2.5, label=words)
        legend_on_top(axes[:1], ax is None, 2)
    axes[0].set_title(caption_of({"": scans[0]}, result.design), size=9, color=GREY)
    return figure


def fit(result: Fit, figure: Figure | None = None, *, ax: Panels = None) -> Figure:
    """For each quantity two panels: the data with the fit, and under them the residual."""
    quantities = list(dict.fromkeys(each.quantity for each in result.curves))
    heights, size = [3, 1] * len(quantities), (6.4, 1.4 + 3 * len(quantities))
    figure, axes = panels(figure, ax, size, len(heights), sharex=True, height_ratios=heights)
    per_unit, unit = in_length_unit(max(each.wavelength_nm.max() for each in result.curves))
    measures = {each.quantity: each for each in curves_for(None)}
    for number, curve in enumerate(result.curves):
        own = axes[2 * quantities.index(curve.quantity) :][:2]
        measure, x = measures[curve.quantity], curve.wavelength_nm / per_unit
        label = f"{measure.label} (as measured)" if curve.is_relative else measure.axis_label
        dots = {"color": COLOURS[number % len(COLOURS)], "markersize": 2.5}
        for panel in own[:1]:
            styled(panel, ylabel=textwrap.fill(label, _LONGEST_LABEL))
            panel.plot(x, curve.measured, ".", label=as_text(curve.label), **dots)
            panel.plot(x, curve.fitted, color=INK, linewidth=1.2, label="fit", zorder=3)
        for panel in own[1:]:
            styled(panel, ylabel="residual").axhline(0, color=GREY, linewidth=0.6)
            panel.plot(x, curve.measured - curve.fitted, ".", **dots)
    axes[-1].set_xlabel(f"wavelength in vacuum ({unit})")
    values = ", ".join(each.words for each in result.rows)
    axes[0].set_title(
        textwrap.fill(f"{result.model} model: {values}", _LONGEST_TITLE), size=9, color=GREY
    )
    legend_on_top(axes, ax is None, 3)
    return figure
