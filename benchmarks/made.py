"""Thick and coated wires, and a map of the near field, on one core."""

from dataclasses import replace

import numpy as np

import nanowire_lab as lab
from benchmarks import cell
from benchmarks.measuring import Figure, fresh_seconds, once, run_command, treams_seconds
from benchmarks.samples import HELIX_ARRAY
from nanowire_lab.scattering.local_fields import field_map
from nanowire_lab.structure.light import FROM_ABOVE

INFRARED = lab.Design.create(
    lab.helix(600, 2000, 2),
    "gold-olmon",
    vacuum_wavelength_nm=4500,
    diameter_nm=400,
    substrate="glass",
    period_nm=2000,
    lift_nm=20,
)
COATED = lab.Design.create(
    lab.helix(100, 310, 1.5),
    3.5 + 1j,
    vacuum_wavelength_nm=1100,
    diameter_nm=60,
    coats=[("gold", 25)],
    substrate="glass",
    period_nm=500,
    lift_nm=4,
)
SCANS = {
    "infrared": "--helix 600 2000 2 --material gold-olmon --diameter 400 --substrate glass "
    "--period 2000 --wavelength-range 3000 7000",
    "coated": "--helix 100 310 1.5 --material 3.5+1j --diameter 60 --coat gold 25 "
    "--substrate glass --period 500 --wavelength-range 700 1600",
}


def _in_treams(work):
    before = treams_seconds(3)
    took, result = work()
    return took, 2 * took / (before + treams_seconds(3)), result


def _scans():
    for name, words in SCANS.items():
        command = "scan", *words.split(), "--points", 101, "--out", "spectrum.csv"
        took, in_treams, megabytes = _in_treams(lambda command=command: run_command(*command))
        yield Figure(f"the {name} helix array at 101 wavelengths, as a command", took, "s")
        yield Figure("in treams evaluations", in_treams, "", "<= 100")
        yield Figure("its peak memory", megabytes, "MB", "<= 1000")


def _coats():
    thin = replace(HELIX_ARRAY, thickness_nm=12, coats=[(2.1, 3)])
    for name, design in (("25 nm of gold", COATED), ("3 nm of silica", thin)):
        share = fresh_seconds(design, 3) / fresh_seconds(design.outer, 3)
        yield Figure(f"an array under {name}, over the bare one of its size", share, "", "<= 5")


def _maps():
    for name, design in (("free", HELIX_ARRAY.alone()), ("in its array", HELIX_ARRAY)):
        # The solver is kept, so the second map finds it solved.
        field_map(design, FROM_ABOVE)
        took, in_treams, _ = _in_treams(
            lambda design=design: once(lambda: field_map(design, FROM_ABOVE))
        )
        yield Figure(f"a map of 200 by 200 points around a helix, {name}", took, "s")
        yield Figure("in treams evaluations", in_treams, "", "<= 10")


def _beside_elements():
    for name, design in (("infrared", INFRARED), ("coated", COATED)):
        fresh = replace(design, wire=design.wire.scaled(1))
        ours, found = once(lambda fresh=fresh: cell.ours(fresh))
        theirs, (shares, unknowns) = once(lambda design=design: cell.solve(design))
        yield Figure(f"the {name} helix array, from both sides", ours, "s")
        yield Figure(f"NGSolve, order 3, {unknowns} unknowns", theirs, "s")
        yield Figure("its time over ours", theirs / ours, "", ">= 50")
        yield Figure(
            "the largest difference in T and R", np.abs(found - shares).max(), "", "<= 0.015"
        )


def measure():
    for part in (_scans, _coats, _maps, _beside_elements):
        yield from part()
