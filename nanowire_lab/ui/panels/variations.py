"""A spread and a sweep. To choose a dimension is enough, and its numbers can then be changed."""

import re
from collections.abc import Callable

import numpy as np

from nanowire_lab.errors import InputError, brief, check_integer
from nanowire_lab.structure.dimensions import DIMENSIONS
from nanowire_lab.structure.population import Population
from nanowire_lab.ui.panels.workplace import Workplace
from nanowire_lab.ui.state.desks import Series
from nanowire_lab.ui.widgets import quantities
from nanowire_lab.ui.widgets.controls import entry, menu, row
from nanowire_lab.ui.widgets.form import Control

# In units of a dimension's usual change: the first spread, and the first values of a sweep.
_FIRST_SPREAD, _FIRST_OFFSETS = 0.5, np.array([-2, -1, 1, 2])
# More curves cannot be told apart, and take long. The command line draws a map.
_MOST_VALUES = 7
_NONE = "none"
_Options = Callable[[], dict[str, str | None]]


def _number(keyword: str, text: str) -> float:
    return (quantities.length_nm if DIMENSIONS[keyword].unit == "nm" else quantities.number)(text)


def _spread(place: Workplace, options: _Options) -> list[Control]:
    desk = place.desk

    def write(keyword: str | None, deviation: float | None = None) -> None:
        spreads = {}
        if keyword:
            usual = DIMENSIONS[keyword].usual_change(place.design.dimensions[keyword])
            spreads = {
                keyword: float(f"{_FIRST_SPREAD * usual:.2g}") if deviation is None else deviation
            }
        checked = Population.of(place.design, None, spreads).spreads
        place.session.run.spreads = tuple(each for each in checked.items() if each[1])

    def chosen() -> str | None:
        return desk.spreads[0][0] if desk.spreads else None

    def words() -> str:
        ((keyword, deviation),) = desk.spreads
        return f"{deviation:.3g} {DIMENSIONS[keyword].unit}".strip()

    def retype(text: str) -> None:
        if keyword := chosen():
            write(keyword, _number(keyword, text.strip() or "0"))

    return [
        menu("spread", "Spread", options, (chosen, write)),
        entry("deviation", "±", "its deviation", (words, retype)).only(chosen),
    ]


def _sweep(place: Workplace, options: _Options) -> list[Control]:
    desk = place.desk

    def chosen() -> str | None:
        is_there = desk.sweep and desk.sweep.keyword in place.design.dimensions
        return desk.sweep.keyword if desk.sweep and is_there else None

    def choose(keyword: str | None) -> None:
        desk.sweep = None
        if keyword:
            dimension, value = DIMENSIONS[keyword], abs(place.design.dimensions[keyword])
            values = value + dimension.usual_change(value) * _FIRST_OFFSETS
            values = values[values >= max(dimension.bounds.low, 0)]
            desk.sweep = Series(keyword, tuple(float(f"{each:.3g}") for each in values))

    def words() -> str:
        return " ".join(f"{each:g}" for each in desk.sweep.values) if desk.sweep else ""

    def retype(text: str) -> None:
        if not (keyword := chosen()):
            return
        values = [_number(keyword, each) for each in re.split(r"[;\s]+|,\s", text.strip()) if each]
        check_integer("the number of values", len(values), 0, _MOST_VALUES)
        if min(values, default=0) < 0:
            raise InputError(f"the values are {brief(text)}; allowed: none below 0")
        checked = tuple(sorted(set(map(DIMENSIONS[keyword].checked, values))))
        desk.sweep = Series(keyword, checked) if values else None

    return [
        menu("sweep", "Sweep", options, (chosen, choose)),
        entry("swept-values", "", "its values", (words, retype)).only(chosen),
    ]


def variation_controls(place: Workplace) -> list[Control]:
    """For a task that has them."""

    def options() -> dict[str, str | None]:
        return {_NONE: None} | {DIMENSIONS[each].label: each for each in place.design.dimensions}

    both = row("variations", *_spread(place, options), *_sweep(place, options))
    return [both] * place.desk.task.fits
