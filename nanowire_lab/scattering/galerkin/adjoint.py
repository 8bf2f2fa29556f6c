"""The gradient of a goal by the wire's shape, at about the cost of one more assembly.

With X = Z⁻¹U and Y = Z⁻ᵀV, the matrix T = i Vᵀ Z⁻¹ U changes by

    dT = i (dVᵀ X + Yᵀ dU - Yᵀ dZ X),        dZ = dA - i (dV̄ Vᵀ + V̄ dVᵀ).

A goal changes by Re Σ B·dT. With the *adjoint field* Λ = i Y B, its gradients are

    by A:  -Λ Xᵀ,        by U:  Λ,        by V:  i X (B + V̄ᵀΛ)ᵀ + conj(Λ Tᵀ).

Each part of the assembly then takes its own gradient back to the bodies. At each wavenumber,

    A = the mass terms + Σ over images, strength · Σ over parts, share · (H + Hᴴ) + C.

A band's near field has few *parts* (sweep.py), and the wire itself counts as an image of strength
1. The gradients by M and by each H are summed over the band, so their adjoints run only once.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.scattering.galerkin.bodies import Bodies, BodiesGradient
from nanowire_lab.scattering.galerkin.environment import Environment
from nanowire_lab.scattering.galerkin.mass import Masses
from nanowire_lab.scattering.galerkin.near_field import NearField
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


def _fields(system: System, grad_change: Array, into: BodiesGradient) -> tuple[Array, Array]:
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


class _Gradient(NamedTuple):
    """By A at one wavenumber, as left·rightᵀ, with the factors on the terms of that A."""

    left: Array
    right: Array
    of_masses: list[Array]
    of_images: Array
    of_parts: Array


def _summed(gradients: Sequence[_Gradient], factors: Sequence[complex]) -> tuple[Array, Array]:
    """The two factors of Σ factor·left·rightᵀ. Side by side, they sum in one product."""
    used = [(each, factor) for each, factor in zip(gradients, factors, strict=True) if factor]
    used = used or [(gradients[0], 0)]
    left = np.hstack([factor * each.left for each, factor in used])
    return left, np.hstack([each.right for each, _ in used])


def differentiable_solve(
    bodies: Bodies,
    environment: Environment,
    near_field: NearField,
    wavenumbers: Sequence[float],
    permittivities: Sequence[Sequence[complex]],
) -> tuple[list[ScatteringMatrix], Callable[[Sequence[Array]], BodiesGradient]]:
    """The scattering matrix at each wavenumber, and the map from their B to the whole gradient.

    The `permittivities` are those of the first strand's bodies, at each wavenumber.
    """
    masses = Masses(bodies)
    wanted, all_shares = working_parts(bodies, environment, np.array(wavenumbers))
    parts = [near_field.halves(bodies, environment, k, weights=weights) for k, weights in wanted]
    systems = []
    for k, of_bodies, shares in zip(wavenumbers, permittivities, all_shares, strict=True):
        pairs = zip(shares.tolist(), parts, strict=True)
        first, *others = (share * halves for share, (halves, _) in pairs if share)
        systems.append(
            solve_system(bodies, environment, k, sum(others, first), masses.bands(k, of_bodies))
        )

    def pull_back(grad_changes: Sequence[Array]) -> BodiesGradient:
        into, gradients = BodiesGradient(bodies), []
        of_masses = map(masses.shares, wavenumbers, permittivities)
        for system, grad, mass_shares, shares in zip(
            systems, grad_changes, of_masses, all_shares, strict=True
        ):
            if grad.any():
                strengths = np.array(
                    [1, *(system.coupling.image_strengths if system.coupling else ())]
                )
                left, right = _fields(system, grad, into)
                gradients.append(_Gradient(left, right, mass_shares, strengths, shares))
        if not gradients:
            return into

        masses.pull_back([(each.left, each.right, each.of_masses) for each in gradients], into)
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
