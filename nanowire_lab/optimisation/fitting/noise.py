"""How the noise of a curve spreads into fitted values.

With the residual's slopes J and its covariance Σ, the values have (JᵀJ)⁻¹ JᵀΣJ (JᵀJ)⁻¹. Σ is taken
as white noise plus a part that neighbours share, which fades over some number of points. A lamp's
drift is of that kind, and so is a model that misses a line's shape. The fit has swallowed some of
that part, and the *restricted* likelihood allows for it. Each such Σ counts by that likelihood.
"""

import numpy as np
from scipy.linalg import qr
from scipy.ndimage import gaussian_filter1d
from scipy.special import softmax

from nanowire_lab.arrays import Array

# A longer curve is taken in so many bins.
_MOST_POINTS = 200
# Of the variance, the shares that neighbours may have in common.
_SHARED = np.array([0, 0.05, 0.2, 0.5, 0.8, 0.95, 0.99, 0.999, 0.9999])
# They fade over so many lengths, from half a point to this share of the curve.
_LENGTHS, _LONGEST_SHARE = 8, 0.25
# The noise may grow along a curve, as that of counts does. It is followed over this share of it.
_ENVELOPE_SHARE = 0.06
# With fewer points to spare, a residual says nothing of how it is correlated.
_LEAST_SPARE = 4
_TINY = 1e-12


def _envelope(residual: Array) -> Array:
    """The local size of the noise over its mean size. Half of it is the mean, for safety."""
    squares = np.pad(np.diff(residual, 2), 1, "edge") ** 2
    local = gaussian_filter1d(squares, max(_ENVELOPE_SHARE * len(squares), 3), mode="reflect")
    return np.sqrt(0.8 * local / max(local.mean(), _TINY) + 0.2)


def _in_bins(values: Array) -> Array:
    """Sums over neighbouring rows, scaled so that white noise stays as it is."""
    if len(values) <= _MOST_POINTS:
        return values
    edges = np.linspace(0, len(values), _MOST_POINTS + 1).astype(int)
    return np.add.reduceat(values, edges[:-1]) / np.sqrt(np.diff(edges))[:, None]


def spread_of_noise(residual: Array, slopes: Array, absorbed: Array) -> Array:
    """JᵀΣJ for one curve. `absorbed` has further columns that were fitted, such as a baseline."""
    binned = _in_bins(np.column_stack([residual, slopes, absorbed]))
    residual, slopes, fitted = binned[:, 0], binned[:, 1 : 1 + slopes.shape[1]], binned[:, 1:]
    vectors, sizes, _ = np.linalg.svd(fitted / np.linalg.norm(fitted, axis=0).clip(_TINY), False)
    fitted = vectors[:, sizes > 1e-6]
    if (spare := len(residual) - fitted.shape[1]) < _LEAST_SPARE:
        return max(residual @ residual / max(spare, 1), 1) * slopes.T @ slopes

    envelope, places = _envelope(residual)[:, None], np.arange(len(residual))
    likelihoods, spreads = [], []
    for length in np.geomspace(0.5, _LONGEST_SHARE * len(residual), _LENGTHS):
        shared, modes = np.linalg.eigh(np.exp(-np.abs(places[:, None] - places) / length))
        even = modes.T @ (np.column_stack([residual, fitted]) / envelope)
        weighted = modes.T @ (envelope * slopes)
        for share in _SHARED:
            variances = (1 - share + share * shared)[:, None]
            # The last diagonal entry of R is the size of what the fitted columns leave.
            white = np.roll(even / np.sqrt(variances), -1, axis=1)
            *of_fitted, left = np.abs(qr(white, mode="r")[0].diagonal()).clip(_TINY)
            likelihoods.append(
                -np.log(variances).sum() / 2 - np.log(of_fitted).sum() - spare * np.log(left)
            )
            spreads.append(left**2 / (spare - 2) * weighted.T @ (variances * weighted))
    return np.tensordot(softmax(likelihoods), spreads, 1)
