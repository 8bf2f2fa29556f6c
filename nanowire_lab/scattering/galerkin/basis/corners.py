"""Stream fields that follow the corners of a cross-section.

A uniform field puts the charge ν on the boundary, whose own field adds K*ν, and so on, where K* is
the Neumann-Poincaré operator. The fields of the charges

    ν, K*ν, K*²ν, ...

span the Padé approximants of the static response, for every permittivity. Polynomials reach that
response only slowly near a corner.
"""

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.structure.boundary_integral import neumann_poincare

# The inner points are taken in so many parts, which keeps Cauchy's matrix within a few megabytes.
_BATCHES = 16


def _field_on_boundary(boundary: Array, normals: Array, charges: Array) -> Array:
    """The complex conjugate of the charges' field, just inside the boundary."""
    numbers = np.arange(len(boundary))
    # The trapezoidal rule on every other point gives Cauchy's principal value.
    is_odd = (numbers[:, None] - numbers) % 2 == 1
    offsets = np.where(is_odd, boundary[:, None] - boundary, np.inf)
    principal_value = (1 / offsets) @ charges / np.pi
    jump = charges / (2 * normals[:, None])
    return principal_value - jump


def _continued_inside(boundary: Array, normals: Array, values: Array, points: Array) -> Array:
    """An analytic function at inner points, from its values on the boundary.

    In this barycentric form, Cauchy's formula stays accurate next to the boundary.
    """
    parts = []
    for batch in np.array_split(points, _BATCHES):
        shares = normals / (boundary - batch[:, None])
        parts.append(shares @ values / shares.sum(axis=1)[:, None])
    return np.vstack(parts)


def corner_fields(boundary: Array, points: Array, degree: int) -> Array:
    """The fields up to that of K*^degree ν, shape (boundary and then points, 2·(degree + 1))."""
    operator, normals = neumann_poincare(boundary)
    charges = [np.column_stack([normals.real, normals.imag])]
    for _ in range(degree):
        charges.append(operator @ charges[-1])
    on_boundary = _field_on_boundary(boundary, normals, np.hstack(charges))
    inside = _continued_inside(boundary, normals, on_boundary, points)
    return np.vstack([on_boundary, inside]).conj()
