"""What an optimisation raises. A goal turns a T-matrix into a number from -1 to 1.

Its sign is that of the favoured helicity, so that it is smooth at an achiral wire.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.errors import InputError
from nanowire_lab.scattering.fields import cross_sections, dissymmetry, unit_incidence
from nanowire_lab.scattering.models import model_of, refine
from nanowire_lab.scattering.multipoles import plane_wave_amounts
from nanowire_lab.scattering.seam import Response, signed_jhs
from nanowire_lab.scattering.spectra import lit_at
from nanowire_lab.structure.design import Design

Slope = Callable[[], Array]


class Goal(NamedTuple):
    """`scale` times its value is the measure called `measure`.

    Attributes:
        working: From a `Trial`'s parts and the incidence, to the value and its gradient by them.
        refined: The same value from a response.
    """

    measure: str
    scale: float
    needs_dichroism: bool
    working: Callable[[Array, Array | None], tuple[float, Slope]]
    refined: Callable[[Response, Array | None], float]


def chirality(parts: Array, _: Array | None = None) -> tuple[float, Slope]:
    """(‖T++‖ - ‖T--‖)/‖T‖. By reciprocity ‖T+-‖ = ‖T-+‖, so this is JHS with a sign."""
    half = parts.shape[1] // 2
    by_helicity = parts.reshape(2, 2, half, 2, half)
    squares = np.einsum("rcidj,rcidj->cd", by_helicity, by_helicity)
    plus, minus, total = np.sqrt([squares[0, 0], squares[1, 1], squares.sum()])
    value = float((plus - minus) / total)

    def slope() -> Array:
        by_block = np.diag([1 / plus, -1 / minus]) / total - value / total**2
        return (by_helicity * by_block[:, None, :, None]).reshape(parts.shape)

    return value, slope


def dichroism(parts: Array, incidence: Array | None) -> tuple[float, Slope]:
    """g/2. A wave with the amounts a loses -Re(a* T a), which is linear in Re T."""
    half = parts.shape[1] // 2
    if incidence is None:
        lights = [np.diag(np.repeat(share, half)) for share in np.eye(2)]
    else:
        degree = round(np.sqrt(half + 1)) - 1
        amounts = [plane_wave_amounts(degree, incidence, helicity) for helicity in (1, -1)]
        lights = [np.outer(each, each.conj()).real for each in amounts]
    plus, minus = (np.vdot(light, parts[0]) for light in lights)

    def slope() -> Array:
        by_real = 2 * (minus * lights[0] - plus * lights[1]) / (plus + minus) ** 2
        return np.array([by_real, 0 * by_real])

    return float((plus - minus) / (plus + minus)), slope


def _refined_dichroism(response: Response, incidence: Array | None) -> float:
    return dissymmetry(cross_sections(response, incidence)[0]) / 2


_GOALS = {
    "chirality": Goal("JHS", 1, False, chirality, lambda response, _: signed_jhs(response.matrix)),
    "dichroism": Goal("g", 2, True, dichroism, _refined_dichroism),
}


def goal_of(design: Design) -> Goal:
    """The one that the design's settings name, if its model can serve it."""
    goal = _GOALS[design.settings.goal]
    if goal.needs_dichroism and not model_of(design).has_dichroism:
        raise InputError(
            f"the {design.model} model has no dichroism: without the wire's action on itself, both "
            "helicities lose the same; use the full-wave model for this goal"
        )
    return goal


def band_rule(design: Design) -> tuple[Array, Array]:
    """Frequencies and weights for the mean over the settings' band: a Gauss rule."""
    if design.settings.band_thz is None:
        return np.array([design.frequency_thz]), np.ones(1)
    low, high = design.settings.band_thz
    count = int(np.clip(np.ceil(np.log(high / low) / model_of(design).band_spacing), 3, 15))
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return low + (high - low) * (nodes + 1) / 2, weights / 2


def refined_value(design: Design, name: str | None = None) -> float:
    """The refined value of the design's goal or the named one, averaged over the settings' band."""
    goal, (frequencies, weights) = _GOALS[name] if name else goal_of(design), band_rule(design)
    incidence = unit_incidence(design.settings.incidence)
    lit = lit_at(design, frequencies)
    return float(weights @ [goal.refined(refine(each), incidence) for each in lit])
