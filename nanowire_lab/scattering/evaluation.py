"""A design's score: refined values under its model."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import svdvals

from nanowire_lab.arrays import Array
from nanowire_lab.scattering import beams
from nanowire_lab.scattering.local_fields import by_name, checked_points, probed
from nanowire_lab.scattering.measures import (
    blocks,
    cross_sections,
    cross_sections_on_substrate,
    dissymmetry,
    signed_jhs,
)
from nanowire_lab.scattering.models import model_of, refine
from nanowire_lab.scattering.score import MEASURES, SIGNS, Score
from nanowire_lab.scattering.seam import Progress, Response
from nanowire_lab.structure.clearance import narrowest_gap, tightest_bend
from nanowire_lab.structure.constraints import violations
from nanowire_lab.structure.design import FULL_WAVE, Design
from nanowire_lab.structure.light import (
    ARRAY,
    FREE,
    ON_SUBSTRATE,
    Incidence,
    Kind,
    Light,
    chosen_light,
)
from nanowire_lab.structure.materials import material_cautions
from nanowire_lab.threads import one_thread

CONVENTION = "plus is left-circular: (1, i, 0)/√2 along z with exp(-iωt), as in optics"
NOT_PASSIVE = "scattering exceeds extinction"
# Scattering may exceed extinction by this factor through the solver's own error.
_PASSIVE = 1.001
# Without loss, extinction and scattering differ by rounding noise below this share.
_LOSSLESS = 1e-9


def _chirality(design: Design, response: Response) -> dict[str, Any]:
    """The paper's measures, and the singular values in nm that they come from."""
    (plus, mixed), (_, minus) = blocks(response.scattering.change)
    # Reciprocity makes one helicity-changing block the transpose of the other.
    changing = svdvals(mixed)
    values = np.array([[svdvals(plus), changing], [changing, svdvals(minus)]])
    values *= 16 * np.pi**2 / design.wavenumber_per_nm
    total, signed = float(np.linalg.norm(values)), signed_jhs(response.scattering.change)
    return {
        "J2": float(np.linalg.norm(values[0, 0] - values[1, 1])) / total,
        "JHS": abs(signed),
        "helicity": int(np.sign(signed)) if abs(signed) > response.noise else 0,
        "interaction_nm": total,
        "singular_values": values,
    }


def _cross_sections(design: Design, extinction_and_scattering: Array) -> dict[str, float]:
    extinction, scattering = extinction_and_scattering / design.wavenumber_per_nm**2
    is_lossless = np.isclose(extinction, scattering, _LOSSLESS, 0)
    absorption = np.where(is_lossless, 0, extinction - scattering)
    numbers = {"g": dissymmetry(extinction) if model_of(design).has_dichroism else 0.0}
    pairs = {"scattering": scattering, "extinction": extinction, "absorption": absorption}
    for name, (plus, minus) in pairs.items():
        numbers |= {f"{name}_plus_nm2": float(plus), f"{name}_minus_nm2": float(minus)}
    return numbers


def _of_free_wire(design: Design, response: Response, light: Light) -> dict[str, Any]:
    found = cross_sections(response, light.vector)
    return _cross_sections(design, found) | _chirality(design, response)


def _of_wire_on_substrate(design: Design, response: Response, light: Light) -> dict[str, Any]:
    return _cross_sections(design, cross_sections_on_substrate(response, light.beam))


def _of_array(design: Design, response: Response, light: Light) -> dict[str, Any]:
    return beams.measured(response, light.beam)


_MEASURING: dict[Kind, Callable[[Design, Response, Light], dict[str, Any]]] = {
    FREE: _of_free_wire,
    ON_SUBSTRATE: _of_wire_on_substrate,
    ARRAY: _of_array,
}


def measured(design: Design, response: Response, light: Light) -> dict[str, Any]:
    """Those fields of a `Score` that the light decides, as far as this kind of design has them."""
    errors = {each.key: each.error for each in response.estimates}
    return errors | _MEASURING[design.kind](design, response, light)


def is_not_passive(numbers: dict[str, Any]) -> bool:
    """Whether scattering exceeds extinction, which no real wire's does."""
    return any(
        numbers.get(f"scattering_{sign}_nm2", 0)
        > _PASSIVE * numbers.get(f"extinction_{sign}_nm2", 0)
        for sign in SIGNS
    )


def _energy_gain(response: Response) -> float:
    total = response.scattering.total
    return float(np.sqrt(np.linalg.eigvalsh(total.conj().T @ total)[-1]))


def bend_and_gap(design: Design) -> tuple[float, float]:
    """The tightest bend and the narrowest gap of any of its wires (clearance.py)."""
    tubes = [each.tube for each in design.wires]
    return max(map(tightest_bend, tubes)), min(map(narrowest_gap, tubes))


def cautions_of(design: Design) -> list[str]:
    """What is doubtful about the files that its wires were read from."""
    return [caution for each in design.wires for caution in each.wire.cautions]


def shape_warnings(bend: float, gap: float) -> Iterator[str]:
    """For a wire that cannot be built."""
    if gap < 1:
        yield f"The wire touches itself: its centre line passes itself at {gap:.2f} of its width."
    if bend >= 1:
        yield f"The wire folds: its sharpest bend is {bend:.2f} times what its width allows."


def solid_warnings(design: Design) -> list[str]:
    """All that is wrong with the solid itself, under any model."""
    return [*cautions_of(design), *shape_warnings(*bend_and_gap(design)), *violations(design)]


@one_thread()
def evaluate(
    design: Design,
    degree: int | None = None,
    *,
    model: str | None = None,
    incidence: Incidence | None = None,
    progress: Progress | None = None,
    probes_nm: ArrayLike | None = None,
) -> Score:
    """Score a design, under its own model or under "leading-order" or "full-wave".

    The multipole `degree` follows the wire's size unless it is given. The values are for a plane
    wave that travels along the `incidence`. Without one, a free wire is "averaged" over its
    orientations and a sample is lit from above, with a warning if `design.incidence` is another.

    `probes_nm` are points (n, 3) at which the field is wanted, as for `near_field`. They take the
    full-wave model and one beam, which on a free wire travels along +z unless it is given.
    """
    design = design.with_model(model if probes_nm is None else model or FULL_WAVE)
    light, of_light = chosen_light(design, incidence, needs_beam=probes_nm is not None)
    if probes_nm is None:
        response, at_probes, of_probes = refine(design, degree, progress, light.vector), {}, []
    else:
        found = probed(design, checked_points(probes_nm).reshape(-1, 3), light, degree, progress)
        response, at_probes, of_probes = (
            found.response,
            by_name("probe", found.values),
            found.too_close,
        )
    numbers = measured(design, response, light) | at_probes
    # It takes as long as a small solve, so a scan goes without it.
    gain = _energy_gain(response) if design.kind in MEASURES["energy_gain"].kinds else np.nan
    bend, gap = bend_and_gap(design)
    warnings = [
        *of_light,
        *cautions_of(design),
        *material_cautions(design.materials, [design.frequency_thz]),
        *shape_warnings(bend, gap),
        *response.doubts(gain),
        *of_probes,
    ]
    if is_not_passive(numbers):
        warnings.append(
            f"The {design.model} {NOT_PASSIVE} here. No real wire's does: check with full wave."
        )
    return Score(
        **numbers,
        energy_gain=gain,
        bend=bend,
        gap=gap,
        warnings=(*warnings, *violations(design)),
        model=design.model,
        incidence=light.direction,
    )
