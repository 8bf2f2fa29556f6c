"""The wire cut into elements along its length.

Within an element, at the place t from 0 to 1, the ring is the polynomial

    ring(t) = Σ ℓ_j(t) ring_j

through the rings at its *nodes*: its two ends and its Gauss points.

Charge lies on the end faces too, so each face is cut into further elements, whose rings shrink from
the rim to the middle. The *surface elements* are numbered from the middle of the first face, along
the side, to the middle of the last. The *meridian* is the distance along that path.

On a round end the rings shrink as on a hemisphere, down to a tiny face. Distances along the wire
are taken along its surface there too. A wire's coats share the mesh of its core.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from nanowire_lab.arrays import Array, running_sum
from nanowire_lab.scattering.galerkin.quadrature.gauss import gauss, lagrange

SPLINE_DEGREE = 3
SPLINES_PER_ELEMENT = SPLINE_DEGREE + 1
# The charge is quadratic within an element, so its values at three points hold it exactly.
GAUSS_POINTS = 3
GAUSS_PLACES, GAUSS_WEIGHTS = gauss(GAUSS_POINTS)
NODE_PLACES = np.array([0, *GAUSS_PLACES, 1])
# The usual edges on a face, from its middle (0) to its rim (1), where the charge gathers.
# A solid needs just so many: each of its B-splines j then lies on the surface elements j to j + 3.
FACE_EDGES = (0.0, 0.6, 0.9, 1.0)
# Beside a flat end, the slant of a shell's rings fades within so many of its depths. With less than
# one, an inner surface would fold.
_FADING_DEPTHS = 2.0


@dataclass(frozen=True, eq=False)
class Mesh:
    """The elements of one wire.

    Attributes:
        edges: Distances along the wire, from 0 to its length, shape (elements + 1,).
        radius: The short semi-axis at the first end.
        near_pairs: Surface elements on two turns that nearly touch, shape (2, pairs).
        tip_angle: The radians of a round end that its face replaces; None for flat ends.
        size: The wire's thickness at that end. It is 1 for the first wire of a cell.
        taper: The size at the last end over that at the first.
        coat_depth, skin_depth: How far its shells reach out of the core and into it, in sizes.
    """

    edges: Array
    radius: float
    near_pairs: Array
    tip_angle: float | None = None
    size: float = 1.0
    taper: float = 1.0
    coat_depth: float = 0.0
    skin_depth: float = 0.0
    face_edges: tuple[float, ...] = FACE_EDGES

    @property
    def has_round_ends(self) -> bool:
        """Otherwise they are flat."""
        return self.tip_angle is not None

    @property
    def _cap_angle(self) -> float:
        """From an end's face to the side."""
        return 0.0 if self.tip_angle is None else np.pi / 2 - self.tip_angle

    @cached_property
    def _face_radii(self) -> Array:
        """For each end face, the distance from its middle to its rim, the short way."""
        return np.cos(self._cap_angle) * self.radius * np.array([1, self.taper])

    @property
    def length(self) -> float:
        """Of the spine, from tip to tip."""
        return float(self.edges[-1] - 2 * (self._cap_angle - 1) * self.radius * self.has_round_ends)

    def _polar_angles(self, distances: Array) -> Array:
        """From the nearer tip, as on a sphere. All along the side it is a right angle."""
        from_end = np.minimum(distances, self.edges[-1] - distances)
        return (np.pi / 2 - self._cap_angle + from_end / self.radius).clip(max=np.pi / 2)

    def arcs(self, distances: Array) -> Array:
        """Where on the spine the rings at these distances lie."""
        if not self.has_round_ends:
            return distances
        cap = self._cap_angle * self.radius
        on_side = distances.clip(cap, self.edges[-1] - cap) - cap + self.radius
        outwards = np.sign(distances - self.edges[-1] / 2)
        return on_side + outwards * self.radius * np.cos(self._polar_angles(distances))

    def _widths(self, distances: Array) -> Array:
        """The taper's factor on the rings."""
        return 1 + (self.taper - 1) * (distances / self.edges[-1]).clip(0, 1)

    def outer_sizes(self, meridian: Array) -> Array:
        """The thickness of the wire with its coats. On an end it is that of the side nearby."""
        return self.size * (self._widths(meridian - self._face_radii[0]) + self.coat_depth)

    @cached_property
    def node_scales(self) -> Array:
        """The factor on the nodes' rings, shape (nodes, 1, 1)."""
        if self.has_round_ends:
            return np.sin(self._polar_angles(self.nodes))[:, None, None]
        return self._widths(self.nodes)[:, None, None]

    @cached_property
    def node_normals(self) -> tuple[Array, Array]:
        """How far a unit of depth takes each node's rim along the wire, and away from the spine.

        The rim of a flat end must move along the wire too, to stay a rim. The rings beside it go
        with it, less and less, and on a taper they follow the cone's side.
        """
        nodes, length = self.nodes, self.edges[-1]
        if self.has_round_ends:
            angles = self._polar_angles(nodes)
            return np.sign(nodes - length / 2) * np.cos(angles), np.sin(angles)
        deepest = self.size * max(self.coat_depth, self.skin_depth)
        fading = max(_FADING_DEPTHS * deepest, self.sizes[0], self.sizes[-1])
        along = np.exp((nodes - length) / fading) - np.exp(-nodes / fading)
        along /= along[-1]
        slope = (self.taper - 1) * self.radius / length
        return along, np.hypot(1, slope) + slope * along

    @property
    def kinks(self) -> list[int]:
        """The `surface_edges` at which a shell's shape is not smooth: where the ends begin."""
        beside = 0
        if self.has_round_ends:
            beside = int(np.abs(self.edges - self._cap_angle * self.radius).argmin())
        return (
            []
            if 2 * beside == self.count
            else [self.face_count + beside, -1 - self.face_count - beside]
        )

    @property
    def count(self) -> int:
        """The number of elements on the side."""
        return len(self.edges) - 1

    @property
    def face_count(self) -> int:
        """The number of elements on each end face."""
        return len(self.face_edges) - 1

    @property
    def side(self) -> slice:
        """The surface elements that lie on the side."""
        return slice(self.face_count, self.face_count + self.count)

    @property
    def surface_count(self) -> int:
        """The number of elements with those on the end faces."""
        return self.count + 2 * self.face_count

    @cached_property
    def sizes(self) -> Array:
        """The elements' lengths."""
        return np.diff(self.edges)

    def _distances(self, places: Array) -> Array:
        return (self.edges[:-1, None] + self.sizes[:, None] * places).ravel()

    @cached_property
    def nodes(self) -> Array:
        """The distances along the wire of the rings that define its shape."""
        return np.append(self._distances(NODE_PLACES[:-1]), self.edges[-1])

    @cached_property
    def gauss_points(self) -> Array:
        """Their distances along the wire, shape (elements·GAUSS_POINTS,)."""
        return self._distances(GAUSS_PLACES)

    @cached_property
    def gauss_weights(self) -> Array:
        """The lengths that they stand for."""
        return np.outer(self.sizes, GAUSS_WEIGHTS).ravel()

    @cached_property
    def surface_edges(self) -> Array:
        """The meridian at the edges of the surface elements."""
        first, last = np.outer(self._face_radii, np.diff(self.face_edges))
        return running_sum(np.concatenate([first, self.sizes, last[::-1]]))

    def meridian(self, elements: Array, places: Array) -> Array:
        """At places from 0 to 1 within surface elements."""
        edges = self.surface_edges
        return edges[elements] + np.diff(edges)[elements] * places

    def face_shares(self, meridian: Array) -> Array:
        """The size of the rings there: 0 at the middle of a face, and 1 all along the side."""
        first, last = self._face_radii
        return np.minimum(meridian / first, (self.surface_edges[-1] - meridian) / last).clip(0, 1)

    @cached_property
    def gauss_face_shares(self) -> tuple[Array, Array]:
        """Those at the Gauss points of all surface elements, and their slopes."""
        edges = self.surface_edges
        at_edges = self.face_shares(edges)
        shares = at_edges[:-1, None] + np.outer(np.diff(at_edges), GAUSS_PLACES)
        return shares.ravel(), (np.diff(at_edges) / np.diff(edges)).repeat(GAUSS_POINTS)

    def interpolation(
        self, elements: Array, places: Array, slope: bool = False
    ) -> sparse.csr_array:
        """From the nodes' rings to those at places within surface elements, shape (places, nodes).

        On an end face this gives the rim, which has no slope. With `slope` it gives the derivative
        along the wire.
        """
        on_side = elements - self.face_count
        nearest = on_side.clip(0, self.count - 1)
        places = np.select([on_side < 0, on_side >= self.count], [0, 1], places)
        values = lagrange(NODE_PLACES, places, derivative=int(slope))
        if slope:
            values *= ((nearest == on_side) / self.sizes[nearest])[:, None]
        per_row = len(NODE_PLACES)
        columns = (per_row - 1) * nearest[:, None] + np.arange(per_row)
        row_starts = per_row * np.arange(len(places) + 1)
        shape = len(places), len(self.nodes)
        return sparse.csr_array((values.ravel(), columns.ravel(), row_starts), shape)

    def _to_gauss_points(self, elements: Array) -> tuple[sparse.csr_array, sparse.csr_array]:
        where = elements.repeat(GAUSS_POINTS), np.tile(GAUSS_PLACES, len(elements))
        return self.interpolation(*where), self.interpolation(*where, slope=True)

    @cached_property
    def to_side_points(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """From the nodes' rings to those at the side's Gauss points, and to their slopes."""
        return self._to_gauss_points(np.arange(self.surface_count)[self.side])

    @cached_property
    def to_surface_points(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """The same for those of all surface elements."""
        return self._to_gauss_points(np.arange(self.surface_count))
