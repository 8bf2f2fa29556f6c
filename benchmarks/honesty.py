"""How often the full-wave error estimates are honest, on seeded wires against a finer solution.

It takes about twenty minutes on two cores. A wire is *ordinary* if it is of silver, gold or copper,
with Re(eps_r) below -5: a weaker metal lies among the resonances of its own edges.
"""

from dataclasses import replace
from functools import partial

import numpy as np

import nanowire_lab as lab
from benchmarks.measuring import Figure
from nanowire_lab.scattering.galerkin.assembly import unheard
from nanowire_lab.scattering.galerkin.free_space import (
    CROSS_SECTION_ACCURACY,
    JHS_ACCURACY,
)
from nanowire_lab.scattering.galerkin.levels import Level
from nanowire_lab.scattering.measures import cross_section_change, cross_sections, signed_jhs
from nanowire_lab.scattering.models import model_of, refine
from nanowire_lab.structure.light import Light
from nanowire_lab.studies.workers import Workers, results_of

WIRES = 200
# None of the solver's own levels, and with a higher degree than a metal wire ends on.
FINER = Level(5, 0.55, 0.07, (3, 6, 14))
TRAPEZOID = ((0, -3), (1.6, -2), (1.6, 2), (0, 3))


def _shape(rng, reach_nm):
    kind = rng.choice(["rod", "helix", "helix", "ring"])
    if kind == "rod":
        return lab.straight(reach_nm * rng.uniform(4, 24))
    radius_nm = reach_nm * rng.uniform(2, 6)
    if kind == "ring":
        return lab.helix(radius_nm, 0, 1 - reach_nm * rng.uniform(0.3, 3) / (2 * np.pi * radius_nm))
    return lab.helix(radius_nm, reach_nm * rng.uniform(3, 12), rng.uniform(0.6, 2.2))


def seeded_wire(seed):
    """A design that the model takes, and a direction of the light or None."""
    rng = np.random.default_rng([17, seed])
    while True:
        shape = rng.choice(["round"] * 4 + ["ellipse", "rectangle", "triangle", "outline"])
        section = lab.CrossSection()
        if shape != "round":
            vertices = TRAPEZOID if shape == "outline" else ()
            ratio = 1 if vertices else rng.uniform(1, 4)
            section = lab.CrossSection(str(shape), ratio, vertices=vertices)
        material = str(rng.choice(["silver"] * 4 + ["gold"] * 3 + ["copper", "15+0.2j", "4"]))
        diameter_nm = rng.uniform(10, 50) * (1 if material.isalpha() else 3) / section.reach
        design = lab.Design.create(
            lab.straight(1),
            material,
            vacuum_wavelength_nm=np.exp(rng.uniform(np.log(430), np.log(1400))),
            cross_section=section,
            diameter_nm=diameter_nm,
            host_permittivity=rng.choice([1, 1, 1.77]),
            model="full-wave",
        )
        design = replace(design, wire=_shape(rng, design.reach_nm))
        incidence = Light.along(rng.normal(size=3)).axis if rng.uniform() < 0.6 else None
        try:
            model_of(design).solver([design])
        except lab.InputError:
            continue
        return design, incidence


def on_level(design, level):
    """The response on one level."""
    solver = model_of(design).solver([design])
    level = level._replace(opaque_layers=solver.levels_for(design)[0].opaque_layers)
    return solver._on(level, design).solve(design, solver.environment, unheard)


def verdict_by_finer_level(design, incidence, level):
    """Whether the wire is within the stated accuracy, and whether it warns."""
    found, finer = refine(design, incidence=incidence), on_level(design, level)
    jhs_error = abs(signed_jhs(found.scattering.change) - signed_jhs(finer.scattering.change))
    share = cross_section_change(*(cross_sections(each, incidence) for each in (found, finer)))
    return jhs_error <= JHS_ACCURACY and share <= CROSS_SECTION_ACCURACY, bool(found.doubts(1.0))


def _verdict(seed):
    """That, and whether the wire is ordinary."""
    design, incidence = seeded_wire(seed)
    is_ordinary = design.relative_permittivity().real < -5
    return *verdict_by_finer_level(design, incidence, FINER), is_ordinary


def measure():
    with Workers() as workers:
        verdicts = results_of([partial(_verdict, seed) for seed in range(WIRES)], workers, None)
    is_within, warns, is_ordinary = np.array(verdicts).T
    yield Figure("wires", WIRES)
    yield Figure("within the accuracy, or warned", 100 * np.mean(is_within | warns), "%", ">= 99")
    yield Figure("within the accuracy", 100 * is_within.mean(), "%")
    yield Figure("ordinary metal wires", is_ordinary.sum())
    yield Figure("of those, warned", 100 * warns[is_ordinary].mean(), "%", "<= 10")
