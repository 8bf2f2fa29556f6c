"""Samples on the command line, in files and beside a measurement."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
import trimesh

import nanowire_lab as lab
from nanowire_lab import plots
from nanowire_lab.files.designs import design_record, to_json
from nanowire_lab.files.measurements import parse_spectrum
from nanowire_lab.structure.materials import TABULATED

HELIX = ("--helix", 50, 130, 0.8, "--material", "silver", "--diameter", 30)
ARRAY = (
    *HELIX,
    "--substrate",
    "n=1.5",
    "--layer",
    "ito",
    50,
    "--period",
    260,
    "--hexagonal",
    "--strands",
    2,
)
WAVELENGTHS, VALUES = np.arange(500, 1001, 50), np.linspace(0.2, 0.9, 11)


def test_a_sample_takes_the_full_wave_model_and_is_saved_whole(command, refusal):
    report = command("evaluate", *ARRAY, "--wavelength", 900, "--ends", "round", "--lift", 1)
    expected = {"model": "full-wave", "period_nm": [260, 260], "lattice": "hexagonal", "strands": 2}
    expected |= {"substrate_eps_re": 2.25, "substrate_index_re": 1.5, "incidence": [0, 0, -1]}
    assert expected.items() <= report.items()
    assert not {"JHS", "J2", "extinction_plus_nm2", "helicity"} & report.keys()
    command("export", *ARRAY, "--wavelength", 900, "--ends", "round", "--lift", 1, "array.json")
    assert command("evaluate", "array.json") == report
    assert "score" not in json.loads(Path("array.json").read_text())
    assert "cannot take substrate" in refusal("evaluate", "array.json", "--model", "leading-order")
    assert "belongs to a free wire" in refusal("export", "array.json", "array.tmat.h5")
    tilted = command("evaluate", "array.json", "--angle", 30, 90)
    assert tilted["incidence"] == pytest.approx([0, 0.5, -np.sqrt(0.75)])


def test_a_lone_wire_on_a_substrate_has_cross_sections_and_no_jhs(command):
    command("export", *HELIX, "--wavelength", 900, "free.json")
    report = command("evaluate", "free.json", "--substrate", "sapphire")
    assert report["extinction_minus_nm2"] > report["absorption_minus_nm2"] > 0
    assert (report["model"], "JHS" in report, "transmittance_plus" in report) == (
        "full-wave",
        False,
        False,
    )
    design = lab.Design.create(
        lab.helix(50, 130, 0.8), "silver", 333, diameter_nm=30, substrate=2.25
    )
    assert np.abs(lab.excitation(design, 1).charge_nm).max() > 0
    assert len(plots.spectra(design, lab.scan(design, [330, 340])).axes) == 4
    with pytest.raises(lab.InputError, match="belongs to a free wire"):
        lab.t_matrix(design)


def test_a_scan_is_drawn_beside_a_measurement_and_its_table_says_what_it_is_for(command):
    Path("seen.txt").write_text(
        "".join(f"{x} {100 * y}\n" for x, y in zip(WAVELENGTHS, VALUES, strict=True))
    )
    words = "--wavelength-range", 800, 1000, "--points", 3, "--measured", "seen.txt"
    report = command("scan", *ARRAY, *words, "--angle", 10, "--out", "s.csv", "--plot", "s.svg")
    assert np.shape(report["rows"][0]["direct_transmittance"]) == (2, 2)
    assert "measured: seen.txt" in Path("s.svg").read_text()
    with open("s.csv") as file:
        first, *_ = csv.DictReader(file)
    assert float(first["transmittance_plus"]) == pytest.approx(
        report["rows"][0]["transmittance_plus"]
    )
    assert float(first["incidence_x"]) == pytest.approx(np.sin(np.radians(10)))
    assert all(word in list(first)[-1] for word in ("silver", "2 strands", "260", "50 nm of ito"))
    assert np.loadtxt("s.csv", delimiter=",", skiprows=1).shape == (3, len(first))

    rows = command(
        "scan", *HELIX, "--period", 260, "--wavelength", 900, "--angle-range", 0, 40, "--points", 3
    )["rows"]
    assert [row["angle_degrees"] for row in rows] == [0, 20, 40]


@pytest.mark.parametrize("tolerance_nm", [None, 0.5])
def test_a_solid_holds_all_strands_with_their_round_ends_and_the_csv_only_one(
    tolerance_nm, tmp_path
):
    wire = lab.helix(50, 130, 0.8)
    design = lab.Design.create(
        wire, "gold", 330, diameter_nm=30, strands=3, ends="round", substrate=2
    )
    lab.save(design, tmp_path / "wires.stl", tolerance_nm=tolerance_nm)
    mesh = trimesh.load(tmp_path / "wires.stl")
    assert mesh.is_watertight
    assert mesh.volume == pytest.approx(3 * np.pi * 15**2 * (wire.length_nm - 10), rel=0.01)
    lab.save(design, tmp_path / "wires.step", tolerance_nm=tolerance_nm)
    assert (tmp_path / "wires.step").read_text().count("MANIFOLD_SOLID_BREP") == 3
    lab.save(design, tmp_path / "wire.csv")
    assert lab.load_wire(tmp_path / "wire.csv").points_nm[[0, -1]] == pytest.approx(
        wire.points_nm[[0, -1]]
    )


@pytest.mark.quick
def test_materials_by_name_have_their_data_and_a_source(command):
    # At 500 THz, from the files of refractiveindex.info.
    expected = {
        "aluminium": -49.978 + 18.098j,
        "platinum": -11.021 + 17.759j,
        "ito": 3.225 + 0.039j,
        "silicon": 15.552 + 0.165j,
        "sapphire": 3.1241,
        "titania": 5.7846,
        "fused-silica": 2.1259,
    }
    found = {name: lab.material(name).permittivity(500) for name in expected}
    assert found == pytest.approx(expected, rel=1e-3)
    assert all("refractiveindex.info" in lab.material(name).source for name in TABULATED)
    assert lab.material("silica").permittivity(500) == 2.13
    report = command("permittivity", "n=0.2+3j", "--wavelength", 600)
    assert [report[key] for key in ("eps_re", "eps_im", "index_re", "index_im")] == pytest.approx(
        [-8.96, 1.2, 0.2, 3]
    )


def table(x, y, pattern="{}\t{}"):
    return "\n".join(pattern.format(*row) for row in zip(x, y, strict=True)) + "\n"


@pytest.mark.quick
@pytest.mark.parametrize(
    "text",
    [
        table(WAVELENGTHS, VALUES),
        "TITLE\t3 "
        "4\nDATE\t26/12/24\nXUNITS\tNANOMETERS\nYUNITS\tTRANSMITTANCE\nFIRSTX\t1000\nNPOINTS\t11\nXYDATA\n"
        + table(WAVELENGTHS[::-1], 100 * VALUES[::-1])
        + "\n##### Extended Information\nSpeed\t400 nm/min\n",
        "Sample 1,,\nWavelength (nm),%T,\n"
        + table(WAVELENGTHS, 100 * VALUES, "{},{},")
        + "\nSample 1,\nScan Rate (nm/min)  600\n",
        "Integration Time (sec): 0,1\n>>>>>Begin Spectral Data<<<<<\n"
        + table(WAVELENGTHS, 100 * VALUES).replace(".", ","),
        "PE UV\n15\n0\n1.0 2.0\n#GR\nnm\n%T\n1.0\n#DATA\n" + table(WAVELENGTHS, 100 * VALUES),
        "Energy (eV);T\n" + table(1239.84198 / WAVELENGTHS, VALUES, "{};{}"),
        "nm,Abs\n" + table(WAVELENGTHS, -np.log10(VALUES), "{},{}"),
        table(1239.84198 / WAVELENGTHS, 100 * VALUES, "{} {:.1f}%"),
    ],
    ids=["bare", "JASCO", "Cary", "Ocean", "PerkinElmer", "eV", "absorbance", "signs"],
)
def test_a_spectrometers_export_is_read_as_it_comes(text):
    found = parse_spectrum(text, "file")
    assert found.wavelength_nm == pytest.approx(WAVELENGTHS)
    assert (found.quantity, found.curves["file"]) == ("transmittance", pytest.approx(VALUES))


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("only words\n", "found no table"),
        (table(WAVELENGTHS, VALUES).replace("850\t", "850\toops"), "line 8"),
        (table(WAVELENGTHS[[0, 1, 2, 5, 4, 6]], VALUES[:6]), "line 5.*rise or fall"),
        (table(WAVELENGTHS / 20, VALUES), "no unit"),
    ],
)
def test_a_damaged_spectrum_is_refused(text, complaint):
    with pytest.raises(lab.InputError, match=complaint):
        parse_spectrum(text, "file")


def test_a_design_of_format_version_3_opens_whole():
    path = Path(__file__).with_name("data") / "design_version_3.json"
    design, record = lab.load(path), json.loads(path.read_text())
    assert record.pop("version") == 3
    assert (design.strands, design.ends, design.lattice) == (2, "round", "hexagonal")
    # Its value on the day that it was saved.
    score = lab.evaluate(design, incidence=(0, 0, -1))
    assert score.transmittance_plus == pytest.approx(0.8866, abs=1e-3)
    again = json.loads(to_json(design_record(design)))
    assert record.pop("settings").items() <= again["settings"].items()
    assert record.items() <= again.items()


def test_a_spectrum_may_have_its_axis_second_and_a_column_of_remarks():
    rows = [f"{80 + i},{800 + 50 * i},ok" for i in range(6)]
    found = parse_spectrum("\n".join(["%T,Wavelength (nm),Status", *rows]), "a")
    assert found.wavelength_nm[[0, -1]] == pytest.approx([800, 1050])
    assert [curve[0] for curve in found.curves.values()] == pytest.approx([0.8])


def test_a_damaged_row_near_the_top_of_a_spectrum_does_not_drop_those_above_it():
    rows = [f"{800 + 50 * i},{80 + i}" for i in range(9)]
    rows[2] = "#DIV/0!,82"
    with pytest.raises(lab.InputError, match="line 4"):
        parse_spectrum("\n".join(["nm,%T", *rows]), "a")
