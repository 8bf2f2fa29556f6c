"""A scan's quantities as curves, and a measured spectrum on the same scale."""

import re
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.errors import InputError, option
from nanowire_lab.scattering.beams import DARK
from nanowire_lab.scattering.scans import Scan
from nanowire_lab.scattering.score import MEASURES, STATES, Measure, spectra_of
from nanowire_lab.structure.light import ARRAY, FREE, Kind

# What a measured quantity is compared with. For an array, these have an absolute scale,
_OF_ARRAY = {"g_factor": "g", "extinction": "transmittance"}
# and for single wires, only the dissymmetry has.
_OF_WIRES = {
    "g_factor": "g",
    "cd_mdeg": "cd_nm2",
    "transmittance": "extinction",
    "reflectance": "scattering",
    "absorptance": "absorption",
}
# No instrument measures a larger absorbance.
MOST_ABSORBANCE = 10.0
_ROUNDING = 1e-12
# How people name a polarisation. A letter or a sign counts only after that of a quantity.
# T_LL is what stays left-circular of left-circular light.
_STATES = {
    "plus": r"lcpl?|lhcp?|left|plus|(?<=\b[tra] )[l+](?![+-])|(?<=\bt )(ll|\+\+)",
    "minus": r"rcpl?|rhcp?|right|minus|(?<=\b[tra] )(r|-(?= |$))|(?<=\bt )(rr|--)",
    "linear": "linear",
}
# What a solution's CD spectrum shows. It is a curve, but no field of a score.
_CD_OF_EXTINCTION = MEASURES["cd_mdeg"]._replace(
    name="cd_nm2",
    label="CD of extinction",
    unit="nm²",
    kinds=MEASURES["extinction_plus_nm2"].kinds,
    needs_dichroism=True,
    noise=0.0,
)


def state_named(name: str) -> str:
    """The polarisation that a curve's name states, or nothing. A left helix is none."""
    text = re.sub(r"[_()\[\],.]", " ", name.lower().replace("−", "-"))
    text = re.sub(r"(left|right)[ -]*(handed(?![ -]*circ)|heli[xc]|enant|spiral|coil)", "", text)
    # The letter of a quantity may stand right before the word, as in TLCP.
    text = re.sub(r"\b([tra]) *(?=[lr]cp|[+-]{1,2}( |$))", r"\1 ", text)
    found = [
        state for state, words in _STATES.items() if re.search(rf"(^|\W)({words})(?![a-z])", text)
    ]
    return found[0] if len(found) == 1 else ""


@dataclass(frozen=True, eq=False)
class Measurement:
    """A measured spectrum, to be drawn over a computed one or to be fitted.

    Attributes:
        wavelength_nm: In vacuum, rising.
        curves: The values there, by their labels. Shares of the power go from 0 to 1.
        quantity: "transmittance", "reflectance", "absorptance", "cd_mdeg", "g_factor", or, in any
            unit, "extinction" or "scattering". An absorbance A is the transmittance 10^-A.
        source: How its file was read.
        states: By their labels, the curves' polarisations: "plus", "minus" or "linear", or nothing
            for unpolarised light. By default they follow labels such as "LCP" or "right".
        others: What the same file holds of other quantities.
        warnings: What had to be guessed.
    """

    wavelength_nm: Array
    curves: dict[str, Array]
    quantity: str = "transmittance"
    source: str = ""
    states: dict[str, str] = field(default_factory=dict)
    others: tuple["Measurement", ...] = ()
    warnings: tuple[str, ...] = ()

    def state_of(self, label: str) -> str:
        """A curve's polarisation, or nothing. If `states` lacks it, the label may say."""
        return self.states[label] if label in self.states else state_named(label)

    @property
    def parts(self) -> list["Measurement"]:
        """One for each quantity."""
        return [replace(self, others=()), *self.others]


def curves_for(kind: Kind | None) -> list[Measure]:
    """All that `curves_of` gives for such a sample, in their order."""
    derived = [_CD_OF_EXTINCTION] if kind in (None, *_CD_OF_EXTINCTION.kinds) else []
    return sorted([*spectra_of(kind), *derived], key=lambda each: each.spectrum)


def curves_of(scan: Scan, quantity: str) -> dict[str, Array]:
    """By the `STATES` if each has its own, and else one by "". There may be none."""
    if quantity == _CD_OF_EXTINCTION.name:
        difference = scan.extinction_plus_nm2 - scan.extinction_minus_nm2
        return {"": difference} if len(difference) else {}
    names = [name for name, each in MEASURES.items() if each.quantity == quantity]
    found = zip(STATES if len(names) > 2 else [""], names, strict=False)
    return {sign: values for sign, name in found if len(values := np.asarray(getattr(scan, name)))}


class Comparison(NamedTuple):
    """A measurement as one of our quantities.

    Attributes:
        quantity: As `curves_of` takes it.
        is_relative: The curves have no absolute scale.
    """

    quantity: str
    measured: Measurement
    is_relative: bool


def comparison(measured: Measurement, kind: Kind, is_collected: bool = False) -> Comparison:
    """By Beer's law, the absorbance of single wires is in proportion to their extinction.

    An array's extinction is its absorbance. Its counts are taken for transmitted light.
    """
    given, curves = measured.quantity, measured.curves
    if kind == ARRAY:
        quantity = "transmittance" if given == "scattering" else _OF_ARRAY.get(given, given)
        if given == "extinction":
            if max(map(np.nanmax, curves.values())) > MOST_ABSORBANCE:
                raise InputError(
                    f"an array's extinction is its absorbance, but this one passes "
                    f"{MOST_ABSORBANCE:g}; is it a single wire's cross section?"
                )
            curves = {label: 10**-values for label, values in curves.items()}
        return Comparison(quantity, replace(measured, curves=curves), given == "scattering")
    quantity = _OF_WIRES.get(given, given)
    if given == "transmittance":
        curves = {label: -np.log10(values.clip(DARK)) for label, values in curves.items()}
    quantity = "collected" if quantity == "scattering" and is_collected else quantity
    return Comparison(quantity, replace(measured, curves=curves), quantity != "g")


def comparisons(measured: Measurement, scan: Scan) -> list[Comparison]:
    """One for each of its parts."""
    kind = ARRAY if len(scan.transmittance_plus) else FREE
    return [comparison(each, kind, bool(len(scan.collected_plus_nm2))) for each in measured.parts]


def curve_for(scan: Scan, quantity: str, state: str = "") -> Array:
    """Ours for one polarisation. Unpolarised light is half of each helicity."""
    found = curves_of(scan, quantity)
    if "" in found:
        return found[""]
    if state == "linear" and state not in found:
        raise InputError(f"a curve is for linear light; give its angle with {option('linear')}")
    return found[state] if state else (found["plus"] + found["minus"]) / 2


def on_scale_of(scan: Scan, compared: Comparison) -> Measurement:
    """The part within the scan. A signal without an absolute scale is scaled to our peak."""
    if len(scan.angle_degrees):
        raise InputError("a measured spectrum cannot be drawn over a scan of the angle")
    quantity, measured, is_relative = compared
    x, ours_nm = measured.wavelength_nm, scan.vacuum_wavelength_nm
    # A wavelength that has been a frequency is off by its rounding.
    inside = (ours_nm.min() <= x * (1 + _ROUNDING)) & (x * (1 - _ROUNDING) <= ours_nm.max())
    if not inside.any():
        raise InputError(
            f"the measured spectrum goes from {x[0]:.4g} to {x[-1]:.4g} nm, which is outside the "
            "scan"
        )
    curves = {label: values[inside] for label, values in measured.curves.items()}
    if is_relative:
        peak = np.abs(np.nan_to_num(list(curves_of(scan, quantity).values()))).max(initial=0) or 1
        tops = {label: np.abs(np.nan_to_num(values)).max() or 1 for label, values in curves.items()}
        # Curves for different polarisations keep their ratio.
        shared = max((tops[label] for label in curves if measured.state_of(label)), default=1)
        curves = {
            f"{label}, scaled": values
            * peak
            / (shared if measured.state_of(label) else tops[label])
            for label, values in curves.items()
        }
    return Measurement(x[inside], curves, quantity, measured.source)
