import csv
import io
import os
import subprocess
import sys
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
import treams
import treams.io
import trimesh
from independent import gauss_samples, paper_far_field, random_design
from scipy.integrate import lebedev_rule
from scipy.spatial import KDTree

import nanowire_lab as lab
from nanowire_lab import plots
from nanowire_lab.files.tables import csv_bytes
from nanowire_lab.structure.mesh import solid

L_SHAPE = [(0, 0), (4, 0), (4, 1), (1, 1), (1, 6), (0, 6)]
SECTIONS = [
    lab.CrossSection(aspect_ratio=1),
    lab.CrossSection(aspect_ratio=27),
    lab.CrossSection("rectangle", 6),
    lab.CrossSection("triangle", 4),
    lab.CrossSection("outline", vertices=L_SHAPE),
]


def through_treams(design, folder, **options):
    lab.save(design, folder / "wire.tmat.h5", **options)
    return np.ravel(treams.io.load_hdf5(str(folder / "wire.tmat.h5")))


@pytest.mark.parametrize("section", SECTIONS, ids=lambda each: each.shape)
def test_the_solid_is_watertight_outward_and_of_the_right_volume(section, optimised, tmp_path):
    design = replace(optimised, cross_section=section, thickness_nm=2.0)
    lab.save(design, tmp_path / "wire.stl")
    mesh = trimesh.load(tmp_path / "wire.stl")
    assert mesh.is_watertight
    assert mesh.is_winding_consistent
    assert mesh.volume == pytest.approx(np.pi * 2.0**2 * design.wire.length_nm, rel=0.02)


def test_samples_give_the_chirality_back(optimised, tmp_path):
    lab.save(optimised, tmp_path / "wire.csv")
    assert (tmp_path / "wire.csv").read_text().startswith("x_nm,y_nm,z_nm,nx,ny,nz\n")
    copy = replace(optimised, wire=lab.load_wire(tmp_path / "wire.csv"))
    assert pytest.approx(lab.evaluate(optimised).JHS, abs=1e-4) == lab.evaluate(copy).JHS


@pytest.mark.filterwarnings("ignore:The waves are centred on the wire")
@pytest.mark.parametrize("shift_nm", [0, 1e5])
def test_treams_finds_our_chirality_and_cross_sections(optimised, tmp_path, shift_nm):
    wire = lab.Wire(optimised.wire.points_nm + shift_nm, optimised.wire.normals)
    (matrix,), score = (
        through_treams(replace(optimised, wire=wire), tmp_path),
        lab.evaluate(optimised),
    )
    assert matrix.chi == pytest.approx(score.J2, abs=1e-3)
    power = np.sum(np.abs(np.asarray(matrix)) ** 2, axis=0) * 4 * np.pi / matrix.k0**2
    by_helicity = power[matrix.basis.pol == 1].sum(), power[matrix.basis.pol == 0].sum()
    assert by_helicity == pytest.approx(
        (score.scattering_plus_nm2, score.scattering_minus_nm2), rel=1e-3
    )


@pytest.mark.parametrize("helicity", [1, -1])
@pytest.mark.parametrize("host", [1.0, 1.77])
def test_treams_far_field_has_the_phases_of_the_papers_formula(helicity, host, tmp_path):
    design = random_design(2, host_permittivity=host)
    (matrix,), k = through_treams(design, tmp_path), design.wavenumber_per_nm
    incidence = np.array([0.6, 0, 0.8])
    polarisation = np.array([0.8, 1j * helicity, -0.6]) / np.sqrt(2)
    wave = treams.plane_wave(
        list(k * incidence), list(polarisation), k0=matrix.k0, material=matrix.material
    )
    directions, distance = lebedev_rule(5)[0].T, 1e9
    field = (matrix @ wave.expand(matrix.basis)).efield(distance * directions)
    found = np.asarray(field) * 4 * np.pi * distance * np.exp(-1j * k * distance)
    expected = paper_far_field(design, gauss_samples(2, 400), directions, incidence, polarisation)
    assert np.abs(found - expected).max() < 1e-3 * np.abs(expected).max()


def test_a_range_of_frequencies_makes_one_matrix_each(optimised, tmp_path):
    frequencies = [450.0, 600.0, 700.0]
    matrices = through_treams(optimised, tmp_path, frequencies_thz=frequencies)
    assert [m.chi for m in matrices] == pytest.approx(lab.scan(optimised, frequencies).J2, abs=1e-3)
    with h5py.File(tmp_path / "wire.tmat.h5") as file:
        assert file.attrs["storage_format_version"] == "v1"
        assert list(file["modes/polarization"][:2]) == [b"positive", b"negative"]
        assert list(file["modes/m"][:6]) == [-1, -1, 0, 0, 1, 1]
        assert {"embedding", "scatterer", "computation"} <= set(file)


def test_scans_and_histories_become_tables(optimised, tmp_path):
    optimizer, result = lab.Optimizer(optimised), lab.scan(optimised, [500, 600])
    optimizer.step()
    for item, column, values in (
        (result, "JHS", result.JHS),
        (optimizer.history, "objective", [row.objective for row in optimizer.history]),
    ):
        lab.save(item, tmp_path / "table.csv")
        with open(tmp_path / "table.csv") as file:
            assert [float(row[column]) for row in csv.DictReader(file)] == pytest.approx(values)


def test_text_stays_text_in_a_spreadsheet():
    assert csv_bytes(["a", "b"], [["=1+1", -2.5]]) == b"a,b\n'=1+1,-2.5\n"


@pytest.mark.parametrize(
    ("suffix", "mark"), [("png", b"\x89PNG"), ("svg", b"<svg"), ("pdf", b"%PDF")]
)
def test_figures_are_saved_by_suffix(optimised, tmp_path, suffix, mark):
    for item in (optimised, plots.cross_section(optimised)):
        lab.save(item, tmp_path / f"figure.{suffix}")
        assert mark in (tmp_path / f"figure.{suffix}").read_bytes()[:400]


def test_plots_show_the_numbers_that_they_are_given(optimised):
    result, score = lab.scan(optimised, [500, 600, 700]), lab.evaluate(optimised)
    chirality, interaction = plots.scan(optimised, result).axes
    assert list(chirality.lines[0].get_ydata()) == list(result.JHS)
    assert interaction.get_yscale() == "log"
    bars = plots.singular_values(score).axes[0].patches
    assert [bars[0].get_height(), bars[10].get_height()] == list(
        score.singular_values[[0, 1], [0, 1], 0]
    )
    plus, minus = (axes.collections[0] for axes in plots.pattern(optimised).axes[:2])
    assert plus.get_clim() == minus.get_clim()
    assert np.sign(plus.get_array().mean() - minus.get_array().mean()) == score.helicity


def test_a_failed_write_leaves_the_old_file_whole(optimised, tmp_path, monkeypatch):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "wire.json").write_text("old")
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(lab.InputError, match="No space left"):
        lab.save(optimised, tmp_path / "wire.json")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("wire.json", "old")]


@pytest.mark.parametrize("suffix", [".stl", ".step"])
@pytest.mark.parametrize("shape", ["ellipse", "triangle"])
def test_gmsh_fills_the_solid_with_tetrahedra_of_the_right_volume(suffix, shape, tmp_path):
    design = random_design(1, 120, cross_section=lab.CrossSection(shape, 2), diameter_nm=8)
    lab.save(design, path := tmp_path / f"wire{suffix}", tolerance_nm=0.5)
    # gmsh brings an Open CASCADE of its own, which cannot share a process with ours.
    volume = subprocess.check_output([sys.executable, Path(__file__).with_name("meshing.py"), path])
    assert float(volume) == pytest.approx(
        np.pi * design.thickness_nm**2 * design.wire.length_nm, rel=0.01
    )


@pytest.mark.parametrize("tolerance_nm", [0.1, 1])
def test_a_mesh_keeps_its_tolerance_with_fewer_triangles(tolerance_nm):
    design = lab.Design.create(lab.helix(40, 90, 1.5), "gold", 400, diameter_nm=20)
    vertices, faces = solid(design, tolerance_nm)
    points = np.vstack(
        [vertices, vertices[faces].mean(axis=1), vertices[faces[:, 1:]].mean(axis=1)]
    )
    distances, nearest = KDTree(design.wire.spine(np.linspace(0, 1, 9000))).query(points)
    assert np.abs(distances[(nearest > 9) & (nearest < 8990)] - 10).max() <= tolerance_nm
    assert len(faces) < len(solid(design)[1]) / (2 if tolerance_nm < 1 else 15)


def test_plots_compare_designs_in_the_users_axes():
    first = lab.Design.create(lab.helix(40, 90, 1), "gold", 400, diameter_nm=20, model="full-wave")
    designs = {"$gold": first, "silver": replace(first, material="silver")}
    scans = [lab.scan(each, vacuum_wavelengths_nm=[700, 800]) for each in designs.values()]
    figure = plots.new_figure(8, 16)
    axes = figure.subplots(5)
    assert plots.spectra(designs, scans, ax=axes[0]) is figure
    assert axes[0].lines[3].get_xdata() == pytest.approx([700, 800])
    assert axes[0].lines[3].get_ydata() == pytest.approx(scans[1].extinction_minus_nm2)
    plots.scan(designs, scans, ax=axes[1])
    plots.cross_section(designs, ax=axes[2])
    plots.excitation(designs, ax=axes[3])
    plots.permittivity(["gold", "silver"], ax=axes[4])
    assert [len(each.get_legend().texts) for each in axes] == [4, 6, 2, 4, 4]
    figure.canvas.draw()
    assert [len(plot(designs).axes) for plot in (plots.wire, plots.pattern)] == [2, 10]


def test_results_show_in_a_notebook_and_text_stays_text(optimised):
    design = replace(optimised, note="<script>")
    assert "&lt;script&gt;" in design._repr_html_()
    assert f"{lab.evaluate(design).JHS:.4g}" in lab.evaluate(design)._repr_html_()
    assert "at 499.7 nm" in lab.scan(design, [500, 600])._repr_html_()


@pytest.mark.parametrize(
    ("model", "words"), [("leading-order", "thin-wire"), ("full-wave", "Galerkin")]
)
def test_a_t_matrix_file_names_its_method(model, words, tmp_path):
    design = lab.Design.create(lab.helix(30, 60, 1), "gold", 400, diameter_nm=10, loss_factor=2)
    lab.save(design, tmp_path / "a.tmat.h5", frequencies_thz=[400, 450], model=model)
    with h5py.File(tmp_path / "a.tmat.h5") as file:
        assert words in file["computation"].attrs["method"]
        assert file["scatterer/material/relative_permittivity"][0] == design.permittivity()


def far_helix(shift_nm, model="leading-order"):
    wire = lab.Wire(lab.helix(60, 150, 1).points_nm + np.array([shift_nm, 0, 0]))
    return lab.Design.create(wire, "gold", 330, diameter_nm=30, model=model)


@pytest.mark.parametrize("model", ["leading-order", "full-wave"])
def test_a_t_matrix_file_has_a_mesh_unless_its_method_is_semi_analytical(model, tmp_path):
    design = far_helix(0, model)
    lab.save(design, tmp_path / "wire.tmat.h5")
    with h5py.File(tmp_path / "wire.tmat.h5") as file:
        is_analytical = "semi-analytical" in file["computation"].attrs.get("keywords", "")
        assert (is_analytical, "mesh" in file) == (model == "leading-order", model == "full-wave")
        if not is_analytical:
            mesh = trimesh.load(io.BytesIO(file["computation/mesh.stl"][()]), "stl")
            assert mesh.volume == pytest.approx(np.pi * 15**2 * design.wire.length_nm, rel=0.01)


def test_an_export_off_the_origin_says_that_treams_drops_its_position(command):
    lab.save(far_helix(5000), "far.json")
    (warning,) = command("export", "far.json", "far.tmat.h5")["warnings"][-1:]
    assert "treams 0.4.7 drops" in warning
    with pytest.warns(UserWarning, match="treams 0.4.7 drops"):
        lab.save(far_helix(5000), "far.tmat.h5")
    # When this fails, treams has been mended, and the warning can go.
    (matrix,) = np.ravel(treams.io.load_hdf5("far.tmat.h5"))
    assert not matrix.basis.positions.any()


def test_an_stl_file_keeps_all_its_faces_or_is_refused(tmp_path):
    lab.save(far_helix(1e5), tmp_path / "near.stl")
    assert trimesh.load(tmp_path / "near.stl").is_watertight
    with pytest.raises(lab.InputError, match="single precision"):
        lab.save(far_helix(1e7), tmp_path / "far.stl")


def test_a_step_file_that_cannot_be_written_is_an_error(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.TemporaryDirectory", lambda: nullcontext(tmp_path / "missing"))
    with pytest.raises(lab.InputError, match="could not write its temporary file"):
        lab.save(far_helix(0), tmp_path / "wire.step")
