"""A substrate's back surface. Its echoes add in power, since a slide is thick and never even.

With the sample's transfer K (polarisation.py) from the beams that fall on it to the orders that
leave it,

    falling = entering + echo·K·falling,        leaving = exit·K·falling + glare.

The glare is what the back surface reflects of light from below, before that enters.
"""

from typing import NamedTuple

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.scattering.polarisation import POWER, transfers
from nanowire_lab.scattering.seam import ABOVE, BELOW, Orders, ScatteringMatrix
from nanowire_lab.scattering.stack import DOWN, UP, Stack, helicity_matrices, normal_wavenumbers

_NM_PER_MM = 1e6


class Slide(NamedTuple):
    """The substrate as a slab. Its `thickness` is in the stack's unit."""

    stack: Stack
    thickness: float

    @classmethod
    def of(cls, stack: Stack, thickness_mm: float | None) -> "Slide | None":
        """None for a substrate without a back surface."""
        if thickness_mm is None:
            return None
        return cls(stack, _NM_PER_MM * thickness_mm / stack.unit_nm)

    def widened(self, scattering: ScatteringMatrix, step: float) -> ScatteringMatrix:
        """With the orders and the background of a period that is longer by the share `step`."""
        assert scattering.orders is not None
        orders = scattering.orders
        orders = orders._replace(laterals=orders.laterals + step * orders.slopes)
        return ScatteringMatrix(scattering.change, self.stack.background(orders), orders)

    def coefficients(self, lateral: Array) -> tuple[Array, Array, Array]:
        """For p and s: down and back up, down and out, and the reflection from the outside."""
        substrate, k = self.stack.permittivities[-1], self.stack.wavenumber
        back = Stack(k, np.array([substrate, self.stack.air]), np.empty(0))
        one_way = np.exp(-normal_wavenumbers(substrate, k, lateral).imag * self.thickness)[:, None]
        r, t = back.coefficients(lateral)
        return one_way**2 * r, one_way * t, back.coefficients(lateral, UP)[0]


class Passage:
    """The way of one beam through a sample. Each result is a transfer from that beam.

    Args:
        matrix: The sample's S, shape (2·orders, 2·beams), with the beams as in `Orders`.
        side: `ABOVE` or `BELOW`, where the beam comes from.

    Attributes:
        beams: The numbers of the incoming beams that are lit.
        falling: On each of those, shape (beams, 4, 4).
        leaving: In each order, outside the slide, shape (orders, 4, 4).
        trapped: The sum of the orders that cannot leave the slide, shape (4, 4).
    """

    def __init__(self, matrix: Array, orders: Orders, side: int, slide: Slide | None) -> None:
        count, self._shape = len(orders.laterals), matrix.shape
        self.beams = np.arange(matrix.shape[1] // 2) if slide else np.array([side])
        by_beam = matrix.reshape(count, 2, -1, 2)[:, :, self.beams]
        self._jones = by_beam.swapaxes(1, 2)
        self._sample = transfers(self._jones)
        self.is_trapped = np.zeros(count, bool)
        self._exits = np.tile(np.eye(4, dtype=complex), (count, 1, 1))
        self._echoes = np.zeros((len(self.beams), count, 4, 4), complex)
        entering = np.zeros((len(self.beams), 4, 4), complex)
        entering[self.beams == side] = np.eye(4)
        glare = np.zeros_like(self._exits)

        if slide:
            lateral, is_down = slide.stack.wavenumber * orders.laterals, orders.senses == DOWN
            echo, out, outside = (
                transfers(helicity_matrices(each)) for each in slide.coefficients(lateral)
            )
            self.is_trapped = is_down & (orders.laterals**2 >= slide.stack.air)
            self._exits[is_down] = out[is_down]
            self._exits[self.is_trapped] = 0
            direct = np.flatnonzero(orders.is_direct & is_down & ~self.is_trapped)
            self._echoes[BELOW, direct] = echo[direct]
            self._echoes[np.arange(BELOW + 1, len(self.beams)), orders.echoed] = echo[orders.echoed]
            if side != ABOVE:
                entering[BELOW], glare[direct] = out[direct].sum(axis=0), outside[direct]

        # i and j: beams, o: order, and the rest: entries of a coherency matrix
        round_trip = np.einsum("ioab,ojbc->iajc", self._echoes, self._sample, optimize=bool(slide))
        self._echoed = np.eye(entering.size // 4) - round_trip.reshape(entering.size // 4, -1)
        self.falling = np.linalg.solve(self._echoed, entering.reshape(-1, 4)).reshape(-1, 4, 4)
        sent = (self._sample @ self.falling).sum(axis=1)
        self.leaving = self._exits @ sent + glare
        self.trapped = sent[self.is_trapped].sum(axis=0)

    def slope(self, is_counted: Array, coherency: Array) -> Array:
        """The gradient by S of the power that leaves in some orders, for one incident coherency.

        Let `worth` be what a coherency that the sample sends into an order adds to that power, at
        once and through its echoes. A beam ρ that meets the Jones matrix J then adds
        Σ worth_ab·(J ρ J†)_ab, whose gradient by J is 2·worth·J̄·ρᵀ.
        """
        at_once = is_counted[:, None] * (POWER @ self._exits)
        through_sample = np.einsum("oa,oiab->ib", at_once, self._sample)
        of_beams = np.linalg.solve(self._echoed.T, through_sample.ravel()).reshape(-1, 4)
        worth = (at_once + np.einsum("ia,ioab->ob", of_beams, self._echoes)).reshape(-1, 1, 2, 2)
        falling = (self.falling @ coherency).reshape(-1, 2, 2)
        slope = np.zeros((len(worth), 2, self._shape[1] // 2, 2), complex)
        slope[:, :, self.beams] = (2 * worth @ self._jones.conj() @ falling.mT).swapaxes(1, 2)
        return slope.reshape(self._shape)
