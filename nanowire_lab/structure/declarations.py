"""Fields of a dataclass that are declared once, with what is allowed and what they mean.

The check of a value, its line of help and its command-line option all follow from that.
"""

from collections.abc import Collection
from dataclasses import Field, field, fields
from typing import Any, NamedTuple

from nanowire_lab.errors import InputError, brief, check_choice, check_integer, check_number

FLAG = (True, False)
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


class Usual(NamedTuple):
    """The values that a slider offers. Without a step, they are even in the logarithm."""

    low: float
    high: float
    step: float | None = None


def declared(
    default: Any, allowed: Span | Collection[object], meaning: str, words: str = ""
) -> Any:
    """A field. Messages call it by its `words`, or else by its name."""
    return field(default=default, metadata={"allowed": allowed, "meaning": meaning, "words": words})


def declared_fields(kind: Any) -> list[Field[Any]]:
    """Those of a dataclass, or of one of its instances."""
    return [each for each in fields(kind) if "allowed" in each.metadata]


def name_and_unit(field_name: str) -> tuple[str, str]:
    """Such as ("box", "nm") for box_nm."""
    name, _, last = field_name.rpartition("_")
    return (name, _UNITS[last]) if last in _UNITS else (field_name, "")


def check_declared(instance: Any) -> None:
    """Refuse a frozen dataclass with a value that is not allowed. A default always is."""
    for each in declared_fields(instance):
        value, allowed = getattr(instance, each.name), each.metadata["allowed"]
        if value is each.default:
            continue
        name, unit = name_and_unit(each.name)
        if isinstance(allowed, Span):
            words = each.metadata["words"] or f"the {name.replace('_', ' ')}"
            object.__setattr__(instance, each.name, allowed.checked(words, value, unit))
        else:
            check_choice(each.metadata["words"] or name, value, allowed)
