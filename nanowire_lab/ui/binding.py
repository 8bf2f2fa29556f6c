"""Keeping a widget and a value of the session in step, without mistaking an echo for a move."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import ipywidgets as widgets
import numpy as np

from nanowire_lab.ui.parts import Act, hint

_ECHO_SECONDS = 6.0


class Binding:
    """A control, with its hint below it in `box`.

    Args:
        name: Its CSS class is nl-name.
        read, write: Get and set the value in the session.
        describe: The hint as HTML, or a function that gives it.
        prepare: Makes room in the widget for a value.
    """

    def __init__(
        self,
        act: Act,
        name: str,
        widget: Any,
        read: Callable[[], Any],
        write: Callable[[Any], object],
        describe: str | Callable[[], str] = "",
        prepare: Callable[[Any], None] | None = None,
    ) -> None:
        self.widget, self._act, self._read, self._write = widget, act, read, write
        self._describe, self._prepare, self._hint = describe, prepare, hint()
        self._showing_thread: int | None = None
        self._sent: list[tuple[float, Any]] = []
        self._outdated: list[tuple[float, Any]] = []
        self.box = widgets.VBox([widget, self._hint] if describe else [widget])
        self.box.add_class(f"nl-{name}")
        widget.observe(self._changed, "value")

    def _rounds_to(self, value: Any, other: Any) -> bool:
        """Whether both lie on the same notch of a slider."""
        if isinstance(self.widget, widgets.FloatLogSlider):
            value, other = np.log10([value, other])
        elif not isinstance(self.widget, widgets.FloatSlider):
            return False
        return bool(abs(value - other) <= 0.51 * self.widget.step)

    def _changed(self, change: Any) -> None:
        value = change["new"]
        if self._showing_thread == threading.get_ident():
            return
        if self._is_outdated(value):
            if not self._rounds_to(value, change["old"]):
                with self._showing():
                    self.widget.value = change["old"]
        elif not self._is_echo(value):
            self._sent, self._outdated = [], []
            self._act(lambda: self._write(value), self.widget)

    def _is_outdated(self, value: Any) -> bool:
        """When a slider's ends move, the browser reports the value that it had until then."""
        since = time.monotonic() - _ECHO_SECONDS
        return any(at > since and self._rounds_to(value, old) for at, old in self._outdated)

    def _is_echo(self, value: Any) -> bool:
        """The browser rounds a slider's new value to a notch, and sends that back as a change."""
        for i, (_, sent) in enumerate(self._sent):
            if value != sent and self._rounds_to(value, sent):
                self._sent = self._sent[min(i + 1, len(self._sent) - 1) :]
                return True
        return False

    @contextmanager
    def _showing(self) -> Iterator[None]:
        self._showing_thread = threading.get_ident()
        try:
            yield
        finally:
            self._showing_thread = None

    def _scale(self) -> list[object]:
        return [getattr(self.widget, name, None) for name in ("min", "max", "step")]

    def show(self) -> None:
        """Put the session's value into the widget."""
        value, now = self._read(), time.monotonic()
        with self._showing():
            scale, before = self._scale(), self.widget.value
            if self._prepare:
                self._prepare(value)
            if self._scale() != scale:
                self._outdated = [(now, before), (now, self.widget.value)]
            if not self._rounds_to(value, self.widget.value):
                recent = [each for each in self._sent if each[0] > now - _ECHO_SECONDS]
                self._sent, self.widget.value = [*recent, (now, value)], value
        self._hint.value = self._describe if isinstance(self._describe, str) else self._describe()


def widen(slider: Any) -> Callable[[float], None]:
    """A `prepare` that moves a slider's end for a design that lies past it."""

    def prepare(value: float) -> None:
        place = np.log10(value) if isinstance(slider, widgets.FloatLogSlider) else value
        notch = round(place / slider.step) * slider.step
        set_ends(slider, min(slider.min, notch), max(slider.max, notch))

    return prepare


def set_ends(slider: Any, low: float, high: float) -> None:
    """Set both ends of a slider, in an order that it accepts."""
    if (slider.min, slider.max) != (low, high):
        slider.max = max(slider.max, high)
        slider.min, slider.max = low, high


def offer(menu: Any, usual: list[Any], label: Callable[[Any], str]) -> Callable[[Any], None]:
    """A `prepare` that keeps the present value among a menu's sorted options."""

    def prepare(value: Any) -> None:
        if value not in dict(menu.options).values():
            menu.options = [(label(each), each) for each in sorted({*usual, value})]

    menu.options = [(label(each), each) for each in usual]
    menu.add_class("nl-notched")
    return prepare
