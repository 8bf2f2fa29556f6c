"""What the user has asked for and may take long, and the one progress bar for all lanes."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TypeVar

import ipywidgets as widgets

from nanowire_lab.errors import InputError
from nanowire_lab.scattering.seam import Progress
from nanowire_lab.ui.lanes import Lane
from nanowire_lab.ui.parts import Act, button, row

Result = TypeVar("Result")


class Jobs:
    """One job at a time, on the first lane. The bar is that of the first lane that is slow.

    `stopped` is told which lane the user has stopped.
    """

    def __init__(self, lanes: list[Lane], act: Act, stopped: Callable[[Lane], None]) -> None:
        self._lanes, self._stopped = lanes, stopped
        self._bar = widgets.FloatProgress(min=0, max=1)
        self.widget = row(self._bar, button("Stop", "Give this up", act, self._stop)).add_class(
            "nl-job"
        )

    def start(
        self, name: str, work: Callable[[Progress], Result], finish: Callable[[Result], object]
    ) -> None:
        """Run `work` on the lane, and then `finish` with its result in the loop."""
        lane = self._lanes[0]
        if lane.busy_seconds:
            raise InputError(f"{lane.name} is still going on; wait for it or stop it")

        def steps() -> Iterator[Callable[[], object]]:
            yield partial(finish, work(lane.report))

        lane.name = name
        lane.want(object(), steps)

    def _slow(self) -> Lane | None:
        return next((lane for lane in self._lanes if lane.is_slow), None)

    def _stop(self) -> None:
        if lane := self._slow():
            lane.stop()
            self._stopped(lane)

    def show(self) -> None:
        """Bring the bar up to date."""
        lane = self._slow()
        self.widget.layout.display = None if lane else "none"
        if lane:
            self._bar.description, self._bar.value = lane.name, round(lane.share_done, 2)
