"""The parts of the equation put together and solved, for one frequency (environment.py)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.scattering.galerkin.assembly import Tick, unheard
from nanowire_lab.scattering.galerkin.bodies import Bodies
from nanowire_lab.scattering.galerkin.environment import Coupling, Couplings, Environment, Ports
from nanowire_lab.scattering.galerkin.factorisation import TransposedFactors, factorise
from nanowire_lab.scattering.galerkin.mass import Band
from nanowire_lab.scattering.galerkin.solve import Solution

# Opposite rays of a cone differ from each other's negative by less than this share.
_ROUNDING = 1e-9


class System(NamedTuple):
    """The solution, and the parts that its adjoint needs. The coupling's matrix is used up."""

    solution: Solution
    ports: Ports
    coupling: Coupling | None


def solve_system(
    bodies: Bodies,
    environment: Environment,
    wavenumber: float,
    halves: Array,
    mass: Sequence[Band],
    tick: Tick = unheard,
    couplings: Couplings | None = None,
) -> System:
    """For the near field's `halves`, and the `Masses.bands`. A scan gives its `couplings`."""
    ports = environment.ports(bodies, wavenumber)
    coupling = (
        couplings(environment, wavenumber)
        if couplings
        else environment.coupling(bodies, wavenumber)
    )
    added = None
    if coupling is not None:
        added = coupling.matrix
        for strength, half in zip(coupling.image_strengths, halves[1:], strict=True):
            added += np.asarray(strength, added.dtype) * (half + half.conj().T)
    factors = factorise(halves[0], mass, added, tick)
    return System(Solution(factors, ports), ports, coupling)


def is_opposite(bloch: Array, other: Array) -> bool:
    """By reciprocity, the matrices for two such lateral wave vectors are each other's transpose."""
    return bool(bloch.any() and np.abs(bloch + other).max() <= _ROUNDING * np.abs(bloch).max())


def opposite_solution(solution: Solution, ports: Ports) -> Solution:
    """For the ports of the opposite beam."""
    return Solution(TransposedFactors(solution.factors), ports)
