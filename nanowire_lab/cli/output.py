"""What commands print. Results go to standard output, and all else to standard error."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, replace
from typing import Any

import numpy as np
from tqdm import tqdm

from nanowire_lab.files.export import save
from nanowire_lab.optimisation.goals import is_polariser
from nanowire_lab.scattering.evaluation import CONVENTION, evaluate
from nanowire_lab.scattering.scans import real_parts
from nanowire_lab.scattering.score import MEASURES, Reach, measures_of
from nanowire_lab.scattering.seam import Progress
from nanowire_lab.structure.constraints import constraints_of
from nanowire_lab.structure.declarations import declared_fields
from nanowire_lab.structure.demands import (
    bounding_box_nm,
    least_bend_nm,
    least_gap_nm,
    least_rise_degrees,
    section_size_nm,
    steepest_degrees,
)
from nanowire_lab.structure.design import SAMPLE_FIELDS, Design
from nanowire_lab.structure.light import Light, beam_of
from nanowire_lab.structure.materials import LIGHT_SPEED_NM_THZ, Material
from nanowire_lab.structure.parts import Layer
from nanowire_lab.studies.performance import Performance, performance

Report = dict[str, Any]
# For a design without a cone: that of an objective with a numerical aperture of 0.5.
_PLOTTED_CONE_DEGREES = (30.0, 0.0)


def plain(value: object) -> str:
    """A value on one line, with nothing in it that a terminal would act on."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.5g}"
    if isinstance(value, dict):
        return plain(list(value.values())[:2])
    if isinstance(value, tuple | list):
        is_matrix = any(isinstance(each, list | dict) for each in value)
        return ("; " if is_matrix else " ").join(map(plain, value)) or "-"
    text = "-" if value is None else str(value)
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _table(rows: Sequence[Mapping[str, object]]) -> Iterator[str]:
    cells = [list(rows[0]), *([plain(value) for value in row.values()] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for line in cells:
        yield "  ".join(map(str.ljust, line, widths)).rstrip()


def _fits_terminal(key: str) -> bool:
    """A scan's CSV and JSON have the other measures too."""
    measure = MEASURES.get(key.removesuffix("_re").removesuffix("_im"))
    return measure is None or measure.reach >= Reach.TERMINAL


def show(report: Report) -> None:
    """Print a report for a reader: its rows as a table, then its other keys."""
    if report.get("rows"):
        rows = [{key: row[key] for key in row if _fits_terminal(key)} for row in report["rows"]]
        print(*_table(rows), sep="\n")
    values = {key: value for key, value in report.items() if key not in ("rows", "warnings")}
    for key, value in values.items():
        is_table = isinstance(value, tuple | list) and value and isinstance(value[0], dict)
        for line in _table(value) if is_table else [plain(value)]:
            print(key.ljust(max(map(len, values)) + 1), line)
            key = ""
    for warning in report.get("warnings", ()):
        print("warning:", plain(warning), file=sys.stderr)


def jsonable(values: Mapping[str, Any]) -> Report:
    """Less those that the design does not have. A complex matrix becomes its two parts.

    Within a list, NaN becomes None. So does a measure of a beam that is not there.
    """
    found: Report = {}
    for name, value in values.items():
        if name in MEASURES and MEASURES[name].needs_beam:
            found[name] = None if np.isnan(value) else float(value)
        elif isinstance(value, np.ndarray | np.floating):
            for key, part in real_parts(name, np.asarray(value)).items():
                if part.ndim or not np.isnan(part):
                    found[key] = np.where(np.isnan(part), np.array(None), part).tolist()
        elif not (isinstance(value, float) and np.isnan(value)):
            found[name] = value
    return found


def index_words(permittivity: complex, prefix: str = "") -> Report:
    """The refractive index n + ik that goes with a permittivity."""
    index = np.sqrt(complex(permittivity))
    return {f"{prefix}index_re": float(index.real), f"{prefix}index_im": float(index.imag)}


def _optical(
    material: Material, frequency_thz: float, prefix: str = "", loss_factor: float = 1.0
) -> Report:
    eps = material.permittivity(frequency_thz, loss_factor)
    return {f"{prefix}eps_re": eps.real, f"{prefix}eps_im": eps.imag} | index_words(eps, prefix)


def _film_rows(
    films: Sequence[Layer], frequency_thz: float, loss_factor: float = 1.0
) -> list[Report]:
    return [
        {
            "material": each.name,
            "thickness_nm": nm,
            **_optical(each, frequency_thz, "", loss_factor),
        }
        for each, nm in films
    ]


def _made_report(design: Design) -> Report:
    """How one wire is finished."""
    coats = _film_rows(design.coats, design.frequency_thz, design.loss_factor)
    return {"ends": design.ends, "coats": coats, "end_diameter_nm": design.end_diameter_nm}


def _other_row(design: Design) -> Report:
    sizes = {"length_nm": design.wire.length_nm, "diameter_nm": design.diameter_nm}
    shape = {"cross_section": design.cross_section.shape, "aspect_ratio": design.aspect_ratio}
    return {"material": design.material.name, **sizes, **shape, **_made_report(design)}


def sample_report(design: Design) -> Report:
    """What the design has beyond one free and bare wire, if anything."""
    if not design.sample_words():
        return {}
    substrate, frequency_thz = design.substrate, design.frequency_thz
    return {
        "substrate": substrate and substrate.name,
        **(_optical(substrate, frequency_thz, "substrate_") if substrate else {}),
        "layers": _film_rows(design.layers, frequency_thz),
        **_attributes(design, "lift_nm period_nm"),
        "lattice": design.lattice if design.is_array else None,
        "strands": design.strands,
        **_made_report(design),
        "others": [_other_row(each) for each in design.wires[1:]],
    }


def describe(design: Design, probes_nm: list[list[float]] | None = None) -> Report:
    """A design's refined score in its own light, and what it is made of."""
    light = design.light
    if probes_nm is not None:
        light = light.or_along(*[beam_of(design)] * 2)
    with progress_bar("solving") as progress:
        score = evaluate(design, incidence=light, progress=progress, probes_nm=probes_nm)
    permittivity, (width_nm, height_nm) = design.permittivity(), section_size_nm(design)
    declared = [each.name for each in declared_fields(design) if each.name not in SAMPLE_FIELDS]
    found = {
        each.name: getattr(score, each.name) for each in measures_of(design.kind, Reach.REPORT)
    }
    report = {
        "model": score.model,
        **{name: value for name, value in found.items() if value is not None},
        **({"probes_nm": probes_nm} if probes_nm else {}),
        **light_words(light),
        "material": design.material.name,
        **_attributes(design, "frequency_thz vacuum_wavelength_nm"),
        "eps_re": permittivity.real,
        "eps_im": permittivity.imag,
        **index_words(permittivity),
        **_attributes(design, " ".join(declared)),
        "host_permittivity": design.host_permittivity,
        "host_index": float(np.sqrt(design.host_permittivity)),
        **sample_report(design),
        "cross_section": design.cross_section.shape,
        **_attributes(design, "aspect_ratio resonance_thz thickness_nm diameter_nm"),
        "width_nm": width_nm,
        "height_nm": height_nm,
        "length_nm": design.wire.length_nm,
        "length_wavelengths": design.length_wavelengths,
        "bounding_box_nm": bounding_box_nm(design),
        "gap_nm": least_gap_nm(design),
        "rise_degrees": least_rise_degrees(design),
        "steepest_degrees": steepest_degrees(design),
        "bend_nm": least_bend_nm(design),
        **{f"demanded_{each.setting}": each.limit for each in constraints_of(design)},
        "buildable": score.buildable,
        "steps": design.steps,
        **({"source": design.wire.source} if design.wire.source else {}),
        "warnings": list(score.warnings),
    }
    return jsonable(report)


def _plot_contrast(design: Design, found: Performance, picture: str) -> None:
    from nanowire_lab import plots

    if design.light.cone_degrees is None:
        in_cone = design.with_light(replace(design.light, cone_degrees=_PLOTTED_CONE_DEGREES))
        with progress_bar("tilting") as progress:
            found = performance(in_cone, progress)
    save(plots.contrast(found), picture)


def with_performance(design: Design, report: Report, picture: str | None = None) -> Report:
    """A polariser's report gets what it does over its band, at the top, and perhaps a plot."""
    if not is_polariser(design):
        return report
    with progress_bar("checking the band") as progress:
        result = performance(design, progress)
    if picture:
        _plot_contrast(design, result, picture)
        report = report | {"plot": picture}
    first = ("blocked_helicity", "least_contrast", "least_ray_contrast")
    found = {name: getattr(result, name) for name in (*first, *vars(result)) if name != "rays"}
    warnings = list(dict.fromkeys([*report["warnings"], *found.pop("warnings")]))
    band = design.settings.band_thz
    found["band_nm"] = band and tuple(LIGHT_SPEED_NM_THZ / each for each in band[::-1])
    return {"model": design.model} | found | report | {"warnings": warnings}


def light_words(light: Light) -> Report:
    """Which light the results are for."""
    more = {name: value for name, value in asdict(light).items() if value != getattr(Light, name)}
    return {"incidence": more.pop("direction", None), **more, "convention": CONVENTION}


def _attributes(holder: object, names: str) -> Report:
    return {name: getattr(holder, name) for name in names.split()}


def bar(name: str, **options: Any) -> "tqdm[Any]":
    """A progress bar that shows after a second. In a log file it reports only now and then."""
    pause = 0.1 if sys.stderr.isatty() else 10
    return tqdm(desc=name, delay=1, leave=False, mininterval=pause, miniters=0, **options)


@contextmanager
def progress_bar(name: str) -> Iterator[Progress]:
    """A `bar` as the solver's progress callback."""
    with bar(name, bar_format="{l_bar}{bar}| {elapsed}<{remaining}", smoothing=0) as shown:

        def update(done: int, total: int) -> None:
            shown.total = total
            shown.update(done - shown.n)

        yield update
