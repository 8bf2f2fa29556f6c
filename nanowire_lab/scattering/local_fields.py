"""The field around the wires: at points, on a plane, and over a shell. It is always full-wave.

Positions are those of the sample, with the substrate's top at z = 0. The field is the total one,
for a beam whose |E| is 1 in the medium that it comes from.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nanowire_lab.arrays import XYZ, Array, norm
from nanowire_lab.errors import InputError, brief, check_choice, check_integer, check_number, warn
from nanowire_lab.scattering.measures import intensity_and_chirality
from nanowire_lab.scattering.models import refine
from nanowire_lab.scattering.rays import one_beam, to_unit_field
from nanowire_lab.scattering.score import SIGNS
from nanowire_lab.scattering.seam import MAX_RADIUS_WAVELENGTHS, Probes, Progress, Response
from nanowire_lab.structure.design import FULL_WAVE, Design
from nanowire_lab.structure.distances import parallel_surface, wire_distances_nm
from nanowire_lab.structure.light import Incidence, Light, chosen_light
from nanowire_lab.structure.surroundings import lattice_vectors, placed, strand_points
from nanowire_lab.threads import one_thread

# From this far off a surface the field is right. Closer, the rims of flat ends are not resolved,
# and a local permittivity hardly holds.
LEAST_DISTANCE_NM = 2.0
# A point that was put at that distance may measure a little less.
_TOO_CLOSE_NM = 0.95 * LEAST_DISTANCE_NM
# The sources are resolved down to this distance.
_RESOLVED_NM = 0.7
MAX_POINTS = 1_000_000
# The refinement watches so many of the points at most, half of them the closest to the wires.
_WATCHED_POINTS = 120
QUANTITIES = ("intensity", "chirality")
PLANES = ("xz", "yz", "xy")
# A map of single wires reaches past them by so many widths.
_MARGIN_WIDTHS = 1.5


class NearField(NamedTuple):
    """The fields at some points, as amplitudes of exp(-iωt). They are NaN within a body.

    Attributes:
        E: Shape (..., 3).
        H: Times the host's impedance, so that it has the size of E in a plane wave.
    """

    E: Array
    H: Array

    @property
    def model(self) -> str:
        """The one that it comes from."""
        return FULL_WAVE

    @property
    def intensity(self) -> Array:
        """|E|²."""
        return intensity_and_chirality(self.E, 1j * self.H)[0]

    @property
    def chirality(self) -> Array:
        """Re(E*·curl E)/k, which is ±1 in a free beam of the helicity ±1."""
        return intensity_and_chirality(self.E, 1j * self.H)[1]


class Probed(NamedTuple):
    """A design's refined response, with the fields at some points.

    Attributes:
        fields: E and curl E/k for both helicities, shape (points, 2, xyz, 2).
        distances_nm: From each point to the wires, up to `LEAST_DISTANCE_NM` or more.
    """

    response: Response
    fields: Array
    distances_nm: Array

    @property
    def values(self) -> Array:
        """The `QUANTITIES`, shape (2, helicities, points)."""
        electric, curl = self.fields.transpose(1, 3, 0, 2)
        return np.array(intensity_and_chirality(electric, curl))

    @property
    def too_close(self) -> list[str]:
        """A warning, if there are such points."""
        count = int(((self.distances_nm > 0) & (self.distances_nm < _TOO_CLOSE_NM)).sum())
        text = (
            f"{count} of the points lie within {LEAST_DISTANCE_NM:g} nm of a wire, where the field "
            "is less sure than estimated."
        )
        return [text] if count else []


def by_name(prefix: str, values: Array) -> dict[str, Any]:
    """From (quantities, helicities, ...) to such keys as probe_intensity_plus."""
    return {
        f"{prefix}_{quantity}_{sign}".lstrip("_"): each
        for quantity, pair in zip(QUANTITIES, values, strict=True)
        for sign, each in zip(SIGNS, pair, strict=True)
    }


def checked_points(points_nm: ArrayLike) -> Array:
    """As an array (..., 3)."""
    try:
        points = np.array(points_nm, dtype=float)
    except (TypeError, ValueError):
        points = np.empty(0)
    if points.shape[-1:] != (XYZ,) or not np.isfinite(points).all():
        raise InputError(
            f"the points are {brief(points_nm)}; allowed: rows of finite x, y and z in nm"
        )
    check_integer("the number of points", points.size // XYZ, 1, MAX_POINTS)
    return points


def _watched(points: Array, distances: Array) -> Array:
    """Those of many points that tell whether the field has settled."""
    numbers = np.flatnonzero(distances >= _TOO_CLOSE_NM)
    if len(numbers) > _WATCHED_POINTS:
        closest = numbers[
            np.argsort(distances[numbers], kind="stable")[
                : max(len(numbers) // 20, _WATCHED_POINTS // 2)
            ]
        ]
        spread = (each[:: 2 * len(each) // _WATCHED_POINTS] for each in (closest, numbers))
        numbers = np.union1d(*spread)
    return points[numbers]


def probed(
    design: Design,
    points: Array,
    light: Light,
    degree: int | None = None,
    progress: Progress | None = None,
) -> Probed:
    """For a full-wave design. It is refined until the fields at the points (n, 3) have settled."""
    sample, k = placed(design), design.wavenumber_per_nm
    beam = one_beam(design, light, "a near field")
    if not design.is_free:
        offsets = points - strand_points(sample).mean(axis=0)
        farthest = norm(offsets[:, 2:] if design.is_array else offsets).max() / design.wavelength_nm
        check_number(
            "a point's distance from the wires", farthest, 0, MAX_RADIUS_WAVELENGTHS, "wavelengths"
        )
    distances = wire_distances_nm(sample, points, max(design.widest_reach_nm, LEAST_DISTANCE_NM))
    is_outside = (distances > 0) & ((points[:, 2] >= 0) | (not design.has_substrate))

    probes = Probes(k * _watched(points[is_outside], distances[is_outside]), k * _RESOLVED_NM)
    response = refine(design, degree, progress, beam, probes if len(probes.points) else None)
    fields = np.full((len(points), 2, XYZ, 2), complex(np.nan, np.nan))
    if is_outside.any():
        fields[is_outside] = response.fields_at(
            probes._replace(points=k * points[is_outside]), beam
        )
    return Probed(response, to_unit_field(design, beam) * fields, distances)


@one_thread()
def near_field(
    design: Design, points_nm: ArrayLike, helicity: int, incidence: Incidence | None = None
) -> NearField:
    """E and H at points (..., 3) around the wires, under the full-wave model.

    They are the total fields, for a beam whose |E| is 1 in the medium that it comes from. Points
    count from the substrate's top, on which the wires stand at their lift. They are right from
    2 nm off a surface, and NaN within a wire or the substrate. `incidence` is as for `excitation`.
    A result that has not settled gives a warning through Python's own.
    """
    check_choice("the helicity", helicity, (1, -1))
    points, (light, _) = checked_points(points_nm), chosen_light(design, incidence, needs_beam=True)
    found = probed(design.with_model(FULL_WAVE), points.reshape(-1, XYZ), light)
    for doubt in found.response.doubts(1.0):
        warn(doubt)
    electric, curl = (
        found.fields[:, i, :, int(helicity < 0)].reshape(points.shape) for i in range(2)
    )
    return NearField(electric, -1j * curl)


@dataclass(frozen=True, eq=False)
class FieldMap:
    """Both `QUANTITIES` on a plane, for both helicities.

    Attributes:
        plane: One of the `PLANES`, which names its two axes.
        points_nm: Shape (rows, columns, 3). The plane's first axis runs along each row.
        values: Shape (quantities, helicities, rows, columns).
        distances_nm: To the nearest wire, shape (rows, columns). Their zero is the wires' outline.
    """

    design: Design
    light: Light
    plane: str
    points_nm: Array
    values: Array
    distances_nm: Array
    error: float
    warnings: tuple[str, ...]

    @property
    def at_nm(self) -> float:
        """Where the plane lies along the third axis."""
        (third,) = set("xyz") - set(self.plane)
        return float(self.points_nm[0, 0, "xyz".index(third)]) + 0.0


def _usual_window(sample: Design) -> tuple[Array, Array]:
    """The corners of a box around the wires, or around one cell of an array."""
    points = strand_points(sample)
    margin_nm = (1 + 2 * _MARGIN_WIDTHS) * sample.widest_reach_nm
    low, high = points.min(axis=0) - margin_nm, points.max(axis=0) + margin_nm
    if sample.has_substrate:
        low[2] = max(low[2], -sample.widest_reach_nm)
    if sample.is_array:
        half = np.abs(lattice_vectors(sample)).max(axis=0) / 2
        low[:2], high[:2] = (low + high)[:2] / 2 - half, (low + high)[:2] / 2 + half
    return low, high


def _error_of(response: Response) -> float:
    return next((each.error for each in response.estimates if each.key == "probe_error"), np.nan)


def field_map(
    design: Design,
    light: Light,
    plane: str = PLANES[0],
    at_nm: float | None = None,
    window_nm: ArrayLike | None = None,
    points: int = 200,
    progress: Progress | None = None,
) -> FieldMap:
    """With so many points along each side.

    The plane lies `at_nm` along the third axis, or else goes through the wires' middle. The window
    holds the lowest and the highest value along the plane's first axis, and then along its second.
    """
    check_choice("the plane", plane, PLANES)
    check_integer("the number of points along a side", points, 2, int(np.sqrt(MAX_POINTS)))
    design = design.with_model(FULL_WAVE)
    sample, axes = placed(design), ["xyz".index(letter) for letter in plane]
    low, high = _usual_window(sample)
    ranges = (
        np.array([low[axes], high[axes]]).T if window_nm is None else np.reshape(window_nm, (2, 2))
    )
    if not (np.isfinite(ranges).all() and (np.diff(ranges) > 0).all()):
        raise InputError(
            f"the window is {brief(ranges.ravel().tolist())}; give each axis's lower end first"
        )
    grid = np.tile(
        np.round((low + high) / 2, 1) if at_nm is None else np.full(XYZ, at_nm), (points, points, 1)
    )
    grid[..., axes] = np.dstack(np.meshgrid(*(np.linspace(a, b, points) for a, b in ranges)))

    flat = checked_points(grid).reshape(-1, XYZ)
    found = probed(design, flat, light, None, progress)
    values = found.values.reshape(2, 2, points, points)
    distances = found.distances_nm.reshape(points, points)
    warnings = tuple(found.response.doubts(1.0))
    return FieldMap(
        sample, light, plane, grid, values, distances, _error_of(found.response), warnings
    )


def shell_means(
    design: Design, light: Light, depth_nm: float, progress: Progress | None = None
) -> dict[str, Any]:
    """Both `QUANTITIES` for both helicities, as means over the surface that far from the wires."""
    design = design.with_model(FULL_WAVE)
    check_number("the shell's distance", depth_nm, _RESOLVED_NM, design.wavelength_nm, "nm")
    points, areas = parallel_surface(placed(design), depth_nm)
    if not len(points):
        raise InputError(f"no place between the wires is {depth_nm:g} nm from all of them")
    found = probed(design, points, light, None, progress)
    means = found.values @ areas / areas.sum()
    return {
        **by_name("shell", means),
        "shell_nm": depth_nm,
        "shell_area_nm2": float(areas.sum()),
        "probe_error": _error_of(found.response),
        "warnings": [*found.response.doubts(1.0), *found.too_close],
    }
