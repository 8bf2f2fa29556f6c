"""The wire cut into elements: B-splines along it, and the pairs of rings that are integrated.

Each element has three Gauss stations, and its geometry is the quartic through those and its ends.
Each end face is three further elements, whose rings shrink from the rim to a line. They have the
numbers 0 to 2 and the last three, so that B-spline j lies on the elements j to j + 3.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline

from nanowire_lab.arrays import Array, running_sum
from nanowire_lab.scattering.galerkin.fields import Fields, gauss
from nanowire_lab.scattering.galerkin.rings import END_SHARES

_STATIONS, _WEIGHTS = gauss(3)
_NODES = np.array([0, *_STATIONS, 1])
_STRIP_WIDTH = 14


def _lagrange(nodes: Array, places: Array, slope: bool = False) -> Array:
    powers = np.arange(len(nodes))
    table = places[:, None] ** (powers - slope).clip(0) * (powers if slope else 1)
    return table @ np.linalg.inv(nodes[:, None] ** powers)


class Strip(NamedTuple):
    """The pairs of rings whose second lies in the elements `low` to `high`, and the first before.

    Attributes:
        first, second: Each pair's rings, sorted by the rule that they need.
        cuts: Where each rule's pairs begin and end.
        spread: From the pairs' integrals to those between stations, (3 high)·3(high - low) rows.
    """

    low: int
    high: int
    first: Array
    second: Array
    cuts: Array
    spread: sparse.csc_array


def _offset_rule(low: Array, high: Array, scale: float, same: Array) -> Iterator[tuple[Array, ...]]:
    """Which range, the node and the weight, of rules for a kernel like ln u, and 1/u past `scale`.

    Within one element (`same`) the logarithm is not damped by a vanishing area.
    """
    bend = np.where(low > 0, low, np.where(high < 2.5 * scale, high, scale))
    for chosen, count, power in ((same, 6, 3), (~same, 4, 1.5)):
        which, (x, w) = np.flatnonzero(chosen & (low == 0)), gauss(count)
        ends = bend[which, None]
        yield which.repeat(count), ends * x**power, ends * power * w * x ** (power - 1)
    spans = np.log(high / bend)
    counts = np.where(spans > 1e-9, np.ceil(2.2 * spans + 1.9), 0).astype(int)
    for count in np.unique(counts[counts > 0]).tolist():
        which, (x, w) = np.flatnonzero(counts == count), gauss(count)
        nodes = bend[which, None] * np.exp(spans[which, None] * x)
        yield which.repeat(count), nodes, nodes * spans[which, None] * w


@dataclass(frozen=True, eq=False)
class Elements:
    """Elements between `edges`, which are distances along the wire from 0.

    Attributes:
        crowded: The pairs of elements, shape (2, pairs), where two turns of the wire nearly touch.
    """

    edges: Array
    fields: Fields
    crowded: Array

    @property
    def count(self) -> int:
        """The number of elements, without those of the end faces."""
        return len(self.edges) - 1

    @property
    def unknowns(self) -> int:
        """The size of the matrix."""
        return (self.count + 3) * self.fields.count

    @cached_property
    def nodes(self) -> Array:
        """Where the rings lie that define the geometry, shape (4·count + 1,)."""
        inner = self.edges[:-1, None] + np.diff(self.edges)[:, None] * _NODES[:4]
        return np.append(inner, self.edges[-1])

    @cached_property
    def stations(self) -> tuple[Array, Array]:
        """The Gauss stations' places and weights, shape (3·count,)."""
        weights = np.diff(self.edges)[:, None] * _WEIGHTS
        return self.nodes[:-1].reshape(-1, 4)[:, 1:].ravel(), weights.ravel()

    @cached_property
    def splines(self) -> Array:
        """Each channel's φ, φ' or ψ for its element's unknowns: (stations, channels, 4, fields).

        There is one ψ fewer than there are φ, so the last unknown of those fields is idle.
        """
        places, rows = self.stations[0], np.arange(3 * self.count)[:, None]
        columns, axial, total = rows // 3 + np.arange(4), self.fields.axial, self.fields.count
        cubic, quadratic = (
            BSpline(np.pad(self.edges, k, "edge"), np.eye(self.count + k, self.count + 3), k)
            for k in (3, 2)
        )
        values = np.array([cubic(places), cubic(places, 1), quadratic(places)])[:, rows, columns]
        kinds = np.repeat([0, 1, 2], [axial, axial, total - axial])
        owners = np.eye(total)[np.append(np.arange(axial), np.arange(total))]
        return values[kinds].transpose(1, 0, 2)[..., None] * owners[:, None]

    @cached_property
    def _meridian(self) -> Array:
        """The edges of all elements, measured over the surface from the middle of an end face."""
        face = abs(self.fields.axes[0]) * np.diff(END_SHARES)
        return running_sum(np.concatenate([face, np.diff(self.edges), face[::-1]]))

    def _interpolation(
        self, elements: Array, places: Array, slope: bool = False
    ) -> sparse.csr_array:
        """From the nodes' rings to those at places from 0 to 1 within elements."""
        side = (elements - 3).clip(0, self.count - 1)
        values = _lagrange(_NODES, np.where(elements - 3 == side, places, elements > 2), slope)
        if slope:
            values /= np.diff(self.edges)[side, None]
        columns = (4 * side[:, None] + np.arange(5)).ravel()
        starts = np.arange(0, values.size + 1, 5)
        return sparse.csr_array((values.ravel(), columns, starts), (len(side), len(self.nodes)))

    @cached_property
    def to_stations(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """From the nodes' rings to those at the stations, and to their slopes."""
        where = np.arange(3, self.count + 3).repeat(3), np.tile(_STATIONS, self.count)
        return self._interpolation(*where), self._interpolation(*where, slope=True)

    @cached_property
    def _close(self) -> Array:
        """Which elements are too close for Gauss's stations, the first not after the second."""
        edges, sizes = self._meridian, np.diff(self._meridian)
        return np.triu(edges[:-1] - edges[1:, None] < 0.7 * np.maximum(sizes, sizes[:, None]))

    @cached_property
    def _near(self) -> tuple[Array, ...]:
        """The pairs of rings off the stations: their elements (2, pairs), places and weights."""
        pairs = self.crowded[:, ~self._close[tuple(self.crowded)]]
        (x, w), count = gauss(6), pairs.shape[1]
        places, weights = np.reshape(np.meshgrid(x, x), (2, -1)), np.outer(w, w).ravel()
        dense = pairs.repeat(len(weights), axis=1), np.tile(places, count), np.tile(weights, count)
        return tuple(np.concatenate(each, -1) for each in zip(self._graded(), dense, strict=True))

    def _graded(self) -> tuple[Array, Array, Array]:
        """For close elements: graded in the rings' offset, and Gauss's along the diagonal."""
        edges, sizes = self._meridian, np.diff(self._meridian)
        e, f = np.nonzero(self._close)
        corners = [edges[f + i] - edges[e + j] for i in (0, 1) for j in (0, 1)]
        breaks = np.sort(corners, axis=0).clip(0)
        # Of nearly equal elements, the middle range is too thin for a rule of its own.
        breaks[2] = np.where(breaks[2] - breaks[1] < 0.02 * breaks[1], breaks[1], breaks[2])
        part, pair = np.nonzero(np.diff(breaks, axis=0) > 0)
        rules = _offset_rule(
            breaks[part, pair], breaks[part + 1, pair], abs(self.fields.axes[0]), (e == f)[pair]
        )
        which, apart, weights = (np.concatenate(each, None) for each in zip(*rules, strict=True))
        e, f = e[pair[which]], f[pair[which]]
        low = np.maximum(edges[e], edges[f] - apart)
        span = np.minimum(edges[e + 1], edges[f + 1] - apart) - low
        first = low[:, None] + span[:, None] * _STATIONS
        elements = np.array([e, f]).repeat(3, axis=1)
        both = np.reshape([first, first + apart[:, None]], (2, -1))
        weights = np.outer(weights * span / (sizes[e] * sizes[f]), _WEIGHTS).ravel()
        return elements, (both - edges[elements]) / sizes[elements], weights

    @cached_property
    def _rings(self) -> tuple[Array, Array, Array]:
        """Each ring's element, place within it and meridian: all stations, then the near rings."""
        total = self.count + 6
        elements = np.append(np.arange(total).repeat(3), self._near[0])
        places = np.append(np.tile(_STATIONS, total), self._near[1])
        edges = self._meridian
        return elements, places, edges[elements] + np.diff(edges)[elements] * places

    @cached_property
    def to_rings(self) -> tuple[sparse.csr_array, Array]:
        """From the nodes' rings to all that are integrated, and then factors (rings, 3, 1)."""
        elements, places, meridian = self._rings
        inwards = np.minimum(meridian, self._meridian[-1] - meridian)
        short, core = (inwards / abs(self.fields.axes[0])).clip(0, 1), self.fields.core
        factors = np.column_stack([0 * short + 1, short, core + (1 - core) * short])
        return self._interpolation(elements, places), factors[..., None]

    def strips(self, limits: Array, faces: bool, whole: bool, dtype: type) -> Iterator[Strip]:
        """All pairs, for rules that change at these distances, and a last one for crowded turns."""
        total, skipped = self.count + 6, 0 if faces else 3
        used = np.zeros((total, total), bool)
        used[skipped : total - skipped, skipped : total - skipped] = True
        (e, f), places, weights = self._near
        regular = np.triu(used)
        regular[e, f] = False
        meridian, starts = self._rings[2], range(0, total, total if whole else _STRIP_WIDTH)
        i, j = np.divmod(np.arange(9), 3)
        for low in starts:
            high = min(low + starts.step, total)
            far_e, far_f = np.nonzero(regular[:, low:high])
            near = np.flatnonzero((low <= f) & (f < high) & used[e, f])
            far_i, far_j = (3 * far_e[:, None] + i).ravel(), (3 * far_f[:, None] + j).ravel()
            first = np.append(far_i, 3 * total + near)
            second = np.append(3 * low + far_j, 3 * total + len(e) + near)
            # A near pair counts for the stations of both elements, by their Lagrange polynomials.
            left, right = (_lagrange(_STATIONS, each[near]) / _WEIGHTS for each in places)
            shares = weights[near, None] * left[:, i] * right[:, j]
            rows = (3 * e[near, None] + i) * 3 * (high - low) + 3 * (f[near, None] - low) + j
            spread = sparse.csc_array(
                (
                    np.append(np.ones(len(far_i)), shares).astype(dtype),
                    np.append(far_i * 3 * (high - low) + far_j, rows),
                    np.append(np.arange(len(far_i)), len(far_i) + 9 * np.arange(len(near) + 1)),
                ),
                (9 * high * (high - low), len(first)),
            )
            kinds = np.searchsorted(limits, meridian[second] - meridian[first])
            kinds[len(far_i) :][~self._close[e[near], f[near]]] = len(limits) + 1
            order = np.argsort(kinds, kind="stable")
            cuts = np.searchsorted(kinds[order], np.arange(len(limits) + 3))
            yield Strip(low, high, first[order], second[order], cuts, spread[:, order])
