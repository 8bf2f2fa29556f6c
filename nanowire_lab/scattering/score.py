"""The one list of measures. Each is a field of `Score`, and says there how it is shown.

A scan's columns, the commands' reports, the plots' panels and the page's numbers follow from it.
"""

from dataclasses import MISSING, dataclass, field, fields
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.display import Tabular
from nanowire_lab.structure.design import LEADING_ORDER
from nanowire_lab.structure.light import ARRAY, FREE, KINDS, ON_SUBSTRATE, Kind

SIGNS = ("plus", "minus")


class Reach(IntEnum):
    """How far a measure goes. Each of these includes the ones before."""

    SCORE = 0
    REPORT = 1  # a command's report on one design
    SCAN = 2  # a `Scan`, with its CSV and its JSON
    TERMINAL = 3  # a scan's table in a terminal, which has little room


class Measure(NamedTuple):
    """One thing that light does. A pair of fields, one for each helicity, shares it.

    Attributes:
        label: For an axis.
        kinds: Of the samples that have it. For the others, its field has its default.
        spectrum: Its place among the plotted spectra, from 1. With 0 it is not plotted.
        headline: Its place among the page's large numbers, likewise, in the `digits` format.
        symbol: Its short name on the page, with _ before a subscript. A tab needs one.
        verb: The page says with it which helicity has more.
        is_share: It lies between 0 and 1.
        shows_peaks: A scan adds points where this has a narrow resonance.
        needs_dichroism: Under a model without that, it is 0.
        entries: For a matrix, the names of its rows and of its columns.
        name: That of its field.
    """

    label: str
    meaning: str
    unit: str = ""
    kinds: tuple[Kind, ...] = KINDS
    reach: Reach = Reach.TERMINAL
    spectrum: int = 0
    headline: int = 0
    digits: str = ".3f"
    symbol: str = ""
    verb: str = ""
    is_share: bool = False
    shows_peaks: bool = False
    needs_dichroism: bool = False
    entries: tuple[str, ...] = ()
    name: str = ""

    def field(self, default: Any = np.nan, **options: Any) -> Any:
        """A field of `Score` for it."""
        return field(default=default, metadata={"measure": self}, **options)

    @property
    def quantity(self) -> str:
        """Its name without the helicity, such as "extinction"."""
        return self.name.split("_plus")[0].split("_minus")[0]

    @property
    def fields(self) -> list[str]:
        """The names of all fields of this quantity: one, or that for plus and that for minus."""
        return [name for name, each in MEASURES.items() if each.quantity == self.quantity]

    @property
    def short(self) -> str:
        """Its symbol in plain text."""
        return self.symbol.replace("_", "")

    @property
    def axis_label(self) -> str:
        """With its unit."""
        return self.with_unit(self.label)

    def with_unit(self, words: str) -> str:
        """Some name for it, and then its unit in brackets."""
        return f"{words} ({self.unit})" if self.unit else words


def _of_free_wire(label: str, meaning: str, **more: Any) -> Measure:
    return Measure(label, meaning, kinds=(FREE,), **more)


def _of_array(label: str, meaning: str, reach: Reach = Reach.SCAN, **more: Any) -> Measure:
    return Measure(label, meaning, kinds=(ARRAY,), reach=reach, **more)


def _cross_section(label: str, meaning: str, **more: Any) -> Measure:
    return Measure(label, meaning, "nm²", (FREE, ON_SUBSTRATE), symbol=label.title(), **more)


def _share(label: str, meaning: str, **more: Any) -> Measure:
    return _of_array(label, meaning, symbol=label.title(), is_share=True, **more)


_EXTINCTION = _cross_section(
    "extinction", "What the wire removes from the beam", spectrum=1, shows_peaks=True
)
_SCATTERING = _cross_section("scattering", "The part that it sends on", spectrum=2, verb="Scatters")
_ABSORPTION = _cross_section(
    "absorption", "Extinction less scattering", spectrum=3, reach=Reach.SCAN
)
_TRANSMITTANCE = _share(
    "transmittance",
    "Summed over all diffraction orders and both outgoing helicities",
    reach=Reach.TERMINAL,
    spectrum=1,
    shows_peaks=True,
    verb="Transmits",
)
_REFLECTANCE = _share(
    "reflectance", "Summed in the same way", reach=Reach.TERMINAL, spectrum=2, shows_peaks=True
)
_ABSORPTANCE = _share("absorptance", "What the wires themselves absorb", spectrum=3)

_PROBE_INTENSITY = Measure("intensity", "|E|² at each probe; NaN within a body", reach=Reach.REPORT)
_PROBE_CHIRALITY = Measure("chirality", "Re(E*·curl E)/k at each probe", reach=Reach.REPORT)


@dataclass(frozen=True)
class Score(Tabular):
    """What a design does to light. Helicity +1 ("plus") is left-circular, as in optics.

    A free wire's cross sections are averaged over its orientations, unless there is an `incidence`.
    A wire on a substrate has only the cross sections, and an array only the shares of a beam's
    power. What a design does not have is NaN or None.

    Attributes:
        warnings: Reasons for doubt, in plain words.
        model: The one that all this comes from.
        incidence: The direction of the light, as a unit vector.
    """

    J2: float = _of_free_wire(
        "J2", "Em-chirality from the singular values, from 0 to 1", symbol="J_2", headline=2
    ).field()
    JHS: float = _of_free_wire(
        "JHS",
        "The smooth measure of em-chirality, from 0 to 1",
        symbol="J_HS",
        headline=1,
        spectrum=7,
        is_share=True,
    ).field()
    helicity: int = _of_free_wire(
        "helicity", "+1 or -1, whichever is scattered more; 0 if achiral", reach=Reach.REPORT
    ).field(0)
    interaction_nm: float = _of_free_wire(
        "interaction",
        "The paper's total interaction cross section: the far-field operator's norm",
        unit="nm",
    ).field()
    scattering_plus_nm2: float = _SCATTERING.field()
    scattering_minus_nm2: float = _SCATTERING.field()
    singular_values: Array = _of_free_wire(
        "singular value",
        "Of the far-field operator's blocks, by scattered and incident helicity, (2, 2, modes)",
        unit="nm",
        reach=Reach.SCORE,
    ).field(MISSING, default_factory=lambda: np.empty((2, 2, 0)), repr=False, compare=False)
    energy_gain: float = _of_free_wire(
        "energy gain", "‖I + 2T‖₂, which no passive scatterer takes above 1", reach=Reach.REPORT
    ).field()
    bend: float = Measure("bend", "The largest curvature·b", reach=Reach.SCORE).field()
    gap: float = Measure(
        "gap", "The wire's closest approach to itself over 2b, capped at 2", reach=Reach.SCORE
    ).field()
    warnings: tuple[str, ...] = ()
    extinction_plus_nm2: float = _EXTINCTION.field()
    extinction_minus_nm2: float = _EXTINCTION.field()
    absorption_plus_nm2: float = _ABSORPTION.field()
    absorption_minus_nm2: float = _ABSORPTION.field()
    g: float = Measure(
        "g of extinction",
        "The dissymmetry, 2 (left − right)/(left + right). An array's is that of −log₁₀ T",
        symbol="g",
        spectrum=6,
        headline=4,
        digits="z.2f",
        needs_dichroism=True,
    ).field()
    error_estimate: float = Measure(
        "error estimate",
        "The last refinement's change of JHS, or of any share of an array's power. The "
        "leading-order model's distance from Maxwell's equations is not in it",
        reach=Reach.SCAN,
    ).field()
    model: str = LEADING_ORDER
    incidence: tuple[float, ...] | None = None
    cross_section_error: float = Measure(
        "cross sections' error",
        "The last refinement's largest change of a cross section, as a share of itself",
        kinds=(FREE, ON_SUBSTRATE),
        reach=Reach.SCAN,
    ).field()
    transmittance_plus: float = _TRANSMITTANCE.field()
    transmittance_minus: float = _TRANSMITTANCE.field()
    reflectance_plus: float = _REFLECTANCE.field()
    reflectance_minus: float = _REFLECTANCE.field()
    absorptance_plus: float = _ABSORPTANCE.field()
    absorptance_minus: float = _ABSORPTANCE.field()
    direct_transmittance: Array | None = _of_array(
        "direct transmittance",
        "The undiffracted beam's share, by outgoing and incident helicity",
        entries=SIGNS,
    ).field(None, compare=False)
    bare_transmittance: float = _of_array(
        "without the wires", "The transmittance of the substrate and its layers alone"
    ).field()
    cd_delta_a: float = _of_array(
        "CD (ΔA)", "The direct beam's circular dichroism, log₁₀(T minus/T plus)"
    ).field()
    cd_mdeg: float = _of_array(
        "CD",
        "Circular dichroism of the transmitted beam, left less right, as an ellipticity",
        Reach.TERMINAL,
        unit="mdeg",
        symbol="CD",
        spectrum=4,
        headline=3,
        digits="z,.0f",
    ).field()
    optical_rotation_degrees: float = _of_array(
        "optical rotation",
        "Of the direct beam, clockwise when looking into the source",
        unit="°",
        spectrum=5,
    ).field()
    jones: Array | None = _of_array(
        "Jones matrix", "The direct beam's, for the polarisations p and s", entries=("p", "s")
    ).field(None, repr=False, compare=False)
    mueller: Array | None = _of_array(
        "Mueller matrix", "The direct beam's, likewise", entries=("0", "1", "2", "3")
    ).field(None, repr=False, compare=False)
    orders: tuple[dict[str, Any], ...] = _of_array(
        "diffraction orders", "For each its `side`, `m` and `n`, and its shares `plus` and `minus`"
    ).field((), repr=False)
    probe_intensity_plus: Array | None = _PROBE_INTENSITY.field(None, compare=False)
    probe_intensity_minus: Array | None = _PROBE_INTENSITY.field(None, compare=False)
    probe_chirality_plus: Array | None = _PROBE_CHIRALITY.field(None, compare=False)
    probe_chirality_minus: Array | None = _PROBE_CHIRALITY.field(None, compare=False)
    probe_error: float = Measure(
        "probes' error",
        "The last refinement's largest change of those, as a share of the intensity or of 1",
        reach=Reach.REPORT,
    ).field()

    @property
    def buildable(self) -> bool:
        """The wire neither folds nor touches itself."""
        return self.bend < 1 and self.gap >= 1


MEASURES: dict[str, Measure] = {
    each.name: each.metadata["measure"]._replace(name=each.name)
    for each in fields(Score)
    if "measure" in each.metadata
}
Score.__doc__ = f"{Score.__doc__}".rstrip() + "".join(
    f"\n        {name}: {each.meaning}." for name, each in MEASURES.items()
)


def measures_of(kind: Kind | None, reach: Reach = Reach.SCORE) -> list[Measure]:
    """Those that such a sample has, or any sample, and that go at least so far."""
    return [m for m in MEASURES.values() if kind in (None, *m.kinds) and m.reach >= reach]


def spectra_of(kind: Kind | None) -> list[Measure]:
    """Those that are plotted, in their order, with one for each pair of fields."""
    plotted = {each.quantity: each for each in measures_of(kind) if each.spectrum}
    return sorted(plotted.values(), key=lambda each: each.spectrum)
