"""Designing for a real bench and a real process, and the files for its machine."""

import csv
import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import trimesh

import nanowire_lab as lab
from nanowire_lab import plots
from nanowire_lab.optimisation.compliance import complying
from nanowire_lab.scattering.galerkin.sample.far_orders import FarOrders
from nanowire_lab.structure.constraints import violations
from nanowire_lab.structure.demands import least_bend_nm, least_rise_degrees, steepest_degrees

ARRAY = lab.Design.create(
    lab.helix(45, 110, 0.75),
    "silver",
    430,
    diameter_nm=30,
    period_nm=150,
    substrate=2.25,
    lift_nm=2,
)
IN_CONE = ARRAY.with_settings(lab.Settings(goal="polariser", incidence=lab.Light(cone_degrees=30)))
# gmsh has an Open CASCADE of its own, so it gets a process of its own.
READ_BY_GMSH = """
import sys, gmsh
gmsh.initialize()
gmsh.option.setNumber("General.Terminal", 0)
occ = gmsh.model.occ
solids = occ.importShapes(sys.argv[1])
print([[occ.getMass(*x), *map(float, occ.getCenterOfMass(*x))] for x in solids])
"""


def test_the_worst_ray_of_a_cone_is_that_of_a_dense_pupil(command):
    lab.save(IN_CONE, "array.json")
    report = command("evaluate", "array.json", "--plot", "rays.svg")
    contrasts = []
    for azimuth in range(0, 360, 20):
        rays = lab.scan(ARRAY, angles_degrees=[150], azimuth_degrees=azimuth)
        difference = rays.transmittance_minus - rays.transmittance_plus
        contrasts.append(report["blocked_helicity"] * difference.item())
    assert report["least_ray_contrast"] == pytest.approx(min(contrasts), abs=0.004)
    assert report["least_ray_contrast"] < report["least_contrast"] - 0.02
    assert report["plot"] == "rays.svg"


def test_a_band_in_a_cone_has_a_map_and_one_beam_is_its_own_worst_ray():
    found = lab.performance(IN_CONE.with_settings(replace(IN_CONE.settings, band_thz=(428, 431))))
    assert found.rays.least.shape == (2, 5)
    assert found.rays.angles_degrees[[0, -1]] == pytest.approx([0, 30])
    assert plots.contrast(found).axes[0].collections
    along_z = lab.performance(ARRAY)
    assert along_z.least_ray_contrast == pytest.approx(along_z.least_contrast)
    assert along_z.least_contrast == pytest.approx(found.rays.least[:, 0].mean(), abs=0.02)
    with pytest.raises(lab.InputError, match="needs a cone"):
        plots.contrast(along_z)


@pytest.mark.parametrize("layers", [[], [("ito", 40)]], ids=["bare", "on a film"])
def test_interpolated_far_orders_give_the_spectrum_of_summed_ones(layers, monkeypatch):
    design, kept, at_nodes = replace(ARRAY, layers=layers), [], FarOrders._at_nodes
    at = {"vacuum_wavelengths_nm": np.linspace(600, 800, 14), "incidence": lab.Light.at(25, 30)}

    def watched(*arguments):
        kept.append(at_nodes(*arguments))
        return kept[-1]

    monkeypatch.setattr(f"{FarOrders.__module__}._LEAST_WORK", 0)
    monkeypatch.setattr(FarOrders, "_at_nodes", watched)
    quick = lab.scan(design, **at)
    monkeypatch.setattr(FarOrders, "_at_nodes", lambda *_: None)
    assert [each is not None for each in kept] == [True, True]
    assert quick.jones == pytest.approx(lab.scan(design, **at).jones, abs=5e-4)


@pytest.mark.quick
def test_a_helix_has_its_textbook_slope_and_bend_and_a_rod_no_bend():
    slope = np.arctan(110 / (2 * np.pi * 45))
    assert steepest_degrees(ARRAY) == pytest.approx(np.degrees(slope), abs=0.01)
    assert least_bend_nm(ARRAY) == pytest.approx(45 / np.cos(slope) ** 2, rel=0.005)
    assert least_bend_nm(replace(ARRAY, wire=lab.rod(100))) is None
    broken = ARRAY.with_settings(lab.Settings(bend_nm=60, steepest_degrees=20, knots=12))
    assert [each.split()[2:4] for each in violations(broken)] == [
        ["steepest", "slope"],
        ["least", "bend"],
    ]
    assert not any(violations(complying(broken)))


def test_a_fitted_rod_gets_a_better_shape_for_its_own_process(command):
    process = {"coats": [("silver", 4)], "loss_factor": 2.5, "substrate": "n=1.52", "lift_nm": 1}
    fitted = lab.Design.create(lab.rod(90), "gold", 400, diameter_nm=24, **process)
    lab.save(fitted, "fitted.json")
    window = "--rise", 15, "--steepest", 25, "--bend", 55, "--height", 200
    report = command(
        *(
            "optimize",
            "--start",
            "fitted.json",
            "--goal",
            "polariser",
            "--wavelength-band",
            895,
            905,
        ),
        *(*window, "--max-steps", 3, "--out", "better.json"),
    )
    better = lab.load("better.json")
    assert (better.material.name, better.loss_factor, better.diameter_nm) == ("gold", 2.5, 24)
    assert (better.coats[0].thickness_nm, better.substrate.name) == (4, fitted.substrate.name)
    assert 15 <= least_rise_degrees(better) <= report["steepest_degrees"] <= 25
    assert report["bend_nm"] >= report["demanded_bend_nm"] == 55
    assert report["least_contrast"] > 0.3
    assert report["vacuum_wavelength_nm"] == pytest.approx(900)
    assert report["start"].startswith("a helix")


@pytest.mark.parametrize(
    "demands",
    [
        {"rise_degrees": 8, "steepest_degrees": 12, "gap_nm": 10},
        {"rise_degrees": 40, "steepest_degrees": 42},
        {"bend_nm": 90, "box_nm": (130, 130, 900)},
    ],
    ids=["flat", "narrow", "gentle"],
)
def test_a_start_is_wound_within_its_window_and_its_bend(demands):
    settings = lab.Settings(goal="polariser", **demands)
    like = {"diameter_nm": 30, "length_wavelengths": 0.6, "settings": settings}
    assert list(violations(lab.start("silver", 400, **like))) == []


@pytest.mark.quick
def test_a_window_without_room_is_refused(refusal):
    words = "optimize", "--rise", 20, "--steepest", 15, "--out", "wire.json"
    assert "the least rise is 20° and the steepest slope 15°" in refusal(*words)


def test_a_tiled_stl_stands_on_the_substrate_in_microns(command):
    lab.save(ARRAY, "array.json")
    command("export", "array.json", "cell.stl", "--tolerance", 1)
    layout = "--placed", "--tile", 3, 2, "--out-unit", "um"
    report = command("export", "array.json", "tiles.stl", "--tolerance", 1, *layout)
    cell, tiles = trimesh.load("cell.stl"), trimesh.load("tiles.stl")
    assert cell.bounds[0, 2] == pytest.approx(-cell.bounds[1, 2], abs=0.5)
    assert 1000 * tiles.bounds[0] == pytest.approx([*cell.bounds[0, :2], 2], abs=0.5)
    assert 1000 * tiles.extents == pytest.approx(cell.extents + np.array([300, 150, 0]), abs=0.01)
    assert tiles.volume == pytest.approx(6 * cell.volume / 1e9, rel=1e-4)
    assert (tiles.is_watertight, tiles.body_count, report["unit"][:2]) == (True, 6, "um")


def test_a_tiled_step_file_has_every_solid_in_its_place(tmp_path):
    coated = replace(ARRAY, coats=[("gold", 3)], period_nm=160, lattice="hexagonal")
    lab.save(coated, tmp_path / "tiles.step", placed=True, tile=(2, 3), out_unit="um")
    read = subprocess.check_output([sys.executable, "-c", READ_BY_GMSH, tmp_path / "tiles.step"])
    solids = np.array(json.loads(read))
    volumes, centres = solids[:, 0], solids[:, 1:]
    cores = np.isclose(volumes, np.pi * 15**2 * coated.wire.length_nm / 1e9, rtol=0.01, atol=0)
    assert (len(solids), cores.sum()) == (12, 6)
    x, y, z = 1000 * (centres[cores] - centres[cores][0]).T
    assert x == pytest.approx([0, 160, 80, 240, 0, 160], abs=0.1)
    assert y == pytest.approx(np.repeat([0, 1, 2], 2) * 80 * np.sqrt(3), abs=0.1)
    assert z == pytest.approx(0, abs=0.1)
    assert centres[:, 2] == pytest.approx(0.06, abs=0.003)


def test_a_table_in_microns_reads_back_and_a_tiled_one_numbers_its_wires(tmp_path):
    lab.save(ARRAY, tmp_path / "one.csv", placed=True, out_unit="um")
    wire = lab.load_wire(tmp_path / "one.csv")
    assert wire.length_nm == pytest.approx(ARRAY.wire.length_nm, rel=1e-5)
    assert wire.points_nm[:, 2].min() == pytest.approx(2 + 15 * np.cos(0.371), abs=0.05)
    lab.save(replace(ARRAY, strands=2), tmp_path / "all.csv", tile=(2, 1))
    with open(tmp_path / "all.csv") as file:
        firsts = {row["wire"]: float(row["x_nm"]) for row in reversed(list(csv.DictReader(file)))}
    assert [firsts[each] for each in "1234"] == pytest.approx(
        np.array([1, -1, 1, -1]) * firsts["1"] + [0, 0, 150, 150]
    )


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (("big.stl", "--tile", 10**5, 10**5), "too large for an STL file"),
        (("big.stl", "--tile", 500, 500), "too large for the memory"),
        (("big.stl", "--tile", 10**4, 1, "--tolerance", 3, "--period", 10**4), "take fewer cells"),
        (("big.step", "--tile", 200, 200), "too large for a STEP file; allowed: 10,000 cells"),
        (("big.csv", "--tile", 10**4, 10**4), "too large for the memory"),
        (("none.stl", "--tile", 0, 2), "a tiling's count is 0"),
        (("copy.json", "--placed"), "a .json file is not placed"),
    ],
)
def test_a_layout_that_cannot_be_written_is_refused(words, complaint, refusal):
    lab.save(ARRAY, "array.json")
    assert complaint in refusal("export", "array.json", *words)
    with pytest.raises(lab.InputError, match="only an array can be tiled"):
        lab.save(ARRAY.alone(), "free.stl", tile=(2, 2))
