"""A reduced basis for a scan. A spectrum's solutions all lie close to a small space:

    x ≈ B y,        (Bᵀ A B) y = Bᵀ b.

This is Galerkin's method once more, so the result stays reciprocal and passive. It leaves the
residual r = b - A B y, and the K-matrix is then off by rᵀA⁻¹r, which is of second order.

One real matrix P, which is like A in the middle of the scan, is factorised once and stands in for
A there. Each frequency is tested by rᵀP⁻¹r. While that is too large, P⁻¹r joins the basis.

An array's coupling is projected anew at each frequency. Its factors make that cheap.
"""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.scattering.galerkin.assembly import Tick
from nanowire_lab.scattering.galerkin.environment import FactoredCoupling, Ports
from nanowire_lab.scattering.galerkin.factorisation import (
    GeneralFactors,
    factorise_real_part,
    solve,
)
from nanowire_lab.scattering.galerkin.mass import Masses
from nanowire_lab.scattering.galerkin.solve import Solution, mixed_product
from nanowire_lab.scattering.seam import allow_cancelling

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
    """A real near field over a scan, as L(k) = Σ share_j(k) L_j, and the same for each image."""

    def shares(self, wavenumber: float) -> Array:
        """Shape (terms,)."""

    def times(self, vectors: Array) -> Array:
        """Each L_j and then its images, times real vectors, shape (products, unknowns, vectors)."""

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


def _real_loads(ports: Ports) -> Array:
    """Real vectors that span the overlaps of all ports, with the largest entry 1."""
    loads = (
        ports.incoming
        if ports.incoming is ports.outgoing
        else np.hstack([ports.incoming, ports.outgoing])
    )
    if np.iscomplexobj(loads):
        loads = np.hstack([loads.real, loads.imag])
    return (loads / np.abs(loads).max()).astype(np.float32)


class _Equation:
    """A at one frequency, from the shares of its terms, on a basis that may grow."""

    def __init__(self, shares: Array, coupling: FactoredCoupling | None) -> None:
        self._shares, self._factors = shares, coupling[:2] if coupling else ()
        # (R B)ᵀ and (S B)ᵀ, as far as the basis had grown.
        self._on_basis = [np.empty((0, len(each)), each.dtype) for each in self._factors]

    def projected(self, basis: Array, projections: Array) -> Array:
        """Bᵀ A B, from that of each term."""
        matrix = np.tensordot(self._shares.real, projections, 1).astype(complex)
        for term in np.flatnonzero(self._shares.imag):
            matrix.imag += self._shares[term].imag * projections[term]
        if not self._factors:
            return matrix
        self._on_basis = [
            np.vstack([old, mixed_product(basis[:, len(old) :].T, factor.T)])
            for old, factor in zip(self._on_basis, self._factors, strict=True)
        ]
        half = self._on_basis[0] @ self._on_basis[1].T
        return matrix + half + half.T

    def times(self, images: Sequence[Array], coordinates: Array) -> Array:
        """A B y, from each term's product with the basis."""
        pairs = zip(self._shares.astype(coordinates.dtype), images, strict=True)
        product = sum(mixed_product(image, share * coordinates) for share, image in pairs)
        for factor, other in zip(self._factors, self._on_basis[::-1], strict=True):
            product += factor.T @ (other.T @ coordinates)
        return np.asarray(product)


class Reduction:
    """For a symmetric A.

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
        self._images: list[Array] = []
        self._projections: Array = np.empty((0, 0, 0))

    @property
    def has_given_up(self) -> bool:
        """Whether the basis has grown too large to pay."""
        return bool(self._basis.shape[1] > _LARGEST_SHARE * len(self._basis))

    def _shares(
        self,
        wavenumber: float,
        permittivities: Sequence[complex],
        coupling: FactoredCoupling | None,
    ) -> Array:
        of_images = [1, *(coupling.image_strengths if coupling else ())]
        of_terms = np.outer(self._terms.shares(wavenumber), of_images).ravel()
        return np.concatenate(
            [of_terms, *self._masses.shares(wavenumber, permittivities)], dtype=complex
        )

    def solve(
        self,
        wavenumber: float,
        permittivities: Sequence[complex],
        ports: Ports,
        coupling: FactoredCoupling | None,
    ) -> Solution | None:
        """None if the basis cannot grow to meet the tolerance, or it `has_given_up`."""
        equation = _Equation(self._shares(wavenumber, permittivities, coupling), coupling)
        loads = _real_loads(ports)
        mixtures = np.random.default_rng(0).standard_normal((loads.shape[1], _PROBES), np.float32)
        probes, residual, error = loads @ mixtures, loads, 1.0
        while not self.has_given_up:
            allow_cancelling()
            if self._basis.size:
                factors = _ReducedFactors(
                    self._basis, equation.projected(self._basis, self._projections)
                )
                if (error := self._error(factors, equation, probes)) < _TOLERANCE:
                    return Solution(factors, ports)
                residual = loads - equation.times(self._images, factors.coordinates(loads))
                # The basis is real, so it takes the real and the imaginary part as two vectors.
                residual = residual.view(np.float32)
            least_part = max(_LEAST_PART, np.sqrt(_AIM * _TOLERANCE / error))
            if not (np.isfinite(error) and self._extend(_main_parts(residual, least_part))):
                break
        return None

    def _error(self, factors: _ReducedFactors, equation: _Equation, probes: Array) -> float:
        """Of the K-matrix between the probes, as a share of it."""
        coordinates = factors.coordinates(probes)
        residual = probes - equation.times(self._images, coordinates)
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
        before = self._images or [new[:, :0]] * len(images)
        self._images = [np.hstack(pair) for pair in zip(before, images, strict=True)]
        # Each term is symmetric, so its new columns are its new rows too.
        old, columns = self._projections.shape[1], basis.T @ np.array(images)
        grown = np.zeros((len(images), basis.shape[1], basis.shape[1]))
        grown[: len(self._projections), :old, :old] = self._projections
        grown[:, :, old:] = columns
        grown[:, old:, :old] = columns[:, :old].swapaxes(1, 2)
        self._projections = (grown + grown.swapaxes(1, 2)) / 2
        return bool(new.size)
