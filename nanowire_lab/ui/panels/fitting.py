"""Fitting the design on view to the desk's measurements, while the user watches."""

from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from html import escape

import numpy as np

from nanowire_lab.errors import InputError
from nanowire_lab.optimisation.fitting.result import Fit
from nanowire_lab.optimisation.fitting.unknowns import SPREAD
from nanowire_lab.scattering.seam import Progress
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.dimensions import DIMENSIONS
from nanowire_lab.studies.fit import fit
from nanowire_lab.ui.background.jobs import start_job
from nanowire_lab.ui.panels.workplace import Workplace
from nanowire_lab.ui.state.banners import Remedy
from nanowire_lab.ui.widgets.controls import button, check, group, html
from nanowire_lab.ui.widgets.form import Control

JOB = "The fit"
# A fit's length is not known ahead. Its bar is half full after so many spectra.
_USUAL_SPECTRA = 15


def _label(name: str) -> str:
    label = DIMENSIONS[name.removeprefix(SPREAD).replace("-", "_")].label
    return f"spread of {label}" if name.startswith(SPREAD) else label


def _result(found: Fit, is_going_on: bool) -> str:
    """As HTML."""
    other_ends = "flat" if found.design.ends == "round" else "round"
    lines = []
    for each in found.rows:
        shift = "" if np.isnan(each.ends_shift) else f"{other_ends} ends: {each.ends_shift:+.2g}"
        cells = _label(each.name), each.words.removeprefix(each.name), shift.replace("-", "−")
        lines.append("<tr><td>{}</td><th>{}</th><td>{}</td></tr>".format(*map(escape, cells)))
    if np.isnan(found.rows[0].error):
        about = "So far." if is_going_on else "Stopped: the best so far, without errors."
    else:
        about = (
            f"{found.model} model. Each error is one standard deviation. The other kind of ends "
            "would move a value by the figure beside it."
        )
    warnings = "".join(f'<p class="nl-doubts">{escape(each)}</p>' for each in found.warnings)
    return f'<table>{"".join(lines)}</table><p class="nl-hint">{about}</p>{warnings}'


class Fitting:
    """One desk's. Each better design goes to the session at once, so Stop loses nothing."""

    def __init__(self, place: Workplace) -> None:
        self._place = place

    @property
    def is_going_on(self) -> bool:
        """On the page's worker for jobs."""
        job = self._place.workers.job
        return bool(job.busy_seconds) and job.name == JOB

    def _names(self) -> list[str]:
        """What may vary. A helix's length follows from its other sizes."""
        design, spreads = self._place.design, self._place.desk.spreads
        keywords = [each for each in design.dimensions if not (each == "length" and design.helix)]
        names = [DIMENSIONS[each].name for each in keywords]
        return names + [SPREAD + DIMENSIONS[keyword].name for keyword, _ in spreads]

    def controls(self) -> Control:
        """They show once there is a measurement."""
        desk = self._place.desk

        def tick(name: str) -> Control:
            def write(is_ticked: bool) -> None:
                (desk.varied.add if is_ticked else desk.varied.discard)(name)

            return check(
                f"fit-{name.replace(':', '-')}", _label(name), (lambda: name in desk.varied, write)
            )

        controls = [
            Control("varied", "row", children=lambda: list(map(tick, self._names()))),
            button(
                "Fit",
                "Vary the ticked dimensions",
                self._start,
                is_enabled=lambda: not self.is_going_on,
            ),
            html("fitted", lambda: _result(desk.fit, self.is_going_on) if desk.fit else ""),
        ]
        return group("Fit to my measurement", controls).only(
            lambda: desk.measured and desk.task.fits
        )

    def _start(self) -> None:
        place, desk, worker = self._place, self._place.desk, self._place.workers.job
        if not (names := [each for each in self._names() if each in desk.varied]):
            raise InputError("tick the dimensions that the fit may vary")
        design, taken = place.design, list[Design]()

        def take(found: Fit) -> bool:
            """Unless the user has moved on."""
            if place.design is not (taken[0] if taken else design):
                worker.forget()
                place.tell("The fit was stopped, since the design was changed.")
                return False
            with nullcontext() if taken else place.session.undoable():
                self._show(found)
            taken[:] = [place.design]
            return True

        def finish(found: Fit) -> None:
            if take(found):
                values = ", ".join(
                    _label(x.name) + x.words.removeprefix(x.name) for x in found.rows
                )
                doubts = " See its warnings beside the values." * bool(found.warnings)
                place.tell(f"Fitted: {values}.{doubts}", Remedy("Take it back", place.session.undo))

        run: Callable[..., Fit] = partial(
            fit,
            design,
            desk.measured,
            names,
            wavelength_range=place.analysis.range_nm,
            spread=dict(desk.spreads),
            callback=lambda found: worker.send(partial(take, found)),
        )

        def work(progress: Progress) -> Fit:
            return run(progress=lambda done, _: progress(done, done + _USUAL_SPECTRA))

        start_job(worker, JOB, work, finish)
        place.session.pause()

    def _show(self, found: Fit) -> None:
        desk = self._place.desk
        desk.session.change(found.design)
        fitted = {
            x.name.removeprefix(SPREAD): x.value for x in found.rows if x.name.startswith(SPREAD)
        }
        desk.session.run.spreads = tuple(
            (x, fitted.get(DIMENSIONS[x].name, y)) for x, y in desk.spreads
        )
        desk.last_fit, desk.is_touched = found, True
