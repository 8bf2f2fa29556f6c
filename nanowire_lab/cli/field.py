"""The command for the field around the wires."""

from argparse import Namespace
from pathlib import Path

import numpy as np

from nanowire_lab.cli import designs
from nanowire_lab.cli.output import Report, jsonable, light_words, progress_bar, sample_report
from nanowire_lab.cli.safety import check_outputs, free_name
from nanowire_lab.errors import InputError
from nanowire_lab.files.export import PICTURES, figure_bytes, suffix_of
from nanowire_lab.files.scans import map_csv
from nanowire_lab.files.storage import write_atomically
from nanowire_lab.scattering.evaluation import solid_warnings
from nanowire_lab.scattering.local_fields import (
    LEAST_DISTANCE_NM,
    FieldMap,
    by_name,
    field_map,
    shell_means,
)
from nanowire_lab.structure.design import FULL_WAVE, Design
from nanowire_lab.structure.light import beam_of
from nanowire_lab.structure.materials import material_cautions

# The options that only a map has, by the keywords of `field_map`.
_OF_MAP = {"plane": "plane", "at_nm": "at", "window_nm": "window", "points": "points"}


def _extremes(found: FieldMap) -> Report:
    """The value of the largest size, of those that are far enough from the wires to be right."""
    is_sure = (found.distances_nm >= LEAST_DISTANCE_NM) & np.isfinite(found.values[0, 0])
    if not is_sure.any():
        return {}
    values = found.values[..., is_sure]
    largest = np.take_along_axis(values, np.abs(values).argmax(axis=-1, keepdims=True), -1)
    return by_name("peak", largest[..., 0])


def _mapped(args: Namespace, design: Design, table: str, picture: str) -> Report:
    from nanowire_lab.plots.maps import field_figure

    given = {keyword: getattr(args, name) for keyword, name in _OF_MAP.items()}
    given = {keyword: value for keyword, value in given.items() if value is not None}
    with progress_bar("solving") as progress:
        found = field_map(design, beam_of(design), progress=progress, **given)
    write_atomically(table, map_csv(found))
    figure = field_figure(found, args.quantity)
    write_atomically(picture, figure_bytes(figure, suffix_of(picture, PICTURES)))
    where = {"plane": found.plane, "at_nm": found.at_nm, "out": table, "plot": picture}
    return _extremes(found) | {
        "probe_error": found.error,
        **where,
        "warnings": list(found.warnings),
    }


def run_field(args: Namespace) -> Report:
    """Map the field's intensity or chirality around the wires, or average both over a shell."""
    if args.model not in (None, FULL_WAVE):
        raise InputError("the leading-order model has no near field; use the full-wave model")
    name = (Path(args.file).stem if args.file else designs.given_shapes(args)[0]) + "_field"
    options = (*_OF_MAP.values(), "out", "plot")
    wants_map = args.shell is None or any(getattr(args, each) is not None for each in options)
    table, picture = args.out or free_name(name, ".csv"), args.plot or free_name(name, ".png")
    if wants_map:
        check_outputs(args, (table, (".csv",)), (picture, PICTURES))
    design = designs.lit(args, designs.opened_design(args, args.file))

    parts = [_mapped(args, design, table, picture)] if wants_map else []
    if args.shell is not None:
        with progress_bar("solving") as progress:
            parts.insert(0, shell_means(design, beam_of(design), args.shell, progress))
    warnings = [
        *solid_warnings(design),
        *material_cautions(design.materials, [design.frequency_thz]),
    ]
    report: Report = {"model": FULL_WAVE}
    for part in parts:
        warnings += part.pop("warnings")
        report |= part
    report["vacuum_wavelength_nm"] = design.vacuum_wavelength_nm
    report |= sample_report(design) | light_words(beam_of(design))
    return jsonable(report | {"warnings": list(dict.fromkeys(warnings))})
