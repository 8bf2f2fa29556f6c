"""The studies that run in the background: a search, the best plain helix, and the tolerance."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from nanowire_lab.optimisation.goals import with_possible_goal
from nanowire_lab.scattering.models import model_of
from nanowire_lab.structure.design import Design
from nanowire_lab.studies.best_helix import Helix, best_helix
from nanowire_lab.studies.race import Entry
from nanowire_lab.studies.search import search
from nanowire_lab.studies.tolerance import UNSURE_DIMENSIONS, Spread, tolerance
from nanowire_lab.studies.workers import usable_cores
from nanowire_lab.ui.background.jobs import start_job
from nanowire_lab.ui.panels.workplace import Workplace
from nanowire_lab.ui.views.analysis import TOLERANCE
from nanowire_lab.ui.widgets import quantities
from nanowire_lab.ui.widgets.controls import button, group, slider
from nanowire_lab.ui.widgets.form import Control
from nanowire_lab.ui.widgets.scale import Scale

# More processes would crowd a machine that also draws the page.
_MOST_WORKERS = 4


def _buildable_search(like: Design, **options: Any) -> list[Entry]:
    return search(like.with_settings(replace(like.settings, buildable=True)), **options)


class Studies:
    """Each works on the design on view, in other processes if that pays."""

    def __init__(self, place: Workplace) -> None:
        self._place = place
        self._values: dict[str, Any] = {"starts": 12, "copies": 100}
        self._values |= {"shape-error": 2, "twist-error": 3, "size-error": 2}

    def controls(self) -> list[Control]:
        """All of them."""
        searching = [
            self._slider("starts", "Starts", Scale(2, 100, 1)),
            button("Search", "Open the best of many starts", self._search),
            button("Best plain helix", "Only radius, pitch and turns vary", self._find_helix),
        ]
        checking = [
            self._slider("shape-error", "Shape", Scale(0, 10, 0.5), "nm"),
            self._slider("twist-error", "Twist", Scale(0, 30, 1), "°").only(
                lambda: not self._place.design.cross_section.is_round
            ),
            self._slider("size-error", "Sizes", Scale(0, 10, 0.5), "%"),
            self._slider("copies", "Copies", Scale(10, 300, 10)),
            button("Check the tolerance", "Score many faulty copies", self._check),
        ]
        return [group("Search", searching), group("Random errors of manufacture (rms)", checking)]

    def _slider(self, name: str, label: str, scale: Scale, unit: str = "") -> Control:
        def write(value: float) -> None:
            self._values[name] = quantities.whole(value)

        return slider(name, label, scale, (lambda: self._values[name], write), unit=unit)

    def _begin(
        self,
        name: str,
        work: Callable[..., Any],
        finish: Callable[[Any], None],
        is_slow: bool = False,
    ) -> None:
        self._place.session.pause()
        design = with_possible_goal(self._place.design)
        is_slow = is_slow or model_of(design).is_slow
        workers = min(usable_cores(), _MOST_WORKERS) if is_slow else None
        start_job(
            self._place.workers.job,
            name,
            lambda progress: work(design, progress=progress, workers=workers),
            finish,
        )

    def _open(self, design: Design, words: str) -> None:
        """At the desk that asked for it, which the user may have left."""
        place = self._place
        place.desks.visit(place.desk.task).session.open(design)
        place.desk.is_touched = True
        place.tell_of_opening(words)

    def _search(self) -> None:
        place, asked = self._place, with_possible_goal(self._place.design).settings

        def found(ranking: list[Entry]) -> None:
            best = ranking[0].design
            assert best is not None
            # The search softens the weights as it goes, but the controls are the user's.
            settings = replace(asked, knots=best.settings.knots, buildable=True)
            self._open(best.with_settings(settings), f"The best of {len(ranking)} starts.")

        keeps_length = place.session.run.has_chosen_length or not place.desk.task.suits_starts
        work = partial(
            _buildable_search,
            starts=self._values["starts"],
            seed=place.session.run.seed,
            lengths_wavelengths=(place.design.length_wavelengths,) * 2 if keeps_length else None,
        )
        self._begin("The search", work, found, is_slow=True)

    def _find_helix(self) -> None:
        def found(best: Helix) -> None:
            sizes = f"radius {best.radius_nm:.0f} nm, pitch {best.pitch_nm:.0f} nm"
            self._open(best.design, f"The best round helix: {sizes}, {best.turns:.1f} turns.")

        self._begin("The search for a helix", best_helix, found)

    def _check(self) -> None:
        desk, design, values = self._place.desk, self._place.design, self._values

        def checked(spread: Spread) -> None:
            desk.tolerance, desk.view = (design, spread), TOLERANCE

        sizes = [each.keyword for each in UNSURE_DIMENSIONS if each.read(design) is not None]
        sizes += ["aspect_ratio"] * (not design.cross_section.is_round)
        work = partial(
            tolerance,
            shape_nm=values["shape-error"],
            twist_degrees=values["twist-error"],
            samples=values["copies"],
            **{f"{name}_percent": values["size-error"] for name in sizes},
        )
        self._begin("The tolerance check", work, checked)
