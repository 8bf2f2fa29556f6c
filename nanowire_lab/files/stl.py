"""The outermost surfaces as binary STL, which has no unit and single precision."""

from functools import partial

import numpy as np

from nanowire_lab.arrays import cross, norm
from nanowire_lab.errors import InputError
from nanowire_lab.files.layout import Layout
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.mesh import solid
from nanowire_lab.structure.surroundings import cell_mesh

_HEADER_BYTES = 80
_TRIANGLE = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
# The format counts its triangles in 32 bits.
_MOST_TRIANGLES = 2**32 - 1
# As a share of the triangles' usual shortest edge. More would merge corners of the mesh.
_MOST_ROUNDING = 0.05
_COARSER = " (a tolerance gives fewer triangles, and .step holds a cell only once)"


def stl_bytes(design: Design, tolerance_nm: float | None, layout: Layout) -> bytes:
    """Of a layout's first cell and its copies."""
    vertices, faces = cell_mesh(design, partial(solid, tolerance_nm=tolerance_nm))
    layout.check_size(len(faces), _MOST_TRIANGLES, f"an STL file{_COARSER}")
    # The triangles are held as an array, and once more as the file's bytes.
    layout.check_memory(2 * _TRIANGLE.itemsize * len(faces), _COARSER)
    corners, shifts = vertices[faces], layout.shifts_nm(design)

    furthest_nm = np.abs(vertices).max() + np.abs(shifts).max()
    step_nm = layout.unit_nm * float(np.spacing(np.float32(furthest_nm / layout.unit_nm)))
    edges = corners - np.roll(corners, 1, axis=1)
    if step_nm > _MOST_ROUNDING * np.median(norm(edges).min(axis=1)):
        advice = "take fewer cells" if layout.cells > 1 else "move the wire to the origin"
        raise InputError(
            f"STL has single precision, and {furthest_nm:.3g} nm from the origin that rounds to "
            f"{step_nm:.2g} nm, which would spoil the mesh; {advice}, or export it as .step"
        )

    normals = cross(edges[:, 1], edges[:, 2])
    triangles = np.zeros((len(shifts), len(faces)), _TRIANGLE)
    triangles["normal"] = normals / norm(normals).clip(np.finfo(float).tiny)[:, None]
    for cell, shift in zip(triangles, shifts, strict=True):
        cell["corners"] = (corners + shift) / layout.unit_nm
    header = f"Nanowire, 1 unit = 1 {layout.unit}".encode().ljust(_HEADER_BYTES, b"\0")
    return b"".join([header, triangles.size.to_bytes(4, "little"), triangles.data])
