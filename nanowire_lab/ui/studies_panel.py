"""Presets, the gallery, and the studies that run in the background."""

from collections.abc import Callable
from functools import partial

import ipywidgets as widgets

from nanowire_lab.structure.design import Design
from nanowire_lab.studies.best_helix import Helix, best_helix
from nanowire_lab.studies.examples import Case
from nanowire_lab.studies.gallery import gallery, gallery_names
from nanowire_lab.studies.race import Entry
from nanowire_lab.studies.search import search
from nanowire_lab.studies.tolerance import Spread, tolerance
from nanowire_lab.ui.jobs import Jobs
from nanowire_lab.ui.parts import Act, button, heading, hint, row
from nanowire_lab.ui.session import Session

# Each with the number of a start that ends near the paper's wire.
_PRESETS = {
    "1 Twist": ("Twist a straight wire, at resonance", Case(1, "silver", 500, 1.0), 0),
    "2 Spine": ("Bend an untwisted wire, at resonance", Case(2, "silver", 500), 5),
    "3 Both": ("Bend and twist a four-turn helix, below resonance", Case(3, "silver", 600), 5),
}
_MOST_WORKERS = 4


def presets_bar(session: Session, act: Act) -> widgets.Box:
    """One button for each of the paper's examples and each design of the gallery."""

    def opener(label: str, tooltip: str, make: Callable[[], Design]) -> widgets.Button:
        return button(label, tooltip, act, lambda: session.open(make()))

    examples = [
        opener(label, tooltip, partial(case.start, 0, number))
        for label, (tooltip, case, number) in _PRESETS.items()
    ]
    designs = [
        opener(name.replace("-", " "), "Our best design at this frequency", partial(gallery, name))
        for name in gallery_names()
    ]
    groups = row(hint("The paper's examples"), *examples), row(hint("Gallery (THz)"), *designs)
    return row(*groups).add_class("nl-presets")


def studies(
    session: Session, act: Act, jobs: Jobs, tell: Callable[[str], None]
) -> list[widgets.Widget]:
    """The search, the best helix and the tolerance check."""
    starts = widgets.BoundedIntText(12, min=1, max=100, description="Starts").add_class("nl-starts")
    errors = [
        widgets.BoundedFloatText(value, min=0, max=90, description=label)
        for label, value in (("nm", 2), ("degrees", 3), ("% of b/a", 2))
    ]

    def begin(name: str, work: Callable[..., object], finish: Callable[..., None]) -> None:
        session.pause()
        design = session.design
        jobs.start(name, lambda progress: work(design, progress=progress), finish)

    def found(ranking: list[Entry]) -> None:
        assert ranking[0].design is not None
        session.open(ranking[0].design)
        tell(f"The best of {len(ranking)} starts. Undo returns to your wire.")

    def find() -> None:
        from loky import cpu_count

        length = session.design.length_wavelengths
        work = partial(
            search,
            starts=starts.value,
            seed=session.run.seed,
            lengths_wavelengths=(length, length),
            workers=min(cpu_count(), _MOST_WORKERS),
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
            f"Of {len(spread.JHS)} faulty copies, nine in ten have JHS from "
            f"{summary['percentile_5']:.3f} to {summary['percentile_95']:.3f}; the median is "
            f"{summary['median']:.3f}, against {spread.nominal_JHS:.3f} without faults."
        )

    def check() -> None:
        names = ("shape_nm", "twist_degrees", "aspect_ratio_percent")
        sizes = {name: box.value for name, box in zip(names, errors, strict=True)}
        begin("The check", partial(tolerance, **sizes), checked)

    return [
        heading("Search"),
        row(starts, button("Search", "Optimise many random helices", act, find)),
        hint("Opens the best of many starts of this length"),
        heading("Baseline"),
        row(
            button(
                "Best plain helix", "", act, partial(begin, "The search", best_helix, found_helix)
            )
        ),
        hint("A round wire: only radius, pitch and turns vary"),
        heading("Tolerance"),
        row(*errors).add_class("nl-range"),
        row(button("Check the tolerance", "Score 100 faulty copies", act, check)),
        hint("Random errors (rms) of shape, twist and ratio"),
    ]
