"""A scan's quantities as curves, and a measured spectrum on the same scale."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.errors import InputError
from nanowire_lab.scattering.beams import DARK
from nanowire_lab.scattering.scans import Scan
from nanowire_lab.scattering.score import MEASURES, SIGNS, Measure, spectra_of
from nanowire_lab.structure.light import Kind

# A measurement has these without an absolute scale.
_IN_ANY_UNIT = ("extinction", "scattering")
# What a measurement is compared with, if the sample does not have the same quantity.
_STAND_INS = {"cd_mdeg": "g"}
# What a solution's CD spectrum shows. It is a curve, but no field of a score.
_CD_OF_EXTINCTION = MEASURES["cd_mdeg"]._replace(
    name="cd_nm2",
    label="CD of extinction",
    unit="nm²",
    kinds=MEASURES["extinction_plus_nm2"].kinds,
    needs_dichroism=True,
)


@dataclass(frozen=True, eq=False)
class Measurement:
    """A measured spectrum, to be drawn over a computed one.

    Attributes:
        wavelength_nm: In vacuum, rising.
        curves: The values there, by their labels. Shares of the power go from 0 to 1.
        quantity: "transmittance", "reflectance", "absorptance", "cd_mdeg", or, in any unit,
            "extinction" or "scattering".
        source: How its file was read.
    """

    wavelength_nm: Array
    curves: dict[str, Array]
    quantity: str = "transmittance"
    source: str = ""


def curves_for(kind: Kind) -> list[Measure]:
    """All that `curves_of` gives for such a sample, in their order."""
    derived = [_CD_OF_EXTINCTION] if kind in _CD_OF_EXTINCTION.kinds else []
    return sorted([*spectra_of(kind), *derived], key=lambda each: each.spectrum)


def curves_of(scan: Scan, quantity: str) -> dict[str, Array]:
    """By "plus" and "minus" if each helicity has its own, and else one by "". There may be none."""
    if quantity == _CD_OF_EXTINCTION.name:
        difference = scan.extinction_plus_nm2 - scan.extinction_minus_nm2
        return {"": difference} if len(difference) else {}
    names = [name for name, each in MEASURES.items() if each.quantity == quantity]
    found = zip(SIGNS if len(names) > 1 else [""], names, strict=True)
    return {sign: values for sign, name in found if len(values := np.asarray(getattr(scan, name)))}


def nearest_quantity(measured: Measurement, computed: Sequence[Measure]) -> str:
    """The one that a measurement is compared with. If none is like it, that is the first."""
    quantities = [each.quantity for each in computed]
    choices = measured.quantity, _STAND_INS.get(measured.quantity), quantities[0]
    return next(each for each in choices if each in quantities)


def on_scale_of(scan: Scan, quantity: str, measured: Measurement) -> Measurement:
    """The part within the scan. A signal without an absolute scale is scaled to our peak."""
    if len(scan.angle_degrees):
        raise InputError("a measured spectrum cannot be drawn over a scan of the angle")
    x = measured.wavelength_nm
    inside = (scan.vacuum_wavelength_nm.min() <= x) & (x <= scan.vacuum_wavelength_nm.max())
    if not inside.any():
        raise InputError(
            f"the measured spectrum goes from {x[0]:.4g} to {x[-1]:.4g} nm, which is outside the "
            "scan"
        )
    peak = max((np.abs(each).max() for each in curves_of(scan, quantity).values()), default=1.0)
    curves = {}
    for label, values in measured.curves.items():
        values = values[inside]
        if quantity != measured.quantity or quantity in _IN_ANY_UNIT:
            if measured.quantity == "transmittance":
                # By Beer's law, this is proportional to the extinction.
                values = -np.log(values.clip(DARK))
            values = values * peak / (np.abs(np.nan_to_num(values)).max() or 1)
            label = f"{label}, scaled"
        curves[label] = values
    return Measurement(x[inside], curves, quantity, measured.source)
