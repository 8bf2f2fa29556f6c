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


def _parts(values: Array) -> Array:
    """The real and the imaginary part side by side, shape (values, 2). Real products are faster."""
    return np.ascontiguousarray(values, complex).view(float).reshape(-1, 2)


def _combined(grams: Array, factors: Array) -> Array:
    parts = grams.reshape(len(grams), -1).T @ _parts(factors)
    return parts.view(complex).reshape(grams.shape[1:])


def assemble(fields: Array, tensor: Array) -> Array:
    """The operator, shape (2P, 2P), complex symmetric, without its constant factor."""
    return _combined(*_grams(fields, tensor))


def differentiable(
    nodes: Nodes, tensor: Array, degree: int
) -> tuple[Array, Callable[[Array], tuple[Array, Array, Array, Array]]]:
    """The operator as `assemble` gives it, and its adjoint.

    That takes a gradient by the operator to gradients by each node's position (q, 3),
    rotation (q, 3) and weight (q,), and by M: a change dM changes the value by Re sum(it · dM).
    """
    waves = scalar_waves(degree + 2, nodes.points)
    fields, axes = _project(nodes, waves, degree)
    grams, factors = _grams(fields, tensor)

    def pull_back(grad_operator: Array) -> tuple[Array, Array, Array, Array]:
        # A Gram matrix F Fᵀ with the gradient Y gives (Y + Yᵀ) F as that by F.
        both_ways = _parts(grad_operator + grad_operator.T)
        grad_grams = (_parts(factors.conj()) @ both_ways.T).reshape(grams.shape)
        grad_fields = grad_grams[:3] @ fields
        if len(grams) == 4:
            grad_fields[1:] += grad_grams[3] @ fields[:0:-1]
        grad_factors = grams.reshape(len(grams), -1) @ both_ways @ np.array([1, 1j]) / 2
        grad_tensor = np.diag(grad_factors[:3])
        grad_tensor[1, 2] = grad_factors[3:].sum()

        moments = np.einsum("apq,bpq->abq", grad_fields, fields)
        spin = moments[[1, 2, 0], [2, 0, 1]] - moments[[2, 0, 1], [1, 2, 0]]
        torque = dot(nodes.frames.transpose(0, 2, 1), spin.T[:, None])

        maps, count = ladders(degree), len(nodes.points)
        grad_cartesian = np.einsum("aiq,apq->ipq", axes, grad_fields).reshape(-1, count)
        slopes = (maps.gradient @ waves).reshape(3, -1, count)
        grad_points = np.einsum("sq,isq->iq", maps.vector_transpose @ grad_cartesian, slopes).T
        return grad_points, torque, moments.trace() / (2 * nodes.weights), grad_tensor

    return _combined(grams, factors), pull_back
