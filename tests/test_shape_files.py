import json
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from independent import formula_wire, random_design
from layouts import damaged, table_files

import nanowire_lab as lab
from nanowire_lab.files.coordinates import WIRE_COLUMNS, parse_outline, parse_wire
from nanowire_lab.files.designs import design_json, design_record, parse_shape, to_json
from nanowire_lab.files.storage import decode

SAMPLES = formula_wire(0, 400, np.linspace(0, 1, 25))
TABLE = np.hstack([SAMPLES.points, SAMPLES.frames[:, 1]])
BAR = np.array([(0, 0), (4.5, 0), (4.5, 20.25), (0, 20.25)])
VERSION_1 = Path(__file__).with_name("data") / "design_version_1.json"


@given(st.data(), st.permutations(range(6)), st.booleans())
def test_a_wires_layout_makes_no_difference(data, order, twisted):
    order = [i for i in order if twisted or i < 3]
    file = data.draw(table_files([WIRE_COLUMNS[i] for i in order], TABLE[:, order]))
    wire = parse_wire(decode(file))
    assert wire.points_nm == pytest.approx(SAMPLES.points)
    assert wire.normals == pytest.approx(
        TABLE[:, 3:] if twisted else lab.Wire(TABLE[:, :3]).normals
    )


@given(st.data(), st.sampled_from([("nm", 1), ("um", 1e-3)]))
def test_an_outlines_layout_makes_no_difference(data, unit):
    file = data.draw(table_files([f"x_{unit[0]}", f"y_{unit[0]}"], BAR * unit[1]))
    section, thickness_nm = parse_outline(decode(file))
    assert np.array(section.vertices) == pytest.approx(BAR)
    rounded_area = 4.5 * 20.25 - (4 - np.pi) * (0.5 * 4.5 / 2) ** 2
    assert np.pi * thickness_nm**2 == pytest.approx(rounded_area, rel=1e-4)


def test_a_flipped_normal_is_the_same_axis_and_not_a_twist():
    table = TABLE.copy()
    table[::3, 3:] *= -1
    wire = parse_wire("\n".join(",".join(map(str, row)) for row in table))
    assert wire.normals == pytest.approx(-TABLE[:, 3:])


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("x_nm,y_nm,z_nm\n0,0,0\n1,1\n2,2,3\n", "line 3"),
        ("x_nm,y_nm,z_nm\n0,0,0\n1,nan,1\n", "line 3"),
        ("x_inch,y_inch,z_inch\n0,0,0\n1,1,1\n", "unknown unit"),
        ("x_nm,y_nm,z_nm,nx,ny\n0,0,0,1,0\n0,0,1,1,0\n", "allowed: x, y, z, nx, ny, nz"),
        ("nm,n,k\n400,1,2\n500,2,3\n", "not named"),
    ],
)
def test_broken_wires_are_refused_with_the_cause(text, complaint):
    with pytest.raises(lab.InputError, match=complaint):
        parse_wire(text)


@given(
    seed=st.integers(0, 999),
    material=st.sampled_from(
        ["gold", "-9+0.3j", lab.Material("é<b>", [300, 900], [1 + 2j, 2 + 5j])]
    ),
    section=st.sampled_from(
        [None, lab.CrossSection("triangle", 3, 0.7), lab.CrossSection("outline", vertices=BAR)]
    ),
    options=st.builds(
        lab.Settings,
        twist_weight=st.floats(0, 1),
        band_thz=st.sampled_from([None, (450, 520.5)]),
        helicity=st.sampled_from([None, 1, -1]),
        knots=st.none() | st.integers(4, 90),
        buildable=st.booleans(),
    ),
    note=st.text(),
)
def test_a_design_comes_back_whole(seed, material, section, options, note):
    design = random_design(seed, 300, 30, material, cross_section=section, host_permittivity=1.5)
    design = replace(design, settings=options, note=note, steps=seed)
    copy = parse_shape(decode(design_json(design)))
    assert to_json(design_record(copy)) == to_json(design_record(design))
    assert (copy.settings, copy.cross_section, copy.note) == (options, design.cross_section, note)
    assert lab.evaluate(copy) == lab.evaluate(design)


def test_a_design_of_format_version_1_opens_and_resumes():
    design, record = lab.load(VERSION_1), json.loads(VERSION_1.read_text())
    assert record["version"] == 1
    assert lab.evaluate(design).JHS == pytest.approx(record.pop("score")["JHS"], abs=1e-4)
    assert json.loads(to_json(design_record(design))) == record
    assert lab.optimize(design).steps > design.steps


@settings(max_examples=300)
@given(st.data())
def test_a_damaged_design_or_wire_is_read_or_refused_but_never_crashes(data):
    design = to_json(design_record(random_design(0, count=4, material="-9+1j")))
    wire = b"x_nm,y_nm,z_nm,nx,ny,nz\n0,0,0,1,0,0\n0,9,50,1,0,0\n5,0,99,1,1,0\n"
    with suppress(lab.InputError):
        found = parse_shape(decode(data.draw(damaged(design) | damaged(wire))))
        assert getattr(found, "wire", found).length_nm > 0


@pytest.mark.parametrize("value", [None, "x", [], {}, -1, [[1]], True, 1e400, 10**400])
def test_a_wrong_value_under_any_key_is_read_or_refused_but_never_crashes(value):
    record = json.loads(VERSION_1.read_text())
    holders = [record, *(part for part in record.values() if isinstance(part, dict))]
    for holder in holders:
        for key, kept in holder.items():
            holder[key] = value
            with suppress(lab.InputError):
                assert lab.evaluate(parse_shape(json.dumps(record))).JHS <= 1
            holder[key] = kept


def test_a_design_from_a_newer_release_is_refused_by_its_version():
    with pytest.raises(lab.InputError, match="version is 2"):
        parse_shape(json.dumps(json.loads(VERSION_1.read_text()) | {"version": 2}))
