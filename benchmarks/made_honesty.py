"""The same count for thick, coated, tapered and paired wires.

Straight ones are judged by finite elements (axial.py), and the others by a finer solution. It takes
about half an hour on two cores.
"""

from dataclasses import replace
from functools import partial

import numpy as np

import nanowire_lab as lab
from benchmarks import axial
from benchmarks.honesty import verdict_by_finer_level
from benchmarks.measuring import Figure
from nanowire_lab.scattering.galerkin.free_space import CROSS_SECTION_ACCURACY
from nanowire_lab.scattering.galerkin.levels import FINE_TIP, Level
from nanowire_lab.scattering.models import model_of
from nanowire_lab.structure.light import Light
from nanowire_lab.studies.workers import Workers, results_of

RODS, OTHERS = 100, 60
FINER = Level(4, 0.55, 0.07, (3, 9), FINE_TIP)
CLEAR = ("2.1", "3.1", "6", "3.5+1j")


def _between(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _seeded_making(rng):
    """The keywords of `Design.create` for a wire that is thick, coated, tapered or all of those."""
    is_thick, is_coated, is_tapered = rng.permutation([True, *(rng.uniform(size=2) < 0.3)])
    metal = str(rng.choice(["gold-olmon", "silver-yang", "copper-babar"]))
    wavelength_nm = _between(rng, 650, 8000) if is_thick else _between(rng, 500, 1600)
    host = float(rng.choice([1, 1, 1.77]))
    widest_nm = 0.3 * wavelength_nm / np.sqrt(host)
    diameter_nm = _between(rng, 100, max(widest_nm, 110)) if is_thick else rng.uniform(15, 70)
    making = {"material": metal, "vacuum_wavelength_nm": wavelength_nm, "diameter_nm": diameter_nm}
    if is_coated:
        making["material"] = str(rng.choice([metal, *rng.choice(CLEAR, 1)]))
        coats = [str(rng.choice(["gold-olmon", "silver-yang", *rng.choice(CLEAR, 2)]))]
        coats += [str(rng.choice(CLEAR))] * (rng.uniform() < 0.2)
        making["coats"] = [(each, diameter_nm * _between(rng, 0.04, 0.8)) for each in coats]
    if is_tapered:
        making["end_diameter_nm"] = diameter_nm * _between(rng, 0.25, 3)
    else:
        making["ends"] = str(rng.choice(["flat", "round"]))
    return making | {"host_permittivity": host, "model": "full-wave"}


def _straight(design, rng):
    return replace(design, wire=lab.straight(design.reach_nm * _between(rng, 2.5, 14)))


def _bent_or_paired(design, rng):
    reach_nm = design.reach_nm
    if rng.uniform() < 0.6:
        sizes = reach_nm * rng.uniform(2, 5), reach_nm * rng.uniform(3, 10), rng.uniform(0.6, 1.6)
        return replace(design, wire=lab.helix(*sizes))
    rod = lab.rod(reach_nm * rng.uniform(4, 10))
    angle = rng.uniform(0, np.pi)
    cos, sin = np.cos(angle), np.sin(angle)
    points = rod.points_nm @ [[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]]
    return replace(
        design,
        wire=rod,
        others=[lab.Wire(points + np.array([0, 0, reach_nm * rng.uniform(2.2, 4)]))],
    )


def seeded_wire(seed, shaped):
    """A design that the model takes, and the generator that made it."""
    rng = np.random.default_rng([26, seed])
    while True:
        try:
            design = shaped(lab.Design.create(lab.straight(1e4), **_seeded_making(rng)), rng)
            model_of(design).solver([design])
        except lab.InputError:
            continue
        return design, rng


def _probes(design, rng):
    """Beside the wire, in front of an end and off a rim, each 2 to 10 nm from it."""
    outer = design.outer
    half, radius = outer.wire.length_nm / 2, outer.taper * outer.diameter_nm / 2
    beside, before, off_rim = np.exp(rng.uniform(np.log(2), np.log(10), 3))
    corner = (
        (radius, half)
        if design.ends == "flat"
        else (radius / 2**0.5, half - radius * (1 - 0.5**0.5))
    )
    places = [(outer.diameter_nm * (1 + outer.taper) / 4 + 1.1 * beside, 0), (0.3, half + before)]
    places.append(np.add(corner, off_rim / 2**0.5))
    angles = rng.uniform(0, 2 * np.pi, 3)
    return np.array(
        [(r * np.cos(a), r * np.sin(a), z) for (r, z), a in zip(places, angles, strict=True)]
    )


def rod_errors(seed):
    """For the cross sections and then for the field at three points: the error, and the score."""
    design, rng = seeded_wire(seed, _straight)
    polar_degrees, probes = float(rng.choice([0, 90, rng.uniform(0, 90)])), _probes(design, rng)
    light = np.sin(np.radians(polar_degrees)), 0, np.cos(np.radians(polar_degrees))
    score, probed = (
        lab.evaluate(design, incidence=light, probes_nm=each) for each in (None, probes)
    )
    (extinction, absorption), near = axial.solve(design, polar_degrees, probes)
    absorption_error = (score.absorption_plus_nm2 - absorption) / max(absorption, 1e-4 * extinction)
    error = max(abs(score.extinction_plus_nm2 / extinction - 1), abs(absorption_error))
    found = np.array([probed.probe_intensity_plus, probed.probe_chirality_plus])
    return (error, score), (np.abs((found - near) / near[0].clip(1)).max(), probed)


def _rod_verdicts(seed):
    return [
        (error <= CROSS_SECTION_ACCURACY, bool(score.warnings)) for error, score in rod_errors(seed)
    ]


def _other_verdict(seed):
    design, rng = seeded_wire(seed, _bent_or_paired)
    return verdict_by_finer_level(design, Light.along(rng.normal(size=3)).axis, FINER)


def measure():
    with Workers() as workers:
        rods = results_of([partial(_rod_verdicts, i) for i in range(RODS)], workers, None)
        others = results_of(
            [partial(_other_verdict, RODS + i) for i in range(OTHERS)], workers, None
        )
    for name, verdicts in (
        ("straight wires, against finite elements", [each[0] for each in rods]),
        ("their near fields, likewise", [each[1] for each in rods]),
        ("helices and pairs, against a finer level", others),
    ):
        is_within, warns = np.array(verdicts).T
        yield Figure(name, len(verdicts))
        yield Figure(
            "  within the accuracy, or warned", 100 * np.mean(is_within | warns), "%", ">= 99"
        )
        yield Figure("  within the accuracy", 100 * is_within.mean(), "%")
        yield Figure("  warned", 100 * warns.mean(), "%")
