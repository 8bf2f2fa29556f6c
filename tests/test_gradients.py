from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import nanowire_lab as lab
from nanowire_lab.optimisation import penalties
from nanowire_lab.optimisation.bands import band_rule
from nanowire_lab.optimisation.objective import Objective
from nanowire_lab.scattering.models import model_of
from nanowire_lab.structure import crowding
from nanowire_lab.structure.constraints import CONSTRAINTS, Candidate
from nanowire_lab.structure.grid import Shape, ShapeGradient, make_grid

KNOTS, STEP = 14, 1e-6
TILTED = lab.CrossSection("outline", 1.3, vertices=[(0, 0), (1, 1), (2, 6), (0, 3)])
DEMANDS = {"box_nm": (150, 900, 200), "gap_nm": 90, "rise_degrees": 20}


def penalty_of(constraint, shape, into):
    limit = (DEMANDS | {"height_nm": 150, "steepest_degrees": 10, "bend_nm": 200})[
        constraint.setting
    ]
    return constraint(limit).penalty(Candidate(lab.start(), shape, 9, 0.2), 2, into)


PENALTIES = {
    "segment_lengths": lambda shape, into: penalties.segment_lengths(shape, 9, 2, into),
    "uneven_speed": lambda shape, into: penalties.uneven_speed(shape, 9, 2, into),
    "curvature": lambda shape, into: penalties.curvature(shape, 9, 2, into),
    "twist": lambda shape, into: penalties.twist(shape, 9, 2, into),
    "folding": lambda shape, into: crowding.folding(shape, 0.8, 2, into),
    "crowding": lambda shape, into: crowding.crowding(shape, 9, 0.6, 2, into),
    "roughness": lambda shape, into: penalties.roughness(shape, 9, 0.3, 2, into),
} | {each.setting: partial(penalty_of, each) for each in CONSTRAINTS}


def rough_shape(design, rng):
    shape = Shape.fit(design.wire, design.wavenumber_per_nm, make_grid(KNOTS, 5))
    return shape.moved(0.06 * rng.normal(size=(KNOTS, 4)), None)


@pytest.mark.quick
@pytest.mark.parametrize("name", PENALTIES)
def test_each_penalty_has_the_gradient_of_finite_differences(name):
    shape = rough_shape(lab.start(length_wavelengths=1.6), np.random.default_rng(0))
    into = ShapeGradient(shape)
    assert PENALTIES[name](shape, into) > 0

    def value(step):
        moved = shape.moved(step.reshape(KNOTS, 4), None)
        return PENALTIES[name](moved, ShapeGradient(moved))

    slopes = [(value(step) - value(-step)) / (2 * STEP) for step in STEP * np.eye(4 * KNOTS)]
    assert into.by_step(False)[0].ravel() == pytest.approx(slopes, abs=1e-6 * np.abs(slopes).max())


@pytest.mark.parametrize(
    ("settings", "section"),
    [
        (
            {"length_weight": 0, "curvature_weight": 0, "twist_weight": 0, "hold_length": False},
            None,
        ),
        ({}, None),
        ({"vary_length": True, "optimize_aspect_ratio": True, **DEMANDS}, None),
        ({"optimize_aspect_ratio": True, "band_thz": (480, 520)}, None),
        ({"optimize_aspect_ratio": True}, lab.CrossSection("rectangle", 5)),
        ({"optimize_aspect_ratio": True}, TILTED),
    ],
    ids=[
        "chirality alone",
        "defaults",
        "length and demands",
        "ratio and band",
        "rectangle",
        "off-diagonal",
    ],
)
@pytest.mark.parametrize("helicity", [1, -1])
def test_the_objective_has_the_gradient_of_finite_differences(settings, section, helicity):
    design = lab.start(length_wavelengths=1.6, cross_section=section, thickness_nm=25)
    design = replace(design, settings=lab.Settings(**settings))
    shape = rough_shape(design, np.random.default_rng(1))
    objective = objective_at(design, shape, helicity)
    here = objective(shape, shape.length, design.aspect_ratio)
    steps = STEP * np.eye(len(here.gradient()))
    slopes = [difference(objective, here, step) / STEP for step in steps]
    assert here.gradient() == pytest.approx(slopes, abs=1e-6 * np.abs(slopes).max())


def objective_at(design, shape, helicity):
    off_centre = shape.nodes._replace(points=shape.points + 0.1)
    working = model_of(design).working(design, off_centre, band_rule(design)[0], 0)
    return Objective(design, helicity, working, 3.0, band_rule(design))


def difference(objective, here, step):
    return (objective.after(here, step).total - objective.after(here, -step).total) / 2


@pytest.mark.parametrize(
    ("settings", "section", "tolerance"),
    [
        ({}, lab.CrossSection(aspect_ratio=1.5), 1e-6),
        ({"goal": "dichroism", "band_thz": (495, 505)}, lab.CrossSection(aspect_ratio=2), 1e-6),
        (
            {"goal": "dichroism", "incidence": (1, 2, 3), "hold_length": False},
            lab.CrossSection(aspect_ratio=3),
            1e-6,
        ),
        ({"optimize_aspect_ratio": True, **DEMANDS}, TILTED, 1e-6),
        # A round wire's frame is not followed, since it changes only the elements' error.
        ({}, lab.CrossSection(), 2e-3),
    ],
    ids=["chirality", "dichroism over a band", "along a direction", "ratio and demands", "round"],
)
def test_the_full_wave_adjoint_has_the_gradient_of_finite_differences(settings, section, tolerance):
    options = {"cross_section": section, "thickness_nm": 9, "model": "full-wave"}
    design = lab.start(length_wavelengths=0.4, settings=lab.Settings(**settings), **options)
    rng = np.random.default_rng(2)
    shape = Shape.fit(design.wire, design.wavenumber_per_nm, make_grid(KNOTS, 5))
    shape = shape.moved(0.01 * rng.normal(size=(KNOTS, 4)), None)
    objective = objective_at(design, shape, 1)
    in_double = replace(objective.working.discretisation, dtype=float)
    exact = replace(objective, working=replace(objective.working, discretisation=in_double))
    here = exact(shape, shape.length, design.aspect_ratio)
    gradient = here.gradient()
    steps = [*rng.normal(size=(2, len(gradient))) / 8, *np.eye(len(gradient))[[-2, -1]]]
    for step in steps:
        # The aspect ratio cannot go below 1.
        step[-1] *= design.aspect_ratio > 1
        slope = difference(exact, here, STEP * step) / STEP
        assert gradient @ step == pytest.approx(slope, abs=tolerance * np.linalg.norm(gradient))
    in_single = objective(shape, shape.length, design.aspect_ratio).gradient()
    assert np.linalg.norm(in_single - gradient) < 1e-3 * np.linalg.norm(gradient)


POLARISER = {"goal": "polariser", "vary_period": True, "gap_nm": 70, "height_nm": 120}
OVAL = lab.CrossSection(aspect_ratio=1.2)


@pytest.mark.parametrize(
    ("settings", "sample"),
    [
        (
            {**POLARISER, "band_thz": (400, 450), "leak_weight": 2},
            {"period_nm": 170, "substrate": 2.25},
        ),
        (
            {**POLARISER, "incidence": (0.4, 0.2, -1), "extinction_ratio": 3},
            {"period_nm": (520, 190), "substrate": 4, "layers": [(2 + 0.2j, 6)], "strands": 2},
        ),
        (
            {**POLARISER, "incidence": (0.3, 0, 1)},
            {"period_nm": 180, "lattice": "hexagonal", "strands": 3},
        ),
        ({"goal": "dichroism", "incidence": (1, 0, 2)}, {"substrate": 4, "lift_nm": 2}),
        ({"gap_nm": 70}, {"strands": 2}),
        (POLARISER, {"period_nm": 170, "substrate": 2.25, "ends": "round"}),
        (
            {**POLARISER, "band_thz": (400, 430)},
            {"period_nm": 190, "substrate": 2.25, "coats": [(3 + 1j, 5)], "end_diameter_nm": 16},
        ),
        (
            {"gap_nm": 70, "box_nm": (90, 90, 90)},
            {"strands": 2, "ends": "round", "coats": [("gold", 6)]},
        ),
        (POLARISER, {"period_nm": 170, "substrate": 2.25, "material": -4000 + 400j}),
        (
            {**POLARISER, "band_thz": (410, 420), "incidence": lab.Light(cone_degrees=30)},
            {"period_nm": 170, "substrate": 2.25},
        ),
        (
            {**POLARISER, "incidence": lab.Light.at(12, 40, slide_mm=0.5)},
            {"period_nm": 700, "substrate": 4 + 1e-3j},
        ),
        (
            {"goal": "dichroism", "incidence": lab.Light.at(160, cone_degrees=10, slide_mm=1)},
            {"substrate": 6},
        ),
    ],
    ids=[
        "over a band",
        "diffracting",
        "three strands",
        "on a substrate",
        "free strands",
        "round ends",
        "coated and tapered",
        "coated strands",
        "a skin",
        "in a cone",
        "diffracting on a slide",
        "alone on a slide",
    ],
)
def test_the_adjoint_of_a_sample_has_the_gradient_of_finite_differences(settings, sample):
    """The last steps are those of the length and the period."""
    is_round = "ends" in sample or "coats" in sample
    making = {"material": "silver", "cross_section": lab.CrossSection() if is_round else OVAL}
    design = lab.Design.create(
        lab.helix(45, 190, 0.55), frequency_thz=420, thickness_nm=13, **making | sample
    )
    design, rng = design.with_settings(lab.Settings(**settings)), np.random.default_rng(3)
    shape = Shape.fit(design.wire, design.wavenumber_per_nm, make_grid(KNOTS, 5))
    objective = objective_at(design, shape, 1)
    in_double = replace(objective.working.discretisation, dtype=float)
    exact = replace(objective, working=replace(objective.working, discretisation=in_double))
    here = exact(shape, shape.length, design.aspect_ratio, design.period_nm and design.period_nm[0])
    # The penalties would dwarf the light's part, so each is tested by itself.
    dark = replace(exact, helicity=0)
    of_penalties = dark.at(here).gradient()
    of_light = here.gradient() - of_penalties
    tolerance = 2e-3 if is_round else 1e-5
    for step in [rng.normal(size=len(of_light)) / 8, *np.eye(len(of_light))[[-3, -2]]]:
        step[-1] = 0
        slope, dark_slope = (difference(each, here, STEP * step) / STEP for each in (exact, dark))
        assert of_penalties @ step == pytest.approx(
            dark_slope, abs=1e-6 * np.linalg.norm(of_penalties)
        )
        assert of_light @ step == pytest.approx(
            slope - dark_slope, abs=tolerance * np.linalg.norm(of_light)
        )
