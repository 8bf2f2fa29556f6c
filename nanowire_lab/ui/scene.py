"""The wire in three dimensions."""

import time
from collections.abc import Callable
from typing import Any

import ipywidgets as widgets
import numpy as np
import pythreejs as three
from matplotlib import colormaps
from matplotlib.colors import to_hex, to_rgb

from nanowire_lab.arrays import Array, cross, norm
from nanowire_lab.model.design import Design
from nanowire_lab.model.mesh import cap_faces, side_faces, surface_rings
from nanowire_lab.plots import metal_colour
from nanowire_lab.ui import shaders

COLOURINGS = ("metal", "curvature", "twist rate")
_WIDTH, _HEIGHT, _HALF_VIEW = 640, 540, 1.25
_EYE = (7.6, -9.8, 5.2)
_FILL = 0.92
_ANSWER_SECONDS = 0.5


def _attribute(width: int, dtype: type = np.float32) -> three.BufferAttribute:
    return three.BufferAttribute(np.zeros((3, width), dtype), normalized=False)


def _assign(attribute: three.BufferAttribute, values: Array) -> bool:
    """Send a fresh array, unless the browser has the same one."""
    values = np.ascontiguousarray(values, attribute.array.dtype)
    if np.array_equal(values, attribute.array):
        return False
    attribute.array = values
    return True


def _material(vertex: str, fragment: str, **options: Any) -> three.ShaderMaterial:
    return three.ShaderMaterial(vertexShader=vertex, fragmentShader=fragment, **options)


def _with_caps(rings: Array, caps: Array | None = None) -> Array:
    """Vertex data of the side, then of both caps: by default those of the end rings."""
    ends = rings[[0, -1]] if caps is None else np.broadcast_to(caps, rings[:2].shape)
    return np.concatenate([rings, ends]).reshape(-1, rings.shape[-1])


class Scene:
    """The tube and its shadows, drawn in place so that the camera stays where the user put it.

    Args:
        wake: Called when the browser is ready for another frame.
    """

    def __init__(self, wake: Callable[[], None]) -> None:
        self._wake = wake
        self._sent_at, self._half_nm, self._ring_count, self._legend = 0.0, 1.0, 0, ""
        self._topology: object = None
        self._position, self._normal, self._tint = _attribute(3), _attribute(3), _attribute(4)
        self._spine = _attribute(3)
        self._index = three.BufferAttribute(np.zeros(3, np.uint32), normalized=False)
        self._position.observe(self._answered, "version")

        attributes = {"position": self._position, "normal": self._normal, "tint": self._tint}
        tube = three.Mesh(
            three.BufferGeometry(attributes=attributes, index=self._index),
            _material(shaders.METAL_VERTEX, shaders.METAL_FRAGMENT),
            frustumCulled=False,
        )
        spine = three.BufferGeometry(attributes={"position": self._spine})
        shadows = [
            three.Line(
                spine,
                _material(shaders.SHADOW_VERTEX.replace("AXIS", axis), shaders.SHADOW_FRAGMENT),
                frustumCulled=False,
            )
            for axis in ("vec3(1, 0, 0)", "vec3(0, 1, 0)", "vec3(0, 0, 1)")
        ]
        walls = three.Mesh(
            three.BoxBufferGeometry(2, 2, 2),
            _material(shaders.WALL_VERTEX, shaders.WALL_FRAGMENT, side="BackSide"),
        )
        side = _HALF_VIEW * _WIDTH / _HEIGHT
        self.camera = three.OrthographicCamera(
            -side, side, _HALF_VIEW, -_HALF_VIEW, 1, 30, position=_EYE, up=(0, 0, 1)
        )
        self.camera.observe(lambda _: self._label(), "zoom")
        renderer = three.Renderer(
            three.Scene(children=[walls, *shadows, tube], background="#0f1722"),
            self.camera,
            [three.OrbitControls(self.camera, minZoom=0.5, maxZoom=30)],
            width=_WIDTH,
            height=_HEIGHT,
            antialias=True,
        )
        self._overlay = widgets.HTML().add_class("nl-overlay")
        self.widget = widgets.Box([renderer, self._overlay]).add_class("nl-scene")

    @property
    def ready(self) -> bool:
        """The browser has taken the last frame. Unpaced frames would queue before its clicks."""
        return time.monotonic() - self._sent_at > _ANSWER_SECONDS

    def _answered(self, _: object) -> None:
        self._sent_at = 0.0
        self._wake()

    def draw(self, design: Design, colouring: str) -> None:
        """Show a design, coloured by one of `COLOURINGS`."""
        wire, k, section = design.wire, design.wavenumber_per_nm, design.cross_section
        wanted = int(np.clip(wire.phase(k) / 0.2, 120, 2400))
        if not 0.7 < self._ring_count / wanted < 1.6:
            self._ring_count = wanted
        count, around = self._ring_count, 48 if section.shape == "outline" else 20
        parameter = wire.divide(count, k)
        rings = surface_rings(design, parameter, around)
        normals = cross(np.roll(rings, -1, 1) - np.roll(rings, 1, 1), np.gradient(rings, axis=0))
        normals /= norm(normals)[..., None].clip(1e-300)
        ends = wire.tangents(parameter[[0, -1]]) * [[-1], [1]]

        corners = rings.reshape(-1, 3).T.copy()
        low, high = corners.min(axis=1), corners.max(axis=1)
        centre, half_nm = (low + high) / 2, (high - low).max() / 2 / _FILL
        # The box follows the wire only loosely, so that one sees the wire move and not the box.
        self._half_nm = float(np.clip(self._half_nm, 0.93 * half_nm, 1.1 * half_nm))

        topology = (count, section.shape, section.vertices, section.corner_radius)
        reshaped, self._topology = topology != self._topology, topology
        if reshaped:
            _assign(self._index, np.zeros(3))
        _assign(self._tint, _with_caps(self._tints(design, parameter, around, colouring)))
        _assign(self._normal, _with_caps(normals, ends[:, None]))
        _assign(self._spine, (wire.spine(parameter) - centre) / self._half_nm)
        if _assign(self._position, (_with_caps(rings) - centre) / self._half_nm):
            self._sent_at = time.monotonic()
        if reshaped:
            cap = cap_faces(section, around) + count * around
            _assign(
                self._index,
                np.vstack([side_faces(count, around), cap[:, ::-1], cap + around]).ravel(),
            )
        self._label()

    def _tints(self, design: Design, parameter: Array, around: int, colouring: str) -> Array:
        tints = np.empty((len(parameter), around, 4))
        boundary = design.cross_section.boundary(around)
        behind = (boundary.real / boundary.real.min()).clip(0)
        tints[..., 3] = np.hypot(boundary.imag / np.abs(boundary.imag).max(), behind).round(3)
        if colouring == "metal":
            tints[..., :3], self._legend = to_rgb(metal_colour(design)), ""
            return tints
        signed = colouring == "twist rate"
        values = 1e3 * (design.wire.twist_rate if signed else design.wire.curvature)(parameter)
        top = float(f"{max(np.abs(values).max(), 1e-3):.2g}")
        bottom, colours = (-top, colormaps["coolwarm"]) if signed else (0, colormaps["viridis"])
        tints[..., :3] = colours((values - bottom) / (top - bottom))[:, None, :3]
        stops = ",".join(to_hex(colours(share)) for share in np.linspace(0, 1, 7))
        self._legend = (
            f'<div class="nl-legend">{bottom:g}<i style="background:linear-gradient(90deg,{stops})'
            f'"></i>'
            f"{top:g} {'rad/µm' if signed else '/µm'}</div>"
        )
        return tints

    def _label(self) -> None:
        """The scale bar. Without perspective, it holds at every depth."""
        view_nm = 2 * self.camera.right * self._half_nm / self.camera.zoom
        decade = 10 ** np.floor(np.log10(view_nm / 5))
        bar_nm = decade * max(step for step in (1, 2, 5) if step * decade <= view_nm / 5 * 1.001)
        self._overlay.value = (
            f'<div class="nl-scale" style="width:{100 * bar_nm / view_nm:.1f}%">{bar_nm:g} nm</div>'
            + self._legend
        )
