"""The field of one wire's sources at many points, in real space.

A patch counts by its few points once it is small beside its distance, and is halved until it is.

Most points are far from most patches. So the points are sorted into ever smaller boxes. The field
of the patches that are far from a box is smooth in it, and is interpolated from a few nodes.

With g = -(dG/dr)/r, sources at the places s give at the point p

    E = p Σ g q - Σ g q s + k² Σ G J,        curl E = -k² (p × Σ g J - Σ g s × J).

So only two scalar kernels are needed, and the sums are matrix products.
"""

from typing import NamedTuple

import numpy as np

from nanowire_lab.arrays import XYZ, Array, cross, dot, norm
from nanowire_lab.scattering.galerkin.green import Green
from nanowire_lab.scattering.galerkin.probing.patches import Cloud, Points, WireSources
from nanowire_lab.scattering.galerkin.quadrature.gauss import lagrange

# From so many of its lengths off its middle, a patch's rule is good to about 2e-3.
_CLEAR_LENGTHS = 0.9
# With so many Chebyshev nodes along each side, a box is interpolated as well as that, for patches
# that are so many of its half diagonals from its centre. It must span no more than so many radians
# of the kernel, which is taken to turn through the last figure up to its cutoff.
_NODES, _CLEAR_DIAGONALS, _MOST_PHASE, _PHASE_TO_CUTOFF = 4, 2.2, 1.0, 4.0
_PLACES = np.cos(np.pi * (np.arange(_NODES) + 0.5) / _NODES)
# A box with fewer points than so many for each node is summed directly.
_POINTS_PER_NODE = 10
# So many values of the kernel are held at a time.
_BATCH_VALUES = 100_000


class _Moments(NamedTuple):
    """Sources about some origin, as the sums take them.

    Attributes:
        places: Rows (s, |s|², 1), of shape (..., 5, sources).
        strengths: (q, q s) or (J, s × J), of shape (..., sources, components·m).
    """

    places: Array
    strengths: Array

    @classmethod
    def of(cls, sources: Points, origin: Array, is_current: bool) -> "_Moments":
        places = (sources.places - origin).astype(np.float32)
        own = sources.strengths.view(np.float32)
        own = own.reshape(*own.shape[:-1], XYZ if is_current else 1, -1)
        arms = places[..., None]
        if is_current:
            moments = np.roll(arms, -1, -2) * np.roll(own, 1, -2) - np.roll(arms, 1, -2) * np.roll(
                own, -1, -2
            )
        else:
            moments = arms * own
        strengths = np.concatenate([own, moments], axis=-2).reshape(*places.shape[:-1], -1)
        rows = np.concatenate(
            [places, dot(places, places)[..., None], np.ones_like(arms[..., 0, :])], -1
        )
        return cls(np.ascontiguousarray(rows.swapaxes(-1, -2)), strengths.view(np.complex64))

    def part(self, which: Array) -> "_Moments":
        return _Moments(self.places[which], self.strengths[which])


def _product(kernel: Array, strengths: Array) -> Array:
    """A kernel (points, sources) times the strengths that all points share, or each one's own."""
    if np.isrealobj(kernel):
        strengths = strengths.view(kernel.dtype)
    sums = kernel @ strengths if strengths.ndim == 2 else (kernel[:, None] @ strengths)[:, 0]
    return sums.view(np.complex64)


class Summation:
    """For one wire and one kernel.

    Args:
        cutoff: From this distance on the kernel is zero.
        least_length: No shorter patch is halved, so the field is wrong much closer than this.
    """

    def __init__(
        self,
        sources: WireSources,
        green: Green,
        wavenumber: float,
        cutoff: float,
        least_length: float,
    ) -> None:
        self._sources, self._green, self._wavenumber = sources, green, wavenumber
        self._cutoff, self._least_length = cutoff, least_length
        self._cloud = sources.cloud(sources.largest)
        self._largest_box = _MOST_PHASE / max(wavenumber, _PHASE_TO_CUTOFF / cutoff)

    def _distances(self, points: Array, sources: _Moments) -> Array:
        rows = np.column_stack([-2 * points, np.ones(len(points)), dot(points, points)]).astype(
            np.float32
        )
        squares = (
            rows @ sources.places
            if sources.places.ndim == 2
            else (rows[:, None] @ sources.places)[:, 0]
        )
        return np.sqrt(squares.clip((self._least_length / 2) ** 2, out=squares), out=squares)

    def _direct(self, points: Array, charges: _Moments, currents: _Moments) -> Array:
        """For sources that all points share, or each one's own. All count from one origin."""
        count, green = len(points), self._green
        of_charges = _product(green.slopes(self._distances(points, charges)), charges.strengths)
        total, moments = np.split(of_charges.reshape(count, 1 + XYZ, -1), [1], axis=1)
        electric = points[..., None] * total - moments

        distances, half = self._distances(points, currents), currents.strengths.shape[-1] // 2
        potentials = _product(green.values(distances), currents.strengths)[:, :half]
        of_currents = _product(green.slopes(distances), currents.strengths)
        total, moments = np.split(of_currents.reshape(count, 2 * XYZ, -1), 2, axis=1)
        curl = moments - cross(points[:, None], total.swapaxes(1, 2)).swapaxes(1, 2)
        squared = self._wavenumber**2
        electric += squared * potentials.reshape(electric.shape)
        return np.stack([electric, squared * curl], axis=1) / (4 * np.pi)

    def _of_patches(self, points: Array, patches: Array) -> Array:
        """That of some of the largest patches, at all the points."""
        centre = points.mean(axis=0)
        sources = [
            _Moments.of(
                Points(*(x[patches].reshape(-1, x.shape[2]) for x in each)), centre, is_current
            )
            for each, is_current in zip(self._cloud[:2], (False, True), strict=True)
        ]
        count = len(points) * len(sources[1].strengths) // _BATCH_VALUES + 1
        batches = np.array_split(points - centre, min(count, len(points)))
        return np.concatenate([self._direct(each, *sources) for each in batches])

    def _interpolated(self, points: Array, patches: Array, centre: Array, sides: Array) -> Array:
        """The same, from the nodes of the points' box. A side of length 0 has only one."""
        nodes, shares = centre[None], np.ones((len(points), 1), np.float32)
        for axis in np.flatnonzero(sides):
            steps = np.outer(_PLACES, sides * np.eye(XYZ)[axis] / 2)
            nodes = (nodes[:, None] + steps).reshape(-1, XYZ)
            along = lagrange(_PLACES, 2 * (points[:, axis] - centre[axis]) / sides[axis])
            shares = (shares[:, :, None] * along.astype(np.float32)[:, None]).reshape(
                len(points), -1
            )
        at_nodes = self._of_patches(nodes, patches).astype(np.complex64)
        return (
            (shares @ at_nodes.reshape(len(nodes), -1).view(np.float32))
            .view(np.complex64)
            .reshape(-1, *at_nodes.shape[1:])
        )

    def _add_boxes(
        self, points: Array, numbers: Array, patches: Array, fields: Array
    ) -> list[Array]:
        """Add all that suits these points together. What is left are pairs (2, n) with a patch."""
        own = points[numbers]
        low, high = own.min(axis=0), own.max(axis=0)
        centre, sides, radius = (low + high) / 2, high - low, norm(high - low) / 2
        middles, lengths = self._cloud.middles[patches], self._cloud.lengths[patches].max(axis=1)
        to_box = norm(middles - middles.clip(low, high)).min(axis=1)
        is_within, is_clear = to_box < self._cutoff + lengths, to_box > _CLEAR_LENGTHS * lengths

        if len(own) <= _POINTS_PER_NODE * _NODES ** np.count_nonzero(sides) or not radius:
            if (is_clear & is_within).any():
                fields[numbers] += self._of_patches(own, patches[is_clear & is_within])
            return [np.reshape(np.meshgrid(numbers, patches[~is_clear]), (2, -1))]

        to_centre = norm(middles - centre).min(axis=1) - lengths / 2
        is_far = is_clear & (to_centre > _CLEAR_DIAGONALS * radius) & (radius < self._largest_box)
        if (is_far & is_within).any():
            fields[numbers] += self._interpolated(own, patches[is_far & is_within], centre, sides)
        if not len(left := patches[is_within & ~is_far]):
            return []
        is_low = own[:, sides.argmax()] <= min(
            centre[sides.argmax()], np.nextafter(high[sides.argmax()], -np.inf)
        )
        halves = numbers[is_low], numbers[~is_low]
        return [pairs for each in halves for pairs in self._add_boxes(points, each, left, fields)]

    def _add_pairs(self, points: Array, pairs: Array, cloud: Cloud, fields: Array) -> None:
        count = pairs.shape[1] * cloud.currents.places.shape[1] // _BATCH_VALUES + 1
        origins = cloud.middles[:, :1]
        near = (
            _Moments.of(cloud.charges, origins, False),
            _Moments.of(cloud.currents, origins, True),
        )
        for numbers, patches in np.array_split(pairs, count, axis=1):
            sources = (each.part(patches) for each in near)
            np.add.at(
                fields, numbers, self._direct(points[numbers] - origins[patches, 0], *sources)
            )

    def __call__(self, points: Array) -> Array:
        """The fields at points outside the wire."""
        patches, cloud = self._sources.largest, self._cloud
        fields = np.zeros((len(points), 2, XYZ, cloud.charges.strengths.shape[2]), np.complex64)
        left = self._add_boxes(
            points, np.arange(len(points)), np.arange(len(patches.elements)), fields
        )
        pairs = np.hstack([np.empty((2, 0), int), *left])
        while pairs.size:
            numbers, own = pairs
            distances = norm(points[numbers, None] - cloud.middles[own]).min(axis=1)
            lengths = cloud.lengths[own].max(axis=1)
            is_clear = (distances > _CLEAR_LENGTHS * lengths) | (lengths < self._least_length)
            if is_clear.any():
                self._add_pairs(points, pairs[:, is_clear], cloud, fields)
            if is_clear.all():
                break
            halved, own = np.unique(own[~is_clear], return_inverse=True)
            patches, parents = patches.part(halved).halved(cloud.lengths[halved])
            cloud, pairs = (
                self._sources.cloud(patches),
                _with_pieces(numbers[~is_clear], own, parents),
            )
        return fields


def _with_pieces(numbers: Array, patches: Array, parents: Array) -> Array:
    """From pairs of a point and a patch to those with each piece of it. `parents` is sorted."""
    firsts, counts = np.searchsorted(parents, patches), np.bincount(parents)[patches]
    within = np.arange(counts.sum()) - (counts.cumsum() - counts).repeat(counts)
    return np.array([numbers.repeat(counts), firsts.repeat(counts) + within])
