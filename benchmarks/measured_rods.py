"""The resonances of gold nanorods on glass, computed with no fitted number, beside measured ones.

    .venv/bin/python -m benchmarks.measured_rods RODS.csv PICTURE.png

The table has the columns width_nm, length_nm and resonance_nm. docs/results.md names its source.
"""

import sys

import numpy as np
from scipy.interpolate import CubicSpline

import nanowire_lab as lab
from nanowire_lab import plots

# 1 over a Lorentzian is a parabola, so a few wavelengths across a peak are enough to place it.
WAVELENGTHS_NM = np.arange(560, 900, 15.0)


def resonance_nm(width_nm, length_nm):
    """Of the scattering, for a rod that lies on glass in air and is lit from above."""
    spine = np.outer([-0.5, 0, 0.5], [length_nm, 0, 0])
    rod = lab.Design.create(
        lab.Wire(spine), "gold", 450, diameter_nm=width_nm, substrate="n=1.52", ends="round"
    )
    scattering = lab.scan(rod, vacuum_wavelengths_nm=WAVELENGTHS_NM).scattering_plus_nm2
    dense = np.linspace(WAVELENGTHS_NM[0], WAVELENGTHS_NM[-1], 2000)
    return dense[CubicSpline(WAVELENGTHS_NM, 1 / scattering)(dense).argmin()]


if __name__ == "__main__":
    rods = np.genfromtxt(sys.argv[1], delimiter=",", names=True)
    measured = rods["resonance_nm"]
    computed = np.array([resonance_nm(rod["width_nm"], rod["length_nm"]) for rod in rods])
    errors = 100 * (computed / measured - 1)
    print(f"{len(rods)} rods, from {computed.min():.0f} to {computed.max():.0f} nm")
    print(f"mean error {np.abs(errors).mean():.2f}%, largest {np.abs(errors).max():.2f}%")
    print(f"mean signed error {errors.mean():+.2f}%")

    figure = plots.new_figure(4.4, 4)
    ax = figure.subplots()
    ax.axline((measured[0],) * 2, slope=1, color=plots.GREY, label="equal")
    ax.plot(measured, computed, "o", color=plots.BLUE, markersize=4, label=f"{len(rods)} gold rods")
    ax.set(xlabel="Measured resonance (nm)", ylabel="Full-wave resonance (nm)", aspect=1)
    ax.legend()
    lab.save(figure, sys.argv[2])
