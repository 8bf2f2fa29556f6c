"""Plane waves at some points, and the sums over them that the solver needs.

A wave vector is q = a + ib, where b makes the wave evanescent. About the points' centre c,

    exp(iq·y) = size·(C + i·sign·S),    C + iS = exp(i·sign·a·(y - c)) · exp(-b·(y - c) - most).

The `sign` is ±1, such that the waves a + ib and -a + ib have the same C and S. So only the
*distinct* ones are evaluated, and all sums over the points are real. `most` makes the largest value
of C + iS about 1, and size = exp(iq·c + most) takes the rest. A size may be huge or tiny, so it is
kept as its logarithm. All methods give their results without it.
"""

from functools import cached_property

import numpy as np
from scipy import sparse

from nanowire_lab.arrays import XYZ, Array
from nanowire_lab.scattering.galerkin.bodies import Bodies

# A wave counts as no weaker than exp(-this) of its largest value on the wire, and an amplitude as
# zero below that. Smaller numbers would soon be slow subnormal ones.
_MOST_DECAY, _NEGLIGIBLE = 18.0, 1e-32
# Wave vectors that agree to so many digits are the same.
_DIGITS = 10


def leading_signs(vectors: Array) -> Array:
    """The sign of each row's first real part that is not zero. That is 0 if there is none."""
    rounded = vectors.real.round(_DIGITS)
    first = (rounded != 0).argmax(axis=1)
    return np.sign(rounded[np.arange(len(rounded)), first])


def _distinct_rows(rows: Array) -> tuple[Array, Array]:
    """Those that differ, and for each row which of them it is."""
    # As one string of bytes, a row sorts many times faster. Adding 0 turns -0 into 0.
    keys = np.ascontiguousarray(rows.round(_DIGITS) + 0.0)
    keys = keys.view(f"V{keys[0].nbytes}")[:, 0]
    _, firsts, numbers = np.unique(keys, return_index=True, return_inverse=True)
    return rows[firsts], numbers


class PointTable:
    """For some points and some wave vectors, each of shape (n, xyz).

    Attributes:
        centre, offsets: c, and y - c for each point.
        log_sizes: Shape (waves,).
    """

    def __init__(self, points: Array, wavevectors: Array, dtype: type = np.float32) -> None:
        self._signs = np.where(leading_signs(wavevectors) < 0, -1, 1)
        parts = np.hstack([self._signs[:, None] * wavevectors.real, wavevectors.imag])
        distinct, self._numbers = _distinct_rows(parts)
        distinct = distinct.astype(dtype)
        travelling, decaying = distinct[:, :XYZ], distinct[:, XYZ:]

        self.centre = points.mean(axis=0)
        self.offsets = (points - self.centre).astype(dtype)
        self.log_sizes = 1j * wavevectors @ self.centre
        # C and S, shape (points, 2, distinct waves).
        self._values: Array = np.empty((len(points), 2, len(distinct)), dtype)
        phases = self.offsets @ travelling.T
        np.cos(phases, out=self._values[:, 0])
        np.sin(phases, out=self._values[:, 1])
        if decaying.any():
            growth = self.offsets @ -decaying.T
            most = growth.max(axis=0)
            growth -= most
            self._values *= np.exp(growth.clip(-_MOST_DECAY, out=growth), out=growth)[:, None]
            self.log_sizes += most[self._numbers]

    def sums(self, weights: Array) -> Array:
        """Σ over the points of wave·weight, from (points, m) to (waves, m)."""
        parts = np.ascontiguousarray(weights, complex).view(float).astype(self._values.dtype)
        sums = (self._values.reshape(len(parts), -1).T @ parts).astype(float).view(complex)
        of_cos, of_sin = sums.reshape(2, -1, weights.shape[1])[:, self._numbers]
        return of_cos + 1j * self._signs[:, None] * of_sin

    def superposed(self, amplitudes: Array) -> Array:
        """Σ over the waves of wave·amplitude, from (waves, m) to (points, m)."""
        count, waves = self._values.shape[2], np.arange(len(amplitudes))
        entries = np.append(self._numbers, count + self._numbers), np.tile(waves, 2)
        factors = np.append(np.ones(len(waves)), 1j * self._signs)
        of_cos_and_sin = sparse.csr_array((factors, entries), (2 * count, len(waves))) @ amplitudes
        parts = of_cos_and_sin.view(float)
        parts = np.where(np.abs(parts) < _NEGLIGIBLE, 0, parts).astype(self._values.dtype)
        return (self._values.reshape(-1, len(parts)) @ parts).astype(float).view(complex)


class WaveTable(PointTable):
    """At the bodies' points."""

    def __init__(self, bodies: Bodies, wavevectors: Array) -> None:
        super().__init__(bodies.points, wavevectors, bodies.dtype)
        self._bodies = bodies

    @cached_property
    def _real_transforms(self) -> Array:
        """∫ Q·C and ∫ Q·S, shape (distinct waves, 2·xyz, unknowns)."""
        bodies = self._bodies
        parts = [
            body.currents.test_scalars(body.moments(own), body.elements.start)
            for body, own in zip(bodies.all, bodies.split_points(self._values), strict=True)
        ]
        # u: unknown, x: component, p: C or S, w: wave
        by_unknown = np.concatenate(parts).reshape(bodies.unknowns, XYZ, 2, -1)
        return np.einsum("uxpw->wpxu", by_unknown).reshape(-1, 2 * XYZ, bodies.unknowns)

    def overlaps(self, waves: slice, vectors: Array, dtype: type) -> Array:
        """∫ Q·vector·wave for some of the waves, from (waves, n, xyz) to (waves·n, unknowns)."""
        of_cos_and_sin = np.dstack([vectors, 1j * self._signs[waves, None, None] * vectors])
        transforms = self._real_transforms[self._numbers[waves]]
        result = np.empty((*vectors.shape[:2], transforms.shape[2]), dtype)
        # The transforms are real, so each part of the result is one real product.
        for part, factors in (
            (result.real, of_cos_and_sin.real),
            (result.imag, of_cos_and_sin.imag),
        ):
            factors = np.where(np.abs(factors) < np.sqrt(_NEGLIGIBLE), 0, factors)
            part[:] = factors.astype(part.dtype) @ transforms
        return result.reshape(-1, transforms.shape[2])
