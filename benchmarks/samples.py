"""Samples on one core: one wavelength of an array, whole spectra, and several strands."""

from dataclasses import replace
from functools import partial

import numpy as np

import nanowire_lab as lab
from benchmarks.measuring import (
    Figure,
    fresh_seconds,
    once,
    run_command,
    treams_seconds,
)

HELIX_ARRAY = lab.Design.create(
    lab.helix(50, 90, 1.5),
    "silver",
    vacuum_wavelength_nm=900,
    diameter_nm=30,
    substrate=2.25,
    period_nm=260,
    lift_nm=2,
)
ROD = lab.Design.create(
    lab.Wire([[-40, 0, 0], [0, 0, 0], [40, 0, 0]]),
    "gold",
    vacuum_wavelength_nm=700,
    diameter_nm=28,
    substrate="glass",
    ends="round",
)
ARRAY_SCAN = (
    "scan --helix 50 90 1.5 --material silver --diameter 30 --substrate glass --layer ito 50 "
    "--wavelength-range 500 1200 --points 101 --out spectrum.csv --plot spectrum.svg --period"
)


def _scan(name, design, low_nm, high_nm, target):
    before = treams_seconds(3)
    took, _ = once(
        lambda: lab.scan(design, vacuum_wavelengths_nm=np.linspace(low_nm, high_nm, 101))
    )
    yield Figure(f"101 wavelengths of {name}", took, "s")
    yield Figure("in treams evaluations", 2 * took / (before + treams_seconds(3)), "", target)


def _bench():
    before, wavelengths = treams_seconds(3), np.linspace(500, 1200, 101)
    took, _ = once(lambda: lab.scan(HELIX_ARRAY, angles_degrees=np.linspace(0, 60, 41)))
    yield Figure("41 angles of the helix array", took, "s")
    yield Figure("in treams evaluations", 2 * took / (before + treams_seconds(3)), "", "<= 12")
    plain, cone = (
        once(partial(lab.scan, HELIX_ARRAY, vacuum_wavelengths_nm=wavelengths, incidence=light))[0]
        for light in (None, lab.Light(cone_degrees=15))
    )
    yield Figure("its spectrum in a cone of 15°", cone, "s")
    yield Figure("over that under one plane wave", cone / plain, "", "<= 5")


def measure():
    yield Figure("one wavelength of a helix array", fresh_seconds(HELIX_ARRAY), "s", "<= 0.5")

    # With the wider period, the first orders graze the glass at 600 nm.
    for period_nm in (260, 400):
        before = treams_seconds(3)
        took, megabytes = run_command(*ARRAY_SCAN.split(), period_nm)
        in_treams = 2 * took / (before + treams_seconds(3))
        yield Figure(f"its spectrum on ITO as a command, period {period_nm} nm", took, "s")
        yield Figure("in treams evaluations", in_treams, "", "<= 30")
        yield Figure("its peak memory", megabytes, "MB", "<= 500")

    yield from _bench()
    yield from _scan("a rod on glass", ROD, 500, 900, "<= 10")
    yield from _scan("the free silver-400-20nm", lab.gallery("silver-400-20nm"), 500, 1000, "<= 15")

    steep = replace(HELIX_ARRAY, wire=lab.helix(60, 300, 1))
    one = fresh_seconds(steep, 3)
    for strands in (2, 4):
        share = fresh_seconds(replace(steep, strands=strands), 3) / one
        yield Figure(f"an evaluation of {strands} strands, over one", share, "", f"<= {strands}")
