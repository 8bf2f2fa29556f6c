"""The gradient of a goal by the wire's shape, at about the cost of one more assembly.

With X = Z⁻¹U and Y = Z⁻ᵀV, the matrix T = i Vᵀ Z⁻¹ U changes by

    dT = i (dVᵀ X + Yᵀ dU - Yᵀ dZ X),        dZ = dA - i (dV̄ Vᵀ + V̄ dVᵀ).

A goal changes by Re Σ B·dT. With the *adjoint field* Λ = i Y B, its gradients are

    by A:  -Λ Xᵀ,        by U:  Λ,        by V:  i X (B + V̄ᵀΛ)ᵀ + conj(Λ Tᵀ).

Each part of the assembly then takes its own gradient back to the solid.
"""

from collections.abc import Callable

from nanowire_lab.arrays import Array
from nanowire_lab.scattering.galerkin.assembly import Interaction, unheard
from nanowire_lab.scattering.galerkin.environment import Environment
from nanowire_lab.scattering.galerkin.factorisation import factorise
from nanowire_lab.scattering.galerkin.mass import MassMatrix
from nanowire_lab.scattering.galerkin.mesh import SIDE
from nanowire_lab.scattering.galerkin.solid import Solid, SolidGradient
from nanowire_lab.scattering.galerkin.solve import Solution
from nanowire_lab.scattering.seam import ScatteringMatrix


def _real_product(left: Array, right: Array, dtype: type) -> Array:
    """Re(left @ right.T), as one real product."""
    return left.view(float).astype(dtype) @ right.conj().view(float).astype(dtype).T


def _symmetric_part(matrices: Array) -> Array:
    return (matrices + matrices.swapaxes(-1, -2)) / 2


def differentiable_solve(
    solid: Solid, environment: Environment, wavenumber: float, permittivity: complex
) -> tuple[ScatteringMatrix, Callable[[Array], Array]]:
    """The scattering matrix, and the map from B to the gradient by the nodes' rings."""
    mass = MassMatrix(solid)
    interaction = Interaction(solid, environment.green(wavenumber))
    coupling = environment.coupling(solid, wavenumber)
    ports = environment.ports(solid, wavenumber)
    added = None if coupling is None else coupling.matrix
    solution = Solution(
        factorise(interaction.half(), mass.blocks, permittivity, added, unheard), ports
    )

    def pull_back(grad_change: Array) -> Array:
        into = SolidGradient(solid)
        forward = solution.port_coefficients()
        backward = forward if solution.is_symmetric else solution.adjoint_coefficients()
        adjoint = backward @ (1j * grad_change)

        # M and L are symmetric, so only the symmetric part of their gradients counts.
        grad_interaction = -_real_product(adjoint, forward, solid.discretisation.dtype)
        interaction.pull_back(_symmetric_part(grad_interaction), into)
        left, right = (solid.currents.by_element(each)[SIDE] for each in (adjoint, forward))
        grad_mass = -(left @ right.swapaxes(1, 2) / (permittivity - 1)).real
        mass.pull_back(_symmetric_part(grad_mass), into)
        if coupling is not None:
            coupling.pull_back(-adjoint @ forward.T, into)

        # V enters T directly, and through both factors of the radiation's term V̄ Vᵀ.
        direct_and_right = 1j * (grad_change + ports.outgoing.conj().T @ adjoint)
        through_left = adjoint @ solution.scattering.change.T
        ports.pull_back(adjoint, forward @ direct_and_right.T + through_left.conj(), into)
        return into.by_node_rings()

    return solution.scattering, pull_back
