"""How the page words a direction, a design and its tolerance."""

import re
import zlib
from collections.abc import Sequence

from nanowire_lab.files.scans import checksum
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.light import Light
from nanowire_lab.structure.naming import differences, helix_words, shape_name
from nanowire_lab.structure.population import Population
from nanowire_lab.studies.tolerance import Spread
from nanowire_lab.ui.state.desks import Desk, Pin
from nanowire_lab.ui.state.session import Spreads

_LONGEST_NAME, _MOST_DIFFERENCES = 20, 3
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
        words = f"light {along}"
    elif light.in_substrate:
        words = f"light at {light.angles_degrees[0]:.4g}° in the substrate"
    else:
        words = f"light {light.side_words(design)}" + f", {along}" * (abs(light.direction[2]) < 1)
    return ", ".join([words, *light.bench_words])


def design_words(design: Design) -> str:
    """A line that describes it."""
    sizes = helix_words(design) or [shape_name(design), f"{design.wire.length_nm:.4g} nm long"]
    sizes += [f"{design.diameter_nm:.4g} nm across", *[f"step {design.steps}"] * (design.steps > 0)]
    return f"{design.material.name[:_LONGEST_NAME]} {', '.join([*sizes, *design.sample_words()])}"


def _apart(design: Design, spreads: Spreads, other: Design, others: Spreads) -> str:
    words = differences(design, other)
    if spreads != others:
        words += Population(spreads=dict(spreads)).words() or ["no spread"]
    return ", ".join(words[:_MOST_DIFFERENCES])


def names_apart(pin: Pin, desk: Desk) -> tuple[str, str]:
    """For the pinned design and for the one on view, by what differs. A typed name stays."""
    pinned, own = (pin.design, pin.spreads), (desk.design, desk.spreads)
    return pin.name or _apart(*pinned, *own) or "pinned", _apart(*own, *pinned)


def file_stem(design: Design) -> str:
    """Its material, its shape and its main sizes. The last four letters tell apart all else."""
    sizes = design.dimensions
    shown: list[str] = [x for x in ("radius", "pitch", "turns") if x in sizes] or ["length"]
    parts = [
        design.material.name[:_LONGEST_NAME],
        shape_name(design).replace("-handed", ""),
        *(f"{each[0]}{abs(sizes[each]):.4g}" for each in (*shown, "diameter")),
        f"{design.frequency_thz:.0f}THz",
        f"{zlib.crc32(f'{checksum(design)} {design.light!r}'.encode()):08x}"[:4],
    ]
    return "_".join(re.sub(r"[^\w.]+", "-", each, flags=re.ASCII).strip("-.") for each in parts)


def spread_words(spread: Spread) -> str:
    """The result of a tolerance check."""
    summary = spread.summary()
    words = (
        f"Of {len(spread.values)} faulty copies, nine in ten have a {spread.measure} from "
        f"{summary['percentile_5']:.3f} to {summary['percentile_95']:.3f}; the median is "
        f"{summary['median']:.3f}, against {spread.nominal:.3f} without faults."
    )
    return words + f" Another {spread.refused} touch or fold." * (spread.refused > 0)
