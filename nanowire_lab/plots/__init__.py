"""Pictures of designs and runs. Each function returns a matplotlib figure.

They do not use pyplot, so nothing pops up or piles up. Pass `figure` to draw into one of your own.
"""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from nanowire_lab.arrays import cross, unit
from nanowire_lab.optimisation.optimizer import Step
from nanowire_lab.scattering import evaluation
from nanowire_lab.scattering.evaluation import Scan, Score
from nanowire_lab.scattering.fields import scattering_by_direction
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.mesh import side_faces, surface_rings

__all__ = ["convergence", "cross_section", "pattern", "scan", "singular_values", "wire"]

BLUE, ORANGE, INK, GREY = "#1f6fd0", "#e0731a", "#1c2733", "#74808d"
_METAL_COLOURS = {"silver": "#d5dae2", "gold": "#f0c04e", "copper": "#e08d5c"}
_PENALTY_COLOURS = {"length": GREY, "curvature": ORANGE, "twist": "#8f56c9", "clearance": "#1d9a6c"}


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


def metal_colour(design: Design) -> str:
    """The look of the wire's material."""
    return _METAL_COLOURS.get(design.material.name, "#9db8cf")


def _style(axes: Axes, **properties: Any) -> Axes:
    axes.set(**properties)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[:].set_color(GREY)
    axes.tick_params(which="both", color=GREY, labelcolor=INK, labelsize=9)
    axes.title.set_fontsize(10)
    return axes


def _legend_on_top(figure: Figure, columns: int) -> None:
    figure.legend(
        loc="outside upper center",
        ncols=columns,
        frameon=False,
        fontsize=9,
        handlelength=1.6,
        columnspacing=1.0,
    )


def wire(design: Design, figure: Figure | None = None) -> Figure:
    """The tube, with its spine's shadows on three planes."""
    figure = figure or new_figure(5.2, 5.0)
    axes = figure.add_subplot(projection="3d", computed_zorder=False)
    k, around = design.wavenumber_per_nm, 20
    parameter = design.wire.divide(int(np.clip(design.wire.phase(k) / 0.15, 100, 1500)), k)
    vertices = surface_rings(design, parameter, around).reshape(-1, 3)
    triangles = vertices[side_faces(len(parameter), around)]
    normals = unit(cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]))
    light = 0.3 + 0.7 * ((1 + normals @ unit(np.array([0.5, -0.3, 0.8]))) / 2) ** 1.5
    colours = light[:, None] * to_rgb(metal_colour(design))
    tube = Poly3DCollection(
        triangles, facecolors=colours, edgecolors=colours, linewidths=0.2, zorder=3
    )
    axes.add_collection3d(tube)
    tube.set_rasterized(True)

    centre = (vertices.min(axis=0) + vertices.max(axis=0)) / 2
    half = 0.58 * np.ptp(vertices, axis=0).max()
    for axis, side in enumerate((-1, 1, -1)):
        shadow = design.wire.spine(parameter)
        shadow[:, axis] = centre[axis] + side * half
        axes.plot(*shadow.T, color="#aab4bf", linewidth=0.8, zorder=2)
    limits = centre[:, None] + [-half, half]
    axes.set(xlim=limits[0], ylim=limits[1], zlim=limits[2])
    axes.set(xlabel="x (nm)", ylabel="y (nm)", zlabel="z (nm)")
    axes.set_box_aspect((1, 1, 1), zoom=0.88)
    axes.view_init(22, -50)
    axes.grid(False)
    axes.locator_params(nbins=4)
    axes.tick_params(labelsize=8)
    return figure


def convergence(history: Sequence[Step], figure: Figure | None = None) -> Figure:
    """The working JHS and the weighted penalties over the steps of a run."""
    figure = figure or new_figure()
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    _style(top, ylim=(0, 1), ylabel="JHS").grid(axis="y", alpha=0.25)
    _style(bottom, yscale="log", ylim=(1e-6, 1), xlabel="step", ylabel="penalties")
    bottom.set_yticks([1e-6, 1e-3, 1], ["1e-6", "0.001", "1"])
    bottom.minorticks_off()
    top.plot([], color=BLUE, linewidth=2)
    for name, colour in _PENALTY_COLOURS.items():
        bottom.plot([], color=colour, linewidth=1.2, label=name)
    _legend_on_top(figure, 4)
    set_history(figure, history)
    return figure


def set_history(figure: Figure, history: Sequence[Step]) -> None:
    """Put another history into a `convergence` figure. The step axis grows in jumps."""
    rows = [*history[:: len(history) // 1000 + 1], *history[-1:]]
    steps = [row.step for row in rows]
    top, bottom = figure.axes
    top.lines[0].set_data(steps, [abs(row.working_JHS) for row in rows])
    for line, name in zip(bottom.lines, _PENALTY_COLOURS, strict=True):
        line.set_data(steps, [max(getattr(row, f"{name}_penalty"), 1e-12) for row in rows])
    first, span = (steps[0], steps[-1] - steps[0]) if steps else (0, 0)
    bottom.set_xlim(first, first + 100 * 2 ** np.ceil(np.log2(max(span, 100) / 100)))


def scan(design: Design, result: Scan | None = None, figure: Figure | None = None) -> Figure:
    """J2, JHS and the total interaction cross section over frequency, as in the paper."""
    result = result or evaluation.scan(design)
    figure = figure or new_figure()
    frequencies = result.frequency_thz
    axes = _style(figure.subplots(), xlabel="frequency (THz)", ylabel="chirality", ylim=(0, 1.1))
    axes.plot(frequencies, result.JHS, color=BLUE, linewidth=2, label="JHS")
    axes.plot(frequencies, result.J2, color=INK, linestyle="--", linewidth=1.2, label="J2")
    axes.margins(x=0)
    right = _style(axes.twinx(), yscale="log", ylabel="interaction (nm)")  # type: ignore[arg-type]
    right.spines["right"].set_visible(True)
    label = "total interaction cross section"
    right.plot(frequencies, result.interaction_nm, color=ORANGE, linestyle=":", label=label)
    right.margins(y=0.14)
    resonance = design.resonance_thz
    marks = {"design": design.frequency_thz, "resonance": resonance}
    if resonance and abs(resonance - design.frequency_thz) < 0.01 * np.ptp(frequencies):
        marks = {"design = resonance": resonance}
    for name, frequency in marks.items():
        if frequency and frequencies.min() <= frequency <= frequencies.max():
            axes.axvline(frequency, 0, 0.92, color=GREY, linewidth=0.8)
            others = [each for each in marks.values() if each and each != frequency]
            side = "center" if not others else "left" if frequency > others[0] else "right"
            crowded = others and abs(others[0] - frequency) < 0.25 * np.ptp(frequencies)
            axes.text(frequency, 1.03, name, size=8, color=INK, ha=side if crowded else "center")
    _legend_on_top(figure, 3)
    return figure


def singular_values(score: Score, figure: Figure | None = None) -> Figure:
    """The helicity blocks' largest singular values. An achiral wire has equal pairs."""
    figure = figure or new_figure()
    values = score.singular_values[:, :, :10]
    ranks = np.arange(1, values.shape[2] + 1)
    panels = figure.subplots(1, 2, sharey=True)
    for axes, changes, title in zip(
        panels, (0, 1), ("helicity kept", "helicity flipped"), strict=True
    ):
        for incident, colour in enumerate((BLUE, ORANGE)):
            label = None if changes else f"lit with helicity {'+−'[incident]}"
            heights = values[incident ^ changes, incident]
            axes.bar(ranks + 0.4 * incident - 0.2, heights, 0.4, color=colour, label=label)
        _style(axes, title=title, xlabel="rank", xticks=ranks[::3])
    panels[0].set_ylabel("singular value (nm)")
    _legend_on_top(figure, 2)
    return figure


def pattern(design: Design, figure: Figure | None = None) -> Figure:
    """Scattering of each helicity by direction, on one scale.

    Above: the scattering cross section for each direction that the light travels in. Below: where
    it goes when it travels along +z.
    """
    figure = figure or new_figure(6.4, 4.4)
    polar, azimuth = np.meshgrid(
        np.linspace(0, np.pi, 25), np.linspace(-np.pi, np.pi, 49), indexing="ij"
    )
    sine = np.sin(polar)
    directions = np.stack([sine * np.cos(azimuth), sine * np.sin(azimuth), np.cos(polar)], axis=-1)
    maps = scattering_by_direction(design, directions)
    rows = figure.subplots(2, 2, subplot_kw={"projection": "hammer"})
    labels = ("nm²", "nm²/sr"), ("by direction\nof the light", "pattern for\nlight along z")
    for row, pair, unit_label, name in zip(rows, maps, *labels, strict=True):
        for axes, values in zip(row, pair, strict=True):
            image = axes.pcolormesh(
                azimuth, np.pi / 2 - polar, values, shading="gouraud", cmap="inferno", vmin=0
            )
            image.set(clim=(0, pair.max()), rasterized=True)
            axes.set(xticks=[], yticks=[])
        row[0].set_ylabel(name, size=9)
        bar = figure.colorbar(image, ax=row, shrink=0.8, aspect=10)
        bar.set_label(unit_label, size=9)
        bar.ax.tick_params(labelsize=8)
    for axes, sign, colour in zip(rows[0], "+−", (BLUE, ORANGE), strict=True):
        axes.set_title(f"helicity {sign}", size=10, color=colour, weight="bold")
    return figure


def cross_section(design: Design, figure: Figure | None = None) -> Figure:
    """The cut through the wire, to scale, with the long direction b across the page."""
    figure = figure or new_figure()
    boundary = design.thickness_nm * design.cross_section.boundary(400)
    size = f"{np.ptp(boundary.imag):.3g} nm × {np.ptp(boundary.real):.3g} nm"
    title = f"{design.cross_section.shape}, {size}"
    axes = _style(figure.subplots(), xlabel="b (nm)", ylabel="n (nm)", title=title)
    axes.fill(boundary.imag, boundary.real, facecolor=metal_colour(design), edgecolor=INK)
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.12)
    return figure
