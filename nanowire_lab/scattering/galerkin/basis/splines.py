"""How the fields vary along the wire: φ for each f, φ' for its partner g, ψ for any other field.

The unknowns are ordered by spline, and then by field. An element carries four splines in a row, and
its *slot* is the number of the last of those.

A solid's splines lie along its side. They are free at the ends, so that current can end on a face
as charge. A shell's go on over both faces, to a *pole* in the middle of each.

The rings vanish at a pole, so no flux may be left there, along the meridian or outwards. The first
φ and the first ψ are therefore not used. The second φ starts with a slope, which is a flux
outwards. Its stream field cancels that. A field that is uniform around the wire has no such stream
field, and goes without that φ.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import BSpline

from nanowire_lab.arrays import Array
from nanowire_lab.scattering.galerkin.mesh import (
    GAUSS_PLACES,
    GAUSS_POINTS,
    GAUSS_WEIGHTS,
    SPLINE_DEGREE,
    SPLINES_PER_ELEMENT,
    Mesh,
)


@dataclass(frozen=True, eq=False)
class Splines:
    """Those of one body, which has so many axial fields and so many in all.

    Attributes:
        uniform_count: In a shell, so many axial fields come first that are uniform around it.
    """

    mesh: Mesh
    is_shell: bool
    axial_count: int
    field_count: int
    uniform_count: int = 0

    @property
    def elements(self) -> slice:
        """The surface elements that hold some of the body's volume."""
        return slice(0, self.mesh.surface_count) if self.is_shell else self.mesh.side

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

    def _cancel_at_poles(self, factors: Array, psi: Array) -> None:
        """A clamped spline's second φ starts with the slope degree/length, and its first ψ at 1."""
        axial, fields = self.axial_count, np.arange(self.uniform_count, self.axial_count)
        first, last = np.diff(self._edges)[[0, -1]]
        for points, phi, psi_at_pole, slope in (
            (slice(GAUSS_POINTS), 1, 0, SPLINE_DEGREE / first),
            (slice(-GAUSS_POINTS, None), 2, 2, -SPLINE_DEGREE / last),
        ):
            factors[points, 2 * axial + fields, phi, fields] = (
                slope * psi[points, psi_at_pole, None]
            )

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
        if self.is_shell:
            self._cancel_at_poles(factors, psi)
        flat = factors.reshape(len(phi), axial + fields, -1)
        flat.swapaxes(1, 2)[self.is_idle.repeat(GAUSS_POINTS, axis=0)] = 0
        return flat

    @cached_property
    def weighted(self) -> Array:
        """The same, times the Gauss points' weights."""
        return self.gauss_weights[:, None, None] * self.factors

    @cached_property
    def is_idle(self) -> Array:
        """Which of each element's unknowns are not used. There is one ψ fewer than there are φ."""
        is_idle, others = (
            np.zeros((self.count, self.field_count), bool),
            slice(self.axial_count, None),
        )
        is_idle[-1, others] = True
        if self.is_shell:
            is_idle[[0, -1]] = is_idle[-2, others] = is_idle[[1, -2], : self.uniform_count] = True
        splines = self.slots[self.elements, None] + np.arange(-SPLINE_DEGREE, 1)
        return is_idle[splines].reshape(len(splines), -1)
