"""Where a sample's surroundings resonate. That follows from the stack and the lattice alone.

An order with the lateral wave vector q has an *anomaly* where it grazes the host or the substrate,
and meets a *guided mode* where the stack's `mismatch` is zero. The wires shift a guided mode's
resonance only a little, and it may be a thousand times narrower than their own.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from nanowire_lab.arrays import Array, norm
from nanowire_lab.scattering.rays import pupil_rule, ray_at
from nanowire_lab.scattering.stack import Stack
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.light import Light
from nanowire_lab.structure.surroundings import lattice_points, lattice_vectors

# From a place along a scan to its design and its light.
Course = Callable[[float], tuple[Design, Light]]
# Modes are looked for up to this times the highest index. A surface plasmon lies above that index.
_MODE_MARGIN = 1.5
# Zeros are looked for on so many samples, and on so many more for each radian across the layers.
_SAMPLES, _SAMPLES_PER_RADIAN, _MOST_SAMPLES = 65, 4, 2000
# A cone takes at least the first rule, the second across an anomaly, and the third across a mode.
SMOOTH_ORDER, _ANOMALY_ORDER, _MODE_ORDER = 1, 2, 3
# The first two columns of `_detunings` are those of the anomalies.
_ANOMALIES = 2
# Orders that are alike by symmetry have zeros that agree to so many digits.
_DIGITS = 6


class Resonance(NamedTuple):
    """Its place along a scan, and whether it is a guided mode's or else an anomaly."""

    place: float
    is_guided: bool


def _reciprocal_vectors(design: Design, limit: float) -> Array:
    """Up to a length, in radians for each nm, the shortest first. A lone wire has only zero."""
    if not design.is_array:
        return np.zeros((1, 2))
    reciprocal = 2 * np.pi * np.linalg.inv(lattice_vectors(design)).T
    return lattice_points(reciprocal, limit) @ reciprocal


def _reach_per_nm(design: Design) -> float:
    """No longer reciprocal vector takes any beam to a resonance."""
    return (1 + _MODE_MARGIN) * Stack.at(design).highest_index * design.wavenumber_per_nm


def _sample_count(*designs: Design) -> int:
    radians = max(each.highest_index * each.thicknesses.sum() for each in map(Stack.at, designs))
    return int(min(_SAMPLES + _SAMPLES_PER_RADIAN * radians, _MOST_SAMPLES))


def _detunings(stack: Stack, lateral: Array) -> Array:
    """κ² in the host and in the substrate, and any mismatch of p and of s, shape (waves, n)."""
    squares = stack.permittivities[[0, -1]] - lateral[:, None] ** 2
    can_guide = len(stack.thicknesses) or stack.permittivities[-1].real < 0
    return np.hstack([squares, stack.mismatch(lateral) if can_guide else np.ones_like(squares)])


def _near_zeros(values: Array) -> tuple[tuple[Array, ...], Array]:
    """The steps along the first axis on which complex values pass close by zero, and where.

    Close means that the straight line through both ends has its zero within a step of the axis.
    """
    slopes = np.diff(values, axis=0)
    zeros = np.divide(-values[:-1], slopes, np.full_like(slopes, np.inf), where=slopes != 0)
    steps = np.nonzero((zeros.real >= 0) & (zeros.real < 1) & (np.abs(zeros.imag) < 1))
    return steps, zeros.real[steps]


def resonances_along(course: Course, last: float, most: int) -> tuple[list[Resonance], int]:
    """Between the places 0 and `last`: the `most` of the lowest orders, and how many there are."""
    ends = [course(each)[0] for each in (0, last)]
    vectors = _reciprocal_vectors(ends[0], max(map(_reach_per_nm, ends)))

    def detunings(place: float, orders: slice = slice(None)) -> Array:
        design, light = course(place)
        lateral = ray_at(design, light).direction[:2] + vectors[orders] / design.wavenumber_per_nm
        return _detunings(Stack.at(design), norm(lateral))

    places = np.linspace(0, last, _sample_count(*ends))
    values = np.array([detunings(each) for each in places.tolist()])
    (steps, orders, columns), shares = _near_zeros(values)
    found: dict[float, tuple[int, int, int]] = {}
    for number in np.lexsort((columns, orders)):
        where = round(steps[number] + shares[number], _DIGITS)
        found.setdefault(where, (steps[number], orders[number], columns[number]))

    def exactly(step: int, order: int, column: int) -> Resonance:
        slope = values[step + 1, order, column] - values[step, order, column]

        def distance(place: float) -> float:
            return float((detunings(place, slice(order, order + 1))[0, column] / slope).real)

        low, high = places[step : step + 2].tolist()
        place = brentq(distance, low, high) if distance(low) * distance(high) < 0 else low
        return Resonance(place, column >= _ANOMALIES)

    return [exactly(*each) for each in list(found.values())[:most]], len(found)


def crossing_order(design: Design, light: Light) -> int:
    """That of the first `pupil_rule` to trust. A few rays may all miss a line across the pupil."""
    if design.is_free:
        return SMOOTH_ORDER
    rim = np.sin(np.radians(light.cone_degrees or (0, 0)))
    azimuths = {place.azimuth for place in pupil_rule(light, _ANOMALY_ORDER)}
    places = [(radius, azimuth) for radius in (*rim, rim.mean()) for azimuth in azimuths]
    beams = np.array([ray_at(design, light, place).direction[:2] for place in places])
    vectors = _reciprocal_vectors(design, _reach_per_nm(design)) / design.wavenumber_per_nm
    of_orders = norm(beams[:, None] + vectors)

    lateral = np.linspace(0, of_orders.max(), _sample_count(design))
    (steps, columns), shares = _near_zeros(_detunings(Stack.at(design), lateral))
    zeros = (steps + shares)[:, None] * lateral[1]
    is_crossed = ((of_orders.min(axis=0) < zeros) & (zeros < of_orders.max(axis=0))).any(axis=1)
    if not is_crossed.any():
        return SMOOTH_ORDER
    return _MODE_ORDER if columns[is_crossed].max() >= _ANOMALIES else _ANOMALY_ORDER
