"""One wire's charges and currents as point sources.

All of them lie on sheets around the wire. A solid's current does too, on smaller copies of its rim.
A *patch* is the same rectangle on each sheet: a stretch of one element, and a range of angles.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from nanowire_lab.arrays import XYZ, Array, norm
from nanowire_lab.scattering.galerkin.basis.profiles import Sheets, current_profiles, ring_factors
from nanowire_lab.scattering.galerkin.basis.sources import Sources
from nanowire_lab.scattering.galerkin.basis.transverse import ANGLES
from nanowire_lab.scattering.galerkin.body import Body
from nanowire_lab.scattering.galerkin.mesh import (
    GAUSS_PLACES,
    GAUSS_POINTS,
    GAUSS_WEIGHTS,
    NODE_PLACES,
)
from nanowire_lab.scattering.galerkin.quadrature.gauss import gauss, lagrange, periodic_spline
from nanowire_lab.scattering.galerkin.quadrature.rules import (
    Carrier,
    charge_carrier,
    current_carrier,
)

# The largest patches are so many around an ellipse, and around a shape with corners. Evenly spaced,
# they add up each harmonic below that order exactly.
_ARCS, _ARCS_WITH_CORNERS = 8, 24
# A patch that is so many times longer than wide is halved in its length alone, and the reverse.
_OBLONG = 1.5


class Patches(NamedTuple):
    """Each has a surface element. The other two have the shape (patches, 2).

    Attributes:
        starts, steps: Its place within the element and its angle, and how far both run.
    """

    elements: Array
    starts: Array
    steps: Array

    def part(self, which: Array) -> "Patches":
        """Some of them."""
        return Patches(*(each[which] for each in self))

    def halved(self, lengths: Array) -> tuple["Patches", Array]:
        """The pieces of patches with these `Cloud.lengths`, and the number of each one's patch."""
        is_halved = _OBLONG * lengths > lengths[:, ::-1]
        quarters = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
        parents, pieces = np.nonzero((quarters <= is_halved[:, None]).all(axis=2))
        steps = (self.steps / (1 + is_halved))[parents]
        return Patches(
            self.elements[parents], self.starts[parents] + quarters[pieces] * steps, steps
        ), parents


class Points(NamedTuple):
    """Sources of one kind: places (patches, n, xyz), and strengths (patches, n, c·m)."""

    places: Array
    strengths: Array


class Cloud(NamedTuple):
    """All that some patches hold.

    Attributes:
        middles: Of each patch on each of its sheets, shape (patches, sheets, xyz).
        lengths: Along the wire and around it, shape (patches, 2).
    """

    charges: Points
    currents: Points
    middles: Array
    lengths: Array


@lru_cache(maxsize=16)
def _around(carrier: Carrier) -> tuple[CubicSpline, CubicSpline]:
    """By the angle: each sheet's factors on a ring's vectors, and its profiles."""
    if isinstance(carrier, Sheets):
        rim = carrier.section.edge(ANGLES)
        tables = carrier.factors(rim), carrier.weights(carrier.values)
        factors, profiles = (
            each.reshape(-1, len(ANGLES), each.shape[1]).swapaxes(0, 1) for each in tables
        )
    else:
        # Gauss's rule in the squared radius, whose step is twice that of the area.
        squares, weights = gauss(carrier.current_degree // 2 + 1)
        rim, tangent = carrier.edge(ANGLES), carrier.edge(ANGLES, 1)
        points = np.outer(rim, np.sqrt(squares))
        areas = np.outer((rim.conj() * tangent).imag, weights / 2)
        factors, profiles = (
            ring_factors(points),
            areas[..., None] * current_profiles(carrier).values(points),
        )
    return periodic_spline(factors), periodic_spline(profiles)


def _densities(sources: Sources, coefficients: Array) -> Array:
    """For each unit of an element's place, shape (elements, Gauss points, profiles, c·m)."""
    amounts = sources.expand(coefficients)
    amounts = amounts.reshape(len(amounts), GAUSS_POINTS, -1, amounts[0, 0].size)
    return amounts / GAUSS_WEIGHTS[:, None, None]


class WireSources:
    """For the bodies of one wire, and each one's coefficients (unknowns, m)."""

    def __init__(self, bodies: Sequence[Body], coefficients: Sequence[Array]) -> None:
        discretisation, node_rings = bodies[0].discretisation, bodies[0].node_rings
        mesh = discretisation.mesh
        elements = np.arange(mesh.surface_count)
        where = elements.repeat(len(NODE_PLACES)), np.tile(NODE_PLACES, len(elements))
        rings = mesh.interpolation(*where) @ node_rings.reshape(len(node_rings), -1)
        scales = discretisation.face_scales(mesh.face_shares(mesh.meridian(*where)))
        self._rings = (rings.reshape(len(rings), -1, XYZ) * scales).reshape(
            len(elements), len(NODE_PLACES), -1
        )

        pairs = list(zip(bodies, coefficients, strict=True))
        self._charges = [
            (charge_carrier(body.expansion.basis), _densities(body.expansion.charges, x))
            for body, x in pairs
        ]
        self._currents = [
            (current_carrier(body.expansion.basis), _densities(body.currents, x))
            for body, x in pairs
        ]

        arcs = _ARCS if discretisation.section.is_ellipse else _ARCS_WITH_CORNERS
        steps = np.tile([1, 2 * np.pi / arcs], (arcs * len(elements), 1))
        starts = steps * np.column_stack([0 * steps[:, 0], np.tile(np.arange(arcs), len(elements))])
        self.largest = Patches(elements.repeat(arcs), starts, steps)

    def _points(
        self, patches: Patches, rings: Array, kind: Sequence[tuple[Carrier, Array]]
    ) -> Points:
        """By Gauss's rule in both directions, shape (patches, along, around, sheets, ...)."""
        count = len(patches.elements)
        places, angles = np.moveaxis(
            patches.starts[..., None] + patches.steps[..., None] * GAUSS_PLACES, 1, 0
        )
        along = lagrange(GAUSS_PLACES, places.ravel()).reshape(count, GAUSS_POINTS, -1)
        along = along * GAUSS_WEIGHTS[:, None] * patches.steps.prod(axis=1)[:, None, None]
        all_places, all_strengths = [], []
        for carrier, densities in kind:
            factors, profiles = (each(angles) for each in _around(carrier))
            all_places.append(factors[:, None] @ rings[:, :, None, : factors.shape[-1]])
            own = densities[patches.elements]
            own = (along @ own.reshape(count, GAUSS_POINTS, -1).view(float)).reshape(
                count, GAUSS_POINTS, own.shape[2], -1
            )
            profiles = (profiles * GAUSS_WEIGHTS[:, None, None]).reshape(count, 1, -1, own.shape[2])
            all_strengths.append(
                (profiles @ own).view(complex).reshape(*all_places[-1].shape[:-1], -1)
            )
        return Points(np.concatenate(all_places, axis=3), np.concatenate(all_strengths, axis=3))

    def cloud(self, patches: Patches) -> Cloud:
        """Their point sources."""
        count = len(patches.elements)
        places = patches.starts[:, :1] + patches.steps[:, :1] * GAUSS_PLACES
        to_rings = lagrange(NODE_PLACES, places.ravel()).reshape(count, GAUSS_POINTS, -1)
        rings = (to_rings @ self._rings[patches.elements]).reshape(count, GAUSS_POINTS, -1, XYZ)
        charges, currents = (
            self._points(patches, rings, each) for each in (self._charges, self._currents)
        )

        grid, middle = np.concatenate([charges.places, currents.places], axis=3), GAUSS_POINTS // 2
        chords = grid[:, -1, middle] - grid[:, 0, middle], grid[:, middle, -1] - grid[:, middle, 0]
        lengths = norm(np.stack(chords, axis=1)).max(axis=2) / np.ptp(GAUSS_PLACES)
        charges, currents = (
            Points(
                each.places.reshape(count, -1, XYZ),
                each.strengths.reshape(count, -1, each.strengths.shape[-1]).astype(np.complex64),
            )
            for each in (charges, currents)
        )
        return Cloud(charges, currents, grid[:, middle, middle], lengths)
