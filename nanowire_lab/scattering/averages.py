"""The mean spectrum of a population, from the spectra of a few of its members.

A member's spectrum is a sum of resonances, which move as its dimensions do. So the spectra of two
members that are d apart overlap by about 1/(1 + d²/2), where a d of 1 changes a spectrum by as much
as itself. With that overlap, a few members and their shares are chosen whose mean is closest to the
mean of all. This is *kernel quadrature*. Its cost follows how far the resonances move, and not the
number of members.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import nnls
from scipy.spatial.distance import cdist

from nanowire_lab.arrays import Array
from nanowire_lab.errors import InputError
from nanowire_lab.scattering.beams import dichroism
from nanowire_lab.scattering.polarisation import transfer_of
from nanowire_lab.scattering.scans import Scan
from nanowire_lab.scattering.score import MEASURES, STATES
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.dimensions import DIMENSIONS
from nanowire_lab.structure.population import Population

# Runs some jobs, perhaps side by side, and gives their results in order.
RunAll = Callable[[Sequence[Callable[[], Any]]], list[Any]]
# As a share of a curve's top, or of the beam's power.
MEAN_ACCURACY = 0.01
MOST_MEMBERS = 80
# Of a larger table, so many rows are taken at even steps along its most telling direction.
_MOST_CANDIDATES = 1024
# Spectra are compared over this share of each dimension's usual change.
_PROBE = 0.05
# For one resonance, |f''|² is 3|f'|² in units of its half-width, where |f'|² is |f|²/2.
_CURVATURE_RATIO = 6.0
# The mean is tested each time that the members have grown by this factor.
_GROWTH = 1.25
_NEGLIGIBLE = 1e-9


def run_here(jobs: Sequence[Callable[[], Any]]) -> list[Any]:
    """A `RunAll` without other processes."""
    return [job() for job in jobs]


class Rule(NamedTuple):
    """Some members by their numbers, their shares, and the error that their overlaps predict."""

    numbers: list[int]
    shares: Array
    error: float


def _peaked_curves(scan: Scan) -> Array:
    """The extinctions, or the transmittances and reflectances, in one row."""
    names = [name for name, each in MEASURES.items() if each.shows_peaks and len(each.fields) > 1]
    return np.concatenate([getattr(scan, name) for name in names])


def difference(scan: Scan, better: Scan) -> float:
    """The largest one of their powers, as a share of the beam's or of the largest cross section."""
    top = 1 if len(better.transmittance_plus) else _peaked_curves(better).max()
    return float(np.abs(_peaked_curves(scan) - _peaked_curves(better)).max() / top)


def _coordinates(population: Population, values: Array) -> tuple[Array, Callable[[Array], Array]]:
    """In units of each dimension's usual change, and the way back. Sizes go by their logarithms."""
    dimensions = [DIMENSIONS[each] for each in population.keywords]
    is_size, signs = np.array([each.is_size for each in dimensions]), np.sign(values[0])
    units = np.array([each.usual_change(1.0) for each in dimensions])

    def back(coordinates: Array) -> Array:
        return np.where(is_size, signs * np.exp(is_size * units * coordinates), units * coordinates)

    return np.where(is_size, np.log(np.abs(values).clip(_NEGLIGIBLE)), values) / units, back


def spread_out(
    design: Design, population: Population, quick: Callable[[Design], Callable[[Design], Scan]]
) -> Array:
    """Each member as a point, so that their distances are the d above.

    `quick` gives cheap spectra that are smooth in the dimensions near a design.
    """
    coordinates, back = _coordinates(population, population.values(design, population.members()))
    offsets = coordinates - coordinates.mean(axis=0)
    middle = coordinates[(offsets**2).sum(axis=1).argmin()]
    scan_of = quick(population.design_with(design, back(middle)))

    def spectrum(step: Array) -> Array:
        return _peaked_curves(scan_of(population.design_with(design, back(middle + _PROBE * step))))

    here = spectrum(0 * middle)
    slopes = np.array([spectrum(each) - here for each in np.eye(len(middle))]) / _PROBE
    sizes, directions = np.linalg.eigh(slopes @ slopes.T / (here @ here))
    # A resonance on a large background is narrower than that says, which its curvature shows.
    try:
        ahead, behind = (spectrum(sign * directions[:, -1]) for sign in (1, -1))
    except InputError:
        return offsets @ directions * np.sqrt(sizes.clip(0))
    slope, curvature = (ahead - behind) / (2 * _PROBE), (ahead - 2 * here + behind) / _PROBE**2
    by_curvature = curvature @ curvature / max(slope @ slope, _NEGLIGIBLE) / _CURVATURE_RATIO
    sizes[-1] = max(sizes[-1], by_curvature)
    return offsets @ directions * np.sqrt(sizes.clip(0))


def growing_rules(points: Array) -> Iterator[Rule]:
    """Each has one more member: the one that lowers the predicted error most."""
    numbers = np.argsort(points[:, -1], kind="stable")
    if len(numbers) > _MOST_CANDIDATES:
        numbers = numbers[
            (np.arange(_MOST_CANDIDATES) * 2 + 1) * len(numbers) // (2 * _MOST_CANDIDATES)
        ]
    overlaps = 1 / (1 + cdist(points[numbers], points[numbers], "sqeuclidean") / 2)
    with_mean, of_mean = overlaps.mean(axis=1), overlaps.mean()
    # What the chosen members leave of each other one, and of the mean: a pivoted Cholesky factor.
    factor, left, lacking = np.empty((0, len(numbers))), np.ones(len(numbers)), with_mean.copy()
    chosen: list[int] = []
    reached: list[float] = []
    while left.max() > _NEGLIGIBLE and len(chosen) < MOST_MEMBERS:
        best = int((lacking**2 / left.clip(_NEGLIGIBLE) * (left > _NEGLIGIBLE)).argmax())
        row = (overlaps[best] - factor[:, best] @ factor) / np.sqrt(left[best])
        chosen.append(best)
        reached.append(lacking[best] / row[best])
        factor, left, lacking = np.vstack([factor, row]), left - row**2, lacking - reached[-1] * row
        shares = nnls(factor[:, chosen], np.array(reached), maxiter=100 * len(chosen))[0]
        shares /= shares.sum()
        square = (
            of_mean - 2 * shares @ with_mean[chosen] + shares @ overlaps[chosen][:, chosen] @ shares
        )
        yield Rule(numbers[chosen].tolist(), shares, float(np.sqrt(max(square, 0) / of_mean)))


def rule_within(points: Array, error: float) -> Rule:
    """The first one that is predicted to be so good, or else the last."""
    for rule in growing_rules(points):
        if rule.error <= error:
            break
    return rule


def _mean_orders(scans: Sequence[Scan], shares: Array) -> tuple[tuple[dict[str, Any], ...], ...]:
    """An order that a member lacks has no power there."""
    rows = []
    for of_members in zip(*(each.orders for each in scans), strict=True):
        means: dict[tuple[Any, ...], dict[str, Any]] = {}
        for share, orders in zip(shares.tolist(), of_members, strict=True):
            for order in orders:
                mean = means.setdefault((order["side"], order["m"], order["n"]), {})
                mean |= order | {x: mean.get(x, 0) + share * order[x] for x in STATES if x in order}
        rows.append(tuple(means.values()))
    return tuple(rows)


def mean_scan(scans: Sequence[Scan], shares: Array) -> Scan:
    """Of members that scatter independently. It has only powers, and what follows from those."""
    first = scans[0]
    values: dict[str, Any] = {}
    for name in first.arrays().keys() & MEASURES.keys():
        stacked = np.array([getattr(each, name) for each in scans])
        values[name] = np.tensordot(shares, stacked, 1) if MEASURES[name].adds_up else np.empty(0)
    if len(first.mueller):
        transmitted, reflected = (
            [dichroism(transfer_of(each)) for each in values[name]]
            for name in ("mueller", "reflection_mueller")
        )
        values |= {name: np.array([row[name] for row in transmitted]) for name in transmitted[0]}
        values["reflection_cd_delta_a"] = np.array([row["cd_delta_a"] for row in reflected])
    elif first.g.any():
        plus, minus = values["extinction_plus_nm2"], values["extinction_minus_nm2"]
        values["g"] = 2 * (plus - minus) / (plus + minus)
    else:
        values["g"] = first.g
    return replace(first, **values, orders=_mean_orders(scans, shares))


def filled_in(scan: Scan, frequencies_thz: Array) -> Scan:
    """A single wire's scan, taken by a spline to more frequencies within its range."""
    if len(frequencies_thz) == len(scan.frequency_thz):
        return scan
    rising, arrays = scan.frequency_thz.argsort(), scan.arrays()
    values: dict[str, Any] = {
        name: CubicSpline(scan.frequency_thz[rising], arrays[name][rising])(frequencies_thz)
        for name in arrays.keys() & MEASURES.keys()
    }
    return replace(scan, frequency_thz=frequencies_thz, **values)


def member_job(
    design: Design, population: Population, values: Array, scan_of: Callable[[Design], Scan]
) -> Scan:
    """One member's scan. A refusal names the member."""
    try:
        return scan_of(population.design_with(design, values))
    except InputError as error:
        sizes = ", ".join(f"{x} {y:.4g}" for x, y in zip(population.keywords, values, strict=True))
        raise InputError(f"the member with {sizes} is refused: {error}") from None


def _member_warnings(scans: Sequence[Scan], shares: Array) -> list[str]:
    """Those that all members have, and the one of the weightiest that has more."""
    common = [each for each in scans[0].warnings if all(each in scan.warnings for scan in scans)]
    further = [[each for each in scan.warnings if each not in common] for scan in scans]
    if not (share := shares @ [bool(each) for each in further]):
        return common
    weightiest = max(zip(shares, further, strict=True), key=lambda each: (bool(each[1]), each[0]))
    return [*common, f"{share:.0%} of the members have doubts, such as: {weightiest[1][0]}"]


def population_scan(
    design: Design,
    population: Population,
    points: Array,
    scan_of: Callable[[Design], Scan],
    run_all: RunAll = run_here,
) -> Scan:
    """With more members until the mean has settled. The `points` are those of `spread_out`."""
    values = population.values(design, population.members())
    rules, scans = list(growing_rules(points)), dict[int, Scan]()

    def mean(rule: Rule) -> Scan:
        new = [each for each in rule.numbers if each not in scans]
        jobs = [partial(member_job, design, population, values[x], scan_of) for x in new]
        scans.update(zip(new, run_all(jobs), strict=True))
        return mean_scan([scans[each] for each in rule.numbers], rule.shares)

    count = next((i for i, x in enumerate(rules, 1) if x.error <= 2 * MEAN_ACCURACY), len(rules))
    while True:
        rule = rules[count - 1]
        result, error = mean(rule), 0.0
        if rule.error > _NEGLIGIBLE**0.5:
            error = difference(mean(rules[max(int(count / _GROWTH), 1) - 1]), result)
        if error <= MEAN_ACCURACY or count == len(rules):
            break
        count = min(int(np.ceil(_GROWTH * count)), len(rules))

    warnings = _member_warnings([scans[each] for each in rule.numbers], rule.shares)
    if error > MEAN_ACCURACY and count == MOST_MEMBERS:
        warnings.append(
            f"The mean over the sizes settled only to {error:.1%}, with {count} spectra."
        )
    words = (*population.words(), f"from {count} {'spectrum' if count == 1 else 'spectra'}")
    return replace(result, design=design, warnings=tuple(warnings), population=words)
