"""Where a lone wire's light goes, above and below its substrate. All is for k = 1.

By reciprocity, dipoles send into a wave what they would receive from its reverse. With their
overlaps F↑ and F↓ with the p or the s wave that leaves them upwards and downwards,

    above:  a = F↑ + r F↓,        below:  a = t F↓,        power = ∫ d²q/(2π)² Σ |a|²/(4|κ|).

Below, that counts the waves that travel in the substrate, even if they decay in the host.
"""

import itertools
from collections.abc import Callable

import numpy as np

from nanowire_lab.arrays import Array, norm
from nanowire_lab.scattering.slide import Slide
from nanowire_lab.scattering.stack import DOWN, UP, Directions, Stack, normal_wavenumbers

# So many values of waves at points are held at a time.
_BATCH_VALUES = 400_000
_PANEL_PLACES, _PANEL_WEIGHTS = np.polynomial.legendre.leggauss(6)
# A panel spans at most so many radians across the wire and its image. It is halved until that
# changes the integral of the stack's own factors by less than the tolerance.
_PANEL_PHASE, _TOLERANCE, _MOST_HALVINGS = 3.0, 1e-4, 12
# Azimuths beyond one for each radian across the wire.
_SPARE_AZIMUTHS = 7


def _overlaps(points: Array, dipoles: Array, directions: Directions, sense: int) -> Array:
    """F for the dipoles (points, xyz, m), shape (waves, 2, m)."""
    wavevectors, vectors = directions.waves(1.0, sense)
    batches = np.array_split(wavevectors, len(wavevectors) * len(points) // _BATCH_VALUES + 1)
    flat = dipoles.reshape(len(points), -1)
    sums = np.vstack([np.exp(-1j * (each @ points.T)) @ flat for each in batches])
    return vectors @ sums.reshape(-1, *dipoles.shape[1:])


def _amplitudes(
    stack: Stack, points: Array, dipoles: Array, directions: Directions, sense: int
) -> Array:
    """a, shape (waves, 2, m)."""
    r, t = stack.coefficients(directions.lateral)
    downwards = _overlaps(points, dipoles, directions, DOWN)
    if sense == DOWN:
        return t[..., None] * downwards
    return _overlaps(points, dipoles, directions, UP) + r[..., None] * downwards


def far_field_on(stack: Stack, points: Array, dipoles: Array, directions: Array) -> Array:
    """E∞ of dipoles (points, xyz) along unit vectors (n, xyz). An opaque substrate has none."""
    field = np.zeros(directions.shape, complex)
    index = stack.substrate_index
    is_above = directions[:, 2] >= 0
    for sense, which in ((UP, is_above), (DOWN, ~is_above & (not stack.is_opaque()))):
        own = directions[which]
        waves = Directions.of(own * (1 if sense == UP else index))
        amplitudes = _amplitudes(stack, points, dipoles[..., None], waves, sense)[..., 0]
        if sense == DOWN:
            above, below = normal_wavenumbers(1, 1, waves.lateral), -index * own[:, 2]
            # t is for the power, and for the phase at the lowest interface.
            delays = np.exp(-1j * below * stack.thicknesses.sum())
            amplitudes *= (np.sqrt(below) / np.sqrt(above) * delays)[:, None]
        s = np.column_stack([-np.sin(waves.azimuths), np.cos(waves.azimuths), 0 * waves.azimuths])
        field[which] = amplitudes[:, :1] * np.cross(s, own) + amplitudes[:, 1:] * s
    return field


def _lateral_rule(stack: Stack, limit: float, size: float) -> tuple[Array, Array]:
    """Nodes and weights for ∫ q dq/|κ|, from 0 to the limit.

    The integrand has a square root wherever a wave grazes a medium. Between two such places, q goes
    as a cosine, which smooths both.
    """
    grazing = np.array([1, np.sqrt(stack.air), stack.substrate_index])
    ends = np.unique([0, *grazing[grazing < limit], limit])

    def panel(first: float, last: float, low: float, high: float) -> tuple[Array, Array]:
        angles = low + (high - low) * (_PANEL_PLACES + 1) / 2
        lateral = first + (last - first) * (1 - np.cos(angles)) / 2
        steps = (last - first) * np.sin(angles) * (high - low) * _PANEL_WEIGHTS / 4
        return lateral, steps * lateral / np.abs(normal_wavenumbers(1, 1, lateral))

    def probe(*where: float) -> Array:
        lateral, weights = panel(*where)
        r, t = stack.coefficients(lateral)
        return weights @ np.hstack([r * (lateral < 1)[:, None], np.abs(t) ** 2])

    def panels(first: float, last: float, low: float, high: float, halvings: int) -> list:
        halves = [(first, last, low, (low + high) / 2), (first, last, (low + high) / 2, high)]
        change = probe(first, last, low, high) - sum(itertools.starmap(probe, halves))
        resolves_wire = (last - first) * (high - low) * size < _PANEL_PHASE
        if halvings == _MOST_HALVINGS or (resolves_wire and np.abs(change).max() < _TOLERANCE):
            return [panel(first, last, low, high)]
        return [each for half in halves for each in panels(*half, halvings + 1)]

    rules = [each for pair in itertools.pairwise(ends) for each in panels(*pair, 0, np.pi, 0)]
    lateral, weights = map(np.concatenate, zip(*rules, strict=True))
    return lateral, weights


def _power(
    stack: Stack,
    points: Array,
    dipoles: Array,
    sense: int,
    limit: float,
    shares: Callable[[Array], Array] | None = None,
) -> Array:
    """In the waves up to a lateral wavenumber, of which the `shares` (waves, 2) count."""
    if limit <= 0:
        return np.zeros(dipoles.shape[2])
    width = 2 * norm(points[:, :2] - points[:, :2].mean(axis=0)).max()
    height = 2 * np.abs(points[:, 2]).max()
    lateral, weights = _lateral_rule(stack, limit, float(np.hypot(width, height)))
    counts = np.ceil(lateral * width + _SPARE_AZIMUTHS).astype(int)
    azimuths = np.concatenate([2 * np.pi * np.arange(count) / count for count in counts])
    weights = (weights / (8 * np.pi * counts))[:, None] * (shares(lateral) if shares else [1, 1])
    directions = Directions(lateral.repeat(counts), azimuths)
    squares = np.abs(_amplitudes(stack, points, dipoles, directions, sense)) ** 2
    return np.tensordot(weights.repeat(counts, axis=0), squares, 2)


def radiated(stack: Stack, points: Array, dipoles: Array) -> Array:
    """The power that travels away, into the host and into the substrate."""
    index = stack.substrate_index
    return _power(stack, points, dipoles, UP, 1) + _power(stack, points, dipoles, DOWN, index)


def collected(
    stack: Stack, slide: Slide | None, points: Array, dipoles: Array, degrees: float, side: str
) -> Array:
    """The power within a half-angle of the z axis, in the medium where the objective is."""
    sine, index = np.sin(np.radians(degrees)), stack.substrate_index
    if slide is None:
        sense, limit = (UP, sine) if side == "above" else (DOWN, index * sine)
        return _power(stack, points, dipoles, sense, limit)

    def leaving(lateral: Array) -> Array:
        """The shares of what enters the slide, after all its round trips."""
        echo, out, _ = (np.abs(each) ** 2 for each in slide.coefficients(lateral))
        again, through = (np.abs(each) ** 2 for each in stack.coefficients(lateral, UP))
        return (echo * through if side == "above" else out) / (1 - echo * again)

    if side == "below":
        return _power(stack, points, dipoles, DOWN, min(index, np.sqrt(stack.air) * sine), leaving)
    echoed = _power(stack, points, dipoles, DOWN, min(index, sine), leaving)
    return _power(stack, points, dipoles, UP, sine) + echoed
