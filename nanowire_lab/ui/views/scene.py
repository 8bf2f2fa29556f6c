"""The wire and its sample in three dimensions."""

import time
from collections.abc import Callable

import ipywidgets as widgets
import numpy as np
import pythreejs as three

from nanowire_lab.arrays import Array
from nanowire_lab.structure.design import Design
from nanowire_lab.ui.background.findings import Driven
from nanowire_lab.ui.views import shaders
from nanowire_lab.ui.views.buffers import assign, attribute, material
from nanowire_lab.ui.views.colouring import tints, waves
from nanowire_lab.ui.views.sample import Coats, Layout, Surroundings, layout_of
from nanowire_lab.ui.views.tubes import Tube, Tubes
from nanowire_lab.ui.widgets.assets import plain_html

_WIDTH, _HEIGHT, _HALF_VIEW = 580, 580, 1.42
_EYE = (7.6, -9.8, 5.2)
_FILL = 0.92
_ANSWER_SECONDS = 0.5
_CUBE_EDGES = np.vstack(
    [
        np.roll([(end, a, b) for a in (-1, 1) for b in (-1, 1) for end in (-1, 1)], axis, 1)
        for axis in range(3)
    ]
)
# The strokes of the letters x, y and z, as pairs of points.
_LETTERS: tuple[list[tuple[float, float]], ...] = (
    [(-1, -1), (1, 1), (-1, 1), (1, -1)],
    [(-1, 1), (0, -0.6), (1, 1), (-0.6, -1.8)],
    [(-1, 1), (1, 1), (1, 1), (-1, -1), (-1, -1), (1, -1)],
)


def _wall_and_shadow(axis: int, spine: three.BufferGeometry) -> list[three.Line]:
    """The wall is a grid: filled, it would take a third of a frame's time without a GPU."""
    ends = [(0, along, across) for along in np.linspace(-1, 1, 5) for across in (-1, 1)]
    grid = np.roll(np.vstack([ends, np.take(ends, [0, 2, 1], 1)]), axis, 1).astype(np.float32)
    wall = three.BufferGeometry(attributes={"position": three.BufferAttribute(grid, False)})
    flat = shaders.FLAT_VERTEX.replace("AXIS", f"vec3{tuple(int(i == axis) for i in range(3))}")
    return [
        kind(geometry, material(flat.replace("DEPTH", depth), colour), frustumCulled=False)
        for kind, geometry, depth, colour in (
            (three.LineSegments, wall, "1.0", shaders.WALL_FRAGMENT),
            (three.Line, spine, "0.995", shaders.SHADOW_FRAGMENT),
        )
    ]


def _axes() -> three.LineSegments:
    """Three lettered axes in a corner of the view."""
    rows = []
    for axis, letter in zip(np.eye(3), _LETTERS, strict=True):
        rows += [(*(1e-3 * axis), 0, 0), (*axis, 0, 0), *((*(1.35 * axis), *at) for at in letter)]
    position, stroke = (
        three.BufferAttribute(each.copy(), False)
        for each in np.hsplit(np.array(rows, np.float32), [3])
    )
    geometry = three.BufferGeometry(attributes={"position": position, "stroke": stroke})
    return three.LineSegments(
        geometry, material(shaders.AXES_VERTEX, shaders.SHADED_FRAGMENT), frustumCulled=False
    )


def _paint(cores: list[Tube], colouring: str, driven: Driven | None) -> tuple[list[Array], str]:
    """Their colours, and the legend. Only the first wire has any other colouring than its metal."""
    first, *others = ((each.design, each.parameter, each.rings.shape[1]) for each in cores)
    colours, legend = waves(*first, colouring, driven) if driven else tints(*first, colouring)
    return [colours, *(tints(*each, "metal")[0] for each in others)], legend


class Scene:
    """The tube and its shadows, drawn in place so that the camera stays where the user put it.

    Args:
        wake: Called when the browser is ready for another frame.
    """

    def __init__(self, wake: Callable[[], None]) -> None:
        self._wake = wake
        self._half_nm, self._ring_count, self._legend = 1.0, 0, ""
        self._sent_at = [0.0, 0.0]
        self._view: tuple[object, ...] = ()
        self._phase = 0.0
        self._cores = Tubes()
        self._cores.vertices.observe(self._answered, "version")
        opaque = shaders.METAL_FRAGMENT.replace("OPACITY", "1.0")
        sources = shaders.METAL_VERTEX, *shaders.WAVE_VERTICES
        self._tube, *self._lit = (
            three.Mesh(self._cores.geometry, material(source, opaque), frustumCulled=False)
            for source in sources
        )
        self._cycle = three.Group(children=self._lit, visible=False)
        self._edges = attribute((24, 3))
        box = three.LineSegments(
            three.BufferGeometry(attributes={"position": self._edges}),
            material(shaders.PLAIN_VERTEX, shaders.BOX_FRAGMENT),
            frustumCulled=False,
        )
        lines = [line for axis in range(3) for line in _wall_and_shadow(axis, self._cores.spine)]
        self._room = three.Group(children=lines)
        self._single = three.Group(children=[self._room, box, self._tube])
        # These are made when they are first needed, so that the page starts sooner.
        self._coats: Coats | None = None
        self._surroundings: Surroundings | None = None
        side = _HALF_VIEW * _WIDTH / _HEIGHT
        self.camera = three.OrthographicCamera(
            -side, side, _HALF_VIEW, -_HALF_VIEW, 1, 30, position=_EYE, up=(0, 0, 1)
        )
        self.camera.observe(lambda _: self._label(), "zoom")
        self._orbit = three.OrbitControls(self.camera, minZoom=0.5, maxZoom=30)
        renderer = three.Renderer(
            three.Scene(children=[self._single, self._cycle, _axes()], background="#131d2b"),
            self.camera,
            [self._orbit],
            width=_WIDTH,
            height=_HEIGHT,
            antialias=True,
        )
        self._overlay = plain_html("").add_class("nl-overlay")
        self.widget = widgets.Box([renderer, self._overlay]).add_class("nl-scene")

    @property
    def ready(self) -> bool:
        """At most one frame is on its way. Unpaced frames would queue before the user's clicks."""
        return time.monotonic() - self._sent_at[0] > _ANSWER_SECONDS

    def _answered(self, _: object) -> None:
        older, newer = self._sent_at
        self._sent_at = [0.0, newer if time.monotonic() - older < _ANSWER_SECONDS else 0.0]
        self._wake()

    def reset_view(self) -> None:
        """Turn and zoom back."""
        self.camera.position, self.camera.zoom, self._orbit.target = _EYE, 1, (0, 0, 0)
        self._orbit.exec_three_obj_method("update")

    def advance_cycle(self) -> None:
        """Go on in the optical cycle. The shaders read the phase from their group's place."""
        self._phase = (self._phase + 2 * np.pi / 24) % (2 * np.pi)
        self._cycle.position = (self._phase, 0, 0)

    def shows(self, view: tuple[object, ...]) -> bool:
        """Whether these were the arguments of the last `draw`."""
        return view == self._view

    def draw(
        self, design: Design, colouring: str, driven: Driven | None, moving: bool, opening: object
    ) -> None:
        """Show a design; twice, side by side, if it is `driven`. A moving one gets a coarser mesh.

        With a new `opening`, the view is reset.
        """
        if self._view and opening != self._view[-1]:
            self.reset_view()
        self._view = design, colouring, driven, moving, opening
        radians_per_ring, around = (0.36, 12) if moving else (0.15, 24)
        wanted = int(
            np.clip(design.wire.phase(design.wavenumber_per_nm) / radians_per_ring, 120, 2400)
        )
        if not 0.7 < self._ring_count / wanted < 1.5:
            self._ring_count = wanted
        wires = [design] if driven else design.wires
        coated = [each for each in wires if each.coats and not driven]
        cores = [Tube.of(each, self._ring_count, around) for each in wires]
        coats = [Tube.of(each.outer, self._ring_count, around) for each in coated]

        surface = np.vstack([each.rings.reshape(-1, 3) for each in cores + coats])
        layout = layout_of(design.alone() if driven else design, surface)
        low, high = layout.corners.min(axis=0), layout.corners.max(axis=0)
        sides = np.array(design.settings.box_nm or (0, 0, 0))
        centre, half_nm = (low + high) / 2, max(*(high - low), *sides) / 2 / _FILL
        # The box follows the wire only loosely, so that one sees the wire move and not the box.
        self._half_nm = float(np.clip(self._half_nm, 0.93 * half_nm, 1.1 * half_nm))

        assign(self._edges, _CUBE_EDGES * sides / 2 / self._half_nm)
        self._room.visible = design.is_free
        self._draw_around(layout, coated, coats, centre)
        self._single.visible, self._cycle.visible = not driven, bool(driven)
        colours, self._legend = _paint(cores, colouring, driven)
        if self._cores.draw(cores, colours, centre, self._half_nm):
            self._sent_at = [self._sent_at[1], time.monotonic()]
        self._label()

    def _draw_around(
        self, layout: Layout, coated: list[Design], coats: list[Tube], centre: Array
    ) -> None:
        if not self._surroundings and any(map(len, layout[:3])):
            self._surroundings = Surroundings(self._cores.geometry)
            self._single.add(self._surroundings.group)
        if not self._coats and coats:
            self._coats = Coats()
            self._single.add(self._coats.group)
        if self._surroundings:
            self._surroundings.draw(layout, centre, self._half_nm)
        if self._coats:
            materials = [each.coats[-1].material for each in coated]
            self._coats.draw(coats, materials, layout, centre, self._half_nm)

    def _label(self) -> None:
        """The scale bar. Without perspective, it holds at every depth."""
        view_nm = 2 * self.camera.right * self._half_nm / self.camera.zoom
        view_nm /= shaders.WAVE_SCALE if self._cycle.visible else 1
        decade = 10 ** np.floor(np.log10(view_nm / 5))
        bar_nm = decade * max(step for step in (1, 2, 5) if step * decade <= view_nm / 5 * 1.001)
        self._overlay.value = (
            f'<div class="nl-scale" style="width:{100 * bar_nm / view_nm:.1f}%">{bar_nm:g} nm</div>'
            + self._legend
        )
