"""What a run may change. A *step* is one vector of all changes:

for each knot    its move along x, y and z, and its twist
then             ln(length) and ln(period), each if it varies
last             ln(aspect ratio)
"""

from typing import NamedTuple

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.scattering.models import model_of
from nanowire_lab.structure.design import Design

PER_KNOT = 4


def varies_length(design: Design) -> bool:
    """Whether the length is an unknown: as the settings say, or else as suits the model."""
    settings = design.settings
    if settings.vary == "twist" or not settings.hold_length:
        return False
    if settings.vary_length is None:
        return model_of(design).has_standing_waves and settings.length_nm is None
    return settings.vary_length


def varies_period(design: Design) -> bool:
    """Whether an array's period is an unknown."""
    return design.is_array and bool(design.settings.vary_period)


class Scales(NamedTuple):
    """A number for each of the three sizes at the end of a step."""

    length: float
    period: float
    aspect_ratio: float

    def of_unknowns(self, design: Design) -> list[float]:
        """Those that a step holds."""
        length, period = (
            [self.length] * varies_length(design),
            [self.period] * varies_period(design),
        )
        return [*length, *period, self.aspect_ratio]


def split_step(design: Design, step: Array, knots: int) -> tuple[Array, Scales]:
    """The knots' changes (knots, PER_KNOT), and the factors on the sizes."""
    of_knots, logarithms = np.split(step, [PER_KNOT * knots])
    factors = iter(np.exp(logarithms).tolist())
    length = next(factors) if varies_length(design) else 1.0
    period = next(factors) if varies_period(design) else 1.0
    return of_knots.reshape(knots, PER_KNOT), Scales(length, period, next(factors))
