"""Rules for the integral over all lateral wave vectors, ∫ d²q/(2π)², in polar coordinates.

On the real axis of q lie the branch points of the media and the poles of their guided waves. The
path runs a little below them. It cannot go far, since the waves then grow along the wire.
"""

import itertools
from collections.abc import Callable

import numpy as np

from nanowire_lab.arrays import Array, norm
from nanowire_lab.scattering.galerkin.quadrature.gauss import even_angles, gauss
from nanowire_lab.scattering.galerkin.sample.reflection import GUIDED_MARGIN
from nanowire_lab.scattering.galerkin.sample.stack import Directions, Stack, normal_wavenumbers

# The path's depth is this share of k, unless a wave would then grow by more than exp(that).
_DEPTH_SHARE, _MOST_GROWTH = 0.5, 2.0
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


def polar_rule(
    stack: Stack, points: Array, limit: float, start: float = 0.0
) -> tuple[Directions, Array]:
    """For q from `start` to `limit`, and a wire with these points: the waves and their weights."""
    k, width = stack.wavenumber, width_seen(points)
    depth = min(_DEPTH_SHARE * k, _MOST_GROWTH / width(0))
    guided = GUIDED_MARGIN * stack.highest_index * k
    # A metal film or a metal near its own resonance guides waves of any wavenumber.
    last_depth = depth if (stack.permittivities.real < 0).any() else 0
    corners = np.array([0, depth * (1 - 1j), guided - 1j * depth, 1.2 * guided - 1j * last_depth])
    corners = corners[corners.real < limit] if start == 0 else np.array([start - 1j * last_depth])
    corners = np.append(corners, limit - 1j * last_depth)
    top = float(points[:, 2].max())
    places, place_weights = gauss(_PANEL_NODES)

    def panel(low: complex, high: complex) -> tuple[Array, Array]:
        return low + (high - low) * places, (high - low) * place_weights

    def integral(low: complex, high: complex) -> Array:
        """Of what varies fastest: the reflection, at the wire's foot and at its top."""
        lateral, weights = panel(low, high)
        normal = normal_wavenumbers(1, k, lateral)
        heights = np.exp(2j * np.outer(normal, [0, top]))
        reflections = np.column_stack([stack.coefficients(lateral)[0], np.ones(len(lateral))])
        return (weights * lateral / normal * reflections.T) @ heights

    def panels(low: complex, high: complex, halvings: int) -> list[tuple[Array, Array]]:
        middle = (low + high) / 2
        seen = width(np.sqrt(max(low.real**2 - k**2, 0)))
        change = integral(low, high) - integral(low, middle) - integral(middle, high)
        is_fine = abs(high - low) * seen < _PANEL_PHASE and np.abs(change).max() < _TOLERANCE * k
        if is_fine or halvings == _MOST_HALVINGS:
            return [panel(low, high)]
        return panels(low, middle, halvings + 1) + panels(middle, high, halvings + 1)

    pieces = [each for ends in itertools.pairwise(corners) for each in panels(*ends, 0)]
    lateral, weights = map(np.concatenate, zip(*pieces, strict=True))
    phases = [q.real * width(np.sqrt(max(q.real**2 - k**2, 0))) for q in lateral]
    # With an even count, each wave's opposite is there too, and they share their overlaps.
    counts = 2 * np.ceil((np.array(phases) + _SPARE_AZIMUTHS) / 2).astype(int)
    azimuths = np.concatenate([even_angles(count) for count in counts])
    weights = weights * lateral / (2 * np.pi * counts)
    return Directions(lateral.repeat(counts), azimuths), weights.repeat(counts)
