"""The one exception for bad input, the checks that raise it, and the wording of its advice."""

import sys
import warnings
from collections.abc import Collection
from contextvars import ContextVar
from numbers import Integral, Real

READER: ContextVar[str] = ContextVar("reader", default="python")
# Our decorators go through contextlib.
_NOT_THE_USERS = ("nanowire_lab", "contextlib")


class InputError(ValueError):
    """Bad input. The message is one line that names the value and what is allowed."""


def warn(text: str) -> None:
    """Through Python's warnings, at the line of the user's own that led here."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").split(".")[0] in _NOT_THE_USERS:
        frame, level = frame.f_back, level + 1
    warnings.warn(text, stacklevel=level)


def brief(value: object) -> str:
    """A value as it may stand in a one-line message."""
    text = f"{value:g}" if isinstance(value, float) else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def told_apart(value: float, limit: float, digits: int = 3) -> tuple[str, str]:
    """Both with enough digits to show that they differ."""
    while f"{value:.{digits}g}" == f"{limit:.{digits}g}" and digits < 17:
        digits += 1
    return f"{value:.{digits + 1}g}", f"{limit:.{digits + 1}g}"


def option(name: str, example: str = "") -> str:
    """How the reader of a message gives an option: as a keyword, a flag or a field of the page."""
    if READER.get() == "page":
        return f"{example} in the field “Its {name.split('_')[-1]}”".removeprefix(" in ")
    if READER.get() == "command":
        return f"--{name.replace('_', '-')} {example}".strip()
    return f'{name}="{example}"' if example else f"{name}="


def check_number(name: str, value: object, low: float, high: float, unit: str = "") -> None:
    """Refuse anything but a real number from `low` to `high`; NaN lies in no range."""
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= value <= high:  # type: ignore[operator]
        unit = f" {unit}" if unit else ""
        shown, ends = brief(value), [f"{low:.6g}", f"{high:.6g}"]
        if isinstance(value, float) and shown in ends:
            shown, ends[value > high] = told_apart(value, high if value > high else low)
        raise InputError(f"{name} is {shown}{unit}; allowed: {' to '.join(ends)}{unit}")


def check_integer(name: str, value: object, low: int, high: int) -> None:
    """Refuse anything but a whole number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        shown = value if isinstance(value, float) else brief(value)
        raise InputError(f"{name} is {shown}; allowed: whole numbers from {low} to {high}")


def check_choice(name: str, value: object, choices: Collection[object]) -> None:
    """Refuse anything but one of `choices`."""
    if value not in list(choices):
        raise InputError(f"{name} is {brief(value)}; allowed: {', '.join(map(str, choices))}")
