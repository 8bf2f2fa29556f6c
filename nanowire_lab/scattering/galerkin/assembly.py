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
from nanowire_lab.scattering.seam import allow_cancelling

# Hears the share of some work that is done, from 0 to 1.
Tick = Callable[[float], None]
# Between a ring and its mirror image, single precision resolves no smaller distance.
_LEAST_MIRRORED_DISTANCE = 1e-3


def unheard(share: float) -> None:
    """The `Tick` of work whose progress nobody hears."""
    allow_cancelling()


class Copies(NamedTuple):
    """Copies of a wire that all face the same way. A point y goes to rotation·y + offset + shift.

    Attributes:
        rotation: It may hold a mirror.
        has_own: Whether there is also the one without a shift, and that is the wire itself or its
            own mirror image. No two points are closer on those than on the wire itself, so the
            wire's own singular rules serve.
        shifts: Of the others, shape (copies, xyz).
        cells: For each of those, its cell's number among the environment's `shifts`.
        columns: Their pairs of rings, on the whole surface and on the side (quadrature/across.py).
    """

    rotation: Array = np.eye(XYZ)
    offset: Array = np.zeros(XYZ)
    has_own: bool = True
    shifts: Array = np.zeros((0, XYZ))
    cells: Array = np.zeros(0, int)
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
        patterns: The weights of all cells, for each pattern (phases.py). By default, one of 1s.
        weights: For another sum of the two terms than L.
    """

    def __init__(
        self,
        first: Body,
        second: Body,
        green: Green,
        copies: Copies = ITSELF,
        patterns: Array | None = None,
        weights: Weights | None = None,
    ) -> None:
        self._first, self._second, self._green, self._copies = first, second, green, copies
        self._dtype = first.discretisation.dtype
        self._is_turned = not np.array_equal(copies.rotation, ITSELF.rotation)
        own = np.ones((1, len(copies.shifts))) if patterns is None else patterns[:, copies.cells]
        # For the copies with a shift. The first pattern also holds the one without.
        self._patterns: Array = own.astype(self._dtype)
        self._is_plain = len(own) == 1 and (own == 1).all()
        self._terms = list(self._terms_for(weights or (1.0, -(green.wavenumber**2))))
        # Γ_current for each pattern, which `half` keeps for `pull_back`.
        self._current_kernels: dict[int, Array] = {}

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

    def _by_pattern(self, column: BlockColumn, integrals: Array) -> Iterator[tuple[int, Array]]:
        """The entries of Γ for each pattern that has any of the column's pairs."""
        if column.copies is None or self._is_plain:
            yield 0, column.shares @ integrals
            return
        for number, weights in enumerate(self._patterns[:, column.copies]):
            if weights.any():
                yield number, column.shares @ (weights[:, None] * integrals)

    def _kernels(self, term: _Term, columns: tuple[BlockColumn, ...]) -> dict[int, Array]:
        """One block column of Γ for each pattern, shape (its height, rows, its elements·rows).

        It is the sum of these columns.
        """
        sums: dict[int, Array] = {}
        for column in columns:
            integrals = self._integrals(term, column, scalar_products(self._offsets(term, column)))
            for number, kernel in self._by_pattern(column, integrals):
                sums[number] = sums[number] + kernel if number in sums else kernel
        first, second = term.rules[0].profile_counts
        for number, kernel in sums.items():
            kernel = kernel.reshape(GAUSS_POINTS * column.height, -1, first, second)
            # i and j: Gauss points, m and n: their profiles
            kernel = np.einsum("ijmn->imjn", kernel)
            sums[number] = kernel.reshape(column.height, GAUSS_POINTS * first, -1)
        return sums

    def _turned(self, values: Array, rotation: Array) -> Array:
        """For currents (a, xyz, b). Charges, with one component, stay as they are."""
        if not self._is_turned or values.shape[1] != XYZ:
            return values
        return rotation.astype(values.dtype) @ values

    def half(self, tick: Tick = unheard) -> Array:
        """The block of H, shape (patterns, the second body's unknowns, the first body's)."""
        shape = len(self._patterns), self._second.expansion.unknowns, self._first.expansion.unknowns
        half: Array = np.zeros(shape, self._dtype)
        for terms_done, term in enumerate(self._terms):
            turned = term.second.turned(self._copies.rotation) if self._is_turned else term.second
            for columns in zip(*term.parts, strict=True):
                column, kernels = columns[0], self._kernels(term, columns)
                for number, kernel in kernels.items():
                    flat = kernel.reshape(-1, kernel.shape[2])
                    for rows, potentials in turned.potentials(flat, column.start):
                        tested = term.first.test_vectors(
                            potentials.reshape(*kernel.shape[:2], *potentials.shape[1:])
                        )
                        half[number, rows, : len(tested)] += term.factor * tested.T
                # The work up to a column grows with the square of its number.
                tick((terms_done + (column.stop / term.parts[0][-1].stop) ** 2) / len(self._terms))
            # A discretisation with an adjoint has one block column, so that is all of Γ.
            if self._first.discretisation.has_adjoint and term.is_of_currents:
                self._current_kernels = kernels
        return half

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
        for term in self._terms:
            scaled: Array = (term.factor * grad_half).astype(self._dtype, copy=False)
            grad_kernels = []
            for number, each in enumerate(scaled):
                spread = self._spread(term.second, term.first, each, rotation)
                grad_kernels.append(term.first.by_row @ spread)
                # The charges do not depend on the shape.
                if term.is_of_currents and number in self._current_kernels:
                    self._pull_back_currents(self._current_kernels[number], each, spread, into)
            for (column,) in term.parts:
                grad_scale += self._pull_back_kernels(term, column, grad_kernels, into)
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
            4. Γ        += shares · the pattern's weight · integrals

        A factor s on all shifts enters in step 1. The result is the gradient by log s.
        """
        offsets = self._offsets(term, column)
        products = scalar_products(offsets)
        grad_integrals = _by_pair(term, column, grad_kernels[0])
        if column.copies is not None and not self._is_plain:
            first, *others = self._patterns[:, column.copies, None]
            grad_integrals *= first
            for weights, grad_kernel in zip(others, grad_kernels[1:], strict=True):
                grad_integrals += weights * _by_pair(term, column, grad_kernel)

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
        return through_offsets
