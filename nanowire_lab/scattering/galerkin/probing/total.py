"""The whole field at some points: the beam, and all that the bodies send there."""

import itertools

import numpy as np

from nanowire_lab.arrays import XYZ, Array, cross
from nanowire_lab.scattering.galerkin.bodies import Bodies
from nanowire_lab.scattering.galerkin.environment import Environment
from nanowire_lab.scattering.galerkin.near_field import MIRROR
from nanowire_lab.scattering.galerkin.probing.patches import WireSources
from nanowire_lab.scattering.galerkin.probing.summation import Summation

HELICITIES = (1, -1)
# The beam's curl is taken by central differences over so many radians, and is then good to 1e-9.
_STEP = 1e-4


def _beam(environment: Environment, wavenumber: float, direction: Array, points: Array) -> Array:
    def field(shift: Array | float) -> Array:
        each = (environment.incident(points + shift, wavenumber, direction, h) for h in HELICITIES)
        return np.stack(list(each), axis=1)

    step = _STEP / wavenumber
    curl = sum(cross(axis, field(step * axis) - field(-step * axis)) for axis in np.eye(XYZ))
    return np.stack([field(0.0), curl / (2 * step)], axis=1).swapaxes(2, 3)


def total_fields(
    bodies: Bodies,
    environment: Environment,
    wavenumber: float,
    direction: Array,
    coefficients: Array,
    points: Array,
    least_distance: float,
) -> Array:
    """For the polarisations that a beam of each helicity drives, from this far off the bodies."""
    probing = environment.probing(bodies, wavenumber, points)
    fields = probing.of_waves(bodies.dipoles(coefficients))
    bloch, of_bodies = environment.bloch(wavenumber), bodies.split(coefficients)
    for strand, wire in itertools.product(range(len(bodies.rotations)), bodies.wires):
        numbers = [strand * len(bodies.first) + each for each in wire]
        sources = WireSources([bodies.all[i] for i in numbers], [of_bodies[i] for i in numbers])
        summation = Summation(
            sources, probing.green, wavenumber, environment.cutoff, least_distance
        )
        for shift in probing.shifts:
            seen, phase = probing.points - shift, np.exp(1j * bloch @ shift)
            fields += phase * summation(seen)
            for depth, strength in zip(
                environment.image_depths, probing.image_strengths, strict=True
            ):
                # An image's field is the mirrored field at the mirrored point. A curl flips too.
                signs = np.outer([1, -1], MIRROR.diagonal())[..., None]
                fields += phase * strength * signs * summation(seen @ MIRROR - [0, 0, depth])
    phases = np.exp(1j * (points - probing.points) @ bloch)[:, None, None, None]
    return _beam(environment, wavenumber, direction, points) + phases * fields
