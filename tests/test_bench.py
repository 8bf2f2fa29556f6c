"""Cones, slides, objectives, linear and evanescent light, against tmm, treams and exact facts."""

import json
import warnings
from dataclasses import replace

import numpy as np
import pytest
import tmm
import treams
import treams.io

import nanowire_lab as lab
from nanowire_lab import Light

ROD, HELIX = lab.Wire([(-40, 0, 0), (40, 0, 0)]), lab.helix(22, 30, 1)
S = "--helix", 22, 30, 1, "--material", "silver", "--diameter", 14, "--wavelength", 700


def sample(wire=HELIX, material="silver", wavelength=700, diameter=14, **options):
    return lab.Design.create(
        wire, material, vacuum_wavelength_nm=wavelength, diameter_nm=diameter, **options
    )


def pair(score, name, unit=""):
    return np.array([getattr(score, f"{name}_{sign}{unit}") for sign in ("plus", "minus")])


def pupil(outer_degrees, inner_degrees=0, rings=3, azimuths=6):
    """Directions about +z with their shares, by Gauss's rule. The solver has another one."""
    places, weights = np.polynomial.legendre.leggauss(rings)
    outer, inner = np.sin(np.radians([outer_degrees, inner_degrees])) ** 2
    for area, weight in zip(inner + (outer - inner) * (places + 1) / 2, weights, strict=True):
        for lateral in np.sqrt(area) * np.exp(2j * np.pi * (np.arange(azimuths) + 0.3) / azimuths):
            yield np.array([lateral.real, lateral.imag, np.sqrt(1 - area)]), weight / 2 / azimuths


@pytest.mark.quick
def test_a_bare_slide_passes_what_its_two_faces_let_through(command):
    report = command("evaluate", *S, "--substrate", 2.25, "--period", 100, "--slide", 1)
    assert report["bare_transmittance"] == pytest.approx(12 / 13)
    assert (report["slide_mm"], report["trapped_plus"]) == (1, 0)
    assert "mueller" in report
    assert "jones_re" not in report


@pytest.mark.quick
@pytest.mark.parametrize("polar", [35, 150])
@pytest.mark.parametrize(("polarisation", "degrees"), [("p", 0), ("s", 90)])
def test_almost_no_wire_leaves_the_slide_of_tmm(polar, polarisation, degrees):
    indices, thicknesses = [1.33, 2 + 0.1j, 1.45, 1.7 + 3e-5j, 1], [np.inf, 70, 130, 8e5, np.inf]
    layers = [(index**2, nm) for index, nm in zip(indices[1:3], thicknesses[1:3], strict=True)]
    where = {"layers": layers, "substrate": indices[3] ** 2, "period_nm": 200}
    design = sample(ROD, "1.769", host_permittivity=1.33**2, **where)
    score = lab.evaluate(
        design, incidence=Light.at(polar, 20, slide_mm=0.8, linear_degrees=degrees)
    )
    angle, way = np.radians(polar), 1 if polar < 90 else -1
    angle = angle if way > 0 else np.arcsin(1.33 * np.sin(angle))
    expected = tmm.inc_tmm(
        polarisation, indices[::way], thicknesses[::way], list("iccii")[::way], angle, 700
    )
    found = score.transmittance_linear, score.reflectance_linear, score.bare_transmittance_linear
    assert found == pytest.approx((expected["T"], expected["R"], expected["T"]), abs=2e-5)


@pytest.mark.quick
def test_the_jones_matrices_of_an_absorbing_stack_have_the_phases_of_tmm():
    design = sample(ROD, "1.0001", substrate=(1.2 + 0.5j) ** 2, layers=[(4, 60)], period_nm=200)
    score = lab.evaluate(design, incidence=Light.at(40))
    for axis, polarisation in enumerate("ps"):
        found = tmm.coh_tmm(
            polarisation, [1, 2, 1.2 + 0.5j], [np.inf, 60, np.inf], np.radians(40), 700
        )
        transmitted = np.sqrt(found["T"]) * np.exp(1j * np.angle(found["t"]))
        assert score.jones[axis, axis] == pytest.approx(transmitted, abs=1e-5)
        assert score.reflection_jones[axis, axis] == pytest.approx(found["r"], abs=1e-5)


def test_a_slides_round_trips_meet_the_samples_own_reflection():
    design = sample(substrate=4, period_nm=100, wavelength=800)
    down, up, slide = (
        lab.evaluate(design, incidence=each)
        for each in (Light.at(0), Light.at(180), Light.at(0, slide_mm=1))
    )
    round_trip = up.reflection_mueller @ np.diag([1, 1, -1, -1]) / 9
    trips = sum(np.linalg.matrix_power(round_trip, count) for count in range(6))
    assert slide.mueller == pytest.approx(8 / 9 * trips @ down.mueller, abs=1e-6)
    assert np.abs(slide.mueller - 8 / 9 * down.mueller).max() > 0.005


@pytest.mark.parametrize("polar", [10, 170])
def test_what_a_diffracting_array_sends_into_its_slide_leaves_or_is_trapped(polar):
    design = sample(ROD, "gold", 640, 26, substrate=2.25, period_nm=720)
    score = lab.evaluate(design, incidence=Light.at(polar, 30, slide_mm=1, linear_degrees=20))
    for state in ("plus", "minus", "linear"):
        parts = "transmittance", "reflectance", "absorptance", "trapped"
        shares = [getattr(score, f"{part}_{state}") for part in parts]
        assert sum(shares) == pytest.approx(1, abs=2e-5)
        assert shares[-1] > 5e-4
        assert sum(order[state] for order in score.orders) == pytest.approx(sum(shares[:2]))


@pytest.fixture(scope="module")
def treams_array(tmp_path_factory):
    """A sparse array above glass, and its T and R by treams for a lateral direction and a side."""
    wire, k = lab.helix(40, 110, 0.8), 2 * np.pi / 700
    path = tmp_path_factory.mktemp("treams") / "wire.tmat.h5"
    with warnings.catch_warnings(action="ignore"):
        lab.save(sample(wire, diameter=30, model="full-wave"), path)
        (matrix,) = np.ravel(treams.io.load_hdf5(str(path)))
    lattice, vacuum, glass = treams.Lattice.square(330), treams.Material(), treams.Material(2.25)

    def shares(lateral, modetype):
        lateral = list(k * np.array(lateral))
        basis = treams.PlaneWaveBasisByComp.diffr_orders(lateral, lattice, 0.045)
        wires = treams.SMatrices.from_array(
            matrix.latticeinteraction.solve(lattice, lateral), basis
        )
        below = treams.SMatrices.interface(basis, k, [glass, vacuum])
        gap = treams.SMatrices.propagation([0, 0, 130], basis, k, vacuum)
        stack, medium = treams.SMatrices.stack([below, gap, wires]), {"up": glass, "down": vacuum}
        options = {"k0": k, "basis": basis, "material": medium[modetype], "modetype": modetype}
        return np.transpose([stack.tr(treams.plane_wave(lateral, x, **options)) for x in (1, 0)])

    half_height = 0.4 * 110 + 15 * np.cos(np.arctan(110 / (80 * np.pi)))
    design = sample(wire, diameter=30, substrate=2.25, lift_nm=130 - half_height, period_nm=330)
    return design, shares


@pytest.mark.filterwarnings("ignore")
def test_a_cone_on_a_sparse_array_is_the_mean_of_the_rays_of_treams(treams_array):
    design, shares = treams_array
    expected = sum(share * shares(ray[:2], "down") for ray, share in pupil(35, 15, 2, 7))
    score, axis = (lab.evaluate(design, incidence=x) for x in (Light(cone_degrees=(35, 15)), None))
    found = np.array([pair(score, name) for name in ("transmittance", "reflectance")])
    assert found == pytest.approx(expected, abs=0.001)
    assert np.abs(found[0] - pair(axis, "transmittance")).max() > 0.002
    assert score.jones is None


@pytest.mark.filterwarnings("ignore")
def test_an_evanescent_wave_on_a_sparse_array_is_that_of_treams(treams_array):
    design, shares = treams_array
    lateral = 1.5 * np.sin(np.radians(50)) * np.array([np.cos(0.4), np.sin(0.4)])
    score = lab.evaluate(design, incidence=Light.at(50, np.degrees(0.4), in_substrate=True))
    found = [pair(score, name) for name in ("transmittance", "reflectance")]
    assert found == pytest.approx(shares(lateral, "up"), abs=5e-5)
    assert pair(score, "reflectance").max() < 0.998
    assert np.isnan(score.cd_mdeg)


@pytest.mark.quick
@pytest.mark.parametrize(("polarisation", "degrees"), [("p", 0), ("s", 90)])
def test_a_small_sphere_absorbs_as_the_evanescent_fields_intensity_says(polarisation, degrees):
    ball = sample(lab.straight(10), "gold", 520, 10, ends="round", model="full-wave")
    light = Light.at(60, in_substrate=True, linear_degrees=degrees)
    found = lab.evaluate(replace(ball, substrate=2.25, lift_nm=60), incidence=light)
    solved = tmm.coh_tmm(polarisation, [1.5, 1], [np.inf, np.inf], np.radians(60), 520)
    field = tmm.position_resolved(1, 65, solved)
    # A cross section refers to the intensity in the glass, which is n·|E|².
    intensity = sum(abs(field[name]) ** 2 for name in ("Ex", "Ey", "Ez")) / 1.5
    expected = lab.evaluate(ball).absorption_plus_nm2 * intensity
    assert found.absorption_linear_nm2 == pytest.approx(expected, rel=0.01)


def test_an_angle_in_the_substrate_is_the_refracted_one_in_the_host(command):
    rod = "--rod", 80, "--material", "gold", "--diameter", 26, "--wavelength", 680
    in_host = 180 - np.degrees(np.arcsin(1.5 * np.sin(np.radians(30))))
    inside, outside, dark = (
        command("evaluate", *rod, "--substrate", 2.25, *light)
        for light in (
            ("--substrate-angle", 30, 40),
            ("--angle", in_host, 40),
            ("--substrate-angle", 60),
        )
    )
    assert inside["extinction_minus_nm2"] == pytest.approx(outside["extinction_minus_nm2"])
    assert dark["in_substrate"]
    assert 0 < dark["scattering_plus_nm2"] < dark["extinction_plus_nm2"]
    angles = "--substrate-angle", "--angle-range", 30, 60, "--points", 2
    rows = command("scan", *rod, "--substrate", 2.25, *angles)["rows"]
    assert rows[1]["extinction_plus_nm2"] == pytest.approx(dark["extinction_plus_nm2"], rel=1e-3)


@pytest.mark.parametrize(
    "options", [{}, {"model": "full-wave"}, {"substrate": 2.25}], ids=["paper", "free", "lone"]
)
def test_a_single_wires_cone_is_the_mean_of_its_rays(options):
    design = sample(lab.helix(60, 200, 1), diameter=20, **options)
    score = lab.evaluate(design, incidence=Light((0, 0, 1), cone_degrees=50))
    rays = [(lab.evaluate(design, incidence=ray), share) for ray, share in pupil(50, rings=4)]
    for name in ("extinction", "scattering"):
        expected = sum(share * pair(each, name, "_nm2") for each, share in rays)
        assert pair(score, name, "_nm2") == pytest.approx(expected, rel=0.005)


@pytest.mark.quick
def test_linear_light_in_a_cone_is_carried_to_each_ray_without_a_twist():
    """A thin rod along x takes |E_x|² alone: cos θ·cos²φ + sin²φ, squared, over the pupil."""
    rod = sample(lab.rod(4), "-1000+1000j", diameter=0.1)
    along, across, cone = (
        lab.evaluate(rod, incidence=Light((0, 0, -1), linear_degrees=x, cone_degrees=y))
        for x, y in ((0, 0), (90, 0), (0, 60))
    )
    assert across.extinction_linear_nm2 < 1e-4 * along.extinction_linear_nm2
    shares = [share * (1 - x**2 / (1 + z)) ** 2 for (x, _, z), share in pupil(60, rings=5)]
    assert cone.extinction_linear_nm2 / along.extinction_linear_nm2 == pytest.approx(
        sum(shares), rel=0.005
    )


def test_a_cone_on_a_bare_substrate_keeps_linear_light_nearly_linear_on_both_sides():
    design = sample(ROD, "1.0001", substrate=2.25, period_nm=200)
    score = lab.evaluate(design, incidence=Light(cone_degrees=15))
    assert score.mueller / score.mueller[0, 0] == pytest.approx(np.eye(4), abs=0.002)
    mirror = score.reflection_mueller / score.reflection_mueller[0, 0]
    assert mirror == pytest.approx(np.diag([1, 1, -1, -1]), abs=0.004)


@pytest.mark.quick
def test_linear_light_and_the_reflected_beam_agree_with_the_matrices():
    design = sample(substrate="glass", period_nm=100)
    score = lab.evaluate(design, incidence=Light.at(25, 70, linear_degrees=30))
    field, stokes = np.array([np.sqrt(3), 1]) / 2, np.array([1, 0.5, np.sqrt(0.75), 0])
    for name, jones, mueller in (
        ("transmittance", score.jones, score.mueller),
        ("reflectance", score.reflection_jones, score.reflection_mueller),
    ):
        expected = np.linalg.norm(jones @ field) ** 2
        found = getattr(score, f"{name}_linear"), getattr(score, f"direct_{name}_linear")
        assert (*found, mueller[0] @ stokes) == pytest.approx([expected] * 3)
    assert score.absorptance_linear == pytest.approx(
        1 - sum(found) / 2 - score.transmittance_linear, abs=1e-4
    )
    plus, minus = score.direct_reflectance.sum(axis=0)
    assert (plus, minus) == pytest.approx(pair(score, "reflectance"))
    assert score.reflection_cd_delta_a == pytest.approx(np.log10(minus / plus))


@pytest.mark.quick
def test_p_lies_along_minus_x_from_above_and_follows_the_azimuth_at_0_degrees():
    slanted = sample(lab.Wire([(-30, -30, 0), (30, 30, 0)]), "gold", 720, 20, model="full-wave")
    lit = [
        lab.evaluate(slanted, incidence=Light.at(*angles, linear_degrees=x)).extinction_linear_nm2
        for angles, x in (((0,), -45), ((180,), 45), ((0, 45), 0), ((0,), 45))
    ]
    assert lit[:3] == pytest.approx([lit[0]] * 3, rel=1e-4)
    assert lit[3] < 0.05 * lit[0]


def test_the_mueller_matrix_passes_through_0_degrees_without_a_jump(command):
    angles = "--angle-range", -1, 1, 90, "--points", 3
    rows = command("scan", *S, "--substrate", "glass", "--period", 100, *angles)["rows"]
    assert [row["mueller"][0][1] for row in rows] == pytest.approx([0.156] * 3, abs=0.001)


@pytest.mark.parametrize("layers", [[], [(1.9, 150)]])
def test_all_that_two_objectives_collect_is_the_scattering(layers):
    design = sample(ROD, "gold", 680, 26, substrate=2.25, layers=layers)
    above, below, narrow = (
        lab.evaluate(design, incidence=Light.at(55, in_substrate=True, collect=each))
        for each in ((90, "above"), (90, "below"), (30, "below"))
    )
    total = pair(above, "collected", "_nm2") + pair(below, "collected", "_nm2")
    assert total == pytest.approx(pair(above, "scattering", "_nm2"), rel=0.002)

    rays = list(pupil(30, rings=4, azimuths=8))
    directions = np.array([ray * [1, 1, -1] for ray, _ in rays])
    field = lab.far_field(design, directions, 1, Light.at(55, in_substrate=True))
    # The beam has the amplitude 1 in the glass, so the index cancels.
    per_steradian = (np.abs(field) ** 2).sum(axis=1) / (4 * np.pi) ** 2
    solid_angles = np.array([share * np.pi / 4 / ray[2] for ray, share in rays])
    assert per_steradian @ solid_angles == pytest.approx(narrow.collected_plus_nm2, rel=1e-3)


@pytest.mark.quick
def test_the_far_field_on_a_substrate_that_is_the_host_is_that_of_the_free_wire():
    free = sample(lab.straight(60).moved([0, 0, 30]), model="full-wave")
    directions, light = np.random.default_rng(0).normal(size=(6, 3)), (0.6, 0, -0.8)
    expected = lab.far_field(free, directions, 1, light)
    found = lab.far_field(replace(free, substrate=1, layers=[(1, 90)]), directions, 1, light)
    # The beams' phases differ by a constant.
    phase = np.vdot(expected, found) / np.vdot(expected, expected)
    assert abs(phase) == pytest.approx(1, abs=0.005)
    assert found == pytest.approx(phase * expected, abs=0.005 * np.abs(expected).max())


def test_a_lone_wire_on_a_slide_is_lit_by_its_echo_too_and_seen_through_its_back():
    design = sample(ROD, "gold", 680, 26, substrate=2.25)
    cone = np.degrees(np.arcsin(np.sin(np.radians(8)) / 1.5))
    down, up, slide = (
        lab.evaluate(design, incidence=each)
        for each in (
            Light.at(0, collect=(cone, "below")),
            Light.at(180, collect=(cone, "below")),
            Light.at(0, slide_mm=1, collect=(8, "below")),
        )
    )
    echo, out = 0.96 * 0.04 / (1 - 0.04**2), 0.96 / (1 - 0.04**2)
    for name, share in (("extinction", 1), ("collected", out)):
        expected = share * (pair(down, name, "_nm2") + echo * pair(up, name, "_nm2"))
        assert pair(slide, name, "_nm2") == pytest.approx(expected, rel=2e-4)


def test_a_design_remembers_its_whole_light_and_a_table_names_it(command, tmp_path):
    goal = "--goal", "polariser", "--substrate", 2.25, "--period", 100, "--max-steps", 1
    made = command("optimize", *S, *goal, "--cone", 12, 4, "--slide", 1, "--out", "wide.json")
    design = lab.load(tmp_path / "wide.json")
    assert design.light == Light((0, 0, 1), cone_degrees=(12, 4), slide_mm=1)
    again, plain = (command("evaluate", "wide.json", *x) for x in ((), ("--cone", 0, "--slide", 0)))
    assert again["least_contrast"] == pytest.approx(made["least_contrast"], abs=1e-4)
    assert made["least_contrast"] == pytest.approx(
        abs(made["transmittance_plus"] - made["transmittance_minus"]), abs=1e-4
    )
    assert (again["cone_degrees"], "cone_degrees" in plain) == ([12, 4], False)
    with pytest.warns(UserWarning, match="ring of 4° to 12°.*incidence=design.light"):
        lab.evaluate(design)

    command("scan", "wide.json", "--wavelength-range", 690, 700, "--points", 2, "--out", "t.csv")
    table = np.genfromtxt(tmp_path / "t.csv", delimiter=",", names=True)
    assert (table["cone_outer_degrees"][0], table["slide_mm"][0]) == (12, 1)
    record = json.loads((tmp_path / "wide.json").read_text())
    record["settings"]["incidence"]["cone_degrees"] = [120]
    (tmp_path / "wide.json").write_text(json.dumps(record))
    with pytest.raises(lab.InputError, match="outer half-angle is 120"):
        lab.load(tmp_path / "wide.json")


@pytest.mark.quick
@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("--cone 10 20", "inner half-angle is 20"),
        ("--cone 10 5 2", "outer half-angle, and perhaps an inner"),
        ("--substrate glass --angle 60 --cone 30", "rim grazes the sample"),
        ("--slide 1", "a slide needs a substrate"),
        ("--substrate glass --slide -1", "slide's thickness"),
        ("--substrate-angle 60", "needs a substrate"),
        ("--substrate glass --substrate-angle 60 --slide 1", "air behind the slide"),
        ("--substrate glass --substrate-angle 60 --angle 10", "give one"),
        ("--substrate glass --substrate-angle", "POLAR"),
        ("--substrate gold --substrate-angle 60", "opaque"),
        ("--substrate gold --collect 30 below", "opaque"),
        ("--collect 30 sideways", "above, below"),
        ("--collect above 30", "DEGREES above|below"),
        ("--period 100 --collect 30 above", "diffraction orders"),
        ("--linear nan", "polarisation's angle"),
        ("--cone 10 --probe 0 0 50", "one plane wave"),
        ("--layer 2 10 " * 200, "there are 200 layers; allowed: up to 50"),
    ],
    ids=lambda value: value[:40],
)
def test_light_that_cannot_be_is_refused_with_the_cause(refusal, words, complaint):
    assert complaint in refusal("evaluate", *S, *words.split())
