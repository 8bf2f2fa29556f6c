"""The sizes of a design that one may turn like a knob. Each is declared here, and only here.

`Design.dimensions`, the page's sliders, sweeps, spreads, fits and the studies all read this table.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from math import isclose
from typing import TYPE_CHECKING, Any, NamedTuple

from nanowire_lab.errors import InputError, brief
from nanowire_lab.structure import materials, shapes
from nanowire_lab.structure.declarations import Span, Usual

if TYPE_CHECKING:
    from nanowire_lab.structure.design import Design

# A size that is worked out from points has rounding noise past so many digits.
_DIGITS = 12
# A spline's length, and so a helix that is scaled to one, is good to this share.
_AS_ASKED = 1e-6
# Of a size, or else of a slider's range.
_USUAL_SHARE = 0.1


class Dimension(NamedTuple):
    """One size.

    Attributes:
        name: As a command spells it. In Python, a hyphen is an underscore.
        label: As a slider or a message calls it.
        bounds: All that is allowed. A model may refuse more.
        usual: The values that a slider offers.
        read: Its value in a design, or None if that has no such thing.
        write: The design with another value, and all else as it was.
        needs: What a design must be, to have it.
        parse: From what a user may give in place of a number.
        is_implied: Whether it just follows another dimension, as an end diameter does without a
            taper. It is then not listed, but may be set.
    """

    name: str
    label: str
    unit: str
    bounds: Span
    usual: Usual
    read: Callable[["Design"], float | None]
    write: Callable[["Design", float], "Design"]
    hint: str = ""
    needs: str = ""
    parse: Callable[[Any], float] | None = None
    is_implied: Callable[["Design"], bool] = lambda design: False

    @property
    def keyword(self) -> str:
        """Its name in Python."""
        return self.name.replace("-", "_")

    @property
    def is_size(self) -> bool:
        """Whether it goes by ratios, as a length does, and not by differences, as a lift does."""
        return self.usual.low > 0 and self.parse is None

    def usual_change(self, value: float) -> float:
        """One that is neither slight nor drastic, from this value."""
        return _USUAL_SHARE * (abs(value) if self.is_size else self.usual.high - self.usual.low)

    def checked(self, value: Any) -> float:
        """As a number within the bounds."""
        number = self.parse(value) if self.parse else value
        return float(self.bounds.checked(f"the {self.label}", number, self.unit))


DIMENSIONS: dict[str, Dimension] = {}


def declare(dimension: Dimension) -> Dimension:
    """Enter it in the table. Several are changed in the order of the table."""
    DIMENSIONS[dimension.keyword] = dimension
    return dimension


def _read_helix(size: str, design: "Design") -> float | None:
    if design.helix is None:
        return None
    value = getattr(design.helix, size)
    return design.helix.radius_nm if value is None else value


def _write_helix(size: str, design: "Design", value: float) -> "Design":
    """The knots and the length of an earlier run do not suit another helix."""
    settings = replace(design.settings, knots=None, length_nm=None)
    return replace(design, wire=shapes.rewound(design.wire, **{size: value}), settings=settings)


def _of_helix(size: str) -> dict[str, Any]:
    read, write = partial(_read_helix, size), partial(_write_helix, size)
    return {"read": read, "write": write, "needs": "a plain helix with its axis along z"}


def _write_length(design: "Design", length_nm: float) -> "Design":
    """The whole spine is scaled, so a helix keeps its turns. Among others it keeps its place."""
    factor = length_nm / design.wire.length_nm
    wire = design.wire.scaled(factor)
    if design.others:
        wire = wire.moved((1 - factor) * design.wire.centroid_nm)
    return replace(design, wire=wire, settings=replace(design.settings, length_nm=None))


def _write_period(design: "Design", period_nm: float) -> "Design":
    """That along x. The lattice keeps its shape."""
    assert design.period_nm is not None
    x, y = design.period_nm
    return design if period_nm == x else replace(design, period_nm=(period_nm, y / x * period_nm))


def _write_layer(design: "Design", thickness_nm: float) -> "Design":
    top, *others = design.layers
    return replace(design, layers=(top._replace(thickness_nm=thickness_nm), *others))


def _read_end_diameter(design: "Design") -> float | None:
    may_taper = design.cross_section.is_round and design.ends == "flat"
    return design.taper * design.diameter_nm if may_taper else None


def _write_coat(design: "Design", thickness_nm: float) -> "Design":
    *inner, outermost = design.coats
    return replace(design, coats=(*inner, outermost._replace(thickness_nm=thickness_nm)))


def _read_fraction(design: "Design") -> float | None:
    mixtures = (each.mixture for each in design.wire_materials if each.mixture)
    return next((each.fraction for each in mixtures), None)


def _write_fraction(design: "Design", fraction: float) -> "Design":
    """That of the innermost part of the wire that is a mixture."""
    parts = design.wire_materials
    number, mixture = next((i, each.mixture) for i, each in enumerate(parts) if each.mixture)
    parts[number] = materials.mixed(mixture._replace(fraction=fraction))
    coats = zip(design.coats, parts[1:], strict=True)
    return replace(
        design, material=parts[0], coats=tuple(old._replace(material=new) for old, new in coats)
    )


RADIUS = declare(
    Dimension(
        "radius", "radius", "nm", shapes.SIZES_NM, Usual(10, 300, 1), **_of_helix("radius_nm")
    )
)
END_RADIUS = declare(
    Dimension(
        "end-radius",
        "end radius",
        "nm",
        shapes.SIZES_NM,
        RADIUS.usual,
        hint="Of the helix at its top",
        is_implied=lambda design: design.helix is None or design.helix.end_radius_nm is None,
        **_of_helix("end_radius_nm"),
    )
)
PITCH = declare(
    Dimension("pitch", "pitch", "nm", shapes.PITCHES_NM, Usual(10, 600, 1), **_of_helix("pitch_nm"))
)
TURNS = declare(
    Dimension("turns", "turns", "", shapes.TURNS, Usual(0.25, 8, 0.05), **_of_helix("turns"))
)
DIAMETER = declare(
    Dimension(
        "diameter",
        "diameter",
        "nm",
        Span(1e-5, shapes.SIZES_NM.high),
        Usual(1, 80),
        read=lambda design: design.diameter_nm,
        write=lambda design, diameter_nm: design.with_diameter(diameter_nm),
    )
)
END_DIAMETER = declare(
    Dimension(
        "end-diameter",
        "end diameter",
        "nm",
        DIAMETER.bounds,
        DIAMETER.usual,
        read=_read_end_diameter,
        write=lambda design, diameter_nm: replace(design, end_diameter_nm=diameter_nm),
        hint="At the wire's last point",
        needs="a round wire with flat ends",
        is_implied=lambda design: design.end_diameter_nm is None,
    )
)
COAT = declare(
    Dimension(
        "coat",
        "coat's thickness",
        "nm",
        Span(0.1, 1e5),
        Usual(1, 60, 0.5),
        read=lambda design: design.coats[-1].thickness_nm if design.coats else None,
        write=_write_coat,
        hint="Of the outermost coat",
        needs="a coated wire",
    )
)
LENGTH = declare(
    Dimension(
        "length",
        "length",
        "nm",
        shapes.SIZES_NM,
        Usual(20, 3000, 1),
        read=lambda design: design.wire.length_nm,
        write=_write_length,
    )
)
PERIOD = declare(
    Dimension(
        "period",
        "period",
        "nm",
        Span(1.0, 1e5),
        Usual(100, 1000, 5),
        read=lambda design: design.period_nm[0] if design.period_nm else None,
        write=_write_period,
        needs="an array",
    )
)
LAYER = declare(
    Dimension(
        "layer",
        "layer's thickness",
        "nm",
        Span(0.1, 1e5),
        Usual(5, 300, 1),
        read=lambda design: design.layers[0].thickness_nm if design.layers else None,
        write=_write_layer,
        needs="a sample with a layer",
    )
)
LIFT = declare(
    Dimension(
        "lift",
        "lift",
        "nm",
        Span(0, 1e5),
        Usual(0, 100, 1),
        read=lambda design: design.lift_nm if design.has_substrate else None,
        write=lambda design, lift_nm: replace(design, lift_nm=lift_nm),
        hint="Above the substrate",
        needs="a sample with a substrate",
    )
)
LOSS_FACTOR = declare(
    Dimension(
        "loss-factor",
        "loss factor",
        "",
        materials.LOSS_FACTORS,
        Usual(0, 6, 0.1),
        read=lambda design: design.loss_factor,
        write=lambda design, factor: replace(design, loss_factor=factor),
        hint="On Im ε: a thin wire is lossier than the bulk",
    )
)
FRACTION = declare(
    Dimension(
        "fraction",
        "fraction",
        "",
        materials.FRACTIONS,
        Usual(0, 0.6, 0.01),
        read=_read_fraction,
        write=_write_fraction,
        hint="The grains' share of the volume",
        needs='a wire of a mixture such as "platinum in carbon 0.2"',
    )
)
HOST = declare(
    Dimension(
        "host",
        "host permittivity",
        "",
        Span(1, 100.0),
        Usual(1, 4, 0.01),
        read=lambda design: design.host_permittivity,
        write=lambda design, permittivity: replace(design, host_permittivity=permittivity),
        hint="The medium around. Type water, n=1.4 or an ε.",
        parse=materials.host,
    )
)


def dimensions_of(design: "Design") -> dict[str, float]:
    """Those that it has, by their keywords."""
    values = {
        name: each.read(design) for name, each in DIMENSIONS.items() if not each.is_implied(design)
    }
    return {name: float(f"{x:.{_DIGITS}g}") for name, x in values.items() if x is not None}


def dimension_of(design: "Design", name: str) -> Dimension:
    """By its name or its keyword. It is refused if the design has no such thing."""
    keyword = str(name).replace("-", "_")
    if keyword in DIMENSIONS and DIMENSIONS[keyword].read(design) is not None:
        return DIMENSIONS[keyword]
    present = ", ".join(design.dimensions)
    if keyword not in DIMENSIONS:
        raise InputError(f"the dimension is {brief(name)}; allowed: {present}")
    raise InputError(
        f"this design has no {keyword}, as only {DIMENSIONS[keyword].needs} has; its dimensions "
        f"are {present}"
    )


def changed(design: "Design", values: Mapping[str, Any]) -> "Design":
    """The design with other values of its dimensions. One that is as it was counts as not given."""
    present = design.dimensions
    given = ((dimension_of(design, name), value) for name, value in values.items())
    asked = {dimension.keyword: dimension.checked(value) for dimension, value in given}
    asked = {keyword: value for keyword, value in asked.items() if value != present.get(keyword)}
    for keyword, dimension in DIMENSIONS.items():
        if keyword in asked:
            design = dimension.write(design, asked[keyword])

    for keyword, value in asked.items():
        found = DIMENSIONS[keyword].read(design)
        if len(asked) > 1 and not isclose(found or 0, value, rel_tol=_AS_ASKED, abs_tol=_AS_ASKED):
            raise InputError(
                f"{' and '.join(asked)} contradict each other, since a new length scales the whole "
                f"spine: the {keyword} would be {found:.6g} and not {value:g}; give fewer"
            )
    return design
