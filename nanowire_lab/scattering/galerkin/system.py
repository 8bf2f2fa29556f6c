"""Solving Z x = b, for Z = A - i W Wᵀ with A = inertia/(eps_r - 1) + reactance.

Only A is factorised. With K = Wᵀ A⁻¹ W, the T-matrix is i K (I - i K)⁻¹, and I + 2T is unitary
whenever K is real. So single precision in A costs nothing in the balance of energy.
"""

import itertools
from collections.abc import Callable

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from nanowire_lab.arrays import Array

_PANEL_ROWS = 640


class System:
    """The factorised equations of one wire at one frequency.

    Attributes:
        matrix: The T-matrix for the given waves.
        amounts: Z⁻¹ W: the unknowns' values for each incident wave.
    """

    def __init__(
        self,
        half: Array,
        inertia: Array,
        permittivity: complex,
        waves: Array,
        tick: Callable[[float], None] = lambda share: None,
    ) -> None:
        # Without loss A is real, but may be nearly singular.
        contrast = 1 / (permittivity - 1) if permittivity.imag else 1 / (permittivity.real - 1)
        dtype = np.result_type(half, np.complex64) if permittivity.imag else np.dtype(float)
        panels = _panels(half, contrast * inertia, dtype)
        del half
        self._inverse, self._dtype = _factorised(panels, tick), dtype
        undamped = self._undamped(waves)
        reaction = _real_times(waves.T, undamped)
        reaction = (reaction + reaction.T) / 2
        damping = np.linalg.inv(np.eye(len(reaction)) - 1j * reaction)
        # One product more than (I - iK)⁻¹ - I, but exact for a wire that hardly scatters.
        self.matrix: Array = 1j * reaction @ damping
        self._undamped_amounts, self._damping = undamped, damping

    @property
    def amounts(self) -> Array:
        return self._undamped_amounts @ self._damping

    def _undamped(self, right: Array) -> Array:
        if np.iscomplexobj(right) and self._dtype.kind == "f":
            return self._undamped(right.real) + 1j * self._undamped(right.imag)
        # Scaled, since a thin wire's overlaps would underflow in single precision.
        scale = np.abs(right).max(axis=0).clip(1e-300)
        return self._inverse((right / scale).astype(self._dtype)) * scale

    def outgoing(self, right: Array) -> Array:
        """Wᵀ Z⁻¹ b."""
        return self._damping.T @ (self._undamped_amounts.T @ right)

    def solve(self, right: Array) -> Array:
        """Z⁻¹ b, by Woodbury's identity."""
        return self._undamped(right) + 1j * self._undamped_amounts @ self.outgoing(right)


def _real_times(real: Array, other: Array) -> Array:
    if not np.iscomplexobj(other):
        return real @ other
    return (real @ np.ascontiguousarray(other).view(float)).view(complex)


def _panels(half: Array, blocks: Array, dtype: np.dtype) -> list[Array]:
    """A's rows in groups, each from its diagonal block on."""
    size, count = blocks.shape[1], -(-len(half) // _PANEL_ROWS)
    panels = []
    for low, high in itertools.pairwise(np.linspace(0, len(half), count + 1).astype(int).tolist()):
        panel = (half[low:high, low:] + half[low:, low:high].T).astype(dtype)
        for start, block in zip(range(-low, high - low, size // 4), blocks, strict=False):
            if start > -size:
                first, part = max(start, 0), block[max(-start, 0) :, max(-start, 0) :]
                panel[first : start + size, first : start + size] += part[: high - low - first]
        panels.append(panel)
    return panels


def _factorised(panels: list[Array], tick: Callable[[float], None]) -> Callable[[Array], Array]:
    """The inverse by a block UᵀDU, in place: half the work and memory of LU, and it can report.

    Loss makes Im A definite, so pivoting within the blocks is enough.
    """
    total, steps = panels[0].shape[1], []
    for number, panel in enumerate(panels):
        rows, right = len(panel), panel[:, len(panel) :]
        factors = lu_factor(panel[:, :rows], check_finite=False)
        upper = lu_solve(factors, right, check_finite=False) if right.size else right
        for later in panels[number + 1 :]:
            low = right.shape[1] - later.shape[1]
            later -= right[:, low : low + len(later)].T @ upper[:, low:]
            tick(1 - ((panel.shape[1] - rows * low / right.shape[1]) / total) ** 3)
        right[:] = upper
        steps.append((total - panel.shape[1], total - right.shape[1], factors, right))

    def inverse(values: Array) -> Array:
        for low, high, factors, upper in steps:
            values[high:] -= upper.T @ values[low:high]
            values[low:high] = lu_solve(factors, values[low:high], check_finite=False)
        for low, high, _, upper in steps[-2::-1]:
            values[low:high] -= upper @ values[high:]
        return values

    return inverse
