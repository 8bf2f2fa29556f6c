"""Coats, tapers, several wires and mixtures in designs, dimensions, exports and studies."""

import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
import treams.io
import trimesh

import nanowire_lab as lab
from nanowire_lab import plots
from nanowire_lab.files.designs import design_record, to_json
from nanowire_lab.structure.demands import bounding_box_nm, least_gap_nm
from nanowire_lab.structure.surroundings import placed
from nanowire_lab.studies.tolerance import Errors, faulty_copy

VERSION_4 = Path(__file__).with_name("data") / "design_version_4.json"


def made(wire, material="gold", **more):
    options = {"vacuum_wavelength_nm": 900, "diameter_nm": 20, "model": "full-wave"}
    return lab.Design.create(wire, material, **options | more)


ABOVE = lab.rod(60).moved((0, 0, 70))
CELL = made(
    lab.rod(100),
    end_diameter_nm=30,
    coats=[("silver", 3), (2.1, 4)],
    others=[made(ABOVE, "silver", diameter_nm=16, ends="round")],
)


def cone_volume(first_radius, last_radius, length):
    return np.pi * length * (first_radius**2 + first_radius * last_radius + last_radius**2) / 3


def tapered_volume(depth_nm):
    """That of CELL's first wire under a coat so deep. Its side has a slope of 0.05."""
    side_nm, ends_nm = depth_nm * np.hypot(1, 0.05), 0.05 * depth_nm
    return cone_volume(10 + side_nm - ends_nm, 15 + side_nm + ends_nm, 100 + 2 * depth_nm)


CAPSULE_VOLUME = np.pi * 8**2 * (60 - 16 / 3)


def test_the_sample_of_format_version_4_opens_whole():
    design, record = lab.load(VERSION_4), json.loads(VERSION_4.read_text())
    score = record.pop("score")
    assert record == json.loads(to_json(design_record(design)))
    assert [type(each) for each in design.others] == [lab.Wire, lab.Design]
    assert design.dimensions.items() >= {"fraction": 0.2, "coat": 5, "end_diameter": 14}.items()
    assert lab.evaluate(design).JHS == pytest.approx(score["JHS"], rel=0.05)


def test_an_stl_file_holds_the_outer_surfaces(tmp_path):
    lab.save(CELL, tmp_path / "cell.stl")
    parts = trimesh.load(tmp_path / "cell.stl").split(only_watertight=False)
    assert all(each.is_watertight for each in parts)
    volumes = sorted(each.volume for each in parts)
    assert volumes == pytest.approx([CAPSULE_VOLUME, tapered_volume(7)], rel=0.01)


GMSH_VOLUMES = """
import sys, gmsh
gmsh.initialize()
gmsh.option.setNumber("General.Terminal", 0)
gmsh.merge(sys.argv[1])
print(*(gmsh.model.occ.getMass(*each) for each in gmsh.model.getEntities(3)))
"""


def solid_volumes(path):
    """gmsh brings an Open CASCADE of its own, so it gets its own process."""
    words = [sys.executable, "-c", GMSH_VOLUMES, path]
    return map(float, subprocess.run(words, check=True, capture_output=True).stdout.split())


def test_a_step_file_holds_each_body(tmp_path):
    lab.save(CELL, tmp_path / "cell.step")
    expected = [*np.diff([0, *map(tapered_volume, (0, 3, 7))]), CAPSULE_VOLUME]
    assert sorted(solid_volumes(tmp_path / "cell.step")) == pytest.approx(
        sorted(expected), rel=0.01
    )


def test_a_t_matrix_file_names_each_body_and_treams_reads_it(tmp_path):
    design = made(lab.rod(60), ends="round", coats=[(2.1, 4)], others=[ABOVE])
    lab.save(design, tmp_path / "cell.tmat.h5")
    with h5py.File(tmp_path / "cell.tmat.h5") as file:
        names = [file[f"scatterer_{i}/material"].attrs["name"] for i in (1, 2, 3, 4)]
    assert names == ["gold", "2.1"] * 2
    (matrix,) = treams.io.load_hdf5(str(tmp_path / "cell.tmat.h5"))
    assert matrix.xs_ext_avg == pytest.approx(lab.evaluate(design).extinction_plus_nm2, rel=5e-3)


@pytest.mark.quick
def test_lifts_gaps_and_boxes_go_by_the_outermost_surfaces():
    below = lab.rod(60).moved((0, 0, -50))
    cell = made(lab.rod(100), coats=[(2.1, 5)], others=[below], substrate="glass", lift_nm=3)
    assert bounding_box_nm(cell) == pytest.approx((110, 30, 80), abs=0.01)
    assert least_gap_nm(cell) == pytest.approx(20, abs=0.01)
    heights = [each.wire.points_nm[0, 2] for each in placed(cell).wires]
    assert heights == pytest.approx([68, 18], abs=0.01)


@pytest.mark.quick
def test_a_curve_is_made_as_the_first_wire_is_and_a_design_keeps_its_own():
    cell = replace(CELL, others=[*CELL.others, ABOVE.moved((0, 0, 70))]).with_dimensions(
        diameter=24
    )
    assert [each.diameter_nm for each in cell.wires] == pytest.approx([24, 16, 24])
    assert [len(each.coats) for each in cell.wires] == [2, 0, 2]


@pytest.mark.quick
@pytest.mark.parametrize("pitch_nm", [90, -90])
@pytest.mark.parametrize("is_reversed", [False, True])
def test_a_conical_helix_has_its_end_radius_at_the_top(pitch_nm, is_reversed):
    points = lab.helix(40, pitch_nm, 1.3, end_radius_nm=70).points_nm + np.array([5, 6, 7])
    design = made(lab.Wire(points[::-1] if is_reversed else points))
    sizes = {"radius": 40, "end_radius": 70, "pitch": pitch_nm, "turns": 1.3}
    assert {name: design.dimensions[name] for name in sizes} == pytest.approx(sizes)
    changed = design.with_dimensions(end_radius=25).wire.points_nm - [5, 6, 7]
    by_height = changed[np.argsort(changed[:, 2])]
    assert np.hypot(*by_height[:, :2].T) == pytest.approx(np.linspace(40, 25, len(changed)))


@pytest.mark.quick
def test_a_taper_is_listed_only_once_it_is_set():
    plain = made(lab.helix(40, 90, 1))
    assert not {"end_radius", "end_diameter", "coat", "fraction"} & {*plain.dimensions}
    tapered = plain.with_dimensions(end_radius=50, end_diameter=12)
    assert (tapered.dimensions["end_radius"], tapered.end_diameter_nm) == pytest.approx((50, 12))
    assert CELL.with_dimensions(coat=9).coats[1].thickness_nm == 9


def test_the_commands_make_save_and_report_such_a_cell(command, tmp_path):
    (tmp_path / "above.csv").write_text("x_nm,y_nm,z_nm\n-30,0,110\n30,0,110\n")
    words = "--helix 40 120 0.6 --end-radius 55 --material gold --wavelength 900 --diameter 20"
    words += " --end-diameter 14 --coat silica 3 --with above.csv --substrate glass"
    command("export", *words.split(), "cell.json")
    report = command("evaluate", "cell.json")
    assert (report["end_diameter_nm"], report["coats"][0]["thickness_nm"]) == (14, 3)
    assert report["others"][0]["length_nm"] == pytest.approx(60)
    assert lab.load("cell.json").dimensions["end_radius"] == pytest.approx(55)
    assert "only the first wire" in command("export", "cell.json", "spine.csv")["warnings"][0]
    assert len(command("export", "cell.json", "cell.png")["warnings"]) == 0


def test_a_tolerance_study_varies_the_coat_and_all_wires():
    cell = made(lab.helix(30, 80, 0.5), ends="round", coats=[(3.1, 4)], others=[ABOVE])
    errors = Errors(1, 0, 0, (10, 0, 0, 20))
    first, second = faulty_copy(cell, errors, 0, 0).wires
    assert first.coats[0].thickness_nm == second.coats[0].thickness_nm != 4
    assert first.diameter_nm == second.diameter_nm != 20
    assert 0.1 < np.abs(second.wire.points_nm[:, 2] - 70).max() < 3
    spread = lab.tolerance(replace(cell, others=()), coat_percent=20, samples=2, workers=1)
    assert len({spread.nominal_JHS, *spread.JHS}) == 3


@pytest.mark.quick
@pytest.mark.parametrize(
    ("name", "wavelength_nm", "index"),
    [
        ("gold-olmon", 5000, 3.0026 + 34.306j),
        ("silver-yang", 4000, 1.676 + 28.31j),
        ("copper-babar", 4133, 1.334 + 29.73j),
        ("carbon", 1000, 2.0705 + 0.910j),
        ("alumina", 3000, 1.6117),
        ("calcium-fluoride", 5000, 1.3990),
        ("silica-franta", 5000, 1.3389 + 0.00476j),
    ],
)
def test_an_infrared_material_has_the_index_of_its_source(name, wavelength_nm, index):
    found = np.sqrt(lab.material(name).permittivity(299792.458 / wavelength_nm))
    assert (found.real, found.imag) == pytest.approx((index.real, index.imag), rel=4e-3)


@pytest.mark.quick
def test_past_its_range_gold_names_its_successor_and_silica_warns_of_its_loss(command, refusal):
    assert "take gold-olmon" in refusal("permittivity", "gold", "--wavelength", 4000)
    assert "gold-olmon" not in refusal("permittivity", "gold", "--wavelength", 100)
    assert command("permittivity", "fused-silica", "--wavelength", 1550)["warnings"] == []
    on_silica = made(
        lab.rod(300), "gold-olmon", vacuum_wavelength_nm=5000, substrate="fused-silica"
    )
    for result in (lab.evaluate(on_silica), lab.scan(on_silica, [60])):
        assert "real silica absorbs" in result.warnings[0]
    assert plots.spectra(on_silica, result).axes[-1].get_xlabel().endswith("(µm)")


@pytest.mark.quick
def test_a_mixture_follows_maxwell_garnett_and_its_fraction_is_a_dimension():
    grains, matrix = (lab.material(name).permittivity(300) for name in ("platinum", "carbon"))
    design = made(lab.rod(100), "Platinum in carbon 0.2")
    mixed = design.permittivity(300)
    assert (mixed - matrix) / (mixed + 2 * matrix) == pytest.approx(
        0.2 * (grains - matrix) / (grains + 2 * matrix)
    )
    ends = [design.with_dimensions(fraction=each).permittivity(300) for each in (0, 1)]
    assert ends == pytest.approx([matrix, grains])
    with pytest.raises(lab.InputError, match=r"fraction of the volume is 1\.2"):
        lab.material("platinum in carbon 1.2")
