"""How much of a design's JHS, or of a sample's goal, survives errors of manufacture."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.errors import InputError, check_integer, check_number
from nanowire_lab.optimisation.bands import refined_values
from nanowire_lab.optimisation.goals import CHIRALITY, PLAIN_CONTRAST, goal_of, usual_goal
from nanowire_lab.optimisation.random_wires import random_numbers, smooth_noise
from nanowire_lab.scattering.seam import Progress
from nanowire_lab.structure.design import LEADING_ORDER, Design
from nanowire_lab.structure.dimensions import COAT, DIAMETER, LENGTH, PERIOD
from nanowire_lab.structure.frames import carried_frames
from nanowire_lab.structure.sizing import thickened
from nanowire_lab.structure.wire import Wire
from nanowire_lab.studies.workers import results_of, workers_for

# The dimensions that may be off, by the same factor all through one copy.
UNSURE_DIMENSIONS = (DIAMETER, LENGTH, PERIOD, COAT)
# A faulty wire is sampled so many radians of its `phase` apart, within these counts.
_SAMPLE_PHASE, _SAMPLE_COUNTS = 0.15, (101, 20_000)
# Its errors have so many cosines for each wavelength, so their shortest period is half of one.
_WAVES_PER_WAVELENGTH = 4


class Errors(NamedTuple):
    """Root-mean-square sizes. The last has one for each of the `UNSURE_DIMENSIONS`."""

    shape_nm: float
    twist_degrees: float
    aspect_ratio_percent: float
    dimension_percents: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Spread:
    """The refined JHS of the design itself, and of each faulty copy, under a model.

    `refused` counts the copies that fold or pass through themselves, or that meet a neighbour.
    A sample has no JHS. Its `values` are those of the `measure` of its goal, such as the contrast.
    """

    nominal_JHS: float
    JHS: Array
    model: str = LEADING_ORDER
    refused: int = 0
    measure: str = "JHS"
    nominal: float = np.nan
    values: Array = field(default_factory=lambda: np.empty(0))

    def summary(self) -> dict[str, float]:
        """The mean, the standard deviation, the worst copy and three percentiles."""
        values = self.values if len(self.values) else self.JHS
        low, median, high = np.percentile(values, [5, 50, 95]).tolist()
        return {
            f"nominal_{self.measure}": self.nominal if len(self.values) else self.nominal_JHS,
            "mean": float(values.mean()),
            "standard_deviation": float(values.std(ddof=1)),
            "worst": float(values.min()),
            "percentile_5": low,
            "median": median,
            "percentile_95": high,
        }


def _faulty_wire(design: Design, errors: Errors, rng: np.random.Generator) -> Wire:
    wire, k = design.wire, design.wavenumber_per_nm
    parameter = wire.divide(int(np.clip(wire.phase(k) / _SAMPLE_PHASE, *_SAMPLE_COUNTS)))
    along = np.linspace(0, 1, len(parameter))
    waves = max(2, round(_WAVES_PER_WAVELENGTH * design.length_wavelengths))
    *moves, twist = (smooth_noise(rng, along, waves) for _ in "xyzt")
    spine = Wire(wire.spine(parameter) + errors.shape_nm / np.sqrt(3) * np.column_stack(moves))
    angles = np.radians(errors.twist_degrees) * twist
    frames = carried_frames(wire.frames(parameter), spine.tangents(spine.parameter), angles)
    return Wire(spine.points_nm, frames[:, 1])


def _missized(design: Design, factors: Sequence[float], of_ratio: float) -> Design:
    """Its first wire and its lattice, off by these factors."""
    for dimension, factor in zip(UNSURE_DIMENSIONS, factors, strict=True):
        if dimension is DIAMETER:
            design = thickened(design, factor)
        elif (value := dimension.read(design)) is not None:
            design = dimension.write(design, factor * value)
    ratio = np.clip(of_ratio * design.aspect_ratio, 1, design.cross_section.max_aspect_ratio)
    return design.with_aspect_ratio(float(ratio))


def faulty_copy(design: Design, errors: Errors, seed: int, copy: int) -> Design:
    """One random copy. Each wire has its own errors of shape, and all share those of size."""
    rng = random_numbers(seed, copy)
    bent = [replace(each, wire=_faulty_wire(each, errors, rng)) for each in design.wires]
    percents = errors.aspect_ratio_percent, *errors.dimension_percents
    of_ratio, *factors = (float(np.exp(each / 100 * rng.normal())) for each in percents)
    wires = [_missized(each, factors, of_ratio) for each in bent]
    if not design.others:
        return wires[0]
    first, *others = (
        replace(new, wire=new.wire.moved(old.wire.centroid_nm - new.wire.centroid_nm))
        for old, new in zip(bent, wires, strict=True)
    )
    return replace(first, others=tuple(replace(each, strands=1) for each in others))


def _as_judged(design: Design) -> Design:
    """With the goal that the study reports: JHS at its own frequency, wherever there is one."""
    settings = replace(design.settings, goal=usual_goal(design).name, **PLAIN_CONTRAST)
    if design.kind in CHIRALITY.kinds:
        settings = replace(settings, goal=CHIRALITY.name, band_thz=None, incidence=None)
    return design.with_settings(settings)


def _value(design: Design) -> float:
    return goal_of(design).scale * max(refined_values(design).values())


def _faulty_value(design: Design, errors: Errors, seed: int, copy: int) -> float | str:
    try:
        return _value(faulty_copy(design, errors, seed, copy))
    except InputError as error:
        return str(error)


def tolerance(
    design: Design,
    *,
    shape_nm: float = 0.0,
    twist_degrees: float = 0.0,
    aspect_ratio_percent: float = 0.0,
    diameter_percent: float = 0.0,
    length_percent: float = 0.0,
    period_percent: float = 0.0,
    coat_percent: float = 0.0,
    samples: int = 100,
    seed: int = 0,
    model: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Spread:
    """JHS, or a sample's goal, under random Gaussian errors of the given root-mean-square sizes.

    The errors of shape and twist vary smoothly along the wire, with periods down to half a
    wavelength. Those of the aspect ratio, the diameter, the length, the period and the outermost
    coat are the same all through one copy; that of the length scales the whole spine. `workers`
    and `scheduler` are as for `search`.
    """
    check_number("the shape error", shape_nm, 0, design.wavelength_nm / 4, "nm")
    check_number("the twist error", twist_degrees, 0, 90, "degrees")
    check_number("the aspect ratio error", aspect_ratio_percent, 0, 100, "%")
    percents = diameter_percent, length_percent, period_percent, coat_percent
    for dimension, percent in zip(UNSURE_DIMENSIONS, percents, strict=True):
        most = 0 if dimension.read(design) is None else 50
        check_number(f"the {dimension.label} error", percent, 0, most, "%")
    check_integer("the number of samples", samples, 2, 100_000)
    random_numbers(seed)
    design = _as_judged(design.with_model(model))
    errors = Errors(shape_nm, twist_degrees, aspect_ratio_percent, percents)
    nominal = _value(design)
    with workers_for(design, workers, scheduler) as pool:
        jobs = [partial(_faulty_value, design, errors, seed, copy) for copy in range(samples)]
        results = results_of(jobs, pool, progress)
    refusals = [each for each in results if isinstance(each, str)]
    if len(refusals) > samples - 2:
        raise InputError(
            f"{len(refusals)} of {samples} faulty copies were refused; the first: {refusals[0]}"
        )
    values = np.array([each for each in results if not isinstance(each, str)])
    goal = goal_of(design)
    nominal_jhs, jhs = (nominal, values) if goal is CHIRALITY else (np.nan, np.empty(0))
    return Spread(nominal_jhs, jhs, design.model, len(refusals), goal.measure, nominal, values)
