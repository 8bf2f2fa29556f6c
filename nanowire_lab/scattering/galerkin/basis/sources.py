"""The map S from the unknowns x to the charge or the current at the Gauss points.

    S x     is the amount of each profile at each Gauss point, times that point's weight
    Sᵀ v    tests a potential v that is given there

S is banded, since a spline lies on four elements. It is held as small dense blocks, so that each
product with it is one batched matrix product. Below, `rows` is GAUSS_POINTS·profiles, and a charge
has one component where a current has three.
"""

import numpy as np
from numpy.lib.stride_tricks import as_strided

from nanowire_lab.arrays import Array
from nanowire_lab.scattering.galerkin.mesh import SPLINE_DEGREE, SPLINES_PER_ELEMENT


def _windows(blocks: Array) -> Array:
    """Each run of four blocks as one matrix, with no copy: from (n, a, b) to (n - 3, 4a, b)."""
    blocks = np.ascontiguousarray(blocks)
    count, rows, columns = blocks.shape
    shape = count - SPLINE_DEGREE, SPLINES_PER_ELEMENT * rows, columns
    strides = np.array([rows * columns, columns, 1]) * blocks.itemsize
    return as_strided(blocks, shape, strides, writeable=False)


class Sources:
    """S, for the charge or for the current.

    Attributes:
        blocks: For each surface element, what its own unknowns give, shape
            (surface elements, rows, components, SPLINES_PER_ELEMENT, fields).
    """

    def __init__(self, blocks: Array) -> None:
        self.blocks = blocks
        elements, _, components, _, self.field_count = blocks.shape
        self._spline_count = count = elements - SPLINE_DEGREE
        # A spline is the last one of its first element, and the first one of its last.
        pieces = [
            blocks[piece : piece + count, :, :, SPLINE_DEGREE - piece]
            for piece in range(SPLINES_PER_ELEMENT)
        ]
        # p: piece, s: spline, r: row, c: component, f: field
        by_spline = np.einsum("psrcf->sfprc", np.array(pieces))
        self._by_spline = by_spline.reshape(count, self.field_count, -1, components)

    def _splines_on(self, start: int, stop: int) -> slice:
        return slice(max(start - SPLINE_DEGREE, 0), min(stop, self._spline_count))

    def unknowns_on(self, start: int, stop: int) -> slice:
        """Those whose splines lie on any of the surface elements from `start` to `stop`."""
        splines = self._splines_on(start, stop)
        return slice(splines.start * self.field_count, splines.stop * self.field_count)

    def _under_splines(self, values: Array, start: int) -> tuple[Array, Array]:
        """The splines that meet the values, and for each the values on its four elements."""
        splines = self._splines_on(start, start + len(values))
        count = splines.stop - splines.start + SPLINE_DEGREE
        if count > len(values):
            padded = np.zeros((count, *values.shape[1:]), values.dtype)
            padded[start - splines.start :][: len(values)] = values
            values = padded
        return self._by_spline[splines], _windows(values.reshape(count, -1, values.shape[-1]))

    def test_scalars(self, values: Array, start: int = 0) -> Array:
        """Sᵀ v for each component alone, where v is zero but on the elements from `start` on.

        From (elements, rows, columns) to (`unknowns_on` them, components, columns).
        """
        splines, windows = self._under_splines(values, start)
        count, _, rows, components = splines.shape
        tested = splines.swapaxes(2, 3).reshape(count, -1, rows) @ windows
        return tested.reshape(-1, components, values.shape[-1])

    def test_vectors(self, values: Array, start: int = 0) -> Array:
        """Sᵀ v, from (elements, rows, components, columns) to (`unknowns_on` them, columns)."""
        splines, windows = self._under_splines(values, start)
        tested = splines.reshape(len(splines), self.field_count, -1) @ windows
        return tested.reshape(-1, values.shape[-1])

    def by_element(self, values: Array) -> Array:
        """From (unknowns, columns) to (surface elements, SPLINES_PER_ELEMENT·fields, columns)."""
        shape = self._spline_count, self.field_count, values.shape[1]
        padded = np.zeros((shape[0] + 2 * SPLINE_DEGREE, *shape[1:]), values.dtype)
        padded[SPLINE_DEGREE:-SPLINE_DEGREE] = values.reshape(shape)
        return _windows(padded)

    def expand(self, values: Array) -> Array:
        """S x, from (unknowns, columns) to (surface elements, rows, components, columns)."""
        elements, rows, components = self.blocks.shape[:3]
        flat = self.blocks.reshape(elements, rows * components, -1)
        return (flat @ self.by_element(values)).reshape(elements, rows, components, -1)

    @property
    def by_row(self) -> Array:
        """The blocks as (surface elements, rows, SPLINES_PER_ELEMENT·fields·components)."""
        return np.moveaxis(self.blocks, 2, -1).reshape(*self.blocks.shape[:2], -1)
