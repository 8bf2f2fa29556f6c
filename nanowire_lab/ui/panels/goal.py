"""The controls for what a run aims at beyond the paper's objective."""

from collections.abc import Callable

import ipywidgets as widgets
import numpy as np

from nanowire_lab.errors import check_number
from nanowire_lab.optimisation.goals import GOALS, Goal
from nanowire_lab.ui.widgets import quantities
from nanowire_lab.ui.widgets.controls import Access, Controls
from nanowire_lab.ui.widgets.parts import heading
from nanowire_lab.ui.widgets.slider import Scale


def _label(goal: Goal) -> str:
    return f"{goal.name} {goal.measure}" + (" (full wave)" if goal.needs_dichroism else "")


def goal_panel(controls: Controls) -> list[widgets.Widget]:
    """The panel's widgets."""
    session = controls.session
    helicities = {"whichever it favours": None, "left (+)": 1, "right (−)": -1}
    goals = {_label(goal): name for name, goal in GOALS.items()}

    def half_width() -> float:
        low, high = session.design.settings.band_thz or (1, 1)
        return 100 * (high - low) / (high + low)

    def set_band(percent: float) -> None:
        check_number("the band", percent, 0, 50, "%")
        design = session.design
        ends = design.frequency_thz * (1 + np.array([-percent, percent]) / 100)
        ends = ends.clip(*design.material.range_thz)
        session.change_settings(band_thz=tuple(ends) if percent else None)

    def describe() -> str:
        ends = session.design.settings.band_thz
        if ends is None:
            return "Widen it to aim for the mean over a band"
        return f"Aims for the mean from {ends[0]:.0f} to {ends[1]:.0f} THz"

    def vector(name: str, read: Callable[[str], float]) -> Access:
        get, put = controls.setting(name)
        return lambda: " ".join(f"{x:g}" for x in get() or ()), lambda text: put(
            quantities.three(text, read) if text.strip() else None
        )

    return [
        controls.menu("goal", "Goal", goals, controls.setting("goal")),
        controls.words(
            "incidence",
            "Light along",
            "x y z, or empty to average",
            vector("incidence", quantities.number),
        ),
        controls.menu("helicity", "Helicity", helicities, controls.setting("helicity")),
        controls.slider(
            "band", "Band ±", Scale(0, 15, 0.5), (half_width, set_band), describe, unit="%"
        ),
        controls.check(
            "optimize-aspect-ratio",
            "Optimise the aspect ratio too",
            controls.setting("optimize_aspect_ratio"),
        ),
        heading("What a process needs"),
        controls.check(
            "buildable", "Buildable: no folds, no touching", controls.setting("buildable")
        ),
        controls.words(
            "box", "Box (nm)", "x y z, such as 400 400 300", vector("box_nm", quantities.length_nm)
        ),
        controls.slider(
            "gap",
            "Least gap",
            Scale(0, 60, 1, off=(None, "off")),
            controls.setting("gap_nm"),
            unit="nm",
        ),
        controls.slider(
            "rise",
            "Least rise",
            Scale(0, 60, 1, off=(None, "off")),
            controls.setting("rise_degrees"),
            unit="°",
        ),
    ]
