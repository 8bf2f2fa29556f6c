"""How the fields vary along the wire: φ for each f, φ' for its partner g, ψ for any other field.

The unknowns are ordered by spline, and then by field. An element carries four splines in a row, and
its *slot* is the number of the last of those.

A solid's splines lie along its side. They are free at the ends, so that current can end on a face
as charge. A shell's go on over both faces, and its φ is zero where the meridian ends.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import BSpline

from nanowire_lab.arrays import Array
from nanowire_lab.scattering.galerkin.mesh import (
    FACE_ELEMENTS,
    GAUSS_PLACES,
    GAUSS_POINTS,
    GAUSS_WEIGHTS,
    SPLINE_DEGREE,
    SPLINES_PER_ELEMENT,
    Mesh,
)


@dataclass(frozen=True, eq=False)
class Splines:
    """Those of one body, which has so many axial fields and so many in all."""

    mesh: Mesh
    is_shell: bool
    axial_count: int
    field_count: int

    @property
    def elements(self) -> slice:
        """The surface elements that hold some of the body's volume."""
        skipped = 0 if self.is_shell else FACE_ELEMENTS
        return slice(skipped, self.mesh.surface_count - skipped)

    @cached_property
    def _edges(self) -> Array:
        return self.mesh.surface_edges if self.is_shell else self.mesh.edges

    @cached_property
    def _repeats(self) -> Array:
        """How often each edge is a knot. Where the surface has a kink, only φ is continuous."""
        repeats = np.ones(len(self._edges), int)
        repeats[self.mesh.kinks if self.is_shell else []] = SPLINE_DEGREE
        repeats[[0, -1]] = SPLINES_PER_ELEMENT
        return repeats

    @cached_property
    def count(self) -> int:
        """Of the φ."""
        return int(self._repeats.sum()) - SPLINES_PER_ELEMENT

    @cached_property
    def slots(self) -> Array:
        """Of all surface elements. A solid's faces count on from its side."""
        if self.is_shell:
            return self._repeats.cumsum()[:-1] - 1
        return np.arange(self.mesh.surface_count)

    @cached_property
    def gauss_weights(self) -> Array:
        """The lengths that the `elements`' Gauss points stand for."""
        return np.outer(np.diff(self._edges), GAUSS_WEIGHTS).ravel()

    def _on_own_elements(self, degree: int, derivative: int = 0) -> Array:
        """At each Gauss point its element's splines, shape (Gauss points, SPLINES_PER_ELEMENT)."""
        knots, fewer = self._edges.repeat(self._repeats), SPLINE_DEGREE - degree
        splines = BSpline(
            knots[fewer : len(knots) - fewer], np.eye(self.count - fewer, self.count), degree
        )
        places = (self._edges[:-1, None] + np.outer(np.diff(self._edges), GAUSS_PLACES)).ravel()
        firsts = self.slots[self.elements].repeat(GAUSS_POINTS) - SPLINE_DEGREE
        columns = firsts[:, None] + np.arange(SPLINES_PER_ELEMENT)
        return np.take_along_axis(splines(places, derivative), columns, axis=1)

    @cached_property
    def factors(self) -> Array:
        """How much of each transverse function an element's unknowns give at its Gauss points.

        The shape is (Gauss points, functions, SPLINES_PER_ELEMENT·fields).
        """
        phi = self._on_own_elements(SPLINE_DEGREE)
        phi_slope = self._on_own_elements(SPLINE_DEGREE, derivative=1)
        psi = self._on_own_elements(SPLINE_DEGREE - 1)
        axial, fields = self.axial_count, self.field_count
        factors = np.zeros((len(phi), axial + fields, SPLINES_PER_ELEMENT, fields))
        for field in range(axial):
            factors[:, field, :, field] = phi
            factors[:, axial + field, :, field] = phi_slope
        for field in range(axial, fields):
            factors[:, axial + field, :, field] = psi
        flat = factors.reshape(len(phi), axial + fields, -1)
        first, last = self.idle_unknowns
        flat[:GAUSS_POINTS, :, first] = flat[-GAUSS_POINTS:, :, last] = 0
        return flat

    @cached_property
    def weighted(self) -> Array:
        """The same, times the Gauss points' weights."""
        return self.gauss_weights[:, None, None] * self.factors

    @property
    def idle_unknowns(self) -> tuple[Array, Array]:
        """Those of the first element and of the last that are not used.

        There is one ψ fewer than there are φ, and a shell does without its outermost φ.
        """
        last_spline = SPLINE_DEGREE * self.field_count
        if self.is_shell:
            return np.arange(self.axial_count), last_spline + np.arange(self.field_count)
        return np.arange(0), last_spline + np.arange(self.axial_count, self.field_count)
