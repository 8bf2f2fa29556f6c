"""The polarisation's pattern over a cross-section: fields that are free of divergence.

On a straight wire (s, x, y), with a cubic B-spline φ(s) and a quadratic one ψ(s), they are

    (φ f, -φ' x f/(d + 2), -φ' y f/(d + 2))   for a monomial f of degree d, and
    ψ (0, ∂h/∂y, -∂h/∂x)                      for a stream function h.

The part that goes with φ', with φ or with ψ is one channel.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import roots_jacobi

from nanowire_lab.arrays import Array
from nanowire_lab.structure.boundary_integral import neumann_poincare
from nanowire_lab.structure.cross_sections import CrossSection
from nanowire_lab.structure.mesh import cap_faces

_SAMPLES = 512
ANGLES = np.arange(_SAMPLES) * 2 * np.pi / _SAMPLES


@lru_cache(maxsize=64)
def gauss(count: int) -> tuple[Array, Array]:
    """Gauss's nodes and weights on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


def _powers(degree: int) -> Array:
    return np.array([(total - j, j) for total in range(degree + 1) for j in range(total + 1)]).T


def monomials(points: Array, degree: int) -> Array:
    """All of them up to a degree at the points x + iy, along a new last axis."""
    i, j = _powers(degree)
    return points.real[..., None] ** i * points.imag[..., None] ** j


def periodic(values: Array) -> CubicSpline:
    """The spline through values at `ANGLES`."""
    return CubicSpline(np.append(ANGLES, 2 * np.pi), [*values, values[0]], bc_type="periodic")


def _rays(edge: CubicSpline, angles: int, apex: complex) -> tuple[Array, Array]:
    """Rays from an apex to a curve, and twice the area that each stands for."""
    around = np.arange(angles) * 2 * np.pi / angles
    rays = edge(around) - apex
    return rays, (rays.conj() * edge(around, 1)).imag * 2 * np.pi / angles


def fan(edge: CubicSpline, radii: int, angles: int, apex: complex) -> tuple[Array, Array]:
    """A rule for the area inside a curve, for a kernel that is singular at the apex."""
    (rays, areas), (x, w) = _rays(edge, angles, apex), gauss(radii)
    return (apex + np.outer(x**1.5, rays)).ravel(), np.outer(1.5 * w * x**2, areas).ravel()


def concentric(edge: CubicSpline, radii: int, angles: int) -> tuple[Array, Array]:
    """A rule for a smooth function there: the origin and rings, by Radau's rule in the radius²."""
    (rays, areas), (x, w) = _rays(edge, angles, 0), roots_jacobi(radii, 0, 1)
    points = np.outer(np.sqrt((x + 1) / 2), rays).ravel()
    weights = np.outer(w / (4 * (x + 1)), areas).ravel()
    return np.append(0, points), np.append(areas.sum() / 2 - weights.sum(), weights)


def _area_rule(section: CrossSection) -> tuple[Array, Array]:
    """A dense rule whose points all lie inside the shape, convex or not."""
    boundary = section.boundary(_SAMPLES)
    if section.shape == "ellipse":
        return concentric(periodic(boundary), 6, 32)
    a, b, c = boundary[cap_faces(section, _SAMPLES)].T[:, :, None, None]
    (along, first), (across, second) = gauss(6), gauss(3)
    points = a + along[:, None] * (b - a + across * (c - b))
    weights = (((b - a).conj() * (c - b)).imag * np.outer(first * along, second)).ravel()
    return points.ravel(), weights * np.pi / weights.sum()


def _principal_axes(points: Array, weights: Array) -> tuple[complex, complex]:
    """The semi-axes n + ib of the ellipse with the same second moments, the short one first."""
    spread, skew = weights @ np.abs(points) ** 2, weights @ points**2
    turn = np.sqrt(-skew / abs(skew)) if abs(skew) > 1e-3 * spread else 1 + 0j
    short, long = np.sqrt(2 * (spread + np.array([-1, 1]) * abs(skew)) / np.pi)
    return short * turn, 1j * long * turn


def _corner_fields(boundary: Array, points: Array, count: int) -> Array:
    """The fields of the charges K*^j ν, as complex numbers on the boundary and then at the points.

    They span the Padé approximants of the static response for every permittivity, which
    polynomials reach only slowly near a corner. Each is the conjugate of an analytic function,
    so Cauchy's formula in barycentric form gives it inside, also next to the boundary.
    """
    operator, normals = neumann_poincare(boundary)
    charges = [np.column_stack([normals.real, normals.imag])]
    for _ in range(count):
        charges.append(operator @ charges[-1])
    charge, numbers = np.hstack(charges), np.arange(len(boundary))
    # The principal value takes every other point; the jump is half the charge.
    odd = (numbers[:, None] - numbers) % 2
    rim = odd / (boundary[:, None] - boundary + 1 - odd) @ charge / np.pi - charge / (
        2 * normals[:, None]
    )
    shares = (normals / (boundary - part[:, None]) for part in np.array_split(points, 16))
    return np.vstack([rim, *(each @ rim / each.sum(axis=1)[:, None] for each in shares)]).conj()


def _orthonormal(values: Array, weights: Array, smallest: float = 1e-9) -> Array:
    """The matrix that makes the columns orthonormal, less those that the others nearly span."""
    gram = (values.conj().T @ (weights[:, None] * values)).real
    kept = np.zeros((len(gram), 0))
    for column in np.eye(len(gram)) / np.sqrt(gram.diagonal()):
        column = column - kept @ (kept.T @ gram @ column)
        if (size := column @ gram @ column) > smallest:
            kept = np.column_stack([kept, column / np.sqrt(size)])
    return kept


@dataclass(frozen=True, eq=False)
class Fields:
    """The fields of one cross-section, in reference coordinates where an ellipse is the unit disc.

    Attributes:
        degree: Of f.
        axes: The ring's vectors u and v as n + ib.
        edge: The boundary x + iy over an angle.
        points, weights: A dense rule for the area.
        along: From `monomials` to the orthonormal f.
        values: Components (s, x, y) of each channel at the points, shape (3, points, channels).
            The channels of φ come first, then those of φ', then those of ψ.
        flux: Each channel's charge on the side, for each unit of angle, at `ANGLES`.
        core: The share of v that is left when a ring shrinks over an end face to a line.
    """

    degree: int
    is_ellipse: bool
    axes: tuple[complex, complex]
    edge: CubicSpline
    points: Array
    weights: Array
    along: Array
    values: Array
    flux: Array
    core: float

    @property
    def axial(self) -> int:
        """The number of fields of the first family."""
        return int(self.along.shape[1])

    @property
    def count(self) -> int:
        """The number of fields."""
        return int(self.values.shape[2]) - self.axial

    @property
    def flatness(self) -> float:
        """ln(b/a)."""
        return float(np.log(abs(self.axes[1] / self.axes[0])))

    def physical(self, points: Array) -> Array:
        """From x + iy to n + ib."""
        return points.real * self.axes[0] + points.imag * self.axes[1]

    def end_flux(self, shares: Array) -> Array:
        """Each f on an end face's rings, per share and angle, shape (shares, angles, axial)."""
        rim, slope, short = self.edge(ANGLES), self.edge(ANGLES, 1), shares[:, None]
        long = self.core + (1 - self.core) * short
        area = long * rim.real * slope.imag - (1 - self.core) * short * rim.imag * slope.real
        inside = monomials(short * rim.real + 1j * long * rim.imag, self.degree)
        return area[..., None] * (inside @ self.along)


@lru_cache(maxsize=16)
def section_fields(section: CrossSection, degree: int) -> Fields:
    """With f up to this degree and h up to the next: 8, 15, 24 or 35 fields for an ellipse."""
    boundary, (places, weights) = section.boundary(_SAMPLES), _area_rule(section)
    u, v = _principal_axes(places, weights)
    area, is_ellipse = (u.conjugate() * v).imag, section.shape == "ellipse"

    def reference(z: Array) -> Array:
        return (z / u).real + 1j * (z / v).real

    def sizes(field: Array) -> Array:
        return field[_SAMPLES:].real * u + field[_SAMPLES:].imag * v

    # Each table holds the boundary's rows first, then those of the area.
    z, weights = reference(np.concatenate([boundary, places])), weights / area
    f = monomials(z, degree)
    along = _orthonormal(f[_SAMPLES:], weights)
    partners = (-z[:, None] * f / (_powers(degree).sum(axis=0) + 2)) @ along
    i, j = _powers(degree + 1)[:, 1:]
    x, y = z.real[:, None], z.imag[:, None]
    streams = j * x**i * y ** (j - 1).clip(0) - 1j * i * x ** (i - 1).clip(0) * y**j
    if not is_ellipse:
        streams = np.hstack([streams, reference(_corner_fields(boundary, places, degree))])
    streams = streams @ _orthonormal(sizes(streams), weights, 1e-5)
    partners -= streams @ (sizes(streams).conj().T @ (weights[:, None] * sizes(partners))).real

    edge, across = periodic(z[:_SAMPLES]), np.hstack([0 * partners, partners, streams])
    flux = (across[:_SAMPLES].conj() * edge(ANGLES, 1)[:, None]).imag
    values = np.stack([0 * across.real, across.real, across.imag])[:, _SAMPLES:]
    values[0, :, : along.shape[1]] = f[_SAMPLES:] @ along
    # With this core, the lines of constant angle on an end face run about across its rings.
    core = 1 - abs(u / v) ** (2 if is_ellipse else 1)
    return Fields(
        degree, is_ellipse, (u, v), edge, z[_SAMPLES:], weights, along, values, flux, core
    )
