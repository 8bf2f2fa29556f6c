"""Wires on substrates and lattices, against exact facts, treams and finite elements."""

from dataclasses import replace

import numpy as np
import pytest
import treams
import treams.io

import nanowire_lab as lab
from nanowire_lab.scattering.galerkin.sample import array, ewald, reflection

ABOVE, BELOW = (0, 0, -1), (0, 0, 1)
HELIX, ROD = lab.helix(50, 90, 1.5), lab.Wire([(-40, 0, 0), (40, 0, 0)])
SHARES = [
    f"{kind}_{sign}"
    for kind in ("transmittance", "reflectance", "absorptance")
    for sign in ("plus", "minus")
]


def sample(wire=HELIX, material="silver", wavelength=900, diameter=30, **options):
    return lab.Design.create(
        wire, material, vacuum_wavelength_nm=wavelength, diameter_nm=diameter, **options
    )


def shares(design, incidence=ABOVE):
    """T, R and A, each for plus and minus. A new wire gets a new solve."""
    score = lab.evaluate(replace(design, wire=design.wire.scaled(1)), incidence=incidence)
    return np.reshape([getattr(score, name) for name in SHARES], (3, 2))


def extinctions(design, incidence=ABOVE):
    score = lab.evaluate(replace(design, wire=design.wire.scaled(1)), incidence=incidence)
    return np.array([score.extinction_plus_nm2, score.extinction_minus_nm2])


# By NGSolve's elements of order 3.
@pytest.mark.quick
@pytest.mark.parametrize(
    ("incidence", "expected", "direct"),
    [
        (
            ABOVE,
            [[0.9865, 0.8973], [0.0085, 0.0889], [0.0049, 0.0137]],
            [[0.9692, 0.0202], [0.0172, 0.8771]],
        ),
        (
            BELOW,
            [[0.9895, 0.8944], [0.0052, 0.0908], [0.0053, 0.0148]],
            [[0.9693, 0.0173], [0.0202, 0.8771]],
        ),
    ],
)
def test_a_helix_array_on_glass_transmits_as_finite_elements_say(incidence, expected, direct):
    design = sample(substrate=2.25, lift_nm=2, period_nm=260)
    assert shares(design, incidence) == pytest.approx(np.array(expected), abs=0.002)
    score = lab.evaluate(design, incidence=incidence)
    assert score.direct_transmittance == pytest.approx(np.array(direct), abs=0.002)
    assert np.isnan(score.JHS)
    assert "JHS" not in score._repr_html_()


def test_a_rod_with_round_ends_on_glass_has_the_cross_sections_of_finite_elements():
    rod = sample(
        lab.Wire([(-44.8, 0, 0), (44.8, 0, 0)]),
        "gold",
        660,
        28,
        substrate="n=1.52",
        lift_nm=1,
        ends="round",
    )
    score = lab.evaluate(rod)
    assert (score.extinction_plus_nm2, score.absorption_plus_nm2) == pytest.approx(
        (16299, 10649), rel=0.02
    )


@pytest.mark.quick
def test_a_wire_that_is_all_ends_is_the_sphere_of_mie():
    ball = sample(lab.straight(60), "gold", 560, 60, ends="round", host_permittivity="water")
    materials = [treams.Material(ball.permittivity()), treams.Material(1.77)]
    mie = treams.TMatrix.sphere(4, 2 * np.pi / 560, 30, materials)
    for incidence in ((1, 0, 0), (0, 0, 1)):
        assert extinctions(ball, incidence) == pytest.approx(mie.xs_ext_avg, rel=0.01)


@pytest.mark.quick
@pytest.mark.parametrize("incidence", [(0.6, 0, -0.8), (0, 0.5, np.sqrt(0.75))])
def test_almost_no_wire_leaves_the_stack_of_fresnel(incidence):
    """By the characteristic matrices of the layers, which the solver does not use."""
    layers = [(4 + 0.3j, 70), (2.1, 130)]
    design = sample(
        ROD, "1.7701", host_permittivity=1.77, layers=layers, substrate=3, period_nm=200
    )
    lateral, k = 1.77 * (1 - incidence[2] ** 2), 2 * np.pi / 900
    expected = []
    for power in (0, 1):
        normal = lambda eps: np.sqrt(eps - lateral + 0j)  # noqa: E731
        matrix = np.eye(2)
        for eps, nm in layers:
            phase, y = k * nm * normal(eps), normal(eps) / eps**power
            matrix = matrix @ [
                [np.cos(phase), -1j * np.sin(phase) / y],
                [-1j * y * np.sin(phase), np.cos(phase)],
            ]
        top, bottom = normal(1.77) / 1.77**power, normal(3) / 3**power
        field, partner = matrix @ [1, bottom]
        t, r = np.array([2 * top, top * field - partner]) / (top * field + partner)
        expected.append([abs(t) ** 2 * (bottom / top).real, abs(r) ** 2])
    (transmitted, reflected), score = (
        np.mean(expected, axis=0),
        lab.evaluate(design, incidence=incidence),
    )
    assert (score.bare_transmittance, score.transmittance_plus) == pytest.approx(
        (transmitted,) * 2, abs=1e-5
    )
    if incidence[2] < 0:
        assert score.reflectance_minus == pytest.approx(reflected, abs=1e-5)


@pytest.mark.parametrize(
    "options",
    [
        {"period_nm": (700, 500), "substrate": 2.25, "layers": [(4, 60)]},
        {"period_nm": 260, "lattice": "hexagonal", "strands": 2, "ends": "round", "substrate": 4},
        {
            "period_nm": 170,
            "layers": [(2.25, 8)],
            "cross_section": lab.CrossSection("rectangle", 1.2),
        },
        {"period_nm": 200},
    ],
    ids=["diffracting", "strands", "on a membrane", "without a substrate"],
)
def test_energy_is_conserved_and_both_sides_are_reciprocal(options):
    design, light = (
        sample(lab.helix(45, 130, 0.8), wavelength=650, **options),
        np.array([0.3, 0.2, -0.9]),
    )
    forward, backward = (lab.evaluate(design, incidence=each) for each in (light, -light))
    for score in (forward, backward):
        totals = np.reshape([getattr(score, name) for name in SHARES], (3, 2)).sum(axis=0)
        assert totals == pytest.approx(1, abs=1e-4)
        in_orders = sum(order["plus"] for order in score.orders)
        assert in_orders == pytest.approx(1 - score.absorptance_plus, abs=1e-4)
    tolerance = forward.error_estimate + backward.error_estimate
    assert forward.direct_transmittance == pytest.approx(
        backward.direct_transmittance.T, abs=tolerance
    )
    assert abs(forward.transmittance_plus - forward.transmittance_minus) > 0.01


@pytest.mark.parametrize(("strands", "lattice"), [(3, "hexagonal"), (4, "rectangular")])
def test_symmetric_strands_convert_no_helicity_and_need_loss_for_dichroism(strands, lattice):
    options = {"strands": strands, "lattice": lattice, "period_nm": 220, "substrate": 2.25}
    lossy, lossless = (
        lab.evaluate(sample(lab.helix(60, 260, 0.6), eps, 800, 24, **options))
        for eps in ("-25+3j", "-25")
    )
    for score in (lossy, lossless):
        assert score.direct_transmittance[[0, 1], [1, 0]] == pytest.approx(0, abs=1e-6)
    assert lossless.transmittance_plus == pytest.approx(lossless.transmittance_minus, abs=1e-4)
    assert abs(lossy.transmittance_plus - lossy.transmittance_minus) > 0.01


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("strands", [1, 2])
def test_a_sparse_array_above_glass_is_that_of_treams(strands, tmp_path):
    wire, k = lab.helix(40, 110, 0.8), 2 * np.pi / 700
    lab.save(
        sample(wire, wavelength=700, strands=strands, model="full-wave"), tmp_path / "wire.tmat.h5"
    )
    (matrix,) = np.ravel(treams.io.load_hdf5(str(tmp_path / "wire.tmat.h5")))
    lattice, lateral = treams.Lattice.square(520), [0.3 * k, 0.1 * k]
    basis = treams.PlaneWaveBasisByComp.diffr_orders(lateral, lattice, 0.04)
    vacuum, glass = treams.Material(), treams.Material(2.25)
    wires = treams.SMatrices.from_array(matrix.latticeinteraction.solve(lattice, lateral), basis)
    below = treams.SMatrices.interface(basis, k, [glass, vacuum])
    stack = treams.SMatrices.stack(
        [below, treams.SMatrices.propagation([0, 0, 200], basis, k, vacuum), wires]
    )
    expected = [
        stack.tr(
            treams.plane_wave(lateral, pol, k0=k, basis=basis, material=vacuum, modetype="down")
        )
        for pol in (1, 0)
    ]
    half_height = 0.4 * 110 + 15 * np.cos(np.arctan(110 / (80 * np.pi)))
    design = sample(
        wire,
        wavelength=700,
        strands=strands,
        substrate=2.25,
        lift_nm=200 - half_height,
        period_nm=520,
    )
    assert shares(design, (0.3, 0.1, -np.sqrt(0.9)))[:2] == pytest.approx(
        np.transpose(expected), abs=5e-5
    )


def test_a_wide_lattice_absorbs_as_the_lone_wire_does():
    """Guided by no layer, and far from a Rayleigh anomaly, neighbours add little."""
    lone = sample(ROD, "gold", 600, 26, substrate=2.25)
    score = lab.evaluate(lone)
    absorptance = shares(replace(lone, period_nm=(3170, 2830)))[2, 0]
    assert absorptance * 3170 * 2830 == pytest.approx(score.absorption_plus_nm2, rel=0.01)


@pytest.mark.quick
def test_a_substrate_that_is_the_host_changes_nothing():
    free = sample(model="full-wave")
    for incidence in ((1, 0, 1), (0, 1, -2)):
        on_nothing = extinctions(replace(free, substrate=1), incidence)
        assert on_nothing == pytest.approx(extinctions(free, incidence), rel=0.003)


def test_a_rod_that_stands_on_a_mirror_is_half_a_rod_of_twice_its_length():
    """In contact, its end face coincides with that of its image. p light is doubled along z."""
    standing = sample(lab.straight(60), "gold", 780, substrate="-1e8+1e6j")
    doubled = sample(lab.straight(120), "gold", 780, model="full-wave")
    light = np.array([np.sin(1.4), 0, -np.cos(1.4)])
    found, free = (
        lab.evaluate(each, incidence=light).absorption_plus_nm2 for each in (standing, doubled)
    )
    assert found == pytest.approx(4 * free / 2, rel=0.02)


def test_the_result_does_not_depend_on_how_the_greens_function_is_split(monkeypatch):
    design, light = (
        sample(wavelength=700, substrate=4, layers=[(2, 6)], lift_nm=12, period_nm=180),
        (0.4, 0, -1),
    )
    usual = shares(design, light)
    monkeypatch.setattr(ewald, "_SPLITTING", 2.0)
    monkeypatch.setattr(reflection, "_IMAGE_REACHES", 0.5)
    assert shares(design, light) == pytest.approx(usual, abs=0.001)


def test_a_wide_lattice_may_integrate_its_high_orders(monkeypatch):
    design = sample(ROD, "gold", 690, 26, substrate=4, period_nm=1100)
    usual = shares(design)
    monkeypatch.setattr(array, "_FEW_ORDERS", 10**9)
    assert shares(design) == pytest.approx(usual, abs=2e-5)


@pytest.mark.parametrize("substrate", [None, 2.25])
@pytest.mark.parametrize("wavelength", [600, 900])
def test_a_wavelength_exactly_on_rayleighs_anomaly_gives_the_limit(substrate, wavelength):
    at, beside = (
        shares(sample(wavelength=x, substrate=substrate, period_nm=600))
        for x in (wavelength, wavelength + 1e-7)
    )
    assert at == pytest.approx(beside, abs=0.002)
    assert at.sum(axis=0) == pytest.approx(1, abs=1e-3)


def test_the_beams_matrices_and_its_dichroism_agree_with_each_other():
    score = lab.evaluate(sample(wavelength=700, substrate="glass", period_nm=260))
    plus, minus = score.direct_transmittance.sum(axis=0)
    assert score.mueller[0, [0, 3]] == pytest.approx([(plus + minus) / 2, (plus - minus) / 2])
    assert np.linalg.norm(score.jones @ [1, 1j]) ** 2 / 2 == pytest.approx(plus)
    assert score.cd_delta_a == pytest.approx(np.log10(minus / plus))
    assert score.cd_mdeg == pytest.approx(32982 * score.cd_delta_a, rel=0.02)
    # With four strands, linear light stays as it is but for its rotation and its ellipticity.
    score = lab.evaluate(sample(lab.helix(60, 260, 0.6), "4", 800, 40, strands=4, period_nm=220))
    p, s = score.jones[:, 0]
    assert -np.degrees(np.arctan((s / p).real)) == pytest.approx(
        score.optical_rotation_degrees, rel=1e-3
    )


def test_a_scan_of_a_sample_repeats_single_evaluations_over_wavelength_and_angle():
    design = sample(substrate="fused-silica", layers=[("ito", 50)], period_nm=500)
    light = (np.sin(0.3), 0, -np.cos(0.3))
    spectrum = lab.scan(design, vacuum_wavelengths_nm=np.linspace(800, 1000, 21), incidence=light)
    angles = lab.scan(design, angles_degrees=[0, np.degrees(0.3), 180])
    expected = shares(design, light)
    for result, row in ((spectrum, 10), (angles, 1)):
        found = np.reshape([getattr(result, name)[row] for name in SHARES], (3, 2))
        assert found == pytest.approx(expected, abs=0.002)
    assert angles.direct_transmittance[0] == pytest.approx(
        angles.direct_transmittance[2].T, abs=1e-4
    )
    assert not len(spectrum.JHS)


def test_a_scan_fills_in_a_resonance_that_its_points_step_over():
    rod, wavelengths = (
        sample(lab.straight(150), diameter=20, model="full-wave"),
        np.linspace(600, 1400, 21),
    )
    options = {"vacuum_wavelengths_nm": wavelengths, "incidence": (1, 0, 0)}
    coarse, filled = (lab.scan(rod, fill_peaks=each, **options) for each in (False, True))
    peak_nm = filled.vacuum_wavelength_nm[filled.extinction_plus_nm2.argmax()]
    dense = lab.scan(
        rod, vacuum_wavelengths_nm=peak_nm + np.linspace(-5, 5, 11), incidence=(1, 0, 0)
    )
    top = dense.extinction_plus_nm2.max()
    assert (
        coarse.extinction_plus_nm2.max() < 0.9 * top < 0.97 * top < filled.extinction_plus_nm2.max()
    )


@pytest.mark.quick
@pytest.mark.parametrize(
    ("options", "incidence", "complaint"),
    [
        ({"period_nm": 40}, None, "meets its neighbour"),
        ({"strands": 4}, None, "4 strands meet"),
        ({"wire": ROD, "period_nm": (80, 200)}, None, "meets its neighbour"),
        (
            {"wire": ROD, "period_nm": (200, 50), "aspect_ratio": 3, "diameter": 20, "strands": 2},
            None,
            "meet",
        ),
        ({"substrate": "gold"}, BELOW, "opaque"),
        ({"substrate": 1, "host_permittivity": 2.25}, (1, 0, 0.3), "lower index"),
        ({"period_nm": 260}, (1, 0, 0), "grazes"),
        ({"period_nm": 20_000}, None, "diffraction orders"),
        (
            {"substrate": 2.25, "model": "leading-order"},
            None,
            "leading-order model cannot take substrate",
        ),
        ({"ends": "round", "aspect_ratio": 2}, None, "need a round wire"),
        ({"ends": "round", "wire": lab.straight(20)}, None, "from tip to tip"),
        ({"lattice": "hexagonal"}, None, "needs a period"),
        ({"layers": ["ito", 50]}, None, "pairs of a material"),
        ({"substrate": "ito", "wavelength": 1800}, None, "for ito"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_sample_that_cannot_be_is_refused_with_the_cause(options, incidence, complaint):
    with pytest.raises(lab.InputError, match=complaint):
        lab.evaluate(sample(**options), incidence=incidence)


def test_wires_may_reach_into_the_next_cell_and_ribbons_may_stand_side_by_side():
    slanted = lab.Wire([(0, 0, 0), (300, 0, 200)])
    fin = lab.Wire([(-40, 0, 0), (40, 0, 0)], [(0, 1, 0)] * 2)
    for design in (
        sample(slanted, period_nm=120),
        sample(fin, diameter=10, aspect_ratio=4, period_nm=(120, 25)),
    ):
        assert shares(design).sum(axis=0) == pytest.approx(1, abs=1e-4)
