"""How much of a design's JHS survives errors of manufacture."""

from dataclasses import dataclass, replace

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.errors import check_integer, check_number
from nanowire_lab.optimisation.starts import random_numbers, smooth_noise
from nanowire_lab.scattering.evaluation import Progress, refine, signed_jhs
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.frames import carried_frames
from nanowire_lab.structure.wire import Wire


@dataclass(frozen=True, eq=False)
class Spread:
    """The refined JHS of the design itself, and of each faulty copy."""

    nominal_JHS: float
    JHS: Array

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


def faulty_copy(
    design: Design,
    shape_nm: float,
    twist_degrees: float,
    ratio_percent: float,
    seed: int,
    copy: int,
) -> Design:
    """One random copy; see `tolerance`."""
    wire, k, rng = design.wire, design.wavenumber_per_nm, random_numbers(seed, copy)
    parameter = wire.divide(int(np.clip(wire.phase(k) / 0.15, 101, 20_000)))
    along = np.linspace(0, 1, len(parameter))
    waves = max(2, round(4 * design.length_wavelengths))
    errors = np.column_stack([smooth_noise(rng, along, waves) for _ in range(4)])
    spine = Wire(wire.spine(parameter) + shape_nm / np.sqrt(3) * errors[:, :3])
    angles = np.radians(twist_degrees) * errors[:, 3]
    frames = carried_frames(wire.frames(parameter), spine.tangents(spine.parameter), angles)
    ratio = design.aspect_ratio * np.exp(ratio_percent / 100 * rng.normal())
    ratio = float(np.clip(ratio, 1, design.cross_section.max_aspect_ratio))
    return replace(design, wire=Wire(spine.points_nm, frames[:, 1])).with_aspect_ratio(ratio)


def tolerance(
    design: Design,
    *,
    shape_nm: float = 0.0,
    twist_degrees: float = 0.0,
    aspect_ratio_percent: float = 0.0,
    samples: int = 100,
    seed: int = 0,
    progress: Progress | None = None,
) -> Spread:
    """JHS under random Gaussian errors of the given root-mean-square sizes.

    The errors of shape and twist vary smoothly along the wire, with periods down to half a
    wavelength. That of the aspect ratio is the same all along one copy.
    """
    check_number("the shape error", shape_nm, 0, design.wavelength_nm / 4, "nm")
    check_number("the twist error", twist_degrees, 0, 90, "degrees")
    check_number("the aspect ratio error", aspect_ratio_percent, 0, 100, "%")
    check_integer("the number of samples", samples, 2, 100_000)
    values = []
    for copy in range(samples):
        faulty = faulty_copy(design, shape_nm, twist_degrees, aspect_ratio_percent, seed, copy)
        values.append(abs(signed_jhs(refine(faulty).matrix)))
        if progress:
            progress(len(values), samples)
    return Spread(abs(signed_jhs(refine(design).matrix)), np.array(values))
