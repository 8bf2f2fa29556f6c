"""What the user has asked for and may take long, and the one progress bar for all workers."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TypeVar

import ipywidgets as widgets

from nanowire_lab.errors import InputError
from nanowire_lab.scattering.seam import Progress
from nanowire_lab.ui.background.workers import Worker
from nanowire_lab.ui.widgets.parts import Act, button, row

Result = TypeVar("Result")


class Jobs:
    """One job at a time, on the first worker. The bar is that of the first worker that is slow.

    `stopped` is told which worker the user has stopped.
    """

    def __init__(self, workers: list[Worker], act: Act, stopped: Callable[[Worker], None]) -> None:
        self._workers, self._stopped = workers, stopped
        self._bar = widgets.FloatProgress(min=0, max=1)
        self.widget = row(self._bar, button("Stop", "Give this up", act, self._stop)).add_class(
            "nl-job"
        )

    def start(
        self, name: str, work: Callable[[Progress], Result], finish: Callable[[Result], object]
    ) -> None:
        """Run `work` on the worker, and then `finish` with its result in the loop."""
        worker = self._workers[0]
        if worker.busy_seconds:
            raise InputError(f"{worker.name} is still going on; wait for it or stop it")

        def steps() -> Iterator[Callable[[], object]]:
            yield partial(finish, work(worker.report))

        worker.name = name
        worker.want(object(), steps)

    def _slow(self) -> Worker | None:
        return next((worker for worker in self._workers if worker.is_slow), None)

    def _stop(self) -> None:
        if worker := self._slow():
            worker.stop()
            self._stopped(worker)

    def show(self) -> None:
        """Bring the bar up to date."""
        worker = self._slow()
        self.widget.layout.display = None if worker else "none"
        if worker:
            self._bar.description, self._bar.value = worker.name, round(worker.share_done, 2)
