"""One wire over many frequencies or angles."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nanowire_lab.arrays import Array
from nanowire_lab.errors import InputError, check_integer
from nanowire_lab.scattering import beams
from nanowire_lab.scattering.evaluation import (
    NOT_PASSIVE,
    is_not_passive,
    observed,
    solid_warnings,
    substrate_remark,
)
from nanowire_lab.scattering.models import model_of
from nanowire_lab.scattering.peaks import stepped_over
from nanowire_lab.scattering.ranges import MAX_SCAN_POINTS, at_frequencies, scan_frequencies
from nanowire_lab.scattering.rays import check_light, ray_at
from nanowire_lab.scattering.resonances import Course, Resonance, resonances_along
from nanowire_lab.scattering.scans import SCANNED, Scan
from nanowire_lab.scattering.seam import Model, Progress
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

# Peaks are filled in by halving steps, so many times at most, and with so many more points in all.
# That resolves a millionth of the wavelength.
_MOST_HALVINGS, _MOST_ADDED = 13, 600
# So many of a lattice's resonances get points of their own: those of the lowest orders.
_MOST_RESONANCES = 60
# A guided mode gets one on each side, this share of a step away. At the mode itself the bare
# stack's reflection is infinite, and halving never leads exactly there.
_BESIDE_MODE = (-0.003, 0.005)
# A warning names so many places.
_MOST_NAMED = 4


class _Rows:
    """Solves a scan's points in any order, and makes a `Scan` of those so far.

    Messages give colours in the `unit`, as for `answering_in`.
    """

    def __init__(
        self, illuminated: Sequence[Design], unit: str | None, model: Model | None = None
    ) -> None:
        self._design, self._unit = illuminated[0], unit
        with one_thread(), answering_in(unit):
            self._solve = (model or model_of(self._design)).solver(illuminated)
            frequencies = [each.frequency_thz for each in illuminated]
            self._always = solid_warnings(self._design)
            self._always += material_cautions(self._design.materials, frequencies)
        self._rows: dict[float, dict[str, Any]] = {}
        self._amplitudes: dict[float, Array] = {}
        self._doubts: dict[float, str] = {}
        self._remarks: dict[str, list[float]] = {}

    @one_thread()
    def add(self, place: float, design: Design, light: Light, **more: float) -> None:
        """The rows are ordered by their places."""
        with answering_in(self._unit):
            numbers, mean = observed(design, light, partial(self._solve, design, None))
        found = {name: x for name, x in numbers.items() if name in SCANNED}
        self._rows[place] = {"frequency_thz": design.frequency_thz, **more, **found}
        self._amplitudes[place] = np.empty(0)
        if design.is_array and light.cone_degrees is None:
            self._amplitudes[place] = beams.own_amplitudes(mean.response, ray_at(design, light))
        if doubts := mean.doubts(1.0):
            self._doubts[place] = " ".join(doubts)
        if remark := substrate_remark(design, light, numbers):
            self._remarks.setdefault(remark, []).append(place)

    @property
    def places(self) -> Array:
        """In their order."""
        return np.array(sorted(self._rows), float)

    def rough_steps(self, so_far: Scan) -> Array:
        """The numbers of the steps in which a peak may hide."""
        amplitudes = np.array([self._amplitudes[place] for place in sorted(self._rows)])
        return np.flatnonzero(stepped_over(so_far, self.places, amplitudes))

    def _values(self, places: Sequence[float]) -> tuple[Array, bool]:
        """The angles or the frequencies there, and whether they are angles."""
        rows = [self._rows[place] for place in sorted(self._rows)]
        is_by_angle = "angle_degrees" in rows[0]
        values = [row["angle_degrees" if is_by_angle else "frequency_thz"] for row in rows]
        return np.interp(places, self.places, values), is_by_angle

    def named(self, places: Sequence[float]) -> str:
        """Some places, in words."""
        values, is_by_angle = self._values(places)
        with answering_in(self._unit):
            words = list(dict.fromkeys(f"{x:.4g}°" if is_by_angle else colour(x) for x in values))
        more = len(words) - _MOST_NAMED
        return ", ".join(words[:_MOST_NAMED]) + f" and {more} more places" * (more > 0)

    def _where(self, places: Sequence[float]) -> str:
        if len(places) == 1:
            return f"At {self.named(places)}"
        values, is_by_angle = self._values(places)
        low, high = values.min(), values.max()
        with answering_in(self._unit):
            span = f"{low:.4g}° to {high:.4g}°" if is_by_angle else colour_range(low, high)
        kind = "angles" if is_by_angle else "frequencies"
        return f"At {len(places)} of {len(self._rows)} {kind}, {span}"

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
        for remark, places in self._remarks.items():
            yield f"{self._where(places)}, {remark}"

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


def _warned(result: Scan, *warnings: str) -> Scan:
    return replace(result, warnings=(*result.warnings, *warnings))


def _resonances(course: Course, count: int) -> tuple[list[Resonance], int]:
    """Those between a scan's first point and its last, as `resonances_along` gives them."""
    design, light = course(0)
    if count < 2 or design.is_free or not (design.is_array or light.in_substrate):
        return [], 0
    with one_thread():
        return resonances_along(course, count - 1, _MOST_RESONANCES)


def _missed(rows: _Rows, result: Scan, course: Course) -> list[str]:
    """The warning for given points, if a resonance of the surroundings lies between two of them."""
    if course(0)[1].cone_degrees:
        return []
    resonances, _ = _resonances(course, len(rows.places))
    rough = rows.rough_steps(result)
    places = [place for place, is_guided in resonances if is_guided or int(place) in rough]
    if not places:
        return []
    return [
        f"Near {rows.named(sorted(places))}, the light meets a guided mode or an anomaly. Its "
        "resonance may be far narrower than these steps; let the scan choose its points."
    ]


def _growing(
    rows: _Rows, add: Callable[[float], Scan], course: Course, count: int, fill_peaks: bool
) -> Iterator[Scan]:
    """The scan so far after each point. The given points are at the whole places."""
    for number in coarse_to_fine(count):
        result = add(number)
        if len(rows.places) == count and not fill_peaks:
            result = _warned(result, *_missed(rows, result, course))
        yield result
    if not fill_peaks:
        return

    resonances, total = _resonances(course, count)
    wanted = [
        place + offset
        for place, is_guided in resonances
        for offset in (_BESIDE_MODE if is_guided else (0,))
    ]
    shortest = 2.0**-_MOST_HALVINGS
    for place in np.clip(wanted, 0, count - 1).tolist():
        if np.abs(rows.places - place).min() > shortest:
            yield (result := add(place))
    while True:
        places, steps = rows.places, rows.rough_steps(result)
        middles, lengths = (places[steps] + places[steps + 1]) / 2, np.diff(places)[steps]
        wanted = middles[lengths > shortest][: max(count + _MOST_ADDED - len(places), 0)].tolist()
        if not wanted:
            break
        for place in wanted:
            yield (result := add(place))

    unresolved = []
    if len(middles):
        unresolved.append(
            f"Near {rows.named(middles.tolist())}, a peak is narrower than the steps."
        )
    if total > len(resonances):
        unresolved.append(
            f"Of the lattice's {total} anomalies and guided modes, the scan looked at only "
            f"{len(resonances)}."
        )
    if unresolved:
        yield _warned(result, " ".join([*unresolved, "Scan a narrower range to resolve all."]))


def growing_scan(
    illuminated: Sequence[Design],
    light: Light,
    unit: str | None = None,
    fill_peaks: bool = False,
    is_draft: bool = False,
) -> Iterator[Scan]:
    """The scan so far after each frequency, in the given order, but filled in coarse to fine."""
    with answering_in(unit):
        for each in illuminated:
            check_light(each, light)
    model = model_of(illuminated[0]).draft() if is_draft else None
    rows, frequencies = _Rows(illuminated, unit, model), [x.frequency_thz for x in illuminated]

    def course(place: float) -> tuple[Design, Light]:
        if place == int(place):
            return illuminated[int(place)], light
        frequency_thz = float(np.interp(place, range(len(frequencies)), frequencies))
        return replace(illuminated[0], frequency_thz=frequency_thz), light

    def add(place: float) -> Scan:
        rows.add(place, *course(place))
        return rows.scan(incidence=light.direction, light=light)

    yield from _growing(rows, add, course, len(illuminated), fill_peaks)


def held_scan(design: Design, frequencies_thz: Array, light: Light, model: Model) -> Scan:
    """Under a model that is `held` for these frequencies."""
    illuminated = at_frequencies(design, frequencies_thz)
    rows = _Rows(illuminated, "nm", model)
    for number in coarse_to_fine(len(illuminated)):
        rows.add(number, illuminated[number], light)
    return rows.scan(incidence=light.direction, light=light)


def _lit_angles(
    design: Design, angles: list[float], light_at: Callable[[float], Light]
) -> tuple[list[float], list[str]]:
    """Those from which light can reach the design, and a warning for the others."""
    lit, refused = [], {}
    for angle in angles:
        light = light_at(angle)
        try:
            check_light(design, light)
            lit.append(angle)
        except InputError as error:
            refused[angle] = str(error)
    if not refused:
        return lit, []
    first, *others = refused
    if not lit:
        raise InputError(f"at {first:g}°, {refused[first]}")
    which = f"{len(refused)} angles from {first:g}° to {others[-1]:g}°" if others else f"{first:g}°"
    return lit, [f"The scan leaves out {which}. At {first:g}°, {refused[first]}."]


def growing_angle_scan(
    design: Design, angles_degrees: ArrayLike, azimuth: float, light: Light, fill_peaks: bool
) -> Iterator[Scan]:
    """The same over the angle of a light, at the design's frequency."""
    given = np.asarray(angles_degrees, dtype=float).ravel().tolist()
    check_integer("the number of angles", len(given), 1, MAX_SCAN_POINTS)
    angles, left_out = _lit_angles(design, given, lambda angle: light.turned(angle, azimuth))
    rows = _Rows(at_frequencies(design, design.frequency_thz), None)

    def angle_at(place: float) -> float:
        return float(np.interp(place, range(len(angles)), angles))

    def course(place: float) -> tuple[Design, Light]:
        return design, light.turned(angle_at(place), azimuth)

    def add(place: float) -> Scan:
        rows.add(place, *course(place), angle_degrees=angle_at(place))
        return _warned(rows.scan(azimuth_degrees=azimuth, light=light), *left_out)

    # No light lies between the two sides of a sample, so there is nothing to fill in across them.
    sides = {course(place)[1].axis[2] > 0 for place in range(len(angles))}
    yield from _growing(
        rows, add, course, len(angles), fill_peaks and (design.is_free or len(sides) == 1)
    )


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
    Over angles, an `incidence` is a `Light` without a direction.

    `fill_peaks` adds points where a resonance is narrower than the steps. That is the default for
    the default frequencies, under a model that has standing waves.
    """
    design = design.with_model(model)
    given = [
        each
        for each in (frequencies_thz, vacuum_wavelengths_nm, angles_degrees)
        if each is not None
    ]
    has_direction = incidence is not None and getattr(incidence, "direction", True) is not None
    if angles_degrees is not None and (len(given) > 1 or has_direction):
        raise InputError("a scan over angles takes no frequencies, wavelengths or direction")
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
            chosen, light = angles_degrees, Light() if incidence is None else Light.along(incidence)
            results = growing_angle_scan(design, chosen, azimuth_degrees, light, fill_peaks)
        for done, result in enumerate(results, 1):  # noqa: B007
            if progress:
                progress(done, max(done, np.size(chosen)))
    return replace(result, warnings=(*of_light, *result.warnings))
