"""Pictures of designs and runs. Each function returns a matplotlib figure.

They do not use pyplot, so nothing pops up or piles up. Pass `figure` to draw into one of your own,
or `ax` for your own axes: one for each panel, or a single one for the first panel alone. Where a
function takes a design, it also takes a list of them, or a dict with their labels, to compare.
"""

from nanowire_lab.colours import BLUE, GREY, INK, ORANGE
from nanowire_lab.plots.light import excitation, pattern, singular_values
from nanowire_lab.plots.polarisers import contrast
from nanowire_lab.plots.runs import convergence
from nanowire_lab.plots.series import fit, sweep
from nanowire_lab.plots.shapes import cross_section, wire
from nanowire_lab.plots.spectrum import permittivity, scan, spectra
from nanowire_lab.plots.style import new_figure

__all__ = [
    "BLUE",
    "GREY",
    "INK",
    "ORANGE",
    "contrast",
    "convergence",
    "cross_section",
    "excitation",
    "fit",
    "new_figure",
    "pattern",
    "permittivity",
    "scan",
    "singular_values",
    "spectra",
    "sweep",
    "wire",
]
