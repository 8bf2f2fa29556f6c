"""The bare substrate with its layers: Fresnel's coefficients, and the plane waves above it.

A wave with the lateral wavenumber q has the normal one κ = sqrt(eps·k² - q²) in each medium. Its
two polarisations are s = z × (lateral direction) and p = s × (direction of travel), in the order p,
s. A perfect mirror then has r = (1, -1). The two helicities are (p ± i s)/√2.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nanowire_lab.arrays import Array, cross
from nanowire_lab.errors import InputError
from nanowire_lab.scattering.galerkin.sample.waves import Waves
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.materials import colour

UP, DOWN = 1, -1
# Its rows are the two helicities, by their parts along p and s.
HELICITIES = np.array([[1, 1j], [1, -1j]]) / np.sqrt(2)
# A wave that grazes a medium, as at Rayleigh's anomaly, is given this κ/k. The results change as
# κ does, and so stay within about this of their limit.
_LEAST_NORMAL = 1e-6j
# With a larger extinction coefficient, no light gets through a wafer of half a millimetre.
_OPAQUE = 1e-3
# Closer to the surface than this, a beam's footprint is over fifty times its width.
_GRAZING_DEGREES = 1.0
_TINY = 1e-12


def normal_wavenumbers(permittivities: Array | complex, wavenumber: float, lateral: Array) -> Array:
    """κ, for waves that travel or decay away from their source."""
    normal = np.sqrt(permittivities * wavenumber**2 - lateral**2 + 0j)
    normal = np.where(normal.imag < 0, -normal, normal)
    return np.where(
        abs(normal) < abs(_LEAST_NORMAL) * wavenumber, _LEAST_NORMAL * wavenumber, normal
    )


class Directions(NamedTuple):
    """Lateral wave vectors, by their lengths, which may be complex, and their angles from x."""

    lateral: Array
    azimuths: Array

    @classmethod
    def of(cls, vectors: Array) -> "Directions":
        """For real vectors (waves, 2 or 3). Straight up or down, p lies along x and s along y."""
        x, y = vectors[:, 0] + 0.0, vectors[:, 1] + 0.0
        return cls(np.hypot(x, y), np.arctan2(y, x))

    def waves(self, wavenumber: float, sense: int) -> Waves:
        """The p and the s wave in the host, which travel or decay `UP` or `DOWN`."""
        cos, sin = np.cos(self.azimuths), np.sin(self.azimuths)
        normal = sense * normal_wavenumbers(1, wavenumber, self.lateral)
        wavevectors = np.column_stack([self.lateral * cos, self.lateral * sin, normal])
        s = np.column_stack([-sin, cos, 0 * cos])
        return Waves(wavevectors, np.stack([cross(s, wavevectors) / wavenumber, s], axis=1))


def reversed_waves(waves: Waves) -> Waves:
    """Their overlaps with a polarisation say how much of each wave that sends out."""
    return Waves(-waves.wavevectors, waves.vectors)


@dataclass(frozen=True, eq=False)
class Stack:
    """The media from the top down, at one frequency.

    Attributes:
        permittivities: Over the host's: 1, then those of the layers, then the substrate's.
        thicknesses: Of the layers.
    """

    wavenumber: float
    permittivities: Array
    thicknesses: Array

    @classmethod
    def of(cls, design: Design, wavenumber: float) -> "Stack":
        """In units of the wire's thickness. Without a substrate, the host lies below the layers."""
        frequency = (
            design.frequency_thz * wavenumber / (design.wavenumber_per_nm * design.thickness_nm)
        )
        below = [
            each.permittivity(frequency) / design.host_permittivity
            for each in design.materials_below
        ]
        permittivities = np.array([1, *below, *[1] * (design.substrate is None)], complex)
        if (np.abs(permittivities[1:] + permittivities[:-1]) < _TINY).any():
            raise InputError(
                f"at {colour(frequency)}, two neighbouring media have opposite permittivities, "
                "which is an undamped resonance; give the metal some loss"
            )
        permittivities[permittivities == 0] = 1j * _TINY
        thicknesses = np.array([each.thickness_nm for each in design.layers]) / design.thickness_nm
        return cls(wavenumber, permittivities, thicknesses)

    @property
    def highest_index(self) -> float:
        """Of all media."""
        return float(np.sqrt(self.permittivities).real.max())

    def _admittances(self, lateral: Array) -> tuple[Array, Array]:
        """κ (media, waves), and κ/eps and κ for p and s (media, waves, 2)."""
        permittivities = self.permittivities[:, None]
        normal = normal_wavenumbers(permittivities, self.wavenumber, lateral)
        return normal, np.stack([normal / permittivities, normal], axis=-1)

    def coefficients(self, lateral: Array, sense: int = DOWN) -> tuple[Array, Array]:
        """r and t for waves that arrive in this sense, each of shape (waves, 2).

        t is scaled so that |t|² is the share of the power that enters the last medium. It is the
        same in both senses.
        """
        normal, admittances = self._admittances(lateral)
        depths = np.pad(self.thicknesses, 1)[:, None]
        phases = np.exp(1j * normal * depths)[..., None]
        to_power = np.sqrt(admittances[-1].real.clip(0)) / np.sqrt(admittances[0])
        if sense == UP:
            admittances, phases = admittances[::-1], phases[::-1]
        r, t = np.zeros_like(admittances[0]), np.ones_like(admittances[0])
        # Airy's sum, for one more interface at a time from the far side.
        for medium in reversed(range(len(admittances) - 1)):
            near, far, phase = admittances[medium], admittances[medium + 1], phases[medium + 1]
            single = (near - far) / (near + far)
            echoes = 1 + single * r * phase**2
            r, t = (single + r * phase**2) / echoes, (1 + single) * phase * t / echoes
        return r, to_power * t if sense == DOWN else self.coefficients(lateral)[1]

    def travels_below(self, lateral: Array) -> Array:
        """Whether each wave travels on in the substrate."""
        return self.permittivities[-1].real * self.wavenumber**2 > lateral**2

    def check_light(self, direction: Array) -> None:
        """Refuse a beam along this unit vector, if there can be none."""
        if abs(direction[2]) < np.sin(np.radians(_GRAZING_DEGREES)):
            raise InputError(
                f"the beam grazes the sample; allowed: {_GRAZING_DEGREES:g}° or more from its plane"
            )
        if direction[2] < 0:
            return
        index = np.sqrt(self.permittivities[-1])
        if index.imag > _OPAQUE:
            raise InputError(
                "the light comes through the substrate, but that is opaque; let it come from "
                "above, or make this material a layer"
            )
        if not self.travels_below(self.wavenumber * np.hypot(*direction[:2])):
            raise InputError(
                "no beam from the substrate enters the host at so flat an angle, since the "
                "substrate has the lower index; choose a steeper one"
            )

    def beam(self, direction: Array) -> list[Waves]:
        """The waves in the host that make up a beam along a unit vector, for both helicities.

        Its intensity in the medium that it comes from is that of the amplitude 1 in the host.
        """
        directions = Directions.of(self.wavenumber * direction[None])
        r, t = self.coefficients(directions.lateral)
        up, down = (directions.waves(self.wavenumber, sense) for sense in (UP, DOWN))
        if direction[2] < 0:
            return [in_helicities(each) for each in (down, up.times(r))]
        below = np.sqrt(
            1 - (directions.lateral / self.wavenumber) ** 2 / self.permittivities[-1].real
        )
        return [in_helicities(up.times(t * np.sqrt(below / direction[2])[:, None]))]

    def field(self, points: Array, direction: Array, helicity: int) -> Array:
        """That of a `beam` at points in the host."""
        parts = [
            np.exp(1j * points @ each.wavevectors.T) * each.vectors[0, int(helicity < 0)]
            for each in self.beam(direction)
        ]
        return np.sum(parts, axis=0)


def in_helicities(waves: Waves) -> Waves:
    """From the fields that p and s light make, to those of the two helicities."""
    return Waves(waves.wavevectors, HELICITIES @ waves.vectors)
