"""A lattice's coupling over many frequencies, for light from several directions.

Most of its waves belong to *far* orders, which decay quickly in every medium. They have neither
anomalies nor guided modes, so their sum is interpolated in the wavenumber. Only the few near orders
are summed anew at each frequency.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from nanowire_lab.arrays import XYZ, Array, norm
from nanowire_lab.scattering.galerkin.bodies import Bodies
from nanowire_lab.scattering.galerkin.interpolation import Interpolation, may_keep
from nanowire_lab.scattering.galerkin.sample.echoes import field_of_waves
from nanowire_lab.scattering.galerkin.sample.waves import Product, coupling_matrix

# More nodes than these mean a resonance.
_MOST_NODES = 8
# A band needs three or four nodes, so fewer frequencies are not worth a test.
_LEAST_FREQUENCIES = 10
# Nor is less work than this, as frequencies times unknowns. Oblique light doubles it.
_LEAST_WORK = 12_000
# It is tested on the field between dipoles at so many places on the wires.
_TEST_POINTS = 5
# Tilts that agree to so many digits are the same.
_DIGITS = 11


def _part(products: Sequence[Product], bloch: Array, cut: float, is_far: bool) -> list[Product]:
    """The waves whose reciprocal lattice vectors are longer than the cut, or else the others."""
    lengths = (norm(each.observed.wavevectors[:, :2].real - bloch[:2]) for each in products)
    return [each.part((x > cut) == is_far) for each, x in zip(products, lengths, strict=True)]


class _AtNodes(NamedTuple):
    """The far orders' matrices, for one direction of the light."""

    interpolation: Interpolation
    matrices: Array


class FarOrders:
    """For some bodies and some wavenumbers."""

    def __init__(self, bodies: Bodies, wavenumbers: Array) -> None:
        self._bodies, self.wavenumbers = bodies, np.unique(wavenumbers)
        self._uses = Counter[bytes]()
        self._kept: dict[bytes, _AtNodes] = {}
        self._by_tilt: dict[float, Interpolation | None] = {}

    def _interpolation(self, far_at: Callable[[float], list[Product]]) -> Interpolation | None:
        points = self._bodies.points
        points = points[np.linspace(0, len(points) - 1, _TEST_POINTS).astype(int)]
        dipoles, numbers = np.tile(np.eye(XYZ), (len(points), 1, 1)), np.arange(len(points))

        def fields(wavenumbers: Array) -> Array:
            groups = ([(numbers, each) for each in far_at(k)] for k in wavenumbers.tolist())
            found = [field_of_waves(each, points, points)(dipoles)[:, 0] for each in groups]
            return np.reshape(found, (len(wavenumbers), -1))

        return Interpolation.if_it_pays(fields, self.wavenumbers, _MOST_NODES)

    def _at_nodes(self, far_at: Callable[[float], list[Product]], tilt: float) -> _AtNodes | None:
        """None if they would not pay, or would not fit. Light of the same tilt needs as many."""
        bodies, dtype = self._bodies, np.result_type(self._bodies.dtype, np.complex64)
        kept = sum(each.matrices.nbytes for each in self._kept.values())
        count = len(self.wavenumbers)
        may_pay = (
            count >= _LEAST_FREQUENCIES
            and count * bodies.unknowns * (2 if tilt else 1) >= _LEAST_WORK
        )
        if may_pay and tilt not in self._by_tilt:
            self._by_tilt[tilt] = self._interpolation(far_at)
        if (found := self._by_tilt.get(tilt)) is None:
            return None
        if not may_keep(kept + len(found.nodes) * bodies.unknowns**2 * dtype.itemsize):
            return None
        matrices = [coupling_matrix(bodies, far_at(k), dtype.type, tilt == 0) for k in found.nodes]
        return _AtNodes(found, np.array(matrices))

    def matrix(
        self,
        products_at: Callable[[float], list[Product]],
        wavenumber: float,
        lateral: Array,
        cut: float,
        dtype: type,
    ) -> Array:
        """`coupling_matrix`, for light whose Bloch vector is the wavenumber times `lateral`."""

        def part_at(k: float, is_far: bool) -> list[Product]:
            return _part(products_at(k), k * lateral, cut, is_far)

        key, is_symmetric = lateral.tobytes(), not lateral.any()
        tilt = float(norm(lateral).round(_DIGITS))
        self._uses[key] += 1
        # A direction that is asked for twice is likely to be asked for at every frequency.
        if self._uses[key] == 2 and (found := self._at_nodes(partial(part_at, is_far=True), tilt)):
            self._kept[key] = found
        if key not in self._kept or not self.wavenumbers[0] <= wavenumber <= self.wavenumbers[-1]:
            return coupling_matrix(self._bodies, products_at(wavenumber), dtype, is_symmetric)
        interpolation, matrices = self._kept[key]
        matrix = coupling_matrix(self._bodies, part_at(wavenumber, False), dtype, is_symmetric)
        matrix += interpolation.at(wavenumber, matrices)
        return matrix
