"""The full-wave model against exact solutions, finite elements and its own limits."""

import gc
import weakref
from dataclasses import replace

import h5py
import numpy as np
import pytest
from independent import cylinder_extinction_nm, random_design

import nanowire_lab as lab
from nanowire_lab.scattering.galerkin import free_space, refinement
from nanowire_lab.scattering.galerkin.assembly import unheard
from nanowire_lab.scattering.galerkin.free_space import FreeSpace
from nanowire_lab.scattering.galerkin.levels import LEVELS, Level
from nanowire_lab.scattering.galerkin.mass import Masses
from nanowire_lab.scattering.galerkin.meshing import discretise
from nanowire_lab.scattering.galerkin.near_field import NearField
from nanowire_lab.scattering.galerkin.retardation import Retardation
from nanowire_lab.scattering.galerkin.sweep import NearFieldSweep
from nanowire_lab.scattering.models import model_of

BOOMERANG = lab.CrossSection("outline", vertices=[(0, 0), (3, 0), (3, 1), (1, 1), (1, 4), (0, 4)])


def real(wire, material="silver", frequency=400, diameter=20, **options):
    return lab.Design.create(
        wire, material, frequency, diameter_nm=diameter, model="full-wave", **options
    )


def pair(score, kind):
    return np.array([getattr(score, f"{kind}_{sign}_nm2") for sign in ("plus", "minus")])


GOLD_HELIX = real(lab.helix(60, 150, 3), "gold", 330, 30, host_permittivity="water")


# Nédélec elements of order 3 in NGSolve, as in benchmarks/elements.py: J2, the signed JHS, and for
# both helicities the mean extinction, the mean scattering and the extinction along z.
@pytest.mark.quick
@pytest.mark.parametrize(
    ("design", "measures", "cross_sections"),
    [
        (
            real(lab.helix(70, 220, 2), "silver", 375, 60),
            (0.3792, -0.3176),
            (65100, 134500, 63430, 130900, 69710, 148200),
        ),
        (
            real(lab.helix(30, 26, 3), "silver", 430),
            (0.2209, -0.0307),
            (880.1, 1207, 676.1, 719.1, 1221, 1960),
        ),
    ],
    ids=["60 nm across", "6 nm between turns"],
)
def test_helices_scatter_as_finite_elements_say(design, measures, cross_sections):
    score, along_z = lab.evaluate(design), lab.evaluate(design, incidence=(0, 0, 1))
    assert (score.J2, score.helicity * score.JHS) == pytest.approx(measures, abs=0.003)
    found = [*pair(score, "extinction"), *pair(score, "scattering"), *pair(along_z, "extinction")]
    assert found == pytest.approx(cross_sections, rel=0.02)
    assert (score.model, score.warnings) == ("full-wave", ())


@pytest.mark.parametrize(("material", "diameter"), [("-4+1.5j", 50), ("6+3j", 60)])
def test_a_long_straight_wire_gains_the_extinction_of_the_exact_cylinder(material, diameter):
    short, long = (real(lab.straight(length), material, 500, diameter) for length in (2400, 4800))
    first, second = (
        lab.evaluate(each, incidence=(1, 0, 0)).extinction_plus_nm2 for each in (short, long)
    )
    assert (second - first) / 2400 == pytest.approx(cylinder_extinction_nm(long), rel=0.003)


def test_a_wire_too_wide_for_multipoles_gives_the_same_in_the_kernels_basis(monkeypatch):
    design = real(lab.helix(200, 500, 1), "2.25", 500, 50)
    expected = lab.evaluate(design)
    monkeypatch.setattr(free_space, "_KERNEL_DEGREE", 0)
    found = lab.evaluate(replace(design, wire=design.wire.scaled(1)))
    assert found.singular_values.shape != expected.singular_values.shape
    assert (found.JHS, found.interaction_nm) == pytest.approx(
        (expected.JHS, expected.interaction_nm), rel=1e-3
    )


@pytest.mark.quick
@pytest.mark.parametrize("material", ["2.25", "12", "-20"])
def test_a_lossless_wire_scatters_what_it_removes(material):
    design = real(lab.helix(50, 90, 1.5), material, 500, 30)
    for incidence in (None, (1, 1, 0)):
        score = lab.evaluate(design, incidence=incidence)
        assert pair(score, "scattering") == pytest.approx(pair(score, "extinction"), rel=1e-6)
    # The optical theorem, from the far field alone.
    forward = lab.far_field(design, (0, 0, 1), 1) @ np.array([1, -1j, 0]) / np.sqrt(2)
    expected = lab.evaluate(design, incidence=(0, 0, 1)).scattering_plus_nm2
    assert forward.imag / design.wavenumber_per_nm == pytest.approx(expected, rel=1e-6)


def test_a_ribbon_on_its_resonance_has_no_gain_where_the_papers_model_has():
    design = lab.Design.create(lab.helix(100, 200, 1), "silver", 500, aspect_ratio=16.05)
    assert lab.evaluate(design).energy_gain > 1.02
    score = lab.evaluate(design, model="full-wave")
    assert score.energy_gain <= 1 + 1e-6
    assert (pair(score, "absorption") > 0).all()


@pytest.mark.parametrize(
    "section",
    [
        lab.CrossSection(aspect_ratio=3),
        lab.CrossSection("rectangle", 2),
        lab.CrossSection("triangle"),
        BOOMERANG,
    ],
    ids=lambda section: section.shape,
)
def test_a_thinning_wire_converges_to_the_leading_order(section):
    errors = []
    for thickness_nm in (2, 0.2):
        design = random_design(
            1, 150, material="-6+3j", cross_section=section, thickness_nm=thickness_nm
        )
        found, limit = (lab.t_matrix(design, 4, model=each) for each in ("full-wave", None))
        errors.append(np.linalg.norm(found - limit) / np.linalg.norm(limit))
    assert errors[1] < min(errors[0] / 6, 0.012)


def test_the_error_estimate_bounds_the_error_and_a_large_one_is_a_warning(monkeypatch):
    design = real(lab.helix(40, 60, 1.2), "silver", 430, 30)
    usual = lab.evaluate(design)
    monkeypatch.setattr(refinement, "levels_for", lambda _: LEVELS[2:])
    finest = lab.evaluate(replace(design, wire=design.wire.scaled(1)))
    assert abs(usual.JHS - finest.JHS) < max(usual.error_estimate, 1e-3) < 0.01
    monkeypatch.setattr(refinement, "levels_for", lambda _: (Level(1, 20, 100), LEVELS[1]))
    crude = lab.evaluate(replace(design, wire=design.wire.scaled(1)))
    assert crude.error_estimate > 0.01
    assert "settled only to" in crude.warnings[0]


def test_a_scan_repeats_single_evaluations_and_shows_both_signs_of_dichroism():
    result = lab.scan(GOLD_HELIX, np.linspace(200, 400, 21), incidence=(0, 0, 1))
    for row in (3, 13):
        score = lab.evaluate(
            replace(GOLD_HELIX, frequency_thz=result.frequency_thz[row]), incidence=(0, 0, 1)
        )
        assert result.JHS[row] == pytest.approx(score.JHS, abs=2e-3)
        assert result.extinction_plus_nm2[row] == pytest.approx(score.extinction_plus_nm2, rel=0.01)
    assert result.g[3] < -1.5
    assert result.g[13] > 1.5


def scanned_with_and_without_reduction(monkeypatch, design, frequencies):
    """Both scans, and the number of full solves in each."""
    solves, solve = [], refinement.solve_system
    monkeypatch.setattr(refinement, "solve_system", lambda *args: solves.append(1) or solve(*args))
    monkeypatch.setattr(refinement, "_LEAST_REDUCED_UNKNOWNS", 0)
    reduced, few = lab.scan(design, frequencies, incidence=(1, 0, 1)), len(solves)
    monkeypatch.setattr(refinement, "_LEAST_REDUCED_UNKNOWNS", np.inf)
    return reduced, lab.scan(design, frequencies, incidence=(1, 0, 1)), few, len(solves) - few


@pytest.mark.parametrize("strands", [1, 2])
def test_a_scan_in_the_reduced_basis_gives_the_full_solutions(monkeypatch, strands):
    design = replace(real(lab.helix(40, 70 * strands, 1.5 / strands)), strands=strands)
    frequencies = np.linspace(300, 520, 31)
    reduced, full, few, many = scanned_with_and_without_reduction(monkeypatch, design, frequencies)
    assert few < many * 0.6
    assert np.abs(reduced.JHS - full.JHS).max() < 1e-3
    assert reduced.extinction_plus_nm2 == pytest.approx(full.extinction_plus_nm2, rel=5e-3)


@pytest.mark.quick
@pytest.mark.parametrize("strands", [1, 2])
def test_one_assembly_gives_a_thin_wires_k_matrix_at_other_wavenumbers(strands):
    design = replace(real(lab.helix(60, 200, 0.8)), strands=strands)
    nodes, wavenumbers = refinement.even_nodes(design), np.linspace(0.06, 0.12, 20)
    discretisation = discretise(design, nodes, [design.frequency_thz], LEVELS[0])
    wire = refinement.bodies_of(design, [discretisation])
    environment, k = FreeSpace.around(design, nodes), wavenumbers[0]
    sweep = NearFieldSweep(wire, environment, NearField(wire, environment), wavenumbers, 0)
    terms, identity = Retardation(wire, sweep), np.eye(wire.unknowns, dtype=np.float32)
    terms.middle_half(unheard)
    parts = terms.shares(k)[:, None, None] * terms.times(identity)
    (mass,) = Masses(wire).times(identity)
    loads, contrast = environment.ports(wire, k).incoming, design.relative_permittivity() - 1
    (half,) = sweep.assembled(k, unheard)

    exact, found, without_smooth_part = (
        loads.T @ np.linalg.solve(mass / contrast + interaction, loads)
        for interaction in (half + half.T, parts.sum(axis=0), parts[:2].sum(axis=0))
    )
    assert np.linalg.norm(found - exact) < 1e-3 * np.linalg.norm(exact)
    assert np.linalg.norm(without_smooth_part - exact) > 0.1 * np.linalg.norm(exact)


def test_the_t_matrices_of_a_band_have_the_extinction_of_single_evaluations(tmp_path):
    design, frequencies = real(lab.helix(40, 70, 1.5)), np.linspace(450, 250, 101)
    lab.save(design, tmp_path / "wire.tmat.h5", frequencies_thz=frequencies)
    with h5py.File(tmp_path / "wire.tmat.h5") as file:
        wavelengths_nm, matrices = file["vacuum_wavelength"][:], file["tmatrix"][:]
    for row in (5, 51, 77, 93):
        score = lab.evaluate(replace(design, frequency_thz=frequencies[row]))
        # The modes of positive helicity are every second one.
        trace = np.trace(matrices[row, ::2, ::2]).real
        extinction_nm2 = -(wavelengths_nm[row] ** 2) / np.pi * trace
        assert extinction_nm2 == pytest.approx(score.extinction_plus_nm2, rel=0.02)


def test_the_charge_shows_a_standing_plasmon_and_the_current_ends_with_the_wire():
    rod = real(lab.straight(400), "silver", 300)
    spectrum = lab.scan(rod, np.linspace(300, 480, 37), incidence=(1, 0, 0))
    third = replace(
        rod, frequency_thz=spectrum.frequency_thz[spectrum.extinction_plus_nm2.argmax()]
    )
    found = lab.excitation(third, 1, (1, 0, 0))
    inside = (found.arc_nm > 10) & (found.arc_nm < 390)
    charge = (found.charge_nm / found.charge_nm[inside][0]).real[inside]
    assert (np.diff(np.sign(charge)) != 0).sum() == 3
    assert abs(found.current_nm2[0]) < 0.2 * np.abs(found.current_nm2).max()


@pytest.mark.parametrize(
    ("design", "complaint"),
    [
        (real(lab.helix(400, 900, 1), diameter=400), "too thick"),
        (real(lab.helix(9, 5, 0.4)), "folds"),
        (real(lab.helix(50, 15, 2)), "passes through itself"),
        (real(lab.helix(30, 30, 290)), "too large"),
        (real(lab.straight(500), diameter=1, aspect_ratio=100), "width over height"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wire_past_the_models_limits_is_refused(design, complaint):
    with pytest.raises(lab.InputError, match=complaint):
        lab.evaluate(design)


def test_the_leading_order_model_has_no_dichroism_and_warns_where_it_overshines():
    ribbon = lab.gallery("silver-400")
    score = lab.evaluate(ribbon)
    assert score.extinction_plus_nm2 == pytest.approx(score.extinction_minus_nm2, rel=1e-5)
    assert (score.g, score.model) == (0, "leading-order")
    assert "scattering exceeds extinction" in score.warnings[0]
    assert "2 of 2 frequencies, 250 to 400 THz" in lab.scan(ribbon, [250, 400]).warnings[0]
    assert lab.scan(ribbon, [400]).warnings[0].startswith("At 400 THz, the leading-order")


def test_the_words_of_an_experimenter_make_the_same_design():
    words = {"vacuum_wavelength_nm": 750, "diameter_nm": 10, "host_permittivity": "Water"}
    design = lab.Design.create(lab.straight(99), "gold", aspect_ratio=4, loss_factor=3, **words)
    bulk = lab.material("gold").permittivity(299792.458 / 750)
    assert design.relative_permittivity() == pytest.approx((bulk.real + 3j * bulk.imag) / 1.77)
    assert (design.thickness_nm, design.reach_nm) == pytest.approx((10, 20))
    assert lab.Design.create(lab.straight(99), "gold", **words).aspect_ratio == 1


def test_a_solvers_matrices_are_freed_without_the_garbage_collector():
    design = lab.Design.create(lab.straight(100), "silver", 400, diameter_nm=20, model="full-wave")
    solver = model_of(design).solver([design])
    solver(design)
    gc.disable()
    try:
        left, solver = weakref.ref(solver), None
        assert left() is None
    finally:
        gc.enable()
