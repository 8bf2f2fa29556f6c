"""A reduced basis for a free wire's scan. A spectrum's solutions all lie close to a small space:

    x ≈ B y,        (Bᵀ A B) y = Bᵀ b.

This is Galerkin's method once more, so the result stays reciprocal and passive. It leaves the
residual r = b - A B y, and the K-matrix is then off by rᵀA⁻¹r, which is of second order.

One real matrix P, which is like A in the middle of the scan, is factorised once and stands in for
A there. Each frequency is tested by rᵀP⁻¹r. While that is too large, P⁻¹r joins the basis.
"""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.scattering.galerkin.assembly import Tick
from nanowire_lab.scattering.galerkin.environment import Ports
from nanowire_lab.scattering.galerkin.factorisation import (
    GeneralFactors,
    factorise_real_part,
    solve,
)
from nanowire_lab.scattering.galerkin.mass import Masses
from nanowire_lab.scattering.galerkin.solve import Solution, mixed_product

# Of the K-matrix, as a share of it. For a resonance that the basis lacks, P⁻¹ is smaller than A⁻¹
# by about its quality factor, which is below 100.
_TOLERANCE = 2e-5
# The test takes so many random mixtures of the ports, and not all of them.
_PROBES = 6
# The error goes with the square of the residual. The basis takes those parts of the residual that
# must go to reach this share of the tolerance. Beside the largest part, none is smaller than that.
_AIM, _LEAST_PART = 0.03, 0.003
# A correction of which the basis lacks less than this share holds only rounding noise.
_NEW_SHARE = 1e-4
# With more than this share of all unknowns, a solve in the basis is no quicker than a full one.
_LARGEST_SHARE = 0.6


class Terms(Protocol):
    """A free wire's near field over a scan, as L(k) = Σ share_j(k) L_j."""

    def shares(self, wavenumber: float) -> Array:
        """Shape (terms,)."""

    def times(self, vectors: Array) -> Array:
        """Each L_j times some real vectors, shape (terms, unknowns, vectors)."""

    def middle_half(self, tick: Tick) -> Array:
        """Half of L in the middle of the scan. It is asked for first."""


class _ReducedFactors:
    """`Factors` that solve within the basis."""

    is_symmetric, dtype = True, np.dtype(np.complex64)

    def __init__(self, basis: Array, matrix: Array) -> None:
        self._basis, self._factors = basis, GeneralFactors(matrix)

    def coordinates(self, right: Array) -> Array:
        """y, for right-hand sides b."""
        loads = mixed_product(self._basis.T, right).astype(complex)
        return self._factors.solve(loads, False).astype(self.dtype, order="C")

    def solve(self, right: Array, transposed: bool) -> Array:
        """B y."""
        return mixed_product(self._basis, self.coordinates(right))


def _main_parts(vectors: Array, share: float) -> Array:
    """Orthonormal vectors for all singular values above this share of the largest."""
    in_double = vectors.astype(float)
    squares, mixtures = np.linalg.eigh(in_double.T @ in_double)
    is_kept = squares > share**2 * squares[-1]
    return (in_double @ (mixtures[:, is_kept] / np.sqrt(squares[is_kept]))).astype(vectors.dtype)


class Reduction:
    """For a wire without a coupling.

    Args:
        middle: The wavenumber and the bodies' permittivities in the middle of the scan.
    """

    def __init__(
        self, terms: Terms, masses: Masses, middle: tuple[float, Sequence[complex]], tick: Tick
    ) -> None:
        self._terms, self._masses = terms, masses
        half = terms.middle_half(lambda share: tick(share / 2))
        self._stand_in = factorise_real_part(
            half, masses.bands(*middle), lambda share: tick((1 + share) / 2)
        )
        self._basis: Array = np.empty((len(half), 0), np.float32)
        # For each L_j and then for each mass term: its product with the basis, and Bᵀ times that.
        count = len(self._shares(*middle))
        self._images: list[Array] = [self._basis] * count
        self._projections: Array = np.empty((count, 0, 0))

    def _shares(self, wavenumber: float, permittivities: Sequence[complex]) -> Array:
        of_masses = self._masses.shares(wavenumber, permittivities)
        return np.concatenate([self._terms.shares(wavenumber), *of_masses], dtype=complex)

    def solve(
        self, wavenumber: float, permittivities: Sequence[complex], ports: Ports
    ) -> Solution | None:
        """None if the basis cannot grow to meet the tolerance, or has grown too large to pay."""
        shares = self._shares(wavenumber, permittivities)
        loads = (ports.incoming / np.abs(ports.incoming).max()).astype(np.float32)
        mixtures = np.random.default_rng(0).standard_normal((loads.shape[1], _PROBES), np.float32)
        probes, residual, error = loads @ mixtures, loads, 1.0
        while self._basis.shape[1] <= _LARGEST_SHARE * len(self._basis):
            if self._basis.size:
                matrix = np.tensordot(shares.real, self._projections, 1).astype(complex)
                for term in np.flatnonzero(shares.imag):
                    matrix.imag += shares[term].imag * self._projections[term]
                factors = _ReducedFactors(self._basis, matrix)
                if (error := self._error(factors, shares, probes)) < _TOLERANCE:
                    return Solution(factors, ports)
                residual = self._residual(factors.coordinates(loads), shares, loads)
                # The basis is real, so it takes the real and the imaginary part as two vectors.
                residual = residual.view(np.float32)
            least_part = max(_LEAST_PART, np.sqrt(_AIM * _TOLERANCE / error))
            if not (np.isfinite(error) and self._extend(_main_parts(residual, least_part))):
                break
        return None

    def _residual(self, coordinates: Array, shares: Array, loads: Array) -> Array:
        pairs = zip(shares.astype(coordinates.dtype), self._images, strict=True)
        return loads - sum(mixed_product(image, share * coordinates) for share, image in pairs)

    def _error(self, factors: _ReducedFactors, shares: Array, probes: Array) -> float:
        """Of the K-matrix between the probes, as a share of it."""
        coordinates = factors.coordinates(probes)
        residual = self._residual(coordinates, shares, probes)
        error = residual.T @ solve(self._stand_in, residual)
        k_matrix = (probes.T @ self._basis) @ coordinates
        return float(np.linalg.norm(error) / np.linalg.norm(k_matrix))

    def _extend(self, residual: Array) -> bool:
        """Whether the basis has grown."""
        basis = self._basis
        new = solve(self._stand_in, residual).astype(basis.dtype)
        if not np.isfinite(new).all():
            return False
        # Rounding leaves a little of the old basis after the first pass.
        for _ in range(2):
            new = _main_parts(new - basis @ (basis.T @ new), _NEW_SHARE)

        images = [*self._terms.times(new), *self._masses.times(new)]
        self._basis = basis = np.hstack([basis, new])
        self._images = [np.hstack(pair) for pair in zip(self._images, images, strict=True)]
        # Each term is symmetric, so its new columns are its new rows too.
        old, columns = self._projections.shape[1], basis.T @ np.array(images)
        grown = np.pad(self._projections, ((0, 0), (0, new.shape[1]), (0, new.shape[1])))
        grown[:, :, old:] = columns
        grown[:, old:, :old] = columns[:, :old].swapaxes(1, 2)
        self._projections = (grown + grown.swapaxes(1, 2)) / 2
        return bool(new.size)
