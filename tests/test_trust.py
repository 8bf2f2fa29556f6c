"""No wrong number without a warning, and no good wire refused, under the full-wave model."""

import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import eigh

import nanowire_lab as lab
from nanowire_lab import memory
from nanowire_lab.scattering.galerkin.basis.transverse import BOUNDARY_SAMPLES, transverse_basis
from nanowire_lab.structure.boundary_integral import spectrum
from nanowire_lab.studies.workers import Workers

TRAPEZOID = lab.CrossSection("outline", vertices=[(0, -3), (1.6, -2), (1.6, 2), (0, 3)])
BOOMERANG = lab.CrossSection("outline", vertices=[(0, 0), (3, 0), (3, 1), (1, 1), (1, 4), (0, 4)])
CORNERED = [lab.CrossSection("rectangle", 2), lab.CrossSection("triangle"), TRAPEZOID, BOOMERANG]


def real(wire, material, wavelength, diameter, **options):
    sizes = {"vacuum_wavelength_nm": wavelength, "diameter_nm": diameter}
    return lab.Design.create(wire, material, model="full-wave", **sizes, **options)


def split_ring(gap_nm, radius_nm=60):
    return lab.helix(radius_nm, 0, 1 - np.arcsin(gap_nm / 2 / radius_nm) / np.pi)


@pytest.mark.quick
@pytest.mark.parametrize("section", CORNERED, ids=lambda section: section.shape)
@pytest.mark.parametrize("degree", [1, 2])
def test_a_basis_resonates_at_no_permittivity_below_those_of_its_cross_section(section, degree):
    """A resonance has 1/(1 - eps) = energy/mass, which is 0 for a loop."""
    basis = transverse_basis(section, degree)
    streams = slice(2 * basis.axial_count, None)
    u, v = basis.axes
    fields = basis.values[1][:, streams] * u + basis.values[2][:, streams] * v
    mass = ((fields.conj().T * basis.weights) @ fields).real / abs(u * v)

    boundary, step = section.boundary(BOUNDARY_SAMPLES), 2 * np.pi / BOUNDARY_SAMPLES
    distances = np.abs(boundary[:, None] - boundary)
    # With this on the diagonal, the trapezoidal rule integrates a logarithm.
    np.fill_diagonal(distances, np.abs(np.roll(boundary, 1) - np.roll(boundary, -1)) / (4 * np.pi))
    charges = step * basis.flux[:, streams]
    ratios = eigh(-charges.T @ np.log(distances) @ charges / (2 * np.pi), mass, eigvals_only=True)
    lowest = 0.5 - np.abs(spectrum(boundary)).max()
    assert (np.abs(ratios) < 1e-9).sum() == degree * (degree + 1) // 2
    assert ratios[ratios > 1e-9].min() == pytest.approx(lowest, rel=0.1)
    assert ratios[ratios > 1e-9].min() > 0.99 * lowest


# The next two are by NGSolve's Nédélec elements of order 3, as in benchmarks/elements.py, on
# 210,000 and 172,000 unknowns. The solid was lofted through 25 cross-sections, with elements of
# 11 nm on its faces and 2.5 nm on the rims of its ends.
def test_a_rectangular_helix_has_the_dichroism_that_finite_elements_give():
    score = lab.evaluate(real(lab.helix(60, 150, 1), "silver", 660, 15, cross_section=CORNERED[0]))
    found = score.extinction_plus_nm2, score.extinction_minus_nm2
    assert found == pytest.approx((5986, 5593), rel=0.02)
    assert (score.g, score.warnings) == (pytest.approx(0.0679, abs=0.005), ())


def test_a_square_helix_agrees_with_finite_elements_and_its_scan_with_evaluate():
    square = lab.CrossSection("rectangle")
    design = real(lab.helix(60, 150, 1), "silver", 780, 20, cross_section=square)
    scan, score = lab.scan(design, vacuum_wavelengths_nm=[770, 780, 790]), lab.evaluate(design)
    assert (score.extinction_plus_nm2, score.JHS) == pytest.approx((10552, 0.0653), rel=0.02)
    assert abs(scan.JHS[1] - score.JHS) <= score.error_estimate
    share = scan.extinction_plus_nm2[1] / score.extinction_plus_nm2 - 1
    assert abs(share) <= score.cross_section_error < 0.05
    assert scan.warnings == score.warnings == ()


def test_a_gold_rectangle_changes_smoothly_through_800_nm():
    section = lab.CrossSection("rectangle", 1.5)
    design = real(lab.helix(55, 130, 1), "gold", 800, 18, cross_section=section)
    before, at, after = lab.scan(design, vacuum_wavelengths_nm=[798, 800, 802]).extinction_plus_nm2
    assert at == pytest.approx(np.sqrt(before * after), rel=0.01)


# By axisymmetric finite elements, which match Mie theory for a sphere to five digits.
@pytest.mark.quick
@pytest.mark.parametrize(
    ("material", "wavelength", "extinction", "absorption"),
    [("silver", 490, 222, 105), ("gold", 560, 1444, None), ("gold", 605, 321, None)],
)
def test_a_short_rod_of_a_weak_metal_is_right_at_its_flat_ends(
    material, wavelength, extinction, absorption
):
    rod = real(lab.straight(75), material, wavelength, 25, host_permittivity="water")
    score = lab.evaluate(rod, incidence=(0, 0, 1))
    assert score.extinction_plus_nm2 == pytest.approx(extinction, rel=0.015)
    if absorption:
        assert score.absorption_plus_nm2 == pytest.approx(absorption, rel=0.02)
    assert score.error_estimate < 1e-5 < score.cross_section_error < 0.05


def test_a_thick_silicon_rod_has_the_resonance_of_finite_elements():
    score = lab.evaluate(real(lab.straight(400), "15.5+0.15j", 590, 170), incidence=(1, 0, 0))
    found = score.extinction_plus_nm2, score.absorption_plus_nm2
    assert (found, score.warnings) == (pytest.approx((246244, 20685), rel=0.01), ())


def test_a_rod_among_the_resonances_of_its_rim_warns_alike_in_evaluate_and_scan():
    rod = real(lab.straight(60), "-2.6+0.02j", 400, 20)
    score, scan = (
        lab.evaluate(rod, incidence=(0, 0, 1)),
        lab.scan(rod, [rod.frequency_thz], incidence=(0, 0, 1)),
    )
    assert score.error_estimate < 1e-4
    assert score.cross_section_error == pytest.approx(scan.cross_section_error[0])
    assert "cross sections settled only to" in score.warnings[0]
    assert scan.warnings[0].endswith(score.warnings[0])


@pytest.mark.quick
def test_a_split_ring_is_solved_down_to_a_narrow_gap_and_warns_below_that():
    scores = [lab.evaluate(real(split_ring(gap), "gold", 1200, 20)) for gap in (10, 2, 0.5)]
    assert [each.warnings for each in scores[:2]] == [(), ()]
    assert all(each.buildable for each in scores)
    # The ends form a wedge, which is narrowest on the inside: 50/60 of the gap on the spine.
    assert scores[0].gap == pytest.approx(1 + 10 * 50 / 60 / 20, abs=0.003)
    assert "resolves none below" in scores[2].warnings[0]
    with pytest.raises(lab.InputError, match="passes through itself"):
        lab.evaluate(real(lab.helix(60, 3, 1.03), "gold", 1200, 20))


def test_a_mirror_for_the_other_helicity_contains_the_light():
    design = replace(lab.gallery("silver-400-20nm"), steps=0)
    for light in ((1, 0, 1), (1, 2, -1)):
        g = lab.evaluate(design, incidence=light).g
        settings = lab.Settings(goal="dichroism", incidence=light, helicity=-int(np.sign(g)))
        start = lab.Optimizer(design, settings).design
        assert lab.evaluate(start, incidence=light).g == pytest.approx(-g, abs=0.01)


@pytest.mark.quick
@pytest.mark.parametrize(
    ("line", "file"),
    [
        ("0::/slurm/job_7/step_0", "slurm/job_7/memory.max"),
        ("4:cpu,memory:/job", "memory/job/memory.limit_in_bytes"),
    ],
)
def test_the_limit_of_a_jobs_own_cgroup_counts(line, file, tmp_path, monkeypatch):
    (tmp_path / file).parent.mkdir(parents=True)
    (tmp_path / file).write_text("500000000\n")
    (tmp_path / "memory.max").write_text("max\n")
    (tmp_path / "own").write_text(line + "\n")
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    monkeypatch.setattr(memory, "_OWN_CGROUPS", tmp_path / "own")
    assert memory.total_bytes() == 5e8
    # It has few unknowns, and needs its memory for the waves around it.
    with pytest.raises(lab.InputError, match=r"too large.* 0\.10 GB"):
        lab.evaluate(real(lab.straight(9000), "silver", 750, 20))


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces this limit")
def test_past_the_ulimit_comes_a_refusal_and_no_traceback():
    words = "evaluate --helix 50 60 65 --model full-wave --material silver --frequency 400"
    command = f'ulimit -v 1200000; exec "$0" -m nanowire_lab {words} --diameter 20'
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    result = subprocess.run(
        ["sh", "-c", command, sys.executable], capture_output=True, text=True, env=environment
    )
    assert result.returncode == 2
    (line,) = result.stderr.splitlines()
    assert "too large" in line


def test_workers_share_the_memory():
    with Workers(2) as workers:
        ((_, share),) = workers.run({0: memory.usable_bytes}, lambda: None)
    assert share < memory.usable_bytes() / 2


@pytest.mark.quick
@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("evaluate --material gold --wavelength 3000", "wavelength for gold is 3000 nm"),
        ("evaluate --material gold --frequency 100", "frequency for gold is 100 THz"),
        (
            "evaluate --material silver --wavelength 900 --diameter 451",
            "451 nm wide; allowed for this material at 900 nm: 450 nm",
        ),
        (
            "optimize --material silver --frequency 400 --length 0.7 --out o.json --gap 1e6",
            "a gap of 1e+06 nm",
        ),
    ],
)
def test_a_refusal_names_what_the_user_typed(words, said, refusal):
    wire = ["--helix", 60, 150, 2] * words.startswith("evaluate")
    assert said in refusal(*words.split(), *wire, "--model", "full-wave")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("model", ["leading-order", "full-wave"])
def test_a_permittivity_of_zero_is_solved(model):
    assert lab.evaluate(real(lab.helix(60, 150, 1), "0", 900, 20), model=model).JHS > 0
