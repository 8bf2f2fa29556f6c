"""Solving Z x = b, for Z = A - i V̄ Vᵀ, and the scattering matrix (environment.py).

Only A is factorised, and Woodbury's identity adds the radiation. With the K-matrix K = Vᵀ A⁻¹ V̄,

    Z⁻¹ = A⁻¹ + i A⁻¹ V̄ (I - iK)⁻¹ Vᵀ A⁻¹,        T = i Vᵀ Z⁻¹ U = i (I - iK)⁻¹ Vᵀ A⁻¹ U.

Without loss K is Hermitian, and then S is unitary. So the result conserves energy on any mesh, and
single precision in A does not spoil that. If the coupling in A holds the radiation, Z is just A.
"""

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.scattering.galerkin.environment import Ports
from nanowire_lab.scattering.galerkin.factorisation import Factors, solve
from nanowire_lab.scattering.seam import ScatteringMatrix


def mixed_product(first: Array, second: Array) -> Array:
    """first @ second. If only the second is complex, this takes half the work of NumPy's."""
    if np.iscomplexobj(first) or not np.iscomplexobj(second):
        return first @ second
    parts = first @ np.ascontiguousarray(second).view(second.real.dtype)
    return parts.view(np.result_type(parts, np.complex64))


class Solution:
    """The solved equations of one wire at one frequency.

    Attributes:
        scattering: Between the ports.
        is_symmetric: Whether Z is, and U = V. Then the adjoint needs no solve of its own.
    """

    def __init__(self, factors: Factors, ports: Ports) -> None:
        self.factors = factors
        incoming, outgoing = ports.incoming, ports.outgoing
        self.is_symmetric = factors.is_symmetric and incoming is outgoing and np.isrealobj(outgoing)

        # A⁻¹V̄, A⁻ᵀV and A⁻¹U, each of shape (unknowns, ports).
        self._radiating = np.zeros_like(outgoing)
        if not ports.is_in_coupling:
            self._radiating = solve(factors, outgoing.conj())
        k_matrix = mixed_product(outgoing.T, self._radiating)
        if self.is_symmetric:
            self._receiving = self._driven = self._radiating
            undamped = k_matrix = (k_matrix + k_matrix.T) / 2
        else:
            self._receiving = solve(factors, outgoing, transposed=True)
            self._driven = solve(factors, incoming)
            undamped = mixed_product(outgoing.T, self._driven)

        self._damping = np.linalg.inv(np.eye(len(k_matrix)) - 1j * k_matrix)
        self.scattering = ScatteringMatrix(
            1j * self._damping @ undamped, ports.background, ports.orders
        )

    def port_coefficients(self) -> Array:
        """Z⁻¹U: the unknowns for each incoming port, shape (unknowns, incoming ports)."""
        if self.is_symmetric:
            return self._driven @ self._damping
        return self._driven + self._radiating @ self.scattering.change

    def adjoint_coefficients(self) -> Array:
        """Z⁻ᵀV, shape (unknowns, outgoing ports)."""
        return self._receiving @ self._damping.T

    def outgoing(self, loads: Array) -> Array:
        """Vᵀ Z⁻¹ b for any loads b (unknowns, m), shape (outgoing ports, m)."""
        return self._damping @ (self._receiving.T @ loads)

    def coefficients(self, loads: Array) -> Array:
        """Z⁻¹ b, shape (unknowns, m)."""
        return solve(self.factors, loads) + 1j * self._radiating @ self.outgoing(loads)
