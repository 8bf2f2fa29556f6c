"""The overlaps of the basis fields with plane waves, which may be evanescent:

    F(q) = ∫ Q exp(iq·y) dV.

A kernel Σ w exp(iq·(y - y')) then has the matrix Σ w F(q)ᵀ (q qᵀ - k² I) F(-q), since the transform
of a field's charge is i q·F(q).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nanowire_lab.arrays import XYZ, Array
from nanowire_lab.scattering.galerkin.mesh import FACE_ELEMENTS, SIDE
from nanowire_lab.scattering.galerkin.strands import Strands, StrandsGradient

# A wave counts as no weaker than exp(-this) of its largest value on the wire, and a product of two
# as zero below that share of 1. Smaller numbers would soon be slow subnormal ones.
_MOST_DECAY = 18.0
_NEGLIGIBLE = 1e-16
# So many values of waves at points are held at a time.
_BATCH_VALUES = 3_000_000
# Wave vectors that agree to so many digits are the same.
_DIGITS = 10


class Waves(NamedTuple):
    """The fields vector·exp(iq·y), for several vectors of each wave vector.

    Attributes:
        wavevectors: The q, shape (waves, xyz).
        vectors: Shape (waves, n, xyz).
    """

    wavevectors: Array
    vectors: Array

    def part(self, which: slice | Array) -> "Waves":
        """Some of them."""
        return Waves(self.wavevectors[which], self.vectors[which])

    def times(self, factors: Array) -> "Waves":
        """With factors (waves,) or (waves, n) on the vectors."""
        factors = factors.reshape(len(factors), factors.size // max(len(factors), 1) or 1, 1)
        return Waves(self.wavevectors, self.vectors * factors)


class Product(NamedTuple):
    """A part of the coupling: Σ over the fields of ∫ Q·observed times ∫ P·(sum of sources)."""

    observed: Waves
    sources: list[Waves]


class _Table:
    """exp(iq·y) at the strands' points, for some wave vectors.

    The waves q and -q̄ are each other's conjugates, so only one of such a pair is evaluated. Each is
    divided by exp(`log_sizes`), which makes its largest value about 1.
    """

    def __init__(self, strands: Strands, wavevectors: Array) -> None:
        self._strands, dtype = strands, strands.discretisation.dtype
        rounded = wavevectors.round(_DIGITS)
        leading = np.take_along_axis(rounded.real, (rounded.real != 0).argmax(axis=1)[:, None], 1)
        self._signs = np.where(leading[:, 0] < 0, -1, 1)
        keys = np.hstack([self._signs[:, None] * rounded.real, rounded.imag]) + 0.0
        _, firsts, self._numbers = np.unique(
            keys.view(f"V{keys[0].nbytes}")[:, 0], return_index=True, return_inverse=True
        )
        real, imaginary = (
            (self._signs[:, None] * wavevectors.real)[firsts],
            wavevectors.imag[firsts],
        )

        points = strands.points.reshape(-1, XYZ)
        centre = points.mean(axis=0)
        self.points = (points - centre).astype(dtype)
        phases = self.points @ real.T.astype(dtype)
        self._values: Array = np.empty((len(points), 2, len(firsts)), dtype)
        np.cos(phases, out=self._values[:, 0])
        np.sin(phases, out=self._values[:, 1])
        self.log_sizes = 1j * wavevectors @ centre
        if imaginary.any():
            growth = self.points @ -imaginary.T.astype(dtype)
            most = growth.max(axis=0)
            growth -= most
            self._values *= np.exp(growth.clip(-_MOST_DECAY, out=growth), out=growth)[:, None]
            self.log_sizes += most[self._numbers]
        self.centre = centre

    def _by_wave(self, values: Array) -> Array:
        """From real sums over the points (2, distinct waves, ...) to those for each wave."""
        distinct = values.shape[1]
        both = np.empty((2, *values.shape[1:]), np.result_type(values, np.complex64))
        both[0].real, both[0].imag = values
        np.conj(both[0], out=both[1])
        return both.reshape(-1, *values.shape[2:])[self._numbers + distinct * (self._signs < 0)]

    def transforms(self) -> Array:
        """F, shape (waves, xyz, unknowns)."""
        strands, parts = self._strands, []
        values = self._values.reshape(*strands.points.shape[:2], -1)
        for solid, own in zip(strands.solids, strands.split(values), strict=True):
            parts.append(solid.currents.test_scalars(solid.moments(own), FACE_ELEMENTS))
        transforms = (parts[0] if len(parts) == 1 else np.concatenate(parts)).T
        return self._by_wave(transforms.reshape(2, -1, XYZ, strands.unknowns))

    def sums(self, weights: Array) -> Array:
        """Σ over the points of wave·weight, from (points, m) to (waves, m)."""
        parts = np.ascontiguousarray(weights, complex).view(float).astype(self._values.dtype)
        sums = self._values.reshape(len(parts), -1).T @ parts
        both = self._by_wave(sums.reshape(2, -1, parts.shape[1]))
        return both[:, ::2] + 1j * both[:, 1::2]

    def superposed(self, amplitudes: Array) -> Array:
        """Σ over the waves of wave·amplitude, from (waves, m) to (points, m)."""
        gathered = np.zeros((*self._values.shape[1:], amplitudes.shape[1]), complex)
        np.add.at(gathered[0], self._numbers, amplitudes)
        np.add.at(gathered[1], self._numbers, 1j * self._signs[:, None] * amplitudes)
        parts = gathered.view(float).reshape(-1, 2 * amplitudes.shape[1])
        parts = np.where(np.abs(parts) < _NEGLIGIBLE**2, 0, parts).astype(self._values.dtype)
        values = self._values.reshape(-1, len(parts)) @ parts
        return values.astype(float).view(complex)


def _table_of(strands: Strands, sets: Sequence[Waves]) -> _Table:
    return _Table(strands, np.vstack([each.wavevectors for each in sets]).astype(complex))


def _applied(vectors: Array, transforms: Array) -> Array:
    """From (waves, n, xyz) and (waves, xyz, unknowns) to (waves·n, unknowns)."""
    vectors = np.where(np.abs(vectors) < _NEGLIGIBLE, 0, vectors).astype(transforms.dtype)
    return (vectors @ transforms).reshape(-1, transforms.shape[2])


def overlaps(strands: Strands, sets: Sequence[Waves]) -> Array:
    """∫ Q·field for the sum of some sets of equally many fields, shape (unknowns, waves·n)."""
    table = _table_of(strands, sets)
    transforms = table.transforms() * np.exp(table.log_sizes)[:, None, None]
    parts = zip(sets, np.split(transforms, len(sets)), strict=True)
    return np.sum([_applied(each.vectors, own) for each, own in parts], axis=0).T


def _batches(strands: Strands, product: Product) -> list[Product]:
    count = len(product.observed.wavevectors)
    size = max(1, _BATCH_VALUES // strands.points[..., 0].size)
    parts = [slice(start, start + size) for start in range(0, count, size)]
    return [
        Product(product.observed.part(part), [each.part(part) for each in product.sources])
        for part in parts
    ]


def coupling_matrix(strands: Strands, products: Sequence[Product], dtype: type) -> Array:
    """Their sum, in a complex type, shape (unknowns, unknowns)."""
    matrix: Array = np.zeros((strands.unknowns, strands.unknowns), dtype)
    for product in products:
        for observed, sources in _batches(strands, product):
            table = _table_of(strands, [observed, *sources])
            all_transforms: Array = table.transforms().astype(dtype, copy=False)
            own, *others = np.split(all_transforms, 1 + len(sources))
            own_size, *sizes = np.split(table.log_sizes, 1 + len(sources))
            # Of two factors that are huge and tiny, only the product fits single precision.
            right, *more = (
                _applied(each.times(np.exp(own_size + size)).vectors, transforms)
                for each, size, transforms in zip(sources, sizes, others, strict=True)
            )
            for each in more:
                right += each
            matrix += _applied(observed.vectors, own).T @ right
    return matrix


class _Probe:
    """Some polarisations (unknowns, m) under the waves of a table."""

    def __init__(self, into: StrandsGradient, table: _Table, coefficients: Array) -> None:
        self._into, self._table, self._coefficients = into, table, coefficients
        self._dipoles = dipoles = into.strands.dipoles(coefficients)
        factors = np.column_stack([np.ones(len(dipoles)), table.points])
        sums = table.sums((factors[:, :, None, None] * dipoles[:, None]).reshape(len(dipoles), -1))
        sums = sums.reshape(-1, 1 + XYZ, *dipoles.shape[1:])
        # F x, shape (waves, xyz, m), and the same with the factor y, shape (waves, xyz, xyz, m).
        self.transforms = sums[:, 0]
        self._moments = sums[:, 1:] + table.centre[:, None, None] * sums[:, :1]

    def pull_back(self, wavevectors: Array, amplitudes: Array) -> Array:
        """For the goal Re Σ amplitudes·transforms, add the gradient by the strands.

        The result is that by the wave vectors.
        """
        strands = self._into.strands
        factors = np.column_stack([np.ones(len(wavevectors)), 1j * wavevectors])
        weighted = (factors[:, :, None, None] * amplitudes[:, None]).reshape(len(factors), -1)
        values = self._table.superposed(weighted).reshape(-1, 1 + XYZ, *amplitudes.shape[1:])
        fields, slopes = values[:, 0], values[:, 1:]
        # p: point, d: direction of the slope, c: component, m: polarisation
        grad_points = np.einsum("pdcm,pcm->pd", slopes, self._dipoles).real
        by_strand = map(strands.split, (grad_points, fields, self._coefficients))
        for into, points, field, coefficients in zip(self._into.solids, *by_strand, strict=True):
            solid = into.solid
            into.points += points.reshape(solid.points.shape)
            moments = solid.moments(field.reshape(*solid.points.shape[:2], -1))
            local = solid.currents.by_element(coefficients)[SIDE]
            # e: element, r: row and component, u: the element's unknowns
            grad = moments.reshape(len(local), -1, local.shape[2]) @ local.swapaxes(1, 2)
            grad = grad.real.reshape(len(local), -1, XYZ, local.shape[1]).swapaxes(2, 3)
            into.currents += grad.reshape(into.currents.shape)
        return 1j * np.einsum("wdcm,wcm->wd", self._moments, amplitudes)


def pull_back_overlaps(
    sets: Sequence[Waves], grad_overlaps: Array, into: StrandsGradient
) -> list[Waves]:
    """Add the gradient by the strands, for one by `overlaps`. The result is that by the sets."""
    table = _table_of(into.strands, sets)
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


def pull_back_product(
    product: Product, left: Array, right: Array, into: StrandsGradient
) -> Product:
    """Add the gradient by the strands, for the gradient left·rightᵀ by the product's matrix.

    The result is the gradient by the product's waves.
    """
    observed, sources = product
    table = _table_of(into.strands, [observed, *sources])
    count, columns = len(observed.wavevectors), left.shape[1]
    probe = _Probe(into, table, np.hstack([left, right]))
    own, *others = np.split(probe.transforms, 1 + len(sources))
    own_size, *sizes = np.split(table.log_sizes, 1 + len(sources))
    factors = [np.exp(own_size + size)[:, None, None] for size in sizes]
    own, others = own[..., :columns], [each[..., columns:] for each in others]

    # The goal is Re Σ received·sent, over the waves, their fields and the columns.
    received = observed.vectors @ own
    sent = sum(f * each.vectors @ t for f, each, t in zip(factors, sources, others, strict=True))
    amplitudes = np.zeros_like(probe.transforms, complex)
    amplitudes[:count, :, :columns] = observed.vectors.swapaxes(1, 2) @ sent
    grad_vectors = [sent @ own.swapaxes(1, 2)]
    for number, (factor, each, transforms) in enumerate(
        zip(factors, sources, others, strict=True), 1
    ):
        rows = slice(number * count, (number + 1) * count)
        amplitudes[rows, :, columns:] = factor * each.vectors.swapaxes(1, 2) @ received
        grad_vectors.append(factor * received @ transforms.swapaxes(1, 2))
    wavevectors = np.vstack([each.wavevectors for each in (observed, *sources)])
    grad_wavevectors = np.split(probe.pull_back(wavevectors, amplitudes), 1 + len(sources))
    grad_observed, *grad_sources = map(Waves, grad_wavevectors, grad_vectors)
    return Product(grad_observed, grad_sources)
