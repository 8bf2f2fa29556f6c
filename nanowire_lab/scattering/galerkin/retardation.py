"""A thin free wire's near field over a scan, from one assembly at the middle wavenumber k₀.

    cos(kr)/r = cos(k₀r)/r + D(r),        D(r) = (cos(kr) - cos(k₀r))/r ≈ -(k² - k₀²) r/2.

D has no singularity, and hardly changes across a thin wire. So for its part, a few points stand for
each ring. With the charge's term C and the current's term J at k₀,

    L(k) = C - k² J + Σ ℓ_j(k) [D's part at the node k_j].

D's part is never assembled as a matrix: it goes from the unknowns to the points, and back.
"""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import cdist

from nanowire_lab.arrays import XYZ, Array
from nanowire_lab.scattering.galerkin.assembly import CHARGE, CURRENT, Tick
from nanowire_lab.scattering.galerkin.basis.sources import Sources
from nanowire_lab.scattering.galerkin.bodies import Bodies
from nanowire_lab.scattering.galerkin.body import Body
from nanowire_lab.scattering.galerkin.interpolation import may_keep
from nanowire_lab.scattering.galerkin.mesh import GAUSS_POINTS
from nanowire_lab.scattering.galerkin.quadrature.regular import dipole_samples
from nanowire_lab.scattering.galerkin.quadrature.ring_rule import Samples
from nanowire_lab.scattering.galerkin.sweep import NearFieldSweep

# Of |k² - k₀²|·reach². The few points are then good to about 1e-4 of a resonance's wavelength.
_THIN = 0.01
# Two dense matrices and the halves of a factorised one, in single precision. The kernels between
# the points take less than one more.
_BYTES_PER_ENTRY = 14
# A matrix is transposed by so many rows at a time, which stay in the cache.
_STRIP_ROWS = 128
# In place of the distance from a point to itself, where D is zero but its formula is 0/0.
_LEAST_DISTANCE = 1e-12


def _add_transpose(half: Array) -> Array:
    """H + Hᵀ, in the place of H."""
    for start in range(0, len(half), _STRIP_ROWS):
        rows = slice(start, start + _STRIP_ROWS)
        strip = half[rows, start:] + half[start:, rows].T
        half[rows, start:], half[start:, rows] = strip, strip.T
    return half


def _ring_points(solid: Body, factors: Array) -> Array:
    """Those on the ring at each Gauss point of the whole surface, shape (points, xyz)."""
    count = GAUSS_POINTS * solid.discretisation.mesh.surface_count
    rings = np.moveaxis(solid.quadrature_rings[..., :count], -1, 0)
    return (factors @ rings).reshape(-1, XYZ)


def _at_points(sources: Sources, weights: Array) -> Sources:
    """With the amount at each of a rule's points, in place of that of each profile."""
    elements, _, *rest = sources.blocks.shape
    by_profile = sources.blocks.reshape(elements, GAUSS_POINTS, weights.shape[1], -1)
    return sources.with_blocks(
        (weights.astype(by_profile.dtype) @ by_profile).reshape(elements, -1, *rest)
    )


class _SmoothPart:
    """Sᵀ D S at each node, for the charge or for the current."""

    def __init__(
        self,
        bodies: Bodies,
        sources: list[Sources],
        rules: Sequence[Samples],
        nodes: Array,
        middle: float,
    ) -> None:
        self._bodies = bodies
        self._sources = list(map(_at_points, sources, (rule.weights for rule in rules)))
        points = np.vstack(list(map(_ring_points, bodies.all, (rule.factors for rule in rules))))
        distances = cdist(points, points).astype(np.float32).clip(_LEAST_DISTANCE)
        # As a product of sines, the difference of two cosines loses no digits.
        self._kernels = [
            np.sin((middle + k) / 2 * distances)
            * np.sin((middle - k) / 2 * distances)
            / (2 * np.pi * distances)
            for k in nodes.tolist()
        ]

    def times(self, vectors: Array) -> Array:
        """Shape (nodes, unknowns, vectors)."""
        amounts = np.concatenate(
            list(map(Sources.expand, self._sources, self._bodies.split(vectors)))
        )
        flat = amounts.reshape(len(self._kernels[0]), -1)
        products, cuts = [], np.cumsum([len(each.blocks) for each in self._sources[:-1]], dtype=int)
        for kernel in self._kernels:
            potentials = np.split((kernel @ flat).reshape(amounts.shape), cuts)
            products.append(np.vstack(list(map(Sources.test_vectors, self._sources, potentials))))
        return np.array(products)


class Retardation:
    """`Terms`: L(k₀), then J, and then D's part at each of a sweep's nodes."""

    def __init__(self, bodies: Bodies, sweep: NearFieldSweep) -> None:
        self._bodies, self._sweep, self._middle = bodies, sweep, sweep.middle

    @staticmethod
    def suits(bodies: Bodies, sweep: NearFieldSweep) -> bool:
        """Whether all bodies are solids and thin enough, and the matrices fit."""
        spread = np.abs(sweep.nodes**2 - sweep.middle**2).max()
        is_thin = all(
            spread * each.discretisation.reach**2 < _THIN and not each.expansion.is_shell
            for each in bodies.first
        )
        return bool(is_thin and may_keep(_BYTES_PER_ENTRY * bodies.unknowns**2))

    def middle_half(self, tick: Tick) -> Array:
        bodies, sweep, k = self._bodies, self._sweep, self._middle
        (charge,) = sweep.assembled(k, lambda share: tick(share / 2), CHARGE)
        (current,) = sweep.assembled(k, lambda share: tick((1 + share) / 2), CURRENT)
        for row, of_current in zip(charge, current, strict=True):
            row -= k**2 * of_current
        # Half of L(k₀) is kept, and is symmetric too.
        self._half, self._current = _add_transpose(charge), _add_transpose(current)
        self._half /= 2

        rules = [dipole_samples(each.discretisation.section) for each in bodies.all]
        sources = [(each.expansion.charges, each.currents) for each in bodies.all]
        self._parts = [
            _SmoothPart(
                bodies, [each[i] for each in sources], [each[i] for each in rules], sweep.nodes, k
            )
            for i in range(2)
        ]
        return self._half

    def shares(self, wavenumber: float) -> Array:
        return np.array([1, self._middle**2 - wavenumber**2, *self._sweep.shares(wavenumber)])

    def times(self, vectors: Array) -> Array:
        of_charge, of_current = (each.times(vectors) for each in self._parts)
        squares = self._sweep.nodes.astype(vectors.dtype)[:, None, None] ** 2
        dense = [2 * (self._half @ vectors), self._current @ vectors]
        return np.concatenate([dense, of_charge - squares * of_current])
