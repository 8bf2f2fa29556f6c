"""The light that falls on a design, and the kinds of sample, each of which has its usual light."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import cosdg, sindg

from nanowire_lab.arrays import Array, unit
from nanowire_lab.errors import InputError, check_number, warn
from nanowire_lab.structure.declarations import Span

if TYPE_CHECKING:
    from nanowire_lab.structure.design import Design

DIRECTIONS = Span(-1e12, 1e12, ("x", "y", "z"))
# A shorter vector counts as zero.
_LEAST_LENGTH = 1e-100
# Unit vectors that differ by less than this are the same direction.
_SAME_DIRECTION = 1e-9
_AVERAGED = "averaged"


@dataclass(frozen=True)
class Light:
    """How a design is lit. Each helicity gets its own result, so that is not in here.

    Attributes:
        direction: The unit vector along which it travels in the host. None stands for the mean
            over all directions, which a solution of free wires shows.
    """

    direction: tuple[float, ...] | None = None

    @classmethod
    def along(cls, incidence: Any) -> "Light":
        """From a user's `incidence`: a vector of any length, or the word "averaged"."""
        if isinstance(incidence, Light):
            return incidence
        if isinstance(incidence, str) and incidence == _AVERAGED:
            return cls()
        vector = np.array(DIRECTIONS.checked("the incidence", np.ravel(incidence).tolist()))
        largest = np.abs(vector).max()
        if largest < _LEAST_LENGTH:
            raise InputError(
                "the incidence is 0 0 0; give the direction in which the light travels"
            )
        return cls(tuple(unit(vector / largest).tolist()))

    @classmethod
    def at(cls, polar_degrees: float, azimuth_degrees: float = 0.0) -> "Light":
        """From above, at this angle to the normal. At 180° it comes from below."""
        check_number("the angle", polar_degrees, -180, 180, "degrees")
        check_number("the azimuth", azimuth_degrees, -360, 360, "degrees")
        lateral = sindg(polar_degrees)
        x, y = lateral * cosdg(azimuth_degrees), lateral * sindg(azimuth_degrees)
        # Adding 0 turns -0 into 0.
        return cls((float(x + 0), float(y + 0), float(0 - cosdg(polar_degrees))))

    @property
    def vector(self) -> Array | None:
        """The direction, as a solver takes it."""
        return None if self.direction is None else np.array(self.direction)

    @property
    def beam(self) -> Array:
        """The same, for what exists only under one plane wave."""
        if self.direction is None:
            raise InputError("this needs one beam, and not the mean over all; give a direction")
        return np.array(self.direction)

    @property
    def angles_degrees(self) -> tuple[float | None, float]:
        """The inverse of `at`. The mean over all directions has no polar angle."""
        if self.direction is None:
            return None, 0.0
        x, y, z = self.direction
        polar, azimuth = np.degrees([np.arctan2(np.hypot(x, y), -z), np.arctan2(y, x)]).tolist()
        return polar, azimuth

    def is_like(self, other: "Light") -> bool:
        """Whether both are the same but for rounding."""
        if self.direction is None or other.direction is None:
            return self == other
        return bool(np.allclose(self.direction, other.direction, 0, _SAME_DIRECTION))

    def side_words(self, design: "Design") -> str:
        """Where a beam comes from, as seen from a sample."""
        if self.beam[2] <= 0:
            return "from above"
        return "through the substrate" if design.has_substrate else "from below"

    @property
    def as_argument(self) -> str:
        """How to write it as an `incidence` in Python."""
        if self.direction is None:
            return f'"{_AVERAGED}"'
        return "({:.3g}, {:.3g}, {:.3g})".format(*self.direction)

    def __str__(self) -> str:
        if self.direction is None:
            return "light averaged over orientations"
        return f"light along {self.as_argument}"


Incidence = ArrayLike | Light
AVERAGED, FROM_ABOVE, FROM_BELOW = Light(), Light((0.0, 0.0, -1.0)), Light((0.0, 0.0, 1.0))


class Kind(NamedTuple):
    """A kind of sample. It decides which measures there are, and which goals.

    Attributes:
        usual_light: For a design whose settings and goal ask for no other.
        usual_beam: The same, where it has to be one plane wave.
    """

    words: str
    usual_light: Light
    usual_beam: Light


# A free wire may be turned any way. A sample lies on its table.
FREE = Kind("a free wire", AVERAGED, FROM_BELOW)
ON_SUBSTRATE = Kind("a lone wire on a substrate", FROM_ABOVE, FROM_ABOVE)
ARRAY = Kind("an array", FROM_ABOVE, FROM_ABOVE)
KINDS = (FREE, ON_SUBSTRATE, ARRAY)


def beam_of(design: "Design") -> Light:
    """The design's own light, or one plane wave if that is the mean over all."""
    return design.kind.usual_beam if design.light == AVERAGED else design.light


def chosen_light(
    design: "Design", incidence: Incidence | None, needs_beam: bool = False
) -> tuple[Light, tuple[str, ...]]:
    """The light for a call in Python, and the warning that goes with it, if any.

    Without an `incidence` that is the usual light of the design's kind, whatever the design is for.
    Programs rely on that. So a design for another light gets a warning, through Python's own too.
    """
    kind = design.kind
    if incidence is not None:
        light = Light.along(incidence)
        if light == AVERAGED and kind.usual_light != AVERAGED:
            raise InputError(f"{kind.words} cannot be averaged over orientations; give a direction")
        return light, ()
    light, own = (
        (kind.usual_beam, beam_of(design)) if needs_beam else (kind.usual_light, design.light)
    )
    if light.is_like(own):
        return light, ()
    warning = (
        f"The design is for {own}, but no incidence was given, so this is for {light}. Pass "
        f"incidence=design.incidence for its own light, or incidence={light.as_argument} for this."
    )
    warn(warning)
    return light, (warning,)
