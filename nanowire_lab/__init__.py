"""Thin metal wires that scatter only one circular polarisation. Lengths are in nm, frequencies in THz.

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
from nanowire_lab.files.optical_constants import load_material
from nanowire_lab.model.cross_sections import (
    CrossSection,
    best_aspect_ratio,
    resonant_aspect_ratio,
)
from nanowire_lab.model.design import Design
from nanowire_lab.model.materials import Material, material
from nanowire_lab.model.settings import Settings
from nanowire_lab.model.wire import Wire
from nanowire_lab.optimisation.best_helix import best_helix
from nanowire_lab.optimisation.optimizer import Optimizer, optimize
from nanowire_lab.optimisation.starts import helix, start, straight
from nanowire_lab.optimisation.tolerance import tolerance
from nanowire_lab.scattering.evaluation import Scan, Score, evaluate, scan
from nanowire_lab.scattering.fields import far_field, t_matrix

__version__ = version("nanowire-lab")
