"""The controls for what a run aims at beyond the paper's objective."""

import ipywidgets as widgets
import numpy as np

from nanowire_lab.ui.binding import widen
from nanowire_lab.ui.controls import Controls
from nanowire_lab.ui.parts import checkbox, linear_slider


def goal_panel(controls: Controls) -> list[widgets.Widget]:
    """The panel's widgets."""
    session, band = controls.session, linear_slider("Band (± %)", 0, 15, 0.5, ".1f")
    helicities = [("whichever it favours", 0), ("positive (+)", 1), ("negative (−)", -1)]

    def half_width() -> float:
        low, high = session.design.settings.band_thz or (1, 1)
        return 100 * (high - low) / (high + low)

    def set_band(percent: float) -> None:
        design = session.design
        ends = design.frequency_thz * (1 + np.array([-percent, percent]) / 100)
        ends = ends.clip(*design.material.range_thz)
        session.change_settings(band_thz=tuple(ends) if percent else None)

    def describe() -> str:
        ends = session.design.settings.band_thz
        if ends is None:
            return "Widen it to aim for the mean JHS over a band"
        return f"Aims for the mean JHS from {ends[0]:.0f} to {ends[1]:.0f} THz"

    return [
        controls.setting(
            "buildable", checkbox("Buildable"), "The wire may not fold or touch itself"
        ),
        controls.setting(
            "optimize_aspect_ratio",
            checkbox("Optimise the aspect ratio too"),
            "Its slider then moves by itself",
        ),
        controls.add("band", band, half_width, set_band, describe, widen(band)),
        controls.add(
            "helicity",
            widgets.Dropdown(description="Scatter helicity", options=helicities),
            lambda: session.design.settings.helicity or 0,
            lambda value: session.change_settings(helicity=value or None),
            "A wire of the other hand is mirrored when it runs",
        ),
    ]
