"""The rules over two rings, for the charges or the currents of any two bodies.

Each pair of rings is of one *kind*, and a list of rules has one for each kind. A solid's current
fills its cross-section. All other sources lie on `Sheets`.
"""

from functools import lru_cache

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.scattering.galerkin.basis.profiles import Sheets, charge_profiles
from nanowire_lab.scattering.galerkin.basis.shell import Basis, ShellBasis
from nanowire_lab.scattering.galerkin.basis.transverse import TransverseBasis
from nanowire_lab.scattering.galerkin.quadrature import regular, singular
from nanowire_lab.scattering.galerkin.quadrature.regular import FAR, NEAR, REGULAR
from nanowire_lab.scattering.galerkin.quadrature.ring_rule import RingRule, Samples

# The singular rules for sheets are made for these distances, in short semi-axes. The first is about
# the least offset that the rule along the wire takes. The others need fewer and fewer points.
_NEAREST, _CLOSE, _BEYOND_THICKNESS = 0.002, 0.15, 2.0
# The last of them pays only on a wire that is flatter than this b/a.
_FLAT_RATIO = 4
# From so many long semi-axes on, two rings are apart enough for the regular rule. A solid's current
# is spread over the area, so its potential is smooth sooner.
_REGULAR_CHARGE, _REGULAR_CURRENT = 1.3, 1.0
# In short semi-axes: a quarter of the narrowest gap that the solver is meant for.
_LEAST_DISTANCE = 0.05

Carrier = Sheets | TransverseBasis


def charge_carrier(basis: Basis) -> Sheets:
    """Where a body's charge lies."""
    return basis.charges if isinstance(basis, ShellBasis) else charge_profiles(basis).sheets


def current_carrier(basis: Basis) -> Carrier:
    """Where its current lies."""
    return basis.currents if isinstance(basis, ShellBasis) else basis


def _section(carrier: Carrier) -> TransverseBasis:
    return carrier.section if isinstance(carrier, Sheets) else carrier


def _samples(carrier: Carrier, kind: int, order: int) -> Samples:
    if isinstance(carrier, Sheets):
        return regular.sheet_samples(carrier, kind, order)
    return regular.solid_samples(carrier, kind, order)


@lru_cache(maxsize=16)
def current_samples(basis: Basis, order: int) -> Samples:
    """For a body's current on one ring times a smooth field."""
    return _samples(current_carrier(basis), REGULAR, order)


def _singular_distances(section: TransverseBasis, order: int) -> list[float]:
    short, long = section.semi_axes
    beyond = [short * _BEYOND_THICKNESS] if long > _FLAT_RATIO * short else []
    return [short * _NEAREST / order**2, short * _CLOSE, *beyond]


def charge_limits(section: TransverseBasis, order: int) -> Array:
    """The distances along a wire up to which each singular rule for sheets serves."""
    regular_from = order * _REGULAR_CHARGE * section.semi_axes[1]
    return np.array([*_singular_distances(section, order)[1:], regular_from])


def current_limits(section: TransverseBasis, order: int) -> Array:
    """The same for a solid's current, which has only one."""
    return np.array([order * _REGULAR_CURRENT * section.semi_axes[1]])


@lru_cache(maxsize=64)
def ring_rules(
    first: Carrier, second: Carrier, is_one_wire: bool, order: int, dtype: type
) -> list[RingRule]:
    """By the kind of pair. Only two bodies of one wire have the singular ones."""
    least_distance = _LEAST_DISTANCE * min(_section(each).semi_axes[0] for each in (first, second))
    rules = []
    for kind in (NEAR, REGULAR, FAR):
        outer, inner = _samples(first, kind, order), _samples(second, kind, order)
        for_all = Samples(inner.factors[None], inner.weights[None])
        rules.append(RingRule.nested(outer, for_all, least_distance))
    if is_one_wire:
        distances = _singular_distances(_section(first), order)
        if isinstance(first, Sheets) and isinstance(second, Sheets):
            rules += [singular.sheet_rule(first, second, each, order) for each in distances]
        elif isinstance(first, TransverseBasis) and first is second:
            rules.append(singular.solid_rule(first, order))
        else:
            # A shell's current lies well off the points within a solid.
            rules += [rules[NEAR]] * len(distances)
    return [rule.astype(dtype) for rule in rules]
