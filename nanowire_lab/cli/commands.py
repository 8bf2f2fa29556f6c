"""Each command takes the parsed options and returns its report."""

import signal
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path

from nanowire_lab.cli import options
from nanowire_lab.cli.output import Report, bar, describe, progress_bar
from nanowire_lab.errors import InputError
from nanowire_lab.files.export import DESIGN_SUFFIXES, PICTURES, design_bytes, save, suffix_of
from nanowire_lab.files.storage import check_writable, write_atomically
from nanowire_lab.optimisation.best_helix import best_helix
from nanowire_lab.optimisation.optimizer import Optimizer, mean_signed_jhs
from nanowire_lab.optimisation.starts import DEFAULT_LENGTH_WAVELENGTHS, START_SHAPES
from nanowire_lab.optimisation.tolerance import tolerance
from nanowire_lab.scattering.evaluation import evaluate, scan
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.materials import LIGHT_SPEED_NM_THZ
from nanowire_lab.structure.settings import Settings
from nanowire_lab.studies.gallery import gallery, gallery_names
from nanowire_lab.studies.paper import reproduce
from nanowire_lab.studies.search import LENGTHS_WAVELENGTHS, ranking_rows, search

INTERRUPTED = "interrupted"


def _check_output(path: str | None, suffixes: tuple[str, ...]) -> None:
    if path is not None:
        suffix_of(path, suffixes)
        check_writable(path)


@contextmanager
def _interruptions() -> Iterator[list[int]]:
    """Note Ctrl-C in a list, so that it cannot land in the middle of a step or of saving."""
    seen: list[int] = []
    kinds = (signal.SIGINT, signal.SIGTERM)
    before = [signal.signal(kind, lambda number, _: seen.append(number)) for kind in kinds]
    try:
        yield seen
    finally:
        for kind, handler in zip(kinds, before, strict=True):
            signal.signal(kind, handler)


def _start(args: Namespace) -> Design:
    if args.start in START_SHAPES:
        return options.new_design(
            args,
            shape=args.start,
            length_wavelengths=DEFAULT_LENGTH_WAVELENGTHS if args.length is None else args.length,
            seed=args.seed,
            settings=options.chosen_settings(args, Settings()),
        )
    if not Path(args.start).exists():
        raise InputError(f"the start is {args.start!r}; allowed: helix, straight or a file")
    design = options.opened_design(args, args.start, retune=True)
    if args.length is not None:
        design = design.with_length(args.length)
    return design.with_settings(options.chosen_settings(args, design.settings))


def _describe_result(design: Design) -> Report:
    band = {"band_JHS": abs(mean_signed_jhs(design))} if design.settings.band_thz else {}
    return describe(design) | band


def run_optimize(args: Namespace) -> Report:
    """Optimise one wire. Ctrl-C saves the best so far."""
    _check_output(args.out, DESIGN_SUFFIXES)
    _check_output(args.history, (".csv",))
    with _interruptions() as interrupted:
        optimizer = Optimizer(replace(_start(args), note=args.command_line))
        with bar("optimising", unit=" steps") as shown:
            while not interrupted and optimizer.step():
                shown.set_postfix_str(f"working JHS {optimizer.history[-1].working_JHS:.3f}", False)
                shown.update()
        save(optimizer.design, args.out)
        if args.history:
            save(optimizer.history, args.history)
        reason = optimizer.stop_reason or INTERRUPTED
        return _describe_result(optimizer.design) | {"stop_reason": reason, "out": args.out}


def run_evaluate(args: Namespace) -> Report:
    """Score a design or a table of samples."""
    return describe(options.opened_design(args, args.file))


def run_export(args: Namespace) -> Report:
    """Write a design as .json, .csv, .stl, .tmat.h5, .png, .svg or .pdf."""
    _check_output(args.out, DESIGN_SUFFIXES)
    design, frequencies = options.opened_design(args, args.file), None
    if args.range or args.points is not None:
        frequencies = options.chosen_frequencies(args, design, 21)
    with progress_bar("exporting") as progress:
        data = design_bytes(design, suffix_of(args.out, DESIGN_SUFFIXES), frequencies, progress)
    write_atomically(args.out, data)
    return {"out": args.out, "bytes": len(data), "warnings": list(evaluate(design).warnings)}


def run_scan(args: Namespace) -> Report:
    """Light one wire at many frequencies, for a table and a plot."""
    from nanowire_lab import plots

    picture = args.plot or f"{Path(args.file).stem}_scan.png"
    _check_output(picture, PICTURES)
    _check_output(args.out, (".csv",))
    design = options.opened_design(args, args.file)
    with progress_bar("scanning") as progress:
        result = scan(design, options.chosen_frequencies(args, design, 101), progress)
    save(plots.scan(design, result), picture)
    if args.out:
        save(result, args.out)
    columns = {name: values.tolist() for name, values in asdict(result).items()}
    return {
        "rows": [
            dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)
        ],
        "peak_thz": float(result.frequency_thz[result.JHS.argmax()]),
        "resonance_thz": design.resonance_thz,
        "plot": picture,
    }


def run_search(args: Namespace) -> Report:
    """Optimise many starts on all cores. The same command resumes after an interruption."""
    like = options.new_design(args)
    free = args.aspect_ratio is None and like.cross_section.shape != "outline"
    settings = options.chosen_settings(args, Settings(optimize_aspect_ratio=free))
    lengths = args.length or LENGTHS_WAVELENGTHS
    if len(lengths) > 2:
        raise InputError(f"--length has {len(lengths)} values; allowed: one, or LOW and HIGH")
    with progress_bar("searching") as progress:
        ranking = search(
            replace(like, settings=settings, note=args.command_line),
            starts=args.starts,
            seed=args.seed,
            lengths_wavelengths=(lengths[0], lengths[-1]),
            out=args.out,
            workers=args.workers,
            scheduler=args.scheduler,
            progress=progress,
        )
    assert ranking[0].design is not None
    return _describe_result(ranking[0].design) | {
        "rows": ranking_rows(ranking)[:10],
        "failed_starts": sum(bool(entry.failure) for entry in ranking),
        "out": str(Path(args.out, "best.json")),
    }


def run_paper(args: Namespace) -> Report:
    """Run one of the paper's examples, and compare with the published values."""
    with progress_bar(f"example {args.example}") as progress:
        rows = reproduce(args.example, args.out, args.starts, args.seed, args.workers, progress)
    return {"rows": rows, "out": str(Path(args.out, "results.csv"))}


def run_helix(args: Namespace) -> Report:
    """Find the best plain helix with a round cross-section."""
    _check_output(args.out, DESIGN_SUFFIXES)
    with progress_bar("searching") as progress:
        design, radius_nm, pitch_nm, turns = best_helix(options.new_design(args), progress)
    if args.out:
        save(replace(design, note=args.command_line), args.out)
    return describe(design) | {"radius_nm": radius_nm, "pitch_nm": pitch_nm, "turns": turns}


def run_tolerance(args: Namespace) -> Report:
    """The spread of JHS under random errors of manufacture."""
    design = options.opened_design(args, args.file)
    if not (args.shape_error or args.twist_error or args.ratio_error):
        raise InputError("give the size of --shape-error, --twist-error or --ratio-error")
    with progress_bar("sampling") as progress:
        spread = tolerance(
            design,
            shape_nm=args.shape_error,
            twist_degrees=args.twist_error,
            aspect_ratio_percent=args.ratio_error,
            samples=args.samples,
            seed=args.seed,
            progress=progress,
        )
    return {"samples": args.samples, **spread.summary()}


def run_permittivity(args: Namespace) -> Report:
    """A material's permittivity, and how its file was read."""
    material = options.chosen_material(args.material, args.columns)
    permittivity, (low, high) = material.permittivity(args.frequency), material.range_thz
    return {
        "eps_re": permittivity.real,
        "eps_im": permittivity.imag,
        "material": material.name,
        "frequency_thz": args.frequency,
        "vacuum_wavelength_nm": LIGHT_SPEED_NM_THZ / args.frequency,
        "lowest_thz": low,
        "highest_thz": high,
        "source": material.source,
    }


def run_gallery(args: Namespace) -> Report:
    """List our best designs, or save one."""
    if args.name is None:
        if args.out:
            raise InputError(f"name the design to save: {', '.join(gallery_names())}")
        designs = {name: gallery(name) for name in gallery_names()}
        rows = [
            {"name": name, "JHS": evaluate(design).JHS, "command": design.note}
            for name, design in designs.items()
        ]
        return {"rows": rows}
    design = gallery(args.name)
    if args.out:
        save(design, args.out)
    return describe(design) | {"command": design.note}
