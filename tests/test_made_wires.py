"""Thick, coated and tapered wires, and several in a cell, against what is known without us."""

from dataclasses import replace

import numpy as np
import pytest
from independent import mie_sphere

import nanowire_lab as lab
from nanowire_lab.scattering.galerkin.reduction import Reduction

SIDE_ON, END_ON = (1, 0, 0), (0, 0, 1)
# Gold by Drude's formula, at 5 and at 3.5 µm.
DRUDE_5, DRUDE_3 = -1199.63 + 382.438j, -616.311 + 137.643j
COIL = lab.helix(50, 130, 0.8)


def made(wire, material, wavelength_nm, diameter_nm, **more):
    options = {"vacuum_wavelength_nm": wavelength_nm, "diameter_nm": diameter_nm}
    return lab.Design.create(wire, material, model="full-wave", **options, **more)


def cross_sections(design, incidence=SIDE_ON):
    score = lab.evaluate(design, incidence=incidence)
    assert score.warnings == ()
    return np.array([score.extinction_plus_nm2, score.absorption_plus_nm2])


def shares(design, incidence):
    score = lab.evaluate(design, incidence=incidence)
    names = [
        f"{kind}_{sign}" for kind in ("transmittance", "reflectance") for sign in ("plus", "minus")
    ]
    return np.array([getattr(score, name) for name in names])


@pytest.mark.parametrize(
    ("material", "wavelength_nm", "diameter_nm", "coats"),
    [
        pytest.param("gold", 540, 40, [(2.1, 3)], id="ligands", marks=pytest.mark.quick),
        pytest.param("gold", 550, 20, [(2.1, 20)], id="a thick shell"),
        pytest.param(2.1, 760, 60, [("gold", 8)], id="a metal shell"),
        pytest.param(1, 800, 60, [("silver", 6), (3.1, 5)], id="hollow, with two coats"),
        pytest.param("gold-olmon", 3000, 1000, [], id="a third of a wavelength of gold"),
        pytest.param("gold-olmon", 3000, 500, [("carbon", 60)], id="thick and coated"),
    ],
)
def test_a_sphere_has_the_cross_sections_of_mie_theory(material, wavelength_nm, diameter_nm, coats):
    wire = lab.straight(diameter_nm)
    sphere = made(wire, material, wavelength_nm, diameter_nm, ends="round", coats=coats)
    expected, _ = mie_sphere(sphere, np.empty((0, 3)))
    for incidence in (SIDE_ON, END_ON):
        assert cross_sections(sphere, incidence) == pytest.approx(expected, rel=0.015)


@pytest.mark.parametrize(
    ("design", "incidence", "expected"),
    [
        (made(lab.straight(700), "silver", 800, 250, ends="round"), SIDE_ON, (353_690, 1379.6)),
        (made(lab.straight(2000), DRUDE_5, 5000, 400), SIDE_ON, (6_241_400, 182_250)),
        (made(lab.straight(2000), DRUDE_3, 3500, 400, ends="round"), END_ON, (51_473, 19_656)),
        (made(lab.straight(200), "gold", 900, 20, end_diameter_nm=60), SIDE_ON, (128_510, 42_830)),
        (
            made(lab.straight(300), 3.5 + 1j, 1000, 60, coats=[("gold", 20)]),
            SIDE_ON,
            (151_420, 14_797),
        ),
    ],
    ids=["thick silver", "infrared", "end-on", "tapered", "coated"],
)
def test_a_rod_has_the_cross_sections_of_axisymmetric_elements(design, incidence, expected):
    """benchmarks/axial.py gives these values."""
    assert cross_sections(design, incidence) == pytest.approx(expected, rel=0.015)


@pytest.mark.parametrize("ends", ["flat", "round"])
def test_a_coat_of_the_cores_material_makes_a_thicker_wire(ends):
    coated = made(COIL, "gold", 900, 20, ends=ends, coats=[("gold", 6)])
    thicker = made(COIL.extended(6), "gold", 900, 32, ends=ends)
    assert cross_sections(coated) == pytest.approx(cross_sections(thicker), rel=0.02)
    assert lab.evaluate(coated).JHS == pytest.approx(lab.evaluate(thicker).JHS, abs=0.003)


@pytest.mark.parametrize("permittivity", [1.77, 1.771])
def test_a_coat_of_the_hosts_material_changes_nothing(permittivity):
    bare = made(COIL, "gold", 1000, 24, host_permittivity="water")
    coated = replace(bare, coats=[(permittivity, 8)])
    assert cross_sections(coated) == pytest.approx(cross_sections(bare), rel=0.01)


def test_two_far_wires_have_the_sum_of_their_cross_sections():
    first = made(lab.straight(80), "gold", 640, 24, ends="round")
    second = made(COIL.moved((0, 1200, 0)), "silver", 640, 16, coats=[(2.1, 3)])
    together = cross_sections(replace(first, others=[second]))
    assert together == pytest.approx(cross_sections(first) + cross_sections(second), rel=0.02)


def test_a_turned_copy_among_the_others_is_a_second_strand():
    sample = {"substrate": "glass", "period_nm": (260, 300), "ends": "round"}
    strands = made(lab.helix(55, 260, 0.4), "gold", 800, 26, strands=2, **sample)
    pair = replace(strands, strands=1, others=[strands.wire.turned(np.diag([-1.0, -1, 1]))])
    light = (0.3, 0.2, -1)
    assert shares(pair, light) == pytest.approx(shares(strands, light), abs=1e-3)


def test_wires_of_two_sizes_give_the_same_in_either_order_and_conserve_energy():
    sample = {"substrate": "glass", "period_nm": 300, "lift_nm": 3}
    thick = made(lab.rod(150), "gold", 850, 40, ends="round", coats=[(2.1, 8)])
    thin = made(lab.Wire([[-40, -50, 75], [40, 50, 75]]), "silver", 850, 24, ends="round")
    first, second = (replace(a, others=[b], **sample) for a, b in ((thick, thin), (thin, thick)))
    found = shares(first, (0, 0, -1))
    assert found == pytest.approx(shares(second, (0, 0, -1)), abs=1e-3)
    # NGSolve's elements of order 3 give these, by benchmarks/cell.py.
    assert found == pytest.approx([0.7876, 0.8297, 0.1004, 0.1052], abs=0.005)
    absorbed = lab.evaluate(second).absorptance_plus
    assert found[0] + found[2] + absorbed == pytest.approx(1, abs=2e-3)


def test_the_infrared_helix_array_has_the_transmittance_of_finite_elements():
    sample = {"substrate": 2.25, "period_nm": 2000, "lift_nm": 20}
    array = made(lab.helix(600, 2000, 2), -988.838 + 283.764j, 4500, 400, **sample)
    assert shares(array, (0, 0, -1)) == pytest.approx([0.8761, 0.048, 0.0876, 0.8935], abs=0.005)


def test_a_scan_from_a_clear_metal_to_an_opaque_one_meets_single_evaluations():
    rod = made(lab.straight(500), "gold", 800, 210, ends="round")
    wavelengths_nm = [520, 600, 1000, 1500]
    spectrum = lab.scan(rod, vacuum_wavelengths_nm=wavelengths_nm, incidence=SIDE_ON)
    for row in (0, 3):
        single = cross_sections(replace(rod, frequency_thz=spectrum.frequency_thz[row]))
        found = spectrum.extinction_plus_nm2[row], spectrum.absorption_plus_nm2[row]
        assert found == pytest.approx(single, rel=0.01)


def test_an_arrays_scan_in_the_reduced_basis_meets_single_evaluations(monkeypatch):
    sample = {"substrate": 2.25, "period_nm": 250, "ends": "round"}
    array, found = made(lab.rod(90), "gold", 900, 30, coats=[(2.1, 4)], **sample), []
    solve = Reduction.solve
    monkeypatch.setattr(Reduction, "solve", lambda *args: found.append(solve(*args)) or found[-1])
    spectrum = lab.scan(array, vacuum_wavelengths_nm=np.linspace(780, 1000, 12))
    assert sum(each is not None for each in found) >= 12
    for row in (3, 9):
        single = lab.evaluate(replace(array, frequency_thz=spectrum.frequency_thz[row]))
        assert spectrum.transmittance_plus[row] == pytest.approx(
            single.transmittance_plus, abs=2e-3
        )
        assert spectrum.absorptance_plus[row] == pytest.approx(single.absorptance_plus, abs=2e-3)


def test_the_current_of_a_coated_wire_is_that_of_the_thicker_one():
    coated = lab.excitation(
        made(lab.straight(200), "gold", 1000, 20, coats=[("gold", 5)]), 1, SIDE_ON
    )
    thicker = lab.excitation(made(lab.straight(210), "gold", 1000, 30), 1, SIDE_ON)
    peaks = [np.abs(each.current_nm2).max() for each in (coated, thicker)]
    assert peaks[0] == pytest.approx(peaks[1], rel=0.03)


def test_a_run_shapes_a_coated_and_tapered_wire_within_its_demands():
    start = made(COIL, 3.5 + 1j, 1100, 24, end_diameter_nm=16, coats=[("gold", 8)])
    settings = lab.Settings(max_steps=6, box_nm=(170, 170, 150), gap_nm=10)
    result = lab.optimize(start, settings)
    before, after = lab.evaluate(start), lab.evaluate(result)
    assert after.JHS > before.JHS + 0.03
    assert after.warnings == ()
    assert (result.coats, result.end_diameter_nm) == (start.coats, 16)


HELIX = "--helix 60 70 2 --material gold --wavelength 900 --diameter 30"


@pytest.mark.quick
@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (f"evaluate {HELIX} --coat silica 25", "coat of the wire passes through itself"),
        (f"evaluate {HELIX} --helix 30 150 1 --coat silica 40", "coat of the wire folds"),
        (f"evaluate {HELIX} --coat silica 12 --period 160", "meets its neighbour"),
        (f"evaluate {HELIX} --coat silica thick", "give --coat MATERIAL NM"),
        (f"evaluate {HELIX} --coat silica -3", "coat's thickness is -3 nm"),
        (f"evaluate {HELIX} --coat silica 3 --aspect-ratio 2", "a coat needs a round wire"),
        (f"evaluate {HELIX} --coat silica 3 --model leading-order", "cannot take coats"),
        (f"evaluate {HELIX}" + " --coat silica 1" * 5, "5 coats; allowed: up to 4"),
        (f"evaluate {HELIX} --end-diameter 0", "cannot end in a point"),
        (f"evaluate {HELIX} --end-diameter 20 --ends round", "a tapered wire has flat ends"),
        (f"evaluate {HELIX} --end-radius -5", "end radius is -5 nm"),
        ("evaluate --rod 90 --material gold --wavelength 900 --end-radius 9", "only a plain helix"),
        (f"evaluate {HELIX} --with across.csv", "wires 1 and 2 of the cell meet each other"),
        (f"evaluate {HELIX} --strands 5" + " --with above.csv" * 4, "25 bodies"),
        (f"evaluate {HELIX} --with missing.csv", "missing.csv"),
        (f"optimize {HELIX} --with above.csv --out o.json", "shapes only one"),
        (f"export {HELIX} --with above.csv above.csv", "also this command's --with 1"),
        (
            "evaluate --rod 900 --material gold --wavelength 900 --diameter 460 --model full-wave",
            "460 nm wide",
        ),
    ],
    ids=lambda each: "" if each.startswith(("evaluate", "optimize", "export")) else each,
)
def test_bad_input_is_refused_with_its_cause(refusal, tmp_path, words, complaint):
    (tmp_path / "across.csv").write_text("x_nm,y_nm,z_nm\n-90,0,0\n90,0,0\n")
    (tmp_path / "above.csv").write_text("x_nm,y_nm,z_nm\n20,0,200\n90,0,200\n")
    assert complaint in refusal(*words.split())
