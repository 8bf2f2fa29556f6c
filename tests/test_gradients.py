from dataclasses import replace

import numpy as np
import pytest

import nanowire_lab as lab
from nanowire_lab.optimisation import penalties
from nanowire_lab.optimisation.grid import Shape, ShapeGradient, make_grid
from nanowire_lab.optimisation.objective import Objective

KNOTS, STEP = 14, 1e-6
TILTED = lab.CrossSection("outline", 1.3, vertices=[(0, 0), (1, 1), (2, 6), (0, 3)])
PENALTIES = {
    "segment_lengths": lambda shape, into: penalties.segment_lengths(shape, 9, 2, into),
    "uneven_speed": lambda shape, into: penalties.uneven_speed(shape, 9, 2, into),
    "curvature": lambda shape, into: penalties.curvature(shape, 9, 2, into),
    "twist": lambda shape, into: penalties.twist(shape, 9, 2, into),
    "folding": lambda shape, into: penalties.folding(shape, 0.8, 2, into),
    "crowding": lambda shape, into: penalties.crowding(shape, 9, 0.6, 2, into),
}


def rough_shape(design, rng):
    shape = Shape.fit(design.wire, design.wavenumber_per_nm, make_grid(KNOTS, 5))
    return shape.moved(0.06 * rng.normal(size=(KNOTS, 4)), None)


@pytest.mark.parametrize("name", PENALTIES)
def test_each_penalty_has_the_gradient_of_finite_differences(name):
    shape = rough_shape(lab.start(length_wavelengths=1.6), np.random.default_rng(0))
    into = ShapeGradient(shape)
    assert PENALTIES[name](shape, into) > 0

    def value(step):
        moved = shape.moved(step.reshape(KNOTS, 4), None)
        return PENALTIES[name](moved, ShapeGradient(moved))

    slopes = [(value(step) - value(-step)) / (2 * STEP) for step in STEP * np.eye(4 * KNOTS)]
    assert into.by_step(False).ravel() == pytest.approx(slopes, abs=1e-6 * np.abs(slopes).max())


@pytest.mark.parametrize(
    ("settings", "section"),
    [
        (
            {"length_weight": 0, "curvature_weight": 0, "twist_weight": 0, "hold_length": False},
            None,
        ),
        ({}, None),
        ({"optimize_aspect_ratio": True, "band_thz": (480, 520)}, None),
        ({"optimize_aspect_ratio": True}, lab.CrossSection("rectangle", 5)),
        ({"optimize_aspect_ratio": True}, TILTED),
    ],
    ids=["chirality alone", "defaults", "ratio and band", "rectangle", "off-diagonal"],
)
@pytest.mark.parametrize("helicity", [1, -1])
def test_the_objective_has_the_gradient_of_finite_differences(settings, section, helicity):
    design = lab.start(length_wavelengths=1.6, cross_section=section, thickness_nm=25)
    design = replace(design, settings=lab.Settings(**settings))
    shape = rough_shape(design, np.random.default_rng(1))
    objective = Objective(design, shape.length, helicity, 5, np.array([0.1, 0.2, 0]), 3.0)
    here = objective(shape, design.aspect_ratio)

    def value(step):
        return objective.after(here, step).total

    slopes = [(value(step) - value(-step)) / (2 * STEP) for step in STEP * np.eye(4 * KNOTS + 1)]
    assert here.gradient() == pytest.approx(slopes, abs=1e-6 * np.abs(slopes).max())
