"""The parts of the full-wave method, each against a value that is known without it."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import j1

import nanowire_lab as lab
from nanowire_lab.scattering.galerkin.assembly import Interaction
from nanowire_lab.scattering.galerkin.basis.profiles import charge_profiles
from nanowire_lab.scattering.galerkin.green import Helmholtz
from nanowire_lab.scattering.galerkin.levels import LEVELS
from nanowire_lab.scattering.galerkin.mass import MassMatrix
from nanowire_lab.scattering.galerkin.meshing import discretise, limit_growth
from nanowire_lab.scattering.galerkin.refinement import bodies_of, even_nodes

pytestmark = pytest.mark.quick
LENGTH = 6.0


def solid(wire, section=None, level=0, **options):
    """With a thickness of 1 nm, so that the solver's unit of length is the nm."""
    section = section or lab.CrossSection()
    design = lab.Design.create(wire, "-9+1j", 5000, cross_section=section, thickness_nm=1)
    discretisation = discretise(design, even_nodes(design), [5000], LEVELS[level])
    return bodies_of(design, [replace(discretisation, dtype=float, **options)]).first[0]


def uniform_axial_field(rod):
    """The unknowns for P = 1 along a straight wire: the splines φ sum to 1."""
    basis = rod.expansion.basis
    coefficients = np.zeros((rod.expansion.splines.count, basis.field_count))
    coefficients[:, 0] = 1 / basis.axial_coefficients[0, 0]
    return coefficients.reshape(-1, 1)


def self_energy(rod, wavenumber):
    field = uniform_axial_field(rod)[:, 0]
    return 2 * field @ Interaction(rod, rod, Helmholtz(wavenumber)).half()[0] @ field


def exact_self_energy(k):
    """For the unit cylinder, from G = ∫ J0(qρ) exp(-κ|z|) q dq/(4πκ) with κ² = q² - k².

    The two faces give 2(1 - exp(-κL)), and the volume gives 2L/κ - 2(1 - exp(-κL))/κ².
    """

    def integrand(kappa, q):
        faces = 2 * (1 - np.exp(-kappa * LENGTH))
        volume = 2 * LENGTH / kappa - faces / kappa**2
        return np.pi * (j1(q) / q) ** 2 * (faces - k**2 * volume)

    # q dq/κ is dκ for the evanescent waves, and i dβ with κ = -iβ for those that travel.
    evanescent = quad(lambda kappa: integrand(kappa, np.hypot(kappa, k)), 0, 2000, limit=5000)[0]
    if k == 0:
        return evanescent
    travelling = quad(lambda b: (1j * integrand(-1j * b, np.sqrt(k**2 - b**2))).real, 0, k)[0]
    return evanescent + travelling


@pytest.mark.parametrize("wavenumber", [0, 0.5])
def test_a_higher_order_converges_to_the_exact_energy_of_a_polarised_cylinder(wavenumber):
    exact, scale = exact_self_energy(wavenumber), exact_self_energy(0)
    rods = [solid(lab.straight(LENGTH), order=order) for order in (1, 2)]
    errors = [abs(self_energy(rod, wavenumber) - exact) / scale for rod in rods]
    assert errors[0] < 1e-3
    assert errors[1] < errors[0] / 5


def test_the_whole_matrix_of_a_bent_ribbon_converges_with_the_order():
    wire, section = lab.helix(5, 9, 0.4), lab.CrossSection(aspect_ratio=2)
    solids = [solid(wire, section, order=order) for order in (1, 2, 3)]
    halves = [Interaction(each, each, Helmholtz(0.2)).half() for each in solids]
    first, second, third = (half + half.T for half in halves)
    errors = [np.linalg.norm(each - third) / np.linalg.norm(third) for each in (first, second)]
    assert errors[1] < errors[0] / 10 < 2e-4


@pytest.mark.parametrize(
    "section",
    [lab.CrossSection(aspect_ratio=3), lab.CrossSection("triangle", 1.5)],
    ids=lambda section: section.shape,
)
def test_each_field_is_neutral_and_its_charge_has_the_dipole_moment_of_its_current(section):
    """Both follow from div P = 0, on a bent and twisted wire too."""
    bent = solid(lab.helix(8, 20, 0.5), section, level=1)
    expansion, basis = bent.expansion, bent.expansion.basis
    unknowns = np.eye(expansion.unknowns)
    profiles = charge_profiles(basis).sheets.values
    rim = basis.edge(np.arange(len(profiles)) * 2 * np.pi / len(profiles))
    moments = 2 * np.pi * np.array([0 * rim.real + 1, rim.real, rim.imag]) @ profiles / len(rim)
    charges = expansion.charges.expand(unknowns).reshape(-1, profiles.shape[1], len(unknowns))
    rings = bent.quadrature_rings[..., : len(charges)]
    total = np.einsum("m,gmu->u", moments[0], charges)
    from_charge = np.einsum("am,axg,gmu->xu", moments, rings, charges, optimize=True)
    from_current = bent.dipoles(unknowns).sum(axis=0)
    size = np.abs(from_current).max()
    assert np.abs(total).max() < 1e-4 * size
    assert np.abs(from_charge - from_current).max() < 2e-3 * size


def test_the_mass_of_a_field_around_a_ring_is_the_exact_one():
    """The Piola map keeps it at 1 on a circle of radius R, so its mass is the volume."""
    arc = solid(lab.helix(3, 0, 0.5), level=1)
    local = arc.by_element(uniform_axial_field(arc))
    mass = (local.swapaxes(1, 2) @ MassMatrix(arc).blocks @ local).sum()
    assert mass == pytest.approx(np.pi * 3 * np.pi, rel=1e-4)


def test_the_greens_function_has_the_slope_of_finite_differences():
    green, r, step = Helmholtz(0.7), np.linspace(0.3, 9, 20), 1e-6
    slopes = (green.values(r + step) - green.values(r - step)) / (2 * step)
    assert green.slopes(r.copy()) == pytest.approx(-slopes / r, rel=1e-6)


def test_element_sizes_grow_no_faster_than_allowed_from_either_side():
    sizes = limit_growth(np.array([9, 9, 1, 9, 2.0]), np.arange(5.0), slope=2)
    assert sizes.tolist() == [5, 3, 1, 3, 2]
