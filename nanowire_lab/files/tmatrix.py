"""T-matrices in the community format tmat.h5, version 1 (Asadova et al., arXiv:2408.10727)."""

import io
from importlib.metadata import version

import h5py
import numpy as np
from numpy.typing import ArrayLike
from trimesh import Trimesh
from trimesh.exchange.stl import export_stl_ascii

from nanowire_lab.arrays import Array, norm
from nanowire_lab.errors import InputError
from nanowire_lab.files.designs import design_record, to_json
from nanowire_lab.scattering.fields import (
    check_free,
    in_complex_basis,
    t_matrix_degree,
    t_matrix_modes,
)
from nanowire_lab.scattering.models import model_of, refine
from nanowire_lab.scattering.ranges import at_frequencies
from nanowire_lab.scattering.seam import Progress
from nanowire_lab.scattering.spectra import coarse_to_fine
from nanowire_lab.structure.coating import within_coat
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.materials import LIGHT_SPEED_NM_THZ, Material
from nanowire_lab.structure.mesh import solid
from nanowire_lab.structure.surroundings import cell_mesh, moved
from nanowire_lab.threads import one_thread

MAX_BYTES = 1_000_000_000
# In diameters.
_MESH_TOLERANCE = 0.05


def _moved_centre_nm(design: Design) -> Array | None:
    centre_nm = np.mean([each.wire.spine(each.wire.divide(200)) for each in design.wires], (0, 1))
    if design.strands > 1:
        centre_nm[:2] = 0
    return centre_nm if norm(centre_nm) > design.wavelength_nm else None


def position_warnings(design: Design) -> list[str]:
    """For a file whose waves are not centred on the origin."""
    if (centre_nm := _moved_centre_nm(design)) is None:
        return []
    place = ", ".join(f"{each:.6g}" for each in centre_nm)
    return [
        f"The waves are centred on the wire, at ({place}) nm, as modes/positions says. treams "
        "0.4.7 drops that on loading, and puts the wire at the origin: give it the position again."
    ]


def _stl_text(design: Design) -> str:
    """The solid's surface. As text it keeps all digits, wherever the wire lies."""
    vertices, faces = cell_mesh(
        design, lambda each: solid(each, _MESH_TOLERANCE * each.diameter_nm)
    )
    return str(export_stl_ascii(Trimesh(vertices, faces, process=False)))


@one_thread()
def tmatrix_h5(
    design: Design, frequencies_thz: ArrayLike | None = None, progress: Progress | None = None
) -> bytes:
    """The file's content.

    The waves are centred on the origin. For a wire more than a wavelength away from it they are
    centred on the wire, and modes/positions says where.
    """
    check_free(design, "a T-matrix")
    centre_nm = _moved_centre_nm(design)
    centred = design if centre_nm is None else moved(design, -centre_nm)
    chosen = design.frequency_thz if frequencies_thz is None else frequencies_thz
    illuminated = at_frequencies(centred, chosen)
    degree = t_matrix_degree(max(illuminated, key=lambda each: each.frequency_thz))
    degrees, orders = t_matrix_modes(degree)
    shape = (len(illuminated), len(degrees), len(degrees))
    if 16 * np.prod(shape) > MAX_BYTES:
        raise InputError(
            f"{shape[0]} frequencies at degree {degree} make {16e-9 * np.prod(shape):.1f} GB; "
            f"allowed: {MAX_BYTES / 1e9:g} GB. Choose fewer or lower frequencies"
        )

    solve = refine if len(illuminated) == 1 else model_of(design).solver(illuminated)
    output = io.BytesIO()
    with h5py.File(output, "w") as file:
        matrices = file.create_dataset("tmatrix", shape, complex)
        for done, number in enumerate(coarse_to_fine(len(illuminated)), 1):
            matrices[number] = in_complex_basis(solve(illuminated[number]), degree)
            if progress:
                progress(done, len(illuminated))
        file["vacuum_wavelength"] = [
            LIGHT_SPEED_NM_THZ / each.frequency_thz for each in illuminated
        ]
        file["vacuum_wavelength"].attrs["unit"] = "nm"
        file["modes/l"], file["modes/m"] = degrees, orders
        file["modes/polarization"] = ["positive", "negative"] * (len(degrees) // 2)
        if centre_nm is not None:
            file["modes/positions"] = centre_nm[None]
            file["modes/positions"].attrs["unit"] = "nm"
        _describe(file, design, [each.frequency_thz for each in illuminated], degree)
    return output.getvalue()


def _name_of(material: Material) -> str:
    return material.name.encode(errors="replace").decode().replace("\0", "")


def _describe_body(
    group: h5py.Group, design: Design, layer: int, frequencies_thz: list[float]
) -> None:
    """One wire's core, or its coat of this number."""
    material, solid = design.wire_materials[layer], within_coat(design, layer)
    permittivities = [material.permittivity(each, design.loss_factor) for each in frequencies_thz]
    group["material/relative_permittivity"] = permittivities
    group["material/relative_permeability"] = 1.0
    group["material"].attrs["name"] = _name_of(material)

    geometry = group.create_group("geometry")
    geometry.attrs["unit"] = "nm"
    words = ["A cross-section (n, b) swept along a spine; n is the normal."]
    words += [f"Its size changes linearly, by a factor of {solid.taper:g} in all."] * (
        solid.taper != 1
    )
    words += ["The scatterer before this one is left out of it."] * (layer > 0)
    geometry.attrs["description"] = " ".join(words)
    boundary = solid.thickness_nm * solid.cross_section.boundary(128)
    geometry["spine"] = solid.wire.points_nm
    geometry["normals"] = solid.wire.frames(solid.wire.parameter)[:, 1]
    geometry["cross_section"] = np.column_stack([boundary.real, boundary.imag])


def _describe(file: h5py.File, design: Design, frequencies_thz: list[float], degree: int) -> None:
    file.attrs["storage_format_version"] = "v1"
    file.attrs["name"] = f"Thin wire of {_name_of(design.material)}"
    description = f"A free-form nanowire, under the {design.model} model."
    file.attrs["description"] = " ".join([description, *position_warnings(design)])
    file.attrs["keywords"] = "reciprocal"
    file["embedding/relative_permittivity"] = float(design.host_permittivity)
    file["embedding/relative_permeability"] = 1.0
    bodies = [(each, layer) for each in design.wires for layer in range(len(each.wire_materials))]
    names = [f"scatterer_{i + 1}" for i in range(len(bodies))] if len(bodies) > 1 else ["scatterer"]
    for name, (wire, layer) in zip(names, bodies, strict=True):
        _describe_body(file.create_group(name), wire, layer, frequencies_thz)

    computation = file.create_group("computation")
    computation.attrs["method"] = model_of(design).method
    computation.attrs["software"] = ", ".join(
        f"{package}={version(package)}" for package in ("nanowire-lab", "numpy", "scipy", "h5py")
    )
    # Version 1 asks for a mesh unless the method is semi-analytical, as the paper's formula is.
    if model_of(design).needs_solid:
        computation["mesh.stl"] = _stl_text(design)
        computation["mesh.stl"].attrs["unit"] = "nm"
        for link in ("mesh", *(f"{name}/geometry/mesh.stl" for name in names)):
            file[link] = h5py.SoftLink("/computation/mesh.stl")
    else:
        computation.attrs["keywords"] = "semi-analytical"
    computation["method_parameters/lmax"] = degree
    computation["method_parameters/model"] = design.model
    computation["files/design.json"] = to_json(design_record(design)).decode()
