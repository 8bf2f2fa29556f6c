"""The action of one body, or of its copies, on another or on itself: the *interaction matrix*

    L = ∮∮ (Q·ν) G (P·ν) - k² ∫∫ Q·G P
      = S_chargeᵀ Γ_charge S_charge - k² S_currentᵀ Γ_current S_current.

S takes the unknowns to the sources at the Gauss points (basis/sources.py), and Γ is the kernel
matrix between those (quadrature/pairs.py). L is real and symmetric, or Hermitian with the phases of
a lattice. So only half of it is assembled: the matrix H with L = H + Hᴴ. The rows of a block
of H belong to the copies of the second body, and its columns to the first.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from nanowire_lab.arrays import XYZ, Array
from nanowire_lab.scattering.galerkin.basis.sources import Sources
from nanowire_lab.scattering.galerkin.body import Body, BodyGradient
from nanowire_lab.scattering.galerkin.green import Green
from nanowire_lab.scattering.galerkin.mesh import GAUSS_POINTS
from nanowire_lab.scattering.galerkin.quadrature.pairs import BlockColumn
from nanowire_lab.scattering.galerkin.quadrature.ring_rule import (
    RingRule,
    offset_vectors,
    padded,
    pull_back_products,
    scalar_products,
)
from nanowire_lab.scattering.galerkin.quadrature.rules import (
    charge_carrier,
    current_carrier,
    ring_rules,
)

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
        columns: Their pairs of rings, on the whole surface and on the side (quadrature/across.py).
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
    """factor · S₂ᵀ Γᵀ S₁. Γ is the sum of some parts, each a list of block columns."""

    factor: float
    first: Sources
    second: Sources
    rules: list[RingRule]
    parts: list[list[BlockColumn]]

    @property
    def is_of_currents(self) -> bool:
        """Otherwise it is that of the charges."""
        return self.first.blocks.shape[2] == XYZ


def _by_pair(term: _Term, column: BlockColumn, grad_kernel: Array) -> Array:
    """From a gradient by Γ, that by what each pair of rings adds, shape (pairs, profiles²)."""
    points, (first, second) = GAUSS_POINTS * column.stop, term.rules[0].profile_counts
    grad_kernel = grad_kernel.reshape(points, first, points, second)
    return column.shares.T @ np.einsum("imjn->ijmn", grad_kernel).reshape(points**2, -1)


def _add_by_ring(into: BodyGradient, rings: Array, grad_rings: Array) -> None:
    """Add each pair's gradient, shape (vectors, xyz, pairs), to that of its ring."""
    ring_count = into.quadrature_rings.shape[2]
    for entry in np.ndindex(grad_rings.shape[:2]):
        into.quadrature_rings[entry] += np.bincount(rings, grad_rings[entry], ring_count)


class Interaction:
    """A block of L: for two bodies, a Green's function and some copies of the second body.

    Args:
        bloch: A copy's unknowns are the body's times exp(i·bloch·shift).
        weights: For another sum of the two terms than L.
    """

    def __init__(
        self,
        first: Body,
        second: Body,
        green: Green,
        copies: Copies = ITSELF,
        bloch: Array | None = None,
        weights: Weights | None = None,
    ) -> None:
        self._first, self._second, self._green, self._copies = first, second, green, copies
        self._dtype = first.discretisation.dtype
        self._is_turned = not np.array_equal(copies.rotation, ITSELF.rotation)
        self._bloch = np.zeros(XYZ) if bloch is None else bloch
        angles = copies.shifts @ self._bloch
        # The real and the imaginary part of each copy's factor in H.
        self._phases = [np.cos(angles), -np.sin(angles)][: 1 + bool(angles.any())]
        self._terms = list(self._terms_for(weights or (1.0, -(green.wavenumber**2))))
        # Γ_current's real and any imaginary part, which `half` keeps for `pull_back`.
        self._current_kernels: list[Array] = []

        count = max(len(each.quadrature_rings) for each in (first, second))
        self._first_rings = padded(first.quadrature_rings, count, 0)
        self._second_rings = padded(second.quadrature_rings, count, 0)
        if self._is_turned:
            self._second_rings = copies.rotation @ self._second_rings
            self._second_rings[0] += copies.offset[:, None]

    def _terms_for(self, weights: Weights) -> Iterator[_Term]:
        first, second, discretisation = self._first, self._second, self._first.discretisation
        bases = first.expansion.basis, second.expansion.basis
        how = discretisation is second.discretisation, discretisation.order, self._dtype

        def parts(is_on_side: bool) -> list[list[BlockColumn]]:
            found = [self._copies.columns[is_on_side]] if len(self._copies.shifts) else []
            if self._copies.has_own:
                found.append(
                    discretisation.side_columns if is_on_side else discretisation.surface_columns
                )
            return found

        of_charge, of_current = weights
        if of_charge:
            rules = ring_rules(*map(charge_carrier, bases), *how)
            yield _Term(
                of_charge, first.expansion.charges, second.expansion.charges, rules, parts(False)
            )
        if of_current:
            rules = ring_rules(*map(current_carrier, bases), *how)
            are_solids = not (first.expansion.is_shell or second.expansion.is_shell)
            yield _Term(of_current, first.currents, second.currents, rules, parts(are_solids))

    def _offsets(self, term: _Term, column: BlockColumn) -> Array:
        count = term.rules[0].vector_count
        first = self._first_rings[:count].take(column.first, axis=2)
        second = self._second_rings[:count].take(column.second, axis=2)
        if column.copies is not None:
            second[0] += self._copies.shifts.T.take(column.copies, axis=1)
        return offset_vectors(first, second).astype(self._dtype)

    def _served(self, term: _Term, column: BlockColumn) -> Iterator[tuple[RingRule, slice]]:
        """Each rule with its pairs. Its least distance is in the thinner wire's thickness."""
        meshes = self._first.discretisation.mesh, self._second.discretisation.mesh
        size = min(mesh.size * min(1, mesh.taper) for mesh in meshes)
        for rule, pairs in zip(term.rules, column.by_kind, strict=False):
            if pairs.stop > pairs.start:
                least = max(rule.least_distance, _LEAST_MIRRORED_DISTANCE * self._is_turned)
                yield rule._replace(least_distance=size * least), pairs

    def _integrals(self, term: _Term, column: BlockColumn, products: Array) -> Array:
        """For each pair of rings, shape (pairs, profiles²)."""
        first, second = term.rules[0].profile_counts
        integrals = np.empty((products.shape[1], first * second), products.dtype)
        for rule, pairs in self._served(term, column):
            rule.integrate(self._green, products[:, pairs], out=integrals[pairs])
        return integrals

    def _shares(self, column: BlockColumn) -> list[Array]:
        """The column's shares, for the real and the imaginary part of Γ."""
        if column.copies is None or len(self._phases) == 1:
            return [column.shares]  # type: ignore[list-item]
        phases = (each[column.copies].astype(column.shares.dtype) for each in self._phases)
        return [column.shares * each for each in phases]

    def _kernels(self, term: _Term, columns: tuple[BlockColumn, ...]) -> list[Array]:
        """One block column of Γ, shape (its height, rows, its elements·rows).

        It is the sum of these columns. The list has its real part, and then any imaginary one.
        """
        sums: dict[int, Array] = {}
        for column in columns:
            integrals = self._integrals(term, column, scalar_products(self._offsets(term, column)))
            for number, shares in enumerate(self._shares(column)):
                kernel = shares @ integrals
                sums[number] = sums[number] + kernel if number in sums else kernel
        (first, second), kernels = term.rules[0].profile_counts, []
        for kernel in sums.values():
            kernel = kernel.reshape(GAUSS_POINTS * column.height, -1, first, second)
            # i and j: Gauss points, m and n: their profiles
            kernel = np.einsum("ijmn->imjn", kernel)
            kernels.append(kernel.reshape(column.height, GAUSS_POINTS * first, -1))
        return kernels

    def _turned(self, values: Array, rotation: Array) -> Array:
        """For currents (a, xyz, b). Charges, with one component, stay as they are."""
        if not self._is_turned or values.shape[1] != XYZ:
            return values
        return rotation.astype(values.dtype) @ values

    def half(self, tick: Tick = unheard) -> Array:
        """The block of H, shape (the second body's unknowns, the first body's)."""
        shape = self._second.expansion.unknowns, self._first.expansion.unknowns, len(self._phases)
        half: Array = np.zeros(shape, self._dtype)
        for terms_done, term in enumerate(self._terms):
            turned = term.second.turned(self._copies.rotation) if self._is_turned else term.second
            for columns in zip(*term.parts, strict=True):
                column, kernels = columns[0], self._kernels(term, columns)
                for number, kernel in enumerate(kernels):
                    flat = kernel.reshape(-1, kernel.shape[2])
                    for rows, potentials in turned.potentials(flat, column.start):
                        tested = term.first.test_vectors(
                            potentials.reshape(*kernel.shape[:2], *potentials.shape[1:])
                        )
                        half[rows, : len(tested), number] += term.factor * tested.T
                # The work up to a column grows with the square of its number.
                tick((terms_done + (column.stop / term.parts[0][-1].stop) ** 2) / len(self._terms))
            # A discretisation with an adjoint has one block column, so that is all of Γ.
            if self._first.discretisation.has_adjoint and term.is_of_currents:
                self._current_kernels = kernels
        if len(self._phases) > 1:
            half = half.view(np.result_type(half, np.complex64))
        return half[..., 0]

    def _spread(self, sources: Sources, other: Sources, grad_half: Array, rotation: Array) -> Array:
        """(S Y)ᵀ with its currents turned, and its rows gathered by element as the other's are."""
        elements, rows = sources.blocks.shape[:2]
        # e: element, r: row, c: component, u: unknown
        spread = np.einsum("ercu->ucer", sources.expand(grad_half))
        spread = self._turned(spread.reshape(len(spread), -1, elements * rows), rotation)
        spread = other.by_element(spread.reshape(len(spread), -1))
        return spread.reshape(elements, -1, elements * rows)

    def pull_back(self, grad_half: Array, into: tuple[BodyGradient, BodyGradient]) -> float:
        """After `half`, add the gradients by two bodies of one wire, for a gradient Y by H.

        For H = S₂ᵀ Γᵀ S₁, the gradient by Γ is S₁ Yᵀ S₂ᵀ, that by S₁ is Γ S₂ Y, and that by S₂ is
        Γᵀ S₁ Yᵀ. The result is the gradient by the logarithm of a factor on all shifts.
        """
        rotation, grad_scale = self._copies.rotation, 0.0
        grads = [grad_half.real, -grad_half.imag] if len(self._phases) > 1 else [grad_half.real]
        for term in self._terms:
            scaled = [(term.factor * each).astype(self._dtype, copy=False) for each in grads]
            spreads = [self._spread(term.second, term.first, each, rotation) for each in scaled]
            grad_kernels = [term.first.by_row @ each for each in spreads]
            for (column,) in term.parts:
                grad_scale += self._pull_back_kernels(term, column, grad_kernels, into)
            # The charges do not depend on the shape.
            if term.is_of_currents:
                for each in zip(self._current_kernels, scaled, spreads, strict=True):
                    self._pull_back_currents(*each, into)
        return grad_scale

    def _pull_back_currents(
        self,
        kernel: Array,
        grad_half: Array,
        spread: Array,
        into: tuple[BodyGradient, BodyGradient],
    ) -> None:
        """Add Γ S₂ Y and Γᵀ S₁ Yᵀ. For one body they are one product, if all is symmetric."""
        first, second, rotation = self._first, self._second, self._copies.rotation
        upper = kernel.reshape(-1, kernel.shape[2])
        is_symmetric = first is second and np.array_equal(rotation, rotation.T)
        if is_symmetric and np.array_equal(grad_half, grad_half.T):
            products = [(upper + upper.T, spread)]
        else:
            transposed = self._spread(first.currents, second.currents, grad_half.T, rotation.T)
            products = [(upper, spread), (upper.T, transposed)]
        for own, (matrix, each) in zip(into, products, strict=False):
            by_element, elements = (
                matrix.reshape(len(kernel), -1, matrix.shape[1]),
                own.body.elements,
            )
            own.currents += by_element[elements] @ each[elements].swapaxes(1, 2)

    def _pull_back_kernels(
        self,
        term: _Term,
        column: BlockColumn,
        grad_kernels: list[Array],
        into: tuple[BodyGradient, BodyGradient],
    ) -> float:
        """The steps of `_kernels`, backwards. Forwards, they are, for each pair of rings:

            1. offsets   = first ring - (rotation·second ring + shift)
            2. products  = the scalar products of the offsets
            3. integrals = a rule's sum of G over both rings, from the products
            4. Γ        += shares · exp(-iθ) · integrals,        θ = bloch·shift

        A factor s on all shifts enters in steps 1 and 4. The result is the gradient by log s.
        """
        offsets = self._offsets(term, column)
        products = scalar_products(offsets)
        grad_integrals, through_phases = self._pull_back_phases(
            term, column, products, grad_kernels
        )

        grad_products = np.empty_like(products)
        for rule, pairs in self._served(term, column):
            rule.pull_back(
                self._green, products[:, pairs], grad_integrals[pairs], grad_products[:, pairs]
            )
        grad_first, grad_second = pull_back_products(offsets, grad_products)

        through_offsets = 0.0
        if column.copies is not None:
            # A shift moves the second ring's centre, which is its first vector.
            through_offsets = float(np.vdot(self._copies.shifts[column.copies].T, grad_second[0]))
        _add_by_ring(into[0], column.first, grad_first)
        _add_by_ring(into[1], column.second, self._turned(grad_second, self._copies.rotation.T))
        return through_phases + through_offsets

    def _pull_back_phases(
        self, term: _Term, column: BlockColumn, products: Array, grad_kernels: list[Array]
    ) -> tuple[Array, float]:
        """Step 4: the gradient by the integrals I, and that by log s.

        A pair adds cos θ·I to Re Γ and -sin θ·I to Im Γ. With the gradients a and b by those two,

            ∂/∂I = a cos θ - b sin θ,        ∂/∂θ = -(a sin θ + b cos θ)·I,        ∂θ/∂log s = θ.
        """
        by_real = _by_pair(term, column, grad_kernels[0])
        if column.copies is None or len(self._phases) == 1:
            return by_real, 0.0
        by_imaginary = _by_pair(term, column, grad_kernels[1])
        angles = (self._copies.shifts @ self._bloch)[column.copies]
        cos, sin = (each(angles)[:, None].astype(products.dtype) for each in (np.cos, np.sin))
        grad_angles = -(by_real * sin + by_imaginary * cos) * self._integrals(
            term, column, products
        )
        return by_real * cos - by_imaginary * sin, float(angles @ grad_angles.sum(axis=1))
