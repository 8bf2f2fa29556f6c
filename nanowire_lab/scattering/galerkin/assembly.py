"""The wire's action on itself: the *interaction matrix*

    L = ∮∮ (Q·ν) G (P·ν) - k² ∫∫ Q·G P
      = S_chargeᵀ Γ_charge S_charge - k² S_currentᵀ Γ_current S_current.

S takes the unknowns to the sources at the Gauss points (basis/sources.py), and Γ is the kernel
matrix between those (quadrature/pairs.py). L is real and symmetric, so only half of it is
assembled: the matrix H with L = H + Hᵀ.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nanowire_lab.arrays import Array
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


def unheard(share: float) -> None:
    """The `Tick` of work that nobody watches."""


class _Term(NamedTuple):
    """factor · Sᵀ Γ S."""

    factor: float
    sources: Sources
    columns: list[BlockColumn]


class Interaction:
    """L for a solid and a Green's function."""

    def __init__(self, solid: Solid, green: Green) -> None:
        self._solid, self._green = solid, green
        discretisation = solid.discretisation
        self._charge = _Term(1.0, discretisation.charges, discretisation.charge_columns)
        self._current = _Term(
            -(green.wavenumber**2), solid.currents, discretisation.current_columns
        )
        self._current_kernel: Array | None = None

    def _offsets(self, column: BlockColumn) -> Array:
        rings = self._solid.quadrature_rings
        first, second = rings.take(column.first, axis=2), rings.take(column.second, axis=2)
        return offset_vectors(first, second).astype(self._solid.discretisation.dtype)

    def _kernel(self, column: BlockColumn) -> Array:
        """One block column of Γ, shape (elements up to its last, rows, its elements·rows)."""
        products = scalar_products(self._offsets(column))
        profiles = column.rules[0][0].profile_count
        integrals = np.empty((len(products), profiles**2), products.dtype)
        for rule, pairs in column.rules:
            rule.integrate(self._green, products[pairs], out=integrals[pairs])
        kernel = column.shares @ integrals
        kernel = kernel.reshape(GAUSS_POINTS * column.stop, -1, profiles, profiles)
        # i and j: Gauss points, m and n: their profiles
        kernel = np.einsum("ijmn->imjn", kernel)
        return kernel.reshape(column.stop, GAUSS_POINTS * profiles, -1)

    def half(self, tick: Tick = unheard) -> Array:
        """H, shape (unknowns, unknowns)."""
        discretisation = self._solid.discretisation
        half: Array = np.zeros((discretisation.unknowns,) * 2, discretisation.dtype)
        terms = self._charge, self._current
        for terms_done, (factor, sources, columns) in enumerate(terms):
            for column in columns:
                kernel = self._kernel(column)
                rows = sources.unknowns_on(column.start, column.stop)
                block = _between_sources(sources, kernel, column)
                half[rows, : rows.stop] += factor * block
                # The work up to a column grows with the square of its number.
                tick((terms_done + (column.stop / columns[-1].stop) ** 2) / len(terms))
        if discretisation.has_adjoint:
            self._current_kernel = kernel
        return half

    def pull_back(self, grad_matrix: Array, into: SolidGradient) -> None:
        """After `half`, add the gradient by the solid, for a symmetric gradient Y by L.

        For Sᵀ (Γ + Γᵀ) S, the gradient by Γ is 2 S Y Sᵀ, and that by S is 2 (Γ + Γᵀ) S Y.
        """
        assert self._current_kernel is not None
        for factor, sources, (column,) in (self._charge, self._current):
            elements, rows = sources.blocks.shape[:2]
            # e: element, r: row, c: component, u: unknown
            spread = np.einsum("ercu->ucer", sources.expand(2 * factor * grad_matrix))
            # 2 Y Sᵀ, with its rows gathered by element as the columns of S are.
            spread = sources.by_element(spread.reshape(len(spread), -1))
            spread = spread.reshape(elements, -1, elements * rows)
            self._pull_back_kernel(column, sources.by_row @ spread, into)
        # The charges do not depend on the shape. The currents, which came last, do.
        upper = self._current_kernel.reshape(elements * rows, -1)
        kernel = (upper + upper.T).reshape(elements, rows, -1)
        into.currents += kernel[SIDE] @ spread[SIDE].swapaxes(1, 2)

    def _pull_back_kernel(
        self, column: BlockColumn, grad_kernel: Array, into: SolidGradient
    ) -> None:
        """The steps of `_kernel`, backwards."""
        points, profiles = GAUSS_POINTS * column.stop, column.rules[0][0].profile_count
        grad_kernel = grad_kernel.reshape(points, profiles, points, profiles)
        grad_kernel = np.einsum("imjn->ijmn", grad_kernel).reshape(points**2, -1)
        grad_integrals = column.shares.T @ grad_kernel

        offsets = self._offsets(column)
        products = scalar_products(offsets)
        grad_products = np.empty_like(products)
        for rule, pairs in column.rules:
            rule.pull_back(
                self._green, products[pairs], grad_integrals[pairs], grad_products[pairs]
            )

        grad_first, grad_second = pull_back_products(offsets, grad_products)
        ring_count = into.quadrature_rings.shape[2]
        for rings, grad_rings in ((column.first, grad_first), (column.second, grad_second)):
            for entry in np.ndindex(grad_rings.shape[:2]):
                into.quadrature_rings[entry] += np.bincount(rings, grad_rings[entry], ring_count)


def _between_sources(sources: Sources, kernel: Array, column: BlockColumn) -> Array:
    """Sᵀ Γᵀ S for one block column, shape (the column's unknowns, all unknowns up to its last)."""
    potentials = sources.test_scalars(kernel)
    unknowns, components, _ = potentials.shape
    potentials = potentials.reshape(unknowns, components, column.stop - column.start, -1)
    # u: unknown, c: component, e: element of the column, r: row
    return sources.test_vectors(np.einsum("ucer->ercu", potentials), column.start)
