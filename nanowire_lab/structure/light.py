"""The light that falls on a design, and the kinds of sample, each of which has its usual light."""

from dataclasses import dataclass, replace
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import cosdg, sindg

from nanowire_lab.arrays import Array, unit
from nanowire_lab.errors import InputError, brief, check_choice, check_number, warn
from nanowire_lab.structure.declarations import FLAG, Span

if TYPE_CHECKING:
    from nanowire_lab.structure.design import Design

DIRECTIONS = Span(-1e12, 1e12, ("x", "y", "z"))
SIDES = ("above", "below")
# A thinner slide shows fringes in any spectrometer, and is a layer.
_SLIDES_MM = (1e-3, 1e3)
# A shorter vector counts as zero.
_LEAST_LENGTH = 1e-100
# Unit vectors that differ by less than this are the same direction.
_SAME_DIRECTION = 1e-9
_AVERAGED = "averaged"


def _unit_vector(given: Any) -> tuple[float, ...]:
    vector = np.array(DIRECTIONS.checked("the incidence", np.ravel(given).tolist()))
    largest = np.abs(vector).max()
    if largest < _LEAST_LENGTH:
        raise InputError("the incidence is 0 0 0; give the direction in which the light travels")
    # One that has been through here stays the same to the last digit.
    is_unit = abs(vector @ vector - 1) < 4 * np.finfo(float).eps
    return tuple((vector if is_unit else unit(vector / largest)).tolist())


def _checked_cone(given: Any) -> tuple[float, float] | None:
    angles = [given] if isinstance(given, Real) else given
    if not isinstance(angles, tuple | list) or len(angles) not in (1, 2):
        raise InputError(
            f"the cone is {brief(given)}; allowed: its outer half-angle, and perhaps an inner one"
        )
    outer, inner = [*angles, 0.0][:2]
    check_number("the cone's outer half-angle", outer, 0, 90, "degrees")
    check_number("the cone's inner half-angle", inner, 0, outer, "degrees")
    return (float(outer), float(inner)) if outer else None


def _checked_collection(given: Any) -> tuple[float, str]:
    if not isinstance(given, tuple | list) or len(given) != 2:
        raise InputError(
            f"the collection is {brief(given)}; allowed: a half-angle in degrees, and "
            + " or ".join(SIDES)
        )
    check_number("the collected half-angle", given[0], 0, 90, "degrees")
    check_choice("the side that is collected", given[1], SIDES)
    return float(given[0]), given[1]


@dataclass(frozen=True)
class Light:
    """How a design is lit and looked at. Each helicity gets its own result.

    Attributes:
        direction: Along which it travels in the host. With None it is the design's own, and for a
            free wire the mean over all directions, which a solution shows.
        azimuth_degrees: Of the plane of incidence, if the light travels along z.
        in_substrate: The direction and the cone are those within the substrate, and not in the
            host. So they may lie past the critical angle.
        cone_degrees: The half-angle of a cone about the direction, or the outer and the inner one
            of a ring. Its pupil is filled uniformly.
        slide_mm: The substrate is a slab so thick, with air behind it.
        linear_degrees: Also give the results for light polarised at this angle from p, towards s.
        collect: The half-angle in degrees of an objective on the z axis, and "above" or "below".
    """

    direction: tuple[float, ...] | None = None
    azimuth_degrees: float = 0.0
    in_substrate: bool = False
    cone_degrees: tuple[float, float] | None = None
    slide_mm: float | None = None
    linear_degrees: float | None = None
    collect: tuple[float, str] | None = None

    def __post_init__(self) -> None:
        checks = {
            "direction": _unit_vector,
            "cone_degrees": _checked_cone,
            "collect": _checked_collection,
        }
        for name, checked in checks.items():
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, checked(value))
        check_number("the azimuth", self.azimuth_degrees, -360, 360, "degrees")
        check_choice("in_substrate", self.in_substrate, FLAG)
        if self.slide_mm is not None:
            check_number("the slide's thickness", self.slide_mm, *_SLIDES_MM, "mm")
        if self.linear_degrees is not None:
            check_number("the polarisation's angle", self.linear_degrees, -360, 360, "degrees")
        if self.direction is None:
            return
        if any(self.direction[:2]):
            object.__setattr__(self, "azimuth_degrees", 0.0)
        if self.in_substrate and self.direction[2] < 0:
            raise InputError("light in the substrate travels upwards; give a direction with z > 0")

    @classmethod
    def along(cls, incidence: Any) -> "Light":
        """From a user's `incidence`: a `Light`, a vector of any length, or the word "averaged"."""
        if isinstance(incidence, Light):
            return incidence
        if isinstance(incidence, str) and incidence == _AVERAGED:
            return cls()
        return cls(_unit_vector(incidence))

    @classmethod
    def at(cls, polar_degrees: float, azimuth_degrees: float = 0.0, **more: Any) -> "Light":
        """At an angle to the normal: 0° is from above, and 180° from below.

        Light `in_substrate` comes from below at any angle. Other fields are given by their names.
        """
        return cls(**more).turned(polar_degrees, azimuth_degrees)

    def turned(self, polar_degrees: float, azimuth_degrees: float = 0.0) -> "Light":
        """The same light at other angles, which are as for `at`."""
        check_number("the angle", polar_degrees, -180, 180, "degrees")
        check_number("the azimuth", azimuth_degrees, -360, 360, "degrees")
        lateral, z = sindg(polar_degrees), -cosdg(polar_degrees)
        x, y = lateral * cosdg(azimuth_degrees), lateral * sindg(azimuth_degrees)
        # Adding 0 turns -0 into 0.
        direction = x + 0, y + 0, abs(z) if self.in_substrate else z + 0
        return replace(self, direction=direction, azimuth_degrees=float(azimuth_degrees))

    def or_along(self, usual: "Light", usual_beam: "Light") -> "Light":
        """With a direction, if it has none: that of the usual light, or a beam if it needs one."""
        if self.direction is not None:
            return self
        if self.in_substrate:
            return self.turned(0, self.azimuth_degrees)
        other = usual_beam if self.cone_degrees or self.collect else usual
        return replace(self, direction=other.direction, in_substrate=other.in_substrate)

    @property
    def plane_wave(self) -> "Light":
        """That along its axis, with no slide and nothing that looks at it."""
        return Light(self.direction, self.azimuth_degrees, self.in_substrate)

    @property
    def is_plain(self) -> bool:
        """Whether its direction says all."""
        return self == Light(self.direction)

    @property
    def is_coherent(self) -> bool:
        """Whether one plane wave falls on the wires, so that there are amplitudes."""
        return self.cone_degrees is None and self.slide_mm is None

    @property
    def axis(self) -> Array:
        """The direction, for what does not exist in the mean over all."""
        if self.direction is None:
            raise InputError("this needs one beam, and not the mean over all; give a direction")
        return np.array(self.direction)

    @property
    def angles_degrees(self) -> tuple[float | None, float]:
        """The inverse of `at`. The mean over all directions has no polar angle."""
        if self.direction is None:
            return None, 0.0
        x, y, z = self.direction
        polar = np.degrees(np.arctan2(np.hypot(x, y), z if self.in_substrate else -z))
        return float(polar), float(np.degrees(np.arctan2(y, x))) if x or y else self.azimuth_degrees

    def is_like(self, other: "Light") -> bool:
        """Whether both are the same but for rounding."""
        if self.direction is None or other.direction is None:
            return self == other
        is_parallel = np.allclose(self.direction, other.direction, 0, _SAME_DIRECTION)
        return is_parallel and replace(self, direction=other.direction) == other

    def side_words(self, design: "Design") -> str:
        """Where a beam comes from, as seen from a sample."""
        if self.axis[2] <= 0:
            return "from above"
        return "through the substrate" if design.has_substrate else "from below"

    @property
    def bench_words(self) -> list[str]:
        """A few words for its cone and its slide."""
        words = []
        if self.cone_degrees:
            outer, inner = self.cone_degrees
            words += [
                f"in a ring of {inner:g}° to {outer:g}°" if inner else f"in a {outer:g}° cone"
            ]
        return words + ([f"on a slide of {self.slide_mm:g} mm"] if self.slide_mm else [])

    @property
    def as_argument(self) -> str:
        """How to write its direction as an `incidence` in Python."""
        if self.direction is None:
            return f'"{_AVERAGED}"'
        return "({:.3g}, {:.3g}, {:.3g})".format(*self.direction)

    def __str__(self) -> str:
        if self.direction is None:
            return "light averaged over orientations"
        way = f"along {self.as_argument}"
        if self.in_substrate:
            way = f"at {self.angles_degrees[0]:.4g}° in the substrate"
        return ", ".join([f"light {way}", *self.bench_words])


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
    """One plane wave: that along the axis of the design's own light, if it has one."""
    return design.kind.usual_beam if design.light.direction is None else design.light.plane_wave


def chosen_light(
    design: "Design", incidence: Incidence | None, needs_beam: bool = False
) -> tuple[Light, tuple[str, ...]]:
    """The light for a call in Python, and the warning that goes with it, if any.

    Without an `incidence` that is the usual light of the design's kind, whatever the design is for.
    Programs rely on that. So a design for another light gets a warning, through Python's own too.
    """
    kind, own = design.kind, beam_of(design) if needs_beam else design.light
    if incidence is not None:
        light = Light.along(incidence)
        if light != AVERAGED:
            return light.or_along(own, beam_of(design)), ()
        if kind.usual_light != AVERAGED:
            raise InputError(f"{kind.words} cannot be averaged over orientations; give a direction")
        return light, ()
    light = kind.usual_beam if needs_beam else kind.usual_light
    if light.is_like(own):
        return light, ()
    warning = (
        f"The design is for {own}, but no incidence was given, so this is for {light}. Pass "
        f"incidence=design.{'incidence' if own.is_plain else 'light'} for its own light, or "
        f"incidence={light.as_argument} for this."
    )
    warn(warning)
    return light, (warning,)
