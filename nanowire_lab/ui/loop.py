"""The one task that does all of the dashboard's work, a little at a time.

Widget callbacks may come on another thread, so they only leave a request here. The task yields
between short slices of work, which lets the kernel read the next slider move.
"""

import asyncio
import logging
import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager

from nanowire_lab.errors import InputError
from nanowire_lab.threads import one_thread

_log = logging.getLogger(__name__)


def explain(error: Exception) -> str:
    """An error as a sentence for the page."""
    if isinstance(error, InputError):
        return str(error)
    _log.debug("unexpected error", exc_info=error)
    return f"The solver failed ({type(error).__name__}: {error})"


class Pace:
    """Lets a recurring chore take no more than a `share` of the time, nor recur within `gap`."""

    def __init__(self, gap_seconds: float, share: float) -> None:
        self._gap, self._share, self._next = gap_seconds, share, 0.0

    @property
    def due(self) -> bool:
        """Whether it is time again."""
        return time.monotonic() >= self._next

    def postpone(self, seconds: float) -> None:
        """Have it fall due this long from now."""
        self._next = time.monotonic() + seconds

    @contextmanager
    def timing(self) -> Iterator[None]:
        """Wrap the chore in this. Time that goes to other programs is not held against it."""
        began, used = time.monotonic(), time.thread_time()
        try:
            yield
        finally:
            self._next = began + max(self._gap, (time.thread_time() - used) / self._share)


class Loop:
    """Carries out requests in order, and calls `work` for as long as it has more to do.

    Args:
        work: Told whether there were requests; returns the seconds until its next turn, or None.
        complain: Shows the explanation of a failed request.
    """

    def __init__(
        self, work: Callable[[bool], float | None], complain: Callable[[str], None]
    ) -> None:
        self._work, self._complain = work, complain
        self._requests: OrderedDict[Hashable, Callable[[], object]] = OrderedDict()
        self._lock = threading.Lock()
        self._timer: asyncio.TimerHandle | None = None
        self._closed = False
        try:
            self._events: asyncio.AbstractEventLoop | None = asyncio.get_running_loop()
        except RuntimeError:
            self._events = None

    def request(self, action: Callable[[], object], key: Hashable | None = None) -> None:
        """Do this soon. It replaces a waiting request of the same `key`. Any thread may call."""
        with self._lock:
            self._requests.pop(key, None)
            self._requests[object() if key is None else key] = action
        self.wake()

    def is_waiting(self, key: Hashable) -> bool:
        """Whether a request of this key has yet to be carried out."""
        return key in self._requests

    def wake(self) -> None:
        """Take a turn soon. Any thread may call."""
        if self._events and not self._events.is_closed():
            self._events.call_soon_threadsafe(self._schedule, 0.0)

    def close(self) -> None:
        """Take no more turns."""
        self._closed = True

    @one_thread()
    def turn(self) -> float | None:
        """One slice of work. Without an event loop, the owner calls this itself."""
        requested = bool(self._requests)
        for _ in range(len(self._requests)):
            with self._lock:
                _, action = self._requests.popitem(last=False)
            try:
                action()
            except Exception as error:
                self._complain(explain(error))
        return self._work(requested)

    def _schedule(self, seconds: float) -> None:
        assert self._events is not None
        if self._timer:
            self._timer.cancel()
        self._timer = self._events.call_later(seconds, self._turn_and_go_on)

    def _turn_and_go_on(self) -> None:
        if not self._closed and (seconds := self.turn()) is not None:
            self._schedule(seconds)
