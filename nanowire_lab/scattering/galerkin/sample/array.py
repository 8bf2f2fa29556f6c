"""The `Environment` of an array, with or without a substrate. Its ports are diffraction orders.

The outgoing ones travel up into the host, and then down into the substrate. `Orders` says what the
incoming ones are.

A wave of the amplitude 1/sqrt(κA) carries the same power through a cell of the area A in any order.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from nanowire_lab.arrays import XYZ, Array, dot, norm, unit
from nanowire_lab.errors import InputError
from nanowire_lab.scattering import beams
from nanowire_lab.scattering.galerkin.bodies import Bodies, BodiesGradient
from nanowire_lab.scattering.galerkin.discretisation import Discretisation
from nanowire_lab.scattering.galerkin.environment import (
    Coupling,
    Couplings,
    FactoredCoupling,
    Ports,
    Probing,
)
from nanowire_lab.scattering.galerkin.sample import echoes, ewald, waves
from nanowire_lab.scattering.galerkin.sample.far_orders import FarOrders
from nanowire_lab.scattering.galerkin.sample.lone import check_wave_count, sample_bytes
from nanowire_lab.scattering.galerkin.sample.reflection import (
    GUIDED_MARGIN,
    Reflection,
    fading,
    reach_of,
)
from nanowire_lab.scattering.galerkin.sample.sommerfeld import polar_rule, width_seen
from nanowire_lab.scattering.galerkin.sample.waves import Product
from nanowire_lab.scattering.seam import ABOVE, Estimate, Orders, Response
from nanowire_lab.scattering.stack import (
    DOWN,
    HELICITIES,
    UP,
    Directions,
    Stack,
    Waves,
    in_helicities,
    normal_wavenumbers,
    reversed_waves,
)
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.light import FROM_ABOVE
from nanowire_lab.structure.materials import colour
from nanowire_lab.structure.surroundings import (
    cell_shifts,
    into_cell,
    lattice_points,
    lattice_vectors,
)

# The accuracy that the manual states, for any share of the beam's power.
POWER_ACCURACY = 0.01
# That is the largest change of ten shares, which seldom all agree by chance.
_AMPLE_SHARE = 0.5
# Of those that travel in the host or in the substrate.
MAX_ORDERS = 400
# Near Rayleigh's anomaly, terms like k/κ cancel. Below this κ/k they get double precision.
# So do those beside a guided mode, where the stack reflects more than this.
_NEARLY_GRAZING, _NEARLY_GUIDED = 0.01, 100.0
# A cell's own reflection is an integral, and the neighbours add nothing to it beyond the lateral
# wavenumber of this over the distance to them. A wide lattice takes fewer waves that way.
_OWN_PHASE = 15.0
_FEW_ORDERS = 1500
# An optimiser keeps the cells and the waves while the wire grows by so many reaches.
_MARGIN_REACHES = 2.0
# A difference over this share of the period gives a slope to about as many digits.
_STRETCH_STEP = 1e-7
# One near field serves an optimiser's whole band if |k² - k₀²| is below this share of the waves'
# largest q². That is about the share of the kernel at short range that the waves then miss.
_MOST_MISSED = 0.01
# An order is far if its lateral wavenumber is above this times that of any medium.
_FAR_FACTOR = 1.6
_TINY = 1e-100
_OF_ANY_LIGHT = ("_vectors", "_area", "_splitting", "shifts", "image_depths")


def _add_by_period(here: Any, wider: Any, grads: Any, into: BodiesGradient) -> None:
    """For a gradient by some small arrays, from their differences to those of a wider lattice."""
    for grad, before, after in zip(_leaves(grads), _leaves(here), _leaves(wider), strict=True):
        into.log_period += float((grad * (after - before)).sum().real) / _STRETCH_STEP


def _leaves(item: Any) -> list[Array]:
    """All arrays in nested lists and tuples."""
    return [item] if isinstance(item, np.ndarray) else [x for each in item for x in _leaves(each)]


@dataclass(frozen=True, eq=False)
class OnLattice:
    """For a design, and light with one lateral direction.

    Attributes:
        outline: Some points (n, xyz) that show where the wires are. The rules are made for them.
        highest_wavenumber: Of all that it will be asked for.
        incidence: A beam's direction (rays.py).
        margin: How far the wire may reach beyond its outline.
        wave_range: As in ewald.py.
    """

    design: Design
    outline: Array
    highest_wavenumber: float
    incidence: tuple[float, ...] = tuple(FROM_ABOVE.axis)
    stretch: float = 1.0
    margin: float = 0.0
    band_wavenumber: float | None = None
    wave_range: float = ewald.WAVE_RANGE

    @property
    def is_reducible(self) -> bool:
        """Oblique light is not, and a wide lattice has too many waves to keep their factors."""
        if self.bloch(1.0).any():
            return False
        k = self.highest_wavenumber
        limit = (
            Reflection(self.design).limit(Stack.of(self.design, k), degree=2)
            * self.design.has_substrate
        )
        return self._area * limit**2 / (4 * np.pi) < _FEW_ORDERS

    @property
    def free_axes(self) -> tuple[bool, bool, bool]:
        """The wire is put on the substrate wherever it is saved."""
        return self.design.strands == 1, self.design.strands == 1, True

    def checked(self) -> "OnLattice":
        """Itself, unless it has too many orders."""
        stack = Stack.of(self.design, self.highest_wavenumber)
        index = max(1, np.sqrt(stack.permittivities[-1]).real)
        count = int(self._area * (index * self.highest_wavenumber) ** 2 / (4 * np.pi))
        if count > MAX_ORDERS:
            raise InputError(
                f"the lattice has about {count} diffraction orders at "
                f"{colour(self.design.frequency_thz)}; allowed: {MAX_ORDERS}. For a sparser "
                "sample, leave out the period"
            )
        return self

    @cached_property
    def _vectors(self) -> Array:
        return lattice_vectors(self.design) / self.design.thickness_nm

    @cached_property
    def _area(self) -> float:
        """Of a cell, before any stretch."""
        return float(np.linalg.det(self._vectors))

    @cached_property
    def _splitting(self) -> float:
        return ewald.splitting(self._area, reach_of(self.design), self.highest_wavenumber)

    @property
    def cutoff(self) -> float:
        return ewald.cutoff(self._splitting)

    @cached_property
    def shifts(self) -> Array:
        unit_nm = self.design.thickness_nm
        return (
            cell_shifts(self.design, unit_nm * self.outline, unit_nm * (self.cutoff + self.margin))
            / unit_nm
        )

    @cached_property
    def image_depths(self) -> tuple[float, ...]:
        return Reflection(self.design).image_depths

    def bloch(self, wavenumber: float) -> Array:
        return wavenumber * np.array([*self.incidence[:2], 0])

    def green(self, wavenumber: float) -> ewald.ShortRange:
        return ewald.ShortRange(self.band_wavenumber or wavenumber, self._splitting)

    def lit(self, incidence: Array | None) -> "OnLattice":
        if incidence is None or tuple(incidence) == self.incidence:
            return self
        lit = replace(self, incidence=tuple(incidence))
        # These are slow to find, and the same for any light.
        vars(lit).update({name: getattr(self, name) for name in _OF_ANY_LIGHT})
        return lit

    def stretched(self, factor: float) -> "OnLattice":
        return replace(self, stretch=factor)

    def _orders(self, wavenumber: float, limit: float) -> tuple[Array, Array, Array]:
        """Up to a lateral wavenumber: their numbers, bloch + g, and that before any stretch."""
        reciprocal, bloch = 2 * np.pi * np.linalg.inv(self._vectors).T, self.bloch(wavenumber)[:2]
        numbers = lattice_points(reciprocal, limit, bloch)
        return numbers, bloch + numbers @ reciprocal / self.stretch, bloch + numbers @ reciprocal

    def _reflected(self, stack: Stack, degree: int) -> list[Product]:
        reflection, k = Reflection(self.design), stack.wavenumber
        limit, weight = reflection.limit(stack, degree), 1 / (self._area * self.stretch**2)
        room = float(norm(self._vectors).min()) - float(width_seen(self.outline)(np.zeros(())))
        own_from = max(_OWN_PHASE / max(room, 1e-9), GUIDED_MARGIN * stack.highest_index * k)
        is_wide = self._area * limit**2 / (4 * np.pi) > _FEW_ORDERS and 3 * own_from < limit
        summed_to = 2 * own_from if is_wide else limit
        check_wave_count(int(self._area * summed_to**2 / (4 * np.pi)))
        orders = Directions.of(self._orders(k, summed_to)[1])
        if not is_wide:
            return [reflection.rest(stack, orders, np.array(weight), limit)]
        rule, weights = polar_rule(stack, self.outline, limit, own_from)
        shares = [fading(each.lateral.real, own_from, summed_to) for each in (orders, rule)]
        return [
            reflection.rest(stack, orders, weight * shares[0], limit),
            reflection.rest(stack, rule, weights * (1 - shares[1]), limit),
        ]

    def _long_range(self, stack: Stack) -> Product:
        k, depths, heights = stack.wavenumber, self.image_depths, self.outline[:, 2]
        span = 2 * heights.max() + depths[-1] if depths else np.ptp(heights)
        limit = ewald.wave_limit(self._splitting, k, self.wave_range)
        _, lateral, like = self._orders(k, limit)
        wavevectors, weights = ewald.long_range_waves(
            lateral, like, k, self.green(k), limit, span + 2 * self.margin
        )
        weights = weights / (self._area * self.stretch**2)
        coefficients = Reflection(self.design).image_coefficients(stack)
        return ewald.with_images(wavevectors, weights, k, depths, coefficients)

    def _products(self, wavenumber: float, degree: int) -> list[Product]:
        at = _waves_at(self, wavenumber)
        return [
            at.long_range,
            *(self._reflected(at.stack, degree) if self.design.has_substrate else []),
        ]

    @cached_property
    def _slightly_wider(self) -> "OnLattice":
        return self.stretched(self.stretch * (1 + _STRETCH_STEP))

    def _dtype(self, bodies: Bodies, wavenumber: float) -> type:
        needs_double = _waves_at(self, wavenumber).is_nearly_singular
        return np.result_type(bodies.dtype, complex if needs_double else np.complex64).type

    def coupling(self, bodies: Bodies, wavenumber: float, far: FarOrders | None = None) -> Coupling:
        stack, degree = _waves_at(self, wavenumber).stack, bodies.degree
        products = self._products(wavenumber, degree)

        def pull_back(left: Array, right: Array, into: BodiesGradient) -> None:
            grads = [waves.pull_back_product(each, left, right, into) for each in products]
            _add_by_period(
                products, self._slightly_wider._products(wavenumber, degree), grads, into
            )

        strengths = tuple(-Reflection(self.design).image_coefficients(stack))
        dtype, lateral = self._dtype(bodies, wavenumber), self.bloch(1.0)
        if far is None:
            matrix = waves.coupling_matrix(bodies, products, dtype, not lateral.any())
        else:
            index = max(Stack.of(self.design, k).highest_index for k in far.wavenumbers[[0, -1]])
            cut = far.wavenumbers[-1] * (_FAR_FACTOR * index + float(norm(lateral)))

            def products_at(k: float) -> list[Product]:
                return products if k == wavenumber else self._products(k, degree)

            matrix = far.matrix(products_at, wavenumber, lateral, cut, dtype)
        return Coupling(matrix, pull_back, strengths)

    def couplings(self, bodies: Bodies, wavenumbers: Array) -> Couplings:
        far = FarOrders(bodies, wavenumbers)
        return lambda lit, wavenumber: lit.coupling(bodies, wavenumber, far)

    def factored_coupling(self, bodies: Bodies, wavenumber: float) -> FactoredCoupling:
        stack, products = (
            _waves_at(self, wavenumber).stack,
            self._products(wavenumber, bodies.degree),
        )
        batches = waves.coupling_factors(bodies, products, self._dtype(bodies, wavenumber), True)
        received, sent = map(np.vstack, zip(*batches, strict=True))
        return FactoredCoupling(
            received, sent, tuple(-Reflection(self.design).image_coefficients(stack))
        )

    def _travelling(self, stack: Stack) -> tuple[Orders, Array]:
        """The outgoing orders, and their lateral wave vectors."""
        k = stack.wavenumber
        numbers, lateral, _ = self._orders(k, 2 * stack.highest_index * k)
        orders, which = stack.orders(numbers, norm(lateral))
        lateral = lateral[which]
        # Of bloch + g, only g shrinks as the period grows.
        slopes = dot(self.bloch(k)[:2] - lateral, unit(lateral + _TINY)) / k
        return orders._replace(slopes=slopes), lateral

    def _port_waves(
        self, stack: Stack, orders: Orders, lateral: Array
    ) -> tuple[list[Waves], list[Waves]]:
        """The incoming ports' fields in the host, and the reverse of the outgoing ones'."""
        k, area = stack.wavenumber, self._area * self.stretch**2

        def both_senses(
            directions: Directions, is_above: Array
        ) -> tuple[Waves, Waves, Array, Array]:
            """The waves up and down, and the factors on a direct one and on one via the stack."""
            r, t = stack.coefficients(directions.lateral)
            size = k / (2 * np.sqrt(area * normal_wavenumbers(1, k, directions.lateral)))
            via_stack = size[:, None] * np.where(is_above[:, None], r, t)
            return directions.waves(k, UP), directions.waves(k, DOWN), size * is_above, via_stack

        beams = Directions.of(np.vstack([*[self.bloch(k)[:2]] * 2, lateral[orders.echoed]]))
        up, down, direct, via_stack = both_senses(beams, np.arange(len(beams.lateral)) == ABOVE)
        incoming = [in_helicities(each) for each in (down.times(direct), up.times(via_stack))]

        up, down, direct, via_stack = both_senses(Directions.of(lateral), orders.senses == UP)
        sent = map(reversed_waves, (up.times(direct), down.times(via_stack)))
        return incoming, [Waves(q, HELICITIES.conj() @ vectors) for q, vectors in sent]

    def ports(self, bodies: Bodies, wavenumber: float) -> Ports:
        at = _waves_at(self, wavenumber)
        sets = at.port_waves

        def pull_back(grad_incoming: Array, grad_outgoing: Array, into: BodiesGradient) -> None:
            pairs = zip(sets, (grad_incoming, grad_outgoing), strict=True)
            grads = [waves.pull_back_overlaps(each, grad, into) for each, grad in pairs]
            _add_by_period(
                sets, _waves_at(self._slightly_wider, wavenumber).port_waves, grads, into
            )

        incoming, outgoing = (waves.overlaps(bodies, each) for each in sets)
        return Ports(incoming, outgoing, at.background, pull_back, True, at.orders)

    def incident(self, points: Array, wavenumber: float, direction: Array, helicity: int) -> Array:
        return Stack.of(self.design, wavenumber).field(points, direction, helicity)

    def _leaving(self, stack: Stack, sense: int) -> Product:
        """The lattice's whole kernel, for points beyond the cutoff above or below all bodies."""
        k, area = stack.wavenumber, self._area * self.stretch**2
        _, lateral, _ = self._orders(k, ewald.wave_limit(self._splitting, k, self.wave_range))
        normal = normal_wavenumbers(1, k, norm(lateral))
        coefficients = Reflection(self.design).image_coefficients(stack)
        wavevectors = np.column_stack([lateral, sense * normal])
        return ewald.with_images(
            wavevectors, 0.5j / (normal * area), k, self.image_depths, coefficients
        )

    def probing(self, bodies: Bodies, wavenumber: float, points: Array) -> Probing:
        unit_nm, stack = self.design.thickness_nm, Stack.of(self.design, wavenumber)
        points = (
            into_cell(self.design, unit_nm * points, unit_nm * self.outline.mean(axis=0)) / unit_nm
        )
        heights, clearance = self.outline[:, 2], self.cutoff + reach_of(self.design)
        is_above = points[:, 2] > heights.max() + clearance
        is_below = (points[:, 2] < heights.min() - clearance) & (not self.image_depths)
        is_beside = ~(is_above | is_below)
        wider = replace(self, outline=np.vstack([self.outline, points[is_beside]]))
        groups = [
            (np.flatnonzero(is_above), self._leaving(stack, UP)),
            (np.flatnonzero(is_below), self._leaving(stack, DOWN)),
            (np.flatnonzero(is_beside), wider._long_range(stack)),
        ]
        reflection = Reflection(self.design)
        if self.design.has_substrate:
            most, weight = reflection.limit(stack, bodies.degree), np.array(1 / self._area)
            # In another cell, a point may lie above a neighbour's image.
            images = (self.outline + self.shifts[:, None]).reshape(-1, XYZ)
            for numbers, limit in echoes.by_distance(stack, images, points, most):
                check_wave_count(int(self._area * limit**2 / (4 * np.pi)))
                orders = Directions.of(self._orders(wavenumber, limit)[1])
                groups.append((numbers, reflection.rest(stack, orders, weight, limit)))
        strengths = tuple(-reflection.image_coefficients(stack))
        of_waves = echoes.field_of_waves(groups, bodies.points, points)
        return Probing(points, self.green(wavenumber), wider.shifts, strengths, of_waves)

    def plane_wave(self, direction: Array, helicity: int) -> Array:
        return np.eye(4)[2 * beams.side_of(direction) + int(helicity < 0)]

    def estimates(
        self, coarse: Response, fine: Response, incidence: Array | None
    ) -> list[Estimate]:
        """The largest change of any share of the beam's power."""
        direction = np.array(self.incidence) if incidence is None else incidence
        before, after = (beams.all_shares(each, direction) for each in (coarse, fine))
        error = float(np.abs(after - before).max())
        warning = (
            f"The full-wave transmittance, reflectance or absorptance settled only to {error:.2g}."
        )
        return [Estimate("error_estimate", error, POWER_ACCURACY, warning, _AMPLE_SHARE)]

    def needed_bytes(
        self, wires: Sequence[Discretisation], strands: int, wavenumber: float
    ) -> float:
        return sample_bytes(strands * sum(each.unknowns for each in wires), len(self.image_depths))

    def for_optimisation(self, wavenumbers: Array) -> "OnLattice":
        margin = _MARGIN_REACHES * reach_of(self.design)
        lattice = replace(
            self,
            highest_wavenumber=float(wavenumbers.max()),
            margin=margin,
            wave_range=ewald.WORKING_WAVE_RANGE,
        ).checked()
        lowest, highest = wavenumbers.min() ** 2, wavenumbers.max() ** 2
        missed = (
            (highest - lowest)
            / 2
            / ewald.wave_limit(lattice._splitting, 0, lattice.wave_range) ** 2
        )
        if not 0 < missed < _MOST_MISSED:
            return lattice
        return replace(lattice, band_wavenumber=float(np.sqrt((lowest + highest) / 2)))


class _AtWavenumber:
    """All of a lattice that does not depend on the basis."""

    def __init__(self, lattice: OnLattice, wavenumber: float) -> None:
        self._lattice, self.stack = lattice, Stack.of(lattice.design, wavenumber)
        self.orders, lateral = lattice._travelling(self.stack)
        self.port_waves = lattice._port_waves(self.stack, self.orders, lateral)
        self.background = self.stack.background(self.orders)

    @cached_property
    def long_range(self) -> Product:
        return self._lattice._long_range(self.stack)

    @cached_property
    def is_nearly_singular(self) -> bool:
        stack, k = self.stack, self.stack.wavenumber
        lateral = norm(self._lattice._orders(k, 2 * stack.highest_index * k)[1])
        if (np.abs(normal_wavenumbers(1, k, lateral)) < _NEARLY_GRAZING * k).any():
            return True
        return bool((np.abs(stack.coefficients(lateral)[0]) > _NEARLY_GUIDED).any())


# The ports, the coupling and all refinement levels ask for the same in turn.
_waves_at = lru_cache(maxsize=1)(_AtWavenumber)
