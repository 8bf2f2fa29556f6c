"""The field of one wire's sources at many points, in real space.

A patch counts by its few points once it is small beside its distance, and is halved until it is.

Most points are far from most patches. So the points are sorted into ever smaller boxes. The field
of the patches that are far from a box is smooth in it, and is interpolated from a few nodes.
"""

import numpy as np

from nanowire_lab.arrays import XYZ, Array, cross, norm
from nanowire_lab.scattering.galerkin.green import Green
from nanowire_lab.scattering.galerkin.probing.patches import Cloud, Points, WireSources
from nanowire_lab.scattering.galerkin.quadrature.gauss import lagrange

# From so many of its lengths off its middle, a patch's rule is good to about 1e-3.
_CLEAR_LENGTHS = 1.1
# With so many Chebyshev nodes along each side, a box is interpolated as well as that, for patches
# that are so many of its half diagonals from its centre. It must span no more than so many radians
# of the kernel, which is taken to turn through the last figure up to its cutoff.
_NODES, _CLEAR_DIAGONALS, _MOST_PHASE, _PHASE_TO_CUTOFF = 6, 2.2, 2.0, 4.0
_PLACES = np.cos(np.pi * (np.arange(_NODES) + 0.5) / _NODES)
# A box with fewer points than so many for each node is summed directly.
_POINTS_PER_NODE = 3
# So many values of the kernel are held at a time.
_BATCH_VALUES = 400_000


def _kernels(green: Green, offsets: Array, least_distance: float) -> tuple[Array, Array]:
    """The distances, and -4π∇G, for offsets (..., xyz, sources) from sources to points."""
    distances = np.sqrt((offsets**2).sum(axis=-2, keepdims=True)).clip(least_distance)
    return distances, green.slopes(distances.copy()) * offsets


def _product(kernels: Array, strengths: Array) -> Array:
    """(points, rows, sources) times the strengths that all points share, or each one's own."""
    if np.isrealobj(kernels):
        strengths = strengths.view(kernels.dtype)
    flat = kernels.reshape(-1, kernels.shape[2]) if strengths.ndim == 2 else kernels
    return (flat @ strengths).view(np.complex64).reshape(*kernels.shape[:2], -1)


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

    def _direct(self, points: Array, charges: Points, currents: Points) -> Array:
        """For sources (sources, ...) that all points share, or (points, sources, ...)."""

        def kernels(sources: Points) -> tuple[Array, Array]:
            offsets = points.astype(np.float32)[:, :, None] - sources.places.astype(
                np.float32
            ).swapaxes(-1, -2)
            return _kernels(self._green, offsets, self._least_length / 2)

        of_charges = _product(kernels(charges)[1], charges.strengths)
        distances, slopes = kernels(currents)
        potentials = _product(self._green.values(distances), currents.strengths)
        # The products of each component of -∇G with each of the current.
        products = _product(slopes, currents.strengths).reshape(len(points), XYZ, XYZ, -1)
        curl = cross(np.moveaxis(products, 2, -1), np.eye(XYZ)[:, None]).sum(axis=1).swapaxes(1, 2)
        squared = self._wavenumber**2
        electric = of_charges + squared * potentials.reshape(of_charges.shape)
        return np.stack([electric, squared * curl], axis=1) / (4 * np.pi)

    def _of_patches(self, points: Array, patches: Array) -> Array:
        """That of some of the largest patches, at all the points."""
        centre = points.mean(axis=0)
        sources = [
            Points(
                each.places[patches].reshape(-1, XYZ) - centre,
                each.strengths[patches].reshape(-1, each.strengths.shape[2]),
            )
            for each in self._cloud[:2]
        ]
        count = len(points) * len(sources[1].places) // _BATCH_VALUES + 1
        batches = np.array_split(points - centre, min(count, len(points)))
        return np.concatenate([self._direct(each, *sources) for each in batches])

    def _interpolated(self, points: Array, patches: Array, centre: Array, sides: Array) -> Array:
        """The same, from the nodes of the points' box. A side of length 0 has only one."""
        nodes, shares = centre[None], np.ones((len(points), 1))
        for axis in np.flatnonzero(sides):
            steps = np.outer(_PLACES, sides * np.eye(XYZ)[axis] / 2)
            nodes = (nodes[:, None] + steps).reshape(-1, XYZ)
            along = lagrange(_PLACES, 2 * (points[:, axis] - centre[axis]) / sides[axis])
            shares = (shares[:, :, None] * along[:, None]).reshape(len(points), -1)
        at_nodes = self._of_patches(nodes, patches).astype(complex)
        return (
            (shares @ at_nodes.reshape(len(nodes), -1).view(float))
            .view(complex)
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
        near = [
            Points((each.places - origins).astype(np.float32), each.strengths) for each in cloud[:2]
        ]
        for numbers, patches in np.array_split(pairs, count, axis=1):
            sources = (Points(each.places[patches], each.strengths[patches]) for each in near)
            np.add.at(
                fields, numbers, self._direct(points[numbers] - origins[patches, 0], *sources)
            )

    def __call__(self, points: Array) -> Array:
        """The fields at points outside the wire."""
        patches, cloud = self._sources.largest, self._cloud
        fields = np.zeros((len(points), 2, XYZ, cloud.charges.strengths.shape[2]), complex)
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
