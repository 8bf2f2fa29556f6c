"""Moving frames. A frame is a 3 × 3 array with the rows (t, n, b), where t × n = b."""

import numpy as np

from nanowire_lab.arrays import Array, cross, dot, norm, running_sum, unit


def make_frames(tangents: Array, normals: Array) -> Array:
    """Frames, shape (points, 3, 3), from unit tangents and roughly perpendicular normals."""
    frames = np.empty((len(tangents), 3, 3))
    frames[:, 0] = tangents
    frames[:, 1] = unit(normals - dot(normals, tangents)[:, None] * tangents)
    frames[:, 2] = cross(tangents, frames[:, 1])
    return frames


def any_frames(tangents: Array) -> Array:
    """Some frame at each unit tangent, with no regard to its neighbours."""
    return make_frames(tangents, np.eye(3)[np.abs(tangents).argmin(axis=1)])


def turned_normals(frames: Array, angles: Array) -> Array:
    """The normals n, turned about t towards b."""
    return np.cos(angles)[:, None] * frames[:, 1] + np.sin(angles)[:, None] * frames[:, 2]


def angles_in(frames: Array, vectors: Array) -> Array:
    """The angle of each vector about t, from n towards b."""
    return np.arctan2(dot(vectors, frames[:, 2]), dot(vectors, frames[:, 1]))


def _reflect(vectors: Array, mirror_normals: Array) -> Array:
    share = 2 * dot(vectors, mirror_normals) / dot(mirror_normals, mirror_normals).clip(1e-300)
    return vectors - share[:, None] * mirror_normals


def rotation_minimising_frames(points: Array, tangents: Array) -> Array:
    """Twist-free frames by double reflection, which is of fourth order in the spacing.

    Wang, Jüttler, Zheng and Liu, ACM Trans. Graph. 27 (2008). The reflections commute with
    turning about t, so all steps are taken at once from arbitrary frames and their angles summed.
    """
    frames = any_frames(tangents)
    chords = np.diff(points, axis=0)
    lengths = norm(chords)
    # The direction of a vanishing chord is rounding noise; its limit is the tangent.
    chords = np.where((lengths > 1e-9 * lengths.sum())[:, None], chords, tangents[:-1])
    second_mirror = tangents[1:] - _reflect(tangents[:-1], chords)
    moved = _reflect(_reflect(frames[:-1, 1], chords), second_mirror)
    angles = running_sum(angles_in(frames[1:], moved))
    return make_frames(tangents, turned_normals(frames, angles))


def carried_frames(frames: Array, new_tangents: Array, angles: Array) -> Array:
    """The paper's frame update: turn about t, then take the shortest rotation to the new t."""
    normals = turned_normals(frames, angles)
    return make_frames(new_tangents, _reflect(normals, frames[:, 0] + new_tangents))


def twist_steps(frames: Array) -> Array:
    """The turn about t from each frame to the next, bending aside; shape (points - 1,)."""
    overlap = frames[:-1, 1:] @ frames[1:, 1:].transpose(0, 2, 1)
    return np.arctan2(overlap[:, 1, 0] - overlap[:, 0, 1], overlap[:, 0, 0] + overlap[:, 1, 1])


def twist_steps_torque(frames: Array, sensitivity: Array) -> Array:
    """Gradient of `sensitivity @ twist_steps(frames)` by a small rotation of each frame."""
    before, after = frames[:-1, 0], frames[1:, 0]
    lever = (sensitivity / (1 + dot(before, after)))[:, None] * (before + after)
    torque = np.zeros((len(frames), 3))
    torque[1:] = lever
    torque[:-1] -= lever
    return torque


def strand_rotations(strands: int) -> Array:
    """The matrices that turn a wire into each strand, shape (strands, 3, 3)."""
    angles = 2 * np.pi * np.arange(strands) / strands
    cos, sin, zero = np.cos(angles), np.sin(angles), np.zeros(strands)
    return np.moveaxis(
        np.array([[cos, -sin, zero], [sin, cos, zero], [zero, zero, zero + 1]]), -1, 0
    )
