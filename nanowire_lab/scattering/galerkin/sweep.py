"""The near field over many frequencies, by interpolation in the wavenumber:

    L(k) ≈ Σ ℓ_j(k) L(k_j),        with Chebyshev nodes k_j.

L has no resonances, since no permittivity is in it. It varies no faster than cos(k·size).
Without a lattice's phases it is even in k, and a polynomial in k² needs fewer nodes.
"""

from functools import cached_property

import numpy as np

from nanowire_lab.arrays import XYZ, Array, norm
from nanowire_lab.scattering.galerkin.assembly import CHARGE, CURRENT, Tick, Weights, unheard
from nanowire_lab.scattering.galerkin.bodies import Bodies
from nanowire_lab.scattering.galerkin.environment import Environment
from nanowire_lab.scattering.galerkin.interpolation import SWEEP_TOLERANCE, Interpolation, may_keep
from nanowire_lab.scattering.galerkin.near_field import NearField
from nanowire_lab.scattering.galerkin.phases import Patterns, combined

# An optimiser's error is well below that of its coarse level.
_WORKING_TOLERANCE = 1e-2
# Interpolation is used if there are so many frequencies for each node, and the nodes' matrices fit.
_LEAST_SAVING = 1.5
# A kernel that is cut off has most of its weight within this share of its range.
_WEIGHTED_RANGE = 0.5
# An interpolation is tested at so many wavenumbers and distances.
_TRIALS = 40
_NO_PHASES = np.zeros(XYZ)


def _size(bodies: Bodies, environment: Environment, bloch: Array) -> float:
    """The longest distance over which the near field's phase matters."""
    if np.isfinite(environment.cutoff):
        longest_shift = float(np.abs(environment.shifts @ bloch).max())
        return _WEIGHTED_RANGE * (environment.cutoff + longest_shift)
    points = bodies.points
    size = 2 * float(norm(points - points.mean(axis=0)).max())
    depths = environment.image_depths
    return float(np.hypot(size, 2 * points[:, 2].max() + depths[-1])) if depths else size


def _following_kernels(
    wavenumbers: Array, size: float, power: int, tolerance: float
) -> Interpolation:
    """With the fewest nodes that follow both terms' kernels, up to r = `size`."""
    trials = np.linspace(wavenumbers.min(), wavenumbers.max(), _TRIALS)

    def kernels(k: Array) -> Array:
        waves = np.exp(1j * np.outer(k, np.linspace(0, size, _TRIALS)))
        waves = waves.real if power == 2 else waves
        return np.hstack([waves, (k[:, None] / trials[-1]) ** 2 * waves])

    # With as many nodes as wavenumbers it is of no use anyway.
    return Interpolation.following(kernels, trials, power, tolerance, len(wavenumbers))


def _interpolation(
    bodies: Bodies,
    environment: Environment,
    wavenumbers: Array,
    tolerance: float,
    bloch: Array = _NO_PHASES,
) -> Interpolation:
    """For a near field that holds the phases of this wave vector for k = 1."""
    size = _size(bodies, environment, bloch)
    return _following_kernels(wavenumbers, size, 1 if bloch.any() else 2, tolerance)


def working_parts(
    bodies: Bodies, environment: Environment, wavenumbers: Array
) -> tuple[list[tuple[float, Weights | None]], Array]:
    """What to assemble, as wavenumbers with weights, and the share of each in each wanted L.

    That must not change while the wire moves, so only a kernel with a cutoff is interpolated.
    """
    if middle := environment.band_wavenumber:
        shares = np.column_stack([np.ones(len(wavenumbers)), -(wavenumbers**2)])
        return [(middle, CHARGE), (middle, CURRENT)], shares
    nodes, shares = wavenumbers, np.eye(len(wavenumbers))
    if np.isfinite(environment.cutoff):
        found = _interpolation(bodies, environment, wavenumbers, _WORKING_TOLERANCE)
        if len(found.nodes) < len(wavenumbers):
            nodes, shares = found.nodes, found.shares(wavenumbers)
    return [(k, None) for k in nodes.tolist()], shares


def pattern_bytes(bodies: Bodies, environment: Environment) -> float:
    """What the halves for one pattern take."""
    return (
        (1 + len(environment.image_depths)) * bodies.unknowns**2 * np.dtype(bodies.dtype).itemsize
    )


class NearFieldSweep:
    """`NearField.halves` for one wire, at any of some wavenumbers. Without phases it is `Terms`.

    Args:
        sure_uses: For how many of them it will surely be asked. If those are few, it interpolates
            only once it has been asked for half as many as there are nodes.
        by_cell: Patterns that serve for any light, which are then kept apart. Without them, it is
            for the environment's own light.
    """

    def __init__(
        self,
        bodies: Bodies,
        environment: Environment,
        near_field: NearField,
        wavenumbers: Array,
        sure_uses: int,
        by_cell: Patterns | None = None,
    ) -> None:
        self._bodies, self._environment = bodies, environment
        self._near_field, self._by_cell = near_field, by_cell
        bloch = _NO_PHASES if by_cell else environment.bloch(1.0)
        interpolation = _interpolation(bodies, environment, wavenumbers, SWEEP_TOLERANCE, bloch)
        self.nodes, self._interpolation = interpolation.nodes, interpolation
        self.middle = float(np.sqrt((wavenumbers.min() ** 2 + wavenumbers.max() ** 2) / 2))

        count, parts = len(self.nodes), len(by_cell.weights) if by_cell else 1 + bloch.any()
        fits = may_keep(count * parts * pattern_bytes(bodies, environment))
        self._direct_uses_left = 0.0 if sure_uses > count else count / 2
        if not fits or len(np.unique(wavenumbers)) <= _LEAST_SAVING * count:
            self._direct_uses_left = np.inf

    def assembled(self, wavenumber: float, tick: Tick, weights: Weights | None = None) -> Array:
        """The halves, without interpolation."""
        bodies, environment = self._bodies, self._environment
        bloch = environment.bloch(wavenumber)
        patterns = self._by_cell or Patterns.of_one_beam(environment.shifts, bloch)
        halves, _ = self._near_field.halves(
            bodies, environment, wavenumber, patterns, tick, weights
        )
        return halves if self._by_cell else combined(patterns.shares(bloch), halves)

    @cached_property
    def at_nodes(self) -> Array:
        """The halves at each node."""
        for number, k in enumerate(self.nodes.tolist()):
            halves = self.assembled(k, unheard)
            if number == 0:
                at_nodes = np.empty((len(self.nodes), *halves.shape), halves.dtype)
            at_nodes[number] = halves
        return at_nodes

    @property
    def is_interpolating(self) -> bool:
        """Whether the next halves will come from the nodes."""
        return self._direct_uses_left <= 0

    def shares(self, wavenumber: float) -> Array:
        """Of the nodes."""
        return self._interpolation.shares(wavenumber)

    def halves(self, wavenumber: float, tick: Tick) -> Array:
        """Shape (1 + images, unknowns, unknowns), and before that any patterns by cell."""
        if not self.is_interpolating:
            self._direct_uses_left -= 1
            return self.assembled(wavenumber, tick)
        return self._interpolation.at(wavenumber, self.at_nodes)

    def middle_half(self, tick: Tick) -> Array:
        """Of the bodies themselves."""
        return self.halves(self.middle, tick)[0]

    def times(self, vectors: Array) -> Array:
        """L and then each image's, at one node after another, times some vectors."""
        halves = self.at_nodes.reshape(-1, *self.at_nodes.shape[2:])
        return halves @ vectors + (vectors.T @ halves).swapaxes(1, 2)


class NearFields:
    """One wire's halves at any of some wavenumbers, under any light.

    The first direction of the light has a sweep of its own. Once a second one is asked for, the
    neighbouring cells are assembled apart, if they fit. Any further direction is then only a sum.
    """

    def __init__(self, bodies: Bodies, wavenumbers: Array, sure_uses: int) -> None:
        self._bodies, self._wavenumbers, self._sure_uses = bodies, wavenumbers, sure_uses
        self._first: tuple[Array, NearFieldSweep] | None = None
        self._with_phases: NearField | None = None
        self._by_cell: tuple[Patterns, NearFieldSweep] | None = None
        self._at_wavenumber: tuple[float, Array] = (0.0, np.empty(0))

    def _pairs(self, environment: Environment) -> NearField:
        if self._with_phases is None:
            self._with_phases = NearField(self._bodies, environment, has_phases=True)
        return self._with_phases

    def own_sweep(self, environment: Environment) -> NearFieldSweep | None:
        """That for the environment's light, if that is the first."""
        bodies, bloch = self._bodies, environment.bloch(1.0)
        if self._first is None:
            is_shared = len(bodies.rotations) > 1 and not bloch.any()
            pairs = NearField(bodies, environment) if is_shared else self._pairs(environment)
            sweep = NearFieldSweep(bodies, environment, pairs, self._wavenumbers, self._sure_uses)
            self._first = bloch, sweep
        return self._first[1] if np.array_equal(bloch, self._first[0]) else None

    def halves(self, environment: Environment, wavenumber: float, tick: Tick) -> Array:
        """Shape (1 + images, unknowns, unknowns)."""
        if sweep := self.own_sweep(environment):
            return sweep.halves(wavenumber, tick)
        bodies, pairs = self._bodies, self._pairs(environment)
        if self._by_cell is None:
            if not may_keep(len(pairs.cells) * pattern_bytes(bodies, environment)):
                alone = NearFieldSweep(bodies, environment, pairs, np.array([wavenumber]), 1)
                return alone.assembled(wavenumber, tick)
            patterns = Patterns.by_cell(environment.shifts, pairs.cells)
            uses = self._wavenumbers, self._sure_uses
            self._by_cell = patterns, NearFieldSweep(bodies, environment, pairs, *uses, patterns)
        patterns, sweep = self._by_cell
        if self._at_wavenumber[0] != wavenumber:
            self._at_wavenumber = wavenumber, sweep.halves(wavenumber, tick)
        return combined(patterns.shares(environment.bloch(wavenumber)), self._at_wavenumber[1])
