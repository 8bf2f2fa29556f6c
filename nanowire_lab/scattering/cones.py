"""The mean of some powers over a cone's pupil, with ever more rays until it has settled."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.scattering.rays import AXIS, Place, Ray, pupil_rule, ray_at
from nanowire_lab.scattering.resonances import SMOOTH_ORDER, crossing_order
from nanowire_lab.scattering.seam import Estimate, Powers, Response
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.light import Light

# What the manual states: for a share of the power, or as a share of a cross section.
CONE_ACCURACY = 0.005
# On a smooth pupil, a rule's error is taken as this share of its change from the rule before. On
# helix arrays and polarisers it was below a fifth of that, wherever the accuracy was in reach.
_SMOOTH_SHARE = 0.2
# Across an anomaly or a guided mode it is the whole change, and at least this share of the change
# before that, since two rules may agree by chance.
_EARLIER_SHARE = 0.25
# That has 376 rays for a full cone. A single wire's rays cost little, and may be four times more.
_LAST_ARRAY_ORDER, _LAST_ORDER = 4, 5

# From a ray's direction, or None for the mean over all, to the response that is refined for it.
Solve = Callable[[Array | None], Response]


class Mean(NamedTuple):
    """Over a pupil.

    Attributes:
        response: That to the light's axis.
        estimates: The rays' mean error, with the warning of the worst ray.
        error: That of the mean itself.
        by_place: The powers under each ray that was solved.
    """

    powers: Powers
    response: Response
    estimates: tuple[Estimate, ...]
    error: float = 0.0
    by_place: dict[Place, Powers] = {}  # noqa: RUF012

    def doubts(self, energy_gain: float) -> list[str]:
        """As a response's."""
        found = self.response.doubts(energy_gain)
        if self.estimates != self.response.estimates:
            of_axis = [each.warning for each in self.response.estimates]
            of_rays = [each.warning for each in self.estimates if each.error > each.accuracy]
            found = [*of_rays, *(each for each in found if each not in of_axis)]
        if self.error > CONE_ACCURACY:
            found.append(
                f"The mean over the cone settled only to {self.error:.2g}, with "
                f"{len(self.by_place)} rays: a narrow resonance crosses it."
            )
        return found


def _mean(rule: dict[Place, float], by_place: dict[Place, Powers]) -> Powers:
    """An order that a ray lacks has no power there."""
    mean: Powers = {}
    for place, share in rule.items():
        for key, values in by_place[place].items():
            mean[key] = mean.get(key, 0) + share * values
    return mean


def _mean_estimates(
    rule: dict[Place, float], by_place: dict[Place, tuple[Estimate, ...]]
) -> tuple[Estimate, ...]:
    shares = list(rule.values())
    return tuple(
        max(same, key=lambda each: each.error)._replace(
            error=float(np.dot(shares, [each.error for each in same]))
        )
        for same in zip(*(by_place[place] for place in rule), strict=True)
    )


def pupil_mean(
    design: Design,
    light: Light,
    solve: Solve,
    powers_of: Callable[[Design, Response, Light, Ray], Powers],
    change: Callable[[Powers, Powers], float],
    fixed_order: int | None = None,
    least_order: int = 0,
) -> Mean:
    """For light with a direction. Without a cone, it is one ray."""
    powers: dict[Place, Powers] = {}
    estimates: dict[Place, tuple[Estimate, ...]] = {}

    def add(place: Place) -> Response:
        ray = ray_at(design, light, place)
        response = solve(ray.direction)
        powers[place], estimates[place] = (
            powers_of(design, response, light, ray),
            response.estimates,
        )
        return response

    response = add(AXIS)
    if light.cone_degrees is None:
        return Mean(powers[AXIS], response, response.estimates, 0.0, powers)

    mean, changes, trusted_order = powers[AXIS], [0.0], fixed_order or crossing_order(design, light)
    last_order = fixed_order or (_LAST_ARRAY_ORDER if design.is_array else _LAST_ORDER)
    for order in range(1, last_order + 1):
        rule = pupil_rule(light, order)
        for place in rule:
            if place not in powers:
                add(place)
        before, mean = mean, _mean(rule, powers)
        changes.append(change(before, mean))
        error = _SMOOTH_SHARE * changes[-1]
        if trusted_order > SMOOTH_ORDER:
            error = max(changes[-1], _EARLIER_SHARE * changes[-2])
        if order >= max(trusted_order, least_order) and error <= CONE_ACCURACY:
            break
    return Mean(mean, response, _mean_estimates(rule, estimates), error, powers)
