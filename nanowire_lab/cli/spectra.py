"""The commands for spectra: a scan, perhaps of many wires, and a fit to measurements."""

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from nanowire_lab.cli import designs, options
from nanowire_lab.cli.output import Report, bar, jsonable, light_words, progress_bar, sample_report
from nanowire_lab.cli.safety import check_outputs, free_name
from nanowire_lab.errors import InputError, brief, check_integer
from nanowire_lab.files.export import PICTURES, save
from nanowire_lab.files.measurements import read_spectrum
from nanowire_lab.files.sizes import read_sizes
from nanowire_lab.files.spectrum_words import READINGS
from nanowire_lab.optimisation.fitting.result import Fit
from nanowire_lab.optimisation.fitting.verdict import INTERRUPTED
from nanowire_lab.scattering.curves import Measurement
from nanowire_lab.scattering.models import model_of
from nanowire_lab.scattering.ranges import MAX_SCAN_POINTS
from nanowire_lab.scattering.scans import Scan, Sweep
from nanowire_lab.scattering.spectra import scan
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.light import AVERAGED
from nanowire_lab.structure.materials import LIGHT_SPEED_NM_THZ, frequency
from nanowire_lab.studies.fit import fit
from nanowire_lab.studies.series import MAX_SWEEP_VALUES, average, sweep

_USUAL_FREQUENCIES, _USUAL_ANGLES = 101, 31
_ENDS_NOTE = "ends_shift is the move with the other kind of ends. The error does not include it."


def _add_shared(parser: ArgumentParser) -> None:
    add = parser.add_argument_group(
        "the measurement, and wires that are not all alike"
    ).add_argument
    kinds = f"where a file does not say: {', '.join(READINGS)}; and nm, um, eV or 1/cm"
    add("--measured-as", nargs="+", metavar=("QUANTITY", "AXIS_UNIT"), help=kinds)
    add("--measured-column", metavar="NAME", action="append", help="take this one; repeatable")
    spread = "average over a normal distribution of a dimension; repeatable"
    add("--spread", nargs=2, metavar=("NAME", "SD"), action="append", help=spread)
    add("--sizes", metavar="FILE", help="average over a table of particles, such as ImageJ's")
    options.add_workers(parser)


def add_scan(parser: ArgumentParser) -> None:
    """The options of `run_scan`."""
    add = parser.add_argument
    add("--out", metavar="FILE", help="the table, as .csv")
    add("--plot", metavar="FILE", help=".png, .svg or .pdf (NAME_scan.png)")
    angles = "scan over --angle at one wavelength; or over --substrate-angle, given bare"
    add("--angle-range", nargs="+", metavar=("LOW HIGH", "AZIMUTH"), type=float, help=angles)
    add("--measured", metavar="FILE", help="a spectrometer's text export, to draw over")
    swept = "one scan for each of so many even values of a dimension"
    add("--sweep", nargs=4, metavar=("NAME", "FROM", "TO", "COUNT"), help=swept)
    options.add_range(parser)
    _add_shared(parser)


def add_fit(parser: ArgumentParser) -> None:
    """The options of `run_fit`."""
    add, several = parser.add_argument, {"nargs": "+", "action": "extend"}
    files = "spectrometers' text exports"
    add("--measured", metavar="FILE", required=True, help=files, **several)  # type: ignore[arg-type]
    varied = "dimensions, such as length or loss-factor; or a spread, as spread:length"
    add("--vary", metavar="NAME", default=[], help=varied, **several)  # type: ignore[arg-type]
    known = "what another measurement showed, with its error; repeatable"
    add("--known", nargs=3, metavar=("NAME", "VALUE", "SD"), action="append", help=known)
    add("--out", metavar="FILE", help="the fitted design, as .json")
    add("--plot", metavar="FILE", help=".png, .svg or .pdf (NAME_fit.png)")
    options.add_range(parser, has_points=False)
    _add_shared(parser)


def _numbers(given: list[str], flag: str) -> list[float]:
    """Those after the name."""
    try:
        return list(map(float, given[1:]))
    except ValueError:
        raise InputError(
            f"{flag} takes a name and then numbers, not {brief(' '.join(given))}"
        ) from None


def _by_name(given: list[list[str]] | None, flag: str) -> dict[str, list[float]]:
    found = {each[0].replace("_", "-"): _numbers(each, flag) for each in given or ()}
    if len(found) < len(given or ()):
        raise InputError(f"{flag} names one dimension twice; give each once")
    return found


def _measurements(args: Namespace, paths: list[str]) -> list[Measurement]:
    if not paths and (args.measured_as or args.measured_column):
        raise InputError("--measured-as and --measured-column are for a file; give --measured FILE")
    if len(how := args.measured_as or []) > 2:
        raise InputError("--measured-as takes a QUANTITY and at most an AXIS_UNIT")
    quantity, unit = [*how, None, None][:2]
    return [read_spectrum(each, quantity, unit, args.measured_column or ()) for each in paths]


def _population(args: Namespace) -> dict[str, Any]:
    """The keywords for wires that are not all alike."""
    given = {"workers": args.workers, "scheduler": args.scheduler}
    given["spread"] = {name: sd for name, (sd,) in _by_name(args.spread, "--spread").items()}
    if args.sizes is not None:
        given["sizes"], args.remarks["sizes_source"] = read_sizes(args.sizes)
    return given


def _picture(args: Namespace, command: str) -> str:
    name = Path(args.file).stem if args.file else designs.given_shapes(args)[0]
    return str(args.plot or free_name(f"{name}_{command}", ".png"))


def _points(args: Namespace, design: Design) -> dict[str, Any]:
    """The keywords of `scan`."""
    light = designs.lit(args, design).light
    fill_peaks = args.points is None and model_of(design).has_standing_waves
    if not args.angle_range:
        frequencies = options.chosen_frequencies(args, design, _USUAL_FREQUENCIES)
        return {"frequencies_thz": frequencies, "incidence": light, "fill_peaks": fill_peaks}
    has_direction = args.plane_wave is not None and args.plane_wave.direction is not None
    if len(args.angle_range) not in (2, 3) or args.range or args.wavelength_range or has_direction:
        raise InputError(
            "--angle-range takes LOW, HIGH and perhaps an AZIMUTH, and no other range or direction"
        )
    low, high, azimuth = [*args.angle_range, 0.0][:3]
    points = _USUAL_ANGLES if args.points is None else args.points
    check_integer("the number of angles", points, 1, MAX_SCAN_POINTS)
    in_substrate = args.substrate_angle is not None
    return {
        "angles_degrees": np.linspace(low, high, points),
        "azimuth_degrees": azimuth,
        "incidence": replace(light, direction=None, azimuth_degrees=0, in_substrate=in_substrate),
        "fill_peaks": fill_peaks,
    }


def _scanned(args: Namespace, design: Design) -> Scan | Sweep:
    points, population = _points(args, design), _population(args)
    with progress_bar("scanning") as progress:
        if args.sweep:
            first, last, count = _numbers(args.sweep, "--sweep")
            count = int(count) if count.is_integer() else count
            check_integer("the sweep's count", count, 1, MAX_SWEEP_VALUES)
            values = np.linspace(first, last, int(count))
            return sweep(design, args.sweep[0], values, progress=progress, **points, **population)
        if args.spread or args.sizes:
            return average(design, progress=progress, **points, **population)
        return scan(design, progress=progress, **points)


def _rows(result: Scan, **first: float) -> list[Report]:
    values = result.arrays() | ({"orders": result.orders} if result.orders else {})
    rows = zip(*values.values(), strict=True)
    return [first | jsonable(dict(zip(values, row, strict=True))) for row in rows]


def _scan_report(design: Design, result: Scan | Sweep) -> Report:
    if isinstance(result, Sweep):
        pairs, first = zip(result.values.tolist(), result.scans, strict=True), result.scans[0]
        rows = [row for value, each in pairs for row in _rows(each, **{result.name: value})]
    else:
        rows, first = _rows(result), result
    report = {"rows": rows, "model": first.model, **sample_report(design)}
    report |= light_words(first.light or AVERAGED)
    if first.population:
        report["population"] = ", ".join(first.population)
    if isinstance(result, Sweep):
        return report | ({"stop_reason": INTERRUPTED} if result.missing else {})
    if len(result.JHS):
        report["peak_thz"] = float(result.frequency_thz[result.JHS.argmax()])
        report["resonance_thz"] = design.resonance_thz
    return report


def run_scan(args: Namespace) -> Report:
    """Light one wire or a sample at many frequencies or angles, for a table and a plot."""
    from nanowire_lab import plots

    picture = _picture(args, "scan")
    check_outputs(args, (args.out, (".csv",)), (picture, PICTURES))
    design = designs.opened_design(args, args.file)
    measured = next(iter(_measurements(args, [args.measured] * bool(args.measured))), None)
    result = _scanned(args, design)
    if args.out:
        save(result, args.out)
    given = args.wavelength_range, args.wavelength, args.angle_range, measured, args.bench
    if isinstance(result, Sweep):
        figure = plots.sweep(result, measured=measured)
    elif model_of(design).has_dichroism or any(given) or result.population:
        figure = plots.spectra(design, result, measured=measured)
    else:
        figure = plots.scan(design, result)
    save(figure, picture)
    return _scan_report(design, result) | {
        **({"source": design.wire.source} if design.wire.source else {}),
        **({"measured_source": measured.source} if measured else {}),
        "plot": picture,
        "warnings": [*(measured.warnings if measured else ()), *result.warnings],
    }


def _fit_range_nm(args: Namespace) -> list[float] | None:
    options.check_one_range(args)
    return [
        LIGHT_SPEED_NM_THZ / frequency(x, None) for x in args.range or ()
    ] or args.wavelength_range


def _fit_report(found: Fit) -> Report:
    rows = [{key: None if x != x else x for key, x in row._asdict().items()} for row in found.rows]
    names = "label", "quantity", "residual", "noise", "scale", "baseline"
    curves = [
        {name: getattr(each, name) for name in names} | {"light": each.state or "unpolarised"}
        for each in found.curves
    ]
    return {
        "rows": rows,
        "model": found.model,
        "ends": found.design.ends,
        "note": _ENDS_NOTE,
        "correlations": found.correlations.tolist(),
        "residual": found.residual,
        "residual_over_noise": found.residual_over_noise,
        "curves": curves,
        **light_words(found.design.light),
        "stop_reason": found.stop_reason,
    }


def run_fit(args: Namespace) -> Report:
    """Vary dimensions until the spectrum meets a measurement. Ctrl-C keeps the best so far."""
    from nanowire_lab import plots

    picture = _picture(args, "fit")
    args.is_resumed = True
    check_outputs(args, (args.out, (".json",)), (picture, PICTURES))
    measurements, range_nm = _measurements(args, args.measured), _fit_range_nm(args)
    args.usual_wavelength_nm = float(np.median(range_nm or measurements[0].wavelength_nm))
    design = designs.lit(args, designs.opened_design(args, args.file))
    with bar("fitting", unit=" spectra") as shown:

        def tell(so_far: Fit) -> None:
            shown.set_postfix_str(", ".join(each.words for each in so_far.rows), False)

        def count(done: int, total: int) -> None:
            shown.update(done - shown.n)

        found = fit(
            design,
            measurements,
            args.vary,
            known=_by_name(args.known, "--known"),
            wavelength_range=range_nm,
            model=design.model,
            callback=tell,
            progress=count,
            **_population(args),
        )
    if args.out:
        save(replace(found.design, note=args.command_line), args.out)
    save(plots.fit(found), picture)
    sources = [
        f"{path}: {each.source}" for path, each in zip(args.measured, measurements, strict=True)
    ]
    return _fit_report(found) | {
        "measured_source": ". ".join(sources),
        **({"out": args.out} if args.out else {}),
        "plot": picture,
        "warnings": list(found.warnings),
    }
