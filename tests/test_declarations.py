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
from nanowire_lab.structure.declarations import Span, declared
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
    working = lambda scattering, aim, working: conversion(scattering.change)  # noqa: E731
    refined = lambda response, aim: conversion(response.scattering.change)[0]  # noqa: E731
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
