"""A lattice's Green's function, split by Ewald's method into two sums that converge quickly.

    Σ over cells R of G(y - R) exp(i·bloch·R) = the same sum of G_short + a long-range part,

    G_short(r) = Re[exp(ikr) erfc(rE + ik/2E)]/(4πr),
    long-range part = (1/A) Σ over orders g ∫ dq_z/2π · exp(iq·y) exp(-(q² - k²)/4E²)/(q² - k²),

with q = (bloch + g, q_z), the cell's area A and the splitting parameter E.

The long-range part's transform is the whole G's, 1/(q² - k²), less that of G_short. So G_short may
be that of a nearby wavenumber k₀, and serve a whole band. The waves then make up the difference,
which is about (k² - k₀²)/q⁴, as far as they reach.

The integral is taken by the trapezoidal rule, with the step 2π/P. That adds copies of the result,
which are P apart along z. So far away each is the plain wave i exp(iκ|z|)/2κ of its order, and so
their sum is known and can be taken off: it is two more waves, with q_z = ±κ. They also carry what
the order radiates, and its singularity at Rayleigh's anomaly.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial.polynomial import polyadd, polyval, polyvander
from scipy.special import erfc, exprel

from nanowire_lab.arrays import XYZ, Array, dot, norm
from nanowire_lab.scattering.galerkin.near_field import MIRROR
from nanowire_lab.scattering.galerkin.sample.waves import Product
from nanowire_lab.scattering.stack import Waves, normal_wavenumbers

# E is this over the square root of the cell's area, which about balances the work of the two sums.
_SPLITTING = 3.0
# Both parts grow like exp(k²/4E²) and cancel. So E is at least k over this,
_MOST_WAVENUMBER = 2.2
# and at most this over the wire's reach, so that the samples of a cross-section follow the waves.
_MOST_SPLITTING = 0.35
# Each sum is cut where its Gaussian has fallen to exp(-this²).
_REAL_RANGE, WAVE_RANGE = 3.0, 2.8
# An optimiser's takes a third fewer waves, which changes a transmittance by less than 1e-4.
WORKING_WAVE_RANGE = 2.4
# A polynomial of this degree follows r·G_short to 1e-5.
_DEGREE = 12


def splitting(area: float, reach: float, highest_wavenumber: float) -> float:
    """E."""
    for_lattice = min(_SPLITTING / np.sqrt(area), _MOST_SPLITTING / reach)
    return float(max(for_lattice, highest_wavenumber / _MOST_WAVENUMBER))


def cutoff(splitting: float) -> float:
    """The range of G_short."""
    return _REAL_RANGE / splitting


def wave_limit(splitting: float, wavenumber: float, wave_range: float) -> float:
    """The largest |q| of the long-range part."""
    return float(np.hypot(wavenumber, 2 * splitting * wave_range))


def _horner(coefficients: Array, places: Array) -> Array:
    values = coefficients[-1] * places
    for each in coefficients[-2:0:-1]:
        values += each
        values *= places
    values += coefficients[0]
    return values


@dataclass(frozen=True)
class ShortRange:
    """A `Green`: G_short. A polynomial stands in for r·G, since that is many times faster."""

    wavenumber: float
    splitting: float

    @cached_property
    def _coefficients(self) -> Array:
        """For a variable that runs from -1 at r = 0 to 1 at the cutoff, where it ends flat at 0."""
        places = np.cos(np.linspace(0, np.pi, 8 * _DEGREE))
        r, k, e = (places + 1) / 2 * cutoff(self.splitting), self.wavenumber, self.splitting
        exact = (np.exp(1j * k * r) * erfc(r * e + 0.5j * k / e)).real
        # It is (1 - x)²/4, plus (1 - x)²(1 + x) times a fit, which leaves both ends as they are.
        ending, factor = np.array([1, -2, 1]) / 4, np.array([1, -1, -1, 1])
        table = polyval(places, factor)[:, None] * polyvander(places, _DEGREE - 3)
        fitted = np.linalg.lstsq(table, exact - polyval(places, ending))[0]
        return polyadd(ending, np.convolve(factor, fitted))

    def transform(self, squares: Array) -> Array:
        """Its Fourier transform, (1 - exp(-(q² - k²)/4E²))/(q² - k²), for these q²."""
        scale = (2 * self.splitting) ** 2
        return exprel((self.wavenumber**2 - squares) / scale) / scale

    def _places(self, distances: Array) -> Array:
        places = distances * (2 / cutoff(self.splitting))
        places -= 1
        return places.clip(-1, 1, out=places)

    def values(self, distances: Array) -> Array:
        values = _horner(self._coefficients.astype(distances.dtype), self._places(distances))
        values /= distances
        return values

    def slopes(self, distances: Array) -> Array:
        """For G = f/r it is (f - r f')/r³."""
        f = self._coefficients
        numerator = f - np.convolve([1, 1], f[1:] * np.arange(1, len(f)))
        slopes = _horner(numerator.astype(distances.dtype), self._places(distances))
        slopes /= distances
        slopes /= np.square(distances, out=distances)
        return slopes


def with_images(
    wavevectors: Array,
    weights: Array,
    wavenumber: float,
    depths: Sequence[float],
    coefficients: Array,
) -> Product:
    """For the kernel Σ weight·exp(iq·(y - y')), from the wire and from its mirror images."""
    count = len(wavevectors)
    tensors = wavevectors[:, :, None] * wavevectors[:, None] - wavenumber**2 * np.eye(XYZ)
    sources = [Waves(-wavevectors, tensors).times(weights)]
    if len(depths):
        strengths = -np.exp(1j * np.outer(wavevectors[:, 2], depths)) @ coefficients
        sources.append(Waves(-wavevectors @ MIRROR, tensors @ MIRROR).times(weights * strengths))
    return Product(Waves(wavevectors, np.broadcast_to(np.eye(XYZ), (count, XYZ, XYZ))), sources)


def long_range_waves(
    lateral: Array,
    like: Array,
    wavenumber: float,
    short_range: ShortRange,
    limit: float,
    span: float,
) -> tuple[Array, Array]:
    """The wave vectors (waves, xyz) and their weights, but for the factor 1/A.

    Args:
        lateral: bloch + g for each order, shape (orders, 2).
        like: The same for a lattice that is nearly this one. It decides which waves are taken.
        short_range: The part that is summed in real space. It may be that of another wavenumber.
        limit: The `wave_limit`.
        span: The largest distance along z between two points, images included.
    """
    k, splitting = wavenumber, short_range.splitting
    repeat = span + cutoff(splitting)
    step = 2 * np.pi / repeat
    normal, like_normal = (normal_wavenumbers(1, k, norm(each)) for each in (lateral, like))
    # The nodes lie at whole steps or at half steps, whichever keeps them further from the pole at
    # κ.
    signs = np.where(np.exp(1j * like_normal.real * repeat).real >= 0, 1, -1)
    most = int(limit / step) + 1
    heights = step * (np.arange(-most, most + 1) + (signs[:, None] > 0) / 2)
    order, node = np.nonzero(dot(like, like)[:, None] + heights**2 < limit**2)
    wavevectors = np.column_stack([lateral[order], heights[order, node]])
    squares = dot(wavevectors, wavevectors)
    weights = (1 / (squares - k**2) - short_range.transform(squares)) / repeat

    # An order that dies out within the cutoff has no copies to take off.
    reaching = np.flatnonzero(like_normal.imag * cutoff(splitting) < WAVE_RANGE**2)
    echoes = signs[reaching] * np.exp(1j * normal[reaching] * repeat)
    pole_weights = 0.5j / normal[reaching] * echoes / (1 + echoes)
    poles = [np.column_stack([lateral[reaching], sense * normal[reaching]]) for sense in (1, -1)]
    return np.vstack([wavevectors, *poles]), np.concatenate([weights, pole_weights, pole_weights])
