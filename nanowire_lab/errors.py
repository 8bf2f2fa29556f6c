"""The one exception for bad input, and the checks that raise it."""

from collections.abc import Collection
from numbers import Integral, Real


class InputError(ValueError):
    """Bad input. The message is one line that names the value and what is allowed."""


def brief(value: object) -> str:
    """A value as it may stand in a one-line message."""
    text = f"{value:g}" if isinstance(value, float) else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def check_number(name: str, value: object, low: float, high: float, unit: str = "") -> None:
    """Refuse anything but a real number from `low` to `high`; NaN lies in no range."""
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= value <= high:  # type: ignore[operator]
        unit = f" {unit}" if unit else ""
        raise InputError(f"{name} is {brief(value)}{unit}; allowed: {low:.6g} to {high:.6g}{unit}")


def check_integer(name: str, value: object, low: int, high: int) -> None:
    """Refuse anything but a whole number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        shown = value if isinstance(value, float) else brief(value)
        raise InputError(f"{name} is {shown}; allowed: whole numbers from {low} to {high}")


def check_choice(name: str, value: object, choices: Collection[object]) -> None:
    """Refuse anything but one of `choices`."""
    if value not in list(choices):
        raise InputError(f"{name} is {brief(value)}; allowed: {', '.join(map(str, choices))}")
