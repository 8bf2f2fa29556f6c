"""What an optimisation aims for and how it proceeds. A design remembers these to resume."""

from dataclasses import dataclass, field, fields
from typing import Any

from nanowire_lab.errors import check_number
from nanowire_lab.structure.declarations import FLAG, Span, check_declared, declared
from nanowire_lab.structure.light import DIRECTIONS, Light

MAX_KNOTS = 500
# optimisation/goals.py enters each goal that it declares, with the light that it is for, if any.
GOAL_LIGHTS: dict[str, Light | None] = {}
_WEIGHT = Span(0, 1e6)
# The ends of a band differ by at most this factor.
WIDEST_BAND = 3


def spelt(word: str) -> str:
    """In our spelling."""
    return {"polarizer": "polariser"}.get(word, word)


def _checked_incidence(given: Any) -> tuple[float, ...] | Light | None:
    """Programs read a plain direction as three numbers, so it is kept so."""
    if isinstance(given, Light):
        return given.direction if given.is_plain else given
    if given is None:
        return None
    vector = DIRECTIONS.checked("the incidence", given)
    Light.along(vector)
    return vector


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Settings of an optimisation. The weights hold for lengths in units of 1/k."""

    vary: str = declared("both", ("both", "spine", "twist"), "what may change")
    length_weight: float = declared(5.0, _WEIGHT, "the paper's alpha1, on each segment's length")
    curvature_weight: float = declared(5e-4, _WEIGHT, "the paper's alpha2, on the curvature")
    twist_weight: float = declared(5e-5, _WEIGHT, "the paper's alpha3, on the twist rate")
    buildable: bool = declared(True, FLAG, "keep the wire from folding and from touching itself")
    optimize_aspect_ratio: bool = declared(False, FLAG, "make the aspect ratio an unknown")
    band_thz: tuple[float, float] | None = declared(
        None, Span(1e-3, 1e5, ("low", "high")), "aim for the goal over these frequencies in THz"
    )
    helicity: int | None = declared(None, (1, -1), "the one to scatter or block; else the start's")
    knots: int | None = declared(
        None, Span(4, MAX_KNOTS), "of the splines; else as the wire needs", "the number of knots"
    )
    max_steps: int = declared(3000, Span(0, 10**7), "for each start, in all", "the step limit")
    hold_length: bool = declared(True, FLAG, "keep the length exact, which the paper does not")
    length_nm: float | None = declared(None, Span(1e-6, 1e12), "the paper's L; else the start's")
    paper_steps: bool = declared(False, FLAG, "use the paper's line search and stopping rule")
    goal: str = declared("chirality", GOAL_LIGHTS, "what a run raises")
    incidence: tuple[float, ...] | Light | None = field(
        default=None, metadata={"meaning": "the goal's light: its direction, or a whole `Light`"}
    )
    vary_length: bool | None = declared(
        None, FLAG, "make the length an unknown; else only under the full-wave model"
    )
    box_nm: tuple[float, float, float] | None = declared(
        None, Span(1e-3, 1e12, ("x", "y", "z")), "the solid fits a box with these sides in nm"
    )
    gap_nm: float | None = declared(None, Span(0, 1e9), "the least distance between surfaces")
    rise_degrees: float | None = declared(None, Span(0, 80.0), "the least climb along z")
    height_nm: float | None = declared(None, Span(1e-3, 1e12), "the most above the substrate")
    extinction_ratio: float | None = declared(
        None, Span(1.0, 1e6), "a polariser passes most with this ratio, all through its band"
    )
    leak_weight: float | None = declared(
        None, Span(0, 100.0), "a polariser's goal loses this times the mean blocked light"
    )
    vary_period: bool | None = declared(
        None, FLAG, "make the period an unknown; else only if none is given"
    )
    bend_nm: float | None = declared(
        None, Span(1e-3, 1e12), "the least radius of the centre line's curvature"
    )
    steepest_degrees: float | None = declared(None, Span(1.0, 89.0), "the steepest climb along z")
    patience: int | None = declared(
        None, Span(1, 10**7), "a run ends after so many steps with almost no gain; else 15 to 100"
    )

    def __post_init__(self) -> None:
        if isinstance(self.goal, str):
            object.__setattr__(self, "goal", spelt(self.goal))
        check_declared(self)
        object.__setattr__(self, "incidence", _checked_incidence(self.incidence))
        if self.band_thz is not None:
            low, high = self.band_thz
            check_number("the band's high end", high, low, WIDEST_BAND * low, "THz")


Settings.__doc__ = f"{Settings.__doc__}\n\nAttributes:" + "".join(
    f"\n    {each.name}: {each.metadata['meaning']}" for each in fields(Settings)
)
