"""What an optimisation aims for and how it proceeds. A design remembers these to resume."""

from dataclasses import dataclass
from typing import Any

from nanowire_lab.errors import InputError, brief, check_choice, check_integer, check_number

VARY = ("both", "spine", "twist")
GOALS = ("chirality", "dichroism")
DEMANDS = ("box_nm", "gap_nm", "rise_degrees")
MAX_KNOTS = 500


def _three(name: str, values: Any, low: float) -> tuple[float, float, float]:
    try:
        x, y, z = values
    except (TypeError, ValueError):
        raise InputError(f"{name} is {brief(values)}; allowed: three numbers, x y z") from None
    for value in (x, y, z):
        check_number(f"a number of {name}", value, low, 1e12)
    return float(x), float(y), float(z)


def direction(values: Any) -> tuple[float, float, float]:
    """The direction in which light travels, checked but not normalised."""
    vector = _three("the incidence", values, -1e12)
    if max(map(abs, vector)) < 1e-100:
        raise InputError("the incidence is 0 0 0; give the direction in which the light travels")
    return vector


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Settings of an optimisation. The weights hold for lengths in units of 1/k.

    Attributes:
        vary: "both", "spine" or "twist".
        length_weight: The paper's α1, on the length of each spline segment.
        curvature_weight: The paper's α2, on the mean squared curvature.
        twist_weight: The paper's α3, on the mean squared twist rate.
        buildable: Keep the wire from folding and from touching itself.
        optimize_aspect_ratio: Make the aspect ratio an unknown.
        band_thz: Average JHS over this (low, high) band, not at the design's frequency alone.
        helicity: +1 or -1, the helicity to scatter. None keeps the one that the start favours.
        knots: Spline knots of the spine and the twist. None chooses them from the wire.
        max_steps: Stop after this many steps.
        hold_length: Keep the length exact and the spline's speed even, whatever `length_weight`.
        length_nm: The paper's L. None takes the start's length.
        paper_steps: Use the paper's first matrix, backtracking factor and stopping rule.
        goal: "chirality" for JHS, or "dichroism" for the dissymmetry g of extinction.
        incidence: The direction of the light for the dichroism. None averages over orientations.
        vary_length: Make the length an unknown. None does so under the full-wave model alone.
        box_nm: The solid must fit a box of these sides along x, y and z.
        gap_nm: The least distance between the surfaces of two turns.
        rise_degrees: The wire must climb along z at least this steeply everywhere.
    """

    vary: str = "both"
    length_weight: float = 5.0
    curvature_weight: float = 5e-4
    twist_weight: float = 5e-5
    buildable: bool = True
    optimize_aspect_ratio: bool = False
    band_thz: tuple[float, float] | None = None
    helicity: int | None = None
    knots: int | None = None
    max_steps: int = 3000
    hold_length: bool = True
    length_nm: float | None = None
    paper_steps: bool = False
    goal: str = "chirality"
    incidence: tuple[float, float, float] | None = None
    vary_length: bool | None = None
    box_nm: tuple[float, float, float] | None = None
    gap_nm: float | None = None
    rise_degrees: float | None = None

    def __post_init__(self) -> None:
        check_choice("vary", self.vary, VARY)
        for name in ("length_weight", "curvature_weight", "twist_weight"):
            check_number(f"the {name.replace('_', ' ')}", getattr(self, name), 0, 1e6)
        for name in ("buildable", "optimize_aspect_ratio", "hold_length", "paper_steps"):
            check_choice(name, getattr(self, name), (True, False))
        check_choice("the helicity", self.helicity, (1, -1, None))
        check_integer("the step limit", self.max_steps, 0, 10**7)
        if self.knots is not None:
            check_integer("the number of knots", self.knots, 4, MAX_KNOTS)
        if self.length_nm is not None:
            check_number("the length", self.length_nm, 1e-6, 1e12, "nm")
        check_choice("the goal", self.goal, GOALS)
        check_choice("vary_length", self.vary_length, (True, False, None))
        if self.incidence is not None:
            object.__setattr__(self, "incidence", direction(self.incidence))
        if self.box_nm is not None:
            object.__setattr__(self, "box_nm", _three("the box", self.box_nm, 1e-3))
        if self.gap_nm is not None:
            check_number("the gap", self.gap_nm, 0, 1e9, "nm")
        if self.rise_degrees is not None:
            check_number("the rise", self.rise_degrees, 0, 80, "degrees")
        if self.band_thz is not None:
            if not isinstance(self.band_thz, tuple | list) or len(self.band_thz) != 2:
                raise InputError(f"the band is {brief(self.band_thz)}; allowed: (low, high) in THz")
            low, high = self.band_thz
            check_number("the band's low end", low, 1e-3, 1e5, "THz")
            check_number("the band's high end", high, low, 3 * low, "THz")
            object.__setattr__(self, "band_thz", (float(low), float(high)))

    @property
    def has_demands(self) -> bool:
        """Whether a process asks for a box, a gap or a rise."""
        return any(getattr(self, name) is not None for name in DEMANDS)
