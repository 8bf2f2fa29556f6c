"""The shape of a wire: a spline spine and a twisting frame."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from nanowire_lab.arrays import Array, cross, dot, norm, read_only, running_sum, unit
from nanowire_lab.errors import InputError
from nanowire_lab.structure.frames import (
    angles_in,
    make_frames,
    rotation_minimising_frames,
    turned_normals,
)

MAX_SAMPLES = 200_000
# The samples of an extended wire. With these, its spline hardly feels where the bend stops.
_EXTENDED_PER_RADIAN, _LEAST_EXTENDED = 16, 100
_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(6)


class Nodes(NamedTuple):
    """A quadrature along a wire: points (q, 3), frames (q, 3, 3) and arc-length weights (q,)."""

    points: Array
    frames: Array
    weights: Array

    def scaled(self, factor: float) -> "Nodes":
        """The same nodes in another unit of length."""
        return Nodes(self.points * factor, self.frames, self.weights * factor)

    @property
    def centroid(self) -> Array:
        """The wire's centre of mass."""
        return self.weights @ self.points / self.weights.sum()

    def centred(self) -> "Nodes":
        """The same nodes with their centroid at the origin."""
        return self._replace(points=self.points - self.centroid)


class _Survey(NamedTuple):
    """A wire on a grid that is finer than its samples."""

    parameter: Array
    twist_free_normal: CubicSpline
    twist: CubicSpline
    arc_nm: Array
    turning: Array


@dataclass(frozen=True, eq=False, init=False)
class Wire:
    """A cubic not-a-knot spline through sample points, with the cross-section's direction.

    Between samples the frame is the rotation-minimising one, turned by a spline angle θ.

    Args:
        points_nm: Points on the spine, shape (samples, 3).
        normals: Directions of the short semi-axis, shape (samples, 3). Neighbours differ by less
            than half a turn. Without them the wire is untwisted.
        parameter: The spline's parameter at the samples, rising from 0 to 1. By default it
            follows the chord lengths.
        source, cautions: How its file was read, and what about that deserves a warning.
    """

    points_nm: Array
    normals: Array
    parameter: Array
    source: str
    cautions: tuple[str, ...]

    def __init__(
        self,
        points_nm: ArrayLike,
        normals: ArrayLike | None = None,
        parameter: ArrayLike | None = None,
        *,
        source: str = "",
        cautions: tuple[str, ...] = (),
    ) -> None:
        object.__setattr__(self, "source", source)
        object.__setattr__(self, "cautions", cautions)
        points = _vectors("point", points_nm)
        object.__setattr__(self, "points_nm", points)
        object.__setattr__(self, "parameter", _parameter(points, parameter))
        if normals is None:
            grid, frames = self._twist_free
            normals = frames[np.searchsorted(grid, self.parameter), 1]
        object.__setattr__(self, "normals", _vectors("normal", normals))
        self._check_normals()

    def _check_normals(self) -> None:
        if len(self.normals) != len(self.points_nm):
            raise InputError(
                f"{len(self.normals)} normals for {len(self.points_nm)} points; give one for each"
            )
        across = norm(cross(self.normals, self.tangents(self.parameter)))
        bad = np.flatnonzero(across <= 0.5 * norm(self.normals))
        if len(bad):
            raise InputError(
                f"normal {bad[0] + 1} is {self.normals[bad[0]].tolist()}; "
                "it must point across the wire, not along it, and not be zero"
            )

    def __copy__(self) -> "Wire":
        """Without what is cached. Its samples need no second check."""
        bare = object.__new__(Wire)
        vars(bare).update({each.name: getattr(self, each.name) for each in fields(self)})
        return bare

    def __reduce__(self) -> tuple[type["Wire"], tuple[Array, Array, Array]]:
        """Send only the samples to a worker, not what is cached."""
        return Wire, (self.points_nm, self.normals, self.parameter)

    def __repr__(self) -> str:
        return f"<Wire of {self.length_nm:.1f} nm through {len(self.points_nm)} samples>"

    @cached_property
    def spine(self) -> CubicSpline:
        """The paper's p, in nm, as a function of the parameter; `spine(t, 1)` is p'."""
        return CubicSpline(self.parameter, self.points_nm)

    def tangents(self, parameter: Array) -> Array:
        """Unit tangents, shape (q, 3)."""
        velocity = self.spine(parameter, 1)
        speed = norm(velocity)
        if not speed.min() > 1e-12 * speed.max():
            where = self.spine(parameter[speed.argmin()]).round(3).tolist()
            raise InputError(f"the spine turns back on itself at {where} nm; it must be smooth")
        return velocity / speed[:, None]

    @cached_property
    def _twist_free(self) -> tuple[Array, Array]:
        segments = len(self.parameter) - 1
        parts = max(2, -(-600 // segments))
        positions = np.arange(segments * parts + 1) / parts
        grid = np.interp(positions, np.arange(segments + 1), self.parameter)
        return grid, rotation_minimising_frames(self.spine(grid), self.tangents(grid))

    @cached_property
    def _survey(self) -> _Survey:
        grid, frames = self._twist_free
        at_samples = frames[np.searchsorted(grid, self.parameter)]
        twist = CubicSpline(self.parameter, np.unwrap(angles_in(at_samples, self.normals)))
        ends, middles = norm(self.spine(grid, 1)), norm(self.spine((grid[1:] + grid[:-1]) / 2, 1))
        arc_nm = running_sum(np.diff(grid) * (ends[:-1] + 4 * middles + ends[1:]) / 6)
        turning = running_sum(np.hypot(norm(np.diff(frames[:, 0], axis=0)), np.diff(twist(grid))))
        return _Survey(grid, CubicSpline(grid, frames[:, 1]), twist, arc_nm, turning)

    @property
    def length_nm(self) -> float:
        """The length of the spine."""
        return float(self._survey.arc_nm[-1])

    @property
    def centroid_nm(self) -> Array:
        """That of the spine."""
        return self.nodes(int(self.phase(0)) + 2, 1 / self.length_nm).centroid

    def frames(self, parameter: Array) -> Array:
        """Frames with the rows (t, n, b), shape (q, 3, 3)."""
        tangents = self.tangents(parameter)
        twist_free = make_frames(tangents, self._survey.twist_free_normal(parameter))
        return make_frames(tangents, turned_normals(twist_free, self._survey.twist(parameter)))

    def curvature(self, parameter: Array) -> Array:
        """The paper's κ, per nm."""
        velocity = self.spine(parameter, 1)
        return norm(cross(velocity, self.spine(parameter, 2))) / norm(velocity) ** 3

    def twist_rate(self, parameter: Array) -> Array:
        """The paper's β, in radians per nm of arc length."""
        return self._survey.twist(parameter, 1) / norm(self.spine(parameter, 1))

    def phase(self, wavenumber_per_nm: float) -> float:
        """Radians that a wave and the frame turn through along the wire: the detail to resolve."""
        return wavenumber_per_nm * self.length_nm + float(self._survey.turning[-1])

    def divide(self, count: int, wavenumber_per_nm: float | None = None) -> Array:
        """`count` parameter values, evenly spaced in arc length or, given k, in `phase`."""
        progress = self._survey.arc_nm
        if wavenumber_per_nm is not None:
            progress = wavenumber_per_nm * progress + self._survey.turning
        return np.interp(np.linspace(0, progress[-1], count), progress, self._survey.parameter)

    def parameter_at(self, arc_nm: Array) -> Array:
        """The parameter at distances along the spine."""
        return np.interp(arc_nm, self._survey.arc_nm, self._survey.parameter)

    def arc_at(self, parameter: Array) -> Array:
        """The inverse of `parameter_at`."""
        return np.interp(parameter, self._survey.parameter, self._survey.arc_nm)

    def nodes(self, panels: int, wavenumber_per_nm: float) -> Nodes:
        """A composite six-point Gauss rule in nm, with panels of equal `phase`."""
        parameter, weights = self.gauss_rule(panels, wavenumber_per_nm)
        weights = weights * norm(self.spine(parameter, 1))
        return Nodes(self.spine(parameter), self.frames(parameter), weights)

    def gauss_rule(self, panels: int, wavenumber_per_nm: float) -> tuple[Array, Array]:
        """The parameter values of `nodes`, and their weights in the parameter."""
        edges = self.divide(panels + 1, wavenumber_per_nm)
        half = np.diff(edges)[:, None] / 2
        return (edges[:-1, None] + half * (1 + _GAUSS_NODES)).ravel(), (
            half * _GAUSS_WEIGHTS
        ).ravel()

    def scaled(self, factor: float) -> "Wire":
        """The same shape, `factor` times as large."""
        return Wire(self.points_nm * factor, self.normals, self.parameter)

    def moved(self, shift_nm: ArrayLike) -> "Wire":
        """The same shape somewhere else."""
        return Wire(self.points_nm + np.asarray(shift_nm), self.normals, self.parameter)

    def turned(self, matrix: Array) -> "Wire":
        """The same shape after a rotation about the origin, or a reflection."""
        return Wire(self.points_nm @ matrix.T, self.normals @ matrix.T, self.parameter)

    def extended(self, by_nm: float) -> "Wire":
        """The same spine, untwisted, which goes straight on for so far past both ends."""
        count = max(
            len(self.parameter), int(_EXTENDED_PER_RADIAN * self.phase(0)) + _LEAST_EXTENDED
        )
        parameter = self.divide(min(count, MAX_SAMPLES // 2))
        points, (first, last) = self.spine(parameter), self.tangents(np.array([0.0, 1.0]))
        added = np.clip(np.ceil(count * by_nm / self.length_nm), 1, _LEAST_EXTENDED)
        steps = np.linspace(0, by_nm, int(added) + 1)[1:, None]
        return Wire(np.vstack([points[0] - steps[::-1] * first, points, points[-1] + steps * last]))

    def mirrored(self, light: ArrayLike = (0, 0, 1)) -> "Wire":
        """The mirror image in a plane through the z axis that contains this direction.

        For light along z that is the plane x = 0. Such a mirror leaves the light's direction as it
        is, and so just swaps what the wire does to its two helicities.
        """
        x, y, _ = np.asarray(light, dtype=float)
        normal = np.array([y, -x, 0]) / np.hypot(x, y) if x else np.array([1.0, 0.0, 0.0])
        return self.turned(np.eye(3) - 2 * np.outer(normal, normal))

    def untwisted(self) -> "Wire":
        """The same spine with the rotation-minimising frame."""
        return Wire(self.points_nm, None, self.parameter)

    def twisted(self, angles: ArrayLike) -> "Wire":
        """The same spine with each sample's normal turned further by its angle in radians."""
        frames = make_frames(self.tangents(self.parameter), self.normals)
        turns = np.broadcast_to(angles, len(frames))
        return Wire(self.points_nm, turned_normals(frames, turns), self.parameter)


def _vectors(kind: str, values: ArrayLike) -> Array:
    try:
        array = read_only(values)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"the {kind}s must be rows of three numbers") from None
    if array.ndim != 2 or array.shape[1] != 3 or not 2 <= len(array) <= MAX_SAMPLES:
        raise InputError(
            f"the {kind}s have shape {array.shape}; allowed: 2 to {MAX_SAMPLES} rows of 3 numbers"
        )
    bad = np.flatnonzero(~(np.abs(array) < 1e12).all(axis=1))
    if len(bad):
        raise InputError(
            f"{kind} {bad[0] + 1} is {array[bad[0]].tolist()}; allowed: finite numbers below 1e12"
        )
    return array


def _parameter(points: Array, given: ArrayLike | None) -> Array:
    steps = np.diff(points, axis=0)
    chords = norm(steps)
    if not chords.sum() > 1e-9:
        raise InputError(f"the wire's length is {chords.sum():g} nm; its points must differ")
    if chords.min() <= 1e-12 * chords.sum():
        first = int(chords.argmin())
        raise InputError(
            f"points {first + 1} and {first + 2} coincide at {points[first].tolist()} nm; "
            "neighbouring points must differ"
        )
    reversals = np.flatnonzero(dot(unit(steps[1:]), unit(steps[:-1])) < -0.9999)
    if len(reversals):
        raise InputError(
            f"the spine turns straight back at point {reversals[0] + 2}; "
            "the points must follow a smooth curve in order"
        )
    if given is None:
        travelled = running_sum(chords)
        return read_only(travelled / travelled[-1])
    parameter = read_only(given)
    rising = parameter.shape == (len(points),) and (np.diff(parameter) > 1e-13).all()
    if not rising or parameter[0] != 0 or parameter[-1] != 1:
        raise InputError(f"the parameter must rise from 0 to 1 in {len(points)} values")
    return parameter
