"""One wire over many frequencies."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nanowire_lab.arrays import Array
from nanowire_lab.errors import InputError, check_integer
from nanowire_lab.scattering.evaluation import NOT_PASSIVE, is_not_passive, measured, solid_warnings
from nanowire_lab.scattering.models import model_of
from nanowire_lab.scattering.ranges import MAX_SCAN_POINTS, at_frequencies, scan_frequencies
from nanowire_lab.scattering.scans import SCANNED, Scan
from nanowire_lab.scattering.score import MEASURES
from nanowire_lab.scattering.seam import Progress
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.light import Incidence, Light, chosen_light
from nanowire_lab.structure.materials import (
    answering_in,
    colour,
    colour_range,
    frequency,
    material_cautions,
)
from nanowire_lab.threads import one_thread

# A point that lies off the line through its neighbours by more than this share of its curve's top
# stands beside a peak. Below that, the points miss a resonance's height by at most 3%.
_STEPPED_OVER = 0.1
# Peaks are filled in by halving the steps so many times at most.
_MOST_HALVINGS = 3


class _Rows:
    """Solves a scan's points in any order, and makes a `Scan` of those so far.

    Messages give colours in the `unit`, as for `answering_in`.
    """

    def __init__(
        self, illuminated: Sequence[Design], unit: str | None, is_draft: bool = False
    ) -> None:
        self._design, self._unit = illuminated[0], unit
        model = model_of(self._design)
        with one_thread(), answering_in(unit):
            self._solve = (model.draft() if is_draft else model).solver(illuminated)
            frequencies = [each.frequency_thz for each in illuminated]
            self._always = solid_warnings(self._design)
            self._always += material_cautions(self._design.materials, frequencies)
        self._rows: dict[float, dict[str, Any]] = {}
        self._doubts: dict[float, str] = {}

    @one_thread()
    def add(self, place: float, design: Design, light: Light, **more: float) -> None:
        """The rows are ordered by their places."""
        response = self._solve(design, None, light.vector)
        found = {
            name: x for name, x in measured(design, response, light).items() if name in SCANNED
        }
        self._rows[place] = {"frequency_thz": design.frequency_thz, **more, **found}
        if doubts := response.doubts(1.0):
            self._doubts[place] = " ".join(doubts)

    def _where(self, places: Sequence[float]) -> str:
        rows = [self._rows[each] for each in places]
        is_by_angle = "angle_degrees" in rows[0]
        values = [row["angle_degrees" if is_by_angle else "frequency_thz"] for row in rows]
        low, high = min(values), max(values)
        with answering_in(self._unit):
            if len(rows) == 1:
                return f"At {low:.4g}°" if is_by_angle else f"At {colour(low)}"
            span = f"{low:.4g}° to {high:.4g}°" if is_by_angle else colour_range(low, high)
        kind = "angles" if is_by_angle else "frequencies"
        return f"At {len(rows)} of {len(self._rows)} {kind}, {span}"

    def _warnings(self) -> Iterator[str]:
        yield from self._always
        if bright := [place for place, row in self._rows.items() if is_not_passive(row)]:
            yield (
                f"{self._where(bright)}, the {self._design.model} {NOT_PASSIVE}. No real wire's "
                "does: check with full wave."
            )
        if doubtful := list(self._doubts):
            which = "At the first: " if len(doubtful) > 1 else ""
            reason = self._doubts[min(doubtful)]
            yield f"{self._where(doubtful)}, the result has not converged. {which}{reason}"

    def scan(self, **more: Any) -> Scan:
        """With these further fields."""
        rows = [self._rows[place] for place in sorted(self._rows)]
        values: dict[str, Any] = {
            name: (tuple if name == "orders" else np.array)([row[name] for row in rows])
            for name in rows[0]
        }
        warnings = tuple(self._warnings())
        return Scan(
            **values, **more, model=self._design.model, warnings=warnings, design=self._design
        )


def coarse_to_fine(count: int) -> list[int]:
    """Both ends, then ever smaller strides between them. A `Solver` is fastest in this order."""
    return sorted(range(count), key=lambda i: -(i & -i) if 0 < i < count - 1 else -np.inf)


def _stepped_over(scan: Scan, places: Array) -> Array:
    """For each step between two rows, whether a peak may hide in it."""
    is_beside_peak = np.zeros(len(places), bool)
    before = (places[1:-1] - places[:-2]) / (places[2:] - places[:-2])
    for name, measure in MEASURES.items():
        if measure.shows_peaks and len(values := getattr(scan, name)):
            on_line = (1 - before) * values[:-2] + before * values[2:]
            top = 1.0 if measure.is_share else values.max()
            is_beside_peak[1:-1] |= np.abs(values[1:-1] - on_line) > _STEPPED_OVER * top
    return is_beside_peak[1:] | is_beside_peak[:-1]


def growing_scan(
    illuminated: Sequence[Design],
    light: Light,
    unit: str | None = None,
    fill_peaks: bool = False,
    is_draft: bool = False,
) -> Iterator[Scan]:
    """The scan so far after each frequency, in the given order, but filled in coarse to fine."""
    first, rows = illuminated[0], _Rows(illuminated, unit, is_draft)
    for number in coarse_to_fine(len(illuminated)):
        rows.add(number, illuminated[number], light)
        yield (result := rows.scan(incidence=light.direction))

    places = np.arange(len(illuminated), dtype=float)
    for _ in range(_MOST_HALVINGS * fill_peaks):
        steps = np.flatnonzero(_stepped_over(result, places))
        middles, frequencies = (
            (each[steps] + each[steps + 1]) / 2 for each in (places, result.frequency_thz)
        )
        for place, frequency_thz in zip(middles.tolist(), frequencies.tolist(), strict=True):
            rows.add(place, replace(first, frequency_thz=frequency_thz), light)
            yield (result := rows.scan(incidence=light.direction))
        places = np.union1d(places, middles)


def growing_angle_scan(design: Design, angles_degrees: ArrayLike, azimuth: float) -> Iterator[Scan]:
    """The same over the angle of the light, at the design's frequency."""
    angles = np.asarray(angles_degrees, dtype=float).ravel().tolist()
    check_integer("the number of angles", len(angles), 1, MAX_SCAN_POINTS)
    lights = [Light.at(each, azimuth) for each in angles]
    rows = _Rows(at_frequencies(design, design.frequency_thz), None)
    for number in coarse_to_fine(len(angles)):
        rows.add(number, design, lights[number], angle_degrees=angles[number])
        yield rows.scan(azimuth_degrees=azimuth)


def scan(
    design: Design,
    frequencies_thz: ArrayLike | None = None,
    progress: Progress | None = None,
    *,
    vacuum_wavelengths_nm: ArrayLike | None = None,
    angles_degrees: ArrayLike | None = None,
    azimuth_degrees: float = 0.0,
    model: str | None = None,
    incidence: Incidence | None = None,
    fill_peaks: bool | None = None,
) -> Scan:
    """Light one wire at many frequencies or wavelengths, by default 101 from 300 to 800 THz.

    Or light it at its own frequency from many angles: 0° is from above, and 180° from below.
    `progress(done, total)` is called after each. `model` and `incidence` are as for `evaluate`.
    `fill_peaks` adds frequencies where a resonance is narrower than the steps. That is the default
    for the default frequencies, under a model that has standing waves.
    """
    design = design.with_model(model)
    given = [
        each
        for each in (frequencies_thz, vacuum_wavelengths_nm, angles_degrees)
        if each is not None
    ]
    if angles_degrees is not None and (len(given) > 1 or incidence is not None):
        raise InputError("a scan over angles takes no frequencies, wavelengths or incidence")
    if len(given) > 1:
        raise InputError("both frequencies and wavelengths are given; give one")
    if vacuum_wavelengths_nm is not None:
        wavelengths = np.asarray(vacuum_wavelengths_nm, dtype=float).ravel().tolist()
        frequencies_thz = [frequency(None, each) for each in wavelengths]
    if fill_peaks is None:
        fill_peaks = not given and model_of(design).has_standing_waves

    of_light: tuple[str, ...] = ()
    with answering_in(None if vacuum_wavelengths_nm is None else "nm"):
        if angles_degrees is None:
            chosen = scan_frequencies(design) if frequencies_thz is None else frequencies_thz
            illuminated = at_frequencies(design, chosen)
            light, of_light = chosen_light(design, incidence)
            results = growing_scan(illuminated, light, None, fill_peaks)
        else:
            chosen = angles_degrees
            results = growing_angle_scan(design, chosen, azimuth_degrees)
        for done, result in enumerate(results, 1):  # noqa: B007
            if progress:
                progress(done, max(done, np.size(chosen)))
    return replace(result, warnings=(*of_light, *result.warnings))
