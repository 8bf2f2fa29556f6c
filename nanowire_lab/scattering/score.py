"""The one list of measures. Each is a field of `Score`, and says there how it is shown.

A scan's columns, the commands' reports, the plots' panels and the page's numbers follow from it.
"""

import re
from dataclasses import MISSING, dataclass, field, fields
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.display import Tabular
from nanowire_lab.structure.design import LEADING_ORDER
from nanowire_lab.structure.light import ARRAY, FREE, KINDS, ON_SUBSTRATE, Kind, Light

SIGNS = ("plus", "minus")
# The polarisations that have their own results. The last has them only if it is asked for.
STATES = (*SIGNS, "linear")


class Reach(IntEnum):
    """How far a measure goes. Each of these includes the ones before."""

    SCORE = 0
    REPORT = 1  # a command's report on one design
    SCAN = 2  # a `Scan`, with its CSV and its JSON
    TERMINAL = 3  # a scan's table in a terminal, which has little room


class Measure(NamedTuple):
    """One thing that light does. Its fields for the `STATES` share it.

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
        adds_up: That of many different wires is the mean of their own.
        needs_beam: Of an array, it is that of a direct beam. Where there is none, it is null.
        stands_in_for: It is plotted only where this other quantity is null.
        noise: A design that has none of it may show this much, through rounding.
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
    adds_up: bool = True
    needs_beam: bool = False
    stands_in_for: str = ""
    noise: float = 0.0
    entries: tuple[str, ...] = ()
    name: str = ""

    def field(self, default: Any = np.nan, **options: Any) -> Any:
        """A field of `Score` for it."""
        return field(default=default, metadata={"measure": self}, **options)

    @property
    def quantity(self) -> str:
        """Its name without the polarisation, such as "extinction"."""
        return re.split(f"_(?:{'|'.join(STATES)})", self.name)[0]

    @property
    def fields(self) -> list[str]:
        """The names of all fields of this quantity: one, or one for each of the `STATES`."""
        return [name for name, each in MEASURES.items() if each.quantity == self.quantity]

    @property
    def short(self) -> str:
        """Its symbol in plain text."""
        return self.symbol.replace("_", "")

    @property
    def least_top(self) -> float:
        """On an axis that reaches so far, its noise is a flat line."""
        return 100 * self.noise

    @property
    def axis_label(self) -> str:
        """With its unit."""
        return self.with_unit(self.label)

    def with_unit(self, words: str) -> str:
        """Some name for it, and then its unit in brackets."""
        return f"{words} ({self.unit})" if self.unit else words


def by_state(quantity: str, values: Array, unit: str = "") -> dict[str, float]:
    """From a value for each of the `STATES` that there is, to the fields of a `Score`."""
    pairs = zip(STATES, values.tolist(), strict=False)
    return {f"{quantity}_{state}{unit}": value for state, value in pairs}


def _of_free_wire(label: str, meaning: str, **more: Any) -> Measure:
    return Measure(label, meaning, kinds=(FREE,), adds_up=False, **more)


def _of_array(label: str, meaning: str, reach: Reach = Reach.SCAN, **more: Any) -> Measure:
    return Measure(label, meaning, kinds=(ARRAY,), reach=reach, **more)


def _cross_section(label: str, meaning: str, **more: Any) -> Measure:
    return Measure(label, meaning, "nm²", (FREE, ON_SUBSTRATE), symbol=label.title(), **more)


def _share(label: str, meaning: str, **more: Any) -> Measure:
    return _of_array(label, meaning, symbol=label.title(), is_share=True, **more)


_EXTINCTION = _cross_section(
    "extinction", "What the wire removes from the beam", spectrum=1, shows_peaks=True
)
_SCATTERING = _cross_section(
    "scattering", "The part that it sends on as light", spectrum=2, verb="Scatters"
)
_COLLECTED = _SCATTERING._replace(
    label="collected", meaning="The scattering into the objective", spectrum=3, symbol=""
)
_ABSORPTION = _cross_section(
    "absorption", "The part that turns into heat within it", spectrum=4, reach=Reach.SCAN
)
_SUBSTRATE_ABSORPTION = Measure(
    "substrate's absorption",
    "The rest of the extinction, which turns into heat in the substrate and its layers",
    "nm²",
    (ON_SUBSTRATE,),
    Reach.SCAN,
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
_TRAPPED = _of_array("trapped", "The share in orders that cannot leave the slide", is_share=True)
_OF_LINEAR = "The undiffracted beam's share, for the linear light"
_LINEAR_AXES, _STOKES_PARAMETERS = ("p", "s"), ("0", "1", "2", "3")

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
        light: The one that it is for.
        incidence: That light's direction, as a unit vector.
    """

    J2: float = _of_free_wire(
        "J2", "Em-chirality from the singular values, from 0 to 1", symbol="J_2", headline=2
    ).field()
    JHS: float = _of_free_wire(
        "JHS",
        "The smooth measure of em-chirality, from 0 to 1",
        symbol="J_HS",
        headline=1,
        spectrum=9,
        noise=1e-5,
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
        spectrum=8,
        needs_beam=True,
        noise=1e-5,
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
        "CD (ΔA)", "The direct beam's circular dichroism, log₁₀(T minus/T plus)", needs_beam=True
    ).field()
    cd_mdeg: float = _of_array(
        "CD",
        "Circular dichroism of the transmitted beam, left less right, as an ellipticity",
        Reach.TERMINAL,
        unit="mdeg",
        symbol="CD",
        spectrum=5,
        shows_peaks=True,
        needs_beam=True,
        noise=0.05,
        headline=3,
        digits="z,.0f",
    ).field()
    optical_rotation_degrees: float = _of_array(
        "optical rotation",
        "Of the direct beam, clockwise when looking into the source",
        unit="°",
        spectrum=7,
        needs_beam=True,
        noise=5e-5,
    ).field()
    jones: Array | None = _of_array(
        "Jones matrix",
        "The direct beam's, for the polarisations p and s",
        entries=_LINEAR_AXES,
        adds_up=False,
    ).field(None, repr=False, compare=False)
    mueller: Array | None = _of_array(
        "Mueller matrix", "The direct beam's, likewise", entries=_STOKES_PARAMETERS
    ).field(None, repr=False, compare=False)
    orders: tuple[dict[str, Any], ...] = _of_array(
        "diffraction orders",
        "For each its `side`, `m` and `n`, and its share for each polarisation",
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
    light: Light | None = None
    direct_reflectance: Array | None = _of_array(
        "direct reflectance", "That of the mirrored beam, indexed likewise", entries=SIGNS
    ).field(None, compare=False)
    reflection_cd_delta_a: float = _of_array(
        "CD in reflection (ΔA)",
        "The mirrored beam's circular dichroism, log₁₀(R minus/R plus)",
        symbol="Reflection CD",
        spectrum=6,
        needs_beam=True,
        stands_in_for="cd_mdeg",
        noise=2e-6,
    ).field()
    reflection_jones: Array | None = _of_array(
        "reflected Jones matrix",
        "The mirrored beam's, for p and s",
        entries=_LINEAR_AXES,
        adds_up=False,
    ).field(None, repr=False, compare=False)
    reflection_mueller: Array | None = _of_array(
        "reflected Mueller matrix", "The mirrored beam's, likewise", entries=_STOKES_PARAMETERS
    ).field(None, repr=False, compare=False)
    trapped_plus: float = _TRAPPED.field()
    trapped_minus: float = _TRAPPED.field()
    substrate_absorption_plus_nm2: float = _SUBSTRATE_ABSORPTION.field()
    substrate_absorption_minus_nm2: float = _SUBSTRATE_ABSORPTION.field()
    collected_plus_nm2: float = _COLLECTED.field()
    collected_minus_nm2: float = _COLLECTED.field()
    extinction_linear_nm2: float = _EXTINCTION.field()
    scattering_linear_nm2: float = _SCATTERING.field()
    absorption_linear_nm2: float = _ABSORPTION.field()
    substrate_absorption_linear_nm2: float = _SUBSTRATE_ABSORPTION.field()
    collected_linear_nm2: float = _COLLECTED.field()
    transmittance_linear: float = _TRANSMITTANCE.field()
    reflectance_linear: float = _REFLECTANCE.field()
    absorptance_linear: float = _ABSORPTANCE.field()
    trapped_linear: float = _TRAPPED.field()
    direct_transmittance_linear: float = _of_array("direct transmittance", _OF_LINEAR).field()
    direct_reflectance_linear: float = _of_array("direct reflectance", _OF_LINEAR).field()
    bare_transmittance_linear: float = _of_array("without the wires", _OF_LINEAR).field()
    cone_error: float = Measure(
        "cone's error",
        "That of the mean over a cone's rays, for any share or as a share of a cross section",
        reach=Reach.SCAN,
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
    """Those that are plotted, in their order, with one for each quantity."""
    plotted = {each.quantity: each for each in measures_of(kind)[::-1] if each.spectrum}
    return sorted(plotted.values(), key=lambda each: each.spectrum)
