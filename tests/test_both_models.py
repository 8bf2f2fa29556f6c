"""Facts of physics that hold under either model.

They guard the geometry, the ports and the conventions. Most hold for a wrong Green's function too:
test_galerkin.py and test_full_wave.py see to that.
"""

from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
import treams.io
from independent import random_design
from scipy.integrate import lebedev_rule
from scipy.spatial.transform import Rotation

import nanowire_lab as lab
from nanowire_lab.optimisation.goals import DICHROISM, Aim, Beam
from nanowire_lab.scattering.fields import scattering_by_direction
from nanowire_lab.scattering.models import refine
from nanowire_lab.scattering.multipoles import plane_wave_amplitudes, polarisations

# What rounding leaves of a symmetry. The full-wave kernel is in single precision.
NOISE = {"leading-order": 1e-6, "full-wave": 1e-4}
CASES = [("leading-order", 0), ("leading-order", 3), ("leading-order", 4), ("full-wave", 1)]


@pytest.fixture(params=CASES, ids=str)
def design(request):
    model, seed = request.param
    size = {"diameter_nm": 8, "aspect_ratio": 1.5} if model == "full-wave" else {}
    return random_design(seed, 200 if size else 400, model=model, **size)


def measures(design):
    score = lab.evaluate(design)
    return score.J2, score.helicity * score.JHS


def test_rigid_motion_changes_nothing(design):
    rng = np.random.default_rng(0)
    turn, wire = Rotation.from_rotvec(rng.normal(size=3)).as_matrix(), design.wire
    moved = lab.Wire(wire.points_nm @ turn.T + rng.normal(size=3) * 1e6, wire.normals @ turn.T)
    expected = pytest.approx(measures(design), abs=NOISE[design.model])
    assert measures(replace(design, wire=moved)) == expected


def test_mirror_image_swaps_the_helicities(design):
    score, image = lab.evaluate(design), lab.evaluate(replace(design, wire=design.wire.mirrored()))
    noise = {"leading-order": 1e-9, "full-wave": 1e-4}[design.model]
    assert image.helicity == -score.helicity != 0
    assert (image.J2, image.JHS, -image.g) == pytest.approx(
        (score.J2, score.JHS, score.g), abs=noise
    )
    assert image.scattering_plus_nm2 == pytest.approx(
        score.scattering_minus_nm2, NOISE[design.model]
    )


def test_the_direction_of_travel_along_the_wire_changes_nothing(design):
    backwards = lab.Wire(design.wire.points_nm[::-1], design.wire.normals[::-1])
    expected = pytest.approx(measures(design), abs=NOISE[design.model])
    assert measures(replace(design, wire=backwards)) == expected


def test_planar_wires_are_achiral(design):
    points = design.wire.points_nm * [1, 0, 1]
    score = lab.evaluate(replace(design, wire=lab.Wire(points, 0 * points + [0, 1, 0])))
    noise = {"leading-order": 1e-9, "full-wave": 1e-4}[design.model]
    assert (score.J2, score.JHS, score.g, score.helicity) == pytest.approx((0, 0, 0, 0), abs=noise)


@pytest.mark.parametrize(("sent", "received"), [(1, 1), (1, -1)])
def test_source_and_detector_may_change_places(design, sent, received):
    there, back = np.array([[0.6, 0, 0.8], [-0.48, 0.8, -0.36]])
    forwards = polarisations(-back[None], received)[0] @ lab.far_field(design, back, sent, there)
    backwards = polarisations(there[None], sent)[0] @ lab.far_field(design, -there, received, -back)
    assert forwards == pytest.approx(backwards, rel=NOISE[design.model])


def test_the_maps_average_and_integrate_to_the_cross_sections(design):
    score, (directions, weights) = lab.evaluate(design), lebedev_rule(29)
    totals, patterns = scattering_by_direction(design, directions.T)
    expected = score.scattering_plus_nm2, score.scattering_minus_nm2
    assert totals @ weights / (4 * np.pi) == pytest.approx(expected, rel=10 * NOISE[design.model])
    along_z = lab.evaluate(design, incidence=(0, 0, 2))
    expected = along_z.scattering_plus_nm2, along_z.scattering_minus_nm2
    assert patterns @ weights == pytest.approx(expected, rel=10 * NOISE[design.model])


def test_treams_finds_our_cross_sections_in_the_exported_file(design, tmp_path):
    lab.save(design, tmp_path / "wire.tmat.h5")
    (matrix,) = treams.io.load_hdf5(str(tmp_path / "wire.tmat.h5"))
    score = lab.evaluate(design, incidence=(1, 2, -2))
    assert matrix.chi == pytest.approx(score.J2, abs=1e-3)
    for polarisation, sign in ((1, "plus"), (0, "minus")):
        wave = treams.plane_wave(
            [1, 2, -2], polarisation, k0=matrix.k0, material=1, poltype="helicity"
        )
        expected = [getattr(score, f"{kind}_{sign}_nm2") for kind in ("scattering", "extinction")]
        assert list(matrix.xs(wave)) == pytest.approx(expected, rel=2e-3)


def test_the_goal_of_dichroism_sees_the_reported_dissymmetry(design):
    scattering = refine(design, 12).scattering
    ports = SimpleNamespace(plane_wave=partial(plane_wave_amplitudes, 12))
    for incidence in (None, np.array([0.6, 0, -0.8])):
        extinctions, _ = DICHROISM.working(scattering, Beam(incidence), Aim(1), ports)
        value, _ = DICHROISM.of_sums(extinctions, Aim(1))
        assert 2 * value == pytest.approx(lab.evaluate(design, incidence=incidence).g, abs=1e-3)


def test_the_polarisation_along_the_wire_radiates_the_forward_field(design):
    found, k = lab.excitation(design, -1), design.wavenumber_per_nm
    phases = np.exp(-1j * k * design.wire.spine(design.wire.parameter_at(found.arc_nm))[:, 2:])
    radiated = k**2 * np.trapezoid(phases * found.polarisation_nm2, found.arc_nm, axis=0)
    expected = lab.far_field(design, (0, 0, 1), -1)
    assert np.linalg.norm(radiated[:2] - expected[:2]) < 0.05 * np.linalg.norm(expected)
