"""Test wires with a formula, and routes to the answers that share no code with the solver."""

from typing import NamedTuple

import numpy as np
from scipy.special import h1vp, hankel1, jv, jvp, spherical_jn

import nanowire_lab as lab


class Samples(NamedTuple):
    """Points and frames (rows t, n, b) with quadrature weights, all in nm."""

    points: np.ndarray
    frames: np.ndarray
    weights: np.ndarray


def formula_wire(seed, size_nm, u, weights=1.0):
    """A seeded knotted curve with a seeded twist, at parameter values `u` in [0, 1]."""
    rng = np.random.default_rng(seed)
    rates, phases = rng.uniform(3, 9, (2, 1)), rng.uniform(0, 6, (2, 1))
    sizes = size_nm * rng.uniform(0.1, 0.25, (2, 1))
    points = np.vstack([sizes * np.sin(rates * u + phases), size_nm * u]).T
    velocity = np.vstack([sizes * rates * np.cos(rates * u + phases), size_nm + 0 * u]).T
    speed = np.linalg.norm(velocity, axis=1)
    t = velocity / speed[:, None]
    side = np.cross(t, [1, 0, 0])
    side /= np.linalg.norm(side, axis=1)[:, None]
    angle = (rng.uniform(-6, 6) * u + np.sin(5 * u + rng.uniform(0, 6)))[:, None]
    n = np.cos(angle) * side + np.sin(angle) * np.cross(t, side)
    return Samples(points, np.stack([t, n, np.cross(t, n)], axis=1), weights * speed)


def gauss_samples(seed, size_nm, count=90):
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return formula_wire(seed, size_nm, (nodes + 1) / 2, weights / 2)


def random_design(seed, size_nm=400.0, count=300, material="silver", **options):
    """The same curve as the solver gets it from a user: as a list of samples."""
    samples = formula_wire(seed, size_nm, np.linspace(0, 1, count))
    wire = lab.Wire(samples.points, samples.frames[:, 1])
    return lab.Design.create(wire, material, 400 + 75 * (seed % 5), **options)


def responses(design, samples):
    """(eps_r - 1)·area·M·ds for an ellipse, by the paper's formula, shape (points, 3, 3)."""
    eps, a, b = design.relative_permittivity(), 1.0, design.aspect_ratio
    local = np.diag([1, (a + b) / (a + eps * b), (a + b) / (b + eps * a)])
    tensors = samples.frames.transpose(0, 2, 1) @ local @ samples.frames
    return (eps - 1) * np.pi * design.thickness_nm**2 * samples.weights[:, None, None] * tensors


def kernel_measures(design, samples):
    """J2 and the signed JHS from the closed-form kernel, with no multipoles."""
    offsets = design.wavenumber_per_nm * (samples.points[:, None] - samples.points)
    x = np.linalg.norm(offsets, axis=-1)[..., None, None]
    u = offsets / np.where(x[..., 0] > 0, x[..., 0], 1)
    turn = np.cross(u[:, :, None], np.eye(3)).swapaxes(-1, -2)
    j0, j1, j2 = (spherical_jn(order, x) for order in range(3))
    count, roots = len(samples.points), []
    for sign in (1, -1):
        kernel = (2 * j0 - j2) / 3 * np.eye(3) + j2 * u[..., None] * u[..., None, :]
        kernel = (kernel - sign * j1 * turn).transpose(0, 2, 1, 3).reshape(3 * count, -1)
        values, vectors = np.linalg.eigh(kernel)
        roots.append((vectors * np.sqrt(values.clip(0))).reshape(count, 3, -1))
    tensors = responses(design, samples)
    singular = [
        np.linalg.svd(np.tensordot(left, tensors @ right, ((0, 1), (0, 1))), compute_uv=False)
        for left in roots
        for right in roots
    ]
    plus, mixed, mixed_back, minus = singular
    total, norm = np.linalg.norm(singular), np.linalg.norm
    return np.hypot(norm(plus - minus), norm(mixed - mixed_back)) / total, (
        norm(plus) - norm(minus)
    ) / total


def treams_t_matrix(design, samples, degree):
    """The T-matrix from treams' own vector spherical waves, in its order of modes."""
    import treams
    from treams import special

    basis, k = treams.SphericalWaveBasis.default(degree), design.wavenumber_per_nm
    places = special.car2sph(k * samples.points)
    modes = basis.l[:, None], basis.m[:, None]
    waves = special.vsph2car(special.vsw_rA(*modes, *places.T, basis.pol[:, None]), places)
    dipoles = np.einsum("qij,pqj->pqi", responses(design, samples), waves)
    return 1j * k**3 * waves.reshape(len(basis), -1).conj() @ dipoles.reshape(len(basis), -1).T


def paper_far_field(design, samples, directions, incidence, polarisation):
    """E∞ by the paper's representation formula, summed directly."""
    k = design.wavenumber_per_nm
    fields = np.exp(1j * k * samples.points @ incidence)[:, None] * polarisation
    dipoles = np.einsum("qij,qj->qi", responses(design, samples), fields)
    total = k**2 * np.exp(-1j * k * directions @ samples.points.T) @ dipoles
    return np.cross(np.cross(directions, total), directions)


def cylinder_extinction_nm(design):
    """For each nm of an endless round wire, lit from the side with circular light (Mie)."""
    m, x = np.sqrt(design.relative_permittivity()), design.wavenumber_per_nm * design.thickness_nm
    n = np.arange(-12, 13)
    total = sum(
        (a * jv(n, m * x) * jvp(n, x) - b * jvp(n, m * x) * jv(n, x))
        / (a * jv(n, m * x) * h1vp(n, x) - b * jvp(n, m * x) * hankel1(n, x))
        for a, b in ((1, m), (m, 1))
    )
    return 2 / design.wavenumber_per_nm * total.sum().real


def mie_sphere(design, points_nm):
    """For a design that is a sphere about the origin, under light of helicity +1 along z.

    Its extinction and absorption in nm², and the total E and H at some points, by treams.
    """
    import treams

    k = design.wavenumber_per_nm
    radii = design.diameter_nm / 2 + np.cumsum([0, *(nm for _, nm in design.coats)])
    materials = [treams.Material(each) for each in (*design.relative_permittivities(), 1)]
    sphere = treams.TMatrix.sphere(8, k, radii, materials)
    beam = treams.plane_wave([0, 0, k], 1, k0=k, material=materials[-1])
    scattering, extinction = sphere.xs(beam)
    scattered = sphere @ beam.expand(sphere.basis)
    fields = np.array(
        [
            [beam.efield(x) + scattered.efield(x), beam.hfield(x) + scattered.hfield(x)]
            for x in points_nm
        ]
    ).reshape(-1, 2, 3)
    # treams gives its beam another phase.
    phase = np.asarray(beam.efield([0, 0, 0]))[0] * np.sqrt(2)
    return np.array([extinction, extinction - scattering]), fields.swapaxes(0, 1) / phase
