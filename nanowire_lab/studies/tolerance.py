"""How much of a design's JHS survives errors of manufacture."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.errors import InputError, check_integer, check_number
from nanowire_lab.optimisation.starts import random_numbers, smooth_noise
from nanowire_lab.scattering.measures import signed_jhs
from nanowire_lab.scattering.models import refine
from nanowire_lab.scattering.seam import Progress
from nanowire_lab.structure.design import LEADING_ORDER, Design
from nanowire_lab.structure.frames import carried_frames
from nanowire_lab.structure.wire import Wire
from nanowire_lab.studies.workers import results_of, workers_for


@dataclass(frozen=True, eq=False)
class Spread:
    """The refined JHS of the design itself, and of each faulty copy, under a model.

    `refused` counts the copies that fold or pass through themselves, which have no full-wave JHS.
    """

    nominal_JHS: float
    JHS: Array
    model: str = LEADING_ORDER
    refused: int = 0

    def summary(self) -> dict[str, float]:
        """The mean, the standard deviation, the worst copy and three percentiles."""
        low, median, high = np.percentile(self.JHS, [5, 50, 95]).tolist()
        return {
            "nominal_JHS": self.nominal_JHS,
            "mean": float(self.JHS.mean()),
            "standard_deviation": float(self.JHS.std(ddof=1)),
            "worst": float(self.JHS.min()),
            "percentile_5": low,
            "median": median,
            "percentile_95": high,
        }


def faulty_copy(design: Design, sizes: tuple[float, ...], seed: int, copy: int) -> Design:
    """One random copy, for the sizes of error in the order of `tolerance`'s arguments."""
    shape_nm, twist_degrees, *percents = sizes
    wire, k, rng = design.wire, design.wavenumber_per_nm, random_numbers(seed, copy)
    parameter = wire.divide(int(np.clip(wire.phase(k) / 0.15, 101, 20_000)))
    along = np.linspace(0, 1, len(parameter))
    waves = max(2, round(4 * design.length_wavelengths))
    errors = np.column_stack([smooth_noise(rng, along, waves) for _ in range(4)])
    spine = Wire(wire.spine(parameter) + shape_nm / np.sqrt(3) * errors[:, :3])
    angles = np.radians(twist_degrees) * errors[:, 3]
    frames = carried_frames(wire.frames(parameter), spine.tangents(spine.parameter), angles)
    ratio, diameter, length = (float(np.exp(each / 100 * rng.normal())) for each in percents)
    ratio = float(np.clip(ratio * design.aspect_ratio, 1, design.cross_section.max_aspect_ratio))
    wire = Wire(length * spine.points_nm, frames[:, 1])
    return replace(
        design, wire=wire, thickness_nm=diameter * design.thickness_nm
    ).with_aspect_ratio(ratio)


def _faulty_jhs(design: Design, sizes: tuple[float, ...], seed: int, copy: int) -> float | str:
    try:
        return abs(signed_jhs(refine(faulty_copy(design, sizes, seed, copy)).scattering.change))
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
    samples: int = 100,
    seed: int = 0,
    model: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Spread:
    """JHS under random Gaussian errors of the given root-mean-square sizes.

    The errors of shape and twist vary smoothly along the wire, with periods down to half a
    wavelength. Those of the aspect ratio, the diameter and the length are the same all along one
    copy; the last scales the whole spine. `workers` and `scheduler` are as for `search`.
    """
    check_number("the shape error", shape_nm, 0, design.wavelength_nm / 4, "nm")
    check_number("the twist error", twist_degrees, 0, 90, "degrees")
    check_number("the aspect ratio error", aspect_ratio_percent, 0, 100, "%")
    check_number("the diameter error", diameter_percent, 0, 50, "%")
    check_number("the length error", length_percent, 0, 50, "%")
    check_integer("the number of samples", samples, 2, 100_000)
    random_numbers(seed)
    design = design.with_model(model)
    sizes = shape_nm, twist_degrees, aspect_ratio_percent, diameter_percent, length_percent
    nominal = abs(signed_jhs(refine(design).scattering.change))
    with workers_for(design, workers, scheduler) as pool:
        jobs = [partial(_faulty_jhs, design, sizes, seed, copy) for copy in range(samples)]
        results = results_of(jobs, pool, progress)
    refusals = [each for each in results if isinstance(each, str)]
    if len(refusals) > samples - 2:
        raise InputError(
            f"{len(refusals)} of {samples} faulty copies were refused; the first: {refusals[0]}"
        )
    values = np.array([each for each in results if not isinstance(each, str)])
    return Spread(nominal, values, design.model, len(refusals))
