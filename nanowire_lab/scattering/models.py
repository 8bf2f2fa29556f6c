"""The models by name, and the refined response of a design under its own."""

from nanowire_lab.errors import InputError, check_integer
from nanowire_lab.scattering.full_wave import FullWave
from nanowire_lab.scattering.leading_order import LeadingOrder
from nanowire_lab.scattering.multipoles import MAX_DEGREE
from nanowire_lab.scattering.seam import Model, Progress, Response, signed_jhs
from nanowire_lab.structure.design import FULL_WAVE, LEADING_ORDER, LENGTH_RANGE_WAVELENGTHS, Design
from nanowire_lab.threads import one_thread

MODELS: dict[str, Model] = {LEADING_ORDER: LeadingOrder(), FULL_WAVE: FullWave()}
# About three seconds' worth.
_QUICK_UNKNOWNS = 3500
_last: list[tuple[tuple[object, ...], Response]] = []


def model_of(design: Design) -> Model:
    """The one that the design names."""
    return MODELS[design.model]


def check_length(design: Design) -> None:
    """Refuse a wire that no model takes, before any work."""
    low, high = LENGTH_RANGE_WAVELENGTHS
    # A wire made at the very limit measures a rounding error past it.
    if not low * (1 - 1e-6) <= design.length_wavelengths <= high * (1 + 1e-6):
        reason = (
            f"the length is {design.length_wavelengths:g} wavelengths; allowed: {low} to {high:g}"
        )
        raise InputError(". ".join([reason, *design.wire.cautions]))


def physics(design: Design) -> tuple[object, ...]:
    """All that a response depends on: equal for designs that differ only in their settings."""
    light = design.wavenumber_per_nm, design.relative_permittivity()
    return design.wire, design.cross_section, design.thickness_nm, light, design.model


@one_thread()
def refine(design: Design, degree: int | None = None, progress: Progress | None = None) -> Response:
    """The refined response. The last one is kept, so a score, a plot and a file share a solve."""
    if degree is not None:
        check_integer("the multipole degree", degree, 1, MAX_DEGREE)
    check_length(design)
    key = (*physics(design), degree)
    for known, response in _last[:]:
        if known == key:
            return response
    _last.clear()
    response = model_of(design).solve(design, degree, progress)
    _last[:] = [(key, response)]
    return response


@one_thread()
def second_opinion(design: Design, quickly: bool = True) -> tuple[float | None, str] | None:
    """The full-wave JHS of a leading-order design and its doubts, or None with the reason.

    There is no second opinion on a design that is full-wave itself, nor `quickly` on a long one.
    """
    if design.model == FULL_WAVE:
        return None
    try:
        response = (FullWave(_QUICK_UNKNOWNS) if quickly else MODELS[FULL_WAVE]).solve(design)
    except InputError as error:
        return None, str(error)
    return abs(signed_jhs(response.matrix)), " ".join(response.doubts(1.0))
