"""The gradient of a goal by the wire's shape, at about the cost of one more assembly.

With X = Z⁻¹U and Y = Z⁻ᵀV, the matrix T = i Vᵀ Z⁻¹ U changes by

    dT = i (dVᵀ X + Yᵀ dU - Yᵀ dZ X),        dZ = dA - i (dV̄ Vᵀ + V̄ dVᵀ).

A goal changes by Re Σ B·dT. With the *adjoint field* Λ = i Y B, its gradients are

    by A:  -Λ Xᵀ,        by U:  Λ,        by V:  i X (B + V̄ᵀΛ)ᵀ + conj(Λ Tᵀ).

Each part of the assembly then takes its own gradient back to the strands. For a band, the near
field is assembled at a few wavenumbers and interpolated, so its adjoint is needed only as often.
"""

from collections.abc import Callable, Sequence

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.scattering.galerkin.environment import Environment
from nanowire_lab.scattering.galerkin.mass import MassMatrix
from nanowire_lab.scattering.galerkin.mesh import SIDE
from nanowire_lab.scattering.galerkin.near_field import NearField
from nanowire_lab.scattering.galerkin.strands import Strands, StrandsGradient
from nanowire_lab.scattering.galerkin.sweep import working_interpolation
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


def differentiable_solve(
    strands: Strands,
    environment: Environment,
    near_field: NearField,
    wavenumbers: Sequence[float],
    permittivities: Sequence[complex],
) -> tuple[list[ScatteringMatrix], Callable[[Sequence[Array]], StrandsGradient]]:
    """The scattering matrix at each wavenumber, and the map from their B to the whole gradient."""
    mass = MassMatrix(strands.first)
    nodes, shares = working_interpolation(strands, environment, np.array(wavenumbers))
    halves, adjoints = zip(
        *(near_field.halves(strands, environment, k) for k in nodes.tolist()), strict=True
    )
    systems = []
    for k, permittivity, own in zip(wavenumbers, permittivities, shares, strict=True):
        parts = [float(share) * half for share, half in zip(own, halves, strict=True) if share]
        here = sum(parts[1:], parts[0])
        systems.append(solve_system(strands, environment, k, permittivity, here, mass.blocks))

    def pull_back(grad_changes: Sequence[Array]) -> StrandsGradient:
        into = StrandsGradient(strands)
        grad_mass = np.zeros_like(mass.blocks)
        grad_halves = np.zeros((len(nodes), *halves[0].shape), halves[0].dtype)
        for system, grad, permittivity, own in zip(
            systems, grad_changes, permittivities, shares, strict=True
        ):
            if not grad.any():
                continue
            left, right = _fields(system, grad, into)
            strengths = [1, *(system.coupling.image_strengths if system.coupling else ())]
            for image, strength in enumerate(strengths):
                grad_half = _grad_half(strength * left, right, halves[0])
                for node in np.flatnonzero(own):
                    grad_halves[node, image] += float(own[node]) * grad_half
            for pair in zip(strands.split(left), strands.split(right), strict=True):
                first, second = (strands.first.currents.by_element(each)[SIDE] for each in pair)
                grad_mass += (first @ second.swapaxes(1, 2) / (permittivity - 1)).real

        for adjoint, grad in zip(adjoints, grad_halves, strict=True):
            adjoint(grad, into)
        # M is symmetric, so only the symmetric part of its gradient counts.
        mass.pull_back((grad_mass + grad_mass.swapaxes(1, 2)) / 2, into.solids[0])
        return into

    return [system.solution.scattering for system in systems], pull_back
