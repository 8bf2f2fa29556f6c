"""One wire over many frequencies."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields, replace

import numpy as np
from numpy.typing import ArrayLike

from nanowire_lab.arrays import Array
from nanowire_lab.display import html_table
from nanowire_lab.errors import InputError, check_integer
from nanowire_lab.scattering.evaluation import NOT_PASSIVE, is_not_passive, measures, solid_warnings
from nanowire_lab.scattering.fields import unit_incidence
from nanowire_lab.scattering.models import check_length, model_of
from nanowire_lab.scattering.seam import Progress
from nanowire_lab.structure.design import LEADING_ORDER, Design
from nanowire_lab.structure.materials import (
    LIGHT_SPEED_NM_THZ,
    answering_in,
    colour,
    colour_range,
    frequency,
)
from nanowire_lab.threads import one_thread

MAX_SCAN_POINTS = 5000


def _no_values() -> Array:
    return np.empty(0)


@dataclass(frozen=True, eq=False)
class Scan:
    """`Score`'s values for one fixed wire over frequency, each of shape (frequencies,)."""

    frequency_thz: Array
    J2: Array
    JHS: Array
    interaction_nm: Array
    scattering_plus_nm2: Array
    scattering_minus_nm2: Array
    extinction_plus_nm2: Array = field(default_factory=_no_values)
    extinction_minus_nm2: Array = field(default_factory=_no_values)
    absorption_plus_nm2: Array = field(default_factory=_no_values)
    absorption_minus_nm2: Array = field(default_factory=_no_values)
    g: Array = field(default_factory=_no_values)
    error_estimate: Array = field(default_factory=_no_values)
    model: str = LEADING_ORDER
    incidence: tuple[float, ...] | None = None
    warnings: tuple[str, ...] = ()
    cross_section_error: Array = field(default_factory=_no_values)

    @property
    def vacuum_wavelength_nm(self) -> Array:
        """The frequencies as wavelengths in vacuum."""
        return LIGHT_SPEED_NM_THZ / np.asarray(self.frequency_thz)

    def columns(self) -> dict[str, Array]:
        """All that has one value for each frequency, by name."""
        names = [each.name for each in fields(self) if each.type is Array]
        names.insert(names.index("cross_section_error"), "vacuum_wavelength_nm")
        found = {name: np.asarray(getattr(self, name)) for name in names}
        return {name: values for name, values in found.items() if len(values)}

    def _repr_html_(self) -> str:
        wavelengths = self.vacuum_wavelength_nm
        rows = {"model": self.model, "incidence": self.incidence, "points": len(wavelengths)}
        rows["vacuum_wavelength_nm"] = f"{wavelengths.min():.4g} to {wavelengths.max():.4g}"
        for name, values in self.columns().items():
            if name not in (*rows, "frequency_thz"):
                peak = np.abs(values).argmax()
                rows[f"peak of {name}"] = f"{values[peak]:.4g} at {wavelengths[peak]:.4g} nm"
        return html_table("Scan", rows | {"warnings": self.warnings})


def scan_frequencies(design: Design) -> Array:
    """101 frequencies over the paper's 300 to 800 THz, or a like span for a design outside it."""
    frequency = design.frequency_thz
    low, high = (300.0, 800.0) if 320 <= frequency <= 780 else (0.6 * frequency, 1.6 * frequency)
    low, high = np.clip([low, high], *design.material.range_thz)
    return np.linspace(low, high, 101)


def frequency_range(design: Design, low_thz: float, high_thz: float, points: int) -> Array:
    """Evenly spaced frequencies from a user's input."""
    check_integer("the number of frequencies", points, 1, MAX_SCAN_POINTS)
    for end in (low_thz, high_thz):
        design.material.permittivity(end)
    if low_thz > high_thz:
        raise InputError(
            f"the range is {low_thz:g} to {high_thz:g} THz; give the lower frequency first"
        )
    return np.linspace(low_thz, high_thz, points)


def wavelength_range(design: Design, low_nm: float, high_nm: float, points: int) -> Array:
    """Rising frequencies whose vacuum wavelengths are evenly spaced, from a user's input."""
    low_nm, high_nm = sorted((low_nm, high_nm))
    with answering_in("nm"):
        frequency_range(design, frequency(None, high_nm), frequency(None, low_nm), points)
    return LIGHT_SPEED_NM_THZ / np.linspace(high_nm, low_nm, points)


def at_frequencies(design: Design, frequencies_thz: ArrayLike) -> list[Design]:
    """The same wire at each frequency. All are checked before any work starts."""
    frequencies = np.asarray(frequencies_thz, dtype=float).ravel().tolist()
    check_integer("the number of frequencies", len(frequencies), 1, MAX_SCAN_POINTS)
    illuminated = [replace(design, frequency_thz=each) for each in frequencies]
    for each in illuminated:
        check_length(each)
    return illuminated


def _where(frequencies: Sequence[float], total: int, unit: str | None) -> str:
    with answering_in(unit):
        if len(frequencies) == 1:
            return f"At {colour(frequencies[0])}"
        span = colour_range(min(frequencies), max(frequencies))
    return f"At {len(frequencies)} of {total} frequencies, {span}"


def growing_scan(
    illuminated: Sequence[Design], incidence: ArrayLike | None = None, unit: str | None = None
) -> Iterator[Scan]:
    """The scan so far after each frequency, in the given order, but filled in coarse to fine.

    Its messages give colours in this `unit`, as for `answering_in`.
    """
    first, direction = illuminated[0], unit_incidence(incidence)
    with one_thread(), answering_in(unit):
        solve = model_of(first).solver(illuminated)
        always = solid_warnings(first)
    rows: dict[int, dict[str, float]] = {}
    bright: list[float] = []
    doubtful: dict[float, str] = {}
    # Both ends, then ever smaller strides between them.
    for i in sorted(
        range(len(illuminated)),
        key=lambda i: -(i & -i) if 0 < i < len(illuminated) - 1 else -np.inf,
    ):
        with one_thread():
            response, here = solve(illuminated[i], None, direction), illuminated[i].frequency_thz
            rows[i] = {"frequency_thz": here} | measures(illuminated[i], response, direction)[0]
        if is_not_passive(rows[i]):
            bright.append(here)
        if doubts := response.doubts(1.0):
            doubtful[here] = " ".join(doubts)
        del response
        warnings = always[:]
        if bright:
            warnings.append(
                f"{_where(bright, len(rows), unit)}, the {first.model} {NOT_PASSIVE}. No real "
                "wire's does: check with full wave."
            )
        if doubtful:
            where = _where(list(doubtful), len(rows), unit)
            reason = doubtful[min(doubtful)]
            which = "At the first: " if len(doubtful) > 1 else ""
            warnings.append(f"{where}, the result has not converged. {which}{reason}")
        table = np.array([list(rows[each].values()) for each in sorted(rows)])
        yield Scan(
            **dict(zip(rows[i], table.T, strict=True)),
            model=first.model,
            incidence=None if direction is None else tuple(direction.tolist()),
            warnings=tuple(warnings),
        )


def scan(
    design: Design,
    frequencies_thz: ArrayLike | None = None,
    progress: Progress | None = None,
    *,
    vacuum_wavelengths_nm: ArrayLike | None = None,
    model: str | None = None,
    incidence: ArrayLike | None = None,
) -> Scan:
    """Light one wire at many frequencies or wavelengths, by default 101 from 300 to 800 THz.

    `progress(done, total)` is called after each. `model` and `incidence` are as for `evaluate`.
    """
    if vacuum_wavelengths_nm is not None:
        if frequencies_thz is not None:
            raise InputError("both frequencies and wavelengths are given; give one")
        wavelengths = np.asarray(vacuum_wavelengths_nm, dtype=float).ravel().tolist()
        frequencies_thz = [frequency(None, each) for each in wavelengths]
    design = design.with_model(model)
    with answering_in(None if vacuum_wavelengths_nm is None else "nm"):
        illuminated = at_frequencies(
            design, scan_frequencies(design) if frequencies_thz is None else frequencies_thz
        )
        for result in growing_scan(illuminated, incidence):
            if progress:
                progress(len(result.J2), len(illuminated))
    return result
