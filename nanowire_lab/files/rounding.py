"""Smoothing samples that were rounded when they were saved.

A spline through points that are h apart and rounded to q has a false curvature of about q/h². So
the denser the points, the worse it is. A least-squares spline with fewer knots averages that away.
"""

import numpy as np
from scipy.interpolate import make_lsq_spline

from nanowire_lab.arrays import Array, dot, norm, running_sum, unit

# Points are fitted if the false curvature would turn the wire through more radians than this.
_MOST_FALSE_TURNING = 0.5
# With fewer points for each piece of the spline there is too little to average.
_LEAST_POINTS_PER_PIECE = 5
_DEGREE = 5
# Rounding errors are spread evenly over ± half a step, so their root mean square is 1/√12 of it. A
# fit may miss by this much more, since it has an error of its own.
_SLACK = 1.1
_MOST_DIGITS = 15


def rounding_steps(values: Array) -> Array:
    """The worth of each value's last digit, whether a fixed number of decimals or of digits was
    kept. Values with all the digits of a float get a negligible one."""
    sizes = 10 ** np.floor(np.log10(np.abs(values).clip(1e-300)))

    def step_for(scales: Array) -> Array:
        for digits in range(_MOST_DIGITS):
            counts = values / (steps := scales / 10**digits)
            if np.allclose(counts, counts.round(), rtol=1e-14, atol=1e-6):
                break
        return steps

    return np.maximum(step_for(np.full(values.shape, sizes.max())), step_for(sizes))


def _fitted(parameter: Array, values: Array, steps: Array, is_curve: bool) -> Array | None:
    """The values on the simplest spline that is within their rounding, if there is a simple one."""
    pieces = 1
    while _LEAST_POINTS_PER_PIECE * (pieces + _DEGREE) <= len(values):
        knots = np.pad(np.quantile(parameter, np.linspace(0, 1, pieces + 1)), _DEGREE, "edge")
        spline = make_lsq_spline(parameter, values, knots, _DEGREE, method="norm-eq")
        misses, allowed = spline(parameter) - values, steps**2
        if is_curve:
            # Only the distance from the curve counts, and not the place along it.
            tangents = unit(spline(parameter, 1))
            misses -= tangents * dot(misses, tangents)[:, None]
            allowed = allowed * (1 - tangents**2)
        is_close = (misses**2).sum() <= _SLACK**2 * allowed.sum() / 12
        if is_close and (norm(misses) <= _SLACK * norm(steps) / 2).all():
            return spline(parameter)
        pieces += 1 + pieces // 4
    return None


def smoothed_points(points: Array) -> tuple[Array, str]:
    """Points in nm (count, 3), and what was done to them: nothing, if rounding does no harm."""
    steps, chords = rounding_steps(points), norm(np.diff(points, axis=0))
    if (steps[1:].max(axis=1) / chords).sum() < _MOST_FALSE_TURNING:
        return points, ""
    fitted = _fitted(running_sum(chords), points, steps, is_curve=True)
    if fitted is None:
        return points, ""
    return fitted, f"the points are rounded to {steps.max():.3g} nm, and were fitted within that"


def smoothed_along(points: Array, values: Array, steps: Array, point_step_nm: float) -> Array:
    """The same for rounded values (count, n) at these points, such as their normals."""
    if steps.max(axis=1).sum() < _MOST_FALSE_TURNING:
        return values
    arc = running_sum(norm(np.diff(points, axis=0)))
    # A value belongs to a place that is itself known only to the points' rounding.
    slopes = np.median(norm(np.diff(values, axis=0)) / np.diff(arc))
    fitted = _fitted(arc, values, np.hypot(steps, slopes * point_step_nm), is_curve=False)
    return values if fitted is None else fitted
