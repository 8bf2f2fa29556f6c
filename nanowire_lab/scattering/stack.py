"""The bare substrate with its layers: Fresnel's coefficients, and the plane waves above it.

A wave with the lateral wavenumber q has the normal one κ = sqrt(eps·k² - q²) in each medium. Its
two polarisations are s = z × (lateral direction) and p = s × (direction of travel), in the order p,
s. Along z, the lateral direction counts as x. So s lies along y, and p along +x for a wave that
travels up, but along -x for one that travels down. A perfect mirror has r = (1, -1). The two
helicities are (p ± i s)/√2.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nanowire_lab.arrays import Array, cross
from nanowire_lab.errors import InputError
from nanowire_lab.scattering.seam import ABOVE, BELOW, Orders
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.materials import colour

UP, DOWN = 1, -1
# Its rows are the two helicities, by their parts along p and s.
HELICITIES = np.array([[1, 1j], [1, -1j]]) / np.sqrt(2)
# A wave that grazes a medium, as at Rayleigh's anomaly, is given this κ/k. The results change as
# κ does, and so stay within about this of their limit.
_LEAST_NORMAL = 1e-6j
# With a larger extinction coefficient, no light gets through a wafer of half a millimetre.
OPAQUE = 1e-3
_TINY = 1e-12


def normal_wavenumbers(permittivities: Array | complex, wavenumber: float, lateral: Array) -> Array:
    """κ, for waves that travel or decay away from their source."""
    normal = np.sqrt(permittivities * wavenumber**2 - lateral**2 + 0j)
    normal = np.where(normal.imag < 0, -normal, normal)
    return np.where(
        abs(normal) < abs(_LEAST_NORMAL) * wavenumber, _LEAST_NORMAL * wavenumber, normal
    )


class Waves(NamedTuple):
    """The fields vector·exp(iq·y), for several vectors of each wave vector.

    Attributes:
        wavevectors: The q, shape (waves, xyz).
        vectors: Shape (waves, n, xyz).
    """

    wavevectors: Array
    vectors: Array

    def part(self, which: slice | Array) -> "Waves":
        """Some of them."""
        return Waves(self.wavevectors[which], self.vectors[which])

    def times(self, factors: Array) -> "Waves":
        """With factors (waves,) or (waves, n) on the vectors."""
        factors = factors.reshape(len(factors), factors.size // max(len(factors), 1) or 1, 1)
        return Waves(self.wavevectors, self.vectors * factors)


class Directions(NamedTuple):
    """Lateral wave vectors, by their lengths, which may be complex, and their angles from x."""

    lateral: Array
    azimuths: Array

    @classmethod
    def of(cls, vectors: Array) -> "Directions":
        """For real vectors (waves, 2 or 3)."""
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
        air: The permittivity of air, over the host's.
        unit_nm: The unit of length.
    """

    wavenumber: float
    permittivities: Array
    thicknesses: Array
    air: float = 1.0
    unit_nm: float = 1.0

    @classmethod
    def at(cls, design: Design) -> "Stack":
        """At the design's own frequency, for k = 1."""
        return cls.of(design, 1.0, 1 / design.wavenumber_per_nm)

    @classmethod
    def of(cls, design: Design, wavenumber: float, unit_nm: float | None = None) -> "Stack":
        """By default in units of the wire's thickness. Without a substrate, the host lies below."""
        unit_nm = unit_nm or design.thickness_nm
        frequency = design.frequency_thz * wavenumber / (design.wavenumber_per_nm * unit_nm)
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
        thicknesses = np.array([each.thickness_nm for each in design.layers]) / unit_nm
        return cls(wavenumber, permittivities, thicknesses, 1 / design.host_permittivity, unit_nm)

    @property
    def highest_index(self) -> float:
        """Of all media."""
        return float(np.sqrt(self.permittivities).real.max())

    @property
    def substrate_index(self) -> float:
        """Over the host's, as Snell's law takes it. A metal has 0."""
        return float(np.sqrt(max(self.permittivities[-1].real, 0)))

    @property
    def absorbs(self) -> bool:
        """Whether any medium does."""
        return bool((self.permittivities.imag > _TINY).any())

    def is_opaque(self, slide_mm: float | None = None) -> bool:
        """Whether no beam crosses the substrate. A slide's own thickness decides how much does."""
        substrate = self.permittivities[-1]
        return bool(substrate.real <= 0 or (np.sqrt(substrate).imag > OPAQUE and not slide_mm))

    def _admittances(self, lateral: Array) -> tuple[Array, Array]:
        """κ (media, waves), and κ/eps and κ for p and s (media, waves, 2)."""
        permittivities = self.permittivities[:, None]
        normal = normal_wavenumbers(permittivities, self.wavenumber, lateral)
        return normal, np.stack([normal / permittivities, normal], axis=-1)

    def _fields_needed(
        self, normal: Array, admittances: Array, sense: int
    ) -> tuple[Array, Array, Array]:
        """The amplitudes of a wave that arrives, its reflection and its transmission, (waves, 2).

        Those of s are of E, and those of p of H. That field and its partner, the admittance times
        it, are carried back from the far side through one layer at a time. All are scaled so that
        nothing grows in a layer where the wave is evanescent.
        """
        phases = np.exp(1j * normal[1:-1] * self.thicknesses[:, None])[..., None]
        if sense == UP:
            admittances, phases = admittances[::-1], phases[::-1]
        field, partner = np.ones_like(admittances[-1]), admittances[-1]
        for admittance, phase in zip(admittances[-2:0:-1], phases[::-1], strict=True):
            even, odd = (1 + phase**2) / 2, (1 - phase**2) / 2
            field, partner = (
                even * field + odd * partner / admittance,
                even * partner + odd * field * admittance,
            )
        own = admittances[0] * field
        return own + partner, own - partner, 2 * admittances[0] * phases.prod(axis=0)

    def mismatch(self, lateral: Array) -> Array:
        """For p and s, shape (waves, 2). It is zero for a wave that the stack guides."""
        return self._fields_needed(*self._admittances(lateral), DOWN)[0]

    def coefficients(self, lateral: Array, sense: int = DOWN) -> tuple[Array, Array]:
        """r and t for waves that arrive in this sense, each of shape (waves, 2).

        t has the phase of E, and is scaled so that |t|² is the share of the power that enters the
        last medium. It is the same in both senses.
        """
        normal, admittances = self._admittances(lateral)
        arriving, reflected, transmitted = self._fields_needed(normal, admittances, sense)
        if sense == UP:
            return reflected / arriving, self.coefficients(lateral)[1]
        to_power = np.sqrt(admittances[-1].real.clip(0)) / np.sqrt(admittances[0])
        # In a medium that absorbs, E lags H by the phase of the index.
        to_power[:, 0] *= np.exp(-0.5j * np.angle(self.permittivities[-1]))
        return reflected / arriving, to_power * transmitted / arriving

    def travels_below(self, lateral: Array) -> Array:
        """Whether each wave travels on in the substrate."""
        return self.permittivities[-1].real * self.wavenumber**2 > lateral**2

    def orders(self, numbers: Array, lateral: Array) -> tuple[Orders, Array]:
        """Those of some lateral wavenumbers (m, n) that travel, and which of the given each is."""
        up = np.flatnonzero(normal_wavenumbers(1, self.wavenumber, lateral).imag == 0)
        down = np.flatnonzero(self.travels_below(lateral))
        which, senses = np.append(up, down), np.repeat([UP, DOWN], [len(up), len(down)])
        laterals = lateral[which] / self.wavenumber
        is_echoed = (senses == DOWN) & numbers[which].any(axis=1) & (laterals**2 < self.air)
        return Orders(senses, numbers[which], laterals, np.flatnonzero(is_echoed)), which

    def background(self, orders: Orders) -> Array:
        """Its scattering matrix, from the beams to the orders."""
        lateral, is_up = self.wavenumber * orders.laterals, (orders.senses == UP)[:, None]
        (r_above, t), (r_below, _) = self.coefficients(lateral), self.coefficients(lateral, UP)
        from_above, from_below = np.where(is_up, r_above, t), np.where(is_up, t, r_below)
        beams = np.vstack([np.zeros((BELOW + 1, 2), int), orders.numbers[orders.echoed]])
        matrix = helicity_matrices(from_below)[:, :, None].repeat(len(beams), axis=2)
        matrix[:, :, ABOVE] = helicity_matrices(from_above)
        is_same_order = (orders.numbers[:, None] == beams).all(axis=2)
        return (matrix * is_same_order[:, None, :, None]).reshape(-1, 2 * len(beams))

    def beam(self, direction: Array) -> list[Waves]:
        """The waves in the host that make up a beam (rays.py), for both helicities.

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
        above = normal_wavenumbers(1, self.wavenumber, directions.lateral) / self.wavenumber
        return [in_helicities(up.times(t * (np.sqrt(below) / np.sqrt(above))[:, None]))]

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


def helicity_matrices(coefficients: Array) -> Array:
    """From those for p and s (waves, 2) to Jones matrices for the helicities (waves, 2, 2)."""
    return HELICITIES.conj() * coefficients[:, None] @ HELICITIES.T
