"""Rules for parts of the wire that are apart, where the Green's function is smooth.

    ∫∫ a G b ≈ Σ_i Σ_j w_i a(y_i) G(|y_i - y_j|) b(y_j) w_j

Along the wire the points are the mesh's Gauss points. Two turns that nearly touch are
*near-singular*, and get the same kind of rule with more points.
"""

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.scattering.galerkin.basis.profiles import (
    Sheets,
    charge_profiles,
    current_profiles,
    ring_factors,
)
from nanowire_lab.scattering.galerkin.basis.transverse import (
    ANGLES,
    BOUNDARY_SAMPLES,
    TransverseBasis,
)
from nanowire_lab.scattering.galerkin.quadrature.gauss import (
    concentric_rule,
    even_angles,
    gauss,
    matched_weights,
    monomials,
    periodic_spline,
)
from nanowire_lab.scattering.galerkin.quadrature.ring_rule import RingPairs, Samples

# The kinds of pairs of rings. The singular ones follow these, from the closest on.
NEAR, REGULAR, FAR, SINGULAR = range(4)
# Points around a ring, beyond the two for each degree that the charge's own harmonics take.
_SPARE_ANGLES = 6
# A shape with corners has a charge that peaks there, and takes so many more.
_CORNER_ANGLES = 8
# Two turns that nearly touch take so many more again, and so many points along each element.
_NEAR_ANGLES = 14
NEAR_PLACES = 6
# Two elements are near-singular if their surfaces are closer than the larger of so many reaches,
# or of this share of an element. The regular rule's points are about that far apart.
_NEAR_REACHES = 0.9
_NEAR_SHARE = 0.35
# From far away, a ring needs only so many points around it, and one at its middle for the current.
_FAR_CHARGE_ANGLES, _FAR_CURRENT_ANGLES = 8, 6
# For a kernel without a singularity, so many are enough.
_DIPOLE_CHARGE_ANGLES, _DIPOLE_CURRENT_ANGLES = 6, 3
# From afar a ring's charge is seen by its multipoles. The rule keeps them exact to this degree.
_EXACT_MULTIPOLES = 3


def rim_rule(sheets: Sheets, count: int) -> tuple[Array, Array]:
    """For the sources on one sheet times a potential: points, and weights (points, profiles)."""
    edge = sheets.section.edge
    points = edge(even_angles(count))
    dense_weights = sheets.values * 2 * np.pi / BOUNDARY_SAMPLES
    # Cutting the Fourier series keeps a sharp peak from being hit or missed by chance.
    guess = np.fft.irfft(np.fft.rfft(dense_weights, axis=0), count, axis=0)
    multipoles = monomials(edge(ANGLES), _EXACT_MULTIPOLES).T @ dense_weights
    return points, matched_weights(points, guess, multipoles, _EXACT_MULTIPOLES)


def sheet_samples(sheets: Sheets, kind: int, order: int) -> Samples:
    """The trapezoidal rule around each."""
    count = 2 * sheets.section.degree + _SPARE_ANGLES
    count += 0 if sheets.section.is_ellipse else _CORNER_ANGLES
    count = {NEAR: count + _NEAR_ANGLES, REGULAR: count, FAR: _FAR_CHARGE_ANGLES}[kind]
    points, weights = rim_rule(sheets, order * count)
    return Samples(sheets.factors(points), sheets.weights(weights))


def area_rule(basis: TransverseBasis, order: int) -> tuple[Array, Array]:
    """For a solid's current times a smooth field: points, and weights (points, profiles).

    These are the fewest radii and angles that tell apart the basis's currents.
    """
    degree = basis.degree + 1
    radii = (degree + 1) // 2
    # Points on a straight side tell fewer polynomials apart than those on a circle.
    angles = 2 * degree + 2 if basis.is_ellipse else 4 * degree - 2
    points, weights = concentric_rule(basis.edge, order * radii, order * angles)
    return points, current_profiles(basis).weights(points, weights, degree + 1)


def solid_samples(basis: TransverseBasis, kind: int, order: int) -> Samples:
    """For a solid's current: the `area_rule`, or fewer points from far away."""
    if kind == FAR:
        circle = periodic_spline(np.exp(1j * ANGLES))
        points, weights = concentric_rule(circle, order, order * _FAR_CURRENT_ANGLES)
        weights = current_profiles(basis).weights(points, 0 * weights, 2)
    else:
        points, weights = area_rule(basis, order)
    return Samples(ring_factors(points), weights)


def dipole_samples(basis: TransverseBasis) -> tuple[Samples, Samples]:
    """For a kernel that is nearly linear across a solid: a rule for its charge, and its current's.

    Each keeps the whole amount and its dipole moment.
    """
    dense_weights = charge_profiles(basis).sheets.values * 2 * np.pi / BOUNDARY_SAMPLES
    on_rim = basis.edge(even_angles(_DIPOLE_CHARGE_ANGLES))
    dipoles = monomials(basis.edge(ANGLES), 1).T @ dense_weights
    no_guess = np.zeros((len(on_rim), dense_weights.shape[1]))
    of_charge = matched_weights(on_rim, no_guess, dipoles, 1)
    # This circle has the second moments of the unit disc.
    inside = np.exp(1j * even_angles(_DIPOLE_CURRENT_ANGLES)) / np.sqrt(2)
    of_current = current_profiles(basis).weights(inside, np.zeros(len(inside)), 1)
    return Samples(ring_factors(on_rim), of_charge), Samples(ring_factors(inside), of_current)


def near_limits(sizes: Array, reach: float) -> Array:
    """The distance between two spines below which elements of these sizes are near-singular."""
    return 2 * reach + np.maximum(_NEAR_REACHES * reach, _NEAR_SHARE * sizes)


def near_ring_pairs(element_pairs: Array, order: int) -> RingPairs:
    """Along near-singular pairs of elements, shape (2, pairs): a denser Gauss rule on each."""
    nodes, weights = gauss(order * NEAR_PLACES)
    places = np.reshape(np.meshgrid(nodes, nodes), (2, -1))
    pair_count = element_pairs.shape[1]
    return RingPairs(
        elements=element_pairs.repeat(places.shape[1], axis=1),
        places=np.tile(places, pair_count),
        weights=np.tile(np.outer(weights, weights).ravel(), pair_count),
    )
