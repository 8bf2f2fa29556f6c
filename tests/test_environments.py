"""The solver in surroundings that break all that holds in free space."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

import nanowire_lab as lab
from nanowire_lab.scattering import models
from nanowire_lab.scattering.full_wave import FullWave
from nanowire_lab.scattering.galerkin.adjoint import Beam, differentiable_solve
from nanowire_lab.scattering.galerkin.assembly import Interaction
from nanowire_lab.scattering.galerkin.bodies import Bodies
from nanowire_lab.scattering.galerkin.environment import Coupling, Ports
from nanowire_lab.scattering.galerkin.free_space import FreeSpace, multipole_overlaps
from nanowire_lab.scattering.galerkin.levels import LEVELS
from nanowire_lab.scattering.galerkin.mass import MassMatrix
from nanowire_lab.scattering.galerkin.meshing import discretise
from nanowire_lab.scattering.galerkin.near_field import NearField
from nanowire_lab.scattering.galerkin.refinement import bodies_of, even_nodes

pytestmark = pytest.mark.quick
WAVENUMBER, PERMITTIVITY, MODES = 0.2, -12 + 1j, 16
DESIGN = lab.Design.create(lab.helix(40, 90, 0.6), "silver", 500, diameter_nm=24, model="full-wave")


def random_matrix(seed, *shape):
    return np.random.default_rng(seed).normal(size=(*shape, 2)) @ [1, 1j]


# How the multipoles about the origin make the incoming ports, the outgoing ones and the coupling.
INCOMING, OUTGOING = random_matrix(0, MODES, 4), random_matrix(1, MODES, 6)
ECHO, BACKGROUND = random_matrix(2, MODES, MODES), random_matrix(3, 6, 4)


@dataclass(frozen=True, eq=False)
class Cavity(FreeSpace):
    """It is fixed in space, is not reciprocal, and has complex ports that differ in and out."""

    free_axes, is_reducible = (False, False, False), False

    def _multipoles(self, bodies, wavenumber):
        ports = FreeSpace(np.zeros(3), self.radii, self.weights, 2).ports(bodies, wavenumber)
        return ports.incoming, ports.pull_back

    def coupling(self, bodies, wavenumber):
        waves, to_solid = self._multipoles(bodies, wavenumber)

        def pull_back(left, right, into):
            grad = left @ right.T
            to_solid(grad @ waves @ ECHO.T, grad.T @ waves @ ECHO, into)

        return Coupling(waves @ ECHO @ waves.T, pull_back)

    def ports(self, bodies, wavenumber):
        waves, to_solid = self._multipoles(bodies, wavenumber)

        def pull_back(grad_incoming, grad_outgoing, into):
            to_solid(grad_incoming @ INCOMING.T, grad_outgoing @ OUTGOING.T, into)

        return Ports(waves @ INCOMING, waves @ OUTGOING, BACKGROUND, pull_back)


def solved(solid, environment):
    bodies = Bodies([(solid.discretisation, solid.node_rings)])
    near_field = NearField(bodies, environment)
    (scattering,), pull_back = differentiable_solve(
        bodies, environment, near_field, [Beam(WAVENUMBER, [PERMITTIVITY])]
    )
    return scattering, pull_back


@pytest.fixture(scope="module")
def wire_in_cavity():
    nodes = even_nodes(DESIGN)
    discretisation = replace(
        discretise(DESIGN, nodes, [500], LEVELS[0]), has_adjoint=True, dtype=float
    )
    return bodies_of(DESIGN, [discretisation]).first[0], Cavity.around(DESIGN, nodes)


def test_the_scattering_matrix_is_that_of_a_plain_dense_solve(wire_in_cavity):
    solid, cavity = wire_in_cavity
    (half,) = Interaction(solid, solid, cavity.green(WAVENUMBER)).half()
    matrix = (half + half.T).astype(complex)
    fields = solid.expansion.basis.field_count
    for element, block in enumerate(MassMatrix(solid).blocks[0]):
        own = slice(element * fields, element * fields + len(block))
        matrix[own, own] += block / (PERMITTIVITY - 1)
    waves = multipole_overlaps(
        Bodies([(solid.discretisation, solid.node_rings)]), WAVENUMBER, 2, np.zeros(3)
    )
    incoming, outgoing = waves @ INCOMING, waves @ OUTGOING
    matrix += waves @ ECHO @ waves.T - 1j * outgoing.conj() @ outgoing.T
    expected = BACKGROUND + 2j * outgoing.T @ np.linalg.solve(matrix, incoming)
    found, _ = solved(solid, cavity)
    assert np.abs(expected - BACKGROUND).max() > 0.1
    assert found.total == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("is_free", [False, True], ids=["cavity", "free space"])
def test_the_adjoint_has_the_gradient_of_finite_differences_for_any_goal(wire_in_cavity, is_free):
    solid, environment = wire_in_cavity
    if is_free:
        environment = FreeSpace.around(DESIGN, even_nodes(DESIGN), 2)
    scattering, pull_back = solved(solid, environment)
    weights = random_matrix(4, *scattering.change.shape)
    step = 1e-7 * np.random.default_rng(5).normal(size=solid.node_rings.shape)

    def goal(rings):
        moved = Bodies([(solid.discretisation, rings)]).first[0]
        found, _ = solved(moved, environment)
        return (weights * found.change).sum().real

    change = (goal(solid.node_rings + step) - goal(solid.node_rings - step)) / 2
    assert np.vdot(pull_back([weights]).by_node_rings(), step) == pytest.approx(change, rel=1e-5)


def test_an_optimiser_leaves_the_wire_where_it_matters_in_such_surroundings(monkeypatch):
    """Moved back to its first centroid, the design would no longer have its working value."""
    monkeypatch.setitem(models.MODELS, "full-wave", FullWave(environment_of=Echoing.around))
    design = replace(DESIGN, wire=DESIGN.wire.scaled(1))
    optimizer = lab.Optimizer(design, lab.Settings(max_steps=4))
    while optimizer.step():
        pass
    before, after = (each.wire.nodes(20, 0.01).centroid for each in (design, optimizer.design))
    assert np.linalg.norm(after - before) > 0.1
    again = lab.Optimizer(optimizer.design).history[0]
    assert again.working_JHS == pytest.approx(optimizer.history[-1].working_JHS, abs=1e-3)


@dataclass(frozen=True, eq=False)
class Echoing(Cavity):
    """The cavity's coupling, seen through the ports of free space."""

    ports = FreeSpace.ports
