"""The surfaces of some wires as one geometry, whose buffers are reused from frame to frame."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pythreejs as three

from nanowire_lab.arrays import Array, cross
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.mesh import cap_faces, side_faces, surface_rings, with_caps
from nanowire_lab.ui.views import shaders
from nanowire_lab.ui.views.buffers import assign, attribute


def _with_caps(rings: Array, caps: Array | None = None) -> Array:
    """Vertex data of the side, then of both caps: by default those of the end rings."""
    ends = rings[[0, -1]] if caps is None else np.broadcast_to(caps, rings[:2].shape)
    return np.concatenate([rings, ends]).reshape(-1, rings.shape[-1])


class Tube(NamedTuple):
    """One wire's surface in nm, as rings at some parameter values."""

    design: Design
    parameter: Array
    rings: Array

    @classmethod
    def of(cls, design: Design, count: int, around: int) -> "Tube":
        """With about so many rings, and so many points around each unless it has an outline."""
        parameter = with_caps(design, design.wire.divide(count, design.wavenumber_per_nm))
        around = 48 if design.cross_section.shape == "outline" else around
        return cls(design, parameter, surface_rings(design, parameter, around))

    def facing(self) -> Array:
        """The packed normal at each vertex."""
        rings, ends = self.rings, self.design.wire.tangents(self.parameter[[0, -1]]) * [[-1], [1]]
        normals = cross(np.roll(rings, -1, 1) - np.roll(rings, 1, 1), np.gradient(rings, axis=0))
        return shaders.packed_directions(_with_caps(normals, ends[:, None]))

    def faces(self) -> Array:
        """Outward triangles."""
        count, around, _ = self.rings.shape
        cap = cap_faces(self.design.cross_section, around) + count * around
        return np.vstack([side_faces(count, around), cap[:, ::-1], cap + around])


class Tubes:
    """After the surfaces, its vertices hold the first one's spine.

    Attributes:
        geometry, spine: For the triangles, and for that line.
    """

    def __init__(self) -> None:
        # One array holds a whole frame: each further one would have the browser draw again.
        self.vertices, self._tint = (attribute((3, 4)) for _ in range(2))
        self._faces, self._line = (attribute(3, np.uint32) for _ in range(2))
        attributes = {"position": self.vertices, "vertex": self.vertices, "tint": self._tint}
        self.geometry = three.BufferGeometry(attributes=attributes, index=self._faces)
        self.spine = three.BufferGeometry(attributes={"position": self.vertices}, index=self._line)
        self._topology: object = None

    def draw(
        self, tubes: Sequence[Tube], colours: Sequence[Array], centre: Array, half_nm: float
    ) -> bool:
        """In a view with this centre and half width. The result is whether a frame was sent."""
        first, surfaces = tubes[0], [_with_caps(each.rings) for each in tubes]
        points = (
            np.vstack([*surfaces, first.design.wire.spine(first.parameter)]) - centre
        ) / half_nm
        facing = np.pad(np.concatenate([each.facing() for each in tubes]), (0, len(first.rings)))
        sections = [each.design.cross_section for each in tubes]
        topology = (
            [(x.shape, x.vertices, x.corner_radius) for x in sections],
            [x.rings.shape for x in tubes],
        )
        reshaped, self._topology = topology != self._topology, topology
        if reshaped:
            assign(self._faces, np.zeros(3))
            assign(self._line, np.zeros(3))
        assign(self._tint, np.vstack(list(map(_with_caps, colours))))
        is_sent = assign(self.vertices, np.column_stack([points, facing]))
        if reshaped:
            starts = np.cumsum([0, *map(len, surfaces)])
            faces = [each.faces() + start for each, start in zip(tubes, starts, strict=False)]
            assign(self._faces, np.vstack(faces).ravel())
            assign(self._line, np.arange(starts[-1], len(points)))
        return is_sent
