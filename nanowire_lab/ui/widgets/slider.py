"""A slider with a box in which any value can be typed, also one past its ends."""

from collections.abc import Callable
from dataclasses import dataclass

import anywidget
import numpy as np
import traitlets

from nanowire_lab.ui.widgets.parts import asset


@dataclass(frozen=True)
class Scale:
    """The values along a slider.

    Attributes:
        step: Between two notches. Without one the scale is logarithmic, and rounds to `digits`.
        off: The value, such as 0 or None, and its word, of a first notch before `low`.
    """

    low: float
    high: float
    step: float | None = None
    digits: int = 3
    off: tuple[float | None, str] | None = None

    @property
    def _spaces(self) -> int:
        if self.step:
            return max(1, round((self.high - self.low) / self.step))
        return max(1, round(np.log10(self.high / self.low) * 10 ** (self.digits - 1)))

    @property
    def notches(self) -> int:
        """The number of the last notch."""
        return self._spaces + bool(self.off)

    def value(self, share: float) -> float | None:
        """At a share of the slider's length."""
        notch = round(min(max(share, 0), 1) * self.notches) - bool(self.off)
        if self.off and notch < 0:
            return self.off[0]
        if self.step:
            return min(float(f"{self.low + notch * self.step:.10g}"), self.high)
        return float(
            f"{self.low * (self.high / self.low) ** (notch / self._spaces):.{self.digits}g}"
        )

    def notch(self, value: float | None) -> int:
        """The nearest one."""
        if value is None or (self.off and value == self.off[0]):
            return 0
        places = np.clip([self.low, value, self.high], self.low, self.high)
        low, here, high = places if self.step else np.log(places)
        return round((here - low) / (high - low or 1) * self._spaces) + bool(self.off)


class Slider(anywidget.AnyWidget):
    """`use` gets a function that gives the user's value, or raises if their text is no value.

    One that is not `live` reports only when it is let go.
    """

    _esm = asset("slider.js")
    label = traitlets.Unicode().tag(sync=True)
    live = traitlets.Bool(True).tag(sync=True)
    shown = traitlets.Dict().tag(sync=True)

    def __init__(
        self,
        label: str,
        scale: Callable[[], Scale],
        parse: Callable[[str], float],
        use: Callable[[Callable[[], float | None]], None],
        live: bool,
    ) -> None:
        super().__init__(label=label, live=live, shown={"notch": 0, "notches": 1, "text": ""})
        self._scale, self._parse, self._use, self._typed = scale, parse, use, 0
        self.on_msg(lambda _, message, __: use(lambda: self._value_of(message)))

    def _value_of(self, message: dict[str, object]) -> float | None:
        scale = self._scale()
        if "share" in message:
            return scale.value(float(message["share"]))  # type: ignore[arg-type]
        self._typed += 1
        text = str(message["text"]).strip()
        return (
            scale.off[0] if scale.off and text.lower() in (scale.off[1], "") else self._parse(text)
        )

    def show(self, value: float | None, unit: str, form: str) -> None:
        """Put a value there. The count of typed texts makes even an unchanged one replace them."""
        scale = self._scale()
        is_off = scale.off and value == scale.off[0]
        text = scale.off[1] if scale.off and is_off else f"{value:{form}} {unit}".strip()
        self.shown = {
            "notch": scale.notch(value),
            "notches": scale.notches,
            "text": text,
            "typed": self._typed,
        }
