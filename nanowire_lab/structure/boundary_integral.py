"""The two-dimensional transmission problem, by Nyström's method with the trapezoidal rule.

With the Neumann-Poincaré operator K* and the outward normal ν, the paper's tensor is

    m_ij = (1/area) ∮ x_i [(eps + 1)/2 - (eps - 1) K*]⁻¹ ν_j ds.

K* does not depend on eps, so one reduction to poles and residues serves every frequency.
"""

from typing import NamedTuple

import numpy as np

from nanowire_lab.arrays import Array

_KRYLOV_DIMENSION = 120


class Modes(NamedTuple):
    """Eigenvalues λ of K*, shape (modes,), and their shares of the tensor, (modes, 2, 2)."""

    eigenvalues: Array
    residues: Array

    def tensor(self, permittivity: complex) -> Array:
        """The polarisation tensor m, shape (2, 2)."""
        poles = (permittivity + 1) / 2 - (permittivity - 1) * self.eigenvalues
        tensor = np.tensordot(1 / poles, self.residues, 1)
        return (tensor + tensor.T) / 2


def outward_normals(curve: Array) -> Array:
    """ν ds as complex numbers, at evenly spaced parameter values of a curve."""
    count = len(curve)
    orders = np.fft.fftfreq(count, 1 / count)
    orders[count // 2] = 0
    return np.fft.ifft(orders * np.fft.fft(curve)) * (2 * np.pi / count)


def neumann_poincare(curve: Array) -> tuple[Array, Array]:
    """K* on charges at those points, and their `outward_normals`."""
    normals = outward_normals(curve)
    offsets = curve[:, None] - curve
    np.fill_diagonal(offsets, 1)
    operator = (normals[:, None] / offsets).real / (2 * np.pi)
    # By Gauss's law each column sums to 1/2; that gives the diagonal without the curvature.
    np.fill_diagonal(operator, 0)
    np.fill_diagonal(operator, 0.5 - operator.sum(axis=0))
    return operator, normals


def solve_modes(curve: Array) -> Modes:
    """The modes that a uniform field excites, by block Arnoldi reduction of K*."""
    operator, normals = neumann_poincare(curve)
    sources = np.column_stack([normals.real, normals.imag])
    positions = np.stack([curve.real, curve.imag])
    basis = np.empty((0, len(curve)))
    queue = list(sources.T / np.linalg.norm(normals))
    while queue and len(basis) < _KRYLOV_DIMENSION:
        vector = queue.pop(0)
        for _ in range(2):
            vector = vector - (basis @ vector) @ basis
        size = np.linalg.norm(vector)
        if size > 1e-12:
            basis = np.vstack([basis, vector / size])
            queue.append(operator @ basis[-1])
    eigenvalues, vectors = np.linalg.eig(basis @ operator @ basis.T)
    excited = np.linalg.solve(vectors, basis @ sources)
    radiated = positions @ basis.T @ vectors
    area = np.trace(positions @ sources) / 2
    return Modes(eigenvalues, np.einsum("im,mj->mij", radiated, excited) / area)


def spectrum(curve: Array) -> Array:
    """All eigenvalues of K* on neutral charges, largest in size first."""
    eigenvalues = np.linalg.eigvals(neumann_poincare(curve)[0]).real
    return eigenvalues[np.argsort(-np.abs(eigenvalues))][1:]
