"""Polynomials in the wavenumber, for the parts of the matrix that have no resonances."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.memory import usable_bytes

# The error that a scan leaves, as a share of the kernel. It moves a cross section by about 1e-4.
SWEEP_TOLERANCE = 2e-4
# The nodes' matrices may take so many bytes, and this share of the usable memory.
_MOST_BYTES, _MOST_SHARE = 500e6, 0.15
# Interpolating a coupling pays with at least so many frequencies for each node.
_LEAST_SAVING = 2


def may_keep(count: float) -> bool:
    """Whether so many bytes may be kept all through a scan."""
    return count <= min(_MOST_BYTES, _MOST_SHARE * usable_bytes())


class Interpolation(NamedTuple):
    """By a polynomial in k to some `power`, through its values at the `nodes`."""

    nodes: Array
    power: int

    @classmethod
    def following(
        cls,
        function: Callable[[Array], Array],
        trials: Array,
        power: int,
        tolerance: float,
        most: int,
    ) -> "Interpolation":
        """With the fewest Chebyshev nodes that follow a function at the trials, or else `most`.

        The function gives a row for each wavenumber. The tolerance is a share of its largest value.
        """
        low, high, wanted = trials.min() ** power, trials.max() ** power, function(trials)
        for count in range(1, most + 1):
            places = np.cos(np.pi * (np.arange(count) + 0.5) / count)
            found = cls(((high + low) / 2 + (high - low) / 2 * places) ** (1 / power), power)
            misses = found.shares(trials) @ function(found.nodes) - wanted
            if np.abs(misses).max() < tolerance * np.abs(wanted).max():
                break
        return found

    @classmethod
    def if_it_pays(
        cls, function: Callable[[Array], Array], wavenumbers: Array, most: float = np.inf
    ) -> "Interpolation | None":
        """For a coupling over a scan's wavenumbers, with at most so many nodes."""
        if not (allowed := int(min(most, len(wavenumbers) // _LEAST_SAVING))):
            return None
        found = cls.following(function, wavenumbers, 1, SWEEP_TOLERANCE, allowed + 1)
        return found if len(found.nodes) <= allowed else None

    def shares(self, wavenumbers: Array | float) -> Array:
        """Each node's Π (x - x_m)/(x_j - x_m) over the other nodes m, along a last axis."""
        nodes, x = self.nodes**self.power, np.asarray(wavenumbers)[..., None, None] ** self.power
        is_own = np.eye(len(nodes), dtype=bool)
        return np.where(is_own, 1, (x - nodes) / (nodes[:, None] - nodes + is_own)).prod(axis=-1)

    def at(self, wavenumber: float, at_nodes: Array) -> Array:
        """From the values at the nodes, along a first axis, and in their precision."""
        return np.tensordot(self.shares(wavenumber).astype(at_nodes.dtype), at_nodes, 1)
