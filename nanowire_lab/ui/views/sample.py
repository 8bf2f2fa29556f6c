"""What surrounds the wire in the scene: its coat, other strands, neighbours, slabs, the light."""

from typing import NamedTuple

import numpy as np
import pythreejs as three

from nanowire_lab.arrays import Array, cross, unit
from nanowire_lab.colours import look_of, rgb
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.frames import strand_rotations
from nanowire_lab.structure.materials import Material
from nanowire_lab.structure.surroundings import lattice_points, lattice_vectors
from nanowire_lab.ui.views import shaders
from nanowire_lab.ui.views.buffers import assign, attribute, material
from nanowire_lab.ui.views.tubes import Tube, Tubes

# Neighbours are drawn within so many periods: eight on a square lattice, six on a hexagonal.
_NEIGHBOURHOOD = 1.45
_NEIGHBOUR_OPACITY = 0.18
# The core shows through.
_COAT_OPACITY = 0.72
# A lone wire's slab is wider than the wire by this factor.
_LONE_SLAB = 1.5
# As shares of the slab's width: the substrate's depth, and the least and most for all its layers.
_SUBSTRATE_DEPTH, _LAYER_DEPTHS = 0.07, (0.008, 0.2)
# The arrow's length as a share of the sample's size, and its outline as (along, across) in lengths.
_ARROW_SHARE = 0.26
_ARROW = np.array([(0, 0), (0, 0.04), (0.68, 0.04), (0.68, 0.13), (1, 0)])
_ARROW_AROUND, _LIGHT_COLOUR = 12, "#ffe9a3"
# The brightness of a box's faces across x, y and z.
_FACE_SHADES = (0.42, 0.52, 0.62)


class Layout(NamedTuple):
    """In nm, where the wire is as saved.

    Attributes:
        strands, neighbours: For each other wire, its turn about z and its shift along x and y.
        triangles: The corners of those of the slabs and the arrow, each as x, y, z, r, g, b.
        corners: Points that the view must hold.
    """

    strands: Array
    neighbours: Array
    triangles: Array
    corners: Array


def _box(low: Array, high: Array, colour: Array) -> Array:
    """Two triangles for each of its faces."""
    square = np.array([(0, 0), (1, 0), (1, 1), (0, 0), (1, 1), (0, 1)])
    faces = []
    for axis, shade in enumerate(_FACE_SHADES):
        for side in (0, 1):
            corners = low + (high - low) * np.insert(square, axis, side, axis=1)
            faces.append(np.hstack([corners, np.tile(shade * colour, (len(square), 1))]))
    return np.vstack(faces)


def _slabs(design: Design, low: Array, high: Array) -> list[Array]:
    """Below these corners of the wires. Layers have their true thickness, within limits."""
    width_nm, top_nm = (high - low)[:2].max(), low[2] - design.lift_nm
    depths_nm = np.array([layer.thickness_nm for layer in design.layers])
    least_nm, most_nm = width_nm * np.array(_LAYER_DEPTHS)
    depths_nm = (depths_nm * min(1, most_nm / (depths_nm.sum() or 1))).clip(least_nm)
    slabs = []
    for each, depth_nm in zip(
        design.materials_below, [*depths_nm, _SUBSTRATE_DEPTH * width_nm], strict=False
    ):
        corners = np.append(low[:2], top_nm - depth_nm), np.append(high[:2], top_nm)
        slabs.append(_box(*corners, rgb(look_of(each.name))))
        top_nm -= depth_nm
    return slabs


def _arrow(tip: Array, along: Array, length_nm: float) -> Array:
    """Its outline, turned about its axis."""
    first = unit(cross(along, np.eye(3)[np.abs(along).argmin()]))
    angles = np.linspace(0, 2 * np.pi, _ARROW_AROUND + 1)[:, None]
    outwards = np.cos(angles) * first + np.sin(angles) * cross(along, first)
    points = tip + length_nm * (
        (_ARROW[:, 0, None, None] - 1) * along + _ARROW[:, 1, None, None] * outwards
    )
    shades = np.broadcast_to(0.85 + 0.15 * np.cos(angles), (*points.shape[:2], 1))
    grid = np.concatenate([points, shades * rgb(_LIGHT_COLOUR)], axis=2)
    a, b, c, d = grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]
    return np.stack([a, b, c, a, c, d], axis=2).reshape(-1, 6)


def layout_of(design: Design, surface: Array) -> Layout:
    """Around a wire with these points on its surface."""
    turns = 2 * np.pi * np.arange(design.strands) / design.strands
    points = (surface @ strand_rotations(design.strands).swapaxes(1, 2)).reshape(-1, 3).T.copy()
    low, high = points.min(axis=1), points.max(axis=1)
    shifts = np.zeros((1, 2))
    if design.is_array:
        vectors = lattice_vectors(design)
        cell = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
        shifts = lattice_points(cell, _NEIGHBOURHOOD) @ vectors
    copies = np.array([(turn, *shift) for shift in shifts for turn in turns])

    reach = np.append(np.abs(shifts).max(axis=0), 0)
    if design.has_substrate and not design.is_array:
        reach[:2] = (_LONE_SLAB - 1) / 2 * (high - low).max()
    corners, parts = [low - reach, high + reach], [np.empty((0, 6))]
    if design.has_substrate:
        parts += _slabs(design, *corners)
        corners += [np.append(low[:2], parts[-1][:, 2].min())]
    if light := design.light.direction:
        near, far = np.min(corners, axis=0), np.max(corners, axis=0)
        length_nm, along = _ARROW_SHARE * (far - near).max(), np.array(light)
        middle = (low + high) / 2
        # The tip stays a little outside the sample. From below, the slab would hide it, so there
        # it stands under the slab's front corner.
        room = np.where(along > 0, middle - near, far - middle) / np.abs(along).clip(1e-9)
        tip = middle - along * (room.min() + 0.15 * length_nm)
        if design.has_substrate and along[2] > 0:
            tip[:2] = (high + reach)[0], (low - reach)[1]
        parts.append(_arrow(tip, along, length_nm))
        corners.append(np.clip(tip - length_nm * along, near - length_nm, far + length_nm))
    strands, neighbours = copies[1 : design.strands], copies[design.strands :]
    return Layout(strands, neighbours, np.vstack(parts), np.array(corners))


class _Copies:
    """The tube again at other places, in one instanced draw."""

    def __init__(self, tube: three.BufferGeometry, opacity: float) -> None:
        # pythreejs can only make instanced attributes of one number each.
        self._parts = {
            name: three.InstancedBufferAttribute(np.zeros(1, np.float32), normalized=False)
            for name in ("turn", "shiftX", "shiftY")
        }
        self._geometry = three.InstancedBufferGeometry(
            attributes=tube.attributes | self._parts, index=tube.index, maxInstancedCount=0
        )
        fragment = shaders.METAL_FRAGMENT.replace("OPACITY", f"{opacity:.2f}")
        look = material(shaders.COPY_VERTEX, fragment, transparent=opacity < 1)
        self.mesh = three.Mesh(self._geometry, look, frustumCulled=False, visible=False)

    def place(self, copies: Array, centre: Array, half_nm: float) -> None:
        """The tube's points are about the view's centre, but a strand turns about the z axis."""
        self.mesh.visible = bool(len(copies))
        if len(copies):
            turns, x, y = copies.T
            axis = complex(*centre[:2])
            shifts = (x + 1j * y + axis * np.exp(1j * turns) - axis) / half_nm
            for part, values in zip(
                self._parts.values(), (turns, shifts.real, shifts.imag), strict=True
            ):
                assign(part, values)
            self._geometry.maxInstancedCount = len(copies)


class Surroundings:
    """Draws a `Layout` as its `group`."""

    def __init__(self, tube: three.BufferGeometry) -> None:
        self._strands, self._neighbours = _Copies(tube, 1), _Copies(tube, _NEIGHBOUR_OPACITY)
        self._corners, self._colours = attribute((3, 3)), attribute((3, 3))
        geometry = three.BufferGeometry(
            attributes={"position": self._corners, "shade": self._colours}
        )
        look = material(shaders.SHADED_VERTEX, shaders.SHADED_FRAGMENT, side="DoubleSide")
        self._solids = three.Mesh(geometry, look, frustumCulled=False)
        self.group = three.Group(children=[self._solids, self._strands.mesh, self._neighbours.mesh])

    def draw(self, layout: Layout, centre: Array, half_nm: float) -> None:
        """In a view with this centre and half width."""
        self._strands.place(layout.strands, centre, half_nm)
        self._neighbours.place(layout.neighbours, centre, half_nm)
        self._solids.visible = bool(len(layout.triangles))
        if len(layout.triangles):
            assign(self._colours, layout.triangles[:, 3:])
            assign(self._corners, (layout.triangles[:, :3] - centre) / half_nm)


class Coats:
    """The outermost surfaces of coated wires, with their strands and neighbours, as its `group`."""

    def __init__(self) -> None:
        self._tubes = Tubes()
        self._own, self._neighbours = (
            _Copies(self._tubes.geometry, each) for each in (_COAT_OPACITY, _NEIGHBOUR_OPACITY)
        )
        self.group = three.Group(children=[self._own.mesh, self._neighbours.mesh])

    def draw(
        self,
        tubes: list[Tube],
        materials: list[Material],
        layout: Layout,
        centre: Array,
        half_nm: float,
    ) -> None:
        """As for `Surroundings`. There may be no tubes."""
        self.group.visible = bool(tubes)
        if tubes:
            colours = [
                np.broadcast_to([*rgb(look_of(each.name)), 1], (*tube.rings.shape[:2], 4))
                for tube, each in zip(tubes, materials, strict=True)
            ]
            self._tubes.draw(tubes, colours, centre, half_nm)
            self._own.place(np.vstack([np.zeros(3), layout.strands]), centre, half_nm)
            self._neighbours.place(layout.neighbours, centre, half_nm)
