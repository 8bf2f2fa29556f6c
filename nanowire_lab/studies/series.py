"""Scans of many designs, on all cores: a sweep of one dimension, and a population's mean."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nanowire_lab.arrays import Array
from nanowire_lab.errors import InputError, check_integer
from nanowire_lab.scattering.averages import (
    RunAll,
    difference,
    filled_in,
    population_scan,
    run_here,
    spread_out,
)
from nanowire_lab.scattering.models import model_of
from nanowire_lab.scattering.scans import Scan, Sweep
from nanowire_lab.scattering.seam import Progress
from nanowire_lab.scattering.spectra import held_scan, scan
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.dimensions import dimension_of
from nanowire_lab.structure.light import AVERAGED, chosen_light
from nanowire_lab.structure.population import Population
from nanowire_lab.studies.workers import Workers, results_of, workers_for
from nanowire_lab.threads import one_thread

MAX_SWEEP_VALUES = 1000
# How a spectrum changes with the dimensions is probed at no more than so many points of a scan.
_PROBED_POINTS = 40
# A level is good enough within this share of a spectrum's top. Most of that is a shift of its
# peaks, which hardly shows in a mean.
_AS_REFINED = 0.015
Sizes = Mapping[str, ArrayLike] | None
Spreads = Mapping[str, float] | None
Rows = slice | Array


def running_on(pool: Workers | None, progress: Progress | None) -> RunAll:
    """Its progress counts on from one call to the next."""
    earlier = 0

    def run_all(jobs: Sequence[Callable[[], Any]]) -> list[Any]:
        nonlocal earlier
        shifted = progress and (lambda done, total: progress(earlier + done, earlier + total))
        results = results_of(jobs, pool, shifted)
        earlier += len(jobs)
        return results

    return run_all


def _with_light(design: Design, options: dict[str, Any]) -> dict[str, Any]:
    """So that a warning about the light comes once, and from this process."""
    if options.get("angles_degrees") is not None:
        return options
    return options | {"incidence": chosen_light(design, options.get("incidence"))[0]}


def _held(middle: Scan, level: int, rows: Rows, near: Design) -> Callable[[Design], Scan] | None:
    """Spectra at some points of a scan over frequency, on one level, for wires near a design."""
    frequencies = middle.frequency_thz[rows]
    if len(middle.angle_degrees) or not (model := model_of(near).held(near, frequencies, level)):
        return None
    return partial(
        held_scan, frequencies_thz=frequencies, light=middle.light or AVERAGED, model=model
    )


def _on_second_level(middle: Scan, rows: Rows, design: Design) -> Scan:
    """With the error estimates and the warnings of the middle member."""
    scan_of = _held(middle, 1, rows, design)
    assert scan_of is not None
    found = filled_in(scan_of(design), middle.frequency_thz)
    estimates = {name: getattr(middle, name) for name in ("error_estimate", "cross_section_error")}
    return replace(found, **estimates, warnings=middle.warnings)


def _quick_enough(middle: Scan, median: Design) -> Callable[[Design], Scan] | None:
    """The second refinement level alone, if that gives the middle member's spectrum.

    A single wire's spectrum is smooth, so every other point is tried first.
    """
    frequencies, choices = middle.frequency_thz, list[Rows]([slice(None)])
    is_ordered = len({*np.sign(np.diff(frequencies)).tolist()}) == 1
    if is_ordered and len(frequencies) > _PROBED_POINTS and not median.is_array:
        choices.insert(0, np.unique([*range(0, len(frequencies), 2), len(frequencies) - 1]))
    for rows in choices:
        if _held(middle, 1, rows, median) is not None:
            scan_of = partial(_on_second_level, middle, rows)
            if difference(scan_of(median), middle) < _AS_REFINED:
                return scan_of
    return None


def mean_of(
    design: Design, population: Population, options: dict[str, Any], run_all: RunAll
) -> Scan:
    """With the `options` of `scan`. All members take the points that the middle one's scan has."""
    if not population.keywords:
        return scan(design, **options)
    values = population.values(design, population.members())
    median = population.design_with(design, np.median(values, axis=0))
    middle = scan(median, **options)
    points: dict[str, Any] = {
        "frequencies_thz": middle.frequency_thz,
        "vacuum_wavelengths_nm": None,
    }
    if len(middle.angle_degrees):
        points = {"angles_degrees": middle.angle_degrees}
    at_points: dict[str, Any] = options | points | {"fill_peaks": False}
    refined = partial(scan, **at_points)

    probed = slice(None, None, len(middle.frequency_thz) // _PROBED_POINTS + 1)
    places = spread_out(design, population, lambda near: _held(middle, 0, probed, near) or refined)
    scan_of = _quick_enough(middle, median) or refined
    return population_scan(design, population, places, scan_of, run_all)


@one_thread()
def average(
    design: Design,
    *,
    spread: Spreads = None,
    sizes: Sizes = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Scan:
    """The mean `scan` of wires that are not all alike, to 1%. The `options` are those of `scan`.

    `spread` holds standard deviations by the names of dimensions, such as {"length": 8}. `sizes`
    holds each particle's own values, as `load_sizes` gives them. Cross sections and powers are
    averaged, and CD follows from their means. `workers` and `scheduler` are as for `search`.
    """
    design = design.with_model(options.pop("model", None))
    population = Population.of(design, sizes, spread)
    with workers_for(design, workers, scheduler) as pool:
        return mean_of(design, population, _with_light(design, options), running_on(pool, progress))


@contextmanager
def _naming(name: str, value: float) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"with a {name} of {value:g}, {error}") from None


def _swept(name: str, value: float, *arguments: Any) -> Scan:
    with _naming(name, value):
        return mean_of(*arguments, run_here)  # type: ignore[call-arg]


@one_thread()
def sweep(
    design: Design,
    name: str,
    values: ArrayLike,
    *,
    spread: Spreads = None,
    sizes: Sizes = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Sweep:
    """One `scan` for each value of a dimension. All else is as for `average`.

    After Ctrl-C it gives those that are done, with a warning.
    """
    design = design.with_model(options.pop("model", None))
    dimension, given = dimension_of(design, name), np.ravel(values).tolist()
    check_integer("the number of values", len(given), 1, MAX_SWEEP_VALUES)
    if dimension.keyword in Population.of(design, sizes, None).sizes:
        raise InputError(f"the {dimension.label} comes from the table of sizes; sweep another")
    given, options, jobs = list(map(dimension.checked, given)), _with_light(design, options), []
    for value in given:
        with _naming(dimension.label, value):
            each = design.with_dimensions(**{dimension.keyword: value})
            population = Population.of(each, sizes, spread)
        jobs.append(partial(_swept, dimension.label, value, each, population, options))

    done: dict[int, Scan] = {}
    try:
        with workers_for(design, workers, scheduler) as pool:
            results_of(jobs, pool, progress, done)
    except KeyboardInterrupt:
        if not done:
            raise
    numbers = sorted(done)
    found = np.array(given)[numbers], tuple(done[each] for each in numbers)
    return Sweep(design, name, *found, missing=len(given) - len(done))
