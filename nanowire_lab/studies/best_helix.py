"""The baseline that free-form wires must beat: a plain helix with a round cross-section."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from nanowire_lab.arrays import Array
from nanowire_lab.optimisation.starts import helix
from nanowire_lab.scattering.evaluation import Progress
from nanowire_lab.scattering.multipoles import needed_degree
from nanowire_lab.scattering.operator import signed_chirality
from nanowire_lab.structure.cross_sections import CrossSection
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.frames import any_frames
from nanowire_lab.structure.wire import Nodes

_MAX_RADIUS, _MAX_PITCH, _TURNS = np.pi, 2 * np.pi, (0.5, 12.0)
_MAX_HEIGHT = 6 * np.pi
_CANDIDATES, _POLISHED = 256, 4


class Helix(NamedTuple):
    """The best helix, and its three parameters."""

    design: Design
    radius_nm: float
    pitch_nm: float
    turns: float


def _jhs(radius: float, pitch: float, turns: float, tensor: Array) -> float:
    """JHS for k = 1, from the helix's own formula. A round wire needs no particular frame."""
    length = turns * np.hypot(2 * np.pi * radius, pitch)
    nodes, weights = np.polynomial.legendre.leggauss(int(5 * turns + 0.7 * length) + 12)
    angles = np.pi * turns * nodes
    cos, sin, rise = radius * np.cos(angles), radius * np.sin(angles), pitch / (2 * np.pi)
    tangents = np.column_stack([-sin, cos, np.full_like(cos, rise)]) / np.hypot(radius, rise)
    rule = Nodes(np.column_stack([cos, sin, rise * angles]), any_frames(tangents), weights)
    return abs(signed_chirality(rule, tensor, needed_degree(rule, 1e-5))[0])


def best_helix(like: Design, progress: Progress | None = None) -> Helix:
    """The buildable round helix of highest JHS, with a design's material, light and thickness.

    The radius goes up to half a wavelength, the pitch up to one, the turns from 0.5 to 12 and the
    height up to three wavelengths. The best of a Sobol sample are polished by Nelder-Mead.
    """
    from scipy.stats import qmc  # Slow to load, and needed nowhere else.

    design = replace(like, cross_section=CrossSection(), steps=0)
    k = design.wavenumber_per_nm
    tensor = design.cross_section.tensor(design.relative_permittivity())
    reach = k * design.reach_nm
    low = np.log([1.5 * reach, 2.2 * reach, _TURNS[0]])
    high = np.maximum(np.log([_MAX_RADIUS, _MAX_PITCH, _TURNS[1]]), low + 0.1)

    def parameters(logarithms: Array) -> tuple[float, float, float]:
        radius, pitch, turns = np.exp(logarithms).tolist()
        return radius, pitch, min(turns, _MAX_HEIGHT / pitch)

    def loss(logarithms: Array) -> float:
        return -_jhs(*parameters(logarithms), tensor)

    candidates = qmc.scale(qmc.Sobol(3, scramble=False).random(_CANDIDATES), low, high)
    results = []
    for guess in sorted(candidates, key=loss)[:_POLISHED]:
        bounds, options = np.column_stack([low, high]), {"xatol": 2e-3, "fatol": 1e-5}
        results.append(minimize(loss, guess, method="Nelder-Mead", bounds=bounds, options=options))
        if progress:
            progress(len(results), _POLISHED)
    radius, pitch, turns = parameters(min(results, key=lambda result: result.fun).x)
    best = replace(design, wire=helix(radius / k, pitch / k, turns))
    return Helix(best, radius / k, pitch / k, turns)
