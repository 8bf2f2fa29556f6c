"""The line below the tasks: the model, and designs that open in one click."""

from dataclasses import asdict
from functools import cache, partial

from nanowire_lab.optimisation.goals import is_polariser
from nanowire_lab.structure.design import MODEL_NAMES, Design
from nanowire_lab.studies.examples import Case
from nanowire_lab.studies.gallery import POLARISERS, REAL_WIRES, RIBBONS, gallery, gallery_names
from nanowire_lab.ui.panels.extras import add_menu
from nanowire_lab.ui.panels.workplace import Workplace
from nanowire_lab.ui.state.banners import Remedy
from nanowire_lab.ui.state.examples import EXAMPLES
from nanowire_lab.ui.state.tasks import BEST_WIRE, MY_SAMPLE, PAPER, POLARISER, aim_nm
from nanowire_lab.ui.widgets.controls import button, menu, named, note, row
from nanowire_lab.ui.widgets.form import Control

# Each with the number of a start that ends near the paper's wire.
_EXAMPLES = {
    "1 Twist": ("Twist a straight wire, at resonance", Case(1, "silver", 500, 1.0), 0),
    "2 Bend": ("Bend an untwisted wire, at resonance", Case(2, "silver", 500), 5),
    "3 Both": ("Bend and twist a four-turn helix, below resonance", Case(3, "silver", 600), 5),
}
_GALLERIES = {
    PAPER: (RIBBONS,),
    BEST_WIRE: (REAL_WIRES,),
    MY_SAMPLE: (POLARISERS, REAL_WIRES),
    POLARISER: (POLARISERS,),
}
_MODELS = dict(zip(("Paper's model", "Full wave"), MODEL_NAMES, strict=True))
_LABELS = {"length_weight": "α₁", "curvature_weight": "α₂", "twist_weight": "α₃"}
_LABELS |= {"vary": "A run may", "knots": "Resolution", "frequency_thz": "Frequency (THz)"}
_WORDS = {True: "on", False: "off", None: "none", "spine": "only bend", "twist": "only twist"}
_WORDS |= {"both": "bend and twist"}


def changes(before: Design, after: Design) -> str:
    """A sentence on the settings in which two designs differ."""

    def values(design: Design) -> dict[str, object]:
        names = "model", "frequency_thz", "host_permittivity", "loss_factor"
        found = {"material": design.material.name, "cross_section": design.cross_section.shape}
        return found | {name: getattr(design, name) for name in names} | asdict(design.settings)

    def text(value: object) -> str:
        if isinstance(value, tuple):
            return " ".join(map(text, value))
        if isinstance(value, bool | str | None):
            return _WORDS.get(value, str(value))
        return f"{value:.4g}"

    old = values(before)
    changed = [
        f"{_LABELS.get(name, name.replace('_', ' ').capitalize())}: {text(value)}"
        for name, value in values(after).items()
        if value != old[name]
    ]
    return f"It changed {'; '.join(changed)}." if changed else "It changed no setting."


@cache
def gallery_label(name: str) -> str:
    """With its wavelength in nm, since a name's number is in THz."""
    design = gallery(name)
    light = " to ".join(dict.fromkeys(f"{each:.0f}" for each in aim_nm(design)))
    if is_polariser(design):
        metal = design.wire_materials[-1].name.split("-")[0] + "-coated" * bool(design.coats)
        return " ".join([f"{metal} polariser for {light} nm", *design.light.bench_words])
    label = f"{design.material.name} for {light} nm"
    label += f", {design.diameter_nm:.0f} nm across" * design.cross_section.is_round
    return label + ", can be grown" * (design.settings.rise_degrees is not None)


def preset_controls(place: Workplace) -> list[Control]:
    """Those of the desk's task."""
    session, task = place.session, place.desk.task

    def set_model(model: str) -> None:
        if model != place.design.model:
            session.set_model(model)
            back = Remedy("Back to the other model", session.undo)
            place.tell(
                f"This wire is now under the {model} model. Run optimises it for that.", back
            )

    def open_example(label: str) -> None:
        before, (_, case, number) = place.design, _EXAMPLES[label]
        session.open(case.start(0, number))
        place.tell_of_opening(f"Opened “{label}”. {changes(before, place.design)}")

    def from_gallery(name: str) -> None:
        if name:
            session.open(gallery(name))
            place.tell_of_opening(f"Opened the gallery's {gallery_label(name)}.")

    def open_sample(label: str) -> None:
        if example := EXAMPLES.get(label):
            session.open(example.design())
            session.run.spreads = example.spreads
            place.desk.view, place.desk.range_nm = example.view, (None, None)
            place.tell_of_opening(
                f"Opened an example: {label}. Its sizes are typical, not measured."
            )

    samples = {"examples…": ""} | named(*EXAMPLES)
    names = [name for kind in _GALLERIES[task] for name in gallery_names(kind)]
    designs = {"optimised designs…": ""} | {gallery_label(name): name for name in names}
    examples = [
        button(label, tooltip, partial(open_example, label))
        for label, (tooltip, _, _) in _EXAMPLES.items()
    ]
    return [
        menu("model", "Model", _MODELS, (lambda: place.design.model, set_model), kind="tabs").only(
            lambda: task in (PAPER, BEST_WIRE)
        ),
        row("examples", note("examples-title", "The paper's examples"), *examples).only(
            lambda: task is PAPER
        ),
        add_menu(place),
        menu("samples", "Example", samples, (lambda: "", open_sample)).only(
            lambda: task is MY_SAMPLE
        ),
        menu("gallery", "Gallery", designs, (lambda: "", from_gallery)),
    ]
