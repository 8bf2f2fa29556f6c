"""A design's score: refined values under its model."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import svdvals

from nanowire_lab.scattering import beams, single_wires
from nanowire_lab.scattering.cones import Mean, Solve, pupil_mean
from nanowire_lab.scattering.local_fields import by_name, checked_points, probed
from nanowire_lab.scattering.measures import (
    blocks,
    signed_jhs,
)
from nanowire_lab.scattering.models import model_of, refine
from nanowire_lab.scattering.rays import check_light, ray_at
from nanowire_lab.scattering.score import MEASURES, SIGNS, Score
from nanowire_lab.scattering.seam import Progress, Response
from nanowire_lab.scattering.stack import Stack
from nanowire_lab.structure.clearance import narrowest_gap, tightest_bend
from nanowire_lab.structure.constraints import violations
from nanowire_lab.structure.design import FULL_WAVE, Design
from nanowire_lab.structure.light import (
    Incidence,
    Light,
    chosen_light,
)
from nanowire_lab.structure.materials import colour, material_cautions
from nanowire_lab.threads import one_thread

CONVENTION = "plus is left-circular: (1, i, 0)/√2 along z with exp(-iωt), as in optics"
NOT_PASSIVE = "scattering exceeds extinction"
# Scattering may exceed extinction by this factor through the solver's own error.
_PASSIVE = 1.001
# With a larger extinction coefficient, half a millimetre of a substrate takes a tenth of the light.
_ABSORBING = 1e-5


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


class Observation(NamedTuple):
    """Those fields of a `Score` that the light decides, and the mean that they come from."""

    numbers: dict[str, Any]
    mean: Mean


def mean_powers(
    design: Design, light: Light, solve: Solve, order: int | None = None, least_order: int = 0
) -> Mean:
    """Over all rays of the light, by the `pupil_rule` of this order or else by the one needed."""
    check_light(design, light)
    if light.direction is not None:
        kind = beams if design.is_array else single_wires
        return pupil_mean(design, light, solve, kind.powers, kind.power_change, order, least_order)
    response = solve(None)
    return Mean(single_wires.orientation_means(response, light), response, response.estimates)


def observed(design: Design, light: Light, solve: Solve, least_order: int = 0) -> Observation:
    """As far as this kind of design has them."""
    mean = mean_powers(design, light, solve, None, least_order)
    numbers: dict[str, Any] = {each.key: each.error for each in mean.estimates}
    if light.cone_degrees:
        numbers["cone_error"] = mean.error
    if design.is_array:
        numbers |= beams.measured(light, mean.powers, mean.response, ray_at(design, light))
    else:
        numbers |= single_wires.measured(design, mean.powers, model_of(design).has_dichroism)
    if design.is_free:
        numbers |= _chirality(design, mean.response)
    return Observation(numbers, mean)


def substrate_remark(design: Design, light: Light, numbers: dict[str, Any]) -> str:
    """What an array's transmittance means, if that is not plain. It follows a "where"."""
    if not design.is_array:
        return ""
    substrate = Stack.at(design).permittivities[-1] * design.host_permittivity
    null = "The transmitted CD, g and rotation do not exist there; see the reflection."
    if substrate.real <= 0:
        return (
            f"the substrate is metallic, with Re ε below 0, so no beam enters it and T is 0. {null}"
        )
    if np.isnan(numbers["cd_mdeg"]):
        return f"no direct beam gets through the sample. {null}"
    if np.sqrt(substrate).imag > _ABSORBING and light.slide_mm is None:
        return (
            "the substrate absorbs. T is the power that enters it, and not what a detector behind "
            "it sees; for that, give its thickness as a slide, or make it a layer."
        )
    return ""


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

    The multipole `degree` follows the wire's size unless it is given. The `incidence` is the
    direction of a plane wave, or a whole `Light`. Without one, a free wire is "averaged" over its
    orientations and a sample is lit from above, with a warning if `design.light` is another.

    `probes_nm` are points (n, 3) at which the field is wanted, as for `near_field`. They take the
    full-wave model and one beam, which on a free wire travels along +z unless it is given.
    """
    design = design.with_model(model if probes_nm is None else model or FULL_WAVE)
    light, of_light = chosen_light(design, incidence, needs_beam=probes_nm is not None)
    solve: Solve = partial(refine, design, degree, progress)
    at_probes, of_probes = {}, []
    if probes_nm is not None:
        found = probed(design, checked_points(probes_nm).reshape(-1, 3), light, degree, progress)
        at_probes, of_probes = by_name("probe", found.values), found.too_close
        solve = lambda _: found.response  # noqa: E731
    numbers, mean = observed(design, light, solve)
    # It takes as long as a small solve, so a scan goes without it.
    gain = _energy_gain(mean.response) if design.kind in MEASURES["energy_gain"].kinds else np.nan
    bend, gap = bend_and_gap(design)
    warnings = [
        *of_light,
        *cautions_of(design),
        *material_cautions(design.materials, [design.frequency_thz]),
        *shape_warnings(bend, gap),
        *mean.doubts(gain),
        *of_probes,
    ]
    if remark := substrate_remark(design, light, numbers):
        warnings.append(f"At {colour(design.frequency_thz)}, {remark}")
    if is_not_passive(numbers):
        warnings.append(
            f"The {design.model} {NOT_PASSIVE} here. No real wire's does: check with full wave."
        )
    return Score(
        **numbers,
        **at_probes,
        energy_gain=gain,
        bend=bend,
        gap=gap,
        warnings=(*warnings, *violations(design)),
        model=design.model,
        incidence=light.direction,
        light=light,
    )
