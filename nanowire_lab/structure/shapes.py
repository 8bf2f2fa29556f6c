"""Wires with a formula, and the way back from a wire to the helix that it is."""

from typing import NamedTuple

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.structure.declarations import Span
from nanowire_lab.structure.frames import angles_in
from nanowire_lab.structure.wire import Wire

SIZES_NM, PITCHES_NM, TURNS = Span(1e-6, 1e9), Span(-1e9, 1e9), Span(0.01, 300.0)
# With so many samples for each turn, the spline misses a helix by 1e-5 of its radius.
_LEAST_SAMPLES, _SAMPLES_PER_TURN, _SAMPLES_PER_TWIST = 101, 48, 16
# A wire is a helix if it stays within this share of the radius of one. A table's rounding does.
_ON_HELIX = 1e-3
# Fewer samples could lie on a helix by chance.
_LEAST_SAMPLES_TO_TELL = 6
# So many steps find the axis of a conical helix to rounding.
_SPIRAL_STEPS = 12
# A cross-section that turns by fewer radians than this along the whole wire does not turn.
_NO_TWIST = 1e-3


def helix(
    radius_nm: float, pitch_nm: float, turns: float, end_radius_nm: float | None = None
) -> Wire:
    """A helix about the z axis, right-handed for a positive pitch, with n pointing outwards.

    With an `end_radius_nm` it is conical: it has that radius at its top, and `radius_nm` at its
    bottom. Between them the radius is linear in the angle.
    """
    SIZES_NM.checked("the radius", radius_nm, "nm")
    PITCHES_NM.checked("the pitch", pitch_nm, "nm")
    TURNS.checked("the number of turns", turns)
    top_nm = radius_nm if end_radius_nm is None else end_radius_nm
    SIZES_NM.checked("the end radius", top_nm, "nm")
    parameter = np.linspace(0, 1, max(_LEAST_SAMPLES, int(_SAMPLES_PER_TURN * turns)))
    angles = 2 * np.pi * turns * parameter
    outwards = np.column_stack([np.cos(angles), np.sin(angles), np.zeros_like(angles)])
    heights = np.outer(parameter - 0.5, [0, 0, pitch_nm * turns])
    # A left-handed one runs downwards.
    climbed = parameter if pitch_nm >= 0 else 1 - parameter
    radii_nm = radius_nm + (top_nm - radius_nm) * climbed[:, None]
    if top_nm == radius_nm:
        return Wire(radii_nm * outwards + heights, outwards, parameter)
    # On a steep cone the outward direction may lie along the wire.
    return Wire(radii_nm * outwards + heights, None, parameter)


def straight(length_nm: float, twist_turns: float = 0.0) -> Wire:
    """A straight wire along the z axis, twisted evenly through `twist_turns` whole turns."""
    SIZES_NM.checked("the length", length_nm, "nm")
    Span(-TURNS.high, TURNS.high).checked("the twist", twist_turns, "turns")
    parameter = np.linspace(0, 1, max(_LEAST_SAMPLES, int(_SAMPLES_PER_TWIST * abs(twist_turns))))
    wire = Wire(np.outer(parameter - 0.5, [0, 0, length_nm]), parameter=parameter)
    return wire.twisted(2 * np.pi * twist_turns * parameter)


def rod(length_nm: float) -> Wire:
    """A straight wire along the x axis. Its n is along z, so a flat one lies on its broad side."""
    SIZES_NM.checked("the length", length_nm, "nm")
    parameter = np.linspace(0, 1, _LEAST_SAMPLES)
    upwards = np.tile([0, 0, 1], (len(parameter), 1))
    return Wire(np.outer(parameter - 0.5, [length_nm, 0, 0]), upwards, parameter)


def coil(length_nm: float, turns: float, height_nm: float) -> Wire:
    """The helix of this length, number of turns and total height."""
    radius_nm = np.sqrt(length_nm**2 - height_nm**2) / (2 * np.pi * turns)
    return helix(float(radius_nm), height_nm / turns, turns)


class PlacedHelix(NamedTuple):
    """A `helix` whose axis is parallel to z. Its point p lies at p·rotation + centre."""

    radius_nm: float
    pitch_nm: float
    turns: float
    end_radius_nm: float | None
    rotation: Array
    centre_nm: Array

    def wire(self) -> Wire:
        """As `helix` makes it, and then put in its place."""
        radii = self.radius_nm, self.end_radius_nm
        if self.end_radius_nm is not None and self.rotation[2, 2] < 0 and self.pitch_nm:
            # It is turned upside down, so its top is the bottom of a `helix`.
            radii = self.end_radius_nm, self.radius_nm
        plain = helix(radii[0], self.pitch_nm, self.turns, radii[1])
        points = plain.points_nm @ self.rotation + self.centre_nm
        return Wire(points, plain.normals @ self.rotation, plain.parameter)


def _circle_centre(x: Array, y: Array) -> complex:
    """On a circle about (a, b), x² + y² = 2ax + 2by + constant, which is linear in a and b."""
    middle = complex(x.mean(), y.mean())
    x, y = x - middle.real, y - middle.imag
    a, b, _ = np.linalg.lstsq(np.column_stack([2 * x, 2 * y, np.ones_like(x)]), x**2 + y**2)[0]
    return middle + complex(a, b)


def _spiral_centre(points: Array, guess: complex) -> complex:
    """Of points x + iy on a spiral whose radius is r = a + b·angle, by Gauss and Newton's method.

    A move c of the centre changes each radius by -Re(c/e) and each angle by -Im(c/e)/r, where e is
    the point's outward direction.
    """
    centre, growth = guess, 0.0
    for _ in range(_SPIRAL_STEPS):
        spokes = points - centre
        radii, angles = np.abs(spokes).clip(SIZES_NM.low), np.unwrap(np.angle(spokes))
        slopes = spokes / radii * (1 - 1j * growth / radii)
        table = np.column_stack([slopes.real, slopes.imag, angles, np.ones_like(angles)])
        x, y, growth, _ = np.linalg.lstsq(table, radii)[0]
        centre += complex(x, y)
    return centre


def _helix_about(wire: Wire, axis: complex, is_conical: bool) -> PlacedHelix | None:
    x, y, z = wire.points_nm.T
    spokes = x + 1j * y - axis
    angles = np.unwrap(np.angle(spokes))
    sweep = float(angles[-1] - angles[0])
    turns = abs(sweep) / (2 * np.pi)
    radii_nm = np.abs(spokes[[0, -1]]) if is_conical else np.full(2, np.abs(spokes).mean())
    if radii_nm.min() < SIZES_NM.low or not TURNS.low * (1 - _ON_HELIX) <= turns:
        return None

    # Between the samples too, the spine must widen and climb in step with its angle.
    spine = wire.spine(np.union1d(wire.parameter, (wire.parameter[1:] + wire.parameter[:-1]) / 2))
    spokes = spine[:, 0] + 1j * spine[:, 1] - axis
    shares = (np.unwrap(np.angle(spokes)) - angles[0]) / sweep
    wider = np.abs(spokes) - radii_nm[0] - shares * (radii_nm[1] - radii_nm[0])
    higher = spine[:, 2] - z[0] - shares * (z[-1] - z[0])
    if np.hypot(wider, higher).max() > _ON_HELIX * min(radii_nm.max(), wire.length_nm):
        return None

    # One that runs clockwise is a `helix` upside down, and has the same hand.
    cos, sin, sense = np.cos(angles[0]), np.sin(angles[0]), np.sign(sweep)
    rotation = np.array([[cos, sin, 0], [-sense * sin, sense * cos, 0], [0, 0, sense]])
    centre_nm = np.array([axis.real, axis.imag, (z[0] + z[-1]) / 2])
    pitch_nm = 2 * np.pi * (float(z[-1] - z[0]) / sweep)
    bottom_nm, top_nm = radii_nm[:: 1 if z[-1] >= z[0] else -1].tolist()
    end_radius_nm = top_nm if is_conical else None
    return PlacedHelix(bottom_nm, pitch_nm, turns, end_radius_nm, rotation, centre_nm)


def helix_of(wire: Wire) -> PlacedHelix | None:
    """The helix that a wire's spine lies on, if it does. So a design's file need not say so."""
    if len(wire.points_nm) < _LEAST_SAMPLES_TO_TELL:
        return None
    x, y, _ = wire.points_nm.T
    axis = _circle_centre(x, y)
    return _helix_about(wire, axis, False) or _helix_about(
        wire, _spiral_centre(x + 1j * y, axis), True
    )


def rewound(wire: Wire, **sizes: float) -> Wire:
    """A helical wire with other sizes, named as for `helix`, where it was.

    Its cross-section keeps its angle to the outward direction, at each share of the length.
    But a wire without any twist stays so, and a conical one has none.
    """
    old = helix_of(wire)
    assert old is not None
    new = old._replace(**sizes).wire()  # type: ignore[arg-type]
    if old.end_radius_nm is not None or "end_radius_nm" in sizes:
        return new
    parameter = wire.divide(max(len(wire.parameter), len(new.parameter)))
    outwards = (wire.spine(parameter) - old.centre_nm) * [1, 1, 0]
    angles = -np.unwrap(angles_in(wire.frames(parameter), outwards))
    if np.abs(angles).max() < _NO_TWIST:
        return new
    is_untwisted = np.abs(wire.twist_rate(parameter)).max() * wire.length_nm < _NO_TWIST
    if is_untwisted and np.ptp(angles) > _NO_TWIST:
        first_normal, untwisted = new.twisted(angles[0]).normals[:1], new.untwisted()
        return untwisted.twisted(angles_in(untwisted.frames(np.zeros(1)), first_normal))
    return new.twisted(np.interp(new.parameter, np.linspace(0, 1, len(angles)), angles))
