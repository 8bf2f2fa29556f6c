"""A design's dimensions are read and changed alike, wherever the design came from."""

from dataclasses import replace

import numpy as np
import pytest

import nanowire_lab as lab
from nanowire_lab.structure.dimensions import DIMENSIONS

pytestmark = pytest.mark.quick
SAMPLE = lab.Design.create(
    lab.helix(60, 150, 1.5),
    "gold",
    300,
    diameter_nm=30,
    substrate="glass",
    layers=[("ito", 50), ("titania", 20)],
    period_nm=(300, 450),
    lift_nm=2,
    host_permittivity="water",
)
MADE = lab.Design.create(
    lab.helix(100, 310, 1.5, end_radius_nm=140),
    "platinum in carbon 0.2",
    300,
    diameter_nm=60,
    end_diameter_nm=40,
    coats=[("gold", 20), ("alumina", 3)],
)
PLACES = np.linspace(0, 1, 50)


def free(wire, **options):
    return lab.Design.create(wire, "gold", 400, **options)


def test_a_sample_from_a_file_has_all_ten(tmp_path):
    lab.save(SAMPLE, tmp_path / "sample.json")
    assert lab.load(tmp_path / "sample.json").dimensions == {
        "radius": 60,
        "pitch": 150,
        "turns": 1.5,
        "diameter": 30,
        "length": pytest.approx(1.5 * np.hypot(2 * np.pi * 60, 150)),
        "period": 300,
        "layer": 50,
        "lift": 2,
        "loss_factor": 1,
        "host": 1.77,
    }


@pytest.mark.parametrize("name", SAMPLE.dimensions)
def test_one_changes_and_the_others_stay_unless_they_follow_from_it(name):
    before = SAMPLE.dimensions
    expected = before | {name: 1.25 * before[name]}
    if name == "length":
        expected |= {"radius": 75, "pitch": 187.5}
    radius, pitch, turns = (expected[each] for each in ("radius", "pitch", "turns"))
    expected["length"] = turns * np.hypot(2 * np.pi * radius, pitch)
    changed = SAMPLE.with_dimensions(**before | {name: 1.25 * before[name]})
    assert changed.dimensions == pytest.approx(expected)
    assert changed.period_nm[1] == pytest.approx(1.5 * changed.period_nm[0])
    assert changed.layers[1] == SAMPLE.layers[1]


@pytest.mark.parametrize("name", [each for each in DIMENSIONS if each not in SAMPLE.dimensions])
def test_so_does_each_that_only_a_made_wire_has(name, tmp_path):
    lab.save(MADE, tmp_path / "made.json")
    loaded = lab.load(tmp_path / "made.json")
    given = {"end_radius": 140, "end_diameter": 40, "coat": 3, "fraction": 0.2}
    assert loaded.dimensions[name] == pytest.approx(given[name])

    found = loaded.with_dimensions(**{name: 1.25 * given[name]}).dimensions
    expected = loaded.dimensions | {name: 1.25 * given[name]}
    if name == "end_radius":
        expected["length"] = lab.helix(100, 310, 1.5, end_radius_nm=175).length_nm
    assert found == pytest.approx(expected)


def test_a_changed_helix_is_the_one_that_the_formula_gives():
    changed = SAMPLE.with_dimensions(pitch=-120, turns=3, radius=45, host="n=1.5")
    expected = lab.helix(45, -120, 3)
    assert changed.wire.points_nm == pytest.approx(expected.points_nm, abs=1e-9)
    assert changed.wire.normals == pytest.approx(expected.normals, abs=1e-9)
    assert changed.host_permittivity == 2.25


def test_a_mirrored_and_moved_helix_has_its_hand_and_stays_where_it_is():
    mirrored = lab.helix(60, 150, 1.3).mirrored((1, 2, 0))
    wire = lab.Wire(mirrored.points_nm + np.array([70, -20, 300]), mirrored.normals)
    assert free(wire).dimensions["pitch"] == pytest.approx(-150)
    steeper = free(wire).with_dimensions(pitch=-300).wire
    assert steeper.spine(PLACES)[:, :2] == pytest.approx(wire.spine(PLACES)[:, :2], abs=1e-3)
    assert steeper.spine(PLACES)[:, 2] - 300 == pytest.approx(2 * (wire.spine(PLACES)[:, 2] - 300))


def test_a_helix_from_a_table_is_one_and_keeps_its_lack_of_twist(tmp_path):
    np.savetxt(tmp_path / "a.csv", lab.helix(60, 150, 2).points_nm, "%.2f", ",", header="x,y,z")
    design = free(lab.load_wire(tmp_path / "a.csv"))
    sizes = [design.dimensions[name] for name in ("radius", "pitch", "turns")]
    assert sizes == pytest.approx([60, 150, 2], rel=1e-3)
    steeper = design.with_dimensions(pitch=400).wire
    assert np.abs(steeper.twist_rate(PLACES)).max() * steeper.length_nm < 1e-3
    assert steeper.normals[0] @ design.wire.normals[0] > 0.9


def test_a_twisted_ribbon_keeps_its_twist_along_another_helix():
    def twisted(pitch_nm):
        wire = lab.helix(60, pitch_nm, 2)
        return wire.twisted(0.3 + 5 * wire.parameter**2)

    changed = free(twisted(150)).with_dimensions(pitch=90).wire
    assert changed.frames(PLACES) == pytest.approx(twisted(90).frames(PLACES), abs=1e-3)


@pytest.mark.parametrize(
    "wire",
    [
        lab.gallery("silver-400-20nm").wire,
        lab.straight(80),
        lab.rod(80),
        lab.Wire(lab.helix(60, 150, 2).points_nm[::14]),
        lab.Wire(lab.helix(60, 150, 2).points_nm * [1, 1.02, 1]),
    ],
    ids=["optimised", "upright", "rod", "few points on a helix", "oval"],
)
def test_a_free_form_wire_has_no_radius_pitch_or_turns(wire):
    assert list(free(wire).dimensions) == ["diameter", "length", "loss_factor", "host"]
    assert free(wire).with_dimensions(length=200).wire.length_nm == pytest.approx(200)
    with pytest.raises(lab.InputError, match="has no pitch, as only a plain helix"):
        free(wire).with_dimensions(pitch=100)


@pytest.mark.parametrize(
    ("values", "complaint"),
    [
        ({"pich": 3}, "the dimension is 'pich'; allowed: radius, pitch"),
        ({"radius": -1}, "the radius is -1 nm; allowed"),
        ({"layer": "thin"}, "the layer's thickness is 'thin'"),
        ({"lift": np.nan}, "the lift is nan"),
        ({"host": "jelly"}, "the host is 'jelly'"),
        ({"pitch": 100, "length": 900}, "pitch and length contradict each other"),
    ],
)
def test_a_bad_dimension_is_named(values, complaint):
    with pytest.raises(lab.InputError, match=complaint):
        SAMPLE.with_dimensions(**values)


def test_what_a_sample_lacks_is_no_dimension():
    assert {"period", "layer", "lift"} & {*SAMPLE.alone().dimensions} == set()
    with pytest.raises(lab.InputError, match="no period, as only an array has"):
        replace(SAMPLE, period_nm=None).with_dimensions(period=300)


def test_a_rod_lies_along_x_wherever_a_command_takes_a_helix(command, refusal):
    rod = "--rod=80", "--material", "gold", "--wavelength", 700, "--diameter", 20
    report = command("evaluate", *rod)
    assert report["bounding_box_nm"] == pytest.approx([80, 20, 20])
    assert command("scan", *rod, "--points", 2)["plot"] == "rod_scan.png"
    assert command("tolerance", *rod, "--shape-error", 1, "--samples", 2)["nominal_JHS"] < 1e-6
    command("optimize", *rod, "--max-steps", 0, "--out", "run.json")
    command("export", *rod, "rod.json")
    assert lab.load("rod.json").dimensions["length"] == 80
    assert lab.load("run.json").wire.length_nm == pytest.approx(80)
    assert "both --helix and --rod" in refusal("evaluate", *rod, "--helix", 50, 90, 2)
    assert "the length is 0 nm" in refusal("evaluate", "--rod", 0, *rod[1:])
    assert "--rod holds only a shape" in refusal("evaluate", "--rod", 80)
