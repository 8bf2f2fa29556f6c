"""How the page words a direction, a design and its tolerance."""

from collections.abc import Sequence

from nanowire_lab.structure.design import Design
from nanowire_lab.structure.light import Light
from nanowire_lab.studies.tolerance import Spread

_AXES = {"+z": (0, 0, 1), "−z": (0, 0, -1), "+x": (1, 0, 0), "+y": (0, 1, 0)}


def direction_words(vector: Sequence[float]) -> str:
    """An axis by its name, and any other direction by its numbers."""
    named = (name for name, axis in _AXES.items() if tuple(vector) == axis)
    return next(named, "({:.2g}, {:.2g}, {:.2g})".format(*vector))


def light_words(design: Design, light: Light) -> str:
    """Where the light comes from. A free wire has no above and no below."""
    if light.direction is None:
        return "averaged over all directions"
    along = f"along {direction_words(light.direction)}"
    if design.is_free:
        return f"light {along}"
    return f"light {light.side_words(design)}" + f", {along}" * (abs(light.direction[2]) < 1)


def design_words(design: Design) -> str:
    """A first name for it."""
    name = f"{design.material.name[:20]}, {design.wire.length_nm:.0f} nm long"
    return name + f", step {design.steps}" * (design.steps > 0)


def spread_words(spread: Spread) -> str:
    """The result of a tolerance check."""
    summary = spread.summary()
    words = (
        f"Of {len(spread.values)} faulty copies, nine in ten have a {spread.measure} from "
        f"{summary['percentile_5']:.3f} to {summary['percentile_95']:.3f}; the median is "
        f"{summary['median']:.3f}, against {spread.nominal:.3f} without faults."
    )
    return words + f" Another {spread.refused} touch or fold." * (spread.refused > 0)
