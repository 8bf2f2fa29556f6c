"""The page's link to its browser: a copy of the user's work there, and a heartbeat from there."""

import time
from collections.abc import Callable, Hashable
from functools import partial
from typing import Any

from nanowire_lab.ui.state.keepsakes import Keepsakes
from nanowire_lab.ui.widgets.scripted import Scripted, script

# A hidden tab's timers may tick only once a minute.
_ABANDONED_SECONDS, _WATCHED_SECONDS = 75.0, 4.0


class Keeper(Scripted):
    """An invisible widget, but for its banner when the server is lost.

    Args:
        request: Has an action carried out in the page's loop.
        restore: Gets the texts that the browser has kept, and whether the user asked for them.

    Attributes:
        has_met_browser: A page has been drawn, and what it had kept has been restored.
    """

    _esm = script("keeper.js")

    def __init__(
        self,
        request: Callable[[Callable[[], object]], None],
        restore: Callable[[dict[str, str], bool], None],
    ) -> None:
        super().__init__()
        self._request, self._restore, self.has_met_browser = request, restore, False
        self._heard_at: float | None = None
        self._versions: dict[str, Hashable] = {}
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
        self._request(partial(self._take, message))

    def _take(self, message: dict[str, Any]) -> None:
        if "hello" in message:
            self.has_met_browser, self._versions = True, {}
            self._restore(message["hello"], False)
        elif "restore" in message:
            self._restore(message["restore"], True)

    def keep(self, keepsakes: Keepsakes, touched: bool) -> None:
        """Send the browser what has changed. Only a design that is `touched` outlasts the tab."""
        for name, (version, text) in keepsakes.items():
            if self.has_met_browser and self._versions.get(name) != (version, touched):
                self._versions[name] = version, touched
                self.send({"name": name, "text": text(), "touched": touched})

    def recover(self) -> None:
        """Ask for the last design of any visit."""
        self.send({"recover": True})
