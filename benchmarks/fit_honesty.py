"""How often a fit's truth lies within two of its errors, on spectra of a finer level."""

import os
from functools import partial

import numpy as np

import nanowire_lab as lab
from benchmarks.measuring import Figure
from nanowire_lab.scattering.curves import Measurement
from nanowire_lab.scattering.full_wave import FullWave
from nanowire_lab.scattering.galerkin.levels import LEVELS
from nanowire_lab.scattering.spectra import held_scan
from nanowire_lab.structure.materials import LIGHT_SPEED_NM_THZ
from nanowire_lab.studies.workers import Workers, results_of

SEEDS = int(os.environ.get("FIT_SEEDS", "100"))
# A fit ends on the third level at the latest.
FINER, POINTS = LEVELS[3], 120


def _truth(rng):
    """A design, the names to vary, a range in nm, and what is measured."""
    kind, diameter = rng.integers(3), rng.uniform(22, 34)
    if kind == 2:
        helix = lab.helix(rng.uniform(40, 55), rng.uniform(75, 110), 1)
        where = {"substrate": 2.25, "period_nm": 250, "lift_nm": 2}
        design = lab.Design.create(helix, "silver", 350, diameter_nm=diameter, **where)
        return design, ("radius", "diameter"), (650, 1300), "transmittance"
    where = {"substrate": "n=1.52", "lift_nm": 1} if kind else {"host_permittivity": "water"}
    rod = lab.rod(diameter * rng.uniform(2.6, 3.6))
    options = {"diameter_nm": diameter, "ends": "round", "loss_factor": rng.uniform(1, 2)}
    design = lab.Design.create(rod, "gold", 430, **options, **where)
    return design, ("length", "loss_factor"), (560, 900), "scattering" if kind else "extinction"


def _noise(rng, curve):
    """White, shared by neighbours, or growing with the signal."""
    kind, white = rng.integers(3), rng.normal(size=len(curve) + 10)
    shared = np.convolve(white, np.ones(11), "valid") / np.sqrt(11)
    shape = (
        white[10:],
        0.8 * shared + 0.6 * rng.normal(size=len(curve)),
        white[10:] * np.sqrt(curve / curve.mean()),
    )
    return rng.uniform(0.003, 0.03) * np.ptp(curve) * shape[kind]


def _stop_with_errors(so_far):
    """The fit with the other ends comes after those, and does not change them."""
    if np.isfinite(so_far.rows[0].error):
        raise KeyboardInterrupt


def misses(seed):
    """By how many of its errors each value misses the truth."""
    rng = np.random.default_rng(seed)
    design, names, range_nm, quantity = _truth(rng)
    wavelengths = np.linspace(*range_nm, POINTS)
    frequencies = LIGHT_SPEED_NM_THZ / wavelengths
    model = FullWave(held_levels=dict.fromkeys(frequencies.tolist(), FINER))
    scan = held_scan(design, frequencies, design.light, model)
    if design.is_array:
        curves = {"LCP": scan.transmittance_plus, "RCP": scan.transmittance_minus}
    else:
        curves = {"rod": getattr(scan, f"{quantity}_plus_nm2")}
    noisy = {name: values + _noise(rng, values) for name, values in curves.items()}
    truth = {name: design.dimensions[name] for name in names}
    start = design.with_dimensions(**{x: y * rng.choice([0.8, 1.2]) for x, y in truth.items()})
    found = lab.fit(
        start, Measurement(wavelengths, noisy, quantity), names, callback=_stop_with_errors
    )
    return [(row.value - x) / row.error for row, x in zip(found.rows, truth.values(), strict=True)]


def measure():
    with Workers() as pool:
        found = np.abs(results_of([partial(misses, seed) for seed in range(SEEDS)], pool, None))
    for number, words in enumerate(("first", "second")):
        share = 100 * (found[:, number] <= 2).mean()
        yield Figure(f"of {SEEDS} fits, the {words} value within two errors", share, "%", ">= 90")
    yield Figure("the median miss", float(np.median(found)), "errors")
    yield Figure("the worst miss", float(found.max()), "errors")
