import json
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from independent import formula_wire, random_design
from layouts import damaged, outcomes, table_files

import nanowire_lab as lab
from nanowire_lab.files.coordinates import WIRE_COLUMNS, parse_outline, parse_wire
from nanowire_lab.files.designs import VERSION, design_json, design_record, parse_shape, to_json
from nanowire_lab.files.storage import decode
from nanowire_lab.scattering.galerkin import levels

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
        ("r phi z\n9 0 0\n9 1 5\n", "not named"),
        ("x,y,z,twist\n0,0,0,0\n0,0,9,1\n", "twist_deg or twist_rad"),
        ("# units: um\n# length unit: nm\n0 0 0\n0 0 9\n", "nm and um; .* unit="),
        ("0 0 0\n0 0 1\n0 0 2\n\n9 0 0\n9 0 1\n9 0 2\n", "second begins on line 5"),
        ("curve,x,y,z\n1,0,0,0\n1,0,0,1\n2,0,1,2\n2,0,1,3\n", "several curves"),
        ("v 0 0 0\nv 0 0 1\nv 0 1 2\nv 0 1 3\nl 1 2\nl 3 4\n", "several curves"),
        ("v 0 0 0\nv 0 0 1\nv 0 1 2\nf 1 2 3\n", "faces"),
    ],
)
def test_broken_wires_are_refused_with_the_cause(text, complaint):
    with pytest.raises(lab.InputError, match=complaint):
        parse_wire(text)


def rows(scale=1.0, prefix="", separator=" ", table=SAMPLES.points):
    return "".join(prefix + separator.join(map(str, row * scale)) + "\n" for row in table)


@pytest.mark.parametrize(
    ("text", "how"),
    [
        ("# all lengths in Ångström\n" + rows(10), "in angstrom as it states"),
        ("Gold helix of radius 80 nm, coordinates (µm)\nx y z\n" + rows(1e-3), "in um"),
        ("% Model: helix.mph\n% Length unit: m\n% x y z\n" + rows(1e-9), "in m as"),
        ("x y z\nmm mm mm\n" + rows(1e-6), "in mm"),
        ("u[um] v[um] w[um]\n" + rows(1e-3), "in um"),
        ("x_nm,y,z\n" + rows(separator=",") + "# made with a 2 um probe\n", "in nm"),
        (rows(1e-3) + "; unit = microns\n", "in um"),
        ('"arc_length","Points:0","Points:1","Points:2"\n' + rows(1, "0,", ","), "left out"),
        (
            rows(1, "v ", table=SAMPLES.points[::-1]) + "l " + " ".join(map(str, range(25, 0, -1))),
            "OBJ",
        ),
        ("25\na chain\n" + rows(10, "Au "), "XYZ file of x, y, z, in angstrom"),
        (rows(table=SAMPLES.points[[0, *range(25)]]), "1 repeated point(s) left out"),
    ],
    ids=lambda text: text[:14],
)
def test_a_wire_from_another_tool_is_read_and_says_how(text, how):
    wire = parse_wire(text)
    assert wire.points_nm == pytest.approx(SAMPLES.points)
    assert how in wire.source
    assert wire.cautions == ()


@given(
    st.data(),
    st.sampled_from([("nm", 1), ("um", 1e3), ("angstrom", 0.1), ("m", 1e9)]),
    st.booleans(),
)
def test_a_unit_in_a_comment_or_an_option_is_used_in_any_layout(data, unit, as_option):
    text = decode(data.draw(table_files(["x", "y", "z"], SAMPLES.points / unit[1])))
    wire = parse_wire(text, unit[0]) if as_option else parse_wire(f"# units: {unit[0]}\n{text}")
    assert wire.points_nm == pytest.approx(SAMPLES.points)


@pytest.mark.parametrize(("name", "turn"), [("twist_deg", 360), ("Twist (rad)", 2 * np.pi)])
def test_a_twist_column_twists_the_wire(name, turn):
    table = np.outer(np.arange(21), [0, 0, 10, turn / 10])
    wire = parse_wire(f"x,y,z,{name}\n" + rows(separator=",", table=table))
    assert wire.twist_rate(np.array([0.5])) == pytest.approx(2 * np.pi / 100)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("0 0 0\n100 0 0\n100 80 0\n100 80 90\n", "overshoots their polyline by up to 2"),
        ("x,y,z,radius\n0,0,0,5\n0,0,99,6\n", "column 'radius' is not known"),
        ("0 0 0\n0 0 0.9\n", 'only 0.9 nm long. With unit="um" it is 900 nm'),
        (rows(table=np.outer([0, 1, 2, 3, 40, 41, 42], [0, 0, 9])), "jumps by 333 nm to line 5"),
    ],
)
def test_what_is_doubtful_in_a_wires_file_warns_in_its_score(text, warning):
    design = lab.Design.create(parse_wire(text), "gold", 600)
    assert warning in lab.evaluate(design).warnings[0]


def test_an_outline_may_be_flat_in_three_dimensions_but_not_damaged_or_double():
    outline = parse_outline("# unit: um\n" + rows(1e-3, "7 ", table=BAR))
    assert np.array(outline.cross_section.vertices) == pytest.approx(BAR)
    assert outline.thickness_nm == pytest.approx(5.35, abs=0.01)
    assert "x is constant" in outline.source
    for text, complaint in (
        ("x_nm,y_nm\nNaN,1\n" + rows(separator=",", table=BAR), "line 2"),
        (rows(table=BAR) + "\n" + rows(table=BAR + 50), "second outline begins on line 6"),
    ):
        with pytest.raises(lab.InputError, match=complaint):
            parse_outline(text)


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
        box_nm=st.sampled_from([None, (300, 400.5, 500)]),
        incidence=st.sampled_from([None, (0, -1, 2)]),
        rise_degrees=st.none() | st.floats(0, 80),
    ),
    note=st.text(),
)
def test_a_design_comes_back_whole(seed, material, section, options, note):
    design = random_design(seed, 300, 30, material, cross_section=section, host_permittivity=1.5)
    design = replace(design, settings=options, note=note, steps=seed, loss_factor=seed / 100)
    copy = parse_shape(decode(design_json(design)))
    assert to_json(design_record(copy)) == to_json(design_record(design))
    assert (copy.settings, copy.cross_section, copy.note) == (options, design.cross_section, note)
    assert lab.evaluate(copy, incidence="averaged") == lab.evaluate(design, incidence="averaged")


@pytest.mark.parametrize(("version", "model"), [(1, "leading-order"), (2, "full-wave")])
def test_a_design_of_each_format_version_opens_whole_and_resumes(version, model, monkeypatch):
    # The sample's score is from the plain levels. Its weak metal now gets finer ones at its ends.
    monkeypatch.setattr(levels, "WEAK_METAL_LEVELS", levels.LEVELS)
    path = VERSION_1.with_name(f"design_version_{version}.json")
    design, record = lab.load(path), json.loads(path.read_text())
    assert (record.pop("version"), design.model) == (version, model)
    score = lab.evaluate(design, incidence="averaged")
    assert score.JHS == pytest.approx(record.pop("score")["JHS"], abs=1e-4)
    again = json.loads(to_json(design_record(design)))
    assert record.pop("settings").items() <= again["settings"].items()
    assert record.items() <= again.items()
    assert lab.optimize(design, replace(design.settings, max_steps=2)).steps > design.steps


@pytest.mark.parametrize(
    "whole",
    [
        to_json(design_record(random_design(0, count=4, material="-9+1j"))),
        b"x_nm,y_nm,z_nm,nx,ny,nz\n0,0,0,1,0,0\n0,9,50,1,0,0\n5,0,99,1,1,0\n",
    ],
    ids=["design", "wire"],
)
def test_a_damaged_design_or_wire_is_read_or_refused_but_never_crashes(whole):
    def is_sound(data):
        found = parse_shape(decode(data))
        return getattr(found, "wire", found).length_nm > 0

    found = outcomes(damaged(whole), is_sound, 150)
    assert min(found["read"], found["refused"]) >= 5


@pytest.mark.parametrize("value", [None, "x", [], {}, -1, [[1]], True, 1e400, 10**400])
def test_a_wrong_value_under_any_key_is_read_or_refused_but_never_crashes(value):
    record = json.loads(VERSION_1.read_text())
    holders = [record, *(part for part in record.values() if isinstance(part, dict))]
    read = set()
    for holder in holders:
        for key, kept in holder.items():
            holder[key] = value
            with suppress(lab.InputError):
                assert lab.evaluate(parse_shape(json.dumps(record))).JHS <= 1
                read.add(key)
            holder[key] = kept
    # What is only text, or never read back, may be anything.
    assert {"note", "score", "source"} <= read
    assert not {"format", "wire", "frequency_thz", "points_nm"} & read
    # A plain number stands for a permittivity.
    assert ("material" in read) == (value == -1)


def test_a_design_from_a_newer_release_is_refused_by_its_version():
    with pytest.raises(lab.InputError, match=f"version is {VERSION + 1}"):
        parse_shape(json.dumps(json.loads(VERSION_1.read_text()) | {"version": VERSION + 1}))


POINTS = np.round(SAMPLES.points, 4)


def listed(pattern, points=POINTS, between="\n"):
    return between.join(pattern.format(*point) for point in points)


@pytest.mark.quick
@pytest.mark.parametrize(
    "text",
    [
        listed("{{{}, {}, {}}}"),
        "{0;0}\n" + "\n".join(f"{i}. {{{x}, {y}, {z}}}" for i, (x, y, z) in enumerate(POINTS)),
        "# a spine\n" + listed("({}, {}, {})"),
        listed("Point3D({};{};{})").replace(".", ","),
        json.dumps(POINTS.tolist()),
        json.dumps(POINTS.tolist(), indent=2),
        "{" + listed("{{{}*^0, {}, {}}}", between=", ") + "}",
        str(POINTS),
        listed("{:.10f}mm\t{:.10f}mm\t{:.10f}mm", POINTS * 1e-6),
        "x,y,z\n" + listed("{} nm,{:.7f} µm,{:.6e}m", POINTS * [1, 1e-3, 1e-9]),
        listed("[{:.7f}um, {:.7f}um, {:.7f}um],", POINTS * 1e-3),
    ],
    ids=lambda text: text[:12],
)
def test_points_may_stand_in_brackets_and_carry_their_unit(text):
    assert parse_shape(text).points_nm == pytest.approx(POINTS, abs=1e-4)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("{0, 0, 0}\n{1, oops, 1}\n{2, 0, 9}\n{3, 0, 19}", "line 2"),
        ("0in 0in 0in\n0in 0in 1in", "its cells are in in"),
        ("x_nm,y_nm,z_nm\n0mm,0mm,0mm\n0mm,0mm,1mm", "cells are in mm, but"),
        ("[[[0,0,0],[0,0,10],[0,0,20]],[[90,0,0],[90,0,10],[90,0,20]]]", "several curves"),
    ],
)
def test_a_damaged_list_or_a_doubtful_unit_is_refused(text, complaint):
    with pytest.raises(lab.InputError, match=complaint):
        parse_shape(text)


@pytest.mark.parametrize(
    ("scale", "units"), [(1e-9, ["m"]), (1e-3, ["um"]), (1e-6, ["mm"]), (1e-12, [])]
)
def test_the_advised_unit_makes_a_nanowire(scale, units):
    (caution,) = parse_wire(listed("{} {} {}", SAMPLES.points * scale * 10)).cautions
    assert re.findall('unit="(.*?)"', caution) == units


@pytest.mark.parametrize(
    ("count", "pattern"), [(1000, "{:.2f}"), (5000, "{:.1f}"), (400, "{:.0f}"), (2000, "{:.4g}")]
)
def test_dense_rounded_points_are_fitted_within_their_rounding(count, pattern):
    helix = lab.helix(60, 150, 2)
    parameter = np.linspace(0, 1, count)
    table = np.hstack([helix.spine(parameter), helix.frames(parameter)[:, 1]])
    wire = parse_wire(listed(",".join([pattern] * 3 + ["{:.2f}"] * 3), table))
    assert "were fitted within that" in wire.source
    assert wire.length_nm == pytest.approx(helix.length_nm, rel=1e-3)
    inner = np.linspace(0.05, 0.95, 500)
    assert wire.curvature(inner) == pytest.approx(helix.curvature(inner), rel=0.06)
    assert wire.twist_rate(inner) == pytest.approx(helix.twist_rate(inner), rel=0.1)


def test_sparse_or_exact_points_are_kept_as_they_are():
    helix = lab.helix(60, 150, 2)
    for points in (helix.points_nm[::4].round(2), helix.spine(np.linspace(0, 1, 2000))):
        assert (parse_wire(listed("{} {} {}", points)).points_nm == points).all()


def test_a_design_may_have_comments_on_top_and_counts_written_as_floats():
    design = replace(
        lab.start(), steps=7, settings=lab.Settings(max_steps=3000, knots=12, helicity=-1)
    )
    record = json.loads(to_json(design_record(design)), parse_int=float)
    opened = parse_shape("# for the paper\n// figure 2\n" + json.dumps(record))
    assert to_json(design_record(opened)) == to_json(design_record(design))
    with pytest.raises(lab.InputError, match="whole numbers"):
        parse_shape(json.dumps(record | {"steps": 7.5}))
