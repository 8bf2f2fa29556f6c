"""A mesh, a basis and a quadrature: all of the method that does not depend on the wire's shape.

An optimiser keeps one discretisation while the wire moves, so all that is worked out here is kept.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from nanowire_lab.arrays import Array
from nanowire_lab.scattering.galerkin.basis.profiles import charge_profiles
from nanowire_lab.scattering.galerkin.basis.sources import Sources
from nanowire_lab.scattering.galerkin.basis.splines import spline_factors
from nanowire_lab.scattering.galerkin.basis.transverse import TransverseBasis
from nanowire_lab.scattering.galerkin.mesh import (
    FACE_EDGES,
    FACE_ELEMENTS,
    GAUSS_POINTS,
    GAUSS_WEIGHTS,
    SIDE,
    SPLINE_DEGREE,
    SPLINES_PER_ELEMENT,
    Mesh,
)
from nanowire_lab.scattering.galerkin.quadrature import across
from nanowire_lab.scattering.galerkin.quadrature.pairs import (
    BlockColumn,
    MeshQuadrature,
    charge_rules,
    current_rules,
)

# Elements in a block column. A narrow one needs little memory, but each repeats the projection
# onto the three splines that it shares with the one before.
_COLUMN_WIDTH = 14


@dataclass(frozen=True, eq=False)
class Discretisation:
    """How one wire's equation becomes a matrix.

    Attributes:
        order: Of the quadrature.
        has_adjoint: Assemble in one block column, as the adjoint needs. That takes more memory.
        dtype: Of the kernel. The error of single precision is far below the quadrature's.
    """

    mesh: Mesh
    basis: TransverseBasis
    order: int = 1
    has_adjoint: bool = False
    dtype: type = np.float32

    @property
    def unknowns(self) -> int:
        """The size of the matrix."""
        return self.mesh.spline_count * self.basis.field_count

    @cached_property
    def splines(self) -> Array:
        """The `spline_factors`, shape (Gauss points, functions, SPLINES_PER_ELEMENT·fields)."""
        return spline_factors(self.mesh, self.basis)

    @cached_property
    def weighted_splines(self) -> Array:
        """The same, times the Gauss points' weights."""
        return self.mesh.gauss_weights[:, None, None] * self.splines

    @cached_property
    def charges(self) -> Sources:
        """On the side and on both end faces. The Piola map leaves them as they are."""
        profiles = charge_profiles(self.basis)
        rows, axial = GAUSS_POINTS * len(profiles.on_side), self.basis.axial_count
        shape = self.mesh.surface_count, rows, 1, SPLINES_PER_ELEMENT, self.basis.field_count
        blocks: Array = np.zeros(shape, self.dtype)
        blocks[SIDE] = (profiles.on_side @ self.weighted_splines).reshape(blocks[SIDE].shape)

        # Only the first spline reaches the first face, and only the last one the last.
        weights = np.outer(np.diff(FACE_EDGES), GAUSS_WEIGHTS).ravel()
        on_face = weights[:, None, None] * profiles.on_face
        first_face = -on_face.reshape(FACE_ELEMENTS, rows, axial)
        last_face = on_face[::-1].reshape(FACE_ELEMENTS, rows, axial)
        for i in range(FACE_ELEMENTS):
            blocks[i, :, 0, SPLINE_DEGREE - i, :axial] = first_face[i]
            blocks[i - FACE_ELEMENTS, :, 0, SPLINE_DEGREE - 1 - i, :axial] = last_face[i]
        return Sources(blocks)

    @cached_property
    def _quadrature(self) -> MeshQuadrature:
        return MeshQuadrature(self.mesh, self.order)

    @property
    def _column_width(self) -> int:
        return self.mesh.surface_count if self.has_adjoint else _COLUMN_WIDTH

    @cached_property
    def charge_columns(self) -> list[BlockColumn]:
        """The pairs of rings for the charge's term, on the whole surface."""
        rules = charge_rules(self.basis, self.order, self.dtype)
        return self._quadrature.block_columns(rules, slice(None), self._column_width)

    @cached_property
    def current_columns(self) -> list[BlockColumn]:
        """Those for the current's term, along the side."""
        rules = current_rules(self.basis, self.order, self.dtype)
        return self._quadrature.block_columns(rules, SIDE, self._column_width)

    def columns_across(self, kinds: Array) -> tuple[list[BlockColumn], list[BlockColumn]]:
        """Both, to other wires, for these kinds of pairs of elements (quadrature/across.py)."""
        charge, current = (
            across.block_columns(
                self._quadrature,
                rules(self.basis, self.order, self.dtype),
                kinds,
                elements,
                self._column_width,
            )
            for rules, elements in ((charge_rules, slice(None)), (current_rules, SIDE))
        )
        return charge, current

    @cached_property
    def to_quadrature_rings(self) -> tuple[sparse.csr_array, Array]:
        """From the nodes' rings to the quadrature's: a matrix, and then factors (rings, 3, 1)."""
        quadrature = self._quadrature
        u_scale, v_scale = self.basis.face_scales(self.mesh.face_shares(quadrature.meridians))
        scales = np.column_stack([np.ones_like(u_scale), u_scale, v_scale])
        return self.mesh.interpolation(*quadrature.rings), scales[..., None]
