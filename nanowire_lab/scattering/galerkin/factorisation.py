"""Solving A x = b, for A = M/(eps_r - 1) + L + C, where the environment may add a matrix C.

Without C, A is complex symmetric, and is factorised as Uᵀ D U. With it, A is factorised as L U.
So it is with a shell too, whose matrix needs pivoting: without, a small absorption can be far off.
"""

import itertools
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from nanowire_lab.arrays import Array
from nanowire_lab.scattering.galerkin.assembly import Tick
from nanowire_lab.scattering.galerkin.mass import Band

# Products of blocks with this many rows run at full speed, and each takes well under a second.
_PANEL_ROWS = 320
# With so few, to invert their diagonal blocks does not pay.
_FEW_PANELS = 2
# Some fields feel only their neighbours, so their entries die out along the wire into subnormal
# numbers, which slow a product many times. This share of an entry of M is added to all entries.
# It is far below their rounding.
_FLOOR = 1e-13


class Factors(Protocol):
    """A factorised matrix."""

    is_symmetric: bool
    dtype: np.dtype

    def solve(self, right: Array, transposed: bool) -> Array:
        """For right-hand sides (unknowns, m) of its own type, which it may overwrite."""


class _Elimination(NamedTuple):
    """One panel's step: its rows, what divides by its block of D, and its rows of U."""

    rows: slice
    divide: Callable[[Array], Array]
    upper: Array


def _division_by(block: Array, is_used_often: bool) -> Callable[[Array], Array]:
    """A product with the inverse is three times faster than LAPACK's two triangular solves."""
    factors = lu_factor(block, check_finite=False)
    if not is_used_often:
        return partial(lu_solve, factors, check_finite=False)
    return partial(
        np.matmul, lu_solve(factors, np.eye(len(block), dtype=block.dtype), check_finite=False)
    )


class SymmetricFactors:
    """A = Uᵀ D U by blocks. It takes half the work and memory of L U, and can report its progress.

    Loss makes Im A definite, so pivoting within the blocks of D is enough.

    Args:
        panels: A's rows in groups, each from its diagonal block on. They are overwritten.
    """

    is_symmetric = True

    def __init__(self, panels: list[Array], tick: Tick) -> None:
        self.dtype = panels[0].dtype
        self._steps: list[_Elimination] = []
        size = panels[0].shape[1]
        # Fresh memory is slow, so all products go to the same.
        scratch = np.empty(max(map(len, panels)) * size, self.dtype)
        for number, panel in enumerate(panels):
            height, width = panel.shape
            divide = _division_by(panel[:, :height], len(panels) > _FEW_PANELS)
            right = panel[:, height:]
            upper = divide(right) if right.size else right
            for later in panels[number + 1 :]:
                skipped = right.shape[1] - later.shape[1]
                product = scratch[: later.size].reshape(later.shape)
                later -= np.matmul(
                    right[:, skipped : skipped + len(later)].T, upper[:, skipped:], out=product
                )
                # The work that is left goes with the cube of the rows that are left.
                rows_left = width - height * skipped / right.shape[1]
                tick(1 - (rows_left / size) ** 3)
            right[:] = upper
            rows = slice(size - width, size - width + height)
            self._steps.append(_Elimination(rows, divide, right))

    def solve(self, right: Array, transposed: bool) -> Array:
        """Forwards through Uᵀ and D, then backwards through U."""
        for rows, divide, upper in self._steps:
            right[rows.stop :] -= (right[rows].T @ upper).T
            right[rows] = divide(right[rows])
        for rows, _, upper in reversed(self._steps[:-1]):
            right[rows] -= upper @ right[rows.stop :]
        return right


class GeneralFactors:
    """A = L U, which serves for Aᵀ too."""

    def __init__(self, matrix: Array, is_symmetric: bool = False) -> None:
        self.dtype, self.is_symmetric = matrix.dtype, is_symmetric
        # The transpose has the order in memory that LAPACK wants, and so is not copied.
        self._factors = lu_factor(matrix.T, overwrite_a=True, check_finite=False)

    def solve(self, right: Array, transposed: bool) -> Array:
        """By LAPACK."""
        return lu_solve(self._factors, right, trans=int(not transposed), check_finite=False)


class TransposedFactors:
    """Those of Aᵀ, from those of A."""

    def __init__(self, factors: Factors) -> None:
        self._factors, self.dtype, self.is_symmetric = factors, factors.dtype, factors.is_symmetric

    def solve(self, right: Array, transposed: bool) -> Array:
        return self._factors.solve(right, not transposed)


def _panel(half: Array, mass: Sequence[Band], rows: slice, dtype: np.dtype) -> Array:
    """These rows of H + Hᴴ + the mass terms, from their diagonal block on."""
    panel = (half[rows, rows.start :] + half[rows.start :, rows].conj().T).astype(
        dtype, order="C", copy=False
    )
    if panel.real.dtype == np.float32:
        middles = [each.blocks[len(each.blocks) // 2] for each in mass]
        floor = _FLOOR * min(float(np.abs(each).max()) for each in middles)
        panel.view(np.float32)[:] += floor
    for starts, blocks, _ in mass:
        # Where each element's unknowns begin and end, counted from the panel's first.
        for start, block in zip((starts - rows.start).tolist(), blocks, strict=True):
            stop = start + len(block)
            if stop > 0 and start < len(panel):
                cut = max(-start, 0)
                target = panel[start + cut : stop, start + cut : stop]
                target += block[cut : cut + len(target), cut:]
    return panel


def _panels(half: Array, mass: Sequence[Band], dtype: np.dtype) -> list[Array]:
    """All rows, as `SymmetricFactors` takes them."""
    count = int(np.ceil(len(half) / _PANEL_ROWS))
    cuts = np.linspace(0, len(half), count + 1).astype(int).tolist()
    return [_panel(half, mass, slice(*rows), dtype) for rows in itertools.pairwise(cuts)]


def factorise(half: Array, mass: Sequence[Band], coupling: Array | None, tick: Tick) -> Factors:
    """A's factors, from the half of L (unknowns, unknowns), the mass terms, and C."""
    if coupling is not None:
        matrix = _panel(half, mass, slice(0, len(half)), np.result_type(half, coupling))
        matrix += coupling
        return GeneralFactors(matrix)
    # Without loss A is real, but may be nearly singular, so it gets double precision.
    has_loss = any(np.iscomplexobj(each.blocks) for each in mass)
    dtype = np.result_type(half, np.complex64 if has_loss else float)
    if any(each.is_of_shell for each in mass):
        return GeneralFactors(_panel(half, mass, slice(0, len(half)), dtype), is_symmetric=True)
    panels = _panels(half, mass, dtype)
    del half
    return SymmetricFactors(panels, tick)


def factorise_real_part(half: Array, mass: Sequence[Band], tick: Tick) -> Factors:
    """Those of Re A, in single precision. That is a quarter of the work, and may be far off."""
    real_mass = [each._replace(blocks=each.blocks.real) for each in mass]
    dtype = np.dtype(np.float32)
    if any(each.is_of_shell for each in mass):
        return GeneralFactors(
            _panel(half, real_mass, slice(0, len(half)), dtype), is_symmetric=True
        )
    return SymmetricFactors(_panels(half, real_mass, dtype), tick)


def solve(factors: Factors, right: Array, transposed: bool = False) -> Array:
    """A⁻¹ b or A⁻ᵀ b, for any right-hand sides (unknowns, m)."""
    if np.iscomplexobj(right) and factors.dtype.kind == "f":
        real, imaginary = np.hsplit(
            solve(factors, np.hstack([right.real, right.imag]), transposed), 2
        )
        return real + 1j * imaginary
    # A thin wire's overlaps with the high multipoles would underflow in single precision.
    scale = np.abs(right).max(axis=0).clip(np.finfo(right.dtype).tiny)
    return factors.solve((right / scale).astype(factors.dtype), transposed) * scale
