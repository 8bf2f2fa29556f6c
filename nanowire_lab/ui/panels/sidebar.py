"""The column of controls: the task's own in view, and all others in folds below them."""

from collections.abc import Callable

from nanowire_lab.structure.dimensions import DIMENSIONS
from nanowire_lab.ui.panels import goal, wire
from nanowire_lab.ui.panels.extras import extra_controls
from nanowire_lab.ui.panels.files import Files
from nanowire_lab.ui.panels.fitting import Fitting
from nanowire_lab.ui.panels.light import light_controls
from nanowire_lab.ui.panels.measurements import reading_controls
from nanowire_lab.ui.panels.sample import sample_controls
from nanowire_lab.ui.panels.sizes import dimension_slider, slider_name
from nanowire_lab.ui.panels.studies import Studies
from nanowire_lab.ui.panels.workplace import Workplace
from nanowire_lab.ui.widgets.controls import fold, group
from nanowire_lab.ui.widgets.form import Control

# By their headings under "More settings".
_OF_THE_DESIGN = {
    "Material and light": light_controls,
    "Cross-section": wire.cross_section_controls,
    "Surroundings": sample_controls,
    "Further parts": extra_controls,
}
_OF_A_RUN = {
    "Random start": wire.start_controls,
    "Goal of a run": goal.goal_controls,
    "Demands of a process": goal.process_controls,
    "Weights": goal.weight_controls,
    "Method": goal.method_controls,
}


def sidebar(place: Workplace, fitting: Fitting, recover: Callable[[], None]) -> list[Control]:
    """For the desk's task."""
    groups = {heading: make(place) for heading, make in (_OF_THE_DESIGN | _OF_A_RUN).items()}
    by_name = {each.name: each for controls in groups.values() for each in controls}
    by_name |= {each.name: each for each in wire.shape_controls(place)}
    # A dimension that no panel places gets a plain slider.
    unplaced = [each for each in DIMENSIONS.values() if slider_name(each) not in by_name]
    groups["Other sizes"] = [dimension_slider(place, each) for each in unplaced]
    by_name |= {each.name: each for each in groups["Other sizes"]}

    own = place.desk.task.controls
    in_view = [
        group(heading, [by_name.pop(name) for name in names.split()])
        for heading, names in own.items()
    ]
    others = []
    for heading, controls in groups.items():
        rest = group(heading, [each for each in controls if each.name in by_name])
        others.append(rest.only(lambda: place.desk.optimises) if heading in _OF_A_RUN else rest)
    return [
        reading_controls(place),
        fitting.controls(),
        *in_view,
        fold("More settings", others),
        fold("Search and tolerance", Studies(place).controls()),
        fold("Files", Files(place, recover).controls()),
    ]
