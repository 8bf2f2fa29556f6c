"""Fitting a design to spectra. The measurements are the solver's own, with seeded noise."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import nanowire_lab as lab
from nanowire_lab.optimisation.fitting.noise import spread_of_noise
from nanowire_lab.scattering.curves import Measurement

ROD = lab.Design.create(lab.rod(96), "gold", 430, diameter_nm=28, ends="round", loss_factor=1.5)
WORDS = "fit", "--material", "gold", "--diameter", 28, "--ends", "round", "--measured", "rod.csv"
WAVELENGTHS = np.linspace(590, 780, 60)


def noisy(values, share=0.01):
    return values + np.random.default_rng(0).normal(0, share * np.ptp(values), len(values))


@cache
def counts():
    """On a scale and a baseline of their own."""
    curve = lab.scan(ROD, vacuum_wavelengths_nm=WAVELENGTHS).scattering_plus_nm2
    return Measurement(WAVELENGTHS, {"rod": noisy(0.3 * curve + 200)}, "scattering")


def write_counts(rows=slice(None), factor=1):
    table = np.column_stack([factor * WAVELENGTHS, counts().curves["rod"]])[rows]
    np.savetxt("rod.csv", table, delimiter=",", header="Wavelength (nm),Counts", comments="")


def judged(*arguments, **options):
    """A fit that ends once it has its errors, and so spares the one with the other ends."""

    def stop(so_far):
        if np.isfinite(so_far.rows[0].error):
            raise KeyboardInterrupt

    return lab.fit(*arguments, callback=stop, **options)


def test_a_rod_is_found_from_far_off_and_saved_with_honest_errors(command):
    write_counts()
    report = command(*WORDS, "--rod", 76, "--vary", "length", "loss-factor", "--out", "fitted.json")
    length, loss = report["rows"]
    assert (length["name"], loss["name"], report["warnings"]) == ("length", "loss-factor", [])
    assert abs(length["value"] - 96) < 3 * length["error"] < 1.5
    assert abs(loss["value"] - 1.5) < 3 * loss["error"] < 0.3
    # Flat ends hold more metal, and so resonate at a shorter length.
    assert -20 < length["ends_shift"] < -5
    assert report["residual"] == pytest.approx(0.01, rel=0.2)
    assert report["curves"][0]["scale"] == pytest.approx(0.3, rel=0.1)
    assert np.shape(report["correlations"]) == (2, 2)
    assert "from 'Counts'" in report["measured_source"]
    assert lab.load("fitted.json").dimensions["length"] == pytest.approx(length["value"])
    assert Path(report["plot"]).exists()


def test_length_and_diameter_are_tangled_until_one_is_known():
    free = judged(ROD, counts(), ["length", "diameter"])
    assert "can hardly tell the length and the diameter apart" in free.warnings[0]
    known = judged(ROD, counts(), "length", known={"diameter": (28, 0.1)})
    assert known.rows[1].error == pytest.approx(0.1, rel=0.3)
    assert known.rows[0].error < free.rows[0].error / 2


def test_left_and_right_go_to_their_helicities_and_ctrl_c_keeps_the_best_so_far():
    array = lab.Design.create(
        lab.helix(45, 110, 0.75), "silver", 430, diameter_nm=30, period_nm=220
    )
    x = np.linspace(600, 800, 9)
    scan = lab.scan(array, vacuum_wavelengths_nm=x)
    curves = {"RCP": scan.transmittance_minus, "LCP": scan.transmittance_plus}
    found = judged(array.with_dimensions(radius=50), Measurement(x, curves), "radius")
    assert [each.state for each in found.curves] == ["minus", "plus"]
    assert found.design.dimensions["radius"] == pytest.approx(45, abs=0.3)
    assert found.stop_reason == "interrupted"


def test_a_spread_is_found_from_a_solutions_absorbance():
    x = np.linspace(600, 740, 15)
    mean = lab.average(ROD, spread={"length": 5}, vacuum_wavelengths_nm=x, workers=1)
    absorbance = Measurement(x, {"colloid": 10 ** -(mean.extinction_plus_nm2 / 2e4 + 0.05)})
    (row,) = judged(ROD, absorbance, "spread:length", workers=1).rows
    assert (row.name, row.value) == ("spread:length", pytest.approx(5, abs=0.4))


def test_a_value_on_its_bound_and_a_poor_model_are_told():
    lossless = replace(ROD, loss_factor=0.0)
    curve = lab.scan(lossless, vacuum_wavelengths_nm=WAVELENGTHS).scattering_plus_nm2
    too_sharp = Measurement(WAVELENGTHS, {"rod": curve**3}, "scattering")
    warnings = " ".join(judged(ROD, too_sharp, "loss-factor").warnings)
    assert "The loss factor ends on its bound" in warnings
    assert "far above its noise" in warnings
    dip = Measurement(WAVELENGTHS, {"rod": -curve}, "scattering")
    assert "The fit has failed" in " ".join(judged(ROD, dip, "loss-factor").warnings)


@pytest.mark.quick
def test_noise_that_neighbours_share_widens_the_errors_as_it_should():
    rng, x = np.random.default_rng(0), np.linspace(-4, 4, 60)
    slopes = (x * np.exp(-(x**2) / 2))[:, None]
    loads, claimed = [], []
    for _ in range(40):
        noise = np.convolve(rng.normal(size=65), np.ones(6), "valid")
        loads.append(slopes[:, 0] @ noise)
        residual = noise - slopes[:, 0] * loads[-1] / (slopes**2).sum()
        claimed.append(spread_of_noise(residual, slopes, np.empty((60, 0))).item())
    as_if_white = 6 * (slopes**2).sum()
    assert np.mean(np.square(loads)) > 3 * as_if_white
    assert np.mean(claimed) == pytest.approx(np.mean(np.square(loads)), rel=0.5)


@pytest.mark.parametrize(
    ("words", "how", "complaint"),
    [
        (("--vary", "pitch"), {}, "this design has no pitch"),
        ((), {}, "nothing is to vary"),
        (("--vary", "length"), {"factor": 3}, "past a material's data"),
        (("--vary", "length", "diameter"), {"rows": slice(4)}, "more values than unknowns"),
        (("--vary", "length", "--wavelength-range", 400, 500), {}, "no measured value lies"),
        (("--known", "length", 90, 0), {}, "the error of the known length is 0"),
        (("--vary", "length", "--out", "rod.csv"), {}, "unknown suffix"),
    ],
)
def test_a_fit_that_cannot_be_is_refused(words, how, complaint, refusal):
    write_counts(**how)
    assert complaint in refusal(*WORDS, "--rod", 90, *words)
