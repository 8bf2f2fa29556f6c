"""Wires to start from. The same seed always gives the same wire."""

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.errors import check_choice, check_integer, check_number
from nanowire_lab.structure import materials
from nanowire_lab.structure.cross_sections import CrossSection
from nanowire_lab.structure.design import LENGTH_RANGE_WAVELENGTHS, Design, host_wavelength_nm
from nanowire_lab.structure.materials import MaterialLike
from nanowire_lab.structure.settings import Settings
from nanowire_lab.structure.wire import Wire

START_SHAPES = ("helix", "straight")
DEFAULT_LENGTH_WAVELENGTHS = 4.5


def random_numbers(seed: int, *stream: int) -> np.random.Generator:
    """The generator for a user's seed; `stream` tells apart its independent uses."""
    check_integer("the seed", seed, 0, 2**64 - 1)
    return np.random.default_rng([seed, *stream])


def smooth_noise(rng: np.random.Generator, parameter: Array, waves: int = 6) -> Array:
    """A random sum of the first cosines on [0, 1], with a mean square of 1 on average."""
    amplitudes = rng.normal(size=waves) * np.sqrt(2 / waves)
    return np.cos(np.pi * parameter[:, None] * np.arange(1, waves + 1)) @ amplitudes


def helix(radius_nm: float, pitch_nm: float, turns: float) -> Wire:
    """A helix about the z axis, right-handed for a positive pitch, with n pointing outwards."""
    check_number("the radius", radius_nm, 1e-6, 1e9, "nm")
    check_number("the pitch", pitch_nm, -1e9, 1e9, "nm")
    check_number("the number of turns", turns, 0.01, 300)
    parameter = np.linspace(0, 1, max(101, int(48 * turns)))
    angles = 2 * np.pi * turns * parameter
    outwards = np.column_stack([np.cos(angles), np.sin(angles), np.zeros_like(angles)])
    heights = np.outer(parameter - 0.5, [0, 0, pitch_nm * turns])
    return Wire(radius_nm * outwards + heights, outwards, parameter)


def straight(length_nm: float, twist_turns: float = 0.0) -> Wire:
    """A straight wire along the z axis, twisted evenly through `twist_turns` whole turns."""
    check_number("the length", length_nm, 1e-6, 1e9, "nm")
    check_number("the twist", twist_turns, -300, 300, "turns")
    parameter = np.linspace(0, 1, max(101, int(16 * abs(twist_turns))))
    wire = Wire(np.outer(parameter - 0.5, [0, 0, length_nm]), parameter=parameter)
    return wire.twisted(2 * np.pi * twist_turns * parameter)


def coil(length_nm: float, turns: float, height_nm: float) -> Wire:
    """The helix of this length, number of turns and total height."""
    radius_nm = np.sqrt(length_nm**2 - height_nm**2) / (2 * np.pi * turns)
    return helix(float(radius_nm), height_nm / turns, turns)


def randomly_twisted(wire: Wire, rng: np.random.Generator, size: float = 0.4) -> Wire:
    """The wire with its cross-section turned by a random angle that varies by about `size`."""
    return wire.twisted(rng.uniform(0, np.pi) + size * smooth_noise(rng, wire.parameter))


def start_wire(
    shape: str, length_nm: float, wavelength_nm: float, rng: np.random.Generator, vary: str
) -> Wire:
    """A random start. It is chiral, since JHS has no slope at an achiral wire."""
    check_choice("the start", shape, START_SHAPES)
    wavelengths = length_nm / wavelength_nm
    if shape == "helix":
        # Measured: turns of about 0.85 wavelengths and a compact coil lead to the best optima.
        turns = max(1.0, wavelengths / rng.uniform(0.78, 0.92))
        height = min(0.5 * wavelengths, rng.uniform(0.3, 0.38) * np.sqrt(wavelengths))
        return randomly_twisted(coil(length_nm, turns, height * wavelength_nm), rng)
    wire = straight(length_nm)
    if vary != "twist":
        wobble = np.column_stack([smooth_noise(rng, wire.parameter) for _ in range(3)]) * [1, 1, 0]
        wire = Wire(wire.points_nm + 0.005 * length_nm * wobble)
        wire = wire.scaled(length_nm / wire.length_nm)
    if vary != "spine":
        # A random twist alone would wind parts of the wire in opposite senses, a poor optimum.
        steady = rng.choice([-1, 1]) * rng.uniform(0.5, 1) * wavelengths * wire.parameter
        wire = randomly_twisted(wire.twisted(steady), rng, min(0.02, 0.01 * wavelengths))
    return wire


def start(
    material: MaterialLike = "silver",
    frequency_thz: float = 500.0,
    *,
    shape: str = "helix",
    length_wavelengths: float = DEFAULT_LENGTH_WAVELENGTHS,
    seed: int = 0,
    aspect_ratio: float | None = None,
    cross_section: CrossSection | None = None,
    thickness_nm: float | None = None,
    host_permittivity: float = 1.0,
    settings: Settings | None = None,
) -> Design:
    """A seeded "helix" or perturbed "straight" wire to optimise, with `Design.create`'s defaults.

    A straight start is perturbed only in what the `settings` vary.
    """
    check_number("the length", length_wavelengths, *LENGTH_RANGE_WAVELENGTHS, "wavelengths")
    material, settings = materials.material(material), settings or Settings()
    material.permittivity(frequency_thz)
    wavelength_nm = host_wavelength_nm(frequency_thz, host_permittivity)
    length_nm = length_wavelengths * wavelength_nm
    return Design.create(
        start_wire(shape, length_nm, wavelength_nm, random_numbers(seed), settings.vary),
        material,
        frequency_thz,
        aspect_ratio=aspect_ratio,
        cross_section=cross_section,
        thickness_nm=thickness_nm,
        host_permittivity=host_permittivity,
    ).with_settings(settings)
