"""The near field over many frequencies, by interpolation in the wavenumber:

    L(k) ≈ Σ ℓ_j(k) L(k_j),        with Chebyshev nodes k_j.

L has no resonances, since no permittivity is in it. It varies no faster than cos(k·size).
"""

from functools import cached_property

import numpy as np
from scipy.interpolate import BarycentricInterpolator

from nanowire_lab.arrays import XYZ, Array, norm
from nanowire_lab.memory import usable_bytes
from nanowire_lab.scattering.galerkin.assembly import Tick
from nanowire_lab.scattering.galerkin.environment import Environment
from nanowire_lab.scattering.galerkin.near_field import NearField
from nanowire_lab.scattering.galerkin.strands import Strands

# The error that is left, as a share of the kernel's dynamic part at its longest range. A scan's is
# that of single precision, and an optimiser's is well below that of its coarse level.
_SWEEP_TOLERANCE, _WORKING_TOLERANCE = 3e-5, 1e-2
# Interpolation is used if there are so many frequencies for each node, and the nodes' matrices fit.
_LEAST_SAVING = 1.5
_MOST_BYTES, _MOST_SHARE = 500e6, 0.15
# A kernel that is cut off has most of its weight within this share of its range.
_WEIGHTED_RANGE = 0.5


def _size(strands: Strands, environment: Environment) -> float:
    """The longest distance over which the near field's phase matters."""
    if np.isfinite(environment.cutoff):
        longest_shift = float(np.abs(environment.shifts @ environment.bloch(1.0)).max())
        return _WEIGHTED_RANGE * (environment.cutoff + longest_shift)
    points = strands.points.reshape(-1, XYZ)
    size = 2 * float(norm(points - points.mean(axis=0)).max())
    depths = environment.image_depths
    return float(np.hypot(size, 2 * points[:, 2].max() + depths[-1])) if depths else size


def _chebyshev_nodes(wavenumbers: Array, size: float, tolerance: float) -> Array:
    """Enough for cos(k·size). With n nodes, its error is 2·(size·range/4)ⁿ/n!."""
    low, high = wavenumbers.min(), wavenumbers.max()
    count, error = 1, size * (high - low) / 2
    while error > tolerance:
        count += 1
        error *= size * (high - low) / 4 / count
    return (high + low) / 2 + (high - low) / 2 * np.cos(np.pi * (np.arange(count) + 0.5) / count)


def _shares(nodes: Array, wavenumbers: Array | float) -> Array:
    """The nodes' Lagrange polynomials."""
    if len(nodes) == 1:
        return np.ones((*np.shape(wavenumbers), 1))
    return np.asarray(BarycentricInterpolator(nodes, np.eye(len(nodes)), rng=0)(wavenumbers))


def working_interpolation(
    strands: Strands, environment: Environment, wavenumbers: Array
) -> tuple[Array, Array]:
    """The wavenumbers at which to assemble, and their shares in each of those that are wanted.

    They must not change while the wire moves, so only a kernel with a cutoff is interpolated.
    """
    if np.isfinite(environment.cutoff):
        nodes = _chebyshev_nodes(wavenumbers, _size(strands, environment), _WORKING_TOLERANCE)
        if len(nodes) < len(wavenumbers):
            return nodes, _shares(nodes, wavenumbers)
    return wavenumbers, np.eye(len(wavenumbers))


class NearFieldSweep:
    """`NearField.halves` for one wire, at any of some wavenumbers.

    Args:
        sure_uses: For how many of them it will surely be asked. If those are few, it interpolates
            only once it has been asked for half as many as there are nodes.
    """

    def __init__(
        self, strands: Strands, environment: Environment, wavenumbers: Array, sure_uses: int
    ) -> None:
        self._strands, self._environment = strands, environment
        self._near_field = NearField(strands, environment)
        self._nodes = _chebyshev_nodes(wavenumbers, _size(strands, environment), _SWEEP_TOLERANCE)

        count, entry_bytes = len(self._nodes), 8 if environment.bloch(1.0).any() else 4
        entries = count * (1 + len(environment.image_depths)) * strands.unknowns**2
        fits = entries * entry_bytes <= min(_MOST_BYTES, _MOST_SHARE * usable_bytes())
        self._direct_uses_left = 0.0 if sure_uses > count else count / 2
        if not fits or len(np.unique(wavenumbers)) <= _LEAST_SAVING * count:
            self._direct_uses_left = np.inf

    @cached_property
    def at_nodes(self) -> Array:
        """The halves at each node."""
        for number, k in enumerate(self._nodes.tolist()):
            halves, _ = self._near_field.halves(self._strands, self._environment, k)
            if number == 0:
                at_nodes = np.empty((len(self._nodes), *halves.shape), halves.dtype)
            at_nodes[number] = halves
        return at_nodes

    @property
    def is_interpolating(self) -> bool:
        """Whether the next halves will come from the nodes."""
        return self._direct_uses_left <= 0

    def shares(self, wavenumber: float) -> Array:
        """Of the nodes."""
        return _shares(self._nodes, wavenumber)

    def halves(self, wavenumber: float, tick: Tick) -> Array:
        """Shape (1 + images, unknowns, unknowns)."""
        if not self.is_interpolating:
            self._direct_uses_left -= 1
            return self._near_field.halves(self._strands, self._environment, wavenumber, tick)[0]
        return np.tensordot(self.shares(wavenumber).astype(self.at_nodes.dtype), self.at_nodes, 1)
