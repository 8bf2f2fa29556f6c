"""Long work in the background, with a progress bar and a Cancel button."""

import threading
from collections.abc import Callable
from typing import TypeVar

import ipywidgets as widgets

from nanowire_lab.errors import InputError
from nanowire_lab.scattering.seam import Progress
from nanowire_lab.ui.loop import Loop
from nanowire_lab.ui.parts import row

Result = TypeVar("Result")


class _Cancelled(Exception):
    pass


class Jobs:
    """One job at a time. Its thread touches no widget: all that it does goes through the loop."""

    def __init__(self, loop: Loop, tell: Callable[[str], None]) -> None:
        self._loop, self._tell = loop, tell
        self._cancelled, self._name = threading.Event(), ""
        self._bar = widgets.FloatProgress(min=0, max=1)
        cancel = widgets.Button(description="Cancel")
        cancel.on_click(lambda _: self.cancel())
        self.widget = row(self._bar, cancel).add_class("nl-job")
        self.widget.layout.display = "none"

    def cancel(self) -> None:
        """Have the job stop at its next report of progress."""
        self._cancelled.set()

    def start(
        self, name: str, work: Callable[[Progress], Result], finish: Callable[[Result], object]
    ) -> None:
        """Run `work` on a thread, and then `finish` with its result in the loop."""
        if self._name:
            raise InputError(f"{self._name} is still going on; wait for it or cancel it")
        self._name = self._bar.description = name
        self._bar.value, self.widget.layout.display = 0, None
        self._cancelled.clear()
        shown = 0.0

        def progress(done: int, total: int) -> None:
            nonlocal shown
            if self._cancelled.is_set():
                raise _Cancelled
            if done / total > shown + 0.01:
                shown = done / total
                self._loop.request(lambda: setattr(self._bar, "value", shown), self._bar)

        def run() -> None:
            try:
                result = work(progress)
                progress(0, 1)
                self._end(lambda: finish(result))
            except _Cancelled:
                self._end(lambda: self._tell(f"{name} was cancelled."))
            except Exception as error:
                self._end(lambda failure=error: _raise(failure))  # type: ignore[misc]

        threading.Thread(target=run, daemon=True).start()

    def _end(self, action: Callable[[], object]) -> None:
        def end() -> None:
            self._name, self.widget.layout.display = "", "none"
            action()

        self._loop.request(end)


def _raise(error: Exception) -> None:
    raise error
