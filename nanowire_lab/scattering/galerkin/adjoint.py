"""The gradient of a solid's matrices by its rings: `Solid`'s steps, taken backwards."""

import numpy as np

from nanowire_lab.arrays import Array, cross
from nanowire_lab.scattering.galerkin.elements import Strip
from nanowire_lab.scattering.galerkin.rings import Rule, by_rings, scalar_products
from nanowire_lab.scattering.galerkin.solid import Solid, by_rule, coordinates, wave_map
from nanowire_lab.scattering.multipoles import ladders, scalar_waves


def by_nodes(
    solid: Solid,
    k: float,
    degree: int,
    factors: tuple[Array, Array],
    permittivity: complex,
    by_waves: Array,
) -> Array:
    """The gradient by the nodes' rings, of a value that changes by -Re tr(Xᵀ dA Y) + by_waves·dW.

    X and Y are the `factors`, and X Yᵀ is symmetric. The waves are those about the origin.
    """
    plan, elements, (left, right) = solid.plan, solid.plan.elements, factors
    by_reactance: Array = (
        -left.view(float).astype(plan.dtype) @ right.conj().view(float).astype(plan.dtype).T
    )
    by_all, by_local = _through_reactance(solid, k, by_reactance)
    by_stations, by_more = _through_waves(solid, k, degree, by_waves)

    count = len(solid.rings)
    by_local = (by_local + by_more).reshape(count, -1, by_local.shape[3])
    by_channels = by_local @ plan.weighted_splines.transpose(0, 2, 1)
    by_channels = by_channels.reshape(count, -1, 3, by_channels.shape[2])
    by_vectors = np.tensordot(by_channels, plan.patterns.current, ((1, 3), (1, 2))).swapaxes(1, 2)
    left, right = (solid.currents.by_element(each)[3:-3] for each in factors)
    by_vectors += _through_inertia(solid, (left @ right.swapaxes(1, 2) / (1 - permittivity)).real)
    by_stations[:, 1:] += by_vectors[:, 3:]

    (values, slopes), (everywhere, scales) = elements.to_stations, elements.to_rings
    total = everywhere.T @ (by_all.transpose(2, 0, 1) * scales).reshape(-1, 9)
    total += values.T @ by_stations.reshape(-1, 9) + slopes.T @ by_vectors[:, :3].reshape(-1, 9)
    return total.reshape(-1, 3, 3)


def _through_reactance(solid: Solid, k: float, by_reactance: Array) -> tuple[Array, Array]:
    """Gradients by all rings, and by the currents (elements, 3·patterns, 3, 4·fields).

    For Sᵀ (K + Kᵀ) S and its gradient Y, that by K is 2 S Y Sᵀ, and that by S is 2 (K + Kᵀ) S Y.
    """
    by_all = np.zeros_like(solid.all_rings)
    for sources, factor, (rules, (strip,)) in solid.terms(k):
        count, rows = sources.local.shape[:2]
        spread = sources.expand(2 * factor * by_reactance).transpose(3, 2, 0, 1)
        spread = sources.by_element(spread.reshape(len(spread), -1))
        spread = spread.reshape(count, -1, count * rows)
        flat = sources.local.transpose(0, 1, 3, 4, 2).reshape(count, rows, -1)
        by_kernel = (flat @ spread).reshape(3 * count, rows // 3, 3 * count, rows // 3)
        _add_through_kernel(solid, rules, strip, k, by_kernel, by_all)
    # The current is the last term, and the only one whose sources depend on the shape.
    kernel = solid.kept[1, k].reshape(count * rows, -1)
    by_local = (kernel + kernel.T).reshape(count, rows, -1) @ spread.transpose(0, 2, 1)
    return by_all, by_local.reshape(count, rows, -1, 3).transpose(0, 1, 3, 2)[3:-3]


def _add_through_kernel(
    solid: Solid, rules: list[Rule], strip: Strip, k: float, by_kernel: Array, into: Array
) -> None:
    by_blocks = by_kernel.transpose(0, 2, 1, 3).reshape(strip.spread.shape[0], -1)
    by_integrals, vectors = strip.spread.T @ by_blocks, solid.pair_offsets(strip)
    products = scalar_products(vectors)
    by_products = np.empty_like(products)
    for rule, rows in by_rule(rules, strip):
        rule.pull_back(products[rows], k, by_integrals[rows], by_products[rows])
    for which, by in zip((strip.first, strip.second), by_rings(vectors, by_products), strict=True):
        for target, values in zip(into.reshape(9, -1), by.reshape(9, -1), strict=True):
            target += np.bincount(which, values, len(target))


def _through_waves(solid: Solid, k: float, degree: int, by_waves: Array) -> tuple[Array, Array]:
    """Gradients by the stations' rings, and by the currents."""
    (places, weights), size = solid.plan.patterns.samples, (degree + 2) ** 2
    count, local = len(solid.rings), solid.currents.local[3:-3]
    waves = scalar_waves(degree + 2, k * solid.points.reshape(-1, 3))
    by_scalar = k**1.5 * (wave_map(degree).T @ by_waves.T).T
    by_scalar = solid.currents.by_element(by_scalar)[3:-3].reshape(len(local), -1, size)
    moments = solid.moments_of(waves[:size].T.reshape(count, -1, size))
    by_local = (moments @ by_scalar.transpose(0, 2, 1)).reshape(*local.shape[:2], -1, 3)
    by_moments = local.transpose(0, 1, 3, 4, 2).reshape(*local.shape[:2], -1) @ by_scalar
    by_values = (weights @ by_moments.reshape(count, -1, size)).reshape(-1, size)
    slopes = (ladders(degree).gradient @ waves).reshape(3, size, -1)
    by_points = k * np.einsum("sq,isq->qi", np.ascontiguousarray(by_values.T), slopes)
    return coordinates(places).T @ by_points.reshape(count, -1, 3), by_local.swapaxes(2, 3)


def _through_inertia(solid: Solid, by_inertia: Array) -> Array:
    """The gradient by the five vectors at the stations. That of det F is F's cofactors."""
    plan, (places, table) = solid.plan, solid.plan.patterns.inertia
    weighted, (columns, volume, metric) = plan.weighted_splines, solid.metric
    splines = plan.elements.splines.reshape(weighted.shape)
    by_channels = splines @ by_inertia.repeat(3, axis=0) @ weighted.swapaxes(1, 2)
    by_metric = (by_channels.reshape(len(splines), -1) @ table.T).reshape(len(splines), 3, 3, -1)
    by_metric = by_metric.transpose(0, 3, 1, 2) / volume[..., None, None]
    cofactors = cross(columns[:, :, [1, 2, 0]], columns[:, :, [2, 0, 1]])
    by_columns = 2 * by_metric @ columns
    by_columns -= (by_metric * metric).sum(axis=(2, 3), keepdims=True) * cofactors
    by_slopes = coordinates(places).T @ by_columns[:, :, 0]
    return np.concatenate([by_slopes, by_columns[:, :, 1:].sum(axis=1)], axis=1)
