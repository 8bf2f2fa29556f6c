"""Samples to begin from. Their sizes are typical of their kind, and are no one's measurement."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nanowire_lab.structure.design import Design
from nanowire_lab.structure.shapes import helix, rod
from nanowire_lab.structure.wire import Wire
from nanowire_lab.ui.state.session import Spreads


class Example(NamedTuple):
    """With the plot that it opens with."""

    design: Callable[[], Design]
    view: str
    spreads: Spreads = ()


def _infrared_helices() -> Design:
    return Design.create(
        helix(600, 2000, 2),
        "gold-olmon",
        vacuum_wavelength_nm=4500,
        diameter_nm=400,
        substrate="calcium-fluoride",
        period_nm=2000,
    )


def _coated_helices() -> Design:
    return Design.create(
        helix(100, 310, 1.5),
        "platinum in carbon 0.2",
        vacuum_wavelength_nm=1100,
        diameter_nm=60,
        coats=[("gold", 25)],
        substrate="glass",
        period_nm=500,
    )


def _rods_in_water(*others: Wire) -> Design:
    return Design.create(
        rod(85),
        "gold",
        vacuum_wavelength_nm=750,
        diameter_nm=26,
        ends="round",
        host_permittivity="water",
        others=others,
    )


def turned_about_z(wire: Wire, degrees: float) -> Wire:
    """About the vertical through its own centroid."""
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    turned = wire.turned(np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]]))
    return turned.moved(wire.centroid_nm - turned.centroid_nm)


def _crossed_rods() -> Design:
    return _rods_in_water(turned_about_z(rod(85), 45).moved((0, 0, 40)))


EXAMPLES = {
    "infrared gold helices": Example(_infrared_helices, "Transmittance"),
    "coated helices": Example(_coated_helices, "Transmittance"),
    "a crossed pair of rods": Example(_crossed_rods, "CD"),
    "a colloid of rods": Example(_rods_in_water, "Extinction", (("length", 8.0),)),
}
