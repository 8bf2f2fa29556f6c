"""Cross-sections and their polarisation tensors. Coordinates are (n, b); the area is π."""

import itertools
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.optimize import brentq

from nanowire_lab.arrays import Array
from nanowire_lab.errors import InputError, check_choice, check_number
from nanowire_lab.structure import outlines
from nanowire_lab.structure.boundary_integral import Modes, solve_modes, spectrum

MAX_ASPECT_RATIO = 1000.0
POLYGONS = {
    "rectangle": ((-1, -1), (1, -1), (1, 1), (-1, 1)),
    "triangle": ((0, -1), (3**0.5, 0), (0, 1)),
}
SHAPES = ("ellipse", *POLYGONS, "outline")
_LOG_RATIO_STEP = 0.02


@dataclass(frozen=True)
class CrossSection:
    """The shape of a cut through the wire, without its size.

    Attributes:
        shape: "ellipse", "rectangle", "triangle" or "outline".
        aspect_ratio: The paper's b/a. It stretches a circle, a square, an equilateral triangle
            or the outline along b.
        corner_radius: Radius of the corners, as a share of that of the largest inscribed circle.
        vertices: For an outline, its (n, b) coordinates in order around it, in any unit.
    """

    shape: str = "ellipse"
    aspect_ratio: float = 1.0
    corner_radius: float = 0.5
    vertices: tuple[tuple[float, float], ...] = ()

    def __post_init__(self) -> None:
        check_choice("the cross-section", self.shape, SHAPES)
        check_number("the aspect ratio", self.aspect_ratio, 1, self.max_aspect_ratio)
        check_number("the corner radius", self.corner_radius, 0.01, 0.99)
        if self.shape == "outline":
            outlines.checked_outline(np.array(self.vertices, dtype=float))
        elif len(self.vertices):
            raise InputError(f"a {self.shape} takes no vertices; use the shape 'outline'")
        object.__setattr__(self, "vertices", tuple((float(n), float(b)) for n, b in self.vertices))

    @property
    def max_aspect_ratio(self) -> float:
        """The limit for this shape: a boundary integral cannot resolve a thinner sheet."""
        return MAX_ASPECT_RATIO if self.shape == "ellipse" else 50.0

    def stretched(self, aspect_ratio: float) -> "CrossSection":
        """The same kind of shape at another aspect ratio."""
        return replace(self, aspect_ratio=aspect_ratio)

    def boundary(self, count: int) -> Array:
        """Points n + ib around the shape, anticlockwise and denser where it bends."""
        if self.shape == "ellipse":
            angles, long = np.arange(count) * 2 * np.pi / count, self.reach
            return np.cos(angles) / long + 1j * long * np.sin(angles)
        return outlines.resampled(_dense_boundary(self), count)

    @property
    def reach(self) -> float:
        """The farthest point from the centroid: for an ellipse, the long semi-axis."""
        if self.shape == "ellipse":
            return float(np.sqrt(self.aspect_ratio))
        return float(np.abs(_dense_boundary(self)).max())

    @property
    def diameter(self) -> float:
        """The narrowest extent: for an ellipse, 2a."""
        if self.shape == "ellipse":
            return 2 / self.reach
        return outlines.narrowest_extent(_dense_boundary(self))

    @property
    def is_round(self) -> bool:
        """Whether it is a circle, which no twist changes."""
        return self.shape == "ellipse" and self.aspect_ratio == 1

    def tensor(self, permittivity: complex) -> Array:
        """The paper's M in the frame (t, n, b), shape (3, 3), for eps relative to the host.

        For an ellipse, M = diag(1, (a + b)/(a + eps·b), (a + b)/(b + eps·a)).
        """
        tensor = np.eye(3, dtype=complex)
        ratio = self.aspect_ratio
        with np.errstate(all="ignore"):
            if self.shape == "ellipse":
                poles = np.array([1 + permittivity * ratio, ratio + permittivity])
                tensor[1, 1], tensor[2, 2] = (1 + ratio) / poles
            else:
                tensor[1:, 1:] = _modes(self).tensor(permittivity)
        if not np.abs(tensor).max() < 1e12:
            raise InputError(
                f"eps = {permittivity:g} at aspect ratio {ratio:g} is an undamped resonance; "
                "give the permittivity a positive imaginary part"
            )
        return tensor

    def stretch_response(self, permittivities: Array) -> tuple[Array, Array, float, float]:
        """`tensor` for each eps and `reach`, each followed by its derivative by ln(ratio).

        A shape other than the ellipse is solved on a lattice of ratios and joined by a
        Catmull-Rom spline, so that an optimiser need not solve it at every step.
        """
        ratio = self.aspect_ratio
        if self.shape == "ellipse":
            tensors = np.array([self.tensor(eps) for eps in permittivities])
            slopes = np.zeros_like(tensors)
            slopes[:, 1, 1] = ratio * (1 - permittivities) / (1 + permittivities * ratio) ** 2
            slopes[:, 2, 2] = ratio * (permittivities - 1) / (ratio + permittivities) ** 2
            return tensors, slopes, self.reach, self.reach / 2
        cell, s = divmod(np.log(ratio) / _LOG_RATIO_STEP, 1)
        lattice = np.exp((cell + np.arange(-1, 3)) * _LOG_RATIO_STEP)
        sections = [self.stretched(float(r)) for r in lattice.clip(1, self.max_aspect_ratio)]
        spline = np.array([[0, 2, 0, 0], [-1, 0, 1, 0], [2, -5, 4, -1], [-1, 3, -3, 1]]) / 2
        value = np.array([1, s, s**2, s**3]) @ spline
        slope = np.array([0, 1, 2 * s, 3 * s**2]) @ spline / _LOG_RATIO_STEP
        tensors = np.array([[each.tensor(eps) for eps in permittivities] for each in sections])
        reaches = np.array([each.reach for each in sections])
        blended, rate = np.tensordot([value, slope], tensors, 1)
        return blended, rate, float(value @ reaches), float(slope @ reaches)

    def resonances(self, count: int = 8) -> Array:
        """Neumann-Poincaré eigenvalues λ, largest in size first, dark modes included.

        Each resonates at the permittivity (2λ + 1)/(2λ - 1).
        """
        return spectrum(self.boundary(512))[:count]

    @property
    def resonant_permittivity(self) -> float:
        """Re(eps) at the brightest plasmon at or below -1: for an ellipse, -b/a."""
        if self.shape == "ellipse":
            return -self.aspect_ratio
        eigenvalues, residues = _modes(self)
        strengths = np.abs(np.trace(residues, axis1=1, axis2=2)) * (eigenvalues.real > -1e-9)
        brightest = eigenvalues.real[strengths.argmax()]
        return float((2 * brightest + 1) / (2 * brightest - 1))


@lru_cache(maxsize=64)
def _dense_boundary(section: CrossSection) -> Array:
    vertices = np.array(POLYGONS.get(section.shape, section.vertices), dtype=float)
    curve = outlines.checked_outline(vertices * [1, section.aspect_ratio])
    return outlines.normalised(outlines.rounded(curve, section.corner_radius))


@lru_cache(maxsize=256)
def _modes(section: CrossSection) -> Modes:
    """Solve on ever more points, until the tensors for a few demanding metals stand still."""
    probes = (-3 + 0.3j, -8 + 0.4j, -25 + 1j)
    previous = None
    for count in (128, 256, 512, 1024, 2048):
        modes = solve_modes(section.boundary(count))
        tensors = np.array([modes.tensor(eps) for eps in probes])
        sizes = 1 + np.abs(tensors).max(axis=(1, 2), keepdims=True)
        if previous is not None and (np.abs(tensors - previous) / sizes).max() < 2e-4:
            return modes
        previous = tensors
    raise InputError(
        f"the {section.shape} has features too fine for 2048 boundary points at corner radius "
        f"{section.corner_radius:g} and aspect ratio {section.aspect_ratio:g}; round it more"
    )


def resonant_aspect_ratio(permittivity: complex, section: CrossSection | None = None) -> float:
    """The aspect ratio at which the plasmon resonates: for an ellipse, b/a = -Re(eps)."""
    section = section or CrossSection()
    limits = (1.0, section.max_aspect_ratio)
    high = min(max(-permittivity.real, 1.0), limits[1])

    def excess(ratio: float) -> float:
        return section.stretched(ratio).resonant_permittivity - permittivity.real

    while excess(high) > 0 and high < limits[1]:
        high = min(1.5 * high, limits[1])
    if excess(1.0) < 0 or excess(high) > 0:
        raise InputError(
            f"no plasmon resonance: Re(eps) = {permittivity.real:.3g} is outside what this "
            f"{section.shape} reaches at aspect ratios from 1 to {limits[1]:g}"
        )
    return float(brentq(excess, 1.0, high, xtol=1e-4))


def best_aspect_ratio(permittivity: complex, section: CrossSection | None = None) -> float:
    """The lowest aspect ratio with Re tr M = 0, where a wire can be most chiral.

    A dielectric or a weak or lossy metal has none. It gets the ratio below resonance at which
    |tr M|/‖M‖ is least.
    """
    section = section or CrossSection()
    top = min(max(-permittivity.real, 1.0), section.max_aspect_ratio)
    damped = permittivity + 1e-9j

    def tensor(ratio: float) -> Array:
        return section.stretched(float(ratio)).tensor(damped)

    ratios = np.geomspace(1, top, 40 if section.shape == "ellipse" else 10)
    for low, high in itertools.pairwise(ratios):
        if np.trace(tensor(low)).real > 0 >= np.trace(tensor(high)).real:
            return float(brentq(lambda ratio: np.trace(tensor(ratio)).real, low, high, xtol=1e-5))
    return float(min(ratios, key=lambda r: abs(np.trace(tensor(r))) / np.linalg.norm(tensor(r))))
