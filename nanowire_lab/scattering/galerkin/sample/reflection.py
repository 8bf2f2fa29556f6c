"""The field that the substrate sends back, as mirror images and a rest of plane waves.

    C = -k² ∫ d²q/(2π)² · i/(2κ) · Σ over p and s of r · F(q↑)·e↑ · F(-q↓)·e↓

For a large q, r_p tends to β = (eps - 1)/(eps + 1) of the top medium. A mirror image of the
strength -β has r = (β, -β) for every q, and so holds all that is singular where the wire nears the
surface. What is left of r converges within a few times 1/radius.

Under a thin top layer, r_p reaches β only slowly. Deeper images, with r = (b, -b)·exp(iκ·depth),
then take up the difference.
"""

from dataclasses import dataclass, replace

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.scattering.galerkin.sample.waves import Product
from nanowire_lab.scattering.stack import (
    DOWN,
    UP,
    Directions,
    Stack,
    normal_wavenumbers,
    reversed_waves,
)
from nanowire_lab.structure.design import Design

# An interface that is further below the wire than so many reaches needs no image.
_IMAGE_REACHES = 1.5
# Each image is deeper than the one before by this factor. That fits r_p to about 1%.
_DEPTH_RATIO = 1.7
_MOST_IMAGES = 8
_FIT_SAMPLES = 40
_LEAST_SINGULAR_VALUE = 1e-4
# The rest is taken up to q·radius = this + that for each degree of the basis, so a finer level
# tests it. A wire at the height h sees nothing beyond q·h = the third.
_LATERAL_LIMIT, _LATERAL_PER_DEGREE, _MOST_DECAY = 1.2, 0.4, 6.0
# It fades out from this share of the limit on, so that no order drops out with a jump.
_FADE_SHARE = 0.7
# Guided waves lie below this many times the highest wavenumber of the media.
GUIDED_MARGIN = 1.25


def reach_of(design: Design) -> float:
    """That of its widest wire, in units of its thickness."""
    return design.widest_reach_nm / design.thickness_nm


@dataclass(frozen=True, eq=False)
class Reflection:
    """For a design, in units of its thickness."""

    design: Design

    @property
    def _lift(self) -> float:
        return self.design.lift_nm / self.design.thickness_nm

    @property
    def image_depths(self) -> tuple[float, ...]:
        """None at all if the wire is high above the substrate."""
        design = self.design
        room = _IMAGE_REACHES * reach_of(design) - self._lift
        if not design.has_substrate or room <= 0:
            return ()
        top = design.layers[0].thickness_nm / design.thickness_nm if design.layers else np.inf
        deeper = 2 * top * _DEPTH_RATIO ** np.arange(_MOST_IMAGES - 1)
        return (0.0, *deeper[deeper < 2 * room].tolist())

    def image_coefficients(self, stack: Stack) -> Array:
        """β, and then the b. Any values would be exact, and the best ones leave the least rest."""
        depths, top = np.array(self.image_depths), stack.permittivities[1]
        beta = (top - 1) / (top + 1)
        if len(depths) < 2:
            return np.full(len(depths), beta)
        lateral = np.geomspace(1 / reach_of(self.design), 6 / depths[1], _FIT_SAMPLES)
        static = replace(stack, wavenumber=1e-6).coefficients(lateral)[0][:, 0]
        table = np.exp(-np.outer(lateral, depths[1:]))
        return np.append(beta, np.linalg.lstsq(table, static - beta, _LEAST_SINGULAR_VALUE)[0])

    def limit(self, stack: Stack, degree: int) -> float:
        """The largest lateral wavenumber of the rest."""
        # A flat wire counts with a radius between its reach and its thickness.
        radius_nm = max(
            each.reach_nm / np.sqrt(each.cross_section.reach) for each in self.design.wires
        )
        for_basis = (
            (_LATERAL_LIMIT + _LATERAL_PER_DEGREE * degree) * self.design.thickness_nm / radius_nm
        )
        guided = GUIDED_MARGIN * stack.highest_index * stack.wavenumber / _FADE_SHARE
        for_lift = guided + _MOST_DECAY / max(self._lift, 1e-9)
        return max(guided, min(for_basis, for_lift) if self.image_depths else for_lift)

    def rest(self, stack: Stack, directions: Directions, weights: Array, limit: float) -> Product:
        """For a rule for ∫ d²q/(2π)² up to the limit, or a lattice's orders with weights 1/A."""
        k, lateral = stack.wavenumber, directions.lateral
        normal = normal_wavenumbers(1, k, lateral)
        of_images = np.exp(1j * np.outer(normal, self.image_depths)) @ self.image_coefficients(
            stack
        )
        left = stack.coefficients(lateral)[0] - of_images[:, None] * [1, -1]
        weights = weights * fading(lateral.real, _FADE_SHARE * limit, limit)
        factors = (-0.5j * k**2 * weights / normal)[:, None] * left
        source = reversed_waves(directions.waves(k, DOWN)).times(factors)
        return Product(directions.waves(k, UP), [source])


def fading(values: Array, start: float, end: float) -> Array:
    """1 up to the start, and then smoothly down to 0 at the end."""
    return np.cos(np.pi / 2 * ((values - start) / (end - start)).clip(0, 1)) ** 2
