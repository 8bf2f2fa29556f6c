"""Thin metal wires that scatter only one circular polarisation. Units are nm and THz.

    import nanowire_lab as lab
    design = lab.optimize(lab.start("silver", 500))
    print(lab.evaluate(design).JHS)

The names listed here, and those in `nanowire_lab.plots`, are the public API.
"""

from importlib.metadata import version
from typing import TYPE_CHECKING

from nanowire_lab.errors import InputError
from nanowire_lab.files.coordinates import load_outline, load_wire
from nanowire_lab.files.designs import load
from nanowire_lab.files.export import save
from nanowire_lab.files.measurements import load_spectrum
from nanowire_lab.files.optical_constants import load_material
from nanowire_lab.files.sizes import load_sizes
from nanowire_lab.optimisation.optimizer import Optimizer, optimize
from nanowire_lab.optimisation.starts import start
from nanowire_lab.scattering.evaluation import evaluate
from nanowire_lab.scattering.fields import excitation, far_field, t_matrix
from nanowire_lab.scattering.local_fields import near_field
from nanowire_lab.scattering.scans import Scan
from nanowire_lab.scattering.score import Score
from nanowire_lab.scattering.spectra import scan
from nanowire_lab.structure.cross_sections import (
    CrossSection,
    best_aspect_ratio,
    resonant_aspect_ratio,
)
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.light import Light
from nanowire_lab.structure.materials import Material, material
from nanowire_lab.structure.settings import Settings
from nanowire_lab.structure.shapes import helix, rod, straight
from nanowire_lab.structure.wire import Wire
from nanowire_lab.studies.best_helix import best_helix
from nanowire_lab.studies.fit import fit
from nanowire_lab.studies.gallery import gallery
from nanowire_lab.studies.performance import performance
from nanowire_lab.studies.search import search
from nanowire_lab.studies.series import average, sweep
from nanowire_lab.studies.tolerance import tolerance

if TYPE_CHECKING:
    from nanowire_lab.ui.page import Dashboard

__version__ = version("nanowire-lab")
__all__ = [
    "CrossSection",
    "Design",
    "InputError",
    "Light",
    "Material",
    "Optimizer",
    "Scan",
    "Score",
    "Settings",
    "Wire",
    "average",
    "best_aspect_ratio",
    "best_helix",
    "dashboard",
    "evaluate",
    "excitation",
    "far_field",
    "fit",
    "gallery",
    "helix",
    "load",
    "load_material",
    "load_outline",
    "load_sizes",
    "load_spectrum",
    "load_wire",
    "material",
    "near_field",
    "optimize",
    "performance",
    "resonant_aspect_ratio",
    "rod",
    "save",
    "scan",
    "search",
    "start",
    "straight",
    "sweep",
    "t_matrix",
    "tolerance",
]


def dashboard(design: Design | None = None) -> "Dashboard":
    """The dashboard, as a widget for any notebook. Its `design` attribute is the present wire."""
    from nanowire_lab.ui.page import Dashboard

    return Dashboard(design)
