"""Array types and row-wise vector algebra, cheaper than NumPy's general versions."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
# The length of an array's axis for the components of a vector in space.
XYZ = 3

_NEXT = np.array([1, 2, 0])
_LAST = np.array([2, 0, 1])


def dot(a: Array, b: Array) -> Array:
    """Scalar products along the last axis."""
    return np.vecdot(a, b)


def norm(a: Array) -> Array:
    """Lengths along the last axis."""
    return np.sqrt(np.vecdot(a, a))


def unit(a: Array) -> Array:
    """Unit vectors along the last axis."""
    return a / norm(a)[..., None]


def cross(a: Array, b: Array) -> Array:
    """Vector products along the last axis."""
    return a.take(_NEXT, -1) * b.take(_LAST, -1) - a.take(_LAST, -1) * b.take(_NEXT, -1)


def running_sum(steps: Array) -> Array:
    """Partial sums that start at zero: one entry more than `steps`."""
    return np.concatenate([[0.0], np.cumsum(steps)])


def read_only(values: Any, dtype: type = float) -> Array:
    """A private copy that a frozen dataclass can hold."""
    array: Array = np.array(values, dtype=dtype)
    array.flags.writeable = False
    return array
