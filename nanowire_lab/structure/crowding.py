"""Smooth penalties on a wire that folds or comes too close, for k = 1.

Each returns its value, and adds `weight` times its gradient to `into`. A penalty is overstepped a
little, so it starts somewhat inside the limit that it guards.
"""

from collections.abc import Sequence

import numpy as np

from nanowire_lab.arrays import XYZ, Array, dot
from nanowire_lab.structure.grid import Shape, ShapeGradient, curvature_squared
from nanowire_lab.structure.proximity import HALF_CIRCLE, close_pairs

# The penalties start at this share of the curvature that folds, and at so many widths apart.
BEND_ONSET = 0.9
GAP_ONSET = 1.1
# Two samples that coincide push each other in no direction.
_LEAST_DISTANCE = 1e-12


def folding(
    shape: Shape, reach: float, weight: float, into: ShapeGradient, widths: Array | float = 1.0
) -> float:
    """∫ max(0, (κb/onset)² - 1)² dt, for a wire whose half-width b is reach·widths."""
    scale = (reach * widths / BEND_ONSET) ** 2
    # |p''|/|p'|² is at least κ, and quicker to find.
    if (scale * dot(shape.acceleration, shape.acceleration) / shape.speed**4).max() < 1:
        return 0.0
    squared, grad_velocity, grad_acceleration = curvature_squared(shape)
    excess = (scale * squared - 1).clip(0)
    grad_squared = 2 * weight * scale * shape.grid.weights * excess
    into.velocity += grad_squared[:, None] * grad_velocity
    into.acceleration += grad_squared[:, None] * grad_acceleration
    into.reach += 2 * float(grad_squared @ squared) / reach
    return weight * float(shape.grid.weights @ excess**2)


def crowding(
    shape: Shape,
    length: float,
    reach: float,
    weight: float,
    into: ShapeGradient,
    copies: Sequence[tuple[Array, Array]] = (),
    widths: Array | float = 1.0,
) -> float:
    """Σ max(0, 1 - distance/limit)² / q over pairs of samples that are far apart along the wire.

    The second of a pair may lie on one of the `copies`, each given by its rotation and its shift.
    Two turns can pass between each other's samples, so limit² = width² + spacing²/2.
    The wire's half-width at each sample is reach·widths.
    """
    count = len(shape.speed)
    spacing = length / (count - 1)
    widest = np.sqrt((2 * GAP_ONSET * reach) ** 2 + spacing**2 / 2)

    itself = np.eye(XYZ), np.zeros(XYZ)
    rotations, shifts = map(np.array, zip(itself, *copies, strict=True))
    points = (shape.points @ rotations.swapaxes(1, 2) + shifts[:, None]).reshape(-1, XYZ)
    arc, others = spacing * np.arange(count), points[count:] if copies else None
    first, second, distances, _ = close_pairs(
        shape.points, arc, widest, HALF_CIRCLE * widest, others
    )
    if not len(first):
        return 0.0
    offsets = points[first] - points[second]
    copy, second = np.divmod(second, count)
    distances = distances.clip(_LEAST_DISTANCE)
    widths = np.broadcast_to(widths, count)
    width = GAP_ONSET * reach * (widths[first] + widths[second])
    limit = np.sqrt(width**2 + spacing**2 / 2)
    excess = (1 - distances / limit).clip(0)
    weight /= count

    # d(excess²) = -2·excess/limit · d(distance), which pushes the two of a pair apart.
    push = (2 * weight / limit * excess / distances)[:, None] * offsets
    np.subtract.at(into.points, first, push)
    np.add.at(into.points, second, (push[:, None] @ rotations[copy])[:, 0])
    into.log_period += float(np.vdot(push, shifts[copy]))
    # d(excess²) = excess·distance/limit³ · d(limit²).
    grad_limit_squared = weight * excess * distances / limit**3
    into.reach += 2 * float(grad_limit_squared @ width**2) / reach
    into.length += float(grad_limit_squared.sum()) * spacing**2 / length
    return weight * float(excess @ excess)
