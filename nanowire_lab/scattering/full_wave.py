"""Maxwell's equations for the solid wire, solved on ever finer rungs until the numbers agree."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.interpolate import BarycentricInterpolator

from nanowire_lab.arrays import Array, norm
from nanowire_lab.errors import InputError, check_number
from nanowire_lab.scattering.galerkin.sizing import (
    RUNGS,
    check_section,
    check_solid,
    cut_up,
    plasmon,
)
from nanowire_lab.scattering.galerkin.solid import Plan, Solid
from nanowire_lab.scattering.galerkin.system import System
from nanowire_lab.scattering.galerkin.working import WorkingSolid, without_idle_twist
from nanowire_lab.scattering.kernel import kernel_fields
from nanowire_lab.scattering.multipoles import needed_degree
from nanowire_lab.scattering.seam import (
    MAX_RADIUS_WAVELENGTHS,
    WATCHER,
    Progress,
    mean_cross_sections,
    signed_jhs,
)
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.wire import Nodes
from nanowire_lab.threads import usable_bytes

MAX_UNKNOWNS, MAX_WORKING_UNKNOWNS = 16_000, 5000
ERROR_WARNING = 0.01
# A further rung is taken while JHS, or a tenth of a cross section's share, changes by more than
# the first figure, and the rung has fewer unknowns than the second.
_EFFORTS = ((0.003, 1600), (ERROR_WARNING, 12_000))
_BYTES_PER_ENTRY = 11
_KERNEL_DEGREE, _TRUNCATION = 26, 1e-5
_INTERPOLATION_BYTES = 500e6


def _sampled(design: Design) -> Nodes:
    """Nodes in nm from end to end, about as far apart as the wire is wide."""
    wire = design.wire
    count = min(wire.length_nm / design.reach_nm, 5 * wire.phase(design.wavenumber_per_nm))
    parameter = wire.divide(int(np.clip(count, 100, 20_000)))
    weights = np.full(len(parameter), wire.length_nm / len(parameter))
    return Nodes(wire.spine(parameter), wire.frames(parameter), weights)


def _waves_degree(design: Design, nodes: Nodes, truncation: float) -> int:
    """For centred nodes with k = 1, and the solid around them."""
    radii = norm(nodes.points) + design.wavenumber_per_nm * design.reach_nm / 2
    return needed_degree(nodes._replace(points=np.outer(radii, [1, 0, 0])), truncation)


class _Level:
    """One wire on one rung, for some frequencies. Inside, the unit of length is its thickness."""

    def __init__(self, design: Design, nodes: Nodes, frequencies: list[float], rung: int) -> None:
        self._design, self._frequencies = design, frequencies
        self._size = 2 * float(norm(nodes.centred().points).max()) / design.thickness_nm + 2
        few = frequencies[:: len(frequencies) // 40 + 1] + frequencies[-1:]
        self.plan = Plan(cut_up(design, nodes, few, RUNGS[rung]))
        self.unknowns = self.plan.elements.unknowns
        self._uses = 0

    @cached_property
    def solid(self) -> Solid:
        design, elements = self._design, self.plan.elements
        wire = design.wire
        parameter = wire.parameter_at(design.thickness_nm * elements.nodes)
        axes = np.array([[each.real, each.imag] for each in elements.fields.axes])
        centres = wire.spine(parameter)[:, None] / design.thickness_nm
        return Solid(self.plan, np.hstack([centres, axes @ wire.frames(parameter)[:, 1:]]))

    @cached_property
    def _anchors(self) -> Array:
        """Chebyshev's points for the reactance, which varies with k no faster than cos(k·size)."""
        design, frequencies = self._design, np.array(self._frequencies)
        wavenumbers = frequencies * design.wavenumber_per_nm / design.frequency_thz
        low, high = design.thickness_nm * np.array([wavenumbers.min(), wavenumbers.max()])
        count = int(0.55 * (high - low) * self._size) + 6
        return (high + low + (high - low) * np.cos(np.pi * (np.arange(count) + 0.5) / count)) / 2

    @cached_property
    def _anchored(self) -> Array:
        return np.array([self.solid.half_reactance(k) for k in self._anchors.tolist()])

    def half_reactance(self, k: float, always_used: bool, tick: Callable[[float], None]) -> Array:
        """Interpolated in k where that saves work."""
        self._uses += 1
        count = len(self._anchors)
        many = len(set(self._frequencies)) > 1.5 * count and (always_used or self._uses > count)
        if not many or 4 * count * self.unknowns**2 > _INTERPOLATION_BYTES:
            return self.solid.half_reactance(k, tick)
        shares = BarycentricInterpolator(self._anchors, np.eye(count), rng=0)(k)
        return np.tensordot(shares.astype(self._anchored.dtype), self._anchored, 1)


@dataclass(frozen=True, eq=False)
class _Response:
    """`k` is the wavenumber times the thickness: the factor from the solid's lengths to k = 1."""

    solid: Solid
    system: System
    k: float
    error: float = np.inf
    spread: float = np.inf

    @property
    def matrix(self) -> Array:
        return self.system.matrix

    @property
    def points(self) -> Array:
        return self.k * self.solid.points.reshape(-1, 3)

    def doubts(self, energy_gain: float) -> list[str]:
        found = []
        if self.error > ERROR_WARNING:
            found.append(f"The full-wave JHS settled only to {self.error:.2g}.")
        if self.spread > 10 * ERROR_WARNING:
            found.append(f"The full-wave cross sections settled only to {self.spread:.0%}.")
        return found

    def about_origin(self, degree: int) -> Array:
        waves = self.solid.waves(self.k, degree, np.zeros(3))
        return 1j * waves.T @ self.system.solve(waves)

    def _amounts(self, fields: Array) -> Array:
        return self.system.solve(self.solid.overlaps(fields))

    def dipoles(self, fields: Array) -> Array:
        return self.k**3 * self.solid.dipoles(self._amounts(fields))

    def outgoing(self, fields: Array) -> Array:
        return self.k**1.5 * self.system.outgoing(self.solid.overlaps(fields))

    def along(self, field: Array) -> tuple[Array, Array, Array]:
        amounts, (places, weights) = self._amounts(field), self.solid.plan.elements.stations
        line = self.solid.dipoles(amounts).reshape(len(places), -1, 3).sum(axis=1)
        flux = self.solid.flux(amounts)
        return self.k * places, self.k**2 * line / weights[:, None], self.k**2 * flux


class _Ladder:
    """The rungs of one wire for some frequencies, each made when it is first needed."""

    def __init__(self, lit: Sequence[Design], max_unknowns: int = MAX_UNKNOWNS) -> None:
        for each in lit:
            check_section(each)
        design = max(lit, key=lambda each: each.frequency_thz)
        if design.cross_section.is_round:
            design = replace(design, wire=design.wire.untwisted())
        self._design, self._nodes = design, _sampled(design)
        radius = float(norm(self._nodes.centred().points).max() / design.wavelength_nm)
        check_number("the wire's radius", radius, 0, MAX_RADIUS_WAVELENGTHS, "wavelengths")
        check_solid(design)
        self._frequencies = sorted(each.frequency_thz for each in lit)
        self._levels: list[_Level] = []
        self._most = min(max_unknowns, int(np.sqrt(usable_bytes() / _BYTES_PER_ENTRY)))
        if (needed := self._level(1).unknowns) > self._most:
            raise InputError(
                f"the wire is too large for the full-wave model: it needs {needed} unknowns and "
                f"{_BYTES_PER_ENTRY * needed**2 / 1e9:.1f} GB; allowed here: {self._most} unknowns"
            )

    def _level(self, rung: int) -> _Level:
        if rung == len(self._levels) or not self._levels:
            self._levels += [
                _Level(self._design, self._nodes, self._frequencies, each)
                for each in range(len(self._levels), rung + 1)
            ]
        return self._levels[rung]

    def _waves(self, solid: Solid, design: Design, degree: int | None) -> Array:
        k = design.wavenumber_per_nm
        if degree is None:
            degree = _waves_degree(design, self._nodes.centred().scaled(k), _TRUNCATION)
            if degree > _KERNEL_DEGREE:
                points = k * design.thickness_nm * solid.points.reshape(-1, 3)
                axes = np.broadcast_to(np.eye(3), (len(points), 3, 3))
                waves = kernel_fields(Nodes(points, axes, np.ones(len(points))))
                return (k * design.thickness_nm) ** 1.5 * solid.overlaps(waves.transpose(2, 0, 1))
        centre = self._nodes.centroid / design.thickness_nm
        return solid.waves(k * design.thickness_nm, degree, centre)

    def _on_rung(
        self, rung: int, design: Design, degree: int | None, tick: Callable[[float], None]
    ) -> _Response:
        level, k = self._level(rung), design.wavenumber_per_nm * design.thickness_nm
        solid, permittivity = level.solid, design.relative_permittivity()
        waves = self._waves(solid, design, degree)
        system = System(
            level.half_reactance(k, rung < 2, lambda share: tick(share / 2)),
            solid.inertia,
            permittivity,
            waves,
            lambda share: tick((1 + share) / 2),
        )
        return _Response(solid, system, k)

    def solve(
        self, design: Design, degree: int | None = None, progress: Progress | None = None
    ) -> _Response:
        """A sweep takes a third rung only where a warning would be due."""
        efforts = _EFFORTS[len(self._frequencies) > 1 :]
        progress, before = progress or WATCHER.get(), None
        for rung in range(len(RUNGS)):
            work = [self._level(each).unknowns ** 2 for each in range(max(rung, 1) + 1)]

            def tick(share: float, rung: int = rung, work: list[int] = work) -> None:
                if progress:
                    progress(int(1000 * (sum(work[:rung]) + share * work[rung]) / sum(work)), 1000)

            response = self._on_rung(rung, design, degree, tick)
            now = signed_jhs(response.matrix), mean_cross_sections(response.matrix)
            if before is not None:
                spread = (np.abs(now[1] - before[1]).max(axis=1) / now[1].max(axis=1)).max()
                response = replace(response, error=abs(now[0] - before[0]), spread=float(spread))
                change = max(response.error, response.spread / 10)
                most = max((most for least, most in efforts if change > least), default=0)
                last = rung + 1 == len(RUNGS)
                if last or not most or self._level(rung + 1).unknowns > min(most, self._most):
                    return response
            before = now
            del response
        raise AssertionError("the last rung returns")


@dataclass
class FullWave:
    """A `Model`, for wires that need no more than `max_unknowns`."""

    max_unknowns: int = MAX_UNKNOWNS

    method = "volume integral equation, Galerkin's method (full-wave model)"
    has_dichroism = has_standing_waves = True
    drift, patience, stall, noise = 5e-3, 50, 1.5e-3, 1e-5
    detail, smoothing, spacing, band_spacing = 0.5, 0.03, 0.15, 0.012

    def solve(
        self, design: Design, degree: int | None = None, progress: Progress | None = None
    ) -> _Response:
        """Climb at least two rungs. Their difference is the error estimate."""
        return _Ladder([design], self.max_unknowns).solve(design, degree, progress)

    def sweep(self, lit: Sequence[Design]) -> Callable[[Design], _Response]:
        """All frequencies share their elements, and the reactance is interpolated."""
        return _Ladder(lit, self.max_unknowns).solve

    def working(
        self, design: Design, nodes: Nodes, frequencies_thz: Array, level: float
    ) -> WorkingSolid:
        """The levels are the rungs."""
        for frequency in frequencies_thz.tolist():
            check_section(replace(design, frequency_thz=frequency))
        in_nm = without_idle_twist(design, nodes).scaled(1 / design.wavenumber_per_nm)
        plan = Plan(cut_up(design, in_nm, frequencies_thz.tolist(), RUNGS[int(level)]), whole=True)
        if (needed := plan.elements.unknowns) > MAX_WORKING_UNKNOWNS:
            raise InputError(
                f"the wire is so long or so bent that it needs {needed} unknowns; allowed in a "
                f"full-wave optimisation: {MAX_WORKING_UNKNOWNS}"
            )

        def deeper() -> WorkingSolid | None:
            affordable = level == 0 and 2.4 * needed < MAX_WORKING_UNKNOWNS / 2
            return self.working(design, nodes, frequencies_thz, level + 1) if affordable else None

        highest = nodes.scaled(frequencies_thz.max() / design.frequency_thz)
        return WorkingSolid(design, nodes, plan, _waves_degree(design, highest, 1e-4), deeper)

    def half_wave_nm(self, design: Design) -> float:
        """Half the plasmon's wavelength on a straight wire."""
        return np.pi / plasmon(design, design.frequency_thz)[0]

    def stretched(self, design: Design, aspect_ratio: float) -> Design:
        """With the same narrowest extent, which is what a process limits."""
        if aspect_ratio == design.aspect_ratio:
            return design
        return design.with_aspect_ratio(aspect_ratio).with_diameter(design.diameter_nm)
