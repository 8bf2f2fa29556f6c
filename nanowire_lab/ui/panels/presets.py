"""Designs that open in one click, and say what they changed."""

from collections.abc import Callable
from dataclasses import asdict
from functools import partial

import ipywidgets as widgets

from nanowire_lab.optimisation.starts import start
from nanowire_lab.structure.design import FULL_WAVE, Design
from nanowire_lab.studies.examples import Case
from nanowire_lab.studies.gallery import gallery, gallery_names
from nanowire_lab.ui.widgets.controls import Controls
from nanowire_lab.ui.widgets.parts import button, hint, row

# Each with the number of a start that ends near the paper's wire.
_EXAMPLES = {
    "1 Twist": ("Twist a straight wire, at resonance", Case(1, "silver", 500, 1.0), 0),
    "2 Spine": ("Bend an untwisted wire, at resonance", Case(2, "silver", 500), 5),
    "3 Both": ("Bend and twist a four-turn helix, below resonance", Case(3, "silver", 600), 5),
}
_LABELS = {
    "length_weight": "α₁",
    "curvature_weight": "α₂",
    "twist_weight": "α₃",
    "vary": "Optimise",
}
_LABELS |= {"knots": "Resolution", "frequency_thz": "Frequency (THz)"}


def changes(before: Design, after: Design) -> str:
    """A sentence on the settings in which two designs differ."""

    def values(design: Design) -> dict[str, object]:
        names = "model", "frequency_thz", "host_permittivity", "loss_factor"
        found = {"material": design.material.name, "cross_section": design.cross_section.shape}
        return found | {name: getattr(design, name) for name in names} | asdict(design.settings)

    def text(value: object) -> str:
        if isinstance(value, bool) or value is None:
            return {True: "on", False: "off", None: "none"}[value]
        return f"{value:.4g}" if isinstance(value, float) else str(value)

    old = values(before)
    changed = [
        f"{_LABELS.get(name, name.replace('_', ' ').capitalize())}: {text(value)}"
        for name, value in values(after).items()
        if value != old[name]
    ]
    words = f"It changed {'; '.join(changed)}." if changed else "It changed no setting."
    sample = ", ".join(after.sample_words())
    return words + f" The picture shows one wire of this sample: {sample}." * bool(sample)


def presets_bar(
    controls: Controls, tell: Callable[[str], None], colour: Callable[[str], None]
) -> list[widgets.Widget]:
    """The real wire, the paper's examples and the gallery."""
    session = controls.session

    def open_it(label: str, make: Callable[[], Design], shape: str | None = None) -> None:
        before = session.design
        session.open(make(), shape)
        tell(f"Opened “{label}”. {changes(before, session.design)}")

    def real_wire() -> None:
        open_it(
            "Real wire",
            partial(start, "silver", 400, length_wavelengths=0.9, model=FULL_WAVE),
            "helix",
        )
        colour("charge")

    def from_gallery(name: str) -> None:
        if name:
            open_it(name, partial(gallery, name))

    examples = [
        button(
            label, tooltip, controls.act, partial(open_it, label, partial(case.start, 0, number))
        )
        for label, (tooltip, case, number) in _EXAMPLES.items()
    ]
    names = {"our best designs…": ""} | {name.replace("-", " "): name for name in gallery_names()}
    return [
        button(
            "Real wire",
            "Round silver, 20 nm across, to run under full wave",
            controls.act,
            real_wire,
        ),
        row(hint("The paper's examples"), *examples),
        controls.menu("gallery", "Gallery", names, (lambda: "", from_gallery)),
    ]
