"""Fits, means and sweeps on one core. The measurements here are made by the solver itself."""

import os
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

import nanowire_lab as lab
from benchmarks.measuring import Figure, once, run_command, treams_seconds
from benchmarks.samples import HELIX_ARRAY
from nanowire_lab.scattering.curves import Measurement

ROD = "--rod 80 --material gold --diameter 29.5 --ends round"
GOLD_ROD = lab.Design.create(
    lab.rod(96), "gold", 440, diameter_nm=29.5, ends="round", substrate="n=1.52", loss_factor=0.75
)


def _in_treams(name, work, target):
    before = treams_seconds(3)
    took = work()
    yield Figure(name, took, "s")
    yield Figure("in treams evaluations", 2 * took / (before + treams_seconds(3)), "", target)


def _write_samples(folder, rng):
    """A dark-field spectrum, and the sizes of a colloid, like those of docs/results.md."""
    wavelengths = np.linspace(564, 855, 384)
    curve = lab.scan(GOLD_ROD, vacuum_wavelengths_nm=wavelengths).scattering_plus_nm2
    rows = np.column_stack([wavelengths, curve / curve.max() + rng.normal(0, 0.002, len(curve))])
    np.savetxt(folder / "rod.csv", rows, delimiter=",", header="nm,Scattering")
    widths = rng.lognormal(np.log(30), 0.1, 224)
    rows = np.column_stack([widths * rng.lognormal(np.log(3), 0.15, len(widths)), widths])
    np.savetxt(folder / "sizes.csv", rows, delimiter=",", header="Feret,MinFeret")


def _array_fit(rng):
    wavelengths = np.linspace(500, 1200, 200)
    truth = lab.scan(HELIX_ARRAY, vacuum_wavelengths_nm=wavelengths)
    curves = {"LCP": truth.transmittance_plus, "RCP": truth.transmittance_minus}
    noisy = {name: values + rng.normal(0, 0.003, len(values)) for name, values in curves.items()}
    start, names = (
        HELIX_ARRAY.with_dimensions(radius=60, pitch=72, diameter=24),
        ("radius", "pitch", "diameter"),
    )
    took, found = once(lambda: lab.fit(start, Measurement(wavelengths, noisy), names))
    assert all(abs(x.value / HELIX_ARRAY.dimensions[x.name] - 1) < 0.02 for x in found.rows)
    return took


def measure():
    rng, cores = np.random.default_rng(0), os.sched_getaffinity(0)
    # Other processes inherit this.
    os.sched_setaffinity(0, {min(cores)})
    try:
        with tempfile.TemporaryDirectory() as name:
            _write_samples(folder := Path(name), rng)
            fit = f"fit {ROD} --substrate n=1.52 --vary length loss-factor --measured"
            mean = f"scan {ROD} --host water --wavelength-range 450 900 --out colloid.csv --sizes"
            for words, command, file in (("a rod's fit", fit, "rod"), ("224 rods", mean, "sizes")):
                whole = *command.split(), folder / f"{file}.csv"
                yield from _in_treams(
                    f"{words}, as a command", lambda x=whole: run_command(*x)[0], "<= 50"
                )
        yield from _in_treams("three sizes of a helix array", lambda: _array_fit(rng), "<= 250")

        colloid, points = (
            replace(GOLD_ROD, substrate=None),
            {"vacuum_wavelengths_nm": np.linspace(450, 900, 101)},
        )
        one, _ = once(lambda: lab.scan(colloid, **points))
        swept, _ = once(lambda: lab.sweep(colloid, "length", np.linspace(70, 120, 20), **points))
        yield Figure("a sweep of 20 lengths, over one spectrum", swept / one, "", "<= 12")
        scan = f"scan {ROD} --wavelength-range 450 900".split()
        one, swept = (run_command(*scan, *x)[0] for x in ((), ("--sweep", "length", 70, 120, 20)))
        yield Figure("the same as commands", swept / one, "", "<= 12")
    finally:
        os.sched_setaffinity(0, cores)
