"""A scan or a map as a table. All cells are numbers, so that any program reads it."""

import hashlib
import itertools
import re

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.files.designs import design_record, to_json
from nanowire_lab.files.tables import csv_bytes
from nanowire_lab.scattering.local_fields import FieldMap, by_name
from nanowire_lab.scattering.scans import Scan, Sweep
from nanowire_lab.structure.design import FULL_WAVE, Design
from nanowire_lab.structure.light import Light
from nanowire_lab.structure.naming import helix_words

# Programs that count columns keep working if all that is new comes after these.
_FIRST_COLUMNS = (
    *("frequency_thz", "J2", "JHS", "interaction_nm"),
    *(
        f"{kind}_{sign}_nm2"
        for kind in ("scattering", "extinction", "absorption")
        for sign in ("plus", "minus")
    ),
    *("g", "error_estimate", "vacuum_wavelength_nm", "full_wave"),
)
_DIRECTION_COLUMNS = ("incidence_x", "incidence_y", "incidence_z")
_BOOKKEEPING = ("note", "steps", "settings", "frequency_thz")
# A map has many rows, and these decimals keep them short.
_POSITION_DIGITS, _FIELD_DIGITS = 4, 5


def checksum(design: Design) -> int:
    """A number that tells it from any other design, whatever the light."""
    record = {key: value for key, value in design_record(design).items() if key not in _BOOKKEEPING}
    return int(hashlib.sha256(to_json(record)).hexdigest()[:8], 16)


def _design_column(design: Design, population: tuple[str, ...] = ()) -> tuple[str, int]:
    """A name that describes the design, and its `checksum`."""
    section = "round" if design.cross_section.is_round else design.cross_section.shape
    size = " by ".join(f"{each:.4g}" for each in np.ptp(design.wire.points_nm, axis=0))
    parts = [
        f"{section} wire of {design.material.name}",
        f"{design.diameter_nm:.5g} nm across",
        *[f"aspect ratio {design.aspect_ratio:.4g}"] * (design.aspect_ratio != 1),
        f"{design.wire.length_nm:.5g} nm long",
        *helix_words(design),
        f"spine within {size} nm",
        *[f"loss factor {design.loss_factor:g}"] * (design.loss_factor != 1),
        f"host permittivity {design.host_permittivity:g}",
        *design.sample_words(),
        *population,
    ]
    # A separator, a quote or a comment's sign would split the name for some readers.
    name = "design: " + " / ".join(
        re.sub(r"[^\w .+-]", " ", part, flags=re.ASCII) for part in parts
    )
    return name, checksum(design)


def _bench_columns(light: Light | None) -> dict[str, float]:
    """All that the light has beyond its direction."""
    if light is None:
        return {}
    outer, inner = light.cone_degrees or (None, None)
    degrees, side = light.collect or (None, "")
    values = {
        "in_substrate": 1 if light.in_substrate else None,
        "azimuth_degrees": light.azimuth_degrees or None,
        "cone_outer_degrees": outer,
        "cone_inner_degrees": inner,
        "slide_mm": light.slide_mm,
        "linear_degrees": light.linear_degrees,
        f"collect_{side}_degrees": degrees,
    }
    return {name: value for name, value in values.items() if value is not None}


def _result_columns(scan: Scan, more: dict[str, Array]) -> dict[str, Array]:
    """Its own and any `more`, and then its later ones."""
    rows = len(scan.frequency_thz)
    columns: dict[str, Array] = scan.columns_of(are_later=False) | {
        "full_wave": np.full(rows, scan.model == FULL_WAVE, int)
    }
    columns = {name: columns[name] for name in _FIRST_COLUMNS if name in columns} | columns
    return columns | more | scan.columns_of(are_later=True)


def _closing_columns(scan: Scan, name: str | None = None) -> dict[str, Array]:
    """The light and the design. That has its own name, unless one is given."""
    rows = len(scan.frequency_thz)
    columns = {each: np.full(rows, x) for each, x in _bench_columns(scan.light).items()}
    if scan.design is None:
        return columns
    own_name, number = _design_column(scan.design, scan.population)
    columns |= dict(zip(_DIRECTION_COLUMNS, scan.directions().T, strict=True))
    return columns | {name or own_name: np.full(rows, number)}


def scan_csv(
    scan: Scan, more: dict[str, Array] | None = None, beside: dict[str, Array] | None = None
) -> bytes:
    """With a row for each point, and any `more` columns.

    Those `beside` it have lengths of their own. All columns are filled up with nan.
    """
    *own, last = (_result_columns(scan, more or {}) | _closing_columns(scan)).items()
    names, columns = zip(*own, *(beside or {}).items(), last, strict=True)
    return csv_bytes(names, itertools.zip_longest(*columns, fillvalue=np.nan))


def sweep_csv(sweep: Sweep) -> bytes:
    """Its scans' rows one below the other, each after its value. An order that one lacks is 0."""
    name, _ = _design_column(sweep.design, sweep.scans[0].population[:-1])
    results = [_result_columns(each, {}) for each in sweep.scans]
    names = list(dict.fromkeys(x for each in results for x in each))
    rows: list[tuple[float, ...]] = []
    for value, scan, found in zip(sweep.values.tolist(), sweep.scans, results, strict=True):
        zeros, closing = np.zeros(len(scan.frequency_thz)), _closing_columns(scan, name)
        columns = zeros + value, *(found.get(each, zeros) for each in names), *closing.values()
        rows += zip(*columns, strict=True)
    return csv_bytes([sweep.name, *names, *closing], rows)


def map_csv(found: FieldMap) -> bytes:
    """A row for each point, with nan within a body. Then come the light and the design."""
    points = found.points_nm.reshape(-1, 3)
    columns = dict(
        zip(("x_nm", "y_nm", "z_nm"), points.T.round(_POSITION_DIGITS) + 0.0, strict=True)
    )
    columns |= by_name("", found.values.reshape(2, 2, -1).round(_FIELD_DIGITS))
    name, number = _design_column(found.design)
    same = {
        "vacuum_wavelength_nm": round(found.design.vacuum_wavelength_nm, _POSITION_DIGITS),
        "full_wave": 1,
    }
    same |= _bench_columns(found.light)
    same |= dict(zip(_DIRECTION_COLUMNS, found.light.axis.tolist(), strict=True)) | {name: number}
    rows = np.column_stack(list(columns.values())).tolist()
    return csv_bytes([*columns, *same], ([*row, *same.values()] for row in rows))
