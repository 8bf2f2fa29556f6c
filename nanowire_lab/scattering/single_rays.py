"""A polariser's contrast under each single ray of its cone. A mean over them can hide a leak."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.scattering import beams
from nanowire_lab.scattering.cones import Mean
from nanowire_lab.scattering.rays import AXIS, Place, check_light, pupil_rule, ray_at
from nanowire_lab.scattering.seam import Powers, Solver
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.light import Light

# A report's `pupil_rule` is at least of this order, which has 20 rays.
DENSE_ORDER = 2
# No rule has a ray on the cone's rim, where the worst one mostly lies. So many are added there.
_RIM_RAYS = 8
# About the worst ray of all, the step in azimuth is then halved so often.
_HALVINGS = 2


@dataclass(frozen=True, eq=False)
class RayContrasts:
    """Passed less blocked transmittance.

    Attributes:
        angles_degrees: Of rays from the cone's axis.
        least: Over the azimuth, shape (wavelengths, angles).
        of_mean: That of the whole cone, at each wavelength.
    """

    wavelength_nm: Array
    angles_degrees: Array
    least: Array
    of_mean: Array


def _difference(powers: Powers) -> float:
    """Plus less minus."""
    return float(powers["transmittance"][0] - powers["transmittance"][1])


def _radii(light: Light) -> list[float]:
    """Of the rims and of the dense rule's rings, from the inside out."""
    rims = np.sin(np.radians(light.cone_degrees or (0,))).tolist()
    return sorted({*rims, *(place.radius for place in pupil_rule(light, DENSE_ORDER))})


def _on_ring(radius: float) -> list[Place]:
    """Opposite ones follow each other, and so share their matrix."""
    azimuths = 2 * np.pi / _RIM_RAYS * np.arange(_RIM_RAYS).reshape(2, -1).T.ravel()
    return [Place(radius, each) for each in azimuths.tolist()] if radius else [AXIS]


def _solved(
    design: Design, light: Light, solver: Solver, places: Sequence[Place]
) -> dict[Place, float]:
    found = {}
    for place in places:
        ray = ray_at(design, light, place)
        found[place] = _difference(
            beams.powers(design, solver(design, None, ray.direction), light, ray)
        )
    return found


def ring_differences(design: Design, light: Light, solver: Solver, angle_degrees: float) -> Array:
    """Plus less minus transmittance, for some rays all around the light's axis at this angle."""
    check_light(design, replace(light, cone_degrees=(angle_degrees, 0)))
    ring = _on_ring(float(np.sin(np.radians(angle_degrees))))
    return np.array(list(_solved(design, light, solver, ring).values()))


class SingleRays:
    """Collects the rays of one light, one wavelength after another."""

    def __init__(self, light: Light, solver: Solver) -> None:
        self._light, self._solver = light, solver
        self._rows: list[tuple[Design, float, dict[Place, float]]] = []

    def add(self, design: Design, mean: Mean) -> None:
        """The rays of a mean, and those on the rims."""
        rims = np.sin(np.radians(self._light.cone_degrees or ())).tolist()
        found = {place: _difference(powers) for place, powers in mean.by_place.items()}
        for radius in filter(None, rims):
            found |= _solved(design, self._light, self._solver, _on_ring(radius))
        if rims and all(rims):
            # A ring has no ray along its axis.
            del found[AXIS]
        self._rows.append((design, _difference(mean.powers), found))

    def _look_closer(self, sign: int) -> None:
        design, _, found = min(self._rows, key=lambda row: min(sign * x for x in row[2].values()))
        for halving in range(1, _HALVINGS + 1):
            _, (radius, azimuth) = min((sign * x, place) for place, x in found.items())
            step = 2 * np.pi / _RIM_RAYS / 2**halving
            beside = [Place(radius, azimuth + x) for x in (-step, step)]
            found |= _solved(design, self._light, self._solver, beside if radius else [])

    def contrasts(self, blocked_helicity: int) -> RayContrasts:
        """A ray of a denser rule counts for the nearest angle."""
        sign, radii = -blocked_helicity, np.array(_radii(self._light))
        self._look_closer(sign)
        least = np.full((len(self._rows), len(radii)), np.inf)
        for row, (_, _, found) in zip(least, self._rows, strict=True):
            nearest = [np.abs(radii - place.radius).argmin() for place in found]
            np.minimum.at(row, nearest, sign * np.array(list(found.values())))
        wavelength_nm, means = np.array([(x.vacuum_wavelength_nm, y) for x, y, _ in self._rows]).T
        return RayContrasts(wavelength_nm, np.degrees(np.arcsin(radii)), least, sign * means)
