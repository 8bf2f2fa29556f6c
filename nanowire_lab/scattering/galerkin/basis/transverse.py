"""The transverse functions: how the fields vary over the cross-section.

    f       a polynomial up to `degree`, the part of an axial field along the wire
    g       its partner across the wire; for a monomial f of degree d, g = -(x, y) f/(d + 2)
    curl h  a stream field, for a polynomial h up to `degree` + 1

An ellipse has 8, 15, 24 or 35 such fields at the degrees 1 to 4, and rim functions add more
(terms.py).

A true field is a *loop*, which has no charge, plus the gradient of a harmonic function.
Their static resonances lie at eps = -∞ and near eps = -1. A basis field that mixes the two, and
cannot be parted within the basis, resonates somewhere between, where the wire does not. On an
ellipse the polynomials part by themselves. On other shapes they are parted here (harmonic.py).
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.interpolate import CubicSpline

from nanowire_lab.arrays import Array
from nanowire_lab.scattering.galerkin.basis.harmonic import HarmonicFields
from nanowire_lab.scattering.galerkin.basis.terms import Terms
from nanowire_lab.scattering.galerkin.quadrature.gauss import (
    concentric_rule,
    even_angles,
    exponents,
    gauss,
    periodic_spline,
)
from nanowire_lab.structure.boundary_integral import outward_normals
from nanowire_lab.structure.cross_sections import CrossSection
from nanowire_lab.structure.mesh import cap_faces

# Functions on the boundary are tabulated at so many points, which resolve a rounded corner.
BOUNDARY_SAMPLES = 512
ANGLES = even_angles(BOUNDARY_SAMPLES)
_RIM, _INSIDE = slice(BOUNDARY_SAMPLES), slice(BOUNDARY_SAMPLES, None)
# The dense rule on an ellipse: radii and angles. It is exact for polynomials up to degree 25.
_DISC_RULE = (6, 32)
# That on each thin triangle of another shape: Gauss points along it and across it.
_TRIANGLE_RULE = (8, 2)
# Second moments that differ by less than this share, as a square's do, single out no direction.
_ISOTROPY = 1e-3
# A function is dropped if the others span all but this share of its squared norm.
_NEW_AXIAL_SHARE = 1e-9
# Corner fields are less exact than polynomials, and a smaller remainder would be mostly error.
_NEW_STREAM_SHARE = 1e-5
# Within a wire that is thinner than its skin depth, the magnetic field hardly depends on how the
# current is spread. Moments up to this degree then move a resonance by less than 1e-4.
_THIN_CURRENT_DEGREE = 2
# A charge below this share of the largest one is rounding noise.
_LEAST_CHARGE = 1e-6


@dataclass(frozen=True, eq=False)
class TransverseBasis:
    """The transverse functions of one cross-section, in its reference coordinates.

    The functions are ordered: all f, then their partners g, then all stream fields.

    Attributes:
        terms: What the f and the h are made of.
        axes: The ring's vectors u and v in the wire's frame, as n + ib. u is the short one.
        edge: The boundary x + iy as a function of an angle.
        points, weights: A dense rule for the area, shape (points,).
        axial_coefficients: From the terms to the orthonormal f, shape (terms, axial).
        values: The components (s, x, y) at the points, shape (3, points, functions).
        flux: The charge on the side for each unit of angle, shape (`ANGLES`, functions).
        current_degree: Up to this degree, the current over a ring is held (profiles.py).
    """

    terms: Terms
    is_ellipse: bool
    axes: tuple[complex, complex]
    edge: CubicSpline
    points: Array
    weights: Array
    axial_coefficients: Array
    values: Array
    flux: Array
    current_degree: int

    @property
    def degree(self) -> int:
        """Of the polynomials f."""
        return self.terms.degree

    @property
    def axial_count(self) -> int:
        """The number of axial fields. Each has two functions, f and g."""
        return int(self.axial_coefficients.shape[1])

    @property
    def field_count(self) -> int:
        """The number of axial fields and stream fields."""
        return int(self.values.shape[2]) - self.axial_count

    @property
    def side_charges(self) -> Array:
        """The columns of `flux` that are not zero, as those of the f and of the loops are."""
        sizes = np.linalg.norm(self.flux, axis=0)
        return self.flux[:, sizes > _LEAST_CHARGE * sizes.max()]

    @property
    def semi_axes(self) -> tuple[float, float]:
        """The lengths a and b of u and v."""
        return abs(self.axes[0]), abs(self.axes[1])

    @cached_property
    def reach(self) -> float:
        """The distance from the spine to the farthest point of the boundary."""
        return float(np.abs(self.in_frame(self.edge(ANGLES))).max())

    @property
    def flatness(self) -> float:
        """ln(b/a)."""
        short, long = self.semi_axes
        return float(np.log(long / short))

    @property
    def axes_in_frame(self) -> Array:
        """The rows u and v, by their components along n and b, shape (2, 2)."""
        return np.array([[axis.real, axis.imag] for axis in self.axes])

    @cached_property
    def _half_widths(self) -> Array:
        """From the spine to the nearer side of the rim, along u and along v."""
        rim = self.edge(ANGLES).view(float).reshape(-1, 2)
        return np.minimum(rim.max(axis=0), -rim.min(axis=0)) * self.semi_axes

    @property
    def outward_axes_in_frame(self) -> Array:
        """The same for u₂ and v₂, which move each of those sides outwards by a unit of length."""
        return self.axes_in_frame / self._half_widths[:, None]

    @property
    def axial_flux(self) -> Array:
        """Of each function, through a ring."""
        return self.weights @ self.values[0]

    def in_frame(self, points: Array) -> Array:
        """From x + iy to n + ib."""
        return points.real * self.axes[0] + points.imag * self.axes[1]

    def face_scales(self, shares: Array) -> tuple[Array, Array]:
        """The factors on u and v of an end face's rings, from its middle (0) to its rim (1).

        On a flat wire the rings shrink to a line, not to a point. Its length is such that the
        curves of constant angle cross the rings at about a right angle.
        """
        short, long = self.semi_axes
        line = 1 - (short / long) ** (2 if self.is_ellipse else 1)
        return shares, line + (1 - line) * shares

    def face_flux(self, shares: Array) -> Array:
        """Each f on an end face's rings, per unit of share and angle: (shares, `ANGLES`, axial)."""
        rim, tangent = self.edge(ANGLES), self.edge(ANGLES, 1)
        u_scale, v_scale = self.face_scales(shares[:, None])
        v_growth = np.diff(self.face_scales(np.array([0, 1]))[1])
        points = u_scale * rim.real + 1j * v_scale * rim.imag
        jacobian = v_scale * rim.real * tangent.imag - v_growth * u_scale * rim.imag * tangent.real
        return jacobian[..., None] * (self.terms.axial(points) @ self.axial_coefficients)


def is_star_shaped(boundary: Array) -> bool:
    """Whether the whole boundary can be seen from the spine."""
    return bool(((boundary.conj() * np.roll(boundary, -1)).imag > 0).all())


def _dense_rule(section: CrossSection, highest_degree: int) -> tuple[Array, Array]:
    """Points n + ib that all lie inside the shape, convex or not, and their weights."""
    boundary = section.boundary(BOUNDARY_SAMPLES)
    if section.shape == "ellipse":
        radii, angles = _DISC_RULE
        return concentric_rule(
            periodic_spline(boundary), max(radii, highest_degree // 2 + 1), angles
        )
    if is_star_shaped(boundary):
        corners = np.array([np.zeros_like(boundary), boundary, np.roll(boundary, -1)])
    else:
        corners = boundary[cap_faces(section, BOUNDARY_SAMPLES)].T
    a, b, c = corners[:, :, None, None]
    along, along_weights = gauss(max(_TRIANGLE_RULE[0], highest_degree // 2 + 4))
    across, across_weights = gauss(_TRIANGLE_RULE[1])
    points = a + along[:, None] * (b - a + across * (c - b))
    doubled_areas = ((b - a).conj() * (c - b)).imag
    weights = (doubled_areas * np.outer(along_weights * along, across_weights)).ravel()
    return points.ravel(), weights * np.pi / weights.sum()


def _principal_axes(points: Array, weights: Array) -> tuple[complex, complex]:
    """The semi-axes n + ib of the ellipse with the same second moments, the short one first."""
    spread = weights @ np.abs(points) ** 2
    skew = weights @ points**2
    direction = np.sqrt(-skew / abs(skew)) if abs(skew) > _ISOTROPY * spread else 1 + 0j
    short = np.sqrt(2 * (spread - abs(skew)) / np.pi)
    long = np.sqrt(2 * (spread + abs(skew)) / np.pi)
    return short * direction, 1j * long * direction


def _orthonormalising(gram: Array, least_share: float) -> Array:
    """Gram-Schmidt: the combinations that are orthonormal, shape (functions, those kept)."""
    kept = np.zeros((len(gram), 0))
    for function in np.eye(len(gram)) / np.sqrt(gram.diagonal()):
        remainder = function - kept @ (kept.T @ gram @ function)
        share = remainder @ gram @ remainder
        if share > least_share:
            kept = np.column_stack([kept, remainder / np.sqrt(share)])
    return kept


def _parted(
    harmonic: HarmonicFields, partners: Array, streams: Array, degree: int
) -> tuple[Array, Array]:
    """Partners and stream fields, as n + ib, that are loops or gradients but no mixtures.

    Only the first f has a mean, and so only its partner needs a charge. That lies as on a
    conductor, as the charge of a plasmon on a thin wire nearly does.
    """
    unwanted = harmonic.flux(partners)
    unwanted -= np.outer(harmonic.conductor_charge(), unwanted.sum(axis=0))
    # Two h that differ by a harmonic polynomial give the same loop, so xⁱ yʲ with j < 2 can go.
    streams = np.delete(streams, np.flatnonzero(exponents(degree + 1)[1, 1:] < 2), axis=1)
    corrections = harmonic.with_flux(np.hstack([unwanted, harmonic.flux(streams)]))
    partners, loops = np.hsplit(np.hstack([partners, streams]) - corrections, [partners.shape[1]])
    return partners, np.hstack(
        [loops, harmonic.of_polynomials(degree + 1), harmonic.of_corners(degree)]
    )


@dataclass(frozen=True, eq=False)
class _Section:
    """A cross-section as the functions are tabulated on it.

    Each table has a row for each point: those of the boundary first, and then the inner ones.
    A plane vector is x + iy in the reference coordinates, and x·u + y·v in the wire's frame.

    Attributes:
        boundary, inner_points: As n + ib.
        weights: Of the inner points, for the area in the reference coordinates.
        axes: u and v.
    """

    boundary: Array
    inner_points: Array
    weights: Array
    axes: tuple[complex, complex]

    @classmethod
    def of(cls, section: CrossSection, highest_degree: int) -> "_Section":
        inner_points, weights = _dense_rule(section, highest_degree)
        u, v = _principal_axes(inner_points, weights)
        area_factor = (u.conjugate() * v).imag
        return cls(section.boundary(BOUNDARY_SAMPLES), inner_points, weights / area_factor, (u, v))

    def in_reference(self, vectors: Array) -> Array:
        """u and v are at right angles, so x is the part along u and y that along v."""
        return (vectors / self.axes[0]).real + 1j * (vectors / self.axes[1]).real

    def in_frame(self, vectors: Array) -> Array:
        return vectors.real * self.axes[0] + vectors.imag * self.axes[1]

    @cached_property
    def points(self) -> Array:
        """All of them, as x + iy."""
        return self.in_reference(np.concatenate([self.boundary, self.inner_points]))

    def overlaps(self, first: Array, second: Array) -> Array:
        """∫ a·b between the columns of two tables. Those of plane vectors are complex."""
        return (first[_INSIDE].conj().T @ (self.weights[:, None] * second[_INSIDE])).real


def _axial_fields(section: _Section, terms: Terms) -> tuple[Array, Array, Array]:
    """The orthonormal f, their partners g in the wire's frame, and the f's parts of each term.

    A term t is homogeneous of some degree d, so div((x, y)·t) = (d + 2)·t by Euler's theorem.
    Its partner g = -(x, y)·t/(d + 2) therefore has div g = -t.
    """
    table = terms.axial(section.points)
    coefficients = _orthonormalising(section.overlaps(table, table), _NEW_AXIAL_SHARE)
    partners = -section.points[:, None] * table / (terms.degrees + 2)
    return table @ coefficients, section.in_frame(partners @ coefficients), coefficients


def _plane_fields(section: _Section, terms: Terms, partners: Array) -> Array:
    """The partners, made as small as they can be, and then the orthonormal stream fields."""
    streams = section.in_frame(terms.curls(section.points))
    if terms.outline is not None:
        harmonic = HarmonicFields(section.boundary, section.inner_points)
        partners, streams = _parted(harmonic, partners, streams, terms.degree)
    streams = streams @ _orthonormalising(section.overlaps(streams, streams), _NEW_STREAM_SHARE)
    # φ' is a quadratic spline like ψ, so this leaves the span as it is, and helps the conditioning.
    partners = partners - streams @ section.overlaps(streams, partners)
    return section.in_reference(np.hstack([partners, streams]))


@lru_cache(maxsize=16)
def transverse_basis(
    cross_section: CrossSection,
    degree: int,
    rim_powers: tuple[int, ...] = (),
    is_thin: bool = False,
) -> TransverseBasis:
    """The functions for a cross-section. Only a star-shaped one gets rim functions."""
    if not is_star_shaped(cross_section.boundary(BOUNDARY_SAMPLES)):
        rim_powers = ()
    section = _Section.of(cross_section, 2 * max(rim_powers, default=0) + 2)
    rim, is_ellipse = section.points[_RIM], cross_section.shape == "ellipse"
    terms = Terms(degree, rim_powers, None if is_ellipse else rim)
    axial, partners, coefficients = _axial_fields(section, terms)
    plane = _plane_fields(section, terms, partners)

    # An f points along the wire, and all other functions across it.
    along = np.hstack([axial, np.zeros(plane.shape)])
    across = np.hstack([np.zeros(axial.shape), plane])
    # The charge is the flux through the rim, for each unit of angle. These are the normals of
    # harmonic.py, so a loop's flux is zero to rounding.
    normals = outward_normals(rim) * BOUNDARY_SAMPLES / (2 * np.pi)
    return TransverseBasis(
        terms=terms,
        is_ellipse=is_ellipse,
        axes=section.axes,
        edge=periodic_spline(rim),
        points=section.points[_INSIDE],
        weights=section.weights,
        axial_coefficients=coefficients,
        values=np.stack([along[_INSIDE], across[_INSIDE].real, across[_INSIDE].imag]),
        flux=(across[_RIM].conj() * normals[:, None]).real,
        current_degree=_THIN_CURRENT_DEGREE if is_thin else degree + 1,
    )
