"""Spectra in the layouts of instruments, and tables of sizes. All numbers are made up."""

from pathlib import Path

import numpy as np
import pytest

import nanowire_lab as lab
from nanowire_lab import plots
from nanowire_lab.files.measurements import parse_spectrum
from nanowire_lab.files.sizes import parse_sizes
from nanowire_lab.files.storage import decode
from nanowire_lab.scattering.curves import state_named

pytestmark = pytest.mark.quick
NM = np.arange(500, 620, 20)
A, B = np.linspace(0.2, 0.7, 6), np.linspace(0.9, 0.4, 6)
VOLTS = 300 + 10 * A


def rows(*columns, between=",", end=""):
    cells = ([f"{x:.6g}" for x in row] for row in zip(*columns, strict=True))
    return "".join(between.join(row) + end + "\n" for row in cells)


def curves(text, name="file", **how):
    found = parse_spectrum(decode(text.encode()), name, **how)
    assert found.wavelength_nm == pytest.approx(NM, rel=1e-5)
    return found.quantity, np.array(list(found.curves.values()))


JCAMP = "##TITLE=film\n##JCAMP-DX=4.24\n##XUNITS=NANOMETERS\n##YUNITS=TRANSMITTANCE\n"
JCAMP += "##YFACTOR=0.001\n##FIRSTX=500\n##LASTX=600\n##NPOINTS=6\n"
EVEN = JCAMP + "##XYDATA=(X++(Y..Y))\n"
LAYOUTS = {
    "Cary": (
        "Baseline 100%T,,one,,two,,\n"
        + "Wavelength (nm),%T," * 3
        + "\n"
        + rows(NM, 99 + A, NM, 100 * A, NM, 100 * B, end=",")
        + "\none,\nStart (nm)   600.000\n<SBW (nm)> , 2.000\n",
        "transmittance",
        [A, B],
    ),
    "PerkinElmer": (
        "PE UV\n-1\n1\n#GR\nNM\nA\n1.0\n600.0\n-20.0\n6\n#DATA\n" + rows(NM, 3 * A, between="\t"),
        "transmittance",
        [10 ** (-3 * A)],
    ),
    "Chirascan": (
        "ProDataCSV\nAvailable Properties: ,2\nHV,\nCircularDichroism,\n\nData:\n\n"
        + "".join(
            f"Wavelength,\n{x}\n{rows(NM, y)}\n"
            for x, y in (("HV", VOLTS), ("CircularDichroism", A))
        ),
        "cd_mdeg",
        [A],
    ),
    "Chirascan with repeats": (
        "Data:\n\nCircularDichroism\nWavelength,Repeat\n,1,2\n" + rows(NM, A, B),
        "cd_mdeg",
        [A, B],
    ),
    "Aviv": (
        "$SUMMARY\nWavelength Start : 600.00 nm\n$DATA\n"
        + "".join(
            f"$MDCNAME:Scan_#{i}\n$MDCDATA:1:14:2\n X  CD_Error  CD_Signal  CD_Delta_Absorbance\n"
            + rows(NM, B / 9, x, x / 99, between="  ")
            for i, x in enumerate((A, B))
        )
        + "$ENDDATA\n",
        "cd_mdeg",
        [A, B],
    ),
    "Avantes": (
        "Average: 2 scans\nName: 01U1\0\0\0\0\nWave  ;Sample  ;Dark  ;Ref  ;Reflectance\n"
        "[nm]  ;[counts];[counts];[counts];[%]\n"
        + rows(NM, 9e3 * A, VOLTS, 9e3 + A, 100 * A, between=";").replace(".", ","),
        "reflectance",
        [A],
    ),
    "Avantes counts": (
        "Wave  ;Sample  ;Dark\n[nm]  ;[counts];[counts]\n" + rows(NM, 9e3 * A, VOLTS, between=";"),
        "scattering",
        [9e3 * A],
    ),
    "CRAIC": (
        "patch 3\nReflectance\nSciMode:IT1=120.00ms\n" + rows(NM, A, between="\t"),
        "reflectance",
        [A / 100],
    ),
    "Wasatch": (
        "ENLIGHTEN Version,3.2\nTechnique,Absorbance\nPixel Count,6\n\n"
        "Pixel,Wavelength,Wavenumber,Processed,Raw,Dark\n"
        + rows(range(6), NM, 2e4 - 1e7 / NM, A, 9e3 * B, VOLTS),
        "transmittance",
        [10**-A],
    ),
    "JASCO": (
        "ORIGIN,JASCO\nXUNITS,NANOMETERS\nYUNITS,HT[V]\nY2UNITS,CD[mdeg]\nNPOINTS,6\nXYDATA\n"
        + rows(NM, VOLTS, A)
        + "\n##### Extended Information\nData pitch,20 nm\n",
        "cd_mdeg",
        [A],
    ),
    "Thorlabs": (
        "[SpectrumHeader]\n#XAxisUnit;nm_vac\n#YAxisUnit;intensity\n[Data]\n"
        + rows(NM, A, between=";")
        + "[EndOfFile]\n",
        "scattering",
        [A],
    ),
    "decibels": ("nm,Transmission (dB)\n" + rows(NM, 10 * np.log10(A)), "transmittance", [A]),
    "JCAMP-DX": (EVEN + "500 200 300 400\n560 500+600 700\n##END=\n", "transmittance", [A]),
    "compressed": (EVEN + "500B00J00U\n560E00J00T\n600G00\n##END=\n", "transmittance", [A]),
    "pairs": (JCAMP + "##XYPOINTS=(XY..XY)\n" + rows(NM, 1e3 * A) + "##END=", "transmittance", [A]),
    "repeated": ("nm,T\n" + rows(NM, A) + rows(NM, B), "transmittance", [A, B]),
}


@pytest.mark.parametrize("name", LAYOUTS)
@pytest.mark.parametrize("newline", ["\n", "\r\n"], ids=["unix", "windows"])
def test_an_instruments_file_gives_its_curves_and_nothing_else(name, newline):
    text, quantity, expected = LAYOUTS[name]
    found = curves(text.replace("\n", newline))
    assert found == (quantity, pytest.approx(np.array(expected), rel=1e-4))


@pytest.mark.parametrize(
    ("heading", "quantity", "expected"),
    [
        ("Absorbance,CD", "cd_mdeg", [B]),
        ("HT,CD", "cd_mdeg", [B]),
        ("CD,CD", "cd_mdeg", [A, B]),
        ("CD (deg),HT", "cd_mdeg", [1000 * A]),
        ("Delta A,HT", "cd_mdeg", [32982 * A]),
        ("CD (Delta A),Abs", "cd_mdeg", [32982 * A]),
        ("ΔA,CD (mdeg)", "cd_mdeg", [B]),
        ("log epsilon,g-factor", "g_factor", [B]),
        ("Extinction,error", "extinction", [A]),
        ("M03,T (dark field)", "transmittance", [B]),
        ("Scattering (a.u.),Counts", "scattering", [A]),
        ("T (%),T (%)", "transmittance", [A / 100, B / 100]),
        ("T,Abs\n-,%,-", "transmittance", [A / 100]),
        ("Absorbance (mAU),Abs 5% gold", "transmittance", [10 ** (-A / 1000), 10**-B]),
        ("Abs exp,Abs mod", "transmittance", [10**-A, 10**-B]),
        ("Absorption (%),HT", "absorptance", [A / 100]),
        ("ΔA (mOD),ΔA × 10⁵,", "cd_mdeg", [32.982 * A, 0.32982 * B]),
        ("CD (mAbs),mΔA", "cd_mdeg", [32.982 * A, 32.982 * B]),
        ("CD (mrad),CD 2026-10-3", "cd_mdeg", [57.296 * A, B]),
        ("g-factor (x10^-3),g × 1000", "g_factor", [A / 1000, B / 1000]),
        ("g (10⁻²),g 1e-4", "g_factor", [A / 100, B / 10_000]),
        ("T_LCP - T_RCP,T_LCP", "transmittance", [B]),
        ("CD (%),CD (mdeg) LCP-RCP", "cd_mdeg", [B]),
        ("Extinction ratio,Extinction", "extinction", [B]),
    ],
)
def test_a_heading_decides_and_not_the_order_of_the_columns(heading, quantity, expected):
    found = curves(f"Wavelength (nm),{heading}\n" + rows(NM, A, B))
    assert found == (quantity, pytest.approx(np.array(expected), rel=1e-4))


@pytest.mark.parametrize(
    ("name", "axis"),
    [
        ("λ (µm)", NM / 1e3),
        ("Wavelength (m)", NM / 1e9),
        ("Energy", 1239.842 / NM),
        ("Wavenumber", 1e7 / NM),
        ("cm-1", 1e7 / NM),
    ],
)
def test_an_axis_may_be_in_any_usual_unit(name, axis):
    assert curves(f"{name},T\n" + rows(axis, A))[1] == pytest.approx(A[None])


def test_a_transmittance_and_a_reflectance_stay_two_quantities():
    found = parse_spectrum("nm,T,R\n" + rows(NM, A, B), "file")
    assert [(x.quantity, x.curves["file"][0]) for x in found.parts] == [
        ("transmittance", 0.2),
        ("reflectance", 0.9),
    ]


def test_scans_over_different_ranges_keep_their_own_points():
    short = rows(NM[:4], A[:4], NM[:4] + 5, B[:4]) + "".join(f",,{x},0.1\n" for x in (585, 605))
    found = parse_spectrum("a,,b,\nnm,T,nm,T\n" + short, "f")
    assert [np.isfinite(each).sum() for each in found.curves.values()] == [4, 6]
    assert list(found.curves) == ["f, a", "f, b"]


@pytest.mark.parametrize(
    ("name", "state"),
    [
        *dict.fromkeys(
            ["T LCP (%)", "left", "T_L", "T+", "TLCP", "left-handed circular"], "plus"
        ).items(),
        *dict.fromkeys(["RCP", "R right", "T R", "T- (%)", "transmittance_minus"], "minus").items(),
        *dict.fromkeys(["R", "left helices", "T-1", "bright", "LCP-RCP", "Sample L"], "").items(),
        *{"T_LL": "plus", "T++": "plus", "T_RR (%)": "minus", "T--": "minus"}.items(),
        *dict.fromkeys(["T_LR", "T+-", "T-+", "R_LL"], "").items(),
    ],
)
def test_a_curves_name_gives_its_helicity(name, state):
    assert state_named(name) == state


@pytest.mark.parametrize("name", ["T_LL", "T_RL (%)", "T+-", "T_xx", "T_s", "T (TM)"])
def test_a_polariser_or_an_analyser_in_a_heading_is_warned_of(name):
    (warning,) = parse_spectrum(f"nm,{name},T sample\n" + rows(NM, A, B), "f").warnings
    assert f"an analyser, in {name!r}." in warning


def test_what_a_file_does_not_say_is_asked_or_warned_of(tmp_path):
    unnamed, ftir = "nm,Sample A,Sample B\n" + rows(NM, A, B), rows(1e7 / NM, A)
    with pytest.raises(lab.InputError, match=r"does not say what.*Sample A.*quantity="):
        curves(unnamed)
    assert curves(unnamed, quantity="g-factor", columns="sample b") == (
        "g_factor",
        pytest.approx(B[None]),
    )
    with pytest.raises(lab.InputError, match="has no unit"):
        curves(ftir)
    assert curves(ftir, quantity="absorbance", unit="1/cm")[1] == pytest.approx(10 ** -A[None])
    with pytest.raises(lab.InputError, match="none of its columns"):
        curves("nm,log epsilon,M14\n" + rows(NM, A, B))
    (tmp_path / "bare.txt").write_text(rows(NM, A))
    with pytest.warns(UserWarning, match="bare.txt does not") as caught:
        assert lab.load_spectrum(tmp_path / "bare.txt").quantity == "transmittance"
    assert ["in nm" in str(caught[0].message), "as transmittance" in str(caught[1].message)] == [
        1,
        1,
    ]


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("nm,g-factor\n" + rows(NM, 10 * A), "for g_factor, which cannot pass 2"),
        ("nm,Absorption\n" + rows(NM, 1000 * A), "for absorbance, which cannot pass 10"),
        ("nm,Transmission\n" + rows(NM, -10 * A), "for transmittance, which cannot pass 1.5"),
        (LAYOUTS["JASCO"][0].replace("NPOINTS,6", "NPOINTS,60"), "6 rows, but its header says 60"),
    ],
    ids=["g", "absorbance", "share", "cut short"],
)
def test_impossible_values_and_lost_rows_are_warned_of(text, doubt):
    (warning,) = parse_spectrum(text, "file").warnings
    assert doubt in warning


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("Raman shift (cm-1),Counts\n" + rows(NM, A), "shift from a laser's line"),
        ("nm,T (%)\n480,n/a\n" + rows(NM, A), "line 2 holds 'n/a'"),
        ("nm,T (%)\nabout 480,85\n" + rows(NM, A), "line 2 holds 'about 480'"),
        ("nm,T (%)\n" + rows(NM, A) + "n/a,85\n", "line 8 holds 'n/a'"),
        ('"sol"\n"Wavelength nm.","Abs."\n4O0.00,0.1\n' + rows(NM, A), "line 3 holds '4O0.00'"),
        ("nm,T\n" + rows(NM, A).replace("540,", "540,1,"), "line 4 has 3 cells"),
        ("nm,T\n" + rows(NM, A).replace("540,0.4", "lamp change"), "line 4 holds"),
        (EVEN + "500 200 300 400\n", "3 points, but its ##NPOINTS says 6"),
        (EVEN + "500 200 300 400\n560 500 600 7", "no ##END"),
        (EVEN + "500B00J00U\n560E01J00T\n##END=\n", "line 11 fails its check"),
        (EVEN + "500 200 300 400\n760 500 600 700\n##END=\n", "line 11 does not lie"),
        (EVEN + "500 200 3x0 400\n560 500 600 700\n##END=\n", "line 10 holds 'x'"),
        (EVEN + "500B00s99999999999\n##END=\n", "repeats a value"),
    ],
    ids=lambda value: value[:25] if "\n" not in value else "",
)
def test_a_damaged_row_is_an_error_with_its_line(text, complaint):
    with pytest.raises(lab.InputError, match=complaint):
        parse_spectrum(text, "file")


def test_our_own_tables_read_back_and_each_quantity_is_drawn_on_its_own_panel(command):
    helix = "--helix", 22, 30, 1, "--material", "silver", "--diameter", 14, "--model", "full-wave"
    words = "--wavelength-range", 600, 640, "--points", 3
    row = command("scan", *helix, "--period", 100, *words, "--out", "array.csv")["rows"][0]
    parts = {each.quantity: each for each in lab.load_spectrum("array.csv").parts}
    assert list(parts) == ["cd_mdeg", "transmittance", "reflectance", "absorptance"]
    assert parts["cd_mdeg"].curves["array.csv"][-1] == pytest.approx(row["cd_mdeg"])
    assert list(parts["transmittance"].states.values()) == ["plus", "minus"]
    command("scan", *helix, *words, "--out", "free.csv")
    assert lab.load_spectrum("free.csv").quantity == "extinction"

    def dots(design, heading, values):
        measured = parse_spectrum(f"nm,{heading}\n" + rows([600, 620, 640], values), "m")
        scan = lab.scan(design, vacuum_wavelengths_nm=[600, 620, 640])
        panels = plots.spectra(design, scan, measured=measured).axes
        ((panel, line),) = [(x, y) for x in panels for y in x.lines if y.get_marker() == "."]
        return panel.get_ylabel().replace("\n", " "), line.get_ydata()

    options = {"vacuum_wavelength_nm": 620, "diameter_nm": 14, "model": "full-wave"}
    free, array = (
        lab.Design.create(lab.helix(22, 30, 1), "silver", period_nm=x, **options)
        for x in (None, 100)
    )
    assert dots(free, "CD (mdeg)", [1, -2, 1])[0] == "CD of extinction (nm²)"
    assert dots(array, "Extinction", [0, 1, 2]) == ("transmittance", pytest.approx([1, 0.1, 0.01]))
    assert dots(array, "g-factor", [0, 1, 2]) == ("g of extinction", pytest.approx([0, 1, 2]))

    Path("two.csv").write_text("nm,Sample A,Sample B\n" + rows([600, 620], A[:2], B[:2]))
    how = "--measured", "two.csv", "--measured-as", "absorbance", "--measured-column", "Sample B"
    source = command("scan", *helix, *words, *how)["measured_source"]
    assert "absorbance" in source
    assert "from 'Sample B'; left out: 'Sample A'" in source


IMAGEJ = (
    " ,Area,Major,Width,Feret,FeretX,MinFeret\n1,2000,88,70,90.5,17,30\n2,2100,79,20,81,99,28.5\n"
)


@pytest.mark.parametrize(
    "text",
    [
        IMAGEJ,
        IMAGEJ.replace(",", "\t") + "Mean\t1\t2\t3\t4\t5\t6\n",
        IMAGEJ.replace(",", ";").replace(".", ","),
        IMAGEJ.replace(",", " "),
        "Rods of 3 May\nfile,width_nm,length_nm\na.csv,30,90.5\nb.csv,28.5,81\n",
        "Length (µm),Diameter (nm)\n0.0905,30\n0.081,28.5\n",
    ],
    ids=["ImageJ", "summarised", "semicolons", "spaces", "named", "microns"],
)
def test_a_table_of_sizes_is_taken_as_it_comes(text):
    sizes, _ = parse_sizes(text)
    assert sizes == {"length": pytest.approx([90.5, 81]), "diameter": pytest.approx([30, 28.5])}


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (IMAGEJ.replace("81", "8l"), "line 3 holds '8l' as its Feret"),
        (IMAGEJ.replace(",28.5", ""), "line 3 has 6 cells"),
        (IMAGEJ.replace("90.5", "-90"), "line 2: the length is -90"),
        ("Area,Angle\n1,2\n", "no column is named as a dimension"),
        ("Feret,MinFeret\n0.09,0.03\n", "if that is µm"),
        ("length (px)\n90\n", "no known scale"),
        ("length\n", "no row"),
    ],
    ids=lambda value: value if "\n" not in value else "",
)
def test_a_damaged_table_of_sizes_is_refused(text, complaint):
    with pytest.raises(lab.InputError, match=complaint):
        parse_sizes(text)
