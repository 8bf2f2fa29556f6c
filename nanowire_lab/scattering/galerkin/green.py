"""The Green's function of the host medium,

    G(r) = exp(ikr)/(4πr) = cos(kr)/(4πr) + i sin(kr)/(4πr).

Only the real part is singular, and only it goes through the quadrature. The imaginary part is the
power that the wire radiates, and comes from the environment's ports (solve.py).
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from nanowire_lab.arrays import Array


class Green(Protocol):
    """A real kernel that depends on the distance alone, and is like 1/(4πr) at a short one.

    Both methods leave out the factor 1/(4π), which the quadrature's weights hold. They take most
    of an assembly's time, so they work in place where they can.
    """

    @property
    def wavenumber(self) -> float:
        """k, for the factor k² on the current's term."""

    def values(self, distances: Array) -> Array:
        """4πG."""

    def slopes(self, distances: Array) -> Array:
        """-dG/dr · 4π/r. It may overwrite the distances."""


@dataclass(frozen=True)
class Helmholtz:
    """A `Green`: cos(kr)/(4πr)."""

    wavenumber: float

    def values(self, distances: Array) -> Array:
        """cos(kr)/r."""
        values = self.wavenumber * distances
        np.cos(values, out=values)
        values /= distances
        return values

    def slopes(self, distances: Array) -> Array:
        """(cos(kr) + kr sin(kr))/r³."""
        phases = self.wavenumber * distances
        slopes = np.sin(phases)
        slopes *= phases
        slopes += np.cos(phases, out=phases)
        slopes /= distances
        slopes /= np.square(distances, out=distances)
        return slopes


@dataclass(frozen=True)
class Outgoing:
    """The whole exp(ikr)/(4πr), for the field at a point. It is a `Green` but for being complex."""

    wavenumber: float

    def values(self, distances: Array) -> Array:
        """exp(ikr)/r. In single precision, a cosine and a sine are faster than one exponential."""
        phases = self.wavenumber * distances
        values = np.empty(distances.shape, np.result_type(distances, np.complex64))
        values.real, values.imag = np.cos(phases) / distances, np.sin(phases) / distances
        return values

    def slopes(self, distances: Array) -> Array:
        """(1 - ikr) exp(ikr)/r³."""
        phases = self.wavenumber * distances
        cos, sin, cubes = np.cos(phases), np.sin(phases), distances * np.square(distances)
        slopes = np.empty(distances.shape, np.result_type(distances, np.complex64))
        slopes.real, slopes.imag = (cos + phases * sin) / cubes, (sin - phases * cos) / cubes
        return slopes
