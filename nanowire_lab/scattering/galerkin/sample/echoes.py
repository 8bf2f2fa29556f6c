"""The plane waves' part of the field at points around the bodies (../probing/)."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np
from scipy.spatial import KDTree

from nanowire_lab.arrays import XYZ, Array, cross
from nanowire_lab.scattering.galerkin.near_field import MIRROR
from nanowire_lab.scattering.galerkin.sample.reflection import GUIDED_MARGIN
from nanowire_lab.scattering.galerkin.sample.wave_table import PointTable
from nanowire_lab.scattering.galerkin.sample.waves import Product
from nanowire_lab.scattering.stack import Stack

# The numbers of some points, and a part of the coupling that is made for those.
Group = tuple[Array, Product]
# So many values of waves at points are held at a time, of no more than so many waves.
_BATCH_VALUES, _BATCH_WAVES = 2_000_000, 1000
# At the distance d from the bodies' mirror image, the waves beyond q·d = this have died or cancel.
_REACHING_PHASE = 16.0


def _fields(product: Product, sources: Array, dipoles: Array, points: Array) -> Array:
    """C is what the surroundings take away, so their field is -Σ observed·(sources·dipoles)."""
    (wavevectors, vectors), flat = product.observed, dipoles.reshape(len(dipoles), -1)
    sent = []
    for each in product.sources:
        table = PointTable(sources, each.wavevectors)
        transforms = table.sums(flat).reshape(-1, *dipoles.shape[1:])
        sent.append((table.log_sizes, vectors.swapaxes(1, 2) @ each.vectors @ transforms))

    parts = []
    for batch in np.array_split(points, len(points) * len(vectors) // _BATCH_VALUES + 1):
        table = PointTable(batch, wavevectors)
        electric = -sum(
            np.exp(table.log_sizes + sizes)[:, None, None] * each for sizes, each in sent
        )
        curl = cross(1j * wavevectors[:, None], np.swapaxes(electric, 1, 2)).swapaxes(1, 2)
        parts.append(table.superposed(np.hstack([electric, curl]).reshape(len(vectors), -1)))
    return np.vstack(parts).reshape(len(points), 2, XYZ, -1)


def field_of_waves(
    groups: Iterable[Group], sources: Array, points: Array
) -> Callable[[Array], Array]:
    """`Probing.of_waves`, for dipoles at the `sources`."""

    def of_waves(dipoles: Array) -> Array:
        fields = np.zeros((len(points), 2, *dipoles.shape[1:]), complex)
        for numbers, product in groups:
            for start in range(0, len(product.observed.vectors) * bool(len(numbers)), _BATCH_WAVES):
                some = product.part(slice(start, start + _BATCH_WAVES))
                fields[numbers] += _fields(some, sources, dipoles, points[numbers])
        return fields

    return of_waves


def by_distance(
    stack: Stack, outline: Array, points: Array, limit: float
) -> Iterator[tuple[Array, float]]:
    """The points' numbers in groups, each with the lateral wavenumber that its reflection needs.

    Far points take many directions of the waves, but no large wavenumbers.
    """
    distances, _ = KDTree(outline @ MIRROR).query(points)
    guided = 2 * GUIDED_MARGIN * stack.highest_index * stack.wavenumber
    needed = np.maximum(
        _REACHING_PHASE / distances.clip(_REACHING_PHASE / limit), min(guided, limit)
    )
    halvings = np.log2(limit / needed).astype(int)
    for each in np.unique(halvings).tolist():
        yield np.flatnonzero(halvings == each), limit / 2**each
