"""How the fields vary along the wire: φ for each f, φ' for its partner g, ψ for a stream field.

The unknowns are ordered by spline, and then by field. Element e carries the splines e to e + 3.
The splines are free at the wire's ends, so that current can end on a face as charge.
"""

import numpy as np
from scipy.interpolate import BSpline

from nanowire_lab.arrays import Array
from nanowire_lab.scattering.galerkin.basis.transverse import TransverseBasis
from nanowire_lab.scattering.galerkin.mesh import (
    GAUSS_POINTS,
    SPLINE_DEGREE,
    SPLINES_PER_ELEMENT,
    Mesh,
)


def _on_own_elements(mesh: Mesh, degree: int, derivative: int = 0) -> Array:
    """At each Gauss point its element's splines, shape (Gauss points, SPLINES_PER_ELEMENT)."""
    knots = np.pad(mesh.edges, degree, "edge")
    splines = BSpline(knots, np.eye(mesh.count + degree, mesh.spline_count), degree)
    rows = np.arange(len(mesh.gauss_points))[:, None]
    columns = rows // GAUSS_POINTS + np.arange(SPLINES_PER_ELEMENT)
    return splines(mesh.gauss_points, derivative)[rows, columns]


def spline_factors(mesh: Mesh, basis: TransverseBasis) -> Array:
    """How much of each transverse function an element's unknowns give at its Gauss points.

    The shape is (Gauss points, functions, SPLINES_PER_ELEMENT·fields).
    """
    phi = _on_own_elements(mesh, SPLINE_DEGREE)
    phi_slope = _on_own_elements(mesh, SPLINE_DEGREE, derivative=1)
    psi = _on_own_elements(mesh, SPLINE_DEGREE - 1)
    axial, fields = basis.axial_count, basis.field_count
    factors = np.zeros((len(phi), axial + fields, SPLINES_PER_ELEMENT, fields))
    for field in range(axial):
        factors[:, field, :, field] = phi
        factors[:, axial + field, :, field] = phi_slope
    for field in range(axial, fields):
        factors[:, axial + field, :, field] = psi
    return factors.reshape(len(phi), axial + fields, -1)


def idle_unknowns(basis: TransverseBasis) -> Array:
    """There is one ψ fewer than there are φ, so these unknowns of the last element are not used."""
    last_spline = (SPLINES_PER_ELEMENT - 1) * basis.field_count
    return last_spline + np.arange(basis.axial_count, basis.field_count)
