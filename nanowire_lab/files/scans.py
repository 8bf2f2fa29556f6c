"""A scan or a map as a table. All cells are numbers, so that any program reads it."""

import hashlib
import re

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.files.designs import design_record, to_json
from nanowire_lab.files.tables import csv_bytes
from nanowire_lab.scattering.local_fields import FieldMap, by_name
from nanowire_lab.scattering.scans import Scan
from nanowire_lab.structure.design import FULL_WAVE, Design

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
_BOOKKEEPING = ("note", "steps", "settings", "frequency_thz")
# A map has many rows, and these decimals keep them short.
_POSITION_DIGITS, _FIELD_DIGITS = 4, 5


def _design_column(design: Design) -> tuple[str, int]:
    """A name that describes the design, and a number that tells it from any other."""
    section = "round" if design.cross_section.is_round else design.cross_section.shape
    size = " by ".join(f"{each:.4g}" for each in np.ptp(design.wire.points_nm, axis=0))
    parts = [
        f"{section} wire of {design.material.name}",
        f"{design.diameter_nm:.5g} nm across",
        *[f"aspect ratio {design.aspect_ratio:.4g}"] * (design.aspect_ratio != 1),
        f"{design.wire.length_nm:.5g} nm long",
        f"spine within {size} nm",
        *[f"loss factor {design.loss_factor:g}"] * (design.loss_factor != 1),
        f"host permittivity {design.host_permittivity:g}",
        *design.sample_words(),
    ]
    # A separator, a quote or a comment's sign would split the name for some readers.
    name = "design: " + " / ".join(
        re.sub(r"[^\w .+-]", " ", part, flags=re.ASCII) for part in parts
    )
    record = {key: value for key, value in design_record(design).items() if key not in _BOOKKEEPING}
    return name, int(hashlib.sha256(to_json(record)).hexdigest()[:8], 16)


def scan_csv(scan: Scan, more: dict[str, Array] | None = None) -> bytes:
    """Its columns and any `more`, then the model, the light and the design that they are for."""
    rows = len(scan.frequency_thz)
    columns: dict[str, Array] = scan.columns() | {
        "full_wave": np.full(rows, scan.model == FULL_WAVE, int)
    }
    columns = {name: columns[name] for name in _FIRST_COLUMNS if name in columns} | columns
    columns |= more or {}
    if scan.design is not None:
        columns |= dict(
            zip(("incidence_x", "incidence_y", "incidence_z"), scan.directions().T, strict=True)
        )
        name, number = _design_column(scan.design)
        columns[name] = np.full(rows, number)
    return csv_bytes(list(columns), zip(*columns.values(), strict=True))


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
    same |= dict(
        zip(("incidence_x", "incidence_y", "incidence_z"), found.light.beam.tolist(), strict=True)
    )
    same[name] = number
    rows = np.column_stack(list(columns.values())).tolist()
    return csv_bytes([*columns, *same], ([*row, *same.values()] for row in rows))
