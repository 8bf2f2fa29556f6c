"""The transverse functions of a *shell*: a coat, or the skin of a thick metal wire.

A shell lies between two depths d off the core's surface, and wraps around both ends. Its
coordinates are the meridian t, the depth d and the angle θ around the wire. With a radial function
R(d), its integral I(d) from the inner surface on, and a harmonic Θ(θ), the fields are

    axial fields      (φ R Θ,  -φ' I Θ,  0)
    stream fields     ψ (0,  I Θ,  -R ∫Θ dθ),      and ψ (0, 0, R) for the constant Θ
    crossing fields   ψ (0,  Θ,  0)

Only the last have a charge on the inner surface, so the skin of an opaque metal goes without them.

The radial functions are r·exp(decay·d) times polynomials in 1/r, where r is the distance from the
spine. So they hold a uniform field, the 1/r of a charged core, and the skin effect.

A shell's current is gathered on a few *sheets* at Gauss's depths d_i, so that the rules for charges
serve for it too. Between two depths the kernel has a kink, -|d - d'|/2, which no such rule follows.
What the sheets miss of it acts only across the shell, and is added like a second mass (mass.py):

    K(d, d') = -|d - d'|/2 + Σ ℓ_i(d) |d_i - d_j|/2 ℓ_j(d'),       with Lagrange's polynomials ℓ.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from nanowire_lab.arrays import Array
from nanowire_lab.scattering.galerkin.basis.profiles import Sheets, ring_factors
from nanowire_lab.scattering.galerkin.basis.transverse import ANGLES, TransverseBasis
from nanowire_lab.scattering.galerkin.quadrature.gauss import even_angles, gauss, lagrange

# Functions of the depth are tabulated at so many Gauss points, which resolve any skin.
_DEPTH_SAMPLES = 40
# A shape with corners takes so many harmonics more, and its metric so many angles more.
_CORNER_HARMONICS, _CORNER_ANGLES = 3, 24
# The harmonics up to this order have all radial functions, and each further one has one fewer.
_FULL_ORDER = 1
# A smaller amount is zero by symmetry. Products of such noise would be slow subnormal numbers.
_ROUNDING = 1e-10


class Shell(NamedTuple):
    """Where a shell lies, and how finely it is resolved. Lengths are in the wire's thickness.

    Attributes:
        inner, outer: Its depths.
        radius: The distance from the spine to the depth 0.
        decay: The rate at which the field dies from the outer surface inwards.
        is_opaque: Whether no field reaches the inner surface.
    """

    inner: float
    outer: float
    radius: float
    decay: float
    is_opaque: bool
    radial_count: int
    sheet_count: int


def harmonics(angles: Array, highest: int) -> Array:
    """1, and then √2 cos mθ and √2 sin mθ for each order m, shape (angles, 2·highest + 1)."""
    waves = np.sqrt(2) * np.exp(1j * np.outer(angles, np.arange(1, highest + 1)))
    return np.column_stack([np.ones(len(angles)), waves.view(float)])


def _running_integral(count: int) -> Array:
    """From values at so many Gauss points on [0, 1] to the integrals from 0 to each of those."""
    nodes = 2 * gauss(count)[0] - 1
    to_coefficients = np.linalg.inv(legendre.legvander(nodes, count - 1))
    return legendre.legvander(nodes, count) @ legendre.legint(to_coefficients, lbnd=-1) / 2


def _orthonormal_polynomials(variable: Array, weights: Array, count: int) -> Array:
    """Those of the lowest degrees, each times the root of the weights, shape (samples, count)."""
    scaled = (variable - variable.mean()) / np.ptp(variable)
    return np.linalg.qr(np.sqrt(weights)[:, None] * np.vander(scaled, count, increasing=True))[0]


class _Tables(NamedTuple):
    """Each function's three components, as a product of a radial and an angular factor.

    Attributes:
        radial: Shape (3, depths, functions). The depths are the samples, and then both surfaces.
        angular: As sums of `harmonics`, shape (3, harmonics, functions).
    """

    radial: Array
    angular: Array


@dataclass(frozen=True, eq=False)
class ShellBasis:
    """The functions, ordered as those of a `TransverseBasis`: all f, all g, and then the others.

    Attributes:
        section: That of the core, which gives the rim's shape and the degree.
    """

    section: TransverseBasis
    shell: Shell

    @property
    def _highest_order(self) -> int:
        return self.section.degree + (0 if self.section.is_ellipse else _CORNER_HARMONICS)

    @property
    def _thickness(self) -> float:
        return self.shell.outer - self.shell.inner

    def _depth_rule(self, count: int) -> tuple[Array, Array]:
        places, weights = gauss(count)
        return self.shell.inner + self._thickness * places, self._thickness * weights

    def _lagrange(self, nodes: Array, depths: Array) -> Array:
        """Of some nodes, along a new last axis."""
        nodes, places = ((each - self.shell.inner) / self._thickness for each in (nodes, depths))
        return lagrange(nodes, places.ravel()).reshape(*depths.shape, -1)

    @cached_property
    def _lowest_profile(self) -> Array:
        """r·exp(decay·d) at the samples."""
        depths, _ = self._depth_rule(_DEPTH_SAMPLES)
        return (self.shell.radius + depths) * np.exp(self.shell.decay * (depths - self.shell.outer))

    def _radial_functions(self) -> tuple[Array, Array]:
        """The orthonormal R and their I, with the rows of `_Tables.radial`."""
        depths, weights = self._depth_rule(_DEPTH_SAMPLES)
        inverse_radii, count = 1 / (self.shell.radius + depths), self.shell.radial_count
        functions = _orthonormal_polynomials(
            inverse_radii, weights * self._lowest_profile**2, count
        )
        functions /= np.sqrt(weights)[:, None]
        integrals = self._thickness * _running_integral(_DEPTH_SAMPLES) @ functions
        on_surfaces = np.zeros(count), weights @ functions
        # No R is a flux through a surface, so its values there are never read.
        return np.pad(functions, ((0, 2), (0, 0))), np.vstack([integrals, *on_surfaces])

    @cached_property
    def _pairs(self) -> list[tuple[int, int]]:
        """The numbers of the harmonic and of the radial function in each axial field."""
        pairs = []
        for harmonic in range(2 * self._highest_order + 1):
            fewer = max((harmonic + 1) // 2 - _FULL_ORDER, 0)
            pairs += [(harmonic, j) for j in range(max(self.shell.radial_count - fewer, 1))]
        return pairs

    @cached_property
    def _tables(self) -> _Tables:
        functions, integrals = self._radial_functions()
        unit = np.eye(2 * self._highest_order + 1)
        # The rows hold -∫Θ dθ, but for the constant Θ, which stays.
        around = np.zeros_like(unit)
        around[0, 0] = 1
        for order in range(1, self._highest_order + 1):
            cos, sin = 2 * order - 1, 2 * order
            around[cos, sin], around[sin, cos] = -1 / order, 1 / order

        nothing = np.zeros(len(functions)), np.zeros(len(unit))
        axial, partners, others = [], [], []
        for harmonic, j in self._pairs:
            axial.append([(functions[:, j], unit[harmonic]), nothing, nothing])
            partners.append([nothing, (-integrals[:, j], unit[harmonic]), nothing])
            outwards = (integrals[:, j], unit[harmonic]) if harmonic else nothing
            others.append([nothing, outwards, (functions[:, j], around[harmonic])])
        if not self.shell.is_opaque:
            uniform = np.full(len(functions), 1 / np.sqrt(self._thickness))
            others += [[nothing, (uniform, each), nothing] for each in unit]
        every = [*axial, *partners, *others]
        radial, angular = ([[part[i] for part in each] for each in every] for i in (0, 1))
        return _Tables(np.moveaxis(np.array(radial), 0, -1), np.moveaxis(np.array(angular), 0, -1))

    @property
    def axial_count(self) -> int:
        """The number of axial fields. Each has two functions."""
        return len(self._pairs)

    @property
    def field_count(self) -> int:
        """The number of all fields."""
        return int(self._tables.radial.shape[2]) - self.axial_count

    def face_scales(self, shares: Array) -> tuple[Array, Array]:
        """As for a `TransverseBasis`. The rings shrink to a point, where the meridian ends."""
        return shares, shares

    @property
    def axial_flux(self) -> Array:
        """Of each function, through a ring."""
        _, weights = self._depth_rule(_DEPTH_SAMPLES)
        radial, angular = self._tables
        return 2 * np.pi * angular[0, 0] * (weights @ radial[0, :_DEPTH_SAMPLES])

    @cached_property
    def charges(self) -> Sheets:
        """The surfaces that have some."""
        depths = (self.shell.inner, self.shell.outer)[self.shell.is_opaque :]
        return Sheets(self.section, harmonics(ANGLES, self._highest_order), depths)

    @property
    def charge_parts(self) -> Array:
        """The amount of each profile in each function's charge, shape (profiles, functions)."""
        radial, angular = self._tables
        inner, outer = radial[1, _DEPTH_SAMPLES:, None] * angular[1]
        return outer if self.shell.is_opaque else np.vstack([-inner, outer])

    @cached_property
    def currents(self) -> Sheets:
        """At Gauss's depths for the weight of the lowest profile, by Golub and Welsch's method.

        A turn from the axes d and θ to x and y raises a harmonic's order by one.
        """
        depths, weights = self._depth_rule(_DEPTH_SAMPLES)
        count = self.shell.sheet_count
        polynomials = _orthonormal_polynomials(depths, weights * self._lowest_profile, count)
        nodes = np.linalg.eigvalsh(polynomials.T @ (depths[:, None] * polynomials))
        profiles = harmonics(ANGLES, self._highest_order + 1)
        return Sheets(self.section, profiles, tuple(nodes.tolist()))

    def _jacobian_factors(self, depths: Array, angles: Array) -> Array:
        """The factors on a ring's slopes for ∂r/∂t, and on its vectors for ∂r/∂d and ∂r/∂θ.

        The shape is (3, depths, angles, vectors).
        """
        rim, tangent = (
            ring_factors(self.section.edge(angles)),
            ring_factors(self.section.edge(angles, 1)),
        )
        tangent[:, 0] = 0
        columns = [
            [
                np.hstack([rim, d * rim]),
                np.hstack([0 * rim, rim]),
                np.hstack([tangent, d * tangent]),
            ]
            for d in depths
        ]
        return np.swapaxes(columns, 0, 1)

    @cached_property
    def current_parts(self) -> Array:
        """As `CurrentProfiles.of_functions`: along six slopes, and the five vectors after p."""
        depths, weights = self._depth_rule(_DEPTH_SAMPLES)
        sheets, (radial, angular) = np.array(self.currents.depths), self._tables
        on_sheets = (self._lagrange(sheets, depths).T * weights) @ radial[:, :_DEPTH_SAMPLES]
        around = harmonics(ANGLES, self._highest_order) @ angular
        factors, profiles = (
            self._jacobian_factors(sheets, ANGLES),
            self.currents.values / len(ANGLES),
        )
        # c: component, s: sheet, a: angle, v: vector, p: profile, f: function
        along, *across = np.einsum(
            "csav,ap,caf,csf->cvspf", factors, profiles, around, on_sheets, optimize=True
        )
        parts = np.concatenate([along, np.sum(across, axis=0)[1:]])
        parts = parts.reshape(len(parts), -1, parts.shape[-1])
        return np.where(np.abs(parts) < _ROUNDING, 0, parts)

    def _depth_kernels(self, nodes: Array) -> Array:
        """Those of the mass and of K between the samples, with the weights of both integrals.

        Each is taken times every node's Lagrange polynomial, midway between the two depths. The
        shape is (2, nodes, samples, samples).
        """
        depths, weights = self._depth_rule(_DEPTH_SAMPLES)
        of_mass = self._lagrange(nodes, depths).T[..., None] * np.diag(weights)

        def midway(places: Array) -> Array:
            return np.moveaxis(self._lagrange(nodes, (places[:, None] + places) / 2), -1, 0)

        # The integral up to d less that from d on gives |d - d'| its sign, to full precision.
        signed = 2 * self._thickness * _running_integral(_DEPTH_SAMPLES) - weights
        kink = weights[:, None] * signed * (depths[:, None] - depths) * midway(depths)
        sheets = np.array(self.currents.depths)
        to_sheets = self._lagrange(sheets, depths).T * weights
        seen = to_sheets.T @ (np.abs(sheets[:, None] - sheets) * midway(sheets)) @ to_sheets
        return np.array([of_mass, (seen - (kink + kink.swapaxes(1, 2)) / 2) / 2])

    def _normal_steps(self, angles: Array) -> Array:
        """How far the surface moves along its normal for a unit of depth. On a circle it is 1."""
        section = self.section
        rim, tangent = section.edge(angles), section.in_frame(section.edge(angles, 1))
        x, y = section.outward_axes_in_frame @ [1, 1j]
        return ((rim.real * x + rim.imag * y).conj() * tangent).imag / np.abs(tangent)

    def metric_rule(self, order: int) -> tuple[Array, Array]:
        """The Jacobian's factors (3, samples, vectors), and the weights on the metric there.

        Those are for the mass and for K, shape (2, 3·3·samples, functions²). The metric is like 1/r
        across the shell, so a thick one takes more depths.
        """
        shell, section = self.shell, self.section
        ratio = (shell.radius + shell.outer) / (shell.radius + shell.inner)
        nodes, _ = self._depth_rule(order * (3 + round(2 * np.log(ratio))))
        count = 2 * self._highest_order + 4 + 2 * round(4 * section.flatness)
        angles = even_angles(order * (count + (0 if section.is_ellipse else _CORNER_ANGLES)))

        radial, angular = self._tables
        radial = radial[:, :_DEPTH_SAMPLES]
        # t: term, n: node, c and d: components, i and j: depths, f and g: functions, a: angle
        across = np.einsum(
            "cif,tnij,djg->tcdnfg", radial, self._depth_kernels(nodes), radial, optimize=True
        )
        around = harmonics(angles, self._highest_order) @ angular
        steps = np.array([np.ones(len(angles)), self._normal_steps(angles) ** 2])
        around = np.einsum("ta,caf,dag->tcdafg", 2 * np.pi / len(angles) * steps, around, around)
        weights = across[:, :, :, :, None] * around[:, :, :, None]
        factors = self._jacobian_factors(nodes, angles)
        return factors.reshape(3, len(nodes) * len(angles), -1), weights.reshape(
            2, -1, radial.shape[2] ** 2
        )


shell_basis = lru_cache(maxsize=16)(ShellBasis)
Basis = TransverseBasis | ShellBasis
