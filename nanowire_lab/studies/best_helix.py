"""The baseline that free-form wires must beat: a plain helix with a round cross-section."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize

from nanowire_lab.arrays import Array
from nanowire_lab.errors import InputError
from nanowire_lab.optimisation.bands import (
    Band,
    band_rule,
    refined_measure,
    refined_values,
    working_values,
)
from nanowire_lab.optimisation.compliance import check_constraints
from nanowire_lab.optimisation.goals import goal_of
from nanowire_lab.optimisation.starts import as_array
from nanowire_lab.optimisation.winding import TIGHT, Winding, helix_array, wound
from nanowire_lab.scattering.models import model_of, stretched
from nanowire_lab.scattering.seam import Progress
from nanowire_lab.structure.constraints import room_for, violations
from nanowire_lab.structure.cross_sections import CrossSection
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.frames import any_frames
from nanowire_lab.structure.wire import Nodes
from nanowire_lab.studies.workers import results_of, workers_for

# The limits of a lone helix, for k = 1. Standing waves are best on a narrower and shorter one.
_MAX_RADIUS, _MAX_PITCH, _MAX_HEIGHT, _TURNS = np.pi, 2 * np.pi, 6 * np.pi, (0.5, 12.0)
_MAX_RESONANT_RADIUS, _MAX_RESONANT_LENGTH = 1.2, 6 * np.pi
# In reaches: the least radius, the least pitch, and that for a wire that acts on itself.
_LEAST_RADIUS, _LEAST_PITCH, _LEAST_RESONANT_PITCH = 1.5, 2.2, 2.6
# Each parameter's logarithm has at least this range.
_LEAST_RANGE = 0.1
# An array's radius in diameters, slope in degrees, length in wavelengths, and room in diameters.
_ARRAY_RANGES = (0.7, 10, 0.4, 0.02), (2.5, 50, 2.5, 3.0)
# The leading-order level at which the multipoles leave out a thirtieth of the coarsest one's share.
_RIBBON_LEVEL = np.log10(30)
_BATCH = 16


class Helix(NamedTuple):
    """The best helix, and its three parameters."""

    design: Design
    radius_nm: float
    pitch_nm: float
    turns: float


class _Effort(NamedTuple):
    """The candidates, how many of the best are polished, and Nelder-Mead's options for that.

    Attributes:
        first_step: Of the first simplex, which must be narrower than a resonance.
    """

    candidates: int
    polished: int
    options: dict[str, Any]
    first_step: float | None = None


# Standing waves make many narrow peaks, and an array's value is dear.
_FOR_RIBBONS = _Effort(256, 4, {"xatol": 2e-3, "fatol": 1e-5})
_FOR_STANDING_WAVES = _Effort(512, 8, {"xatol": 3e-3, "fatol": 1e-3, "maxfev": 100}, 0.03)
_FOR_ARRAYS = _Effort(64, 2, {"xatol": 0.01, "fatol": 2e-3, "maxfev": 70}, 0.12)


@dataclass(frozen=True)
class _Family(ABC):
    """The helices of one design's material and thickness, by the logarithms of their parameters."""

    like: Design
    effort: _Effort

    @property
    @abstractmethod
    def bounds(self) -> Array:
        """Shape (parameters, 2)."""

    @abstractmethod
    def design(self, logarithms: Array) -> Design:
        """Moved within the limits and the constraints."""

    @abstractmethod
    def loss(self, logarithms: Array) -> float:
        """Less the goal's working value."""

    @abstractmethod
    def value(self, design: Design) -> float:
        """The goal's refined value."""

    def losses(self, candidates: Array) -> list[float]:
        return [self.loss(each) for each in candidates]

    def polished(self, guess: Array) -> tuple[float, Design]:
        """The best helix nearby, after its refined value."""
        options, bounds = dict(self.effort.options), self.bounds
        if step := self.effort.first_step:
            # The guess, and a step from it along each parameter, towards the middle of the bounds.
            inwards = -np.sign(guess - bounds.mean(axis=1))
            options["initial_simplex"] = (
                guess + step * np.eye(len(guess) + 1, len(guess), -1) * inwards
            )
        found = minimize(self.loss, guess, method="Nelder-Mead", bounds=bounds, options=options)
        best = self.design(found.x)
        return self.value(best), best


class _LoneHelices(_Family):
    """By the radius and the pitch for k = 1, and the turns. They are for the design's frequency."""

    @property
    def _is_resonant(self) -> bool:
        return model_of(self.like).has_standing_waves

    @property
    def _band(self) -> Band:
        return Band.evenly(np.array([self.like.frequency_thz]))

    @property
    def bounds(self) -> Array:
        k = self.like.wavenumber_per_nm
        reach, most_radius, least_pitch = k * self.like.reach_nm, _MAX_RADIUS, _LEAST_PITCH
        if self._is_resonant:
            most_radius = max(_MAX_RESONANT_RADIUS, 2 * _LEAST_RADIUS * reach)
            least_pitch = _LEAST_RESONANT_PITCH
        in_room = TIGHT.width_share / 2 * k * room_for(self.like).width_nm - reach
        low = np.log([_LEAST_RADIUS * reach, least_pitch * reach, _TURNS[0]])
        high = np.log([max(min(most_radius, in_room), reach), _MAX_PITCH, _TURNS[1]])
        return np.column_stack([low, np.maximum(high, low + _LEAST_RANGE)])

    def _winding(self, logarithms: Array) -> Winding:
        k, (radius, pitch, turns) = self.like.wavenumber_per_nm, np.exp(logarithms).tolist()
        shape = wound(self.like, Winding(radius / k, pitch / k, np.inf), TIGHT)
        turns = min(turns, _MAX_HEIGHT / (k * shape.pitch_nm))
        longest_nm = _MAX_RESONANT_LENGTH / k if self._is_resonant else np.inf
        return shape._replace(length_nm=min(turns * shape.turn_nm, longest_nm, shape.length_nm))

    def design(self, logarithms: Array) -> Design:
        return replace(self.like, wire=self._winding(logarithms).wire())

    def _nodes(self, winding: Winding) -> Nodes:
        """From the helix's own formula, which is quicker than a spline. Any frame will do."""
        k, turns = self.like.wavenumber_per_nm, winding.turns
        radius, climb, length = k * winding.radius_nm, k * winding.pitch_nm, k * winding.length_nm
        # Enough for the turns and for the wave. The mesher takes even ones, and a ribbon Gauss's.
        if self._is_resonant:
            places = np.linspace(-1, 1, int(16 * turns + 2 * length) + 12)
            weights = np.full(len(places), length / len(places))
        else:
            places, weights = np.polynomial.legendre.leggauss(int(5 * turns + 0.7 * length) + 12)
        angles, rise = np.pi * turns * places, climb / (2 * np.pi)
        x, y = radius * np.cos(angles), radius * np.sin(angles)
        tangents = np.column_stack([-y, x, np.full_like(x, rise)]) / np.hypot(radius, rise)
        return Nodes(np.column_stack([x, y, rise * angles]), any_frames(tangents), weights)

    def loss(self, logarithms: Array) -> float:
        like, nodes = self.like, self._nodes(self._winding(logarithms))
        frequencies, level = self._band.frequencies_thz, 0 if self._is_resonant else _RIBBON_LEVEL
        return -max(working_values(like, frequencies, nodes, level).values())

    def value(self, design: Design) -> float:
        return max(refined_values(design, None, self._band).values())


class _Arrays(_Family):
    """By the radius, the slope, the length and the room between two. They are for the band."""

    @property
    def bounds(self) -> Array:
        width_nm = self.like.outer_diameter_nm
        units = np.array([width_nm, 1, self.like.wavelength_nm, width_nm])
        return np.log(np.column_stack(_ARRAY_RANGES) * units[:, None])

    def design(self, logarithms: Array) -> Design:
        radius_nm, slope_degrees, length_nm, spare_nm = np.exp(logarithms).tolist()
        wanted = Winding.at_slope(radius_nm, slope_degrees, length_nm)
        return helix_array(self.like, wanted, spare_nm, TIGHT)

    def loss(self, logarithms: Array) -> float:
        design = self.design(logarithms)
        return -max(working_values(design, band_rule(design).frequencies_thz).values())

    def value(self, design: Design) -> float:
        return refined_measure(design)


def _family_of(like: Design) -> _Family:
    design = replace(stretched(like, 1.0), cross_section=CrossSection(), steps=0)
    design = design.with_settings(replace(design.settings, optimize_aspect_ratio=False))
    goal_of(design)
    if design.is_array:
        return _Arrays(design, _FOR_ARRAYS)
    is_resonant = model_of(design).has_standing_waves
    return _LoneHelices(design, _FOR_STANDING_WAVES if is_resonant else _FOR_RIBBONS)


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
    check_constraints(like)
    family = _family_of(like)
    bounds, effort = family.bounds, family.effort
    candidates = qmc.Sobol(len(bounds), scramble=False).random(effort.candidates)
    candidates = qmc.scale(candidates, *bounds.T)

    def share(part: int) -> Progress | None:
        return progress and (lambda done, total: progress(part * total + done, 2 * total))

    with workers_for(family.like, workers, scheduler) as pool:
        batches = np.split(candidates, effort.candidates // _BATCH)
        losses = results_of([partial(family.losses, each) for each in batches], pool, share(0))
        guesses = candidates[np.argsort(np.concatenate(losses), kind="stable")[: effort.polished]]
        results = results_of([partial(family.polished, each) for each in guesses], pool, share(1))
    allowed = [(value, design) for value, design in results if not any(violations(design))]
    if not allowed:
        reason = " ".join(violations(results[0][1]))
        raise InputError(f"the demands cannot be met by a plain helix. {reason}")
    _, best = max(allowed, key=lambda each: each[0])
    sizes = best.dimensions
    return Helix(best.with_settings(like.settings), sizes["radius"], sizes["pitch"], sizes["turns"])
