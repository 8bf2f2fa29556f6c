"""From the unknowns to charge or current at the stations and back, by dense products."""

import numpy as np
from numpy.lib.stride_tricks import as_strided

from nanowire_lab.arrays import Array


def _windows(array: Array) -> Array:
    """Each run of four entries of (n, rows, columns) as one matrix: (n - 3, 4·rows, columns)."""
    array = np.ascontiguousarray(array)
    count, rows, columns = array.shape
    strides = np.array([rows * columns, columns, 1]) * array.itemsize
    return as_strided(array, (count - 3, 4 * rows, columns), strides, writeable=False)


class Sources:
    """The charge or current of each unknown, as weights of the patterns at the stations.

    Args:
        local: Shape (elements with the end faces', 3·patterns, components, 4, fields), by the
            element's four unknowns.
    """

    def __init__(self, local: Array) -> None:
        self.local = local
        count = len(local) - 3
        # By unknown: (splines, fields, the four elements' 3·patterns, components).
        spans = np.stack([local[i : i + count, :, :, 3 - i] for i in range(4)], axis=1)
        self._spans = spans.transpose(0, 4, 1, 2, 3).reshape(
            count, local.shape[4], -1, local.shape[2]
        )

    def project(self, values: Array, low: int = 0) -> Array:
        """From (elements from `low` on, 3·patterns, m) to (splines, fields, components, m)."""
        windows = _windows(values)
        spans = self._spans[low : low + len(windows)].transpose(0, 1, 3, 2)
        result = spans.reshape(len(spans), -1, spans.shape[3]) @ windows
        return result.reshape(*spans.shape[:3], -1)

    def contract(self, values: Array, low: int = 0) -> Array:
        """From (elements from `low` on, 3·patterns, components, m) to (splines·fields, m)."""
        windows = _windows(values.reshape(len(values), -1, values.shape[-1]))
        spans = self._spans[low : low + len(windows)]
        return (spans.reshape(*spans.shape[:2], -1) @ windows).reshape(-1, values.shape[-1])

    def by_element(self, values: Array) -> Array:
        """The rows of (unknowns, m) that belong to each element: (elements, 4·fields, m)."""
        padded = np.zeros((len(self.local) + 3, self.local.shape[4], values.shape[1]), values.dtype)
        padded[3:-3] = values.reshape(padded[3:-3].shape)
        return _windows(padded)

    def expand(self, values: Array) -> Array:
        """The transpose of `contract`."""
        flat = self.local.reshape(len(self.local), -1, 4 * self.local.shape[4])
        return (flat @ self.by_element(values)).reshape(*self.local.shape[:3], -1)
