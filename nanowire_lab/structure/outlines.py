"""Closed plane curves, as arrays of complex numbers n + ib that run anticlockwise."""

import numpy as np
import shapely
from scipy.interpolate import CubicSpline

from nanowire_lab.arrays import Array, running_sum
from nanowire_lab.errors import InputError

MAX_VERTICES = 20_000
# A polygon that turns by less than this at every vertex is taken as samples of a smooth curve.
_CORNER_ANGLE = np.radians(25)


def polygon(curve: Array) -> shapely.Polygon:
    """The region inside a curve."""
    return shapely.Polygon(np.column_stack([curve.real, curve.imag]))


def _ring(region: shapely.Polygon) -> Array:
    corners = shapely.get_coordinates(region.exterior)[:-1] @ np.array([1, 1j])
    corners = corners[np.abs(corners - np.roll(corners, 1)) > 1e-9 * region.length]
    return corners if region.exterior.is_ccw else corners[::-1]


def _turns(curve: Array) -> Array:
    return np.angle((np.roll(curve, -1) - curve) / (curve - np.roll(curve, 1)))


def checked_outline(vertices: Array) -> Array:
    """The curve through vertices of shape (count, 2), unless it crosses or touches itself."""
    if vertices.ndim != 2 or vertices.shape[1] != 2 or not 3 <= len(vertices) <= MAX_VERTICES:
        raise InputError(
            f"the outline has shape {vertices.shape}; allowed: 3 to {MAX_VERTICES} rows of x and y"
        )
    if not (np.abs(vertices) < 1e12).all():
        raise InputError("the outline holds NaN or a huge value; allowed: finite numbers")
    region = shapely.Polygon(vertices)
    if not region.is_valid or not region.area > 0:
        raise InputError(
            f"the outline crosses itself or has no area ({shapely.is_valid_reason(region)}); "
            "list the vertices in order around the shape"
        )
    return _ring(region)


def _spline_through(curve: Array) -> CubicSpline:
    closed = np.append(curve, curve[0])
    return CubicSpline(running_sum(np.abs(np.diff(closed))), closed, bc_type="periodic")


def rounded(curve: Array, corner_radius: float) -> Array:
    """A dense smooth curve: corners rounded, or a spline through samples that have no corner.

    The radius is a share of that of the largest circle inside the shape.
    """
    if np.abs(_turns(curve)).max() < _CORNER_ANGLE:
        spline = _spline_through(curve)
        rows = np.arange(len(spline.x))
        parts = -(-4096 // len(curve))
        return spline(np.interp(np.arange(len(curve) * parts) / parts, rows, spline.x))
    region = polygon(curve)
    inradius = shapely.maximum_inscribed_circle(region, 1e-5 * region.length).length
    radius = corner_radius * inradius
    smooth = region
    for offset in (-radius, 2 * radius, -radius):
        smooth = smooth.buffer(offset, quad_segs=256)
        if smooth.geom_type != "Polygon" or smooth.is_empty or smooth.interiors:
            raise InputError(
                f"a corner radius of {corner_radius:g} cuts or closes a neck of the outline; "
                "choose a smaller one"
            )
    return _ring(smooth.segmentize(smooth.length / 4096))


def resampled(curve: Array, count: int) -> Array:
    """`count` points of a dense curve, smoothly graded so that they crowd where it bends."""
    closed = np.append(curve, curve[0])
    arc = running_sum(np.abs(np.diff(closed)))
    turning = running_sum(np.abs(_turns(curve)))
    progress = 0.6 * arc / arc[-1] + 0.4 * turning / turning[-1]
    even = np.arange(4096) / 4096
    # Blurring the spacing leaves the shape alone and keeps the trapezoidal rule accurate.
    harmonics = np.fft.rfft(np.interp(even, progress, arc / arc[-1]) - even)
    wobble = np.fft.irfft(harmonics * np.exp(-((np.arange(len(harmonics)) / 24) ** 2)))
    wanted = np.arange(count) / count
    share = wanted + CubicSpline(np.append(even, 1), np.append(wobble, wobble[0]))(wanted)
    return np.interp(share % 1 * arc[-1], arc, closed)


def normalised(curve: Array) -> Array:
    """The same shape with its centroid at the origin and the area π."""
    region = polygon(curve)
    centroid = complex(region.centroid.x, region.centroid.y)
    return (curve - centroid) * np.sqrt(np.pi / region.area)


def narrowest_extent(curve: Array) -> float:
    """The least distance of two parallel lines around a dense curve."""
    turns = np.exp(1j * np.linspace(0, np.pi, 360, endpoint=False))
    return float(np.ptp(np.outer(turns, curve[::4]).real, axis=1).min())
