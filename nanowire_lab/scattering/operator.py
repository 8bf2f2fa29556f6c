"""The far-field operator ∫ Aᵀ M A ds between helicity waves A, and its adjoint gradient.

In the wire's own frame M is constant, so the operator is a sum of a few real Gram matrices of the
waves' frame components, each times one entry of M.
"""

from collections.abc import Callable

import numpy as np

from nanowire_lab.arrays import Array, dot
from nanowire_lab.scattering.multipoles import ladders, scalar_waves
from nanowire_lab.structure.wire import Nodes


def _project(nodes: Nodes, waves: Array, degree: int) -> tuple[Array, Array]:
    vector = ladders(degree).vector
    axes = np.ascontiguousarray(nodes.frames.transpose(1, 2, 0)) * np.sqrt(nodes.weights)
    cartesian = (vector @ waves[: vector.shape[1]]).reshape(3, -1, len(nodes.points))
    return np.einsum("aiq,ipq->apq", axes, cartesian), axes


def multipole_fields(nodes: Nodes, degree: int) -> Array:
    """Components (t, n, b) of the waves times sqrt(weight), shape (3, 2P, q), positive first."""
    return _project(nodes, scalar_waves(degree + 1, nodes.points), degree)[0]


def _grams(fields: Array, tensor: Array) -> tuple[Array, Array]:
    """The Gram matrices of t, n, b and, if M couples them, of n with b; and their factors."""
    coupled = tensor[1, 2] != 0
    size = fields.shape[1]
    grams = np.empty((4 if coupled else 3, size, size))
    for gram, field in zip(grams, fields, strict=False):
        np.matmul(field, field.T, out=gram)
    if coupled:
        mixed = fields[1] @ fields[2].T
        grams[3] = mixed + mixed.T
    return grams, np.array([*tensor.diagonal(), tensor[1, 2]])[: len(grams)]


def assemble(fields: Array, tensor: Array) -> Array:
    """The operator, shape (2P, 2P), complex symmetric, without its constant factor."""
    grams, factors = _grams(fields, tensor)
    return np.tensordot(factors.real, grams, 1) + 1j * np.tensordot(factors.imag, grams, 1)


def differentiable(
    nodes: Nodes, tensor: Array, degree: int
) -> tuple[Array, Callable[[Array], tuple[Array, Array, Array, Array]]]:
    """The operator's real and imaginary part, shape (2, 2P, 2P), and its adjoint.

    That takes a symmetric gradient by those parts to gradients by each node's position (q, 3),
    rotation (q, 3) and weight (q,), and by M: a change dM changes the value by Re sum(it · dM).
    """
    waves = scalar_waves(degree + 2, nodes.points)
    fields, axes = _project(nodes, waves, degree)
    grams, factors = _grams(fields, tensor)
    parts = np.stack([factors.real, factors.imag]) @ grams.reshape(len(grams), -1)

    def pull_back(by_parts: Array) -> tuple[Array, Array, Array, Array]:
        by_parts = by_parts.reshape(2, -1)
        by_grams = 2 * np.stack([factors.real, factors.imag], axis=1) @ by_parts
        by_grams = by_grams.reshape(grams.shape)
        by_fields = by_grams[:3] @ fields
        if len(grams) == 4:
            by_fields[1:] += by_grams[3] @ fields[:0:-1]
        by_factors = grams.reshape(len(grams), -1) @ by_parts.T @ np.array([1, -1j])
        by_tensor = np.diag(by_factors[:3])
        by_tensor[1, 2] = by_factors[3:].sum()

        moments = np.einsum("apq,bpq->abq", by_fields, fields)
        spin = moments[[1, 2, 0], [2, 0, 1]] - moments[[2, 0, 1], [1, 2, 0]]
        torque = dot(nodes.frames.transpose(0, 2, 1), spin.T[:, None])

        maps, count = ladders(degree), len(nodes.points)
        by_cartesian = np.einsum("aiq,apq->ipq", axes, by_fields).reshape(-1, count)
        slopes = (maps.gradient @ waves).reshape(3, -1, count)
        by_points = np.einsum("sq,isq->iq", maps.vector_transpose @ by_cartesian, slopes).T
        return by_points, torque, moments.trace() / (2 * nodes.weights), by_tensor

    return parts.reshape(2, *grams.shape[1:]), pull_back
