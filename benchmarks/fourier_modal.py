"""A second peer for arrays: the Fourier modal method of fmmax, on slices of one round wire.

It is the usual tool for gratings. A thin metal wire is its worst case, since it needs many Fourier
terms and many slices at once.
"""

import fmmax
import jax
import jax.numpy as jnp
import numpy as np
from scipy.spatial import KDTree

from nanowire_lab.structure.surroundings import height_range_nm, placed

jax.config.update("jax_enable_x64", True)
# Along each side of the cell: about 2 nm each for the benchmark's array.
_PIXELS = 128


def _is_metal(design, heights_nm):
    """Shape (slices, pixels, pixels), for a wire that stays within its cell."""
    spine = design.wire.points_nm
    x, y = ((np.arange(_PIXELS) / _PIXELS - 0.5) * period for period in design.period_nm)
    points = np.stack(np.meshgrid(heights_nm, x, y, indexing="ij"), axis=-1)[..., [1, 2, 0]]
    is_metal = KDTree(spine).query(points)[0] < design.diameter_nm / 2
    for end, inside in (spine[:2], spine[:-3:-1]):
        is_near = np.linalg.norm(points - end, axis=-1) < design.diameter_nm / 2
        is_metal &= ~(is_near & ((points - end) @ (end - inside) > 0))
    return is_metal


def transmittances(design, terms=150, slice_nm=8.0):
    """Of both helicities, plus first, for light that comes straight through the substrate."""
    design = placed(design)
    low, high = height_range_nm(design)
    count = round((high - low) / slice_nm)
    thickness = (high - low) / count
    is_metal = _is_metal(design, low + (np.arange(count) + 0.5) * thickness)
    metal, substrate = (each.permittivity(design.frequency_thz) for each in design.materials)
    host = np.full((1, 1), design.host_permittivity)
    slices = [np.full((1, 1), substrate), host, *np.where(is_metal, metal, host), host]

    lattice = fmmax.LatticeVectors(*jnp.diag(jnp.array(design.period_nm)))
    expansion = fmmax.generate_expansion(lattice, terms)
    light = jnp.array(design.vacuum_wavelength_nm), jnp.zeros(2)
    eigensolve = jax.jit(
        lambda eps: fmmax.eigensolve_isotropic_media(*light, lattice, eps, expansion)
    )
    modes = [eigensolve(jnp.array(each, complex)) for each in slices]
    matrix = fmmax.stack_s_matrix(modes, list(jnp.array([0, low, *[thickness] * count, 0])))

    incident = np.zeros((2 * expansion.num_terms, 2), complex)
    incident[0], incident[expansion.num_terms] = 1, (1j, -1j)
    arriving, _ = fmmax.amplitude_poynting_flux(incident, 0 * incident, modes[0])
    leaving, _ = fmmax.amplitude_poynting_flux(matrix.s11 @ incident, 0 * incident, modes[-1])
    return np.array(leaving.sum(axis=0) / arriving.sum(axis=0))
