"""Wires with a formula."""

import numpy as np

from nanowire_lab.errors import check_number
from nanowire_lab.structure.wire import Wire


def helix(radius_nm: float, pitch_nm: float, turns: float) -> Wire:
    """A helix about the z axis, right-handed for a positive pitch, with n pointing outwards."""
    check_number("the radius", radius_nm, 1e-6, 1e9, "nm")
    check_number("the pitch", pitch_nm, -1e9, 1e9, "nm")
    check_number("the number of turns", turns, 0.01, 300)
    parameter = np.linspace(0, 1, max(101, int(48 * turns)))
    angles = 2 * np.pi * turns * parameter
    outwards = np.column_stack([np.cos(angles), np.sin(angles), np.zeros_like(angles)])
    heights = np.outer(parameter - 0.5, [0, 0, pitch_nm * turns])
    return Wire(radius_nm * outwards + heights, outwards, parameter)


def straight(length_nm: float, twist_turns: float = 0.0) -> Wire:
    """A straight wire along the z axis, twisted evenly through `twist_turns` whole turns."""
    check_number("the length", length_nm, 1e-6, 1e9, "nm")
    check_number("the twist", twist_turns, -300, 300, "turns")
    parameter = np.linspace(0, 1, max(101, int(16 * abs(twist_turns))))
    wire = Wire(np.outer(parameter - 0.5, [0, 0, length_nm]), parameter=parameter)
    return wire.twisted(2 * np.pi * twist_turns * parameter)


def coil(length_nm: float, turns: float, height_nm: float) -> Wire:
    """The helix of this length, number of turns and total height."""
    radius_nm = np.sqrt(length_nm**2 - height_nm**2) / (2 * np.pi * turns)
    return helix(float(radius_nm), height_nm / turns, turns)
