"""The gradient of a goal by the wire's shape, at about the cost of one more assembly.

With X = Z⁻¹U and Y = Z⁻ᵀV, the matrix T = i Vᵀ Z⁻¹ U changes by

    dT = i (dVᵀ X + Yᵀ dU - Yᵀ dZ X),        dZ = dA - i (dV̄ Vᵀ + V̄ dVᵀ).

A goal changes by Re Σ B·dT. With the *adjoint field* Λ = i Y B, its gradients are

    by A:  -Λ Xᵀ,        by U:  Λ,        by V:  i X (B + V̄ᵀΛ)ᵀ + conj(Λ Tᵀ).

Each part of the assembly then takes its own gradient back to the strands. At each wavenumber,

    A = M/(eps_r - 1) + Σ over images, strength · Σ over parts, share · (H + Hᴴ) + C.

A band's near field has few *parts* (sweep.py), and the wire itself counts as an image of strength
1. The gradients by M and by each H are summed over the band, so their adjoints run only once.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.scattering.galerkin.environment import Environment
from nanowire_lab.scattering.galerkin.mass import MassMatrix
from nanowire_lab.scattering.galerkin.mesh import SIDE
from nanowire_lab.scattering.galerkin.near_field import NearField
from nanowire_lab.scattering.galerkin.strands import Strands, StrandsGradient
from nanowire_lab.scattering.galerkin.sweep import working_parts
from nanowire_lab.scattering.galerkin.system import System, solve_system
from nanowire_lab.scattering.seam import ScatteringMatrix


def _grad_half(left: Array, right: Array, like: Array) -> Array:
    """The gradient by H, for the gradient left·rightᵀ by H + Hᴴ, in the type of H."""
    if np.iscomplexobj(like):
        product = left.astype(like.dtype) @ right.astype(like.dtype).T
    else:
        # The real part alone, as one real product.
        product = (
            left.view(float).astype(like.dtype) @ right.conj().view(float).astype(like.dtype).T
        )
    return product + product.conj().T


def _fields(system: System, grad_change: Array, into: StrandsGradient) -> tuple[Array, Array]:
    """-Λ and X. On the way, the ports and the coupling add their gradients."""
    solution, ports, coupling = system
    forward = solution.port_coefficients()
    backward = forward if solution.is_symmetric else solution.adjoint_coefficients()
    adjoint = backward @ (1j * grad_change)
    grad_outgoing = 1j * forward @ grad_change.T
    if not ports.is_in_coupling:
        # V also enters through both factors of the radiation's term V̄ Vᵀ.
        grad_outgoing += 1j * forward @ (ports.outgoing.conj().T @ adjoint).T
        grad_outgoing += (adjoint @ solution.scattering.change.T).conj()
    ports.pull_back(adjoint, grad_outgoing, into)
    is_used = grad_change.any(axis=0)
    left, right = (np.ascontiguousarray(each[:, is_used]) for each in (-adjoint, forward))
    if coupling is not None and is_used.any():
        coupling.pull_back(left, right, into)
    return left, right


def _grad_mass(strands: Strands, left: Array, right: Array) -> Array:
    """The gradient by each element's block of M, for the gradient left·rightᵀ by M."""
    by_element = strands.first.currents.by_element
    pairs = zip(strands.split(left), strands.split(right), strict=True)
    grad = np.sum(
        [by_element(a)[SIDE] @ by_element(b)[SIDE].swapaxes(1, 2) for a, b in pairs], axis=0
    ).real
    # M is symmetric, so only the symmetric part of its gradient counts.
    return (grad + grad.swapaxes(1, 2)) / 2


class _Gradient(NamedTuple):
    """By A at one wavenumber, as left·rightᵀ, with the factors on the terms of that A."""

    left: Array
    right: Array
    of_mass: complex
    of_images: Array
    of_parts: Array


def _summed(gradients: Sequence[_Gradient], factors: Sequence[complex]) -> tuple[Array, Array]:
    """The two factors of Σ factor·left·rightᵀ. Side by side, they sum in one product."""
    used = [(each, factor) for each, factor in zip(gradients, factors, strict=True) if factor]
    used = used or [(gradients[0], 0)]
    left = np.hstack([factor * each.left for each, factor in used])
    return left, np.hstack([each.right for each, _ in used])


def differentiable_solve(
    strands: Strands,
    environment: Environment,
    near_field: NearField,
    wavenumbers: Sequence[float],
    permittivities: Sequence[complex],
) -> tuple[list[ScatteringMatrix], Callable[[Sequence[Array]], StrandsGradient]]:
    """The scattering matrix at each wavenumber, and the map from their B to the whole gradient."""
    mass = MassMatrix(strands.first)
    wanted, all_shares = working_parts(strands, environment, np.array(wavenumbers))
    parts = [near_field.halves(strands, environment, k, weights=weights) for k, weights in wanted]
    systems = []
    for k, permittivity, shares in zip(wavenumbers, permittivities, all_shares, strict=True):
        pairs = zip(shares.tolist(), parts, strict=True)
        first, *others = (share * halves for share, (halves, _) in pairs if share)
        systems.append(
            solve_system(strands, environment, k, permittivity, sum(others, first), mass.blocks)
        )

    def pull_back(grad_changes: Sequence[Array]) -> StrandsGradient:
        into, gradients = StrandsGradient(strands), []
        for system, grad, permittivity, shares in zip(
            systems, grad_changes, permittivities, all_shares, strict=True
        ):
            if grad.any():
                strengths = np.array(
                    [1, *(system.coupling.image_strengths if system.coupling else ())]
                )
                left, right = _fields(system, grad, into)
                gradients.append(_Gradient(left, right, 1 / (permittivity - 1), strengths, shares))
        if not gradients:
            return into

        of_mass = _summed(gradients, [each.of_mass for each in gradients])
        mass.pull_back(_grad_mass(strands, *of_mass), into.solids[0])
        for part, (halves, adjoint) in enumerate(parts):
            grad_halves = np.empty_like(halves)
            for image, half in enumerate(halves):
                factors_on_half = [
                    each.of_parts[part] * each.of_images[image] for each in gradients
                ]
                grad_halves[image] = _grad_half(*_summed(gradients, factors_on_half), half)
            adjoint(grad_halves, into)
        return into

    return [system.solution.scattering for system in systems], pull_back
