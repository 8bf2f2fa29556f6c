"""What a fit varies: dimensions of a design, and their spreads."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.errors import InputError, brief, check_number
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.dimensions import Dimension, dimension_of
from nanowire_lab.structure.population import MOST_SPREAD, Population

SPREAD = "spread:"
# A size is looked for within this factor of its start.
_MOST_FACTOR = 3.0
# A spread that is not given starts at this share of its dimension's usual change.
_FIRST_SPREAD = 0.5
# A dimension is tried at this share of its usual change from its start, together with all others.
_TRIAL = 1e-3
Known = Mapping[str, Sequence[float]] | None


class Unknown(NamedTuple):
    """One number to find.

    Attributes:
        step: Its usual change, which is the unit of the search.
        known: Its value and standard deviation by another measurement, if there is one.
    """

    dimension: Dimension
    is_spread: bool
    start: float
    step: float
    low: float
    high: float
    known: tuple[float, float] | None

    @property
    def name(self) -> str:
        """As a command spells it."""
        return SPREAD * self.is_spread + self.dimension.name

    @property
    def label(self) -> str:
        """As a message calls it."""
        return "spread of the " * self.is_spread + self.dimension.label


def _unknown(design: Design, population: Population, name: str, known: Known) -> Unknown:
    is_spread = name.startswith(SPREAD)
    dimension = dimension_of(design, name.removeprefix(SPREAD))
    if dimension.keyword in population.sizes and not is_spread:
        raise InputError(f"the {dimension.label} comes from the table of sizes; vary others")
    prior = next((tuple(x) for key, x in (known or {}).items() if _spelt(key) == name), None)
    value = float(np.min(population.sizes.get(dimension.keyword, dimension.read(design) or 0)))
    if prior is not None:
        if len(prior) != 2:
            raise InputError(
                f"the known {name} is {brief(prior)}; allowed: its value and its error"
            )
        check_number(f"the error of the known {name}", prior[1], 1e-12, 1e12, dimension.unit)
        value = value if is_spread else dimension.checked(prior[0])

    step, (low, high, _) = dimension.usual_change(value), dimension.bounds
    if is_spread:
        low, high = 0, MOST_SPREAD * abs(value) if dimension.is_size else 10 * step
        value = prior[0] if prior else population.spreads.get(dimension.keyword, 0)
        check_number(f"the {name}", value, low, high, dimension.unit)
        step, value = _FIRST_SPREAD * step, value or _FIRST_SPREAD * step
    elif dimension.is_size:
        low, high = np.clip(sorted([value / _MOST_FACTOR, value * _MOST_FACTOR]), low, high)
    return Unknown(dimension, is_spread, value, step, low, high, prior)  # type: ignore[arg-type]


def _spelt(name: str) -> str:
    return str(name).replace("_", "-")


class Unknowns:
    """Those of one fit. One that is known is varied too, and starts at its known value."""

    def __init__(self, design: Design, population: Population, names: Sequence[str], known: Known):
        self.design, self._population = design, population
        spelt = dict.fromkeys(map(_spelt, [*names, *(known or {})]))
        if not spelt:
            raise InputError(
                f"nothing is to vary; its dimensions are {', '.join(design.dimensions)}"
            )
        self.all = [_unknown(design, population, name, known) for name in spelt]
        self.starts, self.steps, self.lows, self.highs = (
            np.array([getattr(each, name) for each in self.all], float)
            for name in ("start", "step", "low", "high")
        )
        # Two dimensions may contradict each other, as a helix's length and its radius do.
        self.sample(self.starts + _TRIAL * self.steps * np.where(self.starts < self.highs, 1, -1))

    def sample(self, values: Array) -> tuple[Design, Population]:
        """For some values."""
        dimensions, spreads = dict[str, float](), dict(self._population.spreads)
        for each, value in zip(self.all, values.tolist(), strict=True):
            (spreads if each.is_spread else dimensions)[each.dimension.keyword] = value
        design = self.design.with_dimensions(**dimensions)
        return design, replace(self._population, spreads=spreads)

    def known_rows(self) -> tuple[Array, Array]:
        """A and b of the residual A·values - b that the known values add."""
        rows = [(number, *each.known) for number, each in enumerate(self.all) if each.known]
        numbers, values, errors = np.reshape(rows, (-1, 3)).T
        return np.eye(len(self.all))[numbers.astype(int)] / errors[:, None], values / errors
