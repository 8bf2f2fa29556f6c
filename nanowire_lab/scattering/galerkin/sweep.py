"""The near field over many frequencies, by interpolation in the wavenumber:

    L(k) ≈ Σ ℓ_j(k) L(k_j),        with Chebyshev nodes k_j.

L has no resonances, since no permittivity is in it. It varies no faster than cos(k·size).
Without a lattice's phases it is even in k, and a polynomial in k² needs fewer nodes.
"""

import itertools
from functools import cached_property
from typing import NamedTuple

import numpy as np

from nanowire_lab.arrays import Array, norm
from nanowire_lab.memory import usable_bytes
from nanowire_lab.scattering.galerkin.assembly import CHARGE, CURRENT, Tick, Weights, unheard
from nanowire_lab.scattering.galerkin.bodies import Bodies
from nanowire_lab.scattering.galerkin.environment import Environment
from nanowire_lab.scattering.galerkin.near_field import NearField

# The error that is left, as a share of the kernel. It is largest at the longest range, where the
# kernel is weak. So a scan's moves a cross section by about 1e-4, and an optimiser's is well below
# that of its coarse level.
_SWEEP_TOLERANCE, _WORKING_TOLERANCE = 2e-4, 1e-2
# Interpolation is used if there are so many frequencies for each node, and the nodes' matrices fit.
_LEAST_SAVING = 1.5
_MOST_BYTES, _MOST_SHARE = 500e6, 0.15
# A kernel that is cut off has most of its weight within this share of its range.
_WEIGHTED_RANGE = 0.5
# An interpolation is tested at so many wavenumbers and distances.
_TRIALS = 40


def _size(bodies: Bodies, environment: Environment) -> float:
    """The longest distance over which the near field's phase matters."""
    if np.isfinite(environment.cutoff):
        longest_shift = float(np.abs(environment.shifts @ environment.bloch(1.0)).max())
        return _WEIGHTED_RANGE * (environment.cutoff + longest_shift)
    points = bodies.points
    size = 2 * float(norm(points - points.mean(axis=0)).max())
    depths = environment.image_depths
    return float(np.hypot(size, 2 * points[:, 2].max() + depths[-1])) if depths else size


class _Interpolation(NamedTuple):
    """By a polynomial in k to some `power`, through its values at the `nodes`."""

    nodes: Array
    power: int

    @classmethod
    def of(cls, wavenumbers: Array, size: float, power: int, tolerance: float) -> "_Interpolation":
        """With the fewest Chebyshev nodes that follow both terms' kernels, up to r = `size`."""
        low, high = wavenumbers.min() ** power, wavenumbers.max() ** power
        trials = np.linspace(wavenumbers.min(), wavenumbers.max(), _TRIALS)

        def kernels(k: Array) -> Array:
            waves = np.exp(1j * np.outer(k, np.linspace(0, size, _TRIALS)))
            waves = waves.real if power == 2 else waves
            return np.hstack([waves, (k[:, None] / trials[-1]) ** 2 * waves])

        for count in itertools.count(1):
            places = np.cos(np.pi * (np.arange(count) + 0.5) / count)
            found = cls(((high + low) / 2 + (high - low) / 2 * places) ** (1 / power), power)
            misses = found.shares(trials) @ kernels(found.nodes) - kernels(trials)
            # With as many nodes as wavenumbers it is of no use anyway.
            if np.abs(misses).max() < tolerance or count >= len(wavenumbers):
                break
        return found

    def shares(self, wavenumbers: Array | float) -> Array:
        """Each node's Π (x - x_m)/(x_j - x_m) over the other nodes m, along a last axis."""
        nodes, x = self.nodes**self.power, np.asarray(wavenumbers)[..., None, None] ** self.power
        is_own = np.eye(len(nodes), dtype=bool)
        return np.where(is_own, 1, (x - nodes) / (nodes[:, None] - nodes + is_own)).prod(axis=-1)


def _interpolation(
    bodies: Bodies, environment: Environment, wavenumbers: Array, tolerance: float
) -> _Interpolation:
    power = 1 if environment.bloch(1.0).any() else 2
    return _Interpolation.of(wavenumbers, _size(bodies, environment), power, tolerance)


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


class NearFieldSweep:
    """`NearField.halves` for one wire, at any of some wavenumbers. Without phases it is `Terms`.

    Args:
        sure_uses: For how many of them it will surely be asked. If those are few, it interpolates
            only once it has been asked for half as many as there are nodes.
    """

    def __init__(
        self, bodies: Bodies, environment: Environment, wavenumbers: Array, sure_uses: int
    ) -> None:
        self._bodies, self._environment = bodies, environment
        self._near_field = NearField(bodies, environment)
        interpolation = _interpolation(bodies, environment, wavenumbers, _SWEEP_TOLERANCE)
        self.nodes, self._interpolation = interpolation.nodes, interpolation
        self.middle = float(np.sqrt((wavenumbers.min() ** 2 + wavenumbers.max() ** 2) / 2))

        count, entry_bytes = len(self.nodes), 8 if environment.bloch(1.0).any() else 4
        entries = count * (1 + len(environment.image_depths)) * bodies.unknowns**2
        fits = self.may_keep(entries * entry_bytes)
        self._direct_uses_left = 0.0 if sure_uses > count else count / 2
        if not fits or len(np.unique(wavenumbers)) <= _LEAST_SAVING * count:
            self._direct_uses_left = np.inf

    @staticmethod
    def may_keep(count: float) -> bool:
        """Whether so many bytes may be kept all through a scan."""
        return count <= min(_MOST_BYTES, _MOST_SHARE * usable_bytes())

    def assembled(self, wavenumber: float, tick: Tick, weights: Weights | None = None) -> Array:
        """The halves, without interpolation."""
        bodies, environment = self._bodies, self._environment
        halves, _ = self._near_field.halves(bodies, environment, wavenumber, tick, weights)
        return halves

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
        """Shape (1 + images, unknowns, unknowns)."""
        if not self.is_interpolating:
            self._direct_uses_left -= 1
            return self.assembled(wavenumber, tick)
        return np.tensordot(self.shares(wavenumber).astype(self.at_nodes.dtype), self.at_nodes, 1)

    def middle_half(self, tick: Tick) -> Array:
        """Of the bodies themselves."""
        return self.halves(self.middle, tick)[0]

    def times(self, vectors: Array) -> Array:
        """L and then each image's, at one node after another, times some vectors."""
        halves = self.at_nodes.reshape(-1, *self.at_nodes.shape[2:])
        return halves @ vectors + (vectors.T @ halves).swapaxes(1, 2)
