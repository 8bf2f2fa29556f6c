"""Work on other threads, so that no solve holds up the page. The latest request wins."""

import queue
import threading
import time
from collections.abc import Callable, Hashable, Iterable
from functools import partial
from typing import NamedTuple

from nanowire_lab.errors import READER
from nanowire_lab.scattering.seam import WATCHER
from nanowire_lab.threads import one_thread
from nanowire_lab.ui.background.loop import Loop

# It runs on the worker's thread and touches no widget. What it yields is called in the loop.
Work = Callable[[], Iterable[Callable[[], object]]]
_NOTHING = object()
_SLOW_SECONDS = 0.7


class _Superseded(Exception):
    pass


class Worker:
    """One thread that works on one thing at a time.

    Attributes:
        name: What it is doing, for the progress bar.
        share_done: From 0 to 1, as far as the work reports it.
    """

    def __init__(self, loop: Loop, name: str) -> None:
        self.name, self.share_done = name, 0.0
        self._loop, self._key = loop, _NOTHING
        self._ticket: object | None = None
        self._serving: object | None = None
        self._began, self._cost, self._reports = 0.0, 0.0, False
        self._orders: queue.SimpleQueue[tuple[object, Work] | None] = queue.SimpleQueue()
        self._thread: threading.Thread | None = None

    @property
    def busy_seconds(self) -> float:
        """How long the present work has taken; 0 if there is none."""
        return 0.0 if self._ticket is None else time.monotonic() - self._began + 1e-9

    @property
    def is_slow(self) -> bool:
        """The present work has taken long enough to tell the user of it."""
        return self.busy_seconds > _SLOW_SECONDS

    def want(self, key: Hashable, work: Work, share: float = 1.0) -> None:
        """Have this done, unless the last work had the same key.

        With a `share` below 1, present work may finish, and takes only that share of the time.
        """
        if key == self._key:
            return
        if share < 1 and (self._ticket or time.monotonic() < self._began + self._cost / share):
            return
        self._key, self._ticket = key, object()
        self._began, self._cost, self.share_done = time.monotonic(), 0.0, 0.0
        self._orders.put((self._ticket, work))
        if self._thread is None:
            self._thread = threading.Thread(target=self._serve, daemon=True)
            self._thread.start()

    def forget(self) -> None:
        """Drop the present work, and its key."""
        self._ticket, self._key = None, _NOTHING

    def close(self) -> None:
        """End the thread."""
        self.forget()
        self._orders.put(None)

    def report(self, done: int, total: int) -> None:
        """For the work to call, as its `Progress`. This is where superseded work ends."""
        self._watch(done, total)
        self.share_done, self._reports = done / total, True

    def send(self, action: Callable[[], object]) -> None:
        """For the work to call where it cannot yield. The action is called in the loop."""
        self._loop.request(partial(self._deliver, self._serving, action))

    def _watch(self, done: int, total: int) -> None:
        """A single solve's progress counts only for work that reports none of its own."""
        if self._serving is not self._ticket:
            raise _Superseded
        if total and not self._reports:
            self.share_done = done / total

    def _serve(self) -> None:
        READER.set("page")
        while order := self._orders.get():
            self._serving, work = order
            used = time.thread_time()
            WATCHER.set(self._watch)
            self._reports = False
            try:
                self._watch(0, 1)
                with one_thread():
                    for action in work():
                        self.send(action)
                        if self._serving is not self._ticket:
                            break
            except _Superseded:
                pass
            except Exception as error:
                self.send(partial(_raise, error))
            self._loop.request(partial(self._finish, self._serving, time.thread_time() - used))

    def _deliver(self, ticket: object, action: Callable[[], object]) -> None:
        if ticket is self._ticket:
            action()

    def _finish(self, ticket: object, cost: float) -> None:
        if ticket is self._ticket:
            self._ticket, self._cost = None, cost


def _raise(error: Exception) -> None:
    raise error


class Workers(NamedTuple):
    """A page's. The progress bar shows the first that is slow."""

    job: Worker
    stepper: Worker
    scorer: Worker
    plotter: Worker
    checker: Worker
    pin_scorer: Worker

    @classmethod
    def of(cls, loop: Loop) -> "Workers":
        """New ones. Those that do several kinds of work are named by whoever asks."""
        names = "", "Optimising", "Scoring the wire", "", "", "Scoring the pinned wire"
        return cls(*(Worker(loop, name) for name in names))

    @property
    def slow(self) -> Worker | None:
        """The one for the progress bar."""
        return next((each for each in self if each.is_slow), None)

    def forget_all_but_the_job(self) -> None:
        """That is the only work that the user has asked for by name."""
        for each in self:
            if each is not self.job:
                each.forget()
