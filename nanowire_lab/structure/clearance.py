"""Whether a solid of the wire's width fits around its spine."""

import numpy as np

from nanowire_lab.arrays import norm
from nanowire_lab.structure.proximity import close_pairs
from nanowire_lab.structure.wire import Wire

# Gaps of this many widths or more are all reported as this many.
FAR = 2.0


def tightest_bend(wire: Wire, reach_nm: float) -> float:
    """The largest curvature·b. From 1 on, the inside of the bend folds over."""
    # A cubic's curvature peaks at a knot or where it slows down, which the even grid finds.
    parameter = np.concatenate([wire.parameter, np.linspace(0, 1, 2001)])
    return float(wire.curvature(parameter).max() * reach_nm)


def narrowest_gap(wire: Wire, reach_nm: float) -> float:
    """The least distance, over 2b, of spine points more than πb apart along the wire.

    Below 1 the wire may touch itself. The value is capped at `FAR`.
    """
    length_nm, apart_nm = wire.length_nm, np.pi * reach_nm
    count = int(np.clip(3 * length_nm / reach_nm, 200, 20_000))
    table = wire.divide(count)
    arc_nm, spacing_nm = np.linspace(0, length_nm, count, retstep=True)
    pairs = close_pairs(wire.spine(table), arc_nm, 2 * reach_nm * FAR + spacing_nm, apart_nm)
    if not len(pairs.first):
        return FAR
    closest = pairs.where(np.argsort(pairs.distances)[:40])
    candidates = arc_nm[np.column_stack([closest.first, closest.second])]
    # Zoom in on the closest pairs: the true minimum lies between the samples.
    offsets = np.stack(np.meshgrid(*2 * [np.linspace(-1, 1, 5)]), axis=-1).reshape(-1, 2)
    for zoom in (1, 1 / 4, 1 / 16):
        trials = (candidates[:, None] + zoom * spacing_nm * offsets).clip(0, length_nm)
        ends = wire.spine(np.interp(trials, arc_nm, table))
        allowed = trials[..., 1] - trials[..., 0] > apart_nm
        gaps = np.where(allowed, norm(ends[:, :, 0] - ends[:, :, 1]), np.inf)
        candidates = trials[np.arange(len(trials)), gaps.argmin(axis=1)]
    return min(float(gaps.min() / (2 * reach_nm)), FAR)
