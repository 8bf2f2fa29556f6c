"""Four gold rods fitted to their dark-field spectra, and a colloid computed from its sizes.

    .venv/bin/python -m benchmarks.measured_fits FOLDER PICTURES

The folder holds dark_field_sizes.csv with the spectra that it names, colloid_sizes.csv and
colloid_absorbance.csv. docs/results.md names their source.
"""

import csv
import sys
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter1d

import nanowire_lab as lab
from nanowire_lab import plots
from nanowire_lab.plots.style import legend_on_top
from nanowire_lab.scattering.curves import comparison

# The measured absorbance is smoothed over so many nm, so that no spike of noise sets a width.
SMOOTHING_NM = 3


def _gold_rod(diameter_nm, **sample):
    options = {"diameter_nm": diameter_nm, "ends": "round", "vacuum_wavelength_nm": 700}
    return lab.Design.create(lab.rod(100), "gold", **options, **sample)


def rods(folder, pictures):
    with open(folder / "dark_field_sizes.csv") as file:
        for number, row in enumerate(csv.DictReader(file)):
            start = _gold_rod(float(row["width_nm"]), substrate="n=1.52")
            found = lab.fit(
                start, lab.load_spectrum(folder / row["file"]), ["length", "loss_factor"]
            )
            length, loss = found.rows
            off = length.value / float(row["length_nm"]) - 1
            print(
                *row.values(), length.words, f"{off:+.1%}", f"{length.ends_shift:+.1f}", loss.words
            )
            if number == 0:
                lab.save(plots.fit(found, plots.new_figure(5.6, 3.6)), pictures / "fit.png")


def _peak_and_half_maxima(x, y):
    high = x[(y > y.max() / 2) & (x > 600)]
    return f"peak {x[y.argmax()]:.0f} nm, half maxima {high.min():.0f} and {high.max():.0f} nm"


def colloid(folder, pictures):
    design, x = _gold_rod(30, host_permittivity="water"), np.linspace(450, 900, 226)
    sizes = lab.load_sizes(folder / "colloid_sizes.csv")
    mean = lab.average(design, sizes=sizes, vacuum_wavelengths_nm=x, workers=1)
    measured = lab.load_spectrum(folder / "colloid_absorbance.csv")
    (absorbance,) = comparison(measured, design.kind).measured.curves.values()
    fine = np.arange(450, 900.0)
    smooth = gaussian_filter1d(np.interp(fine, measured.wavelength_nm, absorbance), SMOOTHING_NM)
    print("computed:", _peak_and_half_maxima(x, mean.extinction_plus_nm2), mean.population)
    print("measured:", _peak_and_half_maxima(fine, smooth))
    figure = plots.new_figure(5.6, 3.2)
    axes = figure.subplots()
    plots.spectra(design, mean, ax=axes, measured=measured)
    axes.get_legend().remove()
    legend_on_top([axes], own=True, columns=3)
    lab.save(figure, pictures / "colloid.png")


if __name__ == "__main__":
    for part in (rods, colloid):
        part(*map(Path, sys.argv[1:]))
