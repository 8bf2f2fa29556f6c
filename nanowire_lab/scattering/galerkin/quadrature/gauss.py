"""Rules for one interval or one area, ∫ f ≈ Σ weight·f(point), and the polynomials behind them."""

from functools import lru_cache

import numpy as np
from numpy.polynomial.polynomial import polyvander
from scipy.interpolate import CubicSpline
from scipy.special import roots_jacobi

from nanowire_lab.arrays import Array

# A Duffy rule's radii are Gauss's nodes to this power. That moves them towards the apex, where the
# kernel between two nearly coincident rings changes fastest.
_DUFFY_GRADING = 1.5
# Moments that a rule's points can hardly tell apart are not matched: that would take huge weights.
_LEAST_SINGULAR_VALUE = 1e-4
_ALWAYS_MATCHED = 2


@lru_cache(maxsize=64)
def gauss(count: int) -> tuple[Array, Array]:
    """Gauss's nodes and weights on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


def even_angles(count: int) -> Array:
    """The nodes of the trapezoidal rule on a circle."""
    return np.arange(count) * 2 * np.pi / count


def periodic_spline(values: Array) -> CubicSpline:
    """The spline through values at `even_angles`."""
    angles = np.append(even_angles(len(values)), 2 * np.pi)
    return CubicSpline(angles, [*values, values[0]], bc_type="periodic")


def lagrange(nodes: Array, places: Array, derivative: int = 0) -> Array:
    """The nodes' Lagrange polynomials, or their derivatives, shape (places, nodes)."""
    coefficients = np.linalg.inv(np.vander(nodes, increasing=True))
    coefficients = np.polynomial.polynomial.polyder(coefficients, derivative)
    return np.vander(places, len(coefficients), increasing=True) @ coefficients


def exponents(degree: int) -> Array:
    """i and j of all monomials xⁱ yʲ up to a degree, the lowest first, shape (2, monomials)."""
    return np.array([(total - j, j) for total in range(degree + 1) for j in range(total + 1)]).T


def monomials(points: Array, degree: int) -> Array:
    """All of them up to a degree at the points x + iy, along a new last axis."""
    i, j = exponents(degree)
    x_powers, y_powers = (polyvander(each, degree) for each in (points.real, points.imag))
    return x_powers[..., i] * y_powers[..., j]


def _rays(edge: CubicSpline, angles: int, apex: complex) -> tuple[Array, Array]:
    """Rays from an apex to a closed curve, and twice the area of the wedge around each."""
    around = even_angles(angles)
    rays = edge(around) - apex
    wedges = (rays.conj() * edge(around, 1)).imag * 2 * np.pi / angles
    return rays, wedges


def duffy_rule(edge: CubicSpline, radii: int, angles: int, apex: complex) -> tuple[Array, Array]:
    """For the area inside a curve, and a kernel like 1/r about the apex.

    In polar coordinates about the apex, the r of the area element r dr dθ cancels the singularity.
    """
    rays, wedges = _rays(edge, angles, apex)
    nodes, weights = gauss(radii)
    shares = nodes**_DUFFY_GRADING
    share_weights = _DUFFY_GRADING * nodes ** (_DUFFY_GRADING - 1) * weights
    points = apex + np.outer(shares, rays)
    return points.ravel(), np.outer(shares * share_weights, wedges).ravel()


def concentric_rule(edge: CubicSpline, radii: int, angles: int) -> tuple[Array, Array]:
    """For a smooth function inside a curve: the origin, and smaller copies of the curve.

    It is Radau's rule in the squared radius, whose one fixed node is the origin.
    """
    rays, wedges = _rays(edge, angles, 0)
    nodes, weights = roots_jacobi(radii, 0, 1)
    squared_shares = (nodes + 1) / 2
    points = np.outer(np.sqrt(squared_shares), rays).ravel()
    point_weights = np.outer(weights / (8 * squared_shares), wedges).ravel()
    origin_weight = wedges.sum() / 2 - point_weights.sum()
    return np.append(0, points), np.append(origin_weight, point_weights)


def matched_weights(points: Array, guess: Array, moments: Array, degree: int) -> Array:
    """The weights nearest to a guess that integrate all monomials up to a degree exactly.

    Args:
        guess: One column of weights for each weight function, shape (points, functions).
        moments: The exact integrals, shape (monomials, functions).
    """
    weights = guess
    # What the first pass cannot match must not spoil the lowest moments, which count most.
    for each in (degree, min(degree, _ALWAYS_MATCHED)):
        table = monomials(points, each).T
        missing = moments[: len(table)] - table @ weights
        weights = weights + np.linalg.lstsq(table, missing, rcond=_LEAST_SINGULAR_VALUE)[0]
    return weights
