"""The matrices of one wire. With G = exp(ikr)/(4πr),

    Z = ∫ Q·P/(eps_r - 1) + ∮∮ (Q·ν) G (P·ν) - k² ∫∫ Q·G P
      = inertia/(eps_r - 1) + reactance - i W Wᵀ,

where W = k^(3/2) ∫ P·A holds the overlaps with the regular waves A. Taking the imaginary part of G
from the waves themselves makes the result conserve energy at any resolution.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import sparse

from nanowire_lab.arrays import Array, cross, dot
from nanowire_lab.scattering.galerkin.elements import Elements, Strip
from nanowire_lab.scattering.galerkin.fields import gauss
from nanowire_lab.scattering.galerkin.rings import (
    END_SHARES,
    Patterns,
    Rule,
    offsets,
    ring_patterns,
    scalar_products,
)
from nanowire_lab.scattering.galerkin.sources import Sources
from nanowire_lab.scattering.multipoles import ladders, scalar_waves

_WAVE_BATCH = 60


@dataclass(frozen=True, eq=False)
class Plan:
    """All of a solid's discretisation that does not depend on its shape.

    Attributes:
        whole: Keep all pairs in one strip, as the adjoint needs.
        dtype: Of the kernel. Single precision is far below the quadrature's error.
    """

    elements: Elements
    whole: bool = False
    dtype: type = np.float32

    @property
    def patterns(self) -> Patterns:
        """Those of the cross-section."""
        return ring_patterns(self.elements.fields, self.dtype)

    @cached_property
    def weighted_splines(self) -> Array:
        """Shape (stations, channels, 4·fields)."""
        splines, weights = self.elements.splines, self.elements.stations[1]
        return weights[:, None, None] * splines.reshape(*splines.shape[:2], -1)

    @cached_property
    def charges(self) -> Sources:
        """On the side and on both end faces. The Piola map leaves them as they are."""
        patterns, fields, count = self.patterns, self.elements.fields, self.elements.count
        local: Array = np.zeros(
            (count + 6, 3 * len(patterns.side_charge), 1, 4, fields.count), self.dtype
        )
        local[3:-3] = (patterns.side_charge @ self.weighted_splines).reshape(local[3:-3].shape)
        face = np.outer(np.diff(END_SHARES), gauss(3)[1]).reshape(9, 1, 1) * patterns.end_charge
        first, last = (each.reshape(3, -1, fields.axial) for each in (-face, face[::-1]))
        for i in range(3):
            local[i, :, 0, 3 - i, : fields.axial] = first[i]
            local[count + 3 + i, :, 0, 2 - i, : fields.axial] = last[i]
        return Sources(local)

    @cached_property
    def terms(self) -> list[tuple[list[Rule], list[Strip]]]:
        """The rules and pairs of rings for the charge, then those for the current."""
        both = (self.patterns.charge_rules, True), (self.patterns.current_rules, False)
        return [
            (rules, list(self.elements.strips(limits, faces, self.whole, self.dtype)))
            for (limits, rules), faces in both
        ]


@lru_cache(maxsize=40)
def wave_map(degree: int) -> sparse.csr_array:
    """From three components' overlaps with the scalar waves to those with the vector waves."""
    vector = ladders(degree).vector
    modes = vector.shape[0] // 3
    return sparse.csr_array(sparse.hstack([vector[i * modes : (i + 1) * modes] for i in range(3)]))


def by_rule(rules: list[Rule], strip: Strip) -> Iterator[tuple[Rule, slice]]:
    return zip(rules, map(slice, strip.cuts[:-1], strip.cuts[1:]), strict=True)


class Solid:
    """A wire whose rings at the plan's nodes are `rings`, shape (nodes, 3, 3)."""

    def __init__(self, plan: Plan, rings: Array) -> None:
        self.plan, self._nodes = plan, rings.reshape(-1, 9)
        elements, patterns = plan.elements, plan.patterns
        self.rings, slopes = (
            (each @ self._nodes).reshape(-1, 3, 3) for each in elements.to_stations
        )
        self._vectors = np.concatenate([slopes, self.rings[:, 1:]], axis=1)
        channels = np.tensordot(self._vectors, patterns.current, (1, 0)).transpose(0, 2, 1, 3)
        local = channels.reshape(len(channels), -1, channels.shape[3]) @ plan.weighted_splines
        local = local.reshape(elements.count, -1, 3, 4, elements.fields.count).astype(plan.dtype)
        self.currents = Sources(np.pad(local, [(3, 3)] + 4 * [(0, 0)]))
        self.kept: dict[tuple[int, float], Array] = {}

    @cached_property
    def points(self) -> Array:
        """Where a smooth field is sampled, shape (stations, samples, 3)."""
        return coordinates(self.plan.patterns.samples[0]) @ self.rings

    @cached_property
    def metric(self) -> tuple[Array, Array, Array]:
        """The columns F of the map's Jacobian (stations, points, 3, 3), det F, and FᵀF/det F."""
        shares = coordinates(self.plan.patterns.inertia[0])
        columns = np.empty((len(self.rings), len(shares), 3, 3))
        columns[:, :, 0], columns[:, :, 1:] = shares @ self._vectors[:, :3], self.rings[:, None, 1:]
        facing = cross(self.rings[:, 1], self.rings[:, 2])[:, None]
        volume = dot(columns[:, :, 0], facing)
        # Past a fold the volume is negative, and the wire would amplify.
        volume = np.maximum(volume, 0.02 * dot(self._vectors[:, :1], facing))
        return columns, volume, columns @ columns.swapaxes(2, 3) / volume[..., None, None]

    @cached_property
    def inertia(self) -> Array:
        """∫ Q·P over each element, shape (elements, 4·fields, 4·fields). Idle unknowns get a 1."""
        elements, table = self.plan.elements, self.plan.patterns.inertia[1]
        weighted, total = self.plan.weighted_splines, elements.fields.count
        metric = self.metric[2].transpose(0, 2, 3, 1).reshape(len(weighted), -1)
        channels = (metric @ table).reshape(len(weighted), weighted.shape[1], -1)
        right = (channels @ weighted).reshape(elements.count, -1, 4 * total)
        blocks = elements.splines.reshape(right.shape).transpose(0, 2, 1) @ right
        idle = np.arange(3 * total + elements.fields.axial, 4 * total)
        blocks[-1, idle, idle] = 1
        return blocks

    @cached_property
    def all_rings(self) -> Array:
        interpolation, factors = self.plan.elements.to_rings
        rings = (interpolation @ self._nodes).reshape(-1, 3, 3) * factors
        return np.ascontiguousarray(rings.transpose(1, 2, 0))

    def pair_offsets(self, strip: Strip) -> Array:
        both = (self.all_rings.take(each, axis=2) for each in (strip.first, strip.second))
        return offsets(*both).astype(self.plan.dtype)

    def _kernel(self, rules: list[Rule], strip: Strip, wavenumber: float) -> Array:
        """Between the patterns at the stations, shape (high, 3·patterns, columns)."""
        products = scalar_products(self.pair_offsets(strip))
        integrals = np.empty((len(products), rules[0].weights.shape[1]), products.dtype)
        for rule, rows in by_rule(rules, strip):
            rule.integrate(products[rows], wavenumber, integrals[rows])
        size = round(np.sqrt(integrals.shape[1]))
        kernel = (strip.spread @ integrals).reshape(3 * strip.high, -1, size, size)
        return kernel.transpose(0, 2, 1, 3).reshape(strip.high, 3 * size, -1)

    def terms(
        self, wavenumber: float
    ) -> Iterable[tuple[Sources, float, tuple[list[Rule], list[Strip]]]]:
        sources = self.plan.charges, self.currents
        return zip(sources, (1.0, -(wavenumber**2)), self.plan.terms, strict=True)

    def half_reactance(
        self, wavenumber: float, tick: Callable[[float], None] = lambda share: None
    ) -> Array:
        """U, where U + Uᵀ is Z's part from cos(kr)/(4πr). `tick` gets the share done."""
        elements = self.plan.elements
        total, splines = elements.fields.count, elements.count + 3
        half: Array = np.zeros((elements.unknowns, elements.unknowns), self.plan.dtype)
        for term, (sources, factor, (rules, strips)) in enumerate(self.terms(wavenumber)):
            for strip in strips:
                kernel = self._kernel(rules, strip, wavenumber)
                if self.plan.whole:
                    self.kept[term, wavenumber] = kernel
                top, low = min(strip.high, splines), max(strip.low - 3, 0)
                if top + 3 > strip.high:
                    kernel = np.pad(kernel, [(0, top + 3 - strip.high), (0, 0), (0, 0)])
                left = sources.project(kernel)
                turned = np.zeros(
                    (top + 3 - low, *sources.local.shape[1:3], top * total), half.dtype
                )
                inside = turned[strip.low - low : strip.high - low]
                inside[:] = left.reshape(top * total, left.shape[2], len(inside), -1).transpose(
                    2, 3, 1, 0
                )
                half[low * total : top * total, : top * total] += factor * sources.contract(
                    turned, low
                )
                tick((term + (strip.high / (splines + 3)) ** 2) / 2)
        return half

    def moments_of(self, values: Array) -> Array:
        """From values (stations, samples, m) to (elements, 3·patterns, m)."""
        moments = self.plan.patterns.samples[1].T @ values
        return moments.reshape(len(values) // 3, -1, values.shape[2])

    def overlaps(self, fields: Array) -> Array:
        """∫ P·E for fields (points, 3, m) at the `points`, shape (unknowns, m)."""
        moments = self.moments_of(fields.reshape(*self.points.shape[:2], -1))
        moments = np.pad(moments, [(3, 3), (0, 0), (0, 0)])
        return self.currents.contract(moments.reshape(*moments.shape[:2], 3, -1))

    def dipoles(self, amounts: Array) -> Array:
        """The transpose of `overlaps`: the dipoles at the `points` for a polarisation."""
        weights = self.plan.patterns.samples[1]
        moments = self.currents.expand(amounts)[3:-3].reshape(len(self.rings), weights.shape[1], -1)
        return (weights @ moments).reshape(-1, 3, amounts.shape[1])

    def flux(self, amounts: Array) -> Array:
        """That of a polarisation (unknowns, 1) through the ring at each station."""
        elements = self.plan.elements
        through = elements.fields.weights @ elements.fields.values[0]
        shares = np.tensordot(elements.splines, through, (1, 0)).reshape(elements.count, 3, -1)
        return (shares @ self.currents.by_element(amounts)[3:-3]).ravel()

    def waves(self, wavenumber: float, degree: int, centre: Array) -> Array:
        """W for the multipoles about a centre, shape (unknowns, modes)."""
        count, size = self.plan.elements.count, (degree + 2) ** 2
        moments: Array = np.zeros((count + 6, self.currents.local.shape[1], size), self.plan.dtype)
        for low in range(0, count, _WAVE_BATCH):
            points = wavenumber * (self.points[3 * low : 3 * (low + _WAVE_BATCH)] - centre)
            values = scalar_waves(degree + 1, points.reshape(-1, 3)).T
            part = self.moments_of(values.reshape(*points.shape[:2], size))
            moments[low + 3 : low + 3 + len(part)] = np.where(np.abs(part) < 1e-15, 0, part)
        scalar = self.currents.project(moments).reshape(-1, 3 * size)
        return wavenumber**1.5 * (wave_map(degree) @ scalar.T).T


def coordinates(points: Array) -> Array:
    """The factors (1, x, y) on a ring's vectors."""
    return np.column_stack([np.ones(len(points)), points.real, points.imag])
