"""What an optimisation raises. A goal turns a scattering matrix into a number of at most 1.

It is a goal *for one helicity*, so that it is smooth at an achiral wire, and a run can choose.
To `declare` a goal is all it takes: the option, the menu, the ranking and its column follow.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.errors import InputError
from nanowire_lab.optimisation.tuning import tuning_of
from nanowire_lab.scattering.fields import unit_incidence
from nanowire_lab.scattering.measures import cross_sections, dissymmetry, signed_jhs
from nanowire_lab.scattering.models import model_of, refine
from nanowire_lab.scattering.seam import Response, ScatteringMatrix, Working
from nanowire_lab.scattering.spectra import at_frequencies
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.settings import GOAL_NAMES

# Computes the gradient by T, once it is known to be needed.
Slope = Callable[[], Array]
_BAND_FREQUENCIES = (3, 15)


class Aim(NamedTuple):
    """The helicity to favour, and the light's direction as a unit vector if there is one."""

    helicity: int
    incidence: Array | None


class Goal(NamedTuple):
    """One thing to optimise for.

    Attributes:
        name: As `Settings.goal` and `--goal` take it.
        measure: The name of its column. That holds `scale` times its value.
        working: Its value and slope, for a trial of a working discretisation.
        refined: The same value from a response.
        needs_dichroism: Only a model with dichroism can serve it.
        is_signed: A report gives its measure for helicity +1, and not for the better helicity.
    """

    name: str
    measure: str
    working: Callable[[ScatteringMatrix, Aim, Working], tuple[float, Slope]]
    refined: Callable[[Response, Aim], float]
    scale: float = 1.0
    needs_dichroism: bool = False
    is_signed: bool = False


GOALS: dict[str, Goal] = {}


def declare(goal: Goal) -> Goal:
    """Make a goal known to the settings, and so to all that reads them."""
    GOALS[goal.name] = goal
    GOAL_NAMES.append(goal.name)
    return goal


def _chirality(scattering: ScatteringMatrix, aim: Aim, _: Working) -> tuple[float, Slope]:
    """±(‖T++‖ - ‖T--‖)/‖T‖. By reciprocity ‖T+-‖ = ‖T-+‖, so this is JHS with a sign."""
    t_matrix = scattering.change
    half = len(t_matrix) // 2
    parts = t_matrix.view(float).reshape(2, half, 2, 2 * half)
    # s and i: the scattered and the incident helicity, m and n: their modes
    squares = np.einsum("smin,smin->si", parts, parts)
    plus, minus, total = np.sqrt([squares[0, 0], squares[1, 1], squares.sum()])
    value = float((plus - minus) / total)

    def slope() -> Array:
        """d‖X‖ = Re Σ X̄·dX/‖X‖."""
        by_block = aim.helicity * (np.diag([1 / plus, -1 / minus]) / total - value / total**2)
        scaled = parts * by_block[:, None, :, None]
        return scaled.reshape(len(t_matrix), -1).view(complex).conj()

    return aim.helicity * value, slope


def _refined_chirality(response: Response, aim: Aim) -> float:
    return aim.helicity * signed_jhs(response.scattering.change)


def _dichroism(scattering: ScatteringMatrix, aim: Aim, working: Working) -> tuple[float, Slope]:
    """±g/2. A wave with the amplitudes a loses -Re(a* T a), which is linear in T."""
    t_matrix = scattering.change
    if aim.incidence is None:
        lights = [np.diag(np.repeat(share, len(t_matrix) // 2)) for share in np.eye(2)]
    else:
        waves = [working.plane_wave(aim.incidence, helicity) for helicity in (1, -1)]
        lights = [np.outer(wave.conj(), wave) for wave in waves]
    plus, minus = ((light * t_matrix).sum().real for light in lights)

    def slope() -> Array:
        return aim.helicity * 2 * (minus * lights[0] - plus * lights[1]) / (plus + minus) ** 2

    return aim.helicity * float((plus - minus) / (plus + minus)), slope


def _refined_dichroism(response: Response, aim: Aim) -> float:
    extinction, _ = cross_sections(response, aim.incidence)
    return aim.helicity * dissymmetry(extinction) / 2


CHIRALITY = declare(Goal("chirality", "JHS", _chirality, _refined_chirality))
DICHROISM = declare(
    Goal(
        "dichroism",
        "g",
        _dichroism,
        _refined_dichroism,
        scale=2,
        needs_dichroism=True,
        is_signed=True,
    )
)


def goal_of(design: Design) -> Goal:
    """The one that the design's settings name, if its model can serve it."""
    goal = GOALS[design.settings.goal]
    if goal.needs_dichroism and not model_of(design).has_dichroism:
        raise InputError(
            f"the {design.model} model has no dichroism: without the wire's action on itself, both "
            "helicities lose the same; use the full-wave model for this goal"
        )
    return goal


def aim_of(design: Design, helicity: int) -> Aim:
    """For the light of the design's settings."""
    return Aim(helicity, unit_incidence(design.settings.incidence))


def band_rule(design: Design) -> tuple[Array, Array]:
    """Frequencies and weights for the mean over the settings' band: a Gauss rule."""
    if design.settings.band_thz is None:
        return np.array([design.frequency_thz]), np.ones(1)
    low, high = design.settings.band_thz
    wanted = np.ceil(np.log(high / low) / tuning_of(design).band_spacing)
    nodes, weights = np.polynomial.legendre.leggauss(int(np.clip(wanted, *_BAND_FREQUENCIES)))
    return low + (high - low) * (nodes + 1) / 2, weights / 2


def refined_values(design: Design, goal: Goal | None = None) -> dict[int, float]:
    """For each helicity, the mean of the design's goal or another over the settings' band."""
    goal = goal or goal_of(design)
    frequencies, weights = band_rule(design)
    values = {1: 0.0, -1: 0.0}
    for illuminated, weight in zip(at_frequencies(design, frequencies), weights, strict=True):
        response = refine(illuminated, incidence=aim_of(design, 1).incidence)
        for helicity in values:
            values[helicity] += float(weight) * goal.refined(response, aim_of(design, helicity))
    return values


def refined_measure(design: Design, goal: Goal | None = None, signed: bool = False) -> float:
    """The goal's measure for the better helicity; with `signed`, as the goal wants it reported."""
    goal = goal or goal_of(design)
    values = refined_values(design, goal)
    return goal.scale * (values[1] if signed and goal.is_signed else max(values.values()))
