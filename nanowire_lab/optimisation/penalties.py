"""The penalties that keep a wire tame. Those of its constraints are in structure/constraints.py.

Each returns its value, and adds `weight` times its gradient to `into`.
"""

import numpy as np

from nanowire_lab.structure.frames import twist_steps, twist_steps_torque
from nanowire_lab.structure.grid import Shape, ShapeGradient, curvature_squared

NAMES = ("length", "curvature", "twist", "clearance")
# What a legend calls each.
WORDS = dict(zip(NAMES, ("length", "curvature", "twist", "gaps and limits"), strict=True))


def segment_lengths(shape: Shape, length: float, weight: float, into: ShapeGradient) -> float:
    """The paper's Ψ1 = Σ (1/(n - 1) - segment length/L)², by the trapezoidal rule."""
    segments, per_segment = shape.grid.knots - 1, shape.grid.per_segment
    factor = 1 / (2 * segments * per_segment * length)
    shares = factor * (shape.speed[:-1] + shape.speed[1:]).reshape(segments, -1).sum(axis=1)
    excess = shares - 1 / segments
    slope = (2 * weight * factor * excess).repeat(per_segment)
    into.speed[:-1] += slope
    into.speed[1:] += slope
    into.length -= 2 * weight * float(excess @ shares) / length
    return weight * float(excess @ excess)


def uneven_speed(shape: Shape, length: float, weight: float, into: ShapeGradient) -> float:
    """∫ ln²(|p'|/L) dt. A spline can only hide a kink between samples where it slows down."""
    excess = np.log(shape.speed / length)
    into.speed += 2 * weight * shape.grid.weights * excess / shape.speed
    into.length -= 2 * weight * float(shape.grid.weights @ excess) / length
    return weight * float(shape.grid.weights @ excess**2)


def curvature(shape: Shape, length: float, weight: float, into: ShapeGradient) -> float:
    """The paper's Ψ2 = (1/L) ∫ κ² ds."""
    squared, grad_velocity, grad_acceleration = curvature_squared(shape)
    weights = weight / length * shape.grid.weights
    grad_squared = (weights * shape.speed)[:, None]
    into.velocity += grad_squared * grad_velocity
    into.acceleration += grad_squared * grad_acceleration
    into.speed += weights * squared
    value = float(grad_squared[:, 0] @ squared)
    into.length -= value / length
    return value


def roughness(
    shape: Shape, length: float, reach: float, weight: float, into: ShapeGradient
) -> float:
    """The mean of (b·d(κb)²/ds)². A curvature that zigzags from knot to knot is hard to make, and
    lets an optimiser tune a sharp resonance by the error of its own elements."""
    squared, grad_velocity, grad_acceleration = curvature_squared(shape)
    changes = np.diff(squared)
    weight *= len(changes) * reach**6 / length**2
    grad_squared = -2 * weight * np.diff(changes, prepend=0, append=0)[:, None]
    into.velocity += grad_squared * grad_velocity
    into.acceleration += grad_squared * grad_acceleration
    value = weight * float(changes @ changes)
    into.reach += 6 * value / reach
    into.length -= 2 * value / length
    return value


def twist(shape: Shape, length: float, weight: float, into: ShapeGradient) -> float:
    """The paper's Ψ3 = (1/L) ∫ β² ds, with β per arc length from frame to frame."""
    spacing = shape.grid.parameter[1]
    angles = twist_steps(shape.frames)
    rates = angles / (spacing * (shape.speed[:-1] + shape.speed[1:]) / 2)
    weight /= length
    into.torque += twist_steps_torque(shape.frames, 2 * weight * rates)
    slope = -weight * spacing / 2 * rates**2
    into.speed[:-1] += slope
    into.speed[1:] += slope
    value = weight * float(rates @ angles)
    into.length -= value / length
    return value
