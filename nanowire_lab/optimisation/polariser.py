"""The goal of a circular polariser: pass one helicity and block the other, all through a band.

At each frequency it has two values, the passed and the blocked transmittance. The worst frequency
counts. A smooth stand-in for "the worst" lets the optimiser see all that are nearly as bad.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import expit, logsumexp, softmax

from nanowire_lab.arrays import Array
from nanowire_lab.scattering import beams
from nanowire_lab.scattering.polarisation import OF_HELICITIES, POWER
from nanowire_lab.scattering.seam import ScatteringMatrix
from nanowire_lab.scattering.slide import Passage, Slide

# The worst shortfall from 1 is taken as this power's mean. It tells apart frequencies that differ
# by a sixteenth of the shortfall, and so gets sharper as the design gets better.
_POWER = 16
# The worst ln(ratio) is taken with this softness, which errs on the safe side.
_RATIO_SOFTNESS = 0.08
# A ratio that is short by a factor of e costs this much of the passed light. That is several times
# what it takes to gain one, so the ratio is met wherever it can be.
_RATIO_WEIGHT = 0.3
_ONSET_SOFTNESS = 0.04
# The working model's error in the blocked light is about this share.
_RATIO_MARGIN = 1.05


def roles(blocked_helicity: int) -> list[int]:
    """The places of the passed and the blocked helicity, in a pair that has plus first."""
    return [1, 0] if blocked_helicity > 0 else [0, 1]


def passed_and_blocked(
    scattering: ScatteringMatrix, direction: Array, slide: Slide | None, blocked_helicity: int
) -> tuple[Array, Callable[[], Array]]:
    """The two transmittances of one beam, and their gradients by T, with S = background + 2T."""
    assert scattering.orders is not None
    passage = Passage(scattering.total, scattering.orders, beams.side_of(direction), slide)
    is_through = beams.is_transmitted(scattering.orders, direction)
    states = np.eye(4)[OF_HELICITIES][roles(blocked_helicity)]

    def slopes() -> Array:
        return 2 * np.array([passage.slope(is_through, each) for each in states])

    return (states @ (POWER @ passage.leaving[is_through].sum(axis=0))).real, slopes


def _least(values: Array, is_exact: bool) -> tuple[float, Array]:
    """Of values up to 1, with its gradient."""
    shortfalls = (1 - values).clip(beams.DARK)
    worst = float(shortfalls.max())
    if not is_exact:
        worst *= float(np.mean((shortfalls / worst) ** _POWER) ** (1 / _POWER))
    return 1 - worst, (shortfalls / worst) ** (_POWER - 1) / len(values)


def over_band(values: Array, extinction_ratio: float | None, is_exact: bool) -> tuple[float, Array]:
    """From the values (frequencies, 2) to the goal and its gradient by them.

    That is the least contrast. With a ratio to meet, it is the least passed light, less a penalty.
    """
    passed, blocked = values.clip(beams.DARK).T
    if extinction_ratio is None:
        value, grad = _least(passed - blocked, is_exact)
        return value, np.outer(grad, [1, -1])
    value, grad_passed = _least(passed, is_exact)
    lacks = np.log(extinction_ratio * blocked / passed)
    if is_exact:
        return value - _RATIO_WEIGHT * max(float(lacks.max()), 0), 0 * values
    lack = np.log(_RATIO_MARGIN) + _RATIO_SOFTNESS * logsumexp(lacks / _RATIO_SOFTNESS)
    penalty = _RATIO_WEIGHT * _ONSET_SOFTNESS * np.logaddexp(0, lack / _ONSET_SOFTNESS)
    grad_lacks = -_RATIO_WEIGHT * expit(lack / _ONSET_SOFTNESS) * softmax(lacks / _RATIO_SOFTNESS)
    grad = np.column_stack([grad_passed - grad_lacks / passed, grad_lacks / blocked])
    return value - float(penalty), grad
