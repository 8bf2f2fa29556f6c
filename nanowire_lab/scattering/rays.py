"""The plane waves that make up a design's light, and whether they can reach it.

The solvers take a plane wave as its wave vector in the host, for k = 1. That is a unit vector,
unless the wave comes through the substrate and past the critical angle. Then its lateral part is
longer than 1, and its z is the rate at which it decays.

A cone's *pupil* is the plane across its axis. A ray at the angle θ to the axis crosses it at the
radius sin θ, and equal areas carry equal power.
"""

from typing import NamedTuple

import numpy as np

from nanowire_lab.arrays import Array, cross
from nanowire_lab.errors import InputError, option
from nanowire_lab.scattering.stack import OPAQUE, Stack
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.light import Light
from nanowire_lab.structure.materials import colour

# Closer to the surface than this, a beam's footprint is over fifty times its width.
GRAZING_DEGREES = 1.0
# At the critical angle, z keeps this much, for its sign.
_LEAST_NORMAL = 1e-12
_FIRST_AZIMUTHS = 4
# At this azimuth, four rays miss nothing of cos 4φ, which a square lattice has. The other rings are
# turned against that one by so many radians for the whole area, so that rays do not line up.
_FIRST_AZIMUTH, _STAGGER = np.pi / 8, 7.0
# Places in the pupil that agree to so many digits are the same.
_DIGITS = 12


class Ray(NamedTuple):
    """One plane wave.

    Attributes:
        direction: As the solvers take it.
        turn: The radians from its own p towards its s, at which it carries the pupil's p.
    """

    direction: Array
    turn: float


class Place(NamedTuple):
    """In a pupil: sin θ, and the radians from p towards s."""

    radius: float
    azimuth: float


AXIS = Place(0.0, 0.0)


def linear_axes(direction: Array, azimuth: float = 0.0) -> tuple[Array, Array]:
    """p and s of a unit vector (stack.py). The azimuth counts only if that lies along z."""
    x, y, _ = direction + 0.0
    azimuth = np.arctan2(y, x) if x or y else azimuth
    s = np.array([-np.sin(azimuth), np.cos(azimuth), 0])
    return cross(s, direction), s


def pupil_rule(light: Light, order: int) -> dict[Place, float]:
    """Places with their shares of the power. Opposite ones follow each other.

    Order 0 is the axis alone. Order 1 has 4 places, and each further one keeps the places before
    and has about four times as many. Its rings are Fejér's second rule for the area.
    """
    if order == 0 or light.cone_degrees is None:
        return {AXIS: 1.0}
    outer, inner = np.sin(np.radians(light.cone_degrees)) ** 2
    count = 2**order
    angles, odd = np.pi * np.arange(1, count) / count, np.arange(1, count, 2)
    shares = 2 / count * np.sin(angles) * (np.sin(np.outer(angles, odd)) @ (1 / odd))
    rule: dict[Place, float] = {}
    for height, share in zip((1 - np.cos(angles)) / 2, shares.tolist(), strict=True):
        radius = np.sqrt(inner + (outer - inner) * height)
        # A ring of half the radius needs half the rays.
        doublings = max(order - 1 - int(np.log2(np.sqrt(outer) / radius)), 0)
        rays = _FIRST_AZIMUTHS * 2**doublings
        steps = np.arange(rays).reshape(2, -1).T.ravel()
        for azimuth in _FIRST_AZIMUTH + _STAGGER * (height - 0.5) + 2 * np.pi * steps / rays:
            rule[Place(round(radius, _DIGITS), round(azimuth, _DIGITS))] = share / rays
    return rule


def ray_at(design: Design, light: Light, place: tuple[float, float] = AXIS) -> Ray:
    """The rotation that takes the axis to a ray also carries the pupil's p there."""
    axis, (radius, azimuth) = light.axis, place
    p, s = linear_axes(axis, np.radians(light.azimuth_degrees))
    cos = np.sqrt(1 - radius**2)
    direction = cos * axis + radius * (np.cos(azimuth) * p + np.sin(azimuth) * s)
    carried = p - (p @ direction) / (1 + cos) * (axis + direction)
    own_p, own_s = linear_axes(direction)
    turn = float(np.arctan2(carried @ own_s, carried @ own_p))
    if light.in_substrate:
        lateral = Stack.at(design).substrate_index * direction[:2]
        direction = np.append(lateral, max(np.sqrt(abs(1 - lateral @ lateral)), _LEAST_NORMAL))
    return Ray(direction, turn)


def _check_bench(design: Design, light: Light) -> None:
    wishes = {"a slide": light.slide_mm, "an angle in the substrate": light.in_substrate}
    for words, is_wished in wishes.items():
        if is_wished and design.substrate is None:
            raise InputError(f"{words} needs a substrate; give {option('substrate', 'glass')}")
    if light.collect is None:
        return
    if design.is_array:
        raise InputError(
            "an objective collects the scattering of a lone wire; an array has its diffraction "
            "orders instead"
        )
    if light.collect[1] == "below" and Stack.at(design).is_opaque(light.slide_mm):
        raise InputError(
            f"at {colour(design.frequency_thz)} the substrate is opaque, so nothing can be "
            "collected below it; collect above, or make this material a layer"
        )


def _check_from_below(design: Design, light: Light, tilt_degrees: float) -> None:
    """For the ray that is furthest from the normal."""
    stack = Stack.at(design)
    if stack.is_opaque(light.slide_mm):
        raise InputError(
            f"the light comes through the substrate, but at {colour(design.frequency_thz)} that is "
            f"opaque, with k above {OPAQUE:g}; let it come from above, or make this material a "
            "layer"
        )
    index = stack.substrate_index
    lateral = np.sin(np.radians(tilt_degrees)) * (index if light.in_substrate else 1)
    if lateral >= index:
        raise InputError(
            "no beam from the substrate enters the host at so flat an angle, since the "
            "substrate has the lower index; choose a steeper one"
        )
    if light.slide_mm and lateral**2 >= stack.air:
        raise InputError(
            "no beam from the air behind the slide gets so flat an angle; choose a steeper one, or "
            "leave out the slide, as with a prism or immersion oil"
        )


def check_light(design: Design, light: Light) -> None:
    """Refuse light that cannot reach a design, at the design's frequency."""
    _check_bench(design, light)
    if design.is_free:
        return
    outer_degrees, _ = light.cone_degrees or (0, 0)
    tilt_degrees = np.degrees(np.arccos(abs(light.axis[2]))) + outer_degrees
    if round(tilt_degrees, _DIGITS) > 90 - GRAZING_DEGREES:
        subject = "the cone's rim" if outer_degrees else "the beam"
        raise InputError(
            f"{subject} grazes the sample, at {tilt_degrees:.4g}° to its normal; allowed: "
            f"{GRAZING_DEGREES:g}° or more from its plane"
        )
    if light.axis[2] > 0:
        _check_from_below(design, light, tilt_degrees)


def one_beam(design: Design, light: Light, wanted: str) -> Array:
    """Its direction for the solvers, for something that only one plane wave has."""
    if not light.is_coherent:
        raise InputError(f"{wanted} belongs to one plane wave; leave out the cone and the slide")
    check_light(design, light)
    return ray_at(design, light).direction


def to_unit_field(design: Design, direction: Array) -> float:
    """The solvers' beam has the intensity 1. Times this, its |E| is 1 where it comes from."""
    return float(np.sqrt(Stack.at(design).substrate_index)) if direction[2] > 0 else 1.0
