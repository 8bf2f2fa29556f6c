"""What an optimisation raises. A goal turns a scattering matrix into a number of at most 1.

It is a goal *for one helicity*, so that it is smooth at an achiral wire, and a run can choose.
To `declare` a goal is all it takes: the option, the menu, the ranking and its column follow.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.errors import InputError, option
from nanowire_lab.optimisation import polariser
from nanowire_lab.scattering.cones import Mean
from nanowire_lab.scattering.measures import dissymmetry, signed_jhs
from nanowire_lab.scattering.models import model_of
from nanowire_lab.scattering.polarisation import OF_HELICITIES
from nanowire_lab.scattering.seam import ScatteringMatrix, Working
from nanowire_lab.scattering.slide import Slide
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.light import ARRAY, FREE, FROM_BELOW, ON_SUBSTRATE, Kind, Light
from nanowire_lab.structure.settings import GOAL_LIGHTS

# Computes the gradient by T, once it is known to be needed.
Slope = Callable[[], Array]


class Beam(NamedTuple):
    """One plane wave of the light, as a goal's working value needs it.

    Attributes:
        direction: As in scattering/rays.py. None stands for the mean over all.
        falling: On a single wire, the transfer from the light's coherency matrix to its own.
        slide: That of an array, if it has one.
    """

    direction: Array | None = None
    falling: Array = np.eye(4)
    slide: Slide | None = None


class Aim(NamedTuple):
    """The helicity to favour, and what a polariser's settings add to its goal."""

    helicity: int
    extinction_ratio: float | None = None
    leak_weight: float | None = None


# With these settings, a polariser's goal is its least contrast and nothing else.
PLAIN_CONTRAST: dict[str, Any] = {"extinction_ratio": None, "leak_weight": None}


def _mean(values: Array, shares: Array, aim: Aim, is_exact: bool) -> tuple[float, Array]:
    return float(shares @ values), shares


def _as_they_are(sums: Any, aim: Aim) -> tuple[Any, Array]:
    return sums, np.eye(np.size(sums))


class Goal(NamedTuple):
    """One thing to optimise for.

    Attributes:
        name: As `Settings.goal` and `--goal` take it.
        measure: The name of its column. That holds `scale` times its value.
        working: Its value and slope for one beam, on a working discretisation. It may have several
            values, each with a slope. Those of a cone's beams add up.
        refined: Their sum at one frequency, from the refined model.
        of_sums: From that sum to its values at that frequency, with their derivatives by it.
        needs_light: Otherwise it does not depend on how the wire is lit.
        needs_dichroism: Only a model with dichroism can serve it.
        is_signed: A report gives its measure for helicity +1, and not for the better helicity.
        over_band: From those values and the frequencies' shares to the goal, and its gradient by
            them. Where it is not asked to be exact, it is smooth.
        is_worst_case: The worst frequency counts, and not the mean.
        kinds: Of the samples that it serves.
        usual_light: If the settings give none. Without one, it is that of the sample's kind.
    """

    name: str
    measure: str
    working: Callable[[ScatteringMatrix, Beam, Aim, Working], tuple[Any, Slope]]
    refined: Callable[[Mean, Aim], Any]
    of_sums: Callable[[Any, Aim], tuple[Any, Array]] = _as_they_are
    needs_light: bool = True
    scale: float = 1.0
    needs_dichroism: bool = False
    is_signed: bool = False
    over_band: Callable[[Array, Array, Aim, bool], tuple[float, Array]] = _mean
    is_worst_case: bool = False
    kinds: tuple[Kind, ...] = (FREE,)
    usual_light: Light | None = None


GOALS: dict[str, Goal] = {}


def declare(goal: Goal) -> Goal:
    """Make a goal known to the settings, and so to all that reads them."""
    GOALS[goal.name] = goal
    GOAL_LIGHTS[goal.name] = goal.usual_light
    return goal


def _chirality(
    scattering: ScatteringMatrix, beam: Beam, aim: Aim, working: Working
) -> tuple[float, Slope]:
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


def _refined_chirality(mean: Mean, aim: Aim) -> float:
    return aim.helicity * signed_jhs(mean.response.scattering.change)


def _extinctions(
    scattering: ScatteringMatrix, beam: Beam, aim: Aim, working: Working
) -> tuple[Array, Slope]:
    """Of both helicities. Waves with the coherency matrix ρ lose -Re tr(Tρ), which is linear."""
    t_matrix = scattering.change
    if beam.direction is None:
        lights = np.array([np.diag(np.repeat(share, len(t_matrix) // 2)) for share in np.eye(2)])
    else:
        waves = np.array([working.plane_wave(beam.direction, helicity) for helicity in (1, -1)])
        coherencies = beam.falling[:, OF_HELICITIES].T.reshape(2, 2, 2)
        lights = waves.conj().T @ coherencies.mT @ waves
    return -(lights * t_matrix).sum(axis=(1, 2)).real, lambda: -lights


def _dichroism(extinctions: Array, aim: Aim) -> tuple[float, Array]:
    """±g/2."""
    plus, minus = extinctions
    slopes = aim.helicity * 2 * np.array([[minus, -plus]]) / (plus + minus) ** 2
    return aim.helicity * dissymmetry(extinctions) / 2, slopes


CHIRALITY = declare(Goal("chirality", "JHS", _chirality, _refined_chirality, needs_light=False))
DICHROISM = declare(
    Goal(
        "dichroism",
        "g",
        _extinctions,
        lambda mean, aim: mean.powers["extinction"][:2],
        _dichroism,
        scale=2,
        needs_dichroism=True,
        is_signed=True,
        kinds=(FREE, ON_SUBSTRATE),
    )
)


def _polariser(
    scattering: ScatteringMatrix, beam: Beam, aim: Aim, working: Working
) -> tuple[Array, Slope]:
    assert beam.direction is not None
    return polariser.passed_and_blocked(scattering, beam.direction, beam.slide, aim.helicity)


def _polariser_over_band(
    values: Array, shares: Array, aim: Aim, is_exact: bool
) -> tuple[float, Array]:
    value, grad = polariser.over_band(values, aim.extinction_ratio, is_exact)
    # The mean leak is linear in the values, so these weights are also its gradient.
    leak_weights = np.outer(shares, [0, aim.leak_weight or 0])
    return value - float(np.vdot(leak_weights, values)), grad - leak_weights


POLARISER = declare(
    Goal(
        "polariser",
        "contrast",
        _polariser,
        lambda mean, aim: mean.powers["transmittance"][polariser.roles(aim.helicity)],
        needs_dichroism=True,
        over_band=_polariser_over_band,
        is_worst_case=True,
        kinds=(ARRAY,),
        usual_light=FROM_BELOW,
    )
)


def is_polariser(design: Design) -> bool:
    """Whether it is an array that is meant to be one."""
    return design.settings.goal == POLARISER.name and design.kind in POLARISER.kinds


def usual_goal(design: Design) -> Goal:
    """That of its settings, or else the first that serves such a design."""
    goals = (GOALS[design.settings.goal], *GOALS.values())
    return next(each for each in goals if design.kind in each.kinds)


def goal_of(design: Design) -> Goal:
    """The one that the design's settings name, if its model can serve it."""
    goal = GOALS[design.settings.goal]
    if goal.needs_dichroism and not model_of(design).has_dichroism:
        raise InputError(
            f"the {design.model} model has no dichroism: without the wire's action on itself, both "
            "helicities lose the same; use the full-wave model for this goal"
        )
    if design.kind not in goal.kinds:
        raise InputError(
            f"the goal {goal.name} is not for {design.kind.words}; choose "
            f"{option('goal', usual_goal(design).name)}"
            + (", or give a period" if goal is POLARISER else "")
        )
    has_ratio = design.settings.extinction_ratio is not None
    if not (has_ratio or design.settings.leak_weight):
        return goal
    if goal is not POLARISER:
        asked = "an extinction ratio" if has_ratio else "a leak weight"
        raise InputError(f"{asked} is for the goal polariser, and not for {goal.name}")
    return goal._replace(measure="passed_at_ratio" if has_ratio else "contrast_less_leak")


def possible_goals(design: Design) -> list[Goal]:
    """Those that serve its kind of sample, under its model."""
    kind, has_dichroism = design.kind, model_of(design).has_dichroism
    return [
        goal
        for goal in GOALS.values()
        if kind in goal.kinds and (has_dichroism or not goal.needs_dichroism)
    ]


def with_possible_goal(design: Design) -> Design:
    """With another goal if its own does not serve it. The light stays as it is."""
    possible = possible_goals(design)
    if GOALS[design.settings.goal] in possible:
        return design
    settings = replace(design.settings, goal=possible[0].name, **PLAIN_CONTRAST)
    return design.with_settings(settings).with_light(design.light)


def aim_of(design: Design, helicity: int) -> Aim:
    """For the design's settings."""
    settings = design.settings
    return Aim(helicity, settings.extinction_ratio, settings.leak_weight)
