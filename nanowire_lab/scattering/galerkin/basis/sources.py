"""The map S from the unknowns x to the charge or the current at the Gauss points.

    S x     is the amount of each profile at each Gauss point, times that point's weight
    Sᵀ v    tests a potential v that is given there

S is banded, since a spline lies on four elements. It is held as small dense blocks, so that each
product with it is one batched matrix product. Below, `rows` is GAUSS_POINTS·profiles, and a charge
has one component where a current has three.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import as_strided

from nanowire_lab.arrays import Array
from nanowire_lab.scattering.galerkin.mesh import SPLINE_DEGREE, SPLINES_PER_ELEMENT

# A matrix product with fewer columns than this is slow.
_LEAST_BATCH = 30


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
        slots: Of those elements (splines.py). A slot without an element counts as an empty one.
    """

    def __init__(self, blocks: Array, slots: Array, spline_count: int) -> None:
        self.blocks, self.slots = blocks, slots
        _, _, components, _, self.field_count = blocks.shape
        self._spline_count = count = spline_count
        self._has_gaps = len(slots) < count + SPLINE_DEGREE
        blocks = self._in_slots(blocks, 0, slice(0, count + SPLINE_DEGREE))
        # A spline is the last one of its first element, and the first one of its last.
        pieces = [
            blocks[piece : piece + count, :, :, SPLINE_DEGREE - piece]
            for piece in range(SPLINES_PER_ELEMENT)
        ]
        # p: piece, s: spline, r: row, c: component, f: field
        by_spline = np.einsum("psrcf->sfprc", np.array(pieces))
        self._by_spline = by_spline.reshape(count, self.field_count, -1, components)

    @cached_property
    def _by_component(self) -> Array:
        """Shape (splines, SPLINES_PER_ELEMENT·rows, components·fields)."""
        count, _, rows, _ = self._by_spline.shape
        return np.moveaxis(self._by_spline, 1, -1).reshape(count, rows, -1)

    @cached_property
    def _by_field(self) -> Array:
        """The same as (splines, fields·components, SPLINES_PER_ELEMENT·rows)."""
        count, _, rows, _ = self._by_spline.shape
        return self._by_spline.swapaxes(2, 3).reshape(count, -1, rows)

    def _in_slots(self, values: Array, start: int, slots: slice) -> Array:
        """Values on the elements from `start` on, with zeros for the other slots of a range."""
        if slots.stop - slots.start == len(values):
            return values
        padded = np.zeros((slots.stop - slots.start, *values.shape[1:]), values.dtype)
        padded[self.slots[start : start + len(values)] - slots.start] = values
        return padded

    def _splines_on(self, start: int, stop: int) -> slice:
        """Those that meet these elements."""
        first, last = int(self.slots[start]), int(self.slots[stop - 1])
        return slice(max(first - SPLINE_DEGREE, 0), min(last + 1, self._spline_count))

    def _under_splines(self, values: Array, start: int) -> tuple[slice, Array]:
        """The splines that meet the values, and for each the values in its four slots."""
        splines = self._splines_on(start, start + len(values))
        values = self._in_slots(values, start, slice(splines.start, splines.stop + SPLINE_DEGREE))
        return splines, _windows(values.reshape(len(values), -1, values.shape[-1]))

    def test_scalars(self, values: Array, start: int = 0) -> Array:
        """Sᵀ v for each component alone, where v is zero but on the elements from `start` on.

        From (elements, rows, columns) to (the unknowns on them, components, columns).
        """
        splines, windows = self._under_splines(values, start)
        tested = self._by_field[splines] @ windows
        return tested.reshape(-1, self.blocks.shape[2], values.shape[-1])

    def test_vectors(self, values: Array, start: int = 0) -> Array:
        """Sᵀ v, from (elements, rows, components, columns) to (the unknowns on them, columns)."""
        splines, windows = self._under_splines(values, start)
        tested = self._by_spline[splines].reshape(len(windows), self.field_count, -1) @ windows
        return tested.reshape(-1, values.shape[-1])

    def potentials(self, kernel: Array, start: int) -> Iterator[tuple[slice, Array]]:
        """Γ S for a few splines at a time, where Γ's columns are the elements from `start` on.

        From (n, elements·rows) to those splines' unknowns, and (n, components, those unknowns).
        """
        _, rows, components = self.blocks.shape[:3]
        stop, fields = start + kernel.shape[1] // rows, self.field_count
        splines, size = self._splines_on(start, stop), _LEAST_BATCH // fields + 1
        slots = slice(int(self.slots[start]), int(self.slots[stop - 1]) + 1)
        by_element = kernel.reshape(len(kernel), -1, rows).swapaxes(0, 1)
        kernel = self._in_slots(by_element, start, slots).swapaxes(0, 1).reshape(len(kernel), -1)
        start, stop = slots.start, slots.stop
        for batch in range(splines.start, splines.stop, size):
            parts = []
            for spline in range(batch, min(batch + size, splines.stop)):
                first, last = max(spline, start), min(spline + SPLINES_PER_ELEMENT, stop)
                own = self._by_component[spline, (first - spline) * rows : (last - spline) * rows]
                part = kernel[:, (first - start) * rows : (last - start) * rows] @ own
                parts.append(part.reshape(len(kernel), components, fields))
            unknowns = slice(batch * fields, (batch + len(parts)) * fields)
            yield unknowns, parts[0] if len(parts) == 1 else np.concatenate(parts, axis=2)

    def with_blocks(self, blocks: Array) -> "Sources":
        """For the same unknowns."""
        return Sources(blocks, self.slots, self._spline_count)

    def turned(self, rotation: Array) -> "Sources":
        """With the currents turned. Charges, with one component, stay as they are."""
        if self.blocks.shape[2] == 1:
            return self
        flat = self.blocks.reshape(*self.blocks.shape[:3], -1)
        return self.with_blocks((rotation.astype(flat.dtype) @ flat).reshape(self.blocks.shape))

    def by_element(self, values: Array) -> Array:
        """From (unknowns, columns) to (surface elements, SPLINES_PER_ELEMENT·fields, columns)."""
        shape = self._spline_count, self.field_count, values.shape[1]
        padded = np.zeros((shape[0] + 2 * SPLINE_DEGREE, *shape[1:]), values.dtype)
        padded[SPLINE_DEGREE:-SPLINE_DEGREE] = values.reshape(shape)
        return _windows(padded)[self.slots if self._has_gaps else slice(None)]

    def expand(self, values: Array) -> Array:
        """S x, from (unknowns, columns) to (surface elements, rows, components, columns)."""
        elements, rows, components = self.blocks.shape[:3]
        flat = self.blocks.reshape(elements, rows * components, -1)
        return (flat @ self.by_element(values)).reshape(elements, rows, components, -1)

    @property
    def by_row(self) -> Array:
        """The blocks as (surface elements, rows, SPLINES_PER_ELEMENT·fields·components)."""
        return np.moveaxis(self.blocks, 2, -1).reshape(*self.blocks.shape[:2], -1)
