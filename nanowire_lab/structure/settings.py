"""What an optimisation aims for and how it proceeds. A design remembers these to resume.

Each setting is declared once. Its check, its line of help and its command-line option follow.
"""

from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

from nanowire_lab.errors import InputError, brief, check_choice, check_integer, check_number

DEMANDS = ("box_nm", "gap_nm", "rise_degrees")
MAX_KNOTS = 500
_WORDS = {"knots": "the number of knots", "max_steps": "the step limit"}
_UNITS = {"nm": "nm", "thz": "THz", "degrees": "degrees"}


class Span(NamedTuple):
    """The numbers from `low` to `high`, whole ones if both are; or one for each of the `parts`."""

    low: float
    high: float
    parts: tuple[str, ...] = ()

    @property
    def kind(self) -> type:
        """int or float."""
        return type(self.low + self.high)

    def checked(self, name: str, value: Any, unit: str = "") -> Any:
        """The value, with several numbers as a tuple."""
        if self.parts:
            if not hasattr(value, "__len__") or len(value) != len(self.parts):
                raise InputError(f"{name} is {brief(value)}; allowed: {', '.join(self.parts)}")
            for part, each in zip(self.parts, value, strict=True):
                check_number(f"{name}'s {part}", each, self.low, self.high, unit)
            return tuple(map(float, value))
        if self.kind is int:
            check_integer(name, value, int(self.low), int(self.high))
        else:
            check_number(name, value, self.low, self.high, unit)
        return value


FLAG = (True, False)
_WEIGHT, _DIRECTION = Span(0, 1e6), Span(-1e12, 1e12, ("x", "y", "z"))


def _setting(default: Any, allowed: Span | tuple[object, ...], meaning: str) -> Any:
    return field(default=default, metadata={"allowed": allowed, "meaning": meaning})


def name_and_unit(setting: str) -> tuple[str, str]:
    """Such as ("box", "nm") for box_nm."""
    name, _, last = setting.rpartition("_")
    return (name, _UNITS[last]) if last in _UNITS else (setting, "")


def direction(values: Any) -> tuple[float, ...]:
    """The direction in which light travels, checked but not normalised."""
    vector: tuple[float, ...] = _DIRECTION.checked("the incidence", values)
    if max(map(abs, vector)) < 1e-100:
        raise InputError("the incidence is 0 0 0; give the direction in which the light travels")
    return vector


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Settings of an optimisation. The weights hold for lengths in units of 1/k."""

    vary: str = _setting("both", ("both", "spine", "twist"), "what may change")
    length_weight: float = _setting(5.0, _WEIGHT, "the paper's alpha1, on each segment's length")
    curvature_weight: float = _setting(5e-4, _WEIGHT, "the paper's alpha2, on the curvature")
    twist_weight: float = _setting(5e-5, _WEIGHT, "the paper's alpha3, on the twist rate")
    buildable: bool = _setting(True, FLAG, "keep the wire from folding and from touching itself")
    optimize_aspect_ratio: bool = _setting(False, FLAG, "make the aspect ratio an unknown")
    band_thz: tuple[float, float] | None = _setting(
        None, Span(1e-3, 1e5, ("low", "high")), "average the goal over these frequencies in THz"
    )
    helicity: int | None = _setting(None, (1, -1), "the one to scatter; else the start's")
    knots: int | None = _setting(None, Span(4, MAX_KNOTS), "of the splines; else as the wire needs")
    max_steps: int = _setting(3000, Span(0, 10**7), "for each start, in all")
    hold_length: bool = _setting(True, FLAG, "keep the length exact, which the paper does not")
    length_nm: float | None = _setting(None, Span(1e-6, 1e12), "the paper's L; else the start's")
    paper_steps: bool = _setting(False, FLAG, "use the paper's line search and stopping rule")
    goal: str = _setting("chirality", ("chirality", "dichroism"), "JHS, or the dissymmetry g")
    incidence: tuple[float, float, float] | None = _setting(
        None, _DIRECTION, "the light's direction for g; else the mean over orientations"
    )
    vary_length: bool | None = _setting(
        None, FLAG, "make the length an unknown; else only under the full-wave model"
    )
    box_nm: tuple[float, float, float] | None = _setting(
        None, Span(1e-3, 1e12, ("x", "y", "z")), "the solid fits a box with these sides in nm"
    )
    gap_nm: float | None = _setting(None, Span(0, 1e9), "the least distance between surfaces")
    rise_degrees: float | None = _setting(None, Span(0, 80.0), "the least climb along z")

    def __post_init__(self) -> None:
        for each in fields(self):
            value, allowed = getattr(self, each.name), each.metadata["allowed"]
            if value is None and each.default is None:
                continue
            name, unit = name_and_unit(each.name)
            if isinstance(allowed, Span):
                name = _WORDS.get(name, f"the {name.replace('_', ' ')}")
                object.__setattr__(self, each.name, allowed.checked(name, value, unit))
            else:
                check_choice(name, value, allowed)
        if self.incidence is not None:
            direction(self.incidence)
        if self.band_thz is not None:
            low, high = self.band_thz
            check_number("the band's high end", high, low, 3 * low, "THz")

    @property
    def has_demands(self) -> bool:
        """Whether a process asks for a box, a gap or a rise."""
        return any(getattr(self, name) is not None for name in DEMANDS)


Settings.__doc__ = f"{Settings.__doc__}\n\nAttributes:" + "".join(
    f"\n    {each.name}: {each.metadata['meaning']}" for each in fields(Settings)
)
