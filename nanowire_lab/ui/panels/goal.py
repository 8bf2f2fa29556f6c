"""The controls for a run: its goal, what a process demands, its penalties and its method."""

from dataclasses import replace

from nanowire_lab.errors import check_integer
from nanowire_lab.optimisation.goals import is_polariser, possible_goals, with_possible_goal
from nanowire_lab.optimisation.starts import middle_frequency
from nanowire_lab.optimisation.unknowns import varies_length
from nanowire_lab.structure.constraints import CONSTRAINTS, Bend, Height, Steepest
from nanowire_lab.structure.materials import LIGHT_SPEED_NM_THZ
from nanowire_lab.structure.settings import MAX_KNOTS
from nanowire_lab.ui.panels.light import wavelength_slider
from nanowire_lab.ui.panels.sizes import OFF, limit_slider
from nanowire_lab.ui.panels.workplace import Workplace
from nanowire_lab.ui.state.tasks import (
    GROWN_GAP_NM,
    GROWN_RISE_DEGREES,
    POLARISER,
    aim_nm,
)
from nanowire_lab.ui.views.colouring import WAVES
from nanowire_lab.ui.widgets import quantities
from nanowire_lab.ui.widgets.controls import Access, check, entry, menu, slider
from nanowire_lab.ui.widgets.form import Control
from nanowire_lab.ui.widgets.scale import Scale


def _has_twist(place: Workplace) -> bool:
    return not place.design.cross_section.is_round


def _band_end(place: Workplace, end: int) -> Access:
    """The shortest wavelength (0) or the longest (1). It pushes the other before it."""

    def write(wavelength_nm: float) -> None:
        other_nm = (max, min)[end](aim_nm(place.design)[1 - end], wavelength_nm)
        low, high = sorted(LIGHT_SPEED_NM_THZ / each for each in (wavelength_nm, other_nm))
        settings = replace(place.design.settings, band_thz=(low, high) if low < high else None)
        place.session.change_fields(frequency_thz=middle_frequency((low, high)), settings=settings)

    return lambda: aim_nm(place.design)[end], write


def goal_controls(place: Workplace) -> list[Control]:
    """What a run raises, and for which light."""

    def goals() -> dict[str, str]:
        return {f"{goal.name} ({goal.measure})": goal.name for goal in possible_goals(place.design)}

    goal = lambda: with_possible_goal(place.design).settings.goal, place.setting("goal")[1]
    return [
        menu("goal", "Goal", goals, goal).only(lambda: len(goals()) > 1),
        wavelength_slider(place, "band-from", "Band from", _band_end(place, 0)),
        wavelength_slider(place, "band-to", "Band to", _band_end(place, 1)),
        menu(
            "helicity",
            "Block" if place.desk.task is POLARISER else "Favour",
            {"either helicity": None, "left (+)": 1, "right (−)": -1},
            place.setting("helicity"),
        ),
        slider(
            "extinction-ratio",
            "Least ratio",
            Scale(10, 10_000, digits=2, off=OFF),
            place.setting("extinction_ratio"),
            "Of passed to blocked light. Off aims for contrast.",
            words=lambda ratio: f"{ratio:g}",
        ).only(lambda: is_polariser(place.design)),
        slider(
            "leak-weight",
            "Leak weight",
            Scale(0.5, 10, 0.5, off=OFF),
            place.setting("leak_weight"),
            "More gives up some contrast for a higher ratio",
        ).only(lambda: is_polariser(place.design)),
    ]


def process_controls(place: Workplace) -> list[Control]:
    """What the wire must meet so that it can be made."""

    def is_grown() -> bool:
        settings = place.design.settings
        return settings.rise_degrees is not None and settings.gap_nm is not None

    def set_grown(is_wanted: bool) -> None:
        rise, gap = (GROWN_RISE_DEGREES, GROWN_GAP_NM) if is_wanted else (None, None)
        place.session.change_settings(rise_degrees=rise, gap_nm=gap)

    def box() -> str:
        return " × ".join(f"{side:g}" for side in place.design.settings.box_nm or ())

    def set_box(text: str) -> None:
        place.session.change_settings(box_nm=quantities.sides_nm(text) if text.strip() else None)
        # The two wires that show a wave leave no room for a box.
        if place.desk.colouring in WAVES:
            place.desk.colouring = "metal"

    sliders = {each: limit_slider(place, each) for each in CONSTRAINTS if each.usual}
    # A free wire has no substrate to measure it from.
    sliders[Height] = sliders[Height].only(
        lambda: not place.design.is_free or place.design.settings.height_nm
    )
    # A task that adds these by its menu keeps them out of sight until then.
    for kind, name in ((Steepest, "steepest"), (Bend, "bend")):
        if name in place.desk.task.extras.split():
            sliders[kind] = sliders[kind].only(place.setting(kind.setting)[0])
    return [
        check(
            "grown",
            "Can be grown",
            (is_grown, set_grown),
            "It climbs all the way, and its turns keep apart",
        ).only(lambda: place.desk.task is not POLARISER),
        *sliders.values(),
        entry("box", "Box (nm)", "300, or 300 300 400", (box, set_box), "One number is a cube"),
        check("buildable", "No folds, and no touching", place.setting("buildable")),
    ]


def weight_controls(place: Workplace) -> list[Control]:
    """The paper's three."""
    length, curvature, twist = (
        slider(
            f"{name}-weight",
            label,
            Scale(*ends, digits=2, off=(0, "off")),
            place.setting(f"{name}_weight"),
            hint,
        )
        for name, label, ends, hint in (
            ("length", "Length α₁", (0.01, 100), "More keeps each part of the wire at its length"),
            ("curvature", "Curvature α₂", (1e-6, 1), "More gives gentler bends"),
            ("twist", "Twist α₃", (1e-7, 1), "More gives a slower twist"),
        )
    )
    return [length, curvature, twist.only(lambda: _has_twist(place))]


def method_controls(place: Workplace) -> list[Control]:
    """What may vary, and how finely."""

    def set_knots(count: float | None) -> None:
        if count is not None:
            check_integer("the number of points", quantities.whole(count), 4, MAX_KNOTS)
        place.session.set_knots(None if count is None else int(count))

    varied = {"bend and twist": "both", "only bend": "spine", "only twist": "twist"}
    free_length = lambda: varies_length(place.design), place.setting("vary_length")[1]
    return [
        menu("vary", "A run may", varied, place.setting("vary")).only(
            lambda: _has_twist(place) or place.design.settings.vary == "twist"
        ),
        check("vary-length", "Let a run choose the length", free_length),
        check(
            "optimize-aspect-ratio",
            "Let a run choose the aspect ratio",
            place.setting("optimize_aspect_ratio"),
        ),
        slider(
            "knots",
            "Resolution",
            Scale(10, 240, 5, off=(None, "auto")),
            (lambda: place.session.run.knots, set_knots),
            "The number of points that shape the wire",
        ),
        check(
            "hold-length",
            "Hold the length exactly",
            place.setting("hold_length"),
            "Without it, α₁ alone does, as in the paper",
        ),
        check(
            "paper-steps",
            "The paper's steps",
            place.setting("paper_steps"),
            "Its line search and its early stop",
        ),
    ]
