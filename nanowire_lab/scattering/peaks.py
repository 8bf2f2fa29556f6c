"""Which steps of a scan are too long for its curves."""

import numpy as np

from nanowire_lab.arrays import Array, norm
from nanowire_lab.scattering.scans import Scan
from nanowire_lab.scattering.score import MEASURES

# A point that lies off the line through its neighbours by more than this share of its curve's top
# stands beside a peak. Below that, the points miss a resonance's height by at most 3%.
_STEPPED_OVER = 0.1
# What wires add to a beam's amplitude is not followed below this.
_FAINT = 1e-4


def _off_line(places: Array, values: Array) -> Array:
    """For all rows of the values (rows, n) but the first and the last."""
    before = ((places[1:-1] - places[:-2]) / (places[2:] - places[:-2]))[:, None]
    return np.abs(values[1:-1] - (1 - before) * values[:-2] - before * values[2:])


def stepped_over(scan: Scan, places: Array, amplitudes: Array) -> Array:
    """For each step between two rows, whether a peak may hide in it.

    The `amplitudes` (rows, n) count by their own size there, so a small resonance shows too.
    """
    is_beside_peak = np.zeros(len(places), bool)
    for name, measure in MEASURES.items():
        values = getattr(scan, name) if measure.shows_peaks else np.empty(0)
        if np.isfinite(values).any():
            top = 1.0 if measure.is_share else np.nanmax(np.abs(values))
            least = max(_STEPPED_OVER * top, measure.noise)
            is_beside_peak[1:-1] |= _off_line(places, values[:, None])[:, 0] > least
    sizes = norm(np.abs(amplitudes)).clip(_FAINT)
    nearby = np.maximum.reduce([sizes[:-2], sizes[1:-1], sizes[2:]])
    is_beside_peak[1:-1] |= norm(_off_line(places, amplitudes)) > _STEPPED_OVER * nearby

    # Where a substrate turns metallic, the transmitted beam ends with a jump. That is no peak.
    if len(scan.cd_mdeg):
        is_jump = np.diff(np.isnan(scan.cd_mdeg))
        is_beside_peak[1:-1] &= ~(is_jump[1:] | is_jump[:-1])
    return is_beside_peak[1:] | is_beside_peak[:-1]
