import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from layouts import damaged, outcomes, table_files

import nanowire_lab as lab
from nanowire_lab.files.optical_constants import parse_material
from nanowire_lab.files.storage import MAX_FILE_BYTES, decode

NM = np.array([400.0, 500, 600, 750, 1000])
INDEX = np.array([0.17 + 1.95j, 0.13 + 2.92j, 0.12 + 3.73j, 0.15 + 4.9j, 0.21 + 6.99j])
THZ = 299792.458 / NM
AXES = {
    "wavelength (nm)": NM,
    "lambda_um": NM / 1e3,
    "Wavelength [µm]": NM / 1e3,
    "wl/m": NM / 1e9,
    "Wavelength (Å)": NM * 10,
    "energy (eV)": 1239.841984332 / NM,
    "eV": 1239.841984332 / NM,
    "f (THz)": THZ,
    "frequency_Hz": THZ * 1e12,
    "omega (rad/s)": 2e12 * np.pi * THZ,
    "wavenumber (1/cm)": 1e7 / NM,
}
PAIRS = {
    ("n", "k"): INDEX,
    ("Re(n)", "Im(n)"): INDEX,
    ("eps1", "eps2"): INDEX**2,
    ("eps_real", "eps_imag"): INDEX**2,
    ("Re(epsilon)", "Im(epsilon)"): INDEX**2,
}
YAML = """REFERENCES: "none"
DATA:
  - type: tabulated n
    data: |
        0.4 2.0
        0.8 3.0
  - type: tabulated k
    data: |
        0.5 0.1
        0.5 0.3
        0.7 0.4
"""


def read(text, columns=None):
    return parse_material(text, "file", columns)


@settings(max_examples=400)
@given(st.data(), st.sampled_from(list(AXES)), st.sampled_from(list(PAIRS)), st.booleans())
def test_units_order_and_layout_make_no_difference(data, axis, pair, falling):
    columns = {axis: AXES[axis], pair[0]: PAIRS[pair].real, pair[1]: PAIRS[pair].imag}
    names = data.draw(st.permutations(list(columns)))
    rows = np.column_stack([columns[name] for name in names])[:: -1 if falling else 1]
    material = read(decode(data.draw(table_files(names, rows))))
    assert material.wavelength_nm == pytest.approx(NM, rel=1e-8)
    assert material.refractive_index == pytest.approx(INDEX, rel=1e-8)


@pytest.mark.parametrize(
    "text", [YAML, "nm,n,k\n400,0.17,1.95\n500,0.13,2.92\n600,0.12,3.73\n"], ids=["yaml", "table"]
)
def test_a_damaged_file_is_read_or_refused_but_never_crashes(text):
    def is_sound(data):
        return np.isfinite(read(decode(data)).refractive_index).all()

    found = outcomes(damaged(text.encode()), is_sound, 150)
    assert min(found["read"], found["refused"]) >= 10


def test_yaml_tables_are_joined_where_both_have_data():
    material = read(YAML)
    assert material.permittivity(299792.458 / 600) == pytest.approx((2.5 + 0.3j) ** 2)
    with pytest.raises(lab.InputError, match="allowed"):
        material.permittivity(299792.458 / 450)


# Each formula of the database's "Dispersion formulas" sheet, written out at 0.6 µm.
@pytest.mark.parametrize(
    ("number", "coefficients", "n"),
    [
        (
            1,
            "0.1 0.7 0.07 0.9 9.9",
            (1.1 + 0.252 / (0.36 - 0.0049) + 0.324 / (0.36 - 98.01)) ** 0.5,
        ),
        (2, "0 1.04 0.006", (1 + 1.04 * 0.36 / 0.354) ** 0.5),
        (3, "2.2 -0.01 2 0.02 -2", (2.2 - 0.0036 + 0.02 / 0.36) ** 0.5),
        (4, "5.9 0.24 0 0.08 1 0 0 0 1 -0.01 2", (5.9 + 0.24 / 0.28 - 0.0036) ** 0.5),
        (5, "1.5 0.004 -2", 1.5 + 0.004 / 0.36),
        (6, "0 0.058 238", 1 + 0.058 / (238 - 1 / 0.36)),
        (
            7,
            "3.4 0.1 0.01 0.002 0.003",
            3.4 + 0.1 / 0.332 + 0.01 / 0.332**2 + 0.00072 + 0.003 * 0.36**2,
        ),
        (8, "0.25 0 0 0", 2**0.5),
        (9, "2.5 0.02 0.03 0.1 1.5 0.8", (2.5 + 0.02 / 0.33 - 0.09 / 1.61) ** 0.5),
    ],
)
def test_yaml_formulas(number, coefficients, n):
    entry = f"type: formula {number}\n    wavelength_range: 0.4 1\n    coefficients: {coefficients}"
    found = read(f"DATA:\n  - {entry}\n").permittivity(299792.458 / 600)
    assert found == pytest.approx(n**2, abs=1e-6)


@pytest.mark.parametrize(
    "text",
    [
        "wl,n\n0.5,1\n0.7,2\n\nwl,k\n0.5,3\n0.7,4\n",
        "n,wl,remark\n1,0.5,ok\n2,0.7,ok\n\nk,wl,remark\n3,0.5,ok\n4,0.7,ok\n",
        "2 5 0 = columns\nwave(um) Re(n) Im(n) eps1 eps2\n0.7 2 4 -12 16\n0.5 1 3 -8 6\n",
        "No.\tWavelength (nm)\tn\tk\n1\t500\t1,0\t3,0\n2\t700\t2,0\t4,0\n",
        "wavelength;n;k\nnm;-;-\n500;1;3\n700;2;4\n",
        "nm,n,-k\n500,1,-3\n700,2,-4\n",
        "nm n+ik\n500 1+3i\n700 2+4i\n",
        "wavelength_nm,eps\n500,(-8+6j)\n700,-12 + 16*I\n",
        "nm\teps\n500\t(-8,6)\n700\t(-1.2e1,16)\n",
        "VERSION*1*\nFORMAT*1*\nPOINTS*2*\nDATA1*1*500*1*3*\nDATA1*2*700*2*4*\nEOF*\n",
        "A film\nAngstroms\nNK\n5000 1 3\n7000 2 4\n",
        "Name=x\nUnits=nm,E1E2\nBegin of array\n500 -8 6\n700 -12 16\nEnd of array\n",
        "x\n1 0 0 2 3 = columns for wave, Re(n), Im(n), eps1, eps2\nw a b\n0.5 -8 6\n0.7 -12 16\n",
        "; nm nr ni\n500 1 3 ; first\n700 2 4\n",
        "nm n k\n500 1 3 after 2 hours of annealing\n700 2 4\n",
        "wavelength,n,k\n0.5,1,3\n0.7,2,4\n# wavelengths are in microns\n",
        "nm,n,k\n500,1,3\n700,2,4\n800,2,4\n7e8,3e7,4e7\n",
        "nm n k\n"
        + "".join(
            f"{nm}{' ' * 12_000}{nm / 200 - 1.5} {nm / 200 + 0.5}\n" for nm in range(500, 701)
        ),
    ],
    ids=lambda text: text[:24],
)
def test_layouts_met_in_the_wild(text):
    assert read(text).permittivity(299792.458 / 600) == pytest.approx((1.5 + 3.5j) ** 2)


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("500 1 3\n700 2 4\n", "nm,n,k"),
        ("wavelength,n,k\n500,1,3\n700,2,4\n", "nm,n,k"),
        ("nm,real,imag\n500,-8,6\n700,-12,16\n", "nm,eps_re,eps_im"),
        ("nm,n,k\n500,1,-3\n700,2,-4\n", "nm,n,-k"),
        ("nm,n,absorption\n500,1,3\n700,2,4\n", "nm,n,k"),
    ],
)
def test_an_ambiguous_table_is_refused_until_its_columns_are_named(text, columns):
    with pytest.raises(lab.InputError, match="columns="):
        read(text)
    assert read(text, columns).refractive_index == pytest.approx([1 + 3j, 2 + 4j])


@pytest.mark.parametrize(
    "text",
    [
        "500 1 3\n700 2 4\n",
        "0.5 -8 6 99\n0.7 -12 16 99\n",
        "No,k,wavelength,n\n1,3,500,1\n2,4,700,2\n",
        "um,eps1,eps2\n0.5,-8,-6\n0.7,-12,-16\n",
        "3.767303135e15 -8+6i\n2.690930810e15 -12+16i\n",
    ],
)
def test_the_advice_for_an_ambiguous_table_works_when_followed(text):
    with pytest.raises(lab.InputError) as refusal:
        read(text)
    offers = re.findall(r'columns="(.*?)" gives eps = (\S+) at (\S+) nm', str(refusal.value))
    for columns, permittivity, wavelength_nm in offers:
        material = read(text, columns)
        row = np.abs(material.wavelength_nm - float(wavelength_nm)).argmin()
        assert material.refractive_index[row] ** 2 == pytest.approx(complex(permittivity), rel=0.01)
    likeliest = read(text, offers[0][0])
    assert likeliest.permittivity(299792.458 / 600) == pytest.approx((1.5 + 3.5j) ** 2)


@pytest.mark.parametrize(
    ("text", "offered"),
    [
        ("#wavelength Real Imag\n250 -9.5 12\n400 30.9 4.3\n600 15.6 0.2\n", ["nm,eps_re,eps_im"]),
        ("wavelength re im\n400 30.9 4.3\n600 15.6 0.2\n", ["nm,n,k", "nm,eps_re,eps_im"]),
        ("energy,n,k\n1.5,1,3\n2.5,2,4\n", ["eV,n,k"]),
        ("lambda,n,k\n4e-7,1,3\n7e-7,2,4\n", ["m,n,k"]),
        ("nm,n,k\n400,-9,0.3\n700,-23,0.4\n", []),
    ],
)
def test_advice_offers_each_reading_that_the_data_allow_and_no_other(text, offered):
    with pytest.raises(lab.InputError) as refusal:
        read(text)
    assert re.findall('columns="(.*?)"', str(refusal.value)) == offered


def test_advice_is_worded_for_the_command_line_and_never_offers_yaml_an_option(refusal):
    Path("bare.txt").write_text("500 1 3\n700 2 4\n")
    Path("k.yml").write_text(
        "DATA:\n  - type: tabulated k\n    data: |\n      0.5 3\n      0.7 4\n"
    )
    assert "--columns nm,n,k" in refusal("permittivity", "bare.txt", "--wavelength", 600)
    assert "columns" not in refusal("permittivity", "k.yml", "--wavelength", 600)


def test_a_parameter_line_is_named_and_gives_no_data():
    material = read("9e20 1e-14 5\n500 -8 6\n550 -9 7\n600 -10 8\n700 -12 16\n", "nm,eps_re,eps_im")
    assert material.wavelength_nm[[0, -1]].tolist() == [500, 700]
    assert "line 1 is left out" in material.source


def test_rounding_noise_is_no_gain_and_an_absurd_row_spoils_only_its_neighbourhood():
    material = read("nm,n,k\n500,2,-3e-17\n600,2,-1e-17\n700,2,0.1\n800,5e8,1\n")
    assert material.permittivity(299792.458 / 550) == 4
    with pytest.raises(lab.InputError, match="at 800 nm"):
        material.permittivity(299792.458 / 701)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("nm,n,k\n500,1,3\n600,x,3\n700,2,4\n", "line 3"),
        ("nm,n,k\n500,1,3\n600,nan,3\n700,2,4\n", "line 3"),
        ("nm,n,k\n#DIV/0!,1,3\n600,1,3\n700,2,4\n", "line 2 holds '#DIV/0!'"),
        ("nm\tn\tk\n500\t1\t3\n600\t1\t#N/A\n700\t2\t4\n", "line 3 holds '#N/A'"),
        ("nm n k\nabout 500 1 3\n600 1 3\n700 2 4\n", "line 2 has 4 cells"),
        ("nm,n,k\n,1,3\n600,1,3\n700,2,4\n", "line 2 has nothing"),
        ("nm,eps1,eps2\n500,8-,6\n700,12-,16\n", "eps_re holds no plain numbers"),
        ("nm,n,k\n500,1,3\n", "two or more"),
        ("nm,n,k\n0,1,3\n700,2,4\n", "positive"),
        ("nm,n,k\n" + "500,1,3\n" * 250_000, "allowed: 200000"),
        ("DATA: &a\n  - type: tabulated n\n    data: *a\n", "aliases"),
    ],
    ids=lambda text: text[:24],
)
def test_broken_tables_are_refused_with_the_cause(text, complaint):
    with pytest.raises(lab.InputError, match=complaint):
        read(text)


def test_a_file_past_the_size_limit_is_refused_unread(tmp_path):
    with open(tmp_path / "huge.csv", "wb") as file:
        file.truncate(100 * MAX_FILE_BYTES)
    with pytest.raises(lab.InputError, match=r"huge\.csv: .*allowed: up to 40 MB"):
        lab.load_material(tmp_path / "huge.csv")
