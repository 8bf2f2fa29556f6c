"""The gradient of a goal by the wire's shape, at about the cost of one more assembly.

With X = Z⁻¹U and Y = Z⁻ᵀV, the matrix T = i Vᵀ Z⁻¹ U changes by

    dT = i (dVᵀ X + Yᵀ dU - Yᵀ dZ X),        dZ = dA - i (dV̄ Vᵀ + V̄ dVᵀ).

A goal changes by Re Σ B·dT. With the *adjoint field* Λ = i Y B, its gradients are

    by A:  -Λ Xᵀ,        by U:  Λ,        by V:  i X (B + V̄ᵀΛ)ᵀ + conj(Λ Tᵀ).

Each part of the assembly then takes its own gradient back to the bodies. At each wavenumber,

    A = the mass terms + Σ over images, strength · (H + Hᴴ) + C,
    H = Σ over parts and patterns, share · H_real.

A band's near field has few *parts* (sweep.py), and the wire itself counts as an image of strength
1. The gradients by M and by each real H are summed over all beams, so their adjoints run only once.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.scattering.galerkin.bodies import Bodies, BodiesGradient
from nanowire_lab.scattering.galerkin.environment import Coupling, Environment, Ports
from nanowire_lab.scattering.galerkin.mass import Masses
from nanowire_lab.scattering.galerkin.near_field import NearField
from nanowire_lab.scattering.galerkin.phases import Patterns, combined
from nanowire_lab.scattering.galerkin.solve import Solution, mixed_product
from nanowire_lab.scattering.galerkin.sweep import working_parts
from nanowire_lab.scattering.galerkin.system import is_opposite, opposite_solution, solve_system
from nanowire_lab.scattering.seam import ScatteringMatrix


class Beam(NamedTuple):
    """One plane wave (../rays.py), with the permittivities of the first strand's bodies."""

    wavenumber: float
    permittivities: Sequence[complex]
    direction: Array | None = None


class _Lit(NamedTuple):
    """One set of ports on a factorised matrix, with the numbers of the beams that it serves."""

    environment: Environment
    solution: Solution
    ports: Ports
    is_transposed: bool
    beams: list[int]


class _Matrix(NamedTuple):
    """A at one wavenumber and lateral wave vector, with the shares of its terms."""

    beam: Beam
    bloch: Array
    coupling: Coupling | None
    of_parts: Array
    lits: list[_Lit]

    @property
    def of_images(self) -> Array:
        return np.array([1, *(self.coupling.image_strengths if self.coupling else ())])


def _fields(lit: _Lit, grad_change: Array, into: BodiesGradient) -> tuple[Array, Array]:
    """The two factors of the gradient by A, -Λ and X. On the way, the ports add their gradient."""
    solution, ports = lit.solution, lit.ports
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
    left, right = -adjoint[:, is_used], forward[:, is_used]
    return (right, left) if lit.is_transposed else (left, right)


def _real_product(left: Array, right: Array, dtype: np.dtype) -> Array:
    """Re(left·rightᵀ), as one real product."""
    first, second = (np.ascontiguousarray(each).view(float) for each in (left, right.conj()))
    return first.astype(dtype) @ second.astype(dtype).T


class _Assembly:
    """The matrices for some beams, which share the parts of their near field."""

    def __init__(
        self, bodies: Bodies, environment: Environment, near_field: NearField, beams: Sequence[Beam]
    ) -> None:
        self._bodies, self._environment, self._masses = bodies, environment, Masses(bodies)
        lits = [environment.lit(each.direction) for each in beams]
        blochs = np.array([lit.bloch(x.wavenumber) for lit, x in zip(lits, beams, strict=True)])
        self._patterns = Patterns.fitted(environment.shifts, near_field.cells, blochs)
        wavenumbers, rows = np.unique([each.wavenumber for each in beams], return_inverse=True)
        wanted, shares = working_parts(bodies, environment, wavenumbers)
        self._parts = [
            near_field.halves(bodies, environment, k, self._patterns, weights=weights)
            for k, weights in wanted
        ]
        self.matrices: list[_Matrix] = []
        for number, each in enumerate(zip(beams, lits, blochs, shares[rows], strict=True)):
            self._add(number, *each)

    def _halves(self, of_parts: Array, of_patterns: Array) -> Array:
        pairs = zip(of_parts.tolist(), self._parts, strict=True)
        first, *others = (combined(x * of_patterns, halves) for x, (halves, _) in pairs if x)
        return sum(others, first)

    def _add(
        self, number: int, beam: Beam, lit: Environment, bloch: Array, of_parts: Array
    ) -> None:
        """A beam shares the matrix of the one before, or its transpose, if it can."""
        bodies, k = self._bodies, beam.wavenumber
        last = self.matrices[-1] if self.matrices and self.matrices[-1].beam[0] == k else None
        if last and lit is last.lits[-1].environment:
            last.lits[-1].beams.append(number)
        elif last and np.array_equal(bloch, last.bloch):
            ports = lit.ports(bodies, k)
            solution = Solution(last.lits[0].solution.factors, ports)
            last.lits.append(_Lit(lit, solution, ports, False, [number]))
        elif last and is_opposite(bloch, last.bloch):
            ports = lit.ports(bodies, k)
            solution = opposite_solution(last.lits[0].solution, ports)
            last.lits.append(_Lit(lit, solution, ports, True, [number]))
        else:
            halves = self._halves(of_parts, self._patterns.shares(lit.stretch * bloch))
            mass = self._masses.bands(k, beam.permittivities)
            solution, ports, coupling = solve_system(bodies, lit, k, halves, mass)
            first = _Lit(lit, solution, ports, False, [number])
            self.matrices.append(_Matrix(beam, bloch, coupling, of_parts, [first]))

    def _pull_back_near_field(
        self, gradients: Sequence[tuple[_Matrix, Array, Array]], into: BodiesGradient
    ) -> None:
        """A has strength·(share·H + conj(share)·Hᵀ) for each real H.

        So for the gradient G by A, that by H is Re(strength·(share·G + conj(share)·Gᵀ)). Side by
        side, all matrices sum in one product.
        """
        matrices, lefts, rights = zip(*gradients, strict=True)
        left, right, counts = np.hstack(lefts), np.hstack(rights), [x.shape[1] for x in lefts]
        blochs = [self._environment.stretch * each.bloch for each in matrices]
        of_parts, of_images, of_patterns, slopes = (
            np.repeat(list(each), counts, axis=0).T
            for each in (
                (each.of_parts for each in matrices),
                (each.of_images for each in matrices),
                map(self._patterns.shares, blochs),
                map(self._patterns.slopes, blochs),
            )
        )
        for of_part, (halves, adjoint) in zip(of_parts, self._parts, strict=True):
            grad_halves, is_used = np.empty_like(halves), of_part != 0
            for pattern, image in np.ndindex(halves.shape[:2]):
                scaled, others = (of_part * of_images[image] * left)[:, is_used], right[:, is_used]
                share, slope = of_patterns[pattern, is_used], slopes[pattern, is_used]
                grad = _real_product(share * scaled, others, halves.dtype)
                if share.imag.any():
                    grad += _real_product(others, share.conj() * scaled, halves.dtype)
                    grad_halves[pattern, image] = grad
                else:
                    grad_halves[pattern, image] = grad + grad.T
                if slope.any():
                    into.log_period += _through_phases(
                        halves[pattern, image], scaled, others, slope
                    )
            adjoint(grad_halves, into)

    def pull_back(self, grad_changes: Sequence[Array]) -> BodiesGradient:
        """From the B of each beam to the whole gradient."""
        into, gradients = BodiesGradient(self._bodies), []
        for matrix in self.matrices:
            grads = (np.sum([grad_changes[i] for i in lit.beams], axis=0) for lit in matrix.lits)
            pairs = zip(matrix.lits, grads, strict=True)
            if fields := [_fields(lit, grad, into) for lit, grad in pairs if grad.any()]:
                left, right = map(np.hstack, zip(*fields, strict=True))
                if matrix.coupling is not None:
                    matrix.coupling.pull_back(left, right, into)
                gradients.append((matrix, left, right))
        if gradients:
            of_masses = self._masses.shares
            self._masses.pull_back(
                [(left, right, of_masses(*each.beam[:2])) for each, left, right in gradients], into
            )
            self._pull_back_near_field(gradients, into)
        return into


def _through_phases(half: Array, left: Array, right: Array, slopes: Array) -> float:
    """The gradient by the logarithm of the period, as that changes the shares of one real H."""
    left, right = (each.astype(np.result_type(half, np.complex64)) for each in (left, right))
    forwards, backwards = (
        (first * mixed_product(half, second)).sum(axis=0)
        for first, second in ((left, right), (right, left))
    )
    return float((slopes @ forwards + slopes.conj() @ backwards).real)


def differentiable_solve(
    bodies: Bodies, environment: Environment, near_field: NearField, beams: Sequence[Beam]
) -> tuple[list[ScatteringMatrix], Callable[[Sequence[Array]], BodiesGradient]]:
    """The scattering matrix for each beam, and the map from their B to the whole gradient."""
    assembly = _Assembly(bodies, environment, near_field, beams)
    lits = (lit for matrix in assembly.matrices for lit in matrix.lits)
    return [lit.solution.scattering for lit in lits for _ in lit.beams], assembly.pull_back
