"""The field around the wires: against Mie theory and finite elements, and Maxwell's equations."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from independent import mie_sphere
from scipy.integrate import lebedev_rule

import nanowire_lab as lab
from nanowire_lab.scattering.local_fields import shell_means
from nanowire_lab.structure.distances import parallel_surface, wire_distances_nm
from nanowire_lab.structure.light import Light

UP, DOWN = (0, 0, 1), (0, 0, -1)
ROD = "--rod 70 --material gold --diameter 24 --ends round --wavelength 640"


def made(wire, material, wavelength_nm, diameter_nm, **more):
    options = {"vacuum_wavelength_nm": wavelength_nm, "diameter_nm": diameter_nm}
    return lab.Design.create(wire, material, model="full-wave", **options, **more)


SPHERE = made(lab.rod(40), "silver", 420, 40, ends="round", coats=[(2.1, 4)])
ARRAY = made(lab.helix(50, 90, 1.5), "silver", 900, 30, substrate=2.25, period_nm=260, lift_nm=2)


@pytest.mark.quick
def test_a_coated_sphere_has_the_field_of_mie_theory():
    directions = np.array([[1, 0, 0], [0, 0.6, 0.8], [0, 0, -1], [-0.6, 0, 0.8]])
    points = directions * np.array([[26], [26], [40], [900]])
    _, (electric, magnetic) = mie_sphere(SPHERE, points)
    found = lab.near_field(SPHERE, points, 1, UP)
    assert np.abs(found.E - electric).max() < 0.01 * np.abs(electric).max()
    assert np.abs(found.H - magnetic).max() < 0.01


def test_a_spheres_shell_has_the_means_of_mie_theory():
    directions, weights = lebedev_rule(11)
    _, (electric, magnetic) = mie_sphere(SPHERE, 29 * directions.T)
    found = shell_means(SPHERE, Light(UP), 5)
    expected = np.array([np.vecdot(electric, each).real for each in (electric, 1j * magnetic)])
    means = found["shell_intensity_plus"], found["shell_chirality_plus"]
    assert means == pytest.approx(expected @ weights / (4 * np.pi), rel=0.015)
    assert found["shell_area_nm2"] == pytest.approx(4 * np.pi * 29**2, rel=0.01)


def test_an_array_lit_through_its_substrate_has_the_field_of_finite_elements():
    """NGSolve's elements of order 3."""
    points = [[0, 0, 80], [50, -25, 14], [75, 0, 105], [0, 0, 300]]
    score = lab.evaluate(ARRAY, incidence=UP, probes_nm=points)
    assert score.probe_intensity_minus == pytest.approx([3.0277, 12.004, 11.566, 1.3652], rel=0.02)
    assert score.probe_chirality_plus == pytest.approx([-0.1707, 1.573, 3.0602, 1.4161], abs=0.05)


def test_far_above_an_array_there_are_only_the_beam_and_its_reflection():
    array, light = replace(ARRAY, wire=lab.rod(110)), np.array([0.36, 0.48, -0.8])
    k, score = array.wavenumber_per_nm, lab.evaluate(array, incidence=light)
    # Half a standing wave apart, the two waves' interference cancels.
    points = np.array([[900, 20, 3000], [900, 20, 3000 + np.pi / (2 * 0.8 * k)]])
    intensity = lab.near_field(array, points, 1, light).intensity
    assert intensity.mean() == pytest.approx(1 + score.reflectance_plus, abs=1e-3)


@pytest.mark.parametrize(
    "sample",
    [
        {},
        {"substrate": 4, "layers": [(2 + 0.1j, 15)]},
        {"substrate": 4, "period_nm": 150, "lattice": "hexagonal"},
    ],
    ids=["free", "on a layer", "hexagonal"],
)
def test_the_field_obeys_faradays_and_amperes_laws(sample):
    design = made(lab.helix(30, 90, 0.5), "gold", 700, 20, ends="round", strands=2, **sample)
    centres, step_nm = np.array([[0, 0, 25], [45, 20, 3], [-200, 90, 60]]), 0.5
    points = centres[:, None, None] + step_nm * np.array([0, 1, -1])[:, None, None] * np.eye(3)
    found = lab.near_field(design, points, -1, (0.3, 0, -1))
    k = design.wavenumber_per_nm
    for field, expected in ((found.E, 1j * found.H), (found.H, -1j * found.E)):
        curl = np.cross(np.eye(3), field[:, 1] - field[:, 2]).sum(axis=1) / (2 * step_nm * k)
        assert np.abs(curl - expected[:, 0, 0]).max() < 0.05 * np.abs(expected).max()


def test_the_field_at_a_metal_substrate_is_normal_to_it():
    """That holds only if the wire's image and the plane waves add up."""
    design = made(lab.rod(70), "gold", 700, 24, ends="round", substrate=-1e5 + 1e3j, lift_nm=6)
    for each in (design, replace(design, period_nm=200)):
        found = lab.near_field(each, [[30, 0, 0], [50, 20, 0], [300, 0, 0]], 1, (0.6, 0, -0.8))
        assert np.abs(found.E[:, :2]).max() < 0.02 * np.abs(found.E[:, 2]).max()


def test_many_points_have_the_fields_of_each_alone():
    design = made(lab.rod(70), "gold", 640, 24, ends="round", period_nm=140, substrate="glass")
    x, z = np.meshgrid(np.linspace(-100, 200, 60), np.linspace(1, 150, 50))
    grid = np.dstack([x, 0 * x + 18, z])
    many = lab.near_field(design, grid, 1, DOWN)
    few = lab.near_field(design, grid[::12, ::13], 1, DOWN)
    assert np.abs(many.E[::12, ::13] - few.E).max() < 0.01 * np.abs(few.E).max()


@pytest.mark.quick
def test_distances_are_to_the_outermost_surface_of_any_wire_or_neighbour():
    other = made(
        lab.rod(40).moved((0, 0, 60)),
        "gold",
        900,
        10,
        cross_section=lab.CrossSection("rectangle", 3),
    )
    cell = made(lab.rod(100), "gold", 900, 20, coats=[(2.1, 5)], others=[other], period_nm=200)
    points = np.array([[0, 0, 0], [0, 18, 0], [58, 0, 19], [400, 200, 20], [0, 0, 68], [0, 13, 60]])
    assert wire_distances_nm(cell, points, 30) == pytest.approx([-15, 3, 5, 5, 3, -2], abs=0.02)
    _, areas = parallel_surface(replace(cell, others=()), 4)
    rims = 2 * (np.pi / 2 * 4) * 2 * np.pi * (15 + 8 / np.pi)
    assert areas.sum() == pytest.approx(2 * np.pi * 19 * 110 + 2 * np.pi * 15**2 + rims, rel=0.015)


def test_a_probe_within_a_body_is_null_and_a_close_one_warns(command):
    probes = "--probe 0 0 12 --probe 0 0 -5 --probe 0 0 25 --probe 40 0 12"
    report = command("evaluate", *ROD.split(), "--substrate", "glass", *probes.split())
    assert report["probe_intensity_plus"][:2] == report["probe_chirality_minus"][:2] == [None] * 2
    assert report["probe_intensity_plus"][3] > 10
    assert "1 of the points lie within 2 nm" in report["warnings"][0]
    assert "probe_intensity_plus" not in command("evaluate", *ROD.split())


def test_the_field_command_saves_a_map_that_agrees_with_the_probes(command, tmp_path):
    report = command("field", *ROD.split(), "--plane", "xy", "--points", 21, "--shell", 3)
    with open(report["out"], newline="") as file:
        rows = list(csv.DictReader(file))
    assert (len(rows), rows[220]["intensity_plus"]) == (441, "nan")
    point = [rows[225][f"{axis}_nm"] for axis in "xyz"]
    probed = command("evaluate", *ROD.split(), "--probe", *point)
    assert float(rows[225]["intensity_minus"]) == pytest.approx(
        probed["probe_intensity_minus"][0], rel=0.02
    )
    assert (tmp_path / report["plot"]).read_bytes().startswith(b"\x89PNG")
    assert report["shell_chirality_plus"] == pytest.approx(
        -report["shell_chirality_minus"], rel=1e-3
    )


@pytest.mark.quick
@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("evaluate --probe 0 0 nan", "finite x, y and z"),
        ("evaluate --probe 0 0 1e6 --substrate glass", "distance from the wires"),
        ("field --window 9 -9 0 50", "lower end first"),
        ("field --points 1", "points along a side"),
        ("field --shell 0", "shell's distance is 0 nm"),
        ("field --model leading-order", "no near field"),
        ("field --out map.png", "unknown suffix"),
    ],
)
def test_bad_input_is_refused_with_its_cause(refusal, words, complaint):
    assert complaint in refusal(*words.split(), *ROD.split())
