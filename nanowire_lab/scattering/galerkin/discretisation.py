"""A mesh, bases and a quadrature: all of the method that does not depend on a wire's shape.

An optimiser keeps one discretisation while the wire moves, so all that is worked out here is kept.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from nanowire_lab.arrays import XYZ, Array
from nanowire_lab.scattering.galerkin.basis.profiles import charge_profiles, face_profiles
from nanowire_lab.scattering.galerkin.basis.shell import Basis, ShellBasis
from nanowire_lab.scattering.galerkin.basis.sources import Sources
from nanowire_lab.scattering.galerkin.basis.splines import Splines
from nanowire_lab.scattering.galerkin.basis.transverse import TransverseBasis
from nanowire_lab.scattering.galerkin.mesh import (
    GAUSS_POINTS,
    GAUSS_WEIGHTS,
    SPLINE_DEGREE,
    SPLINES_PER_ELEMENT,
    Mesh,
)
from nanowire_lab.scattering.galerkin.quadrature import across
from nanowire_lab.scattering.galerkin.quadrature.pairs import BlockColumn, MeshQuadrature
from nanowire_lab.scattering.galerkin.quadrature.rules import charge_limits, current_limits

# Elements in a block column. A narrow one needs little memory, but each repeats the projection
# onto the three splines that it shares with the one before.
_COLUMN_WIDTH = 14
_WHOLE_SURFACE, _SOLIDS_SIDE = slice(None), slice(SPLINE_DEGREE, -SPLINE_DEGREE)


@dataclass(frozen=True, eq=False)
class Expansion:
    """The fields of one body.

    Attributes:
        layer: Whose material it has: 0 for the wire's core, and else the number of a coat.
        dtype: Of its sources.
    """

    mesh: Mesh
    basis: Basis
    layer: int
    dtype: type

    @property
    def is_shell(self) -> bool:
        """Otherwise it is a solid."""
        return isinstance(self.basis, ShellBasis)

    @cached_property
    def splines(self) -> Splines:
        """Along the wire."""
        basis = self.basis
        uniform_count = basis.shell.radial_count if isinstance(basis, ShellBasis) else 0
        return Splines(
            self.mesh, self.is_shell, basis.axial_count, basis.field_count, uniform_count
        )

    @property
    def unknowns(self) -> int:
        """Of this body."""
        return self.splines.count * self.basis.field_count

    def blocks_of(self, by_unknown: Array, components: int) -> Array:
        """`Sources.blocks`, from what each Gauss point in the volume has of each unknown."""
        rows = GAUSS_POINTS * by_unknown.shape[1] // components
        shape = rows, components, SPLINES_PER_ELEMENT, self.basis.field_count
        blocks: Array = np.zeros((self.mesh.surface_count, *shape), self.dtype)
        blocks[self.splines.elements] = by_unknown.reshape(-1, *shape)
        return blocks

    def _solid_charges(self, basis: TransverseBasis) -> Array:
        profiles, axial = charge_profiles(basis), basis.axial_count
        blocks = self.blocks_of(profiles.on_side @ self.splines.weighted, 1)

        # Only the first spline reaches the first face, and only the last one the last.
        weights = np.outer(np.diff(self.mesh.face_edges), GAUSS_WEIGHTS).ravel()
        on_face = weights[:, None, None] * face_profiles(basis, self.mesh.face_edges)
        first_face = -on_face.reshape(SPLINE_DEGREE, -1, axial)
        last_face = on_face[::-1].reshape(SPLINE_DEGREE, -1, axial)
        for i in range(SPLINE_DEGREE):
            blocks[i, :, 0, SPLINE_DEGREE - i, :axial] = first_face[i]
            blocks[i - SPLINE_DEGREE, :, 0, SPLINE_DEGREE - 1 - i, :axial] = last_face[i]
        return blocks

    @cached_property
    def charges(self) -> Sources:
        """On the side and on both end faces. The Piola map leaves them as they are."""
        if isinstance(self.basis, ShellBasis):
            blocks = self.blocks_of(self.basis.charge_parts @ self.splines.weighted, 1)
        else:
            blocks = self._solid_charges(self.basis)
        return Sources(blocks, self.splines.slots, self.splines.count)


@dataclass(frozen=True, eq=False)
class Discretisation:
    """How the equation of one wire with its coats becomes a matrix.

    Attributes:
        section: The transverse functions of a solid, which also give the rim's shape.
        bases: The layer and the basis of each body, from the inside out.
        inset: How deep below the core's surface the rings (p, u, v) lie, in its thickness.
        order: Of the quadrature.
        has_adjoint: Assemble in one block column, as the adjoint needs. That takes more memory.
        dtype: Of the kernel. The error of single precision is far below the quadrature's.
    """

    mesh: Mesh
    section: TransverseBasis
    bases: tuple[tuple[int, Basis], ...]
    inset: float = 0.0
    order: int = 1
    has_adjoint: bool = False
    dtype: type = np.float32

    @cached_property
    def expansions(self) -> list[Expansion]:
        """One for each body."""
        return [Expansion(self.mesh, basis, layer, self.dtype) for layer, basis in self.bases]

    @property
    def unknowns(self) -> int:
        """Of all its bodies."""
        return sum(each.unknowns for each in self.expansions)

    @property
    def has_shell(self) -> bool:
        """Its rings then have six vectors."""
        return self.expansions[-1].is_shell

    @property
    def reach(self) -> float:
        """How far the outermost surface gets from the spine."""
        mesh = self.mesh
        return mesh.size * (max(1, mesh.taper) * self.section.reach + mesh.coat_depth)

    @property
    def outer_depth(self) -> float:
        """That of the outermost surface."""
        return self.inset + self.mesh.coat_depth

    def ring_parts(self, stretch: float = 1.0) -> Array:
        """Each node's ring less its spine point, along (t, n, b), shape (nodes, vectors, 3).

        The `stretch` is a factor on the cross-section along b.
        """
        mesh, section = self.mesh, self.section
        parts = np.zeros((len(mesh.nodes), 3, XYZ))
        parts[:, 1:, 1:] = mesh.node_scales * section.axes_in_frame * [1, stretch]
        if not self.has_shell:
            return mesh.size * parts
        along, across = mesh.node_normals
        outwards = np.zeros_like(parts)
        outwards[:, 0, 0] = along
        outwards[:, 1:, 1:] = across[:, None, None] * section.outward_axes_in_frame
        return mesh.size * np.hstack([parts - self.inset * outwards, outwards])

    def face_scales(self, shares: Array) -> Array:
        """The factors on a ring's vectors, at these shares of a face, shape (rings, vectors, 1)."""
        _, outermost = self.bases[-1]
        scales = np.column_stack([np.ones_like(shares), *outermost.face_scales(shares)])
        return np.tile(scales, 1 + self.has_shell)[..., None]

    @cached_property
    def quadrature(self) -> MeshQuadrature:
        """The rings that are integrated."""
        return MeshQuadrature(self.mesh, self.order)

    @property
    def _column_width(self) -> int:
        return self.mesh.surface_count if self.has_adjoint else _COLUMN_WIDTH

    @cached_property
    def surface_columns(self) -> list[BlockColumn]:
        """The pairs of rings on the whole surface, for charges and for the currents of shells."""
        limits = charge_limits(self.section, self.order)
        return self.quadrature.block_columns(limits, _WHOLE_SURFACE, self._column_width, self.dtype)

    @cached_property
    def side_columns(self) -> list[BlockColumn]:
        """Those along the side, for a solid's current."""
        limits = current_limits(self.section, self.order)
        return self.quadrature.block_columns(limits, _SOLIDS_SIDE, self._column_width, self.dtype)

    def columns_across(
        self, other: "Discretisation", kinds: Array
    ) -> tuple[list[BlockColumn], list[BlockColumn]]:
        """Both, to a wire's copies, for these kinds of pairs (quadrature/across.py)."""

        def columns(elements: slice) -> list[BlockColumn]:
            quadratures = self.quadrature, other.quadrature
            return across.block_columns(
                quadratures, kinds, elements, self._column_width, self.dtype
            )

        have_solids = not (self.expansions[0].is_shell or other.expansions[0].is_shell)
        return columns(_WHOLE_SURFACE), columns(_SOLIDS_SIDE) if have_solids else []

    @cached_property
    def to_quadrature_rings(self) -> tuple[sparse.csr_array, Array]:
        """From the nodes' rings to the quadrature's: a matrix, and then the `face_scales`."""
        shares = self.mesh.face_shares(self.quadrature.meridians)
        return self.mesh.interpolation(*self.quadrature.rings), self.face_scales(shares)
