import numpy as np
import pytest

import nanowire_lab as lab
from nanowire_lab.structure.clearance import Tube, narrowest_gap, tightest_bend
from nanowire_lab.structure.frames import angles_in, make_frames, rotation_minimising_frames
from nanowire_lab.structure.proximity import close_pairs

pytestmark = pytest.mark.quick

RADIUS, RISE = 100.0, 30.0
TORSION = RISE / (RADIUS**2 + RISE**2)


def test_a_helix_has_its_textbook_length_curvature_and_twist():
    wire, along = lab.helix(RADIUS, 2 * np.pi * RISE, 3), np.linspace(0.1, 0.9, 7)
    assert wire.length_nm == pytest.approx(6 * np.pi * np.hypot(RADIUS, RISE), rel=1e-6)
    assert wire.curvature(along) == pytest.approx(RADIUS / (RADIUS**2 + RISE**2), rel=2e-3)
    assert wire.twist_rate(along) == pytest.approx(TORSION, rel=1e-3)


def test_double_reflection_is_of_fourth_order():
    def error(count):
        angles = np.linspace(0, 5, count)
        outwards = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
        tangents = np.cross([0, 0, RADIUS], outwards) + np.array([0, 0, RISE])
        tangents /= np.hypot(RADIUS, RISE)
        frames = rotation_minimising_frames(
            RADIUS * outwards + np.outer(angles, [0, 0, RISE]), tangents
        )
        turned = np.unwrap(angles_in(frames, make_frames(tangents, outwards)[:, 1]))
        return abs(turned[-1] - turned[0] - 5 * np.hypot(RADIUS, RISE) * TORSION)

    assert np.log2(error(21) / error(41)) == pytest.approx(4, abs=0.1)


def test_the_not_a_knot_spine_reproduces_a_cubic():
    def cubic(t):
        return 100 * np.column_stack([t, t**2, t**3])

    knots, between = np.linspace(0, 1, 6), np.linspace(0, 1, 41)
    assert lab.Wire(cubic(knots), parameter=knots).spine(between) == pytest.approx(cubic(between))


@pytest.mark.parametrize("seed", range(20))
def test_a_wire_without_normals_is_untwisted_and_can_be_scaled(seed):
    points = np.cumsum(np.random.default_rng(seed).normal((0, 0, 30), 5, (40, 3)), axis=0)
    wire = lab.Wire(points).scaled(2)
    assert np.abs(wire.twist_rate(np.linspace(0, 1, 50))).max() * wire.length_nm < 1e-8


def test_a_tight_coil_has_the_gap_and_bend_of_its_formula():
    wire, rise = lab.helix(RADIUS, 15, 3), 15 / (2 * np.pi)
    assert narrowest_gap(Tube(wire, 10, 10)) == pytest.approx(15 / 20, rel=2e-3)
    assert tightest_bend(Tube(wire, 10, 10)) == pytest.approx(
        10 * RADIUS / (RADIUS**2 + rise**2), rel=0.02
    )


@pytest.mark.parametrize(
    ("points", "normals", "complaint"),
    [
        ([[0, 0, 0]], None, "2 to 200000 rows"),
        ([[0, 0, 0], [0, 0, 0]], None, "length is 0"),
        ([[0, 0, 0], [0, 0, 1], [0, 0, 1], [0, 1, 2]], None, "points 2 and 3 coincide"),
        ([[0, 0, 0], [0, np.nan, 1]], None, "point 2 is"),
        ([[0, 0, 0], [0, 0, 2], [0, 0, 1]], None, "turns straight back"),
        ([[0, 0, 0], [0, 0, 1]], [[1, 0, 0], [0, 0, 1]], "normal 2"),
        ([[0, 0, 0], [0, 0, 1]], [[0, 0, 0], [1, 0, 0]], "normal 1"),
        ("abc", None, "rows of three numbers"),
    ],
)
def test_impossible_wires_are_refused(points, normals, complaint):
    with pytest.raises(lab.InputError, match=complaint):
        lab.Wire(points, normals)


def test_close_pairs_are_found_within_a_wire_and_with_other_wires():
    hairpin = np.array([[0, 0, 0], [0, 0, 5], [0, 0, 10], [1, 0, 10], [1, 0, 5], [1, 0, 0.0]])
    arc, neighbour = np.array([0, 5, 10, 11, 16, 21.0]), np.array([[9, 9, 9], [-0.5, 0, 5.0]])
    pairs = close_pairs(hairpin, arc, within=1.2, others=neighbour).turned_back()
    assert sorted(zip(*pairs, strict=True)) == [(0, 5, 1, 21), (1, 4, 1, 11), (1, 7, 0.5, np.inf)]
