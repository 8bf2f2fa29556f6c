"""The page's link to its browser: a copy of the design there, and a heartbeat from there."""

import time
from collections.abc import Callable
from typing import Any

import anywidget

from nanowire_lab.files.designs import design_record, to_json
from nanowire_lab.structure.design import Design
from nanowire_lab.ui.widgets.parts import asset

# A hidden tab's timers may tick only once a minute.
_ABANDONED_SECONDS, _WATCHED_SECONDS = 75.0, 4.0


class Keeper(anywidget.AnyWidget):
    """`restore(text, asked_for)` gets a design that the browser has kept; `wake` each heartbeat."""

    _esm = asset("keeper.js")

    def __init__(self, restore: Callable[[str, bool], None], wake: Callable[[], None]) -> None:
        super().__init__()
        self._restore, self._wake = restore, wake
        self._heard_at: float | None = None
        self._kept: tuple[Design, bool] | None = None
        self.on_msg(self._hear)

    def _silence(self) -> float:
        return 0.0 if self._heard_at is None else time.monotonic() - self._heard_at

    @property
    def abandoned(self) -> bool:
        """Its tab has been closed, or has long been silent."""
        return self._silence() > _ABANDONED_SECONDS

    @property
    def watched(self) -> bool:
        """A browser shows it."""
        return self._heard_at is not None and self._silence() < _WATCHED_SECONDS

    def _hear(self, _: object, message: dict[str, Any], __: object) -> None:
        self._heard_at = -1e9 if message.get("gone") else time.monotonic()
        self.send({})
        if "hello" in message:
            self._kept = None
        if isinstance(text := message.get("hello") or message.get("restore"), str):
            self._restore(text, "restore" in message)
        self._wake()

    def keep(self, design: Design, touched: bool) -> None:
        """Send the browser a copy. Only one that the user has `touched` outlasts the page."""
        if self._kept != (design, touched):
            self._kept = design, touched
            self.send({"design": to_json(design_record(design)).decode(), "touched": touched})

    def recover(self) -> None:
        """Ask for the last design of any visit."""
        self.send({"recover": True})
