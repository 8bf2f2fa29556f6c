"""The baseline that free-form wires must beat: a plain helix with a round cross-section."""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from nanowire_lab.arrays import Array
from nanowire_lab.errors import InputError
from nanowire_lab.optimisation.array_starts import helix_array, kept_gap_nm, room_above_nm
from nanowire_lab.optimisation.compliance import check_demands
from nanowire_lab.optimisation.goals import (
    aim_of,
    band_rule,
    goal_of,
    light_of,
    refined_measure,
    working_values,
)
from nanowire_lab.optimisation.starts import as_array
from nanowire_lab.scattering.models import model_of, refine, stretched
from nanowire_lab.scattering.seam import Progress
from nanowire_lab.structure.cross_sections import CrossSection
from nanowire_lab.structure.demands import unmet_demands
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.frames import any_frames
from nanowire_lab.structure.shapes import helix
from nanowire_lab.structure.wire import Nodes
from nanowire_lab.studies.workers import results_of, workers_for

_MAX_RADIUS, _MAX_PITCH, _TURNS = np.pi, 2 * np.pi, (0.5, 12.0)
_MAX_HEIGHT = 6 * np.pi
_MAX_RESONANT_RADIUS, _MAX_RESONANT_LENGTH = 1.2, 6 * np.pi
_BATCH = 16
# An array's radius in diameters, slope in degrees, length in wavelengths, and room in diameters.
_ARRAY_RANGES = (0.7, 10, 0.4, 0.02), (2.5, 50, 2.5, 3.0)


class Helix(NamedTuple):
    """The best helix, and its three parameters."""

    design: Design
    radius_nm: float
    pitch_nm: float
    turns: float


def _first_simplex(guess: Array, bounds: Array, step: float) -> Array:
    """The guess, and a step from it along each parameter, towards the middle of the bounds."""
    inwards = -np.sign(guess - bounds.mean(axis=1))
    return np.asarray(guess + step * np.eye(len(guess) + 1, len(guess), -1) * inwards)


@dataclass(frozen=True)
class _Family:
    """The helices of one design's material and thickness, by the logarithms of their parameters."""

    design: Design

    @property
    def resonant(self) -> bool:
        return model_of(self.design).has_standing_waves

    @property
    def bounds(self) -> Array:
        """For k = 1, shape (3, 2)."""
        design, k = self.design, self.design.wavenumber_per_nm
        reach, box = k * design.reach_nm, k * np.array(design.settings.box_nm or (np.inf,) * 3)
        low = np.log([1.5 * reach, (2.6 if self.resonant else 2.2) * reach, _TURNS[0]])
        radius = max(_MAX_RESONANT_RADIUS, 3 * reach) if self.resonant else _MAX_RADIUS
        radius = max(min(radius, 0.499 * box[:2].min() - reach), 1e-9)
        return np.column_stack(
            [low, np.maximum(np.log([radius, _MAX_PITCH, _TURNS[1]]), low + 0.1)]
        )

    def parameters(self, logarithms: Array) -> tuple[float, float, float]:
        """The radius, the pitch and the turns, moved within the limits and the demands."""
        (radius, pitch, turns), settings = np.exp(logarithms).tolist(), self.design.settings
        k, around = self.design.wavenumber_per_nm, 2 * np.pi * radius
        if settings.rise_degrees is not None:
            pitch = max(pitch, 1.001 * around * np.tan(np.radians(settings.rise_degrees)))
        if settings.gap_nm is not None or self.design.strands > 1:
            gap_nm = kept_gap_nm(self.design)
            apart = 1.01 * k * self.design.strands * (2 * self.design.reach_nm + gap_nm)
            pitch = max(pitch, apart / np.sqrt(max(1 - (1.5 * apart / around) ** 2, 0.04)))
        height = min(_MAX_HEIGHT, k * (room_above_nm(self.design) - 2 * self.design.reach_nm))
        if self.resonant:
            height = min(height, _MAX_RESONANT_LENGTH * pitch / np.hypot(around, pitch))
        return radius, float(pitch), float(max(min(turns, height / pitch), 0.01))

    def loss(self, logarithms: Array) -> float:
        """From the helix's own formula. A round wire needs no particular frame."""
        design, (radius, pitch, turns) = self.design, self.parameters(logarithms)
        length = turns * np.hypot(2 * np.pi * radius, pitch)
        if self.resonant:
            places = np.linspace(-1, 1, int(16 * turns + 2 * length) + 12)
            weights, level = np.full(len(places), length / len(places)), 0.0
        else:
            places, weights = np.polynomial.legendre.leggauss(int(5 * turns + 0.7 * length) + 12)
            level = np.log10(30)
        angles = np.pi * turns * places
        cos, sin, rise = radius * np.cos(angles), radius * np.sin(angles), pitch / (2 * np.pi)
        tangents = np.column_stack([-sin, cos, np.full_like(cos, rise)]) / np.hypot(radius, rise)
        nodes = Nodes(np.column_stack([cos, sin, rise * angles]), any_frames(tangents), weights)
        frequencies = np.array([design.frequency_thz])
        working = model_of(design).working(design, nodes, frequencies, level, light_of(design))
        (scattering,) = working.respond(nodes, frequencies, 1.0, None).scattering
        aims = [aim_of(design, helicity) for helicity in (1, -1)]
        return -max(goal_of(design).working(scattering, aim, working)[0] for aim in aims)

    def losses(self, candidates: Array) -> list[float]:
        return [self.loss(each) for each in candidates]

    def polished(self, guess: Array) -> tuple[float, Helix]:
        """The best helix nearby by Nelder-Mead, after its refined value."""
        options: dict[str, object] = {"xatol": 2e-3, "fatol": 1e-5}
        if self.resonant:
            # A first simplex that is wider than a resonance would step off it.
            corners = _first_simplex(guess, self.bounds, 0.03)
            options = {"xatol": 3e-3, "fatol": 1e-3, "maxfev": 100, "initial_simplex": corners}
        found = minimize(
            self.loss, guess, method="Nelder-Mead", bounds=self.bounds, options=options
        )
        (radius, pitch, turns), k = self.parameters(found.x), self.design.wavenumber_per_nm
        best = replace(self.design, wire=helix(radius / k, pitch / k, turns))
        aims = [aim_of(best, helicity) for helicity in (1, -1)]
        value = max(
            goal_of(best).refined(refine(best, incidence=aim.incidence), aim) for aim in aims
        )
        return value, Helix(best, radius / k, pitch / k, turns)


@dataclass(frozen=True)
class _Arrays:
    """Like `_Family`, for arrays: by the radius, the slope, the length and the room between two."""

    design: Design

    @property
    def bounds(self) -> Array:
        width_nm, wavelength_nm = self.design.diameter_nm, self.design.wavelength_nm
        low, high = _ARRAY_RANGES
        return np.log(
            np.column_stack([low, high]) * np.array([[width_nm], [1], [wavelength_nm], [width_nm]])
        )

    def _array(self, logarithms: Array) -> Design:
        radius_nm, slope, length_nm, room_nm = np.exp(logarithms).tolist()
        return helix_array(self.design, radius_nm, slope, length_nm, room_nm, is_tight=True)

    def loss(self, logarithms: Array) -> float:
        design = self._array(logarithms)
        return -max(working_values(design, band_rule(design)[0]).values())

    def losses(self, candidates: Array) -> list[float]:
        return [self.loss(each) for each in candidates]

    def polished(self, guess: Array) -> tuple[float, Helix]:
        corners = _first_simplex(guess, self.bounds, 0.12)
        options = {"xatol": 0.01, "fatol": 2e-3, "maxfev": 70, "initial_simplex": corners}
        found = minimize(
            self.loss, guess, method="Nelder-Mead", bounds=self.bounds, options=options
        )
        best = self._array(found.x)
        points = best.wire.points_nm
        turns = float(np.ptp(np.unwrap(np.arctan2(points[:, 1], points[:, 0]))) / (2 * np.pi))
        return refined_measure(best), Helix(
            best, float(points[0, 0]), float(np.ptp(points[:, 2])) / turns, turns
        )


def best_helix(
    like: Design,
    progress: Progress | None = None,
    *,
    model: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Helix:
    """The best buildable round helix for a design's goal, demands, material, light and thickness.

    The radius goes up to half a wavelength, the pitch up to one, the turns from 0.5 to 12 and the
    height up to three wavelengths. Under the full-wave model the radius goes up to a fifth of a
    wavelength and the length up to three. The best of a Sobol sample are polished by Nelder-Mead.
    For a polariser it is the best array of helices, with its period unless the design has one.
    """
    from scipy.stats import qmc  # Slow to load, and needed nowhere else.

    like = as_array(like.with_model(model))
    check_demands(like)
    design = replace(stretched(like, 1.0), cross_section=CrossSection(), steps=0)
    family = (_Arrays if design.is_array else _Family)(
        design.with_settings(replace(design.settings, optimize_aspect_ratio=False))
    )
    goal_of(design)
    # Standing waves make many narrow peaks.
    count, polished = (512, 8) if model_of(design).has_standing_waves else (256, 4)
    count, polished = (64, 2) if design.is_array else (count, polished)
    candidates = qmc.scale(
        qmc.Sobol(len(family.bounds), scramble=False).random(count), *family.bounds.T
    )

    def share(part: int) -> Progress | None:
        return progress and (lambda done, total: progress(part * total + done, 2 * total))

    with workers_for(design, workers, scheduler) as pool:
        batches = np.split(candidates, count // _BATCH)
        losses = results_of([partial(family.losses, each) for each in batches], pool, share(0))
        guesses = candidates[np.argsort(np.concatenate(losses), kind="stable")[:polished]]
        results = results_of([partial(family.polished, each) for each in guesses], pool, share(1))
    allowed = [each for each in results if not any(unmet_demands(each[1].design))]
    if not allowed:
        reason = " ".join(unmet_demands(results[0][1].design))
        raise InputError(f"the demands cannot be met by a plain helix. {reason}")
    best = max(allowed, key=lambda each: each[0])[1]
    return best._replace(design=best.design.with_settings(like.settings))
