"""The wire itself."""

import itertools
from typing import Any

import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from nanowire_lab.arrays import Array, cross, unit
from nanowire_lab.colours import COLOURS, INK, look_of
from nanowire_lab.errors import InputError
from nanowire_lab.plots.style import (
    Designs,
    Panels,
    joined,
    labelled,
    legend_on_top,
    panels,
    styled,
)
from nanowire_lab.structure.coating import within_coat
from nanowire_lab.structure.demands import section_size_nm
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.frames import strand_rotations
from nanowire_lab.structure.mesh import cap_faces, side_faces, surface_rings, with_caps
from nanowire_lab.structure.surroundings import cell_mesh, placed

_SHADOW_POINTS = 1500


def wire(design: Designs, figure: Figure | None = None, *, ax: Panels = None) -> Figure:
    """The tube, with its spine's shadows on three planes. `ax` needs the projection "3d"."""
    designs, three = labelled(design), {"projection": "3d"}
    figure, axes = panels(figure, ax, (5.2 * len(designs), 5.0), 1, len(designs), subplot_kw=three)
    if len(axes) < len(designs) or any(each.name != "3d" for each in axes):
        raise InputError('a picture of wires needs axes with projection="3d", one for each wire')
    for panel, (label, each) in zip(axes, designs.items(), strict=False):
        _draw_tube(panel, each)
        panel.set_title(label)
    return figure


def _coarse_mesh(solid: Design) -> tuple[Array, Array]:
    k, around = solid.wavenumber_per_nm, 20
    parameter = solid.wire.divide(int(np.clip(solid.wire.phase(k) / 0.15, 100, 1500)), k)
    parameter = with_caps(solid, parameter)
    vertices = surface_rings(solid, parameter, around).reshape(-1, 3)
    cap = cap_faces(solid.cross_section, around)
    faces = [side_faces(len(parameter), around), cap[:, ::-1], cap + len(vertices) - around]
    return vertices, np.vstack(faces)


def _draw_tube(axes: Any, design: Design) -> None:
    axes.computed_zorder = False
    design = placed(design)
    meshes = [cell_mesh(each, _coarse_mesh) for each in design.wires]
    triangles = np.vstack([vertices[faces] for vertices, faces in meshes])
    vertices = triangles.reshape(-1, 3)
    normals = unit(cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]))
    light = 0.3 + 0.7 * ((1 + normals @ unit(np.array([0.5, -0.3, 0.8]))) / 2) ** 1.5
    looks = [to_rgb(look_of(each.wire_materials[-1].name)) for each in design.wires]
    colours = light[:, None] * np.repeat(looks, [len(faces) for _, faces in meshes], axis=0)
    tube = Poly3DCollection(
        triangles, facecolors=colours, edgecolors=colours, linewidths=0.2, zorder=3
    )
    axes.add_collection3d(tube)
    tube.set_rasterized(True)

    centre = (vertices.min(axis=0) + vertices.max(axis=0)) / 2
    half = 0.58 * np.ptp(vertices, axis=0).max()
    if design.has_substrate:
        centre[2] = max(centre[2], half) if design.lift_nm > half else half
        corners = centre + half * np.array([[-1, -1, -1], [1, -1, -1], [1, 1, -1], [-1, 1, -1]])
        axes.add_collection3d(Poly3DCollection([corners], facecolors="#cfe3f2", zorder=1))
    spines = [each.wire.spine(each.wire.divide(_SHADOW_POINTS)) for each in design.wires]
    strands = [spine @ each.T for spine in spines for each in strand_rotations(design.strands)]
    for (axis, side), spine in itertools.product(enumerate((-1, 1, -1)), strands):
        shadow = spine.copy()
        shadow[:, axis] = centre[axis] + side * half
        axes.plot(*shadow.T, color="#aab4bf", linewidth=0.8, zorder=2)
    limits = centre[:, None] + [-half, half]
    axes.set(xlim=limits[0], ylim=limits[1], zlim=limits[2])
    axes.set(xlabel="x (nm)", ylabel="y (nm)", zlabel="z (nm)")
    axes.set_box_aspect((1, 1, 1), zoom=0.88)
    axes.view_init(22, -50)
    axes.grid(False)
    axes.locator_params(nbins=4)
    axes.tick_params(labelsize=8)


def cross_section(design: Designs, figure: Figure | None = None, *, ax: Panels = None) -> Figure:
    """The cut through the wire, to scale, with the long direction b across the page."""
    designs, (figure, (axes, *_)) = labelled(design), panels(figure, ax, (6.4, 3.6))
    styled(axes, xlabel="b (nm)", ylabel="n (nm)")
    for number, (label, each) in enumerate(designs.items()):
        boundary = each.thickness_nm * each.cross_section.boundary(400)
        text = joined(
            label, each.cross_section.shape, "{:.3g} nm × {:.3g} nm".format(*section_size_nm(each))
        )
        face, edge = ("none", COLOURS[number % 6]) if label else (look_of(each.material.name), INK)
        for count in range(len(each.coats), 0, -1):
            coat = boundary * within_coat(each, count).thickness_nm / each.thickness_nm
            look = "none" if label else look_of(each.wire_materials[count].name)
            axes.fill(coat.imag, coat.real, facecolor=look, edgecolor=edge)
        axes.fill(boundary.imag, boundary.real, facecolor=face, edgecolor=edge, label=text)
    if "" in designs:
        axes.set_title(text, size=10)
    else:
        legend_on_top([axes], ax is None, 2)
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.12)
    return figure
