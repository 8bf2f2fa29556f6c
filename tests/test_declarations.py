"""What is declared once reaches every key, option, rank and column: tried with dummies."""

from argparse import ArgumentParser
from dataclasses import dataclass, fields, replace
from functools import partial

import numpy as np
import pytest

import nanowire_lab as lab
from nanowire_lab.cli import options
from nanowire_lab.cli.main import make_parser
from nanowire_lab.cli.output import describe
from nanowire_lab.files import designs
from nanowire_lab.optimisation import goals
from nanowire_lab.optimisation.bands import refined_measure
from nanowire_lab.optimisation.tuning import TUNINGS
from nanowire_lab.scattering.leading_order import LeadingOrder
from nanowire_lab.scattering.models import MODELS, refine
from nanowire_lab.scattering.score import MEASURES, Reach, measures_of
from nanowire_lab.structure.constraints import CONSTRAINTS, Constraint
from nanowire_lab.structure.declarations import Span, Usual, declared
from nanowire_lab.structure.dimensions import DIMENSIONS, Dimension
from nanowire_lab.structure.settings import GOAL_LIGHTS
from nanowire_lab.studies.race import Stage, race
from nanowire_lab.studies.search import _claim, ranking_rows

pytestmark = pytest.mark.quick
START = lab.start(length_wavelengths=1)


@dataclass(frozen=True, eq=False)
class Coated(lab.Design):
    coating_nm: float = declared(0.0, Span(0, 9.0), "of a shell")


def coated(coating_nm):
    values = {each.name: getattr(START, each.name) for each in fields(START)}
    return Coated(**values, coating_nm=coating_nm)


def test_a_new_field_gets_its_own_response_and_bookkeeping_does_not():
    response = refine(coated(1))
    assert refine(replace(coated(1), note="again", steps=5)) is response
    assert refine(coated(2)) is not response


def test_a_new_field_is_checked_saved_reported_and_has_an_option(monkeypatch):
    with pytest.raises(lab.InputError, match="the coating is 10 nm; allowed: 0 to 9 nm"):
        coated(10)
    monkeypatch.setattr(designs, "Design", Coated)
    assert designs.parse_shape(designs.design_json(coated(2)).decode()).coating_nm == 2
    assert describe(coated(2))["coating_nm"] == 2
    options.add_declared((parser := ArgumentParser()).add_argument, Coated)
    assert options.given_values(parser.parse_args(["--coating", "3"]), Coated) == {"coating_nm": 3}


@pytest.mark.parametrize("earlier", [START, coated(1)], ids=["without it", "with another value"])
def test_a_search_with_a_new_field_does_not_resume_a_folder_searched(earlier, tmp_path):
    assert _claim(tmp_path, earlier, 0) == _claim(tmp_path, earlier, 0)
    with pytest.raises(lab.InputError, match="other options"):
        _claim(tmp_path, coated(2), 0)


class Thicker(LeadingOrder):
    """A dummy model: the paper's, for a wire of twice the thickness."""

    def solver(self, illuminated, degree=None):
        solve = super().solver(illuminated, degree)
        return lambda design, *more: solve(
            replace(design, thickness_nm=2 * design.thickness_nm), *more
        )


def test_a_new_model_needs_its_name_its_entry_and_its_tuning(monkeypatch):
    monkeypatch.setattr("nanowire_lab.structure.design.MODEL_NAMES", ("leading-order", "thicker"))
    monkeypatch.setitem(MODELS, "thicker", Thicker())
    monkeypatch.setitem(TUNINGS, "thicker", TUNINGS["leading-order"])
    design = lab.optimize(START, lab.Settings(max_steps=5), model="thicker")
    score, usual = lab.evaluate(design), lab.evaluate(design, model="leading-order")
    assert score.interaction_nm == pytest.approx(4 * usual.interaction_nm)
    assert score.JHS > lab.evaluate(START).JHS
    assert lab.scan(design, [500]).model == "thicker"


def conversion(t_matrix):
    """Less the share of the scattering that changes its helicity. A mirror leaves it as it is."""
    half = len(t_matrix) // 2
    is_mixed = np.kron([[0, 1], [1, 0]], np.ones((half, half)))
    total = (np.abs(t_matrix) ** 2).sum()
    value = -(is_mixed * np.abs(t_matrix) ** 2).sum() / total
    return value, lambda: -2 * (is_mixed + value) * t_matrix.conj() / total


@pytest.fixture
def duality():
    working = lambda scattering, beam, aim, working: conversion(scattering.change)  # noqa: E731
    refined = lambda mean, aim: conversion(mean.response.scattering.change)[0]  # noqa: E731
    yield goals.declare(goals.Goal("duality", "D", working, refined))
    del goals.GOALS["duality"]
    del GOAL_LIGHTS["duality"]


class ThisProcess:
    """In place of `Workers`, whose processes would not know the dummy goal."""

    def run(self, jobs, tick):
        return ((key, job()) for key, job in jobs.items())


def test_a_new_goal_has_its_option_is_raised_and_needs_no_mirror(duality):
    assert make_parser().parse_args(["optimize", "--goal=duality", "--out=x"]).goal == "duality"
    for helicity in (1, -1):
        optimizer = lab.Optimizer(START, lab.Settings(goal="duality", helicity=helicity))
        assert lab.evaluate(optimizer.design).helicity == lab.evaluate(START).helicity
    before = refined_measure(optimizer.design)
    for _ in range(10):
        optimizer.step()
    assert before + 0.01 < refined_measure(optimizer.design) < 0


def test_a_new_goal_ranks_a_search_and_has_its_column_also_when_resumed(duality, tmp_path):
    settings = lab.Settings(goal="duality")
    starts = [partial(lab.start, length_wavelengths=x, settings=settings) for x in (0.3, 1, 2, 0.6)]
    rows = ranking_rows(race(starts, [Stage(1, 1)], ThisProcess(), tmp_path))
    by_goal, by_jhs = ([row[name] for row in rows] for name in ("D", "JHS"))
    assert by_goal == sorted(by_goal, reverse=True)
    assert by_jhs != sorted(by_jhs, reverse=True)
    assert ranking_rows(race([None] * 4, [Stage(1, 1)], ThisProcess(), tmp_path)) == rows


def test_a_new_dimension_is_read_changed_and_has_a_slider(monkeypatch):
    def write(design, nm):
        return replace(design, thickness_nm=nm)

    bounds, read = Span(1, 50.0), lambda design: design.thickness_nm
    new = Dimension("mean-radius", "mean radius", "nm", bounds, Usual(1, 40), read, write)
    monkeypatch.setitem(DIMENSIONS, new.keyword, new)
    design = replace(START).with_dimensions(mean_radius=7)
    assert design.dimensions["mean_radius"] == design.thickness_nm == 7
    board = lab.dashboard(design)
    slider = control_of(board, "mean-radius")
    slider.use("9 nm")
    assert (board.design.thickness_nm, slider.look()["text"]) == (9, "9 nm")
    board.close()


def control_of(board, name):
    """One under More settings."""
    (more,) = (each for each in board._controls("controls") if each.name == "more-settings")
    more.use(True)
    (control,) = (x for group in more.children() for x in group.children() if x.name == name)
    return control


@dataclass(frozen=True, kw_only=True)
class WithWidth(lab.Settings):
    width_nm: float | None = declared(None, Span(1, 1e6), "the most that the spine may span in x")


@pytest.fixture
def width():
    class Width(Constraint):
        setting, label, usual = "width_nm", "Most width", Usual(10, 500, 5)

        def violation(self, design, margin):
            found = np.ptp(design.wire.points_nm[:, 0]) * (1 + margin)
            return "The wire is too wide." if found > self.limit else None

        def penalty(self, wire, weight, into):
            x = wire.shape.points[:, 0]
            excess = max(np.ptp(x) - 0.98 * wire.design.wavenumber_per_nm * self.limit, 0)
            into.points[[x.argmax(), x.argmin()], 0] += 2 * weight * excess * np.array([1, -1])
            return weight * excess**2

        def narrowed(self, room, design):
            return room._replace(width_nm=self.limit + 2 * design.reach_nm)

    yield WithWidth(width_nm=90, max_steps=15)
    CONSTRAINTS.remove(Width)


def test_a_new_constraint_warns_shapes_the_start_holds_in_a_run_and_has_a_slider(width):
    wide = START.with_settings(width)
    report = describe(wide)
    assert (report["demanded_width_nm"], report["warnings"][-1]) == (90, "The wire is too wide.")
    for design in (lab.start(length_wavelengths=1, settings=width), lab.optimize(wide)):
        assert 60 < np.ptp(design.wire.points_nm[:, 0]) <= 90
    board = lab.dashboard(wide)
    assert control_of(board, "width").look()["text"] == "90 nm"
    board.close()


@pytest.mark.parametrize(
    "sample", [{}, {"substrate": 2.25}, {"period_nm": 200}], ids=["free", "on glass", "array"]
)
def test_a_sample_has_just_the_measures_that_are_declared_for_its_kind(sample):
    options = {"diameter_nm": 30, "model": "full-wave"} | sample
    design = lab.Design.create(lab.helix(45, 110, 0.5), "silver", 430, **options)
    bench = {"collect": (30, "above")} if not design.is_array else {"slide_mm": 1}
    if design.is_array:
        design = replace(design, substrate=2.25)
    lights = lab.Light(linear_degrees=0), lab.Light(cone_degrees=2, linear_degrees=0, **bench)
    scores = [
        lab.evaluate(design, incidence=light, probes_nm=probes)
        for light, probes in zip(lights, ([[0, 0, 160]], None), strict=True)
    ]
    scans, empty = [lab.scan(design, [430], incidence=each) for each in lights], lab.Score()
    found = {
        x for x in MEASURES for each in scores if str(getattr(each, x)) != str(getattr(empty, x))
    }
    assert found == {each.name for each in measures_of(design.kind)}
    scanned = {name for name in MEASURES for each in scans if len(getattr(each, name, ()))}
    assert scanned == {each.name for each in measures_of(design.kind, Reach.SCAN)}
