"""How long the elements must be, and which wires the method can take at all."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.spatial import KDTree
from scipy.special import i0e, k0e

from nanowire_lab.arrays import Array, dot, norm, running_sum
from nanowire_lab.errors import InputError, check_number
from nanowire_lab.scattering.galerkin.elements import Elements
from nanowire_lab.scattering.galerkin.fields import section_fields
from nanowire_lab.structure.clearance import narrowest_gap
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.frames import twist_steps
from nanowire_lab.structure.wire import Nodes

MAX_ASPECT_RATIO = 60.0
MAX_WIDTH_WAVELENGTHS = 0.5
# Polynomials follow the field inside for about this many radians, or skin depths.
_MAX_INNER_PHASE = 4.0


class Rung(NamedTuple):
    """A resolution: the degree of f, a factor on all sizes, and the last element's size over a."""

    degree: int
    size: float
    end: float


RUNGS = (Rung(1, 1.25, 0.5), Rung(2, 1.0, 0.2), Rung(3, 0.8, 0.12), Rung(4, 0.6, 0.08))


def check_section(design: Design) -> None:
    """Refuse a wire too thick for a few polynomials over its cross-section."""
    index, k = np.sqrt(design.relative_permittivity() + 0j), design.wavenumber_per_nm
    limits = (
        ("across", design.diameter_nm, 2 * _MAX_INNER_PHASE / (k * abs(index))),
        ("wide", 2 * design.reach_nm, 2 * _MAX_INNER_PHASE / (k * max(index.real, 1e-9))),
        ("wide", 2 * design.reach_nm, MAX_WIDTH_WAVELENGTHS * design.wavelength_nm),
    )
    for word, size_nm, limit_nm in limits:
        if size_nm > limit_nm:
            raise InputError(
                f"the wire is too thick for the full-wave model: {size_nm:.4g} nm {word}; allowed "
                f"for this material at {design.frequency_thz:.4g} THz: {limit_nm:.3g} nm"
            )
    flatness = 2 * design.reach_nm / design.diameter_nm
    check_number("the full-wave model's width over height", flatness, 0, MAX_ASPECT_RATIO + 1e-9)


def check_solid(design: Design) -> None:
    """Refuse a wire that is no solid. One that only may touch itself gets a warning later."""
    wire, outline = design.wire, design.thickness_nm * design.cross_section.boundary(32)
    parameter = np.linspace(0, 1, 2001)
    bends = dot(wire.frames(parameter)[:, 1:], wire.spine(parameter, 2)[:, None])
    bends /= norm(wire.spine(parameter, 1))[:, None] ** 2
    if (fold := (bends @ [outline.real, outline.imag]).max()) >= 1:
        raise InputError(
            f"the wire folds: its sharpest bend is {fold:.2f} times what its width allows, so it "
            "is no solid for the full-wave model; smooth it or make it thinner"
        )
    if (gap := narrowest_gap(wire, np.abs(outline).min())) < 0.999:
        raise InputError(
            f"the wire passes through itself, at {gap:.2f} of its diameter, so it is no solid for "
            "the full-wave model; widen its turns or make it thinner"
        )


def plasmon(design: Design, frequency_thz: float) -> tuple[float, float]:
    """Roughly, the guided wave's wavenumber q and the length over which it dies, in nm.

    On a thin wire, 1 = (1 - eps_r)(q² - k²)·area/(2π)·I0·K0, at the mean radius.
    """
    eps = design.relative_permittivity(frequency_thz)
    k = design.wavenumber_per_nm * frequency_thz / design.frequency_thz
    if eps.real > -1:
        return k * max(1.0, np.sqrt(eps + 0j).real / 2), np.inf
    radius_nm = (design.reach_nm + design.diameter_nm / 2) / 2
    x = np.geomspace(1e-4, 2, 60)
    inverse = (design.thickness_nm / radius_nm * x) ** 2 * i0e(x) * k0e(x) / 2
    q = float(np.hypot(k, np.interp(1 / abs(1 - eps), inverse, x) / radius_nm))
    return q, min(150, 1.5 * abs(1 - eps) / max(eps.imag, 1e-9)) / q


def cut_up(design: Design, nodes: Nodes, frequencies_thz: Sequence[float], rung: Rung) -> Elements:
    """Elements for a wire that has these nodes (in nm, end to end, about evenly spaced)."""
    arc = running_sum(norm(np.diff(nodes.points, axis=0)))
    arc *= nodes.weights.sum() / arc[-1]
    length, reach, short = arc[-1], design.reach_nm, design.diameter_nm / 2
    steps, bends = np.diff(arc), norm(np.diff(nodes.frames[:, 0], axis=0))
    turns = np.hypot(bends, twist_steps(nodes.frames))
    by_shape = np.maximum(0.75 * steps / turns.clip(1e-9), 0.8 * reach)
    # A bend shortens the current's path by about (κb)²/4, which the stations must follow.
    shortening = np.gradient((bends / steps * reach) ** 2) / steps
    by_shape = np.minimum(by_shape, np.maximum(0.14 / np.abs(shortening).clip(1e-12), 0.5 * reach))
    spine = CubicSpline(arc, nodes.points)
    by_shape = np.minimum(by_shape, _by_neighbours(spine, arc, reach, short))

    ends = np.geomspace(0.02 * short, length / 2, 80) if length > short else np.array([])
    places = np.unique(np.concatenate([arc, ends, length - ends]))
    inwards = np.minimum(places, length - places)
    sizes = np.interp(places, (arc[1:] + arc[:-1]) / 2, by_shape).clip(max=length / 4)
    for frequency in frequencies_thz:
        q, decay = plasmon(design, frequency)
        # The ends launch the plasmon, and it need not be resolved where it has died.
        guided = 1.4 / q * np.exp((inwards / (2 * decay)).clip(max=30))
        free = 0.7 * design.frequency_thz / (frequency * design.wavenumber_per_nm)
        sizes = np.minimum(sizes, np.minimum(guided, free))
    sizes *= rung.size
    sizes = np.minimum.accumulate(sizes - 0.4 * places) + 0.4 * places
    sizes = np.minimum.accumulate((sizes + 0.4 * places)[::-1])[::-1] - 0.4 * places
    sizes = np.minimum(sizes, 0.6 * rung.end * short + inwards)
    progress = running_sum(2 * np.diff(places) / (sizes[1:] + sizes[:-1]))
    shares = np.linspace(0, progress[-1], int(np.ceil(progress[-1])) + 1)
    edges = np.interp(shares, progress, places)
    fields = section_fields(design.cross_section, rung.degree)
    return Elements(edges / design.thickness_nm, fields, _crowded(spine, edges, reach))


def _crowded(spine: CubicSpline, edges: Array, reach: float) -> Array:
    """`Elements.crowded`, where an end face counts as a point."""
    edges = np.pad(edges, 3, "edge")
    sizes = np.diff(edges)
    along = (edges[:-1, None] + sizes[:, None] * np.linspace(0, 1, 4)).ravel()
    points, limits = spine(along), 2 * reach + np.maximum(0.9 * reach, 0.35 * sizes)
    pairs = KDTree(points).query_pairs(limits.max(), output_type="ndarray").T
    distances = norm(points[pairs[0]] - points[pairs[1]])
    turned = along[pairs[1]] - along[pairs[0]] > 1.3 * distances + reach / 2
    return np.unique(pairs[:, turned & (distances < limits[pairs // 4].max(axis=0))] // 4, axis=1)


def _by_neighbours(spine: CubicSpline, arc: Array, reach: float, short: float) -> Array:
    """Charge gathers where two turns come close, and the elements must follow it."""
    count = int(np.clip(arc[-1] / reach, 10, 20_000))
    along = np.linspace(0, arc[-1], count)
    dense = spine(along)
    within = 4.5 * reach
    first, second = KDTree(dense).query_pairs(within, output_type="ndarray").T
    distances, nearest = norm(dense[first] - dense[second]), np.full(count, 1e9)
    distances[along[second] - along[first] < np.pi / 2 * distances] = 1e9
    np.minimum.at(nearest, np.append(first, second), np.tile(distances, 2))
    gaps = 1 / np.interp((arc[1:] + arc[:-1]) / 2, along, 1 / nearest.clip(1e-9)) - 2 * reach
    return np.maximum(2.5 * gaps, 1.3 * reach - 0.5 * short)
