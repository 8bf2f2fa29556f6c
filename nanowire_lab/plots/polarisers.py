"""What a tilt does to a polariser."""

from typing import Protocol

import numpy as np
from matplotlib.figure import Figure

from nanowire_lab.colours import GREY, INK, ORANGE
from nanowire_lab.errors import InputError
from nanowire_lab.plots.style import Panels, in_length_unit, legend_on_top, panels, styled
from nanowire_lab.scattering.single_rays import RayContrasts
from nanowire_lab.structure.design import FULL_WAVE

# The colours span the contrasts in about so many steps.
_LEVELS = 12


class _Performance(Protocol):
    @property
    def rays(self) -> RayContrasts | None: ...


def contrast(found: _Performance, figure: Figure | None = None, *, ax: Panels = None) -> Figure:
    """Of a `performance`: a map over wavelength and angle, and under it the cone's own curve."""
    if (rays := found.rays) is None or len(rays.angles_degrees) < 2:
        raise InputError("the contrast over the angle needs a cone; give the design's light one")
    angles, is_band = rays.angles_degrees, len(rays.wavelength_nm) > 1
    figure, axes = panels(figure, ax, (6.4, 3.2 + 2 * is_band), 1 + is_band, sharex=True)
    per_unit, unit = in_length_unit(rays.wavelength_nm.max())
    x, angle_words = rays.wavelength_nm / per_unit, "angle from the axis (°)"
    title = f"{FULL_WAVE} model, the worst azimuth at each angle"
    if not is_band:
        styled(axes[0], xlabel=angle_words, ylabel="contrast").plot(angles, rays.least[0], ".-")
        axes[0].set_title(f"{title}, {x[0]:.4g} {unit}", size=9, color=GREY)
        return figure

    image = styled(axes[0], ylabel=angle_words).contourf(x, angles, rays.least.T, _LEVELS)
    axes[0].set_title(title, size=9, color=GREY)
    figure.colorbar(image, ax=axes[0], label="contrast", aspect=12).ax.tick_params(labelsize=8)
    for panel in axes[1:]:
        styled(panel, ylabel="contrast")
        panel.plot(x, rays.of_mean, color=INK, label=f"the whole cone of {angles[-1]:.3g}°")
        panel.plot(x, np.min(rays.least, axis=1), color=ORANGE, label="its worst ray")
        legend_on_top([panel], ax is None, 2)
    axes[-1].set_xlabel(f"wavelength in vacuum ({unit})")
    return figure
