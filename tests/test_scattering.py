from dataclasses import replace

import numpy as np
import pytest
from independent import (
    gauss_samples,
    kernel_measures,
    paper_far_field,
    random_design,
    treams_t_matrix,
)
from scipy.integrate import lebedev_rule

import nanowire_lab as lab


def measures(design):
    score = lab.evaluate(design)
    return score.J2, score.helicity * score.JHS


@pytest.mark.parametrize(("seed", "size_nm"), [(0, 30), (1, 400), (2, 900), (3, 2500), (4, 3000)])
def test_any_smooth_wire_scores_as_the_untruncated_kernel_says(seed, size_nm):
    design = random_design(seed, size_nm)
    exact = kernel_measures(design, gauss_samples(seed, size_nm, 60 + size_nm // 25))
    assert measures(design) == pytest.approx(exact, abs=2e-5)


@pytest.mark.parametrize("seed", range(3))
def test_the_t_matrix_is_the_one_built_from_treams_waves(seed):
    design = random_design(seed)
    expected = treams_t_matrix(design, gauss_samples(seed, 400), 5)
    assert np.abs(lab.t_matrix(design, 5) - expected).max() < 1e-5 * np.abs(expected).max()


@pytest.mark.quick
@pytest.mark.parametrize("helicity", [1, -1])
def test_the_far_field_is_the_papers_formula(helicity):
    design, directions = random_design(2), lebedev_rule(7)[0].T
    light = np.array([0, 0, 1]), np.array([1, 1j * helicity, 0]) / np.sqrt(2)
    expected = paper_far_field(design, gauss_samples(2, 400), directions, *light)
    found = lab.far_field(design, directions, helicity)
    assert np.abs(found - expected).max() < 1e-5 * np.abs(expected).max()


def test_the_mean_extinction_depends_on_the_volume_and_not_on_the_shape():
    design = random_design(3)
    k, eps = design.wavenumber_per_nm, design.relative_permittivity()
    volume = np.pi * design.thickness_nm**2 * design.wire.length_nm
    expected = k * volume * ((eps - 1) * np.trace(design.cross_section.tensor(eps))).imag / 3
    extinction = -2 * np.pi * np.trace(lab.t_matrix(design)).real / k**2
    assert extinction == pytest.approx(expected, rel=1e-5)


@pytest.mark.quick
@pytest.mark.parametrize("seed", range(8))
def test_the_measures_are_ordered_between_zero_and_one(seed):
    rng = np.random.default_rng(seed)
    eps, ratio = complex(rng.uniform(-30, 15), rng.uniform(0.01, 5)), rng.uniform(1, 30)
    size_nm = rng.uniform(20, 900)
    design = random_design(seed, size_nm, material=eps, aspect_ratio=ratio)
    j2, jhs = measures(design)
    exact = kernel_measures(design, gauss_samples(seed, size_nm))
    assert (j2, jhs) == pytest.approx(exact, abs=2e-5)
    assert 0 <= abs(jhs) <= j2 <= 1


def test_thickness_scales_the_cross_sections_but_not_the_chirality():
    design = random_design(0)
    thin, thick = (
        lab.evaluate(design),
        lab.evaluate(replace(design, thickness_nm=2 * design.thickness_nm)),
    )
    assert pytest.approx(thin.JHS) == thick.JHS
    assert thick.interaction_nm == pytest.approx(4 * thin.interaction_nm)
    assert thick.scattering_plus_nm2 == pytest.approx(16 * thin.scattering_plus_nm2)


def test_values_converge_at_fourth_order_in_the_samples_and_faster_in_the_degree():
    exact = kernel_measures(random_design(1), gauss_samples(1, 400))[1]
    coarse, fine = (abs(measures(random_design(1, count=count))[1] - exact) for count in (20, 40))
    assert coarse / fine > 2**3.5
    errors = [abs(lab.evaluate(random_design(1), n).JHS - abs(exact)) for n in (2, 4, 6)]
    assert errors[0] > 10 * errors[1] > 1000 * errors[2]


def test_a_scan_repeats_single_evaluations_and_peaks_at_the_resonance():
    design = random_design(1)
    result = lab.scan(design)
    assert result.frequency_thz[result.interaction_nm.argmax()] == pytest.approx(
        design.resonance_thz, abs=5
    )
    for row in (0, 37, 100):
        score = lab.evaluate(replace(design, frequency_thz=result.frequency_thz[row]))
        assert (result.J2[row], result.JHS[row]) == pytest.approx((score.J2, score.JHS))


@pytest.mark.parametrize(
    ("wire", "ratio", "words"),
    [
        (lab.helix(100, 12, 2), 7, ["touches itself", "scattering exceeds extinction"]),
        (lab.helix(9, 10, 0.4), 7, ["folds"]),
        (lab.helix(100, 200, 2), 16.05, ["creates energy", "scattering exceeds extinction"]),
        (lab.helix(100, 200, 1), 4, []),
    ],
)
def test_doubtful_wires_get_their_warning_and_no_other(wire, ratio, words):
    warnings = lab.evaluate(lab.Design.create(wire, "silver", 500, aspect_ratio=ratio)).warnings
    assert len(warnings) == len(words)
    assert all(word in warning for word, warning in zip(words, warnings, strict=True))
