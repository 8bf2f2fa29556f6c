"""What suits an optimisation under each model."""

import math
from typing import Any, NamedTuple

from nanowire_lab.structure.design import FULL_WAVE, LEADING_ORDER, Design


class Tuning(NamedTuple):
    """The optimiser's numbers for one model.

    Attributes:
        drift: How far a working value may stray from the refined one.
        patience: The steps from one comparison with the refined value to the next.
        stall: The gain in that many steps, as a share of the goal, that counts as none.
        achiral: A goal below this is rounding noise, and has no slope to follow.
        detail: The scale of the shapes that matter, in units of 1/k.
        smoothing: The weight against a curvature that zigzags.
        spacing: The gap that it keeps between turns unless one is asked for, in diameters.
        band_spacing: Between the frequencies that stand for a band, as a share of them.
        stall_near_one: A gain above this share of what the goal lacks of 1 always counts.
        step_growth: The line search first tries a step of at most so many times the last one.
    """

    drift: float
    patience: int
    stall: float
    achiral: float
    detail: float
    smoothing: float
    spacing: float
    band_spacing: float
    stall_near_one: float = math.inf
    step_growth: float = math.inf


TUNINGS = {
    # Steps are cheap and nearly exact, so a run goes on to the fourth digit. Turns may touch, as
    # the wire does not act on itself.
    LEADING_ORDER: Tuning(
        drift=5e-4,
        patience=100,
        stall=5e-5,
        achiral=1e-9,
        detail=1.0,
        smoothing=0.0,
        spacing=0.0,
        band_spacing=0.02,
    ),
    # The model is good to 0.01, so a run stops well before that digit. The plasmon is about half as
    # long as the light's wave, and its resonances are a few per cent wide.
    FULL_WAVE: Tuning(
        drift=5e-3,
        patience=50,
        stall=1.5e-3,
        achiral=1e-7,
        detail=0.5,
        smoothing=0.03,
        spacing=0.15,
        band_spacing=0.012,
    ),
}
# An array's solve is dear, so few trials should fail. Nearly all gain comes in 100 steps.
_FOR_ARRAYS: dict[str, Any] = {
    "patience": 25,
    "stall": 3e-3,
    "stall_near_one": 0.04,
    "step_growth": 1.6,
}
# In a cone a step is three times dearer, so it must gain that much more.
_FOR_CONES = _FOR_ARRAYS | {"patience": 15, "stall": 9e-3, "stall_near_one": 0.12}


def tuning_of(design: Design) -> Tuning:
    """That for the design's model."""
    tuning = TUNINGS[design.model]
    if not design.is_array:
        return tuning
    return tuning._replace(**_FOR_CONES if design.light.cone_degrees else _FOR_ARRAYS)


def kept_gap_nm(design: Design) -> float:
    """The one that an optimisation keeps between surfaces: that asked for, or else the model's."""
    gap_nm = design.settings.gap_nm
    return tuning_of(design).spacing * design.outer_diameter_nm if gap_nm is None else gap_nm
