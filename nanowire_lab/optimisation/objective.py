"""The regularised objective Φ = -JHS + penalties, and its gradient."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.optimisation import penalties
from nanowire_lab.optimisation.grid import Shape, ShapeGradient
from nanowire_lab.scattering.operator import signed_chirality
from nanowire_lab.structure.design import Design

_SPEED_WEIGHT = 0.3
_BAND_SPACING = 0.02


def band_rule(design: Design) -> tuple[Array, Array]:
    """Frequencies and weights for the mean over the settings' band: a Gauss rule."""
    if design.settings.band_thz is None:
        return np.array([design.frequency_thz]), np.ones(1)
    low, high = design.settings.band_thz
    count = int(np.clip(np.ceil(np.log(high / low) / _BAND_SPACING), 3, 15))
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return low + (high - low) * (nodes + 1) / 2, weights / 2


@dataclass(frozen=True, eq=False)
class Value:
    """Φ at one shape and aspect ratio.

    Attributes:
        chirality: The working JHS, negative if the wire favours the unwanted helicity.
        penalties: The weighted terms, by name.
        gradient: Computes the gradient by a step: 4 entries for each knot, then ln(ratio).
    """

    shape: Shape
    aspect_ratio: float
    chirality: float
    penalties: dict[str, float]
    gradient: Callable[[], Array]

    @property
    def total(self) -> float:
        """Φ."""
        return sum(self.penalties.values()) - self.chirality


@dataclass(frozen=True, eq=False)
class Objective:
    """Φ for the material and the settings of a design, whose own wire plays no part.

    Attributes:
        length: The paper's L, for k = 1.
        helicity: The one to favour.
        degree: Of the multipoles.
        centre: Of the multipoles. It stays put during a step, so that the gradient is exact.
        clearance_weight: Of the two penalties that keep the wire buildable.
    """

    design: Design
    length: float
    helicity: int
    degree: int
    centre: Array
    clearance_weight: float

    @cached_property
    def _band(self) -> tuple[Array, Array, Array]:
        frequencies, weights = band_rule(self.design)
        permittivities = np.array([self.design.relative_permittivity(f) for f in frequencies])
        return frequencies / self.design.frequency_thz, weights, permittivities

    @cached_property
    def _fixed_response(self) -> tuple[Array, Array, float, float]:
        section = self.design.cross_section
        tensors = np.array([section.tensor(eps) for eps in self._band[2]])
        return tensors, np.zeros_like(tensors), section.reach, 0.0

    def _penalties(self, shape: Shape, reach: float, into: ShapeGradient) -> dict[str, float]:
        settings, length = self.design.settings, self.length
        terms = dict.fromkeys(("length", "curvature", "twist", "clearance"), 0.0)
        terms["length"] = penalties.segment_lengths(shape, length, settings.length_weight, into)
        if settings.hold_length:
            terms["length"] += penalties.uneven_speed(shape, length, _SPEED_WEIGHT, into)
        terms["curvature"] = penalties.curvature(shape, length, settings.curvature_weight, into)
        terms["twist"] = penalties.twist(shape, length, settings.twist_weight, into)
        if settings.buildable:
            terms["clearance"] = penalties.folding(shape, reach, self.clearance_weight, into)
            terms["clearance"] += penalties.crowding(
                shape, length, reach, self.clearance_weight, into
            )
        return terms

    def __call__(self, shape: Shape, aspect_ratio: float) -> Value:
        """Evaluate Φ."""
        design = self.design
        wavenumbers, shares, permittivities = self._band
        if design.settings.optimize_aspect_ratio:
            response = design.cross_section.stretched(aspect_ratio).stretch_response(permittivities)
        else:
            response = self._fixed_response
        tensors, tensor_slopes, reach, reach_slope = response
        thickness = design.thickness_nm * design.wavenumber_per_nm

        into = ShapeGradient(shape)
        terms = self._penalties(shape, thickness * reach, into)
        nodes = shape.nodes._replace(points=shape.points - self.centre)
        results = [
            signed_chirality(nodes.scaled(k), tensor, self.degree)
            for k, tensor in zip(wavenumbers, tensors, strict=True)
        ]
        chirality = self.helicity * float(shares @ [value for value, _ in results])

        def gradient() -> Array:
            by_log_ratio = into.reach * thickness * reach_slope
            while results:
                i = len(results) - 1
                part, factor = results.pop()[1](), -self.helicity * shares[i]
                into.points += factor * wavenumbers[i] * part.points
                into.speed += factor * wavenumbers[i] * shape.grid.weights * part.weights
                into.torque += factor * part.torque
                by_log_ratio += factor * (part.tensor * tensor_slopes[i]).sum().real
            return np.append(into.by_step(design.settings.hold_length), by_log_ratio)

        return Value(shape, aspect_ratio, chirality, terms, _once(gradient))

    def after(self, start: Value, step: Array) -> Value:
        """Evaluate Φ one step on from `start`, with the frame carried along."""
        length = self.length if self.design.settings.hold_length else None
        ratio = start.aspect_ratio * np.exp(step[-1])
        ratio = min(max(float(ratio), 1.0), self.design.cross_section.max_aspect_ratio)
        return self(start.shape.moved(step[:-1].reshape(-1, 4), length), ratio)


def _once(compute: Callable[[], Array]) -> Callable[[], Array]:
    """The adjoint pass uses up the forward pass's arrays, so its result is kept."""
    kept: list[Array] = []

    def result() -> Array:
        if not kept:
            kept.append(compute())
        return kept[0]

    return result
