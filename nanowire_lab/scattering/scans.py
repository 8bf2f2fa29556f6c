"""The result of a scan: the measures of a `Score`, with one row for each frequency or angle."""

import itertools
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.display import html_table
from nanowire_lab.scattering.score import MEASURES, STATES, Reach, measures_of
from nanowire_lab.structure.design import LEADING_ORDER, Design
from nanowire_lab.structure.light import Light
from nanowire_lab.structure.materials import LIGHT_SPEED_NM_THZ

Record = TypeVar("Record", bound=type)
SCANNED = [each.name for each in measures_of(None, Reach.SCAN)]
# Programs count a scan's fields and its columns, so its own fields keep their places among those.
_STANDING_BEFORE = {
    "J2": ["frequency_thz"],
    "cross_section_error": ["model", "incidence", "warnings"],
    "transmittance_plus": ["angle_degrees", "azimuth_degrees"],
    "direct_reflectance": ["design", "light", "population"],
}
# For the same reason, the measures from that last one on come after all that stood before them.
LATER = SCANNED[SCANNED.index("direct_reflectance") :]


def _no_values() -> Array:
    return np.empty(0)


def real_parts(name: str, values: Array) -> dict[str, Array]:
    """For a table or JSON. Complex values become two, whose names end in _re and _im."""
    if np.iscomplexobj(values):
        return {f"{name}_re": values.real, f"{name}_im": values.imag}
    return {name: values}


def _with_measures(record: Record) -> Record:
    """Give a class one more field for each measure that it lacks. Matrices come after numbers."""
    own = dict(record.__annotations__)
    types: dict[str, Any] = {}
    earlier = sorted(SCANNED[: -len(LATER)], key=lambda x: x in own or bool(MEASURES[x].entries))
    for name in (*earlier, *LATER):
        types |= {each: own[each] for each in _STANDING_BEFORE.get(name, ())}
        types[name] = own.get(name, Array)
        if name not in own:
            setattr(record, name, field(default_factory=_no_values))
    record.__annotations__ = types | own
    return record


@dataclass(frozen=True, eq=False)
@_with_measures
class Scan:
    """`Score`'s values for one fixed wire over frequency or angle, with one row for each.

    What the design does not have is empty.

    Attributes:
        angle_degrees: For a scan over the angle, that from above; with `azimuth_degrees`.
        design, light: Those that it is for. Over the angle, that light has no direction.
        population: For a mean over different wires, some words on those.
    """

    frequency_thz: Array
    model: str = LEADING_ORDER
    incidence: tuple[float, ...] | None = None
    warnings: tuple[str, ...] = ()
    angle_degrees: Array = field(default_factory=_no_values)
    azimuth_degrees: float = 0.0
    orders: tuple[tuple[dict[str, Any], ...], ...] = ()
    design: Design | None = field(default=None, repr=False)
    light: Light | None = None
    population: tuple[str, ...] = ()

    if TYPE_CHECKING:

        def __getattr__(self, measure: str) -> Array: ...

    @property
    def vacuum_wavelength_nm(self) -> Array:
        """The frequencies as wavelengths in vacuum."""
        return LIGHT_SPEED_NM_THZ / np.asarray(self.frequency_thz)

    def directions(self) -> Array:
        """Of the light in each row, shape (rows, 3). Zeros stand for the mean over all."""
        if len(self.angle_degrees):
            turned = (self.light or Light()).turned
            return np.array([turned(x, self.azimuth_degrees).axis for x in self.angle_degrees])
        return np.tile(self.incidence or (0, 0, 0), (len(self.frequency_thz), 1))

    def arrays(self) -> dict[str, Array]:
        """All that has a number or a matrix for each row, by name."""
        names = [each.name for each in fields(self) if each.type is Array]
        names.insert(names.index("cross_section_error"), "vacuum_wavelength_nm")
        found = {name: np.asarray(getattr(self, name)) for name in names}
        return {name: values for name, values in found.items() if len(values)}

    def columns(self) -> dict[str, Array]:
        """All that has one value for each row, by name. Each entry of a matrix is a column."""
        return self.columns_of(False) | self.columns_of(True)

    def columns_of(self, are_later: bool) -> dict[str, Array]:
        """Those of the `LATER` measures, or those of the others and of the orders."""
        columns = {}
        for name, values in self.arrays().items():
            if (name in LATER) != are_later:
                continue
            if values.ndim == 1:
                columns[name] = values
                continue
            for (i, row), (j, column) in itertools.product(
                enumerate(MEASURES[name].entries), repeat=2
            ):
                columns |= real_parts(f"{name}_{row}_{column}", values[:, i, j])
        for number, orders in enumerate(() if are_later else self.orders):
            for order, state in itertools.product(orders, STATES):
                if state in order:
                    name = "{side}_order_{m}_{n}_{state}".format(**order, state=state)
                    columns.setdefault(name, np.zeros(len(self.orders)))[number] = order[state]
        return columns

    def _repr_html_(self) -> str:
        wavelengths = self.vacuum_wavelength_nm
        rows = {"model": self.model, "incidence": self.incidence, "points": len(wavelengths)}
        rows["vacuum_wavelength_nm"] = f"{wavelengths.min():.4g} to {wavelengths.max():.4g}"
        for name, values in self.arrays().items():
            is_curve = values.ndim == 1 and np.isfinite(values).any()
            if is_curve and name not in (*rows, "frequency_thz"):
                peak = np.nanargmax(np.abs(values))
                rows[f"peak of {name}"] = f"{values[peak]:.4g} at {wavelengths[peak]:.4g} nm"
        return html_table("Scan", rows | {"warnings": self.warnings})


@dataclass(frozen=True, eq=False)
class Sweep:
    """A design's scans for several values of one dimension.

    Attributes:
        name: That of the dimension.
        missing: The number of values that an interruption has left out.
    """

    design: Design
    name: str
    values: Array
    scans: tuple[Scan, ...] = field(repr=False)
    missing: int = 0

    @property
    def warnings(self) -> tuple[str, ...]:
        """The scans' own, each with its value unless all scans have it."""
        found = [f"The sweep was interrupted, and lacks {self.missing} values."] * bool(
            self.missing
        )
        for value, scan in zip(self.values.tolist(), self.scans, strict=True):
            for each in scan.warnings:
                is_common = all(each in other.warnings for other in self.scans)
                found.append(each if is_common else f"With {self.name} {value:g}: {each}")
        return tuple(dict.fromkeys(found))
