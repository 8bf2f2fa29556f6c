"""The wire's action on itself, or that of its copies on it: the *interaction matrix*

    L = ∮∮ (Q·ν) G (P·ν) - k² ∫∫ Q·G P
      = S_chargeᵀ Γ_charge S_charge - k² S_currentᵀ Γ_current S_current.

S takes the unknowns to the sources at the Gauss points (basis/sources.py), and Γ is the kernel
matrix between those (quadrature/pairs.py). L is real and symmetric, or Hermitian with the phases of
a lattice. So only half of it is assembled: the matrix H with L = H + Hᴴ. The rows of H belong to
the copy, and its columns to the wire.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nanowire_lab.arrays import XYZ, Array
from nanowire_lab.scattering.galerkin.basis.sources import Sources
from nanowire_lab.scattering.galerkin.green import Green
from nanowire_lab.scattering.galerkin.mesh import GAUSS_POINTS, SIDE
from nanowire_lab.scattering.galerkin.quadrature.pairs import BlockColumn
from nanowire_lab.scattering.galerkin.quadrature.ring_rule import (
    offset_vectors,
    pull_back_products,
    scalar_products,
)
from nanowire_lab.scattering.galerkin.solid import Solid, SolidGradient

# Hears the share of some work that is done, from 0 to 1.
Tick = Callable[[float], None]
# Between a ring and its mirror image, single precision resolves no smaller distance.
_LEAST_MIRRORED_DISTANCE = 1e-3


def unheard(share: float) -> None:
    """The `Tick` of work that nobody watches."""


class Copies(NamedTuple):
    """Copies of a wire that all face the same way. A point y goes to rotation·y + offset + shift.

    Attributes:
        rotation: It may hold a mirror.
        has_own: Whether there is also the one without a shift, and that is the wire itself or its
            own mirror image. No two points are closer on those than on the wire itself, so the
            wire's own singular rules serve.
        shifts: Of the others, shape (copies, xyz).
        columns: Their pairs of rings, for the charge and for the current (quadrature/across.py).
    """

    rotation: Array = np.eye(XYZ)
    offset: Array = np.zeros(XYZ)
    has_own: bool = True
    shifts: Array = np.zeros((0, XYZ))
    columns: tuple[list[BlockColumn], list[BlockColumn]] = ([], [])


ITSELF = Copies()
# The factors on the charge's term and on the current's. Those of L itself are (1, -k²).
Weights = tuple[float, float]
CHARGE, CURRENT = (1.0, 0.0), (0.0, 1.0)


class _Term(NamedTuple):
    """factor · Sᵀ Γ S. Γ is the sum of some parts, each a list of block columns."""

    factor: float
    sources: Sources
    parts: list[list[BlockColumn]]


def _by_pair(column: BlockColumn, grad_kernel: Array) -> Array:
    """From a gradient by Γ, that by what each pair of rings adds, shape (pairs, profiles²)."""
    points, profiles = GAUSS_POINTS * column.stop, column.profile_count
    grad_kernel = grad_kernel.reshape(points, profiles, points, profiles)
    return column.shares.T @ np.einsum("imjn->ijmn", grad_kernel).reshape(points**2, -1)


def _add_by_ring(into: SolidGradient, rings: Array, grad_rings: Array) -> None:
    """Add each pair's gradient, shape (vectors, xyz, pairs), to that of its ring."""
    ring_count = into.quadrature_rings.shape[2]
    for entry in np.ndindex(grad_rings.shape[:2]):
        into.quadrature_rings[entry] += np.bincount(rings, grad_rings[entry], ring_count)


class Interaction:
    """L for a solid, a Green's function and some copies.

    Args:
        bloch: A copy's unknowns are the wire's times exp(i·bloch·shift).
        weights: For another sum of the two terms than L.
    """

    def __init__(
        self,
        solid: Solid,
        green: Green,
        copies: Copies = ITSELF,
        bloch: Array | None = None,
        weights: Weights | None = None,
    ) -> None:
        self._solid, self._green, self._copies = solid, green, copies
        self._is_turned = not np.array_equal(copies.rotation, ITSELF.rotation)
        self._bloch = np.zeros(XYZ) if bloch is None else bloch
        angles = copies.shifts @ self._bloch
        # The real and the imaginary part of each copy's factor in H.
        self._phases = [np.cos(angles), -np.sin(angles)][: 1 + bool(angles.any())]

        discretisation = solid.discretisation
        charges, currents = ([each] if each else [] for each in copies.columns)
        if copies.has_own:
            charges.append(discretisation.charge_columns)
            currents.append(discretisation.current_columns)
        of_charge, of_current = weights or (1.0, -(green.wavenumber**2))
        terms = (
            _Term(of_charge, discretisation.charges, charges),
            _Term(of_current, solid.currents, currents),
        )
        self._terms = [each for each in terms if each.factor]
        # Γ_current's real and any imaginary part, which `half` keeps for `pull_back`.
        self._current_kernels: list[Array] = []

        self._second_rings = solid.quadrature_rings
        if self._is_turned:
            self._second_rings = copies.rotation @ solid.quadrature_rings
            self._second_rings[0] += copies.offset[:, None]

    def _offsets(self, column: BlockColumn) -> Array:
        first = self._solid.quadrature_rings.take(column.first, axis=2)
        second = self._second_rings.take(column.second, axis=2)
        if column.copies is not None:
            second[0] += self._copies.shifts.T.take(column.copies, axis=1)
        return offset_vectors(first, second).astype(self._solid.discretisation.dtype)

    def _integrals(self, column: BlockColumn, products: Array) -> Array:
        """For each pair of rings, shape (pairs, profiles²)."""
        integrals = np.empty((products.shape[1], column.profile_count**2), products.dtype)
        for rule, pairs in column.rules_with(_LEAST_MIRRORED_DISTANCE * self._is_turned):
            rule.integrate(self._green, products[:, pairs], out=integrals[pairs])
        return integrals

    def _shares(self, column: BlockColumn) -> list[Array]:
        """The column's shares, for the real and the imaginary part of Γ."""
        if column.copies is None or len(self._phases) == 1:
            return [column.shares]  # type: ignore[list-item]
        phases = (each[column.copies].astype(column.shares.dtype) for each in self._phases)
        return [column.shares * each for each in phases]

    def _kernels(self, columns: tuple[BlockColumn, ...]) -> list[Array]:
        """One block column of Γ, shape (elements up to its last, rows, its elements·rows).

        It is the sum of these columns. The list has its real part, and then any imaginary one.
        """
        sums: dict[int, Array] = {}
        for column in columns:
            integrals = self._integrals(column, scalar_products(self._offsets(column)))
            for number, shares in enumerate(self._shares(column)):
                kernel = shares @ integrals
                sums[number] = sums[number] + kernel if number in sums else kernel
        profiles, kernels = column.profile_count, []
        for kernel in sums.values():
            kernel = kernel.reshape(GAUSS_POINTS * column.stop, -1, profiles, profiles)
            # i and j: Gauss points, m and n: their profiles
            kernel = np.einsum("ijmn->imjn", kernel)
            kernels.append(kernel.reshape(column.stop, GAUSS_POINTS * profiles, -1))
        return kernels

    def _turned(self, values: Array, rotation: Array) -> Array:
        """For currents (a, xyz, b). Charges, with one component, stay as they are."""
        if not self._is_turned or values.shape[1] != XYZ:
            return values
        return rotation.astype(values.dtype) @ values

    def half(self, tick: Tick = unheard) -> Array:
        """H, shape (unknowns, unknowns)."""
        discretisation = self._solid.discretisation
        shape = discretisation.unknowns, discretisation.unknowns, len(self._phases)
        half: Array = np.zeros(shape, discretisation.dtype)
        for terms_done, (factor, sources, parts) in enumerate(self._terms):
            turned = sources.turned(self._copies.rotation) if self._is_turned else sources
            for columns in zip(*parts, strict=True):
                column, kernels = columns[0], self._kernels(columns)
                for number, kernel in enumerate(kernels):
                    flat = kernel.reshape(-1, kernel.shape[2])
                    for rows, potentials in turned.potentials(flat, column.start):
                        tested = sources.test_vectors(
                            potentials.reshape(*kernel.shape[:2], *potentials.shape[1:])
                        )
                        half[rows, : len(tested), number] += factor * tested.T
                # The work up to a column grows with the square of its number.
                tick((terms_done + (column.stop / parts[0][-1].stop) ** 2) / len(self._terms))
            # A discretisation with an adjoint has one block column, so that is all of Γ.
            if discretisation.has_adjoint and sources is self._solid.currents:
                self._current_kernels = kernels
        if len(self._phases) > 1:
            half = half.view(np.result_type(half, np.complex64))
        return half[..., 0]

    def _spread(self, sources: Sources, grad_half: Array, rotation: Array) -> Array:
        """(S Y)ᵀ with its currents turned, and its rows gathered by element as S's columns are."""
        elements, rows = sources.blocks.shape[:2]
        # e: element, r: row, c: component, u: unknown
        spread = np.einsum("ercu->ucer", sources.expand(grad_half))
        spread = self._turned(spread.reshape(len(spread), -1, elements * rows), rotation)
        spread = sources.by_element(spread.reshape(len(spread), -1))
        return spread.reshape(elements, -1, elements * rows)

    def pull_back(self, grad_half: Array, into: SolidGradient) -> float:
        """After `half`, add the gradient by the solid, for a gradient Y by H.

        For H = S₂ᵀ Γᵀ S₁, the gradient by Γ is S₁ Yᵀ S₂ᵀ, that by S₁ is Γ S₂ Y, and that by S₂ is
        Γᵀ S₁ Yᵀ. The result is the gradient by the logarithm of a factor on all shifts.
        """
        dtype, rotation = self._solid.discretisation.dtype, self._copies.rotation
        grads = [grad_half.real, -grad_half.imag] if len(self._phases) > 1 else [grad_half.real]
        grad_scale = 0.0
        for factor, sources, parts in self._terms:
            scaled = [(factor * each).astype(dtype, copy=False) for each in grads]
            spreads = [self._spread(sources, each, rotation) for each in scaled]
            grad_kernels = [sources.by_row @ each for each in spreads]
            for (column,) in parts:
                grad_scale += self._pull_back_kernels(column, grad_kernels, into)
            # The charges do not depend on the shape.
            if sources is self._solid.currents:
                for each in zip(self._current_kernels, scaled, spreads, strict=True):
                    self._pull_back_currents(*each, into)
        return grad_scale

    def _pull_back_currents(
        self, kernel: Array, grad_half: Array, spread: Array, into: SolidGradient
    ) -> None:
        """Add Γ S₂ Y and Γᵀ S₁ Yᵀ, which are one product if Y and the rotation are symmetric."""
        rotation, upper = self._copies.rotation, kernel.reshape(-1, kernel.shape[2])
        if np.array_equal(rotation, rotation.T) and np.array_equal(grad_half, grad_half.T):
            products = [(upper + upper.T, spread)]
        else:
            transposed = self._spread(self._solid.currents, grad_half.T, rotation.T)
            products = [(upper, spread), (upper.T, transposed)]
        for matrix, each in products:
            into.currents += matrix.reshape(kernel.shape)[SIDE] @ each[SIDE].swapaxes(1, 2)

    def _pull_back_kernels(
        self, column: BlockColumn, grad_kernels: list[Array], into: SolidGradient
    ) -> float:
        """The steps of `_kernels`, backwards. Forwards, they are, for each pair of rings:

            1. offsets   = first ring - (rotation·second ring + shift)
            2. products  = the scalar products of the offsets
            3. integrals = a rule's sum of G over both rings, from the products
            4. Γ        += shares · exp(-iθ) · integrals,        θ = bloch·shift

        A factor s on all shifts enters in steps 1 and 4. The result is the gradient by log s.
        """
        offsets = self._offsets(column)
        products = scalar_products(offsets)
        grad_integrals, through_phases = self._pull_back_phases(column, products, grad_kernels)

        grad_products = np.empty_like(products)
        for rule, pairs in column.rules_with(_LEAST_MIRRORED_DISTANCE * self._is_turned):
            rule.pull_back(
                self._green, products[:, pairs], grad_integrals[pairs], grad_products[:, pairs]
            )
        grad_first, grad_second = pull_back_products(offsets, grad_products)

        through_offsets = 0.0
        if column.copies is not None:
            # A shift moves the second ring's centre, which is its first vector.
            through_offsets = float(np.vdot(self._copies.shifts[column.copies].T, grad_second[0]))
        _add_by_ring(into, column.first, grad_first)
        _add_by_ring(into, column.second, self._turned(grad_second, self._copies.rotation.T))
        return through_phases + through_offsets

    def _pull_back_phases(
        self, column: BlockColumn, products: Array, grad_kernels: list[Array]
    ) -> tuple[Array, float]:
        """Step 4: the gradient by the integrals I, and that by log s.

        A pair adds cos θ·I to Re Γ and -sin θ·I to Im Γ. With the gradients a and b by those two,

            ∂/∂I = a cos θ - b sin θ,        ∂/∂θ = -(a sin θ + b cos θ)·I,        ∂θ/∂log s = θ.
        """
        by_real = _by_pair(column, grad_kernels[0])
        if column.copies is None or len(self._phases) == 1:
            return by_real, 0.0
        by_imaginary = _by_pair(column, grad_kernels[1])
        angles = (self._copies.shifts @ self._bloch)[column.copies]
        cos, sin = (each(angles)[:, None].astype(products.dtype) for each in (np.cos, np.sin))
        grad_angles = -(by_real * sin + by_imaginary * cos) * self._integrals(column, products)
        return by_real * cos - by_imaginary * sin, float(angles @ grad_angles.sum(axis=1))
