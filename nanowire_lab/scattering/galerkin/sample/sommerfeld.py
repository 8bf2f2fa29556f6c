"""Rules for the integral over all lateral wave vectors, ∫ d²q/(2π)², in polar coordinates:

    ∫ d²q/(2π)² f = ∫ q dq/2π · (the mean of f over the azimuth).

The first integral is by Gauss's rule on panels along a path, and the mean by even azimuths.

On the real axis of q lie the branch points of the media and the poles of their guided waves. The
path runs a little below them. It cannot go far, since the waves then grow along the wire.
"""

from collections.abc import Callable

import numpy as np

from nanowire_lab.arrays import Array, norm
from nanowire_lab.scattering.galerkin.quadrature.gauss import even_angles, gauss
from nanowire_lab.scattering.galerkin.sample.reflection import GUIDED_MARGIN
from nanowire_lab.scattering.stack import Directions, Stack, normal_wavenumbers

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


def width_seen(points: Array) -> Callable[[Array], Array]:
    """For a wave that decays at some rate with the height, the lateral extent that it sees."""
    by_height = points[np.argsort(points[:, 2])]
    spans = np.maximum.accumulate(by_height[:, :2]) - np.minimum.accumulate(by_height[:, :2])
    flat = points[:, :2] - (points[:, :2].min(axis=0) + points[:, :2].max(axis=0)) / 2
    widths = np.minimum(norm(spans), 2 * norm(flat).max())
    heights = by_height[:, 2] - by_height[0, 2]
    return lambda decay: np.interp(_SEEN_HEIGHT / np.maximum(decay, 1e-9), heights, widths)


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


def _panel_rules(lows: Array, highs: Array) -> tuple[Array, Array]:
    """Nodes and weights, each of shape (panels, nodes)."""
    places, weights = gauss(_PANEL_NODES)
    lengths = (highs - lows)[:, None]
    return lows[:, None] + lengths * places, lengths * weights


def _probe_integrals(stack: Stack, top: float, lows: Array, highs: Array) -> Array:
    """∫ q dq/κ · r·exp(2iκz) on each panel. That is the part of the integrand that varies fastest.

    It is taken for r_p, r_s and r = 1, each at the wire's foot and at its top.
    """
    lateral, weights = _panel_rules(lows, highs)
    normal = normal_wavenumbers(1, stack.wavenumber, lateral)
    heights = np.exp(2j * normal[..., None] * [0, top])
    reflections = stack.coefficients(lateral.ravel())[0].reshape(*lateral.shape, 2)
    reflections = np.dstack([reflections, np.ones(lateral.shape)])
    return ((weights * lateral / normal)[..., None] * reflections).mT @ heights


def polar_rule(
    stack: Stack, points: Array, limit: float, start: float = 0.0
) -> tuple[Directions, Array]:
    """For q from `start` to `limit`, and a wire with these points: the waves and their weights."""
    k, width_for_decay = stack.wavenumber, width_seen(points)

    def width(lateral: Array) -> Array:
        """The part of the wire that a wave sees. Past k it decays at the rate sqrt(q² - k²)."""
        return width_for_decay(np.sqrt((lateral.real**2 - k**2).clip(0)))

    # Each panel is halved until it resolves the wire and the reflection.
    corners = _path(stack, float(width_for_decay(np.zeros(()))), start, limit)
    lows, highs = corners[:-1], corners[1:]
    for _ in range(_MOST_HALVINGS):
        middles = (lows + highs) / 2
        ends = np.concatenate([lows, lows, middles]), np.concatenate([highs, middles, highs])
        whole, first, second = np.split(_probe_integrals(stack, points[:, 2].max(), *ends), 3)
        is_rough = np.abs(whole - first - second).max(axis=(1, 2)) >= _TOLERANCE * k
        is_rough |= np.abs(highs - lows) * width(lows) >= _PANEL_PHASE
        if not is_rough.any():
            break
        corners = np.sort_complex(np.concatenate([corners, middles[is_rough]]))
        lows, highs = (
            np.append(lows[is_rough], middles[is_rough]),
            np.append(middles[is_rough], highs[is_rough]),
        )
    lateral, path_weights = map(np.ravel, _panel_rules(corners[:-1], corners[1:]))

    # Around a circle, a wave's phase across the wire swings by q·width. With an even count of
    # azimuths each wave's opposite is there too, and they share their overlaps.
    phases = lateral.real * width(lateral)
    counts = 2 * np.ceil((phases + _SPARE_AZIMUTHS) / 2).astype(int)
    azimuths = np.concatenate([even_angles(count) for count in counts])
    weights = path_weights * lateral / (2 * np.pi * counts)
    return Directions(lateral.repeat(counts), azimuths), weights.repeat(counts)
