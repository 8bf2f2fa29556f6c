"""What each helicity does at one frequency."""

import numpy as np
from matplotlib.figure import Figure

from nanowire_lab.colours import HANDS
from nanowire_lab.errors import InputError
from nanowire_lab.plots.style import (
    Designs,
    Panels,
    joined,
    labelled,
    legend_on_top,
    panels,
    styled,
)
from nanowire_lab.scattering import fields
from nanowire_lab.scattering.score import Score
from nanowire_lab.structure.light import Incidence, chosen_light


def singular_values(score: Score, figure: Figure | None = None, *, ax: Panels = None) -> Figure:
    """The helicity blocks' largest singular values. An achiral wire has equal pairs."""
    if not score.singular_values.size:
        raise InputError("singular values belong to a free wire, and this is a sample's score")
    figure, axes = panels(figure, ax, (6.4, 3.6), 1, 2, sharey=True)
    values = score.singular_values[:, :, :10]
    ranks = np.arange(1, values.shape[2] + 1)
    for changes, (panel, title) in enumerate(zip(axes, ("kept", "flipped"), strict=False)):
        for incident, (_, _, hand, colour) in enumerate(HANDS):
            heights = values[incident ^ changes, incident]
            panel.bar(ranks + 0.4 * incident - 0.2, heights, 0.4, color=colour, label=f"lit {hand}")
        styled(panel, title=f"helicity {title}", xlabel="rank", xticks=ranks[::3])
    axes[0].set_ylabel(f"singular value (nm),\n{score.model}")
    legend_on_top(axes, ax is None, 2)
    return figure


def pattern(
    design: Designs,
    figure: Figure | None = None,
    *,
    ax: Panels = None,
    incidence: Incidence | None = None,
) -> Figure:
    """Scattering of each helicity by direction, on one scale.

    Above: the scattering cross section for each direction that the light travels in. Below: where
    it goes when it travels along the `incidence`, by default +z. θ is measured from +z, and φ from
    +x towards +y.
    """
    designs = labelled(design)
    for each in designs.values():
        fields.check_free(each, "a map of the scattering")
        light, _ = chosen_light(each, incidence, needs_beam=True)
    grid = {"sharex": True, "sharey": True}
    figure, axes = panels(figure, ax, (6.4 * len(designs), 4.4), 2, 2 * len(designs), **grid)
    polar, azimuth = np.meshgrid(np.linspace(0, 180, 25), np.linspace(-180, 180, 49), indexing="ij")
    theta, phi = np.radians([polar, azimuth])
    directions = np.dstack(
        [np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)]
    )
    maps = np.hstack(
        [fields.scattering_by_direction(each, directions, light) for each in designs.values()]
    )
    labels = ("nm², by direction\nof the light", f"nm²/sr, for light\nalong {light.as_argument}")
    for number, (values, label) in enumerate(zip(maps, labels, strict=True)):
        row = axes[number * len(values) : (number + 1) * len(values)]
        for panel, each in zip(row, values, strict=False):
            image = panel.pcolormesh(
                azimuth, polar, each, shading="gouraud", cmap="inferno", vmin=0
            )
            image.set(clim=(0, values.max()), rasterized=True)
            panel.set(ylim=(180, 0), xticks=[-90, 0, 90], yticks=[0, 90, 180])
            panel.set(xlabel="φ (°)", ylabel="θ (°)")
            panel.tick_params(labelsize=8)
            panel.label_outer()
        if row:
            bar = figure.colorbar(image, ax=row, aspect=10)
            bar.set_label(label, size=8)
            bar.ax.tick_params(labelsize=8)
    titles = [
        (f"{joined(name, hand)}\n{each.model}", colour)
        for name, each in designs.items()
        for _, _, hand, colour in HANDS
    ]
    for panel, (title, colour) in zip(axes, titles, strict=False):
        panel.set_title(title, size=8.5, color=colour, weight="bold")
    return figure


def excitation(
    design: Designs,
    figure: Figure | None = None,
    *,
    incidence: Incidence | None = None,
    ax: Panels = None,
) -> Figure:
    """The amplitudes of the current and of the charge along the wire, for each helicity."""
    figure, axes = panels(figure, ax, (6.4, 4.0), 2, sharex=True)
    names = {"current_nm2": "current (nm²)", "charge_nm": "charge (nm)"}
    for number, (label, each) in enumerate(labelled(design).items()):
        light, _ = chosen_light(each, incidence, needs_beam=True)
        for helicity, _, hand, colour in HANDS:
            found = fields.excitation(each, helicity, light)
            # The charge is singular at the rim of an end face, and would dwarf the rest.
            inside = (
                np.abs(found.arc_nm - each.wire.length_nm / 2)
                < each.wire.length_nm / 2 - each.diameter_nm / 4
            )
            look = {"color": colour, "linestyle": ("-", "--", ":")[number % 3]}
            for panel, (name, title) in zip(axes, names.items(), strict=False):
                values = np.abs(getattr(found, name))[inside]
                panel.plot(
                    found.arc_nm[inside], values, label=joined(label, hand, each.model), **look
                )
                styled(panel, ylabel=title)
    panel.set_xlabel("distance along the wire (nm)")
    legend_on_top(axes[:1], ax is None, 2)
    return figure
