"""The paper's model: each piece of the wire answers the incident field alone, through M."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from nanowire_lab.arrays import Array, dot, norm
from nanowire_lab.errors import InputError, check_number
from nanowire_lab.scattering.kernel import kernel_fields
from nanowire_lab.scattering.measures import blocks, plane_waves, scattered_power
from nanowire_lab.scattering.multipoles import (
    TRUNCATION,
    check_working_degree,
    needed_degree,
    plane_wave_amplitudes,
)
from nanowire_lab.scattering.operator import assemble, differentiable, multipole_fields
from nanowire_lab.scattering.seam import (
    MAX_RADIUS_WAVELENGTHS,
    Estimate,
    Probes,
    Progress,
    ScatteringMatrix,
    Sensitivity,
    Solver,
    Trial,
    Wave,
)
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.wire import Nodes, Wire

# The quadrature is refined until the first of these, and warns above the second.
_SETTLED, _ACCURACY = 5e-5, 1e-3
_MAX_PANELS = 2048
# Past this degree the kernel's own basis is the smaller one.
_KERNEL_DEGREE = 14
# An undamped leading-order model always exceeds 1 a little, since it omits radiation damping.
_ENERGY_WARNING = 1.02
_FIRST_TRUNCATION, _LAST_LEVEL = 3e-4, 6


def _octave_top(design: Design) -> float:
    """Frequencies within an octave share their nodes, which speeds scans."""
    return float(2 ** np.ceil(np.log2(design.wavenumber_per_nm)))


_nodes = lru_cache(maxsize=8)(Wire.nodes)


@dataclass(frozen=True, eq=False)
class _Response:
    """`strength` is (eps_r - 1)·k²·area, and `waves` are as `multipole_fields` gives them."""

    design: Design
    nodes: Nodes
    tensor: Array
    strength: complex
    waves: Array
    scattering: ScatteringMatrix
    error: float = np.inf

    noise = 1e-7

    @property
    def estimates(self) -> tuple[Estimate, ...]:
        warning = f"The wire has kinks or noise: its values settled only to {self.error:.1g}."
        return (
            Estimate("error_estimate", self.error, _ACCURACY, warning),
            # A cross section goes with the square of the operator. One warning is enough.
            Estimate("cross_section_error", 2 * self.error, np.inf, ""),
        )

    @property
    def points(self) -> Array:
        return self.nodes.points

    def doubts(self, energy_gain: float) -> list[str]:
        found = []
        if energy_gain > _ENERGY_WARNING:
            found.append(
                f"The wire is too thick for the thin-wire model, which creates energy here "
                f"(gain {energy_gain:.2f}; a real wire stays at or below 1)."
            )
        return found + [each.warning for each in self.estimates if each.error > each.accuracy]

    def about_origin(self, degree: int) -> Array:
        return 1j * self.strength * assemble(multipole_fields(self.nodes, degree), self.tensor)

    @cached_property
    def _polarisability(self) -> Array:
        """For each unit of length, along x, y and z, shape (q, 3, 3)."""
        frames = self.nodes.frames
        return self.strength * frames.transpose(0, 2, 1) @ self.tensor @ frames

    def dipoles(self, fields: Array) -> Array:
        return self.nodes.weights[:, None, None] * self._polarisability @ fields

    @cached_property
    def _coupling(self) -> Array:
        waves = (self.waves / np.sqrt(self.nodes.weights)).transpose(2, 0, 1)
        coupling = self.dipoles(self.nodes.frames.transpose(0, 2, 1) @ waves)
        return coupling.reshape(-1, coupling.shape[2]).T

    def incident(self, direction: Array, helicity: int) -> Array:
        return plane_waves(self.points, direction[None], helicity)

    def absorbed(self, fields: Array) -> Array:
        work = (fields.conj() * self.dipoles(fields)).imag.sum(axis=(0, 1))
        return work - scattered_power(self, fields)

    def absorptances(self, amplitudes: Array) -> Array:
        leaving = self.scattering.total @ amplitudes
        return (np.abs(amplitudes) ** 2 - np.abs(leaving) ** 2).sum(axis=0)

    def outgoing(self, fields: Array) -> Array:
        return self._coupling @ fields.reshape(-1, fields.shape[2])

    def fields_at(self, probes: Probes, direction: Array) -> Array:
        raise InputError("the leading-order model has no near field; use the full-wave model")

    def along(self, field: Array) -> tuple[Array, Array, Array]:
        wire, line = self.design.wire, (self._polarisability @ field)[..., 0]
        parameter, _ = wire.gauss_rule(len(line) // 6, _octave_top(self.design))
        places = self.design.wavenumber_per_nm * wire.arc_at(parameter)
        return places, line, dot(self.nodes.frames[:, 0], line)


def _responses(design: Design, degree: int | None) -> Iterator[_Response]:
    """On ever finer nodes."""
    k, octave_top = design.wavenumber_per_nm, _octave_top(design)
    permittivity = design.relative_permittivity()
    tensor = design.cross_section.tensor(permittivity)
    strength = (permittivity - 1) * np.pi * (k * design.thickness_nm) ** 2
    panels = max(8, int(design.wire.phase(octave_top) / 4))
    if 2 * panels > _MAX_PANELS:
        raise InputError(
            f"the wire bends and twists through {design.wire.phase(0) / (2 * np.pi):.0f} turns; "
            "allowed: about 300. Is it smooth, and are its points in order?"
        )
    while panels <= _MAX_PANELS:
        nodes = _nodes(design.wire, panels, octave_top)
        centred, chosen = nodes.centred().scaled(k), degree
        if chosen is None:
            radius = float(norm(centred.points).max() / (2 * np.pi))
            check_number("the wire's radius", radius, 0, MAX_RADIUS_WAVELENGTHS, "wavelengths")
            chosen = needed_degree(centred, TRUNCATION)
        wide = degree is None and chosen > _KERNEL_DEGREE
        waves = kernel_fields(centred) if wide else multipole_fields(centred, chosen)
        matrix = assemble(waves, tensor)
        matrix *= 1j * strength
        yield _Response(design, nodes.scaled(k), tensor, strength, waves, ScatteringMatrix(matrix))
        panels *= 2


def _solve(design: Design, degree: int | None) -> _Response:
    """Double the quadrature until the operator's blocks no longer change in norm."""
    previous = np.inf
    for response in _responses(design, degree):
        norms = np.linalg.norm(blocks(response.scattering.change), axis=(2, 3))
        error = float(np.abs(norms - previous).max() / np.linalg.norm(norms))
        if error < _SETTLED:
            break
        previous = norms
    return replace(response, error=error)


class _Solver:
    """A `Solver` that keeps its last response. That holds for light from any direction."""

    def __init__(self, degree: int | None) -> None:
        self._degree = degree
        self._last: _Response | None = None

    def __call__(
        self,
        design: Design,
        progress: Progress | None = None,
        incidence: Array | None = None,
        probes: Probes | None = None,
    ) -> _Response:
        if self._last is None or self._last.design.frequency_thz != design.frequency_thz:
            self._last = _solve(design, self._degree)
        return self._last


@dataclass(frozen=True, eq=False)
class _Working:
    """The multipoles' `centre` stays put while the wire moves, so that the gradient is exact."""

    design: Design
    centre: Array
    degree: int
    level: float

    free_axes = (True, True, True)

    @lru_cache(maxsize=32)  # noqa: B019
    def _section(self, frequency_thz: float, ratio: float) -> tuple[Array, Array, float, float]:
        """M and the reach, each followed by its derivative by ln(ratio)."""
        design, section = self.design, self.design.cross_section
        permittivity = np.array([design.relative_permittivity(frequency_thz)])
        if not design.settings.optimize_aspect_ratio:
            return section.tensor(permittivity[0]), np.zeros((3, 3)), section.reach, 0.0
        tensors, slopes, reach, slope = section.stretched(ratio).stretch_response(permittivity)
        return tensors[0], slopes[0], reach, slope

    def respond(
        self, nodes: Nodes, waves: Sequence[Wave], aspect_ratio: float, period_nm: float | None
    ) -> Trial:
        centred = nodes._replace(points=nodes.points - self.centre)
        matrices, adjoints = [], []
        for frequency_thz, _ in waves:
            tensor, slope, _, _ = self._section(frequency_thz, aspect_ratio)
            k = frequency_thz / self.design.frequency_thz
            operator, adjoint = differentiable(centred.scaled(k), tensor, self.degree)
            matrices.append(ScatteringMatrix(operator))
            adjoints.append((k, slope, adjoint))

        def pull_back(grad_operators: Sequence[Array]) -> Sensitivity:
            parts = []
            for (k, slope, adjoint), grad in zip(adjoints, grad_operators, strict=True):
                points, torque, weights, grad_tensor = adjoint(grad)
                parts.append((k * points, torque, k * weights, (grad_tensor * slope).sum().real))
            return Sensitivity(*(sum(each[1:], each[0]) for each in zip(*parts, strict=True)))

        return Trial(matrices, pull_back)

    def plane_wave(self, direction: Array, helicity: int) -> Array:
        return plane_wave_amplitudes(self.degree, direction, helicity)

    def reach(self, aspect_ratio: float) -> tuple[float, float]:
        thickness = self.design.thickness_nm * self.design.wavenumber_per_nm
        _, _, reach, slope = self._section(self.design.frequency_thz, aspect_ratio)
        return thickness * reach, thickness * slope

    def suits(self, nodes: Nodes, aspect_ratio: float, period_nm: float | None) -> bool:
        return True

    def deeper(self) -> "_Working | None":
        return replace(self, degree=self.degree + 2) if self.level < _LAST_LEVEL else None


class LeadingOrder:
    """A `Model`."""

    method = "thin-wire asymptotic representation formula (leading-order model)"
    has_dichroism = False
    has_standing_waves = False
    needs_solid = False
    is_sized_by_diameter = False
    is_slow = False

    def solver(self, illuminated: Sequence[Design], degree: int | None = None) -> Solver:
        """The nodes are all that frequencies share, and those are cached."""
        return _Solver(degree)

    def draft(self) -> "LeadingOrder":
        """It is quick as it is."""
        return self

    def held(self, design: Design, frequencies_thz: Array, level: int) -> "LeadingOrder | None":
        """It settles far below any noise, so it is smooth as it is."""
        return self if level == 0 else None

    def working(
        self,
        design: Design,
        nodes: Nodes,
        frequencies_thz: Array,
        level: float,
    ) -> _Working:
        """Each level leaves out a tenth as much of a plane wave."""
        highest = frequencies_thz.max() / design.frequency_thz
        degree = needed_degree(nodes.centred().scaled(highest), _FIRST_TRUNCATION / 10**level)
        check_working_degree(degree)
        return _Working(design, nodes.centroid, degree, level)

    def half_wave_nm(self, design: Design) -> None:
        """No wave runs along a wire that does not act on itself."""
