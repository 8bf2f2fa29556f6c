"""The optimiser's working picture of a wire: spline knots, and frames on an even grid."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.interpolate import CubicSpline

from nanowire_lab.arrays import Array, dot, norm
from nanowire_lab.structure.frames import carried_frames
from nanowire_lab.structure.wire import Nodes, Wire

# A spline's far tails would become subnormal numbers, which slow every product they enter.
NEGLIGIBLE = 1e-30
# Gregory's first five weights, in spacings. All others are 1.
_END_WEIGHTS, _END_DIVISOR = np.array([475, 1902, 1104, 1586, 1413]), 1440


@dataclass(frozen=True, eq=False)
class Grid:
    """Even samples of the parameter on [0, 1], which include the knots.

    Attributes:
        parameter: Shape (q,).
        basis: Takes values at the knots to the spline's value, slope and second derivative at the
            samples, shape (3, q, knots).
        weights: The trapezoidal rule with Gregory's end corrections, shape (q,). It is of fourth
            order like the paper's Simpson rule, but far more accurate for an oscillation.
    """

    parameter: Array
    basis: Array
    weights: Array

    @property
    def knots(self) -> int:
        """The paper's n."""
        return int(self.basis.shape[2])

    @property
    def per_segment(self) -> int:
        """Grid intervals in each spline segment."""
        return (len(self.parameter) - 1) // (self.knots - 1)


@lru_cache(maxsize=4)
def make_grid(knots: int, per_segment: int) -> Grid:
    """The grid with `per_segment` intervals between neighbouring knots."""
    parameter, spacing = np.linspace(0, 1, (knots - 1) * per_segment + 1, retstep=True)
    cardinal = CubicSpline(np.linspace(0, 1, knots), np.eye(knots))
    basis = np.stack([cardinal(parameter, order) for order in range(3)])
    basis[np.abs(basis) < NEGLIGIBLE] = 0
    weights, ends = np.full(len(parameter), spacing), len(_END_WEIGHTS)
    weights[:ends] = weights[::-1][:ends] = spacing * _END_WEIGHTS / _END_DIVISOR
    return Grid(parameter, basis, weights)


@dataclass(frozen=True, eq=False)
class Shape:
    """A wire on a grid, for k = 1.

    Attributes:
        knots: Shape (knots, 3).
        points, velocity, acceleration: p, p' and p'', shape (q, 3).
        speed: |p'|, shape (q,).
        frames: Shape (q, 3, 3). They are carried from step to step, not derived from the knots.
    """

    grid: Grid
    knots: Array
    points: Array
    velocity: Array
    acceleration: Array
    speed: Array
    frames: Array

    @classmethod
    def fit(cls, wire: Wire, wavenumber_per_nm: float, grid: Grid) -> "Shape":
        """Interpolate a wire. One that came from a shape with the same knots is met exactly."""
        knots = wavenumber_per_nm * wire.spine(np.linspace(0, 1, grid.knots))
        points, velocity, acceleration = grid.basis @ knots
        speed = norm(velocity)
        old = wire.frames(grid.parameter)
        frames = carried_frames(old, velocity / speed[:, None], np.zeros(len(speed)))
        return cls(grid, knots, points, velocity, acceleration, speed, frames)

    def wire(self, wavenumber_per_nm: float, shift: Array) -> Wire:
        """The wire in nm, moved by a shift (for k = 1)."""
        points = self.points + shift
        return Wire(points / wavenumber_per_nm, self.frames[:, 1], self.grid.parameter)

    @property
    def length(self) -> float:
        """The length of the spine."""
        return float(self.grid.weights @ self.speed)

    @property
    def nodes(self) -> Nodes:
        """The quadrature for line integrals."""
        return Nodes(self.points, self.frames, self.grid.weights * self.speed)

    def moved(self, step: Array, length: float | None) -> "Shape":
        """Move the knots by step[:, :3], twist by step[:, 3], and scale to `length` if given."""
        knots = self.knots + step[:, :3]
        samples = self.grid.basis @ np.column_stack([knots, step[:, 3]])
        speed = norm(samples[1, :, :3])
        frames = carried_frames(self.frames, samples[1, :, :3] / speed[:, None], samples[0, :, 3])
        scale = 1.0 if length is None else length / float(self.grid.weights @ speed)
        points, velocity, acceleration = scale * samples[:, :, :3]
        return Shape(
            self.grid, scale * knots, points, velocity, acceleration, scale * speed, frames
        )


def curvature_squared(shape: Shape) -> tuple[Array, Array, Array]:
    """κ² = |the part of p'' across t|²/|p'|⁴, and its gradients by p' and by p''."""
    tangents, speed = shape.frames[:, 0], shape.speed[:, None]
    along = dot(shape.acceleration, tangents)[:, None]
    across = shape.acceleration - along * tangents
    grad_acceleration = 2 * across / speed**4
    squared = dot(across, grad_acceleration) / 2
    grad_velocity = -(4 * squared[:, None] * tangents + along * grad_acceleration) / speed
    return squared, grad_velocity, grad_acceleration


class ShapeGradient:
    """Collects a gradient by the samples of a shape, and pulls it back to a step of `moved`."""

    def __init__(self, shape: Shape) -> None:
        self.shape = shape
        self._samples = np.zeros((3, len(shape.speed), 3))
        self.points, self.velocity, self.acceleration = self._samples
        self.speed = np.zeros(len(shape.speed))
        self.torque = np.zeros_like(self.points)
        self.reach = self.length = self.log_period = 0.0

    def add_by_tangents(self, grad_tangents: Array) -> None:
        """t = p'/|p'| changes by the part of dp' across it, over |p'|."""
        tangents = self.shape.frames[:, 0]
        across = grad_tangents - dot(grad_tangents, tangents)[:, None] * tangents
        self.velocity += across / self.shape.speed[:, None]

    def by_step(self, hold_length: bool) -> tuple[Array, float]:
        """The gradient by the step at zero, shape (knots, 4), and that by ln(scale)."""
        shape, basis = self.shape, self.shape.grid.basis
        tangents, normals, binormals = shape.frames.transpose(1, 0, 2)
        twisting, about_n, about_b = dot(shape.frames, self.torque[:, None]).T
        # A change dp' rotates the frame by t × dp'/|p'|.
        bending = about_b[:, None] * normals - about_n[:, None] * binormals
        samples = self._samples.copy()
        samples[1] += bending / shape.speed[:, None] + self.speed[:, None] * tangents
        gradient = np.empty((shape.grid.knots, 4))
        gradient[:, :3] = basis.reshape(-1, shape.grid.knots).T @ samples.reshape(-1, 3)
        gradient[:, 3] = twisting @ basis[0]
        grad_scale = float(np.vdot(gradient[:, :3], shape.knots))
        if hold_length:
            # `moved` scales back by what a step adds to the length, dL = ∫ t·dp'.
            growth = basis[1].T @ (shape.grid.weights[:, None] * tangents)
            gradient[:, :3] -= grad_scale / shape.length * growth
        return gradient, grad_scale
