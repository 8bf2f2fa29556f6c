"""The field around the wires, on a plane."""

import numpy as np
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from nanowire_lab.arrays import Array
from nanowire_lab.colours import GREY, HANDS, INK
from nanowire_lab.plots.style import as_text, in_length_unit, new_figure, styled
from nanowire_lab.scattering.local_fields import LEAST_DISTANCE_NM, QUANTITIES, FieldMap

_LABELS = {"intensity": "intensity |E|²", "chirality": "chirality Re(E*·curl E)/k"}
# Neither is on a colour scale.
_WIRE, _SUBSTRATE = "#aab4bf", "#d7e8dc"
# The colours span the values between these percentiles, so that no hot spot hides the rest.
_PERCENTILES = (0.5, 99.9)
# In inches: the larger side of a panel, and the room around the panels.
_PANEL, _ROOM = 3.6, (2.2, 1.4)


def _colours(values: Array, quantity: str) -> tuple[str, Normalize]:
    """The intensity on a logarithmic scale, and the chirality on an even one about 0."""
    values = values[np.isfinite(values)]
    values = values if len(values) else np.ones(1)
    if quantity == "intensity":
        low, high = np.percentile(values, _PERCENTILES)
        return "inferno", LogNorm(max(min(low, 0.5), high * 1e-5), max(high, 2))
    most = max(np.percentile(np.abs(values), _PERCENTILES[1]), 1)
    return "RdBu", Normalize(-most, most)


def field_figure(
    found: FieldMap, quantity: str = QUANTITIES[0], figure: Figure | None = None
) -> Figure:
    """One panel for each helicity, with the wires' outline and the substrate drawn in."""
    design, values = found.design, found.values[QUANTITIES.index(quantity)]
    across_nm, up_nm = (found.points_nm[..., "xyz".index(letter)] for letter in found.plane)
    per_unit, unit = in_length_unit(max(np.ptp(across_nm), np.ptp(up_nm)))
    across, up = across_nm / per_unit, up_nm / per_unit
    width, height = (
        _PANEL * np.array([np.ptp(across), np.ptp(up)]) / max(np.ptp(across), np.ptp(up))
    )
    # A figure of the caller's is small, and has more room below the panels than beside them.
    place = "right" if figure is None else "bottom"
    figure = figure or new_figure(max(2 * width + _ROOM[0], 6.4), max(height, 2) + _ROOM[1])
    axes = figure.subplots(1, 2, sharex=True, sharey=True)
    colour_map, scale = _colours(values[:, found.distances_nm >= LEAST_DISTANCE_NM], quantity)

    for panel, own, (_, _, hand, _) in zip(axes, values, HANDS, strict=True):
        styled(
            panel,
            title=hand,
            xlabel=f"{found.plane[0]} ({unit})",
            aspect="equal",
            facecolor=_SUBSTRATE,
        )
        mesh = panel.pcolormesh(across, up, own, cmap=colour_map, norm=scale, rasterized=True)
        if (deepest := found.distances_nm.min()) < 0:
            panel.contourf(across, up, found.distances_nm, [deepest - 1, 0], colors=_WIRE)
            panel.contour(across, up, found.distances_nm, [0], colors=INK, linewidths=0.9)
    axes[0].set_ylabel(f"{found.plane[1]} ({unit})")
    figure.colorbar(
        mesh, ax=axes, label=_LABELS[quantity], extend="both", shrink=0.85, location=place
    )

    (third,) = set("xyz") - set(found.plane)
    where = f"{design.vacuum_wavelength_nm:.5g} nm, {third} = {found.at_nm:g} nm"
    sample = as_text(", ".join(design.sample_words()))
    figure.suptitle(
        f"{design.model} model, {found.light}, {where}\n{sample}".strip(),
        size=9,
        color=GREY,
        wrap=True,
    )
    return figure
