"""The interaction matrix over many frequencies, by interpolation in the wavenumber:

    L(k) ≈ Σ ℓ_j(k) L(k_j),        with Chebyshev nodes k_j.

L has no resonances, since the permittivity is not in it. It varies no faster than cos(k·size).
"""

from functools import cached_property

import numpy as np
from scipy.interpolate import BarycentricInterpolator

from nanowire_lab.arrays import Array
from nanowire_lab.memory import usable_bytes
from nanowire_lab.scattering.galerkin.assembly import Interaction, Tick
from nanowire_lab.scattering.galerkin.environment import Environment
from nanowire_lab.scattering.galerkin.solid import Solid

# Chebyshev's series of a cosine starts to converge at half a node for each radian of its range.
# With a little more, and some nodes to spare, it is down to single precision.
_NODES_PER_RADIAN = 0.55
_SPARE_NODES = 6
# Interpolation is used if there are so many frequencies for each node, and the nodes' matrices fit.
_LEAST_SAVING = 1.5
_MOST_BYTES, _MOST_SHARE = 500e6, 0.15


class InteractionSweep:
    """The half of L for one solid, at any of some wavenumbers.

    Args:
        size: The greatest distance within the solid.
        sure_uses: For how many of them it will surely be asked. If those are few, it interpolates
            only once it has been asked for more than there are nodes.
    """

    def __init__(
        self,
        solid: Solid,
        environment: Environment,
        wavenumbers: Array,
        size: float,
        sure_uses: int,
    ) -> None:
        self._solid, self._environment = solid, environment
        low, high = wavenumbers.min(), wavenumbers.max()
        count = int(_NODES_PER_RADIAN * (high - low) * size) + _SPARE_NODES
        angles = np.pi * (np.arange(count) + 0.5) / count
        self._nodes = (high + low) / 2 + (high - low) / 2 * np.cos(angles)

        discretisation = solid.discretisation
        needed_bytes = count * discretisation.unknowns**2 * np.dtype(discretisation.dtype).itemsize
        saves_work = len(np.unique(wavenumbers)) > _LEAST_SAVING * count
        self._direct_uses_left = 0.0 if sure_uses > count else float(count)
        if not saves_work or needed_bytes > min(_MOST_BYTES, _MOST_SHARE * usable_bytes()):
            self._direct_uses_left = np.inf

    def _interaction(self, wavenumber: float) -> Interaction:
        return Interaction(self._solid, self._environment.green(wavenumber))

    @cached_property
    def _at_nodes(self) -> Array:
        discretisation = self._solid.discretisation
        shape = len(self._nodes), discretisation.unknowns, discretisation.unknowns
        halves: Array = np.empty(shape, discretisation.dtype)
        for half, k in zip(halves, self._nodes.tolist(), strict=True):
            half[:] = self._interaction(k).half()
        return halves

    def half(self, wavenumber: float, tick: Tick) -> Array:
        """As `Interaction.half`."""
        if self._direct_uses_left > 0:
            self._direct_uses_left -= 1
            return self._interaction(wavenumber).half(tick)
        lagrange = BarycentricInterpolator(self._nodes, np.eye(len(self._nodes)), rng=0)
        return np.tensordot(lagrange(wavenumber).astype(self._at_nodes.dtype), self._at_nodes, 1)
