"""The overlaps of the basis fields with plane waves, which may be evanescent:

    F(q) = ∫ Q exp(iq·y) dV.

A kernel Σ w exp(iq·(y - y')) then has the matrix Σ w F(q)ᵀ (q qᵀ - k² I) F(-q), since the transform
of a field's charge is i q·F(q).
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from nanowire_lab.arrays import XYZ, Array
from nanowire_lab.scattering.galerkin.bodies import Bodies, BodiesGradient
from nanowire_lab.scattering.galerkin.sample.wave_table import WaveTable, leading_signs
from nanowire_lab.scattering.seam import allow_cancelling
from nanowire_lab.scattering.stack import Waves

# So many values of waves at points are held at a time.
_BATCH_VALUES = 3_000_000


class Product(NamedTuple):
    """A part of the coupling: Σ over the fields of ∫ Q·observed times ∫ P·(sum of sources)."""

    observed: Waves
    sources: list[Waves]

    def part(self, which: slice | Array) -> "Product":
        """That of some of the waves."""
        return Product(self.observed.part(which), [each.part(which) for each in self.sources])


def _table_of(bodies: Bodies, sets: Sequence[Waves]) -> tuple[WaveTable, list[slice]]:
    """For some sets of equally many waves, and the place of each set in it."""
    table = WaveTable(bodies, np.vstack([each.wavevectors for each in sets]).astype(complex))
    count = len(sets[0].wavevectors)
    return table, [slice(i * count, (i + 1) * count) for i in range(len(sets))]


def _source_sizes(table: WaveTable, places: Sequence[slice]) -> list[Array]:
    """Each source's size times the observed wave's. One may be huge, but not their product."""
    observed, *sources = (table.log_sizes[place] for place in places)
    return [np.exp(observed + each) for each in sources]


def overlaps(bodies: Bodies, sets: Sequence[Waves]) -> Array:
    """∫ Q·field for the sum of some sets of equally many fields, shape (unknowns, waves·n)."""
    table, places = _table_of(bodies, sets)
    parts = [
        table.overlaps(place, each.vectors, complex)
        * np.exp(table.log_sizes[place]).repeat(each.vectors.shape[1])[:, None]
        for each, place in zip(sets, places, strict=True)
    ]
    return np.sum(parts, axis=0).T


def _one_of_each_pair(product: Product) -> Product:
    """The waves whose lateral directions lie in one half of the plane. One along z counts half."""
    signs = leading_signs(product.observed.wavevectors[:, :2])
    shares = np.where(signs == 0, 0.5, 1)
    return product._replace(observed=product.observed.times(shares)).part(signs >= 0)


def coupling_factors(
    bodies: Bodies, products: Sequence[Product], dtype: type, is_symmetric: bool
) -> Iterator[tuple[Array, Array]]:
    """Their sum as Σ Rᵀ S, in a complex type. Each factor has the shape (some waves, unknowns).

    It `is_symmetric` if each lateral direction has its opposite among the waves. By reciprocity,
    those two then add each other's transposes, and only one of them is given.
    """
    size = max(1, _BATCH_VALUES // len(bodies.points))
    for product in map(_one_of_each_pair, products) if is_symmetric else products:
        for start in range(0, len(product.observed.wavevectors), size):
            allow_cancelling()
            observed, sources = product.part(slice(start, start + size))
            table, places = _table_of(bodies, [observed, *sources])
            received = table.overlaps(places[0], observed.vectors, dtype)
            sent = np.zeros_like(received)
            for each, place, sizes in zip(
                sources, places[1:], _source_sizes(table, places), strict=True
            ):
                sent += table.overlaps(place, each.times(sizes).vectors, dtype)
            yield received, sent


def coupling_matrix(
    bodies: Bodies, products: Sequence[Product], dtype: type, is_symmetric: bool
) -> Array:
    """The whole sum of the `coupling_factors`, shape (unknowns, unknowns)."""
    matrix: Array = np.zeros((bodies.unknowns, bodies.unknowns), dtype)
    for received, sent in coupling_factors(bodies, products, dtype, is_symmetric):
        matrix += received.T @ sent
    return matrix + matrix.T if is_symmetric else matrix


class _Probe:
    """Some polarisations (unknowns, m) under the waves of a table.

    A polarisation x is a dipole d at each point y, and its transform is F x = Σ exp(iq·y) d. So a
    goal Re Σ amplitude·F x changes with y by iq, with q by iy, and with d by the field
    Σ amplitude·exp(iq·y).
    """

    def __init__(self, into: BodiesGradient, table: WaveTable, coefficients: Array) -> None:
        self._into, self._table, self._coefficients = into, table, coefficients
        self._dipoles = dipoles = into.bodies.dipoles(coefficients)
        factors = np.column_stack([np.ones(len(dipoles)), table.offsets])
        sums = table.sums((factors[:, :, None, None] * dipoles[:, None]).reshape(len(dipoles), -1))
        sums = sums.reshape(-1, 1 + XYZ, *dipoles.shape[1:])
        # F x, shape (waves, xyz, m), and the same with the factor y, shape (waves, xyz, xyz, m).
        self.transforms = sums[:, 0]
        self._moments = sums[:, 1:] + table.centre[:, None, None] * sums[:, :1]

    def pull_back(self, wavevectors: Array, amplitudes: Array) -> Array:
        """For the goal Re Σ amplitudes·transforms, add the gradient by the bodies.

        The result is that by the wave vectors.
        """
        bodies = self._into.bodies
        factors = np.column_stack([np.ones(len(wavevectors)), 1j * wavevectors])
        weighted = (factors[:, :, None, None] * amplitudes[:, None]).reshape(len(factors), -1)
        values = self._table.superposed(weighted).reshape(-1, 1 + XYZ, *amplitudes.shape[1:])
        fields, slopes = values[:, 0], values[:, 1:]
        # p: point, d: direction of the slope, c: component, m: polarisation
        grad_points = np.einsum("pdcm,pcm->pd", slopes, self._dipoles).real
        by_body = *map(bodies.split_points, (grad_points, fields)), bodies.split(self._coefficients)
        for into, points, field, coefficients in zip(self._into.all, *by_body, strict=True):
            into.points += points.reshape(into.points.shape)
            moments, local = into.body.moments(field), into.body.by_element(coefficients)
            # e: element, r: row and component, u: the element's unknowns
            grad = moments.reshape(len(local), -1, local.shape[2]) @ local.swapaxes(1, 2)
            grad = grad.real.reshape(len(local), -1, XYZ, local.shape[1]).swapaxes(2, 3)
            into.currents += grad.reshape(into.currents.shape)
        return 1j * np.einsum("wdcm,wcm->wd", self._moments, amplitudes)


def pull_back_overlaps(
    sets: Sequence[Waves], grad_overlaps: Array, into: BodiesGradient
) -> list[Waves]:
    """Add the gradient by the bodies, for one by `overlaps`. The result is that by the sets."""
    table, _ = _table_of(into.bodies, sets)
    probe, sizes = _Probe(into, table, grad_overlaps), np.exp(table.log_sizes)[:, None, None]
    count, per_wave, _ = sets[0].vectors.shape
    # Each column of the overlaps belongs to one field.
    selection = np.tile(np.eye(count * per_wave).reshape(count, per_wave, -1), (len(sets), 1, 1))
    wavevectors, vectors = map(np.concatenate, zip(*sets, strict=True))
    grad_wavevectors = probe.pull_back(wavevectors, sizes * vectors.swapaxes(1, 2) @ selection)
    grad_vectors = sizes * selection @ probe.transforms.swapaxes(1, 2)
    return list(
        map(Waves, np.split(grad_wavevectors, len(sets)), np.split(grad_vectors, len(sets)))
    )


def pull_back_product(product: Product, left: Array, right: Array, into: BodiesGradient) -> Product:
    """Add the gradient by the bodies, for the gradient left·rightᵀ by the product's matrix.

    With the transforms F of the polarisations in `left` and `right`, each wave has

        received = observed vectors · F left,        sent = Σ sources' vectors · F right,

    and the goal is Re Σ received·sent. So the gradient by each of those two is the other one. It
    goes on to the vectors, and through F to the bodies and the wave vectors. The result is the
    gradient by the product's waves.
    """
    observed, sources = product
    table, places = _table_of(into.bodies, [observed, *sources])
    probe = _Probe(into, table, np.hstack([left, right]))
    of_left, of_right = np.split(probe.transforms, 2, axis=2)
    sizes = [each[:, None, None] for each in _source_sizes(table, places)]
    by_source = list(zip(sources, places[1:], sizes, strict=True))
    received = observed.vectors @ of_left[places[0]]
    sent = sum(size * each.vectors @ of_right[place] for each, place, size in by_source)

    grad_transforms = np.zeros_like(probe.transforms)
    grad_of_left, grad_of_right = np.split(grad_transforms, 2, axis=2)
    grad_of_left[places[0]] = observed.vectors.swapaxes(1, 2) @ sent
    grad_vectors = [sent @ of_left[places[0]].swapaxes(1, 2)]
    for each, place, size in by_source:
        grad_of_right[place] = size * each.vectors.swapaxes(1, 2) @ received
        grad_vectors.append(size * received @ of_right[place].swapaxes(1, 2))

    wavevectors = np.vstack([each.wavevectors for each in (observed, *sources)])
    grad_wavevectors = probe.pull_back(wavevectors, grad_transforms)
    grad_observed, *grad_sources = map(
        Waves, (grad_wavevectors[each] for each in places), grad_vectors
    )
    return Product(grad_observed, grad_sources)
