"""Whether a solid of the wire's width fits around its spine."""

import numpy as np

from nanowire_lab.arrays import Array, cross, norm
from nanowire_lab.structure.proximity import close_pairs
from nanowire_lab.structure.wire import Wire

# Gaps of this many widths or more are all reported as this many.
FAR = 2.0
_CANDIDATES = 40


def tightest_bend(wire: Wire, reach_nm: float) -> float:
    """The largest curvature·b. From 1 on, the inside of the bend folds over."""
    # A cubic's curvature peaks at a knot or where it slows down, which the even grid finds.
    parameter = np.concatenate([wire.parameter, np.linspace(0, 1, 2001)])
    return float(wire.curvature(parameter).max() * reach_nm)


def _disc_gaps(points: Array, tangents: Array, axes: Array, reach_nm: float) -> Array:
    """The room in nm between pairs of cuts (..., 2, 3), as discs of the wire's reach.

    Where two turns are closest, that is their distance less two reaches. A flat end leaves more: if
    a slab across one of the `axes` parts the two discs, they are at least its thickness apart.
    """
    offsets = points[..., 1, :] - points[..., 0, :]
    gaps = norm(offsets) - 2 * reach_nm
    for axis in axes:
        extents = reach_nm * norm(cross(tangents, axis))
        parted = np.abs(offsets @ axis) - extents.sum(axis=-1)
        gaps = np.where(parted > 0, np.maximum(gaps, parted), gaps)
    return gaps


def gaps_between(
    wire: Wire, parameter: Array, reach_nm: float, copy: tuple[Array, Array] | None = None
) -> Array:
    """`_disc_gaps` for pairs of places (..., 2). The second may be on a turned, shifted copy."""
    points = wire.spine(parameter)
    tangents = wire.tangents(parameter.ravel()).reshape(points.shape)
    axes = wire.tangents(np.array([0.0, 1.0]))
    if copy is not None:
        rotation, shift = copy
        points[..., 1, :] = points[..., 1, :] @ rotation.T + shift
        tangents[..., 1, :] = tangents[..., 1, :] @ rotation.T
        axes = np.vstack([axes, axes @ rotation.T])
    return _disc_gaps(points, tangents, axes, reach_nm)


def narrowest_gap(wire: Wire, reach_nm: float) -> float:
    """1 + gap/(2b), for the least gap between places more than πb apart along the wire.

    Between two turns, that is the distance of their spines over 2b. Below 1 the wire may touch
    itself. The value is capped at `FAR`.
    """
    length_nm, apart_nm = wire.length_nm, np.pi * reach_nm
    count = int(np.clip(3 * length_nm / reach_nm, 200, 20_000))
    table = wire.divide(count)
    arc_nm, spacing_nm = np.linspace(0, length_nm, count, retstep=True)
    pairs = close_pairs(wire.spine(table), arc_nm, 2 * reach_nm * FAR + spacing_nm, apart_nm)
    if not len(pairs.first):
        return FAR
    samples = np.column_stack([pairs.first, pairs.second])
    closest = np.argsort(gaps_between(wire, table[samples], reach_nm))[:_CANDIDATES]
    candidates = arc_nm[samples[closest]]
    # Zoom in on the closest pairs: the true minimum lies between the samples.
    offsets = np.stack(np.meshgrid(*2 * [np.linspace(-1, 1, 5)]), axis=-1).reshape(-1, 2)
    for zoom in (1, 1 / 4, 1 / 16):
        trials = (candidates[:, None] + zoom * spacing_nm * offsets).clip(0, length_nm)
        allowed = trials[..., 1] - trials[..., 0] > apart_nm
        gaps = np.where(
            allowed, gaps_between(wire, np.interp(trials, arc_nm, table), reach_nm), np.inf
        )
        candidates = trials[np.arange(len(trials)), gaps.argmin(axis=1)]
    return min(1 + float(gaps.min() / (2 * reach_nm)), FAR)
