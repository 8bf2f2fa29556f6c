import math

import numpy as np
import pytest

import nanowire_lab as lab
from nanowire_lab.structure import cross_sections
from nanowire_lab.structure.boundary_integral import solve_modes

SILVER = -16.05 + 0.44j


def ellipse_outline(ratio, angle=0.0, count=400):
    around = np.linspace(0, 2 * np.pi, count, endpoint=False)
    curve = (np.cos(around) + 1j * ratio * np.sin(around)) * np.exp(1j * angle)
    return lab.CrossSection("outline", vertices=np.column_stack([curve.real, curve.imag]))


@pytest.mark.parametrize("ratio", [1, 2, 7.2, 16.05, 30])
@pytest.mark.parametrize("eps", [SILVER, -2.5 + 3.6j, 12.0])
def test_boundary_integral_meets_the_ellipses_closed_form(ratio, eps):
    tensor = solve_modes(lab.CrossSection(aspect_ratio=ratio).boundary(1024)).tensor(eps)
    exact = np.diag([(1 + ratio) / (1 + eps * ratio), (1 + ratio) / (ratio + eps)])
    assert np.abs(tensor - exact).max() < 1e-8


def test_a_tilted_outline_has_the_rotated_tensor():
    cos, sin = np.cos(0.5), np.sin(0.5)
    rotation = np.array([[1, 0, 0], [0, cos, -sin], [0, sin, cos]])
    exact = rotation @ lab.CrossSection(aspect_ratio=4).tensor(SILVER) @ rotation.T
    assert abs(exact[1, 2]) > 0.1
    assert np.abs(ellipse_outline(4, 0.5).tensor(SILVER) - exact).max() < 1e-4


def test_a_tilted_outline_scatters_like_an_ellipse_with_turned_normals():
    wire = lab.helix(80, 120, 2)
    tilted = lab.Design.create(wire, "silver", 500, cross_section=ellipse_outline(6, 0.5))
    turned = lab.Design.create(wire.twisted(0.5), "silver", 500, aspect_ratio=6)
    assert lab.evaluate(tilted).JHS == pytest.approx(lab.evaluate(turned).JHS, abs=1e-4)


def test_neumann_poincare_eigenvalues_of_an_ellipse_are_a_geometric_series():
    expected = np.repeat([0.6**j / 2 for j in range(1, 5)], 2)
    found = lab.CrossSection(aspect_ratio=4).resonances(8)
    assert np.abs(found) == pytest.approx(expected, abs=1e-10)
    assert found.sum() == pytest.approx(0, abs=1e-10)


def test_a_conducting_square_tends_to_its_known_polarisability():
    exact, eps = math.gamma(1 / 4) ** 4 / (8 * np.pi**2), 1e8
    errors = []
    for radius in (0.16, 0.04, 0.02):
        tensor = (eps - 1) * lab.CrossSection("rectangle", 1, radius).tensor(eps)[1:, 1:]
        errors.append(np.abs(tensor - exact * np.eye(2)).max())
    assert errors[0] > errors[1] > errors[2]
    assert errors[2] < 4e-3


@pytest.mark.parametrize("shape", ["rectangle", "triangle"])
def test_tensors_obey_kellers_duality(shape):
    """In two dimensions, 1/eps gives -(eps - 1)·m turned by a quarter."""
    section, eps = lab.CrossSection(shape, 3), 5 + 1j
    direct = (eps - 1) * section.tensor(eps).diagonal()[1:]
    dual = (1 / eps - 1) * section.tensor(1 / eps).diagonal()[1:]
    assert direct == pytest.approx(-dual[::-1], rel=1e-4)


@pytest.mark.parametrize("shape", ["ellipse", "rectangle", "triangle"])
def test_the_best_ratio_makes_the_tensor_traceless_below_resonance(shape):
    section = lab.CrossSection(shape)
    ratio = lab.best_aspect_ratio(SILVER, section)
    assert abs(np.trace(section.stretched(ratio).tensor(SILVER)).real) < 1e-3
    assert ratio < lab.resonant_aspect_ratio(SILVER, section)


@pytest.mark.parametrize("eps", [2.25 + 0j, -0.5 + 0.1j, -1.7 + 5.7j])
def test_a_material_without_a_traceless_ratio_gets_a_modest_one(eps):
    assert 1 <= lab.best_aspect_ratio(eps) <= 2


def test_a_scan_solves_the_cross_section_no_more(monkeypatch):
    design = lab.start(length_wavelengths=1, cross_section=lab.CrossSection("triangle", 4.321))
    lab.evaluate(design)
    monkeypatch.delattr(cross_sections, "solve_modes")
    assert np.ptp(lab.scan(design, [400, 500, 600]).JHS) > 0.01


def test_an_outline_that_crosses_itself_is_refused():
    with pytest.raises(lab.InputError, match="crosses itself"):
        lab.CrossSection("outline", vertices=[(0, 0), (2, 2), (2, 0), (0, 3)])
