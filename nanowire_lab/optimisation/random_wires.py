"""Random wires of the kinds that good designs grow from. The same seed gives the same wire.

The ranges are those from which runs reached the best optima. Every wire is chiral, since a goal has
no slope at an achiral one.
"""

from dataclasses import replace

import numpy as np

from nanowire_lab.arrays import XYZ, Array
from nanowire_lab.errors import check_choice, check_integer
from nanowire_lab.optimisation.unknowns import varies_length
from nanowire_lab.optimisation.winding import ARRAY_START, Winding, helix_array, start_helix
from nanowire_lab.scattering.models import model_of
from nanowire_lab.structure.constraints import constraints_of
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.shapes import coil, straight
from nanowire_lab.structure.wire import Wire

START_SHAPES = ("helix", "straight")
_MOST_SEED = 2**64 - 1

# A ribbon's coil. The length of a turn in wavelengths; its height over the root of its length, both
# in wavelengths; and the most height, as a share of the length.
_TURN_LENGTH, _COIL_HEIGHT, _STEEPEST_COIL = (0.78, 0.92), (0.3, 0.38), 0.5
# The radians by which a ribbon's angle varies along the wire, and the cosines that make up noise.
_TWIST_NOISE, _NOISE_WAVES = 0.4, 6

# A straight wire is bent by this share of its length. It is twisted steadily, by so many radians
# for each wavelength, since noise alone would wind its parts in opposite senses, a poor optimum.
_WOBBLE, _STEADY_TWIST = 0.005, (0.5, 1)
# Its noise, in radians for each wavelength and at most.
_STRAIGHT_NOISE, _MOST_STRAIGHT_NOISE = 0.01, 0.02

# A standing wave's helix: the lowest and the highest curvature and torsion, in units of k.
_CURVATURE_AND_TORSION = (1.5, 0.7), (2.3, 1.1)
# Its curvature times its reach stays below this, well clear of a fold.
_MOST_BEND = 0.55
# It is bent by a few cosines, by this much in units of 1/k, or by at most this share of its length.
_BEND_WAVES, _BEND, _MOST_BEND_SHARE = 4, 0.03, 0.004

# An array's helix: its radius in widths, its slope in degrees, its length in wavelengths, and the
# room between two neighbours in widths, beyond the least gap.
ARRAY_RANGES = (1.0, 1.4), (25.0, 34.0), (0.9, 1.4), (0.15, 1.0)


def random_numbers(seed: int, *stream: int) -> np.random.Generator:
    """The generator for a user's seed; `stream` tells apart its independent uses."""
    check_integer("the seed", seed, 0, _MOST_SEED)
    return np.random.default_rng([seed, *stream])


def smooth_noise(rng: np.random.Generator, parameter: Array, waves: int = _NOISE_WAVES) -> Array:
    """A random sum of the first cosines on [0, 1], with a mean square of 1 on average."""
    amplitudes = rng.normal(size=waves) * np.sqrt(2 / waves)
    return np.cos(np.pi * parameter[:, None] * np.arange(1, waves + 1)) @ amplitudes


def randomly_twisted(wire: Wire, rng: np.random.Generator, size: float = _TWIST_NOISE) -> Wire:
    """The wire with its cross-section turned by a random angle that varies by about `size`."""
    return wire.twisted(rng.uniform(0, np.pi) + size * smooth_noise(rng, wire.parameter))


def _noise_in_space(wire: Wire, rng: np.random.Generator, waves: int) -> Array:
    return np.column_stack([smooth_noise(rng, wire.parameter, waves) for _ in range(XYZ)])


def _ribbon_coil(length_nm: float, wavelength_nm: float, rng: np.random.Generator) -> Wire:
    wavelengths = length_nm / wavelength_nm
    turns = max(1.0, wavelengths / rng.uniform(*_TURN_LENGTH))
    height = min(_STEEPEST_COIL * wavelengths, rng.uniform(*_COIL_HEIGHT) * np.sqrt(wavelengths))
    return randomly_twisted(coil(length_nm, turns, height * wavelength_nm), rng)


def nearly_straight(
    length_nm: float, wavelength_nm: float, rng: np.random.Generator, vary: str
) -> Wire:
    """A straight wire, perturbed only in what a run may `vary`."""
    wire, wavelengths = straight(length_nm), length_nm / wavelength_nm
    if vary != "twist":
        sideways = _noise_in_space(wire, rng, _NOISE_WAVES) * [1, 1, 0]
        wire = Wire(wire.points_nm + _WOBBLE * length_nm * sideways)
        wire = wire.scaled(length_nm / wire.length_nm)
    if vary != "spine":
        steady = rng.choice([-1, 1]) * rng.uniform(*_STEADY_TWIST) * wavelengths * wire.parameter
        noise = min(_MOST_STRAIGHT_NOISE, _STRAIGHT_NOISE * wavelengths)
        wire = randomly_twisted(wire.twisted(steady), rng, noise)
    return wire


def _resonant_wire(like: Design, length_nm: float, rng: np.random.Generator) -> Wire:
    """A helix with the curvature κ and the torsion τ has the radius κ/(κ² + τ²)."""
    k = like.wavenumber_per_nm
    curvature, torsion = k * rng.uniform(*_CURVATURE_AND_TORSION)
    curvature = min(curvature, _MOST_BEND / like.reach_nm)
    radius_nm, pitch_nm = np.array([curvature, 2 * np.pi * torsion]) / (curvature**2 + torsion**2)
    wire = start_helix(like, Winding(radius_nm, pitch_nm, length_nm), varies_length(like))

    bend_nm = min(_BEND / k, _MOST_BEND_SHARE * wire.length_nm)
    bent = Wire(wire.points_nm + bend_nm * _noise_in_space(wire, rng, _BEND_WAVES))
    bent = bent.scaled(wire.length_nm / bent.length_nm)
    return bent if like.cross_section.is_round else randomly_twisted(bent, rng)


def within_constraints(like: Design, wire: Wire) -> Wire:
    """A coil, wound anew if the design has constraints."""
    if not constraints_of(like):
        return wire
    width_nm, _, height_nm = np.ptp(wire.points_nm, axis=0)
    turns = np.sqrt(wire.length_nm**2 - height_nm**2) / (np.pi * width_nm)
    wanted = Winding(width_nm / 2, height_nm / turns, wire.length_nm)
    return start_helix(like, wanted, varies_length(like))


def drawn_array(like: Design, shares: Array, length_nm: float | None = None) -> Design:
    """For four numbers from 0 to 1, which say where in each of the `ARRAY_RANGES` it lies."""
    ranges = zip(shares, ARRAY_RANGES, strict=True)
    radius, slope, length, spare = (float(np.interp(x, (0, 1), ends)) for x, ends in ranges)
    width_nm = 2 * like.reach_nm
    wanted = Winding.at_slope(radius * width_nm, slope, length_nm or length * like.wavelength_nm)
    return helix_array(like, wanted, spare * width_nm, ARRAY_START)


def drawn(like: Design, shape: str, length_nm: float, rng: np.random.Generator) -> Design:
    """The design with one random start of this length that suits its model and its constraints."""
    check_choice("the start", shape, START_SHAPES)
    if shape == "straight":
        wire = nearly_straight(length_nm, like.wavelength_nm, rng, like.settings.vary)
    elif like.is_array:
        return replace(drawn_array(like, rng.uniform(size=len(ARRAY_RANGES)), length_nm), note="")
    elif model_of(like).has_standing_waves:
        wire = _resonant_wire(like, length_nm, rng)
    else:
        wire = within_constraints(like, _ribbon_coil(length_nm, like.wavelength_nm, rng))
    return replace(like, wire=wire, steps=0, note="")
