"""Rules for the integral over all lateral wave vectors, ∫ d²q/(2π)², in polar coordinates:

    ∫ d²q/(2π)² f = ∫ q dq/2π · (the mean of f over the azimuth).

The first integral is by Gauss's rule on panels along a path, and the mean by even azimuths.

On the real axis of q lie the branch points of the media and the poles of their guided waves. The
path runs a little below them. It cannot go far, since the waves then grow along the wire.
"""

import itertools
from collections.abc import Callable
from functools import partial

import numpy as np

from nanowire_lab.arrays import Array, norm
from nanowire_lab.scattering.galerkin.quadrature.gauss import even_angles, gauss
from nanowire_lab.scattering.galerkin.sample.reflection import GUIDED_MARGIN
from nanowire_lab.scattering.galerkin.sample.stack import Directions, Stack, normal_wavenumbers

# The path's depth is this share of k, unless a wave would then grow by more than exp(that).
_DEPTH_SHARE, _MOST_GROWTH = 0.5, 2.0
# Past the guided waves, it has returned to the axis at this many times their wavenumber.
_RETURN = 1.2
_PANEL_NODES = 5
# A panel is halved until it spans no more than so many radians across the wire, and until that
# changes the integral of the reflection by less than this share of k.
_PANEL_PHASE = 9.0
_TOLERANCE = 3e-4
_MOST_HALVINGS = 12
# A wave with the lateral wavenumber q sees the wire up to the height of this over q.
_SEEN_HEIGHT = 2.5
# Azimuths beyond one for each radian across the wire.
_SPARE_AZIMUTHS = 5


def width_seen(points: Array) -> Callable[[float], float]:
    """For a wave that decays at some rate with the height, the lateral extent that it sees."""
    by_height = points[np.argsort(points[:, 2])]
    spans = np.maximum.accumulate(by_height[:, :2]) - np.minimum.accumulate(by_height[:, :2])
    flat = points[:, :2] - (points[:, :2].min(axis=0) + points[:, :2].max(axis=0)) / 2
    widths = np.minimum(norm(spans), 2 * norm(flat).max())
    heights = by_height[:, 2] - by_height[0, 2]
    return lambda decay: float(np.interp(_SEEN_HEIGHT / max(decay, 1e-9), heights, widths))


def _path(stack: Stack, width: float, start: float, limit: float) -> Array:
    """Its corners: down from 0, along below the guided waves, back up, and on to the limit."""
    k = stack.wavenumber
    depth = min(_DEPTH_SHARE * k, _MOST_GROWTH / width)
    guided = GUIDED_MARGIN * stack.highest_index * k
    # A metal film or a metal near its own resonance guides waves of any wavenumber.
    last_depth = depth if (stack.permittivities.real < 0).any() else 0
    if start > 0:
        return np.array([start, limit]) - 1j * last_depth
    corners = np.array(
        [0, depth * (1 - 1j), guided - 1j * depth, _RETURN * guided - 1j * last_depth]
    )
    return np.append(corners[corners.real < limit], limit - 1j * last_depth)


def _panel_rule(low: complex, high: complex) -> tuple[Array, Array]:
    places, weights = gauss(_PANEL_NODES)
    return low + (high - low) * places, (high - low) * weights


def _probe_integral(stack: Stack, top: float, low: complex, high: complex) -> Array:
    """∫ q dq/κ · r·exp(2iκz) on one panel. That is the part of the integrand that varies fastest.

    It is taken for r_p, r_s and r = 1, each at the wire's foot and at its top.
    """
    lateral, weights = _panel_rule(low, high)
    normal = normal_wavenumbers(1, stack.wavenumber, lateral)
    heights = np.exp(2j * np.outer(normal, [0, top]))
    reflections = np.column_stack([stack.coefficients(lateral)[0], np.ones(len(lateral))])
    return (weights * lateral / normal * reflections.T) @ heights


def polar_rule(
    stack: Stack, points: Array, limit: float, start: float = 0.0
) -> tuple[Directions, Array]:
    """For q from `start` to `limit`, and a wire with these points: the waves and their weights."""
    k, width_for_decay = stack.wavenumber, width_seen(points)
    probe = partial(_probe_integral, stack, float(points[:, 2].max()))

    def width(lateral: complex) -> float:
        """The part of the wire that a wave sees. Past k it decays at the rate sqrt(q² - k²)."""
        return width_for_decay(np.sqrt(max(lateral.real**2 - k**2, 0)))

    def panels(low: complex, high: complex, halvings: int = 0) -> list[tuple[complex, complex]]:
        """One stretch of the path, halved until it resolves the wire and the reflection."""
        middle = (low + high) / 2
        change = probe(low, high) - probe(low, middle) - probe(middle, high)
        resolves_wire = abs(high - low) * width(low) < _PANEL_PHASE
        if (resolves_wire and np.abs(change).max() < _TOLERANCE * k) or halvings == _MOST_HALVINGS:
            return [(low, high)]
        return panels(low, middle, halvings + 1) + panels(middle, high, halvings + 1)

    stretches = itertools.pairwise(_path(stack, width(0), start, limit))
    rules = [_panel_rule(*panel) for ends in stretches for panel in panels(*ends)]
    lateral, path_weights = map(np.concatenate, zip(*rules, strict=True))

    # Around a circle, a wave's phase across the wire swings by q·width. With an even count of
    # azimuths each wave's opposite is there too, and they share their overlaps.
    phases = np.array([q.real * width(q) for q in lateral])
    counts = 2 * np.ceil((phases + _SPARE_AZIMUTHS) / 2).astype(int)
    azimuths = np.concatenate([even_angles(count) for count in counts])
    weights = path_weights * lateral / (2 * np.pi * counts)
    return Directions(lateral.repeat(counts), azimuths), weights.repeat(counts)
