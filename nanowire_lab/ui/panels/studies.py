"""The studies that run in the background."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import ipywidgets as widgets

from nanowire_lab.scattering.models import model_of
from nanowire_lab.structure.design import Design
from nanowire_lab.studies.best_helix import Helix, best_helix
from nanowire_lab.studies.race import Entry
from nanowire_lab.studies.search import search
from nanowire_lab.studies.tolerance import Spread, tolerance
from nanowire_lab.ui.background.jobs import Jobs
from nanowire_lab.ui.state.session import Session
from nanowire_lab.ui.widgets.parts import Act, button, heading, hint, row

_MOST_WORKERS = 4


def _buildable_search(like: Design, **options: Any) -> list[Entry]:
    return search(like.with_settings(replace(like.settings, buildable=True)), **options)


def _workers(design: Design, always: bool = False) -> int | None:
    from loky import cpu_count

    return min(cpu_count(), _MOST_WORKERS) if always or model_of(design).is_slow else None


def studies(
    session: Session, act: Act, jobs: Jobs, tell: Callable[[str], None]
) -> list[widgets.Widget]:
    """The search, the best helix and the tolerance check."""
    starts = widgets.BoundedIntText(12, min=1, max=100, description="Starts").add_class("nl-starts")
    errors = [
        widgets.BoundedFloatText(value, min=0, max=90, description=label)
        for label, value in (("nm", 2), ("degrees", 3), ("% of sizes", 2))
    ]

    def begin(name: str, work: Callable[..., object], finish: Callable[..., None]) -> None:
        session.pause()
        design = session.design
        jobs.start(
            name,
            lambda progress: work(
                design, progress=progress, workers=_workers(design, name == "The search")
            ),
            finish,
        )

    def found(ranking: list[Entry]) -> None:
        assert ranking[0].design is not None
        # The search softens the weights as it goes, but the controls are the user's.
        best = ranking[0].design
        session.open(
            best.with_settings(
                replace(session.design.settings, knots=best.settings.knots, buildable=True)
            )
        )
        tell(f"The best of {len(ranking)} starts, with Buildable on. Undo returns to your wire.")

    def find() -> None:
        length = session.design.length_wavelengths
        work = partial(
            _buildable_search,
            starts=starts.value,
            seed=session.run.seed,
            lengths_wavelengths=(length, length),
        )
        begin("The search", work, found)

    def found_helix(best: Helix) -> None:
        session.open(best.design)
        tell(
            f"The best round helix: radius {best.radius_nm:.0f} nm, pitch {best.pitch_nm:.0f} nm, "
            f"{best.turns:.1f} turns. Undo returns to your wire."
        )

    def checked(spread: Spread) -> None:
        summary = spread.summary()
        tell(
            f"Of {len(spread.JHS)} faulty copies, nine in ten have a {spread.model} JHS from "
            f"{summary['percentile_5']:.3f} to {summary['percentile_95']:.3f}; the median is "
            f"{summary['median']:.3f}, against {spread.nominal_JHS:.3f} without faults."
        )

    def check() -> None:
        names = ("shape_nm", "twist_degrees", "aspect_ratio_percent")
        sizes = {name: box.value for name, box in zip(names, errors, strict=True)}
        sizes |= dict.fromkeys(("diameter_percent", "length_percent"), errors[2].value)
        begin("The check", partial(tolerance, **sizes), checked)

    return [
        heading("Search and compare"),
        row(starts, button("Search", "Open the best of many starts of this length", act, find)),
        row(
            button(
                "Best plain helix",
                "A round wire: only radius, pitch and turns vary",
                act,
                partial(begin, "The helix search", best_helix, found_helix),
            )
        ),
        heading("Tolerance"),
        row(*errors).add_class("nl-range"),
        row(button("Check the tolerance", "Score 100 faulty copies", act, check)),
        hint("Random errors (rms) of shape, twist, and ratio, diameter and length"),
    ]
