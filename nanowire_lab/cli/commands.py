"""Each command takes the parsed options and returns its report."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from nanowire_lab.cli import designs, options
from nanowire_lab.cli.output import (
    Report,
    bar,
    describe,
    index_words,
    progress_bar,
    with_performance,
)
from nanowire_lab.cli.safety import check_outputs, interruptions, saving_drafts
from nanowire_lab.errors import InputError
from nanowire_lab.files.export import (
    DESIGN_SUFFIXES,
    PICTURES,
    SOLIDS,
    design_bytes,
    export_warnings,
    save,
    suffix_of,
)
from nanowire_lab.files.layout import Layout
from nanowire_lab.files.storage import write_atomically
from nanowire_lab.optimisation.bands import refined_measure
from nanowire_lab.optimisation.fitting.verdict import INTERRUPTED
from nanowire_lab.optimisation.goals import CHIRALITY, goal_of, is_polariser
from nanowire_lab.optimisation.optimizer import Optimizer
from nanowire_lab.optimisation.random_wires import START_SHAPES
from nanowire_lab.optimisation.starts import is_dead_end, start_like
from nanowire_lab.scattering.evaluation import evaluate, solid_warnings
from nanowire_lab.scattering.models import model_of, second_opinion
from nanowire_lab.scattering.score import MEASURES
from nanowire_lab.structure.design import LEADING_ORDER, Design
from nanowire_lab.structure.materials import LIGHT_SPEED_NM_THZ, frequency, material_cautions
from nanowire_lab.studies.best_helix import best_helix
from nanowire_lab.studies.gallery import POLARISERS, gallery, gallery_names
from nanowire_lab.studies.paper import reproduce
from nanowire_lab.studies.search import ranking_rows, search
from nanowire_lab.studies.tolerance import UNSURE_DIMENSIONS, tolerance

# The options of `tolerance`: each one's word, unit and keyword.
ERRORS = (
    ("shape", "NM", "shape_nm"),
    ("twist", "DEGREES", "twist_degrees"),
    ("ratio", "PERCENT", "aspect_ratio_percent"),
    *((each.name, "PERCENT", f"{each.keyword}_percent") for each in UNSURE_DIMENSIONS),
)


def _start(args: Namespace) -> Design:
    shapes = designs.given_shapes(args)
    if args.start in START_SHAPES and not shapes:
        if args.end_radius is not None:
            raise InputError("--end-radius is for a given helix; add --helix or --start FILE")
        like = designs.with_chosen_settings(args, designs.new_design(args))
        goal_of(like)
        with progress_bar("choosing a start") as progress:
            return start_like(like, args.start, args.length, args.seed, progress)
    if not (shapes or Path(args.start).exists()):
        raise InputError(f"the start is {args.start!r}; allowed: helix, straight or a file")
    design = designs.opened_design(args, None if args.start in START_SHAPES else args.start, True)
    if design.wire.source:
        args.remarks["source"] = " ".join([design.wire.source + ".", *design.wire.cautions])
    if args.length is not None:
        design = design.with_length(args.length)
    design = designs.with_chosen_settings(args, design)
    if shapes or not is_dead_end(design):
        return design
    args.remarks["start"] = "a helix, since no small change makes a straight round wire chiral"
    with progress_bar("choosing a start") as progress:
        return start_like(design, "helix", args.length, args.seed, progress)


def _check_plot(args: Namespace, design: Design) -> None:
    if args.plot and not is_polariser(design):
        raise InputError("--plot draws a polariser's contrast; for other plots, use scan or export")


def _describe_result(design: Design, check: bool = True, picture: str | None = None) -> Report:
    """With its goal's mean over the band, and with the other model's verdict if that is quick."""
    report, goal = describe(design) | {"goal": design.settings.goal}, goal_of(design)
    if goal.is_worst_case:
        return with_performance(design, report, picture) if check else report
    for each in dict.fromkeys((CHIRALITY, goal)):
        if design.settings.band_thz and design.kind in each.kinds:
            report[f"band_{each.measure}"] = refined_measure(design, each, signed=True)
    if check and (opinion := second_opinion(design)):
        items = list(report.items())
        report = dict([*items[:3], ("full_wave_JHS", opinion[0]), *items[3:]])
        if opinion[0] is None and "too large" in opinion[1]:
            report["full_wave_note"] = "not quick for this wire; evaluate it with --model full-wave"
        elif opinion[1]:
            report["full_wave_note"] = opinion[1]
    return report


def run_optimize(args: Namespace) -> Report:
    """Optimise one wire. It is saved every few seconds, and Ctrl-C keeps the best so far."""
    check_outputs(
        args, (args.out, DESIGN_SUFFIXES), (args.history, (".csv",)), (args.plot, PICTURES)
    )
    with saving_drafts(args.out) as keep:
        optimizer = Optimizer(replace(_start(args), note=args.command_line))
        goal = goal_of(optimizer.design)
        _check_plot(args, optimizer.design)
        with interruptions() as interrupted, bar("optimising", unit=" steps") as shown:
            while not interrupted and optimizer.step():
                keep(optimizer)
                value = goal.scale * optimizer.history[-1].working_goal
                shown.set_postfix_str(f"working {goal.measure} {value:.3f}", False)
                shown.update()
            optimizer.stop(INTERRUPTED)
            report = _describe_result(optimizer.design, check=False)
            save(optimizer.design, args.out)
            if args.history:
                save(optimizer.history, args.history)
    if not interrupted:
        report = _describe_result(optimizer.design, picture=args.plot)
    return report | {"stop_reason": optimizer.stop_reason, "out": args.out}


def run_evaluate(args: Namespace) -> Report:
    """Score a design, a curve, a helix or a rod."""
    design = designs.lit(args, designs.opened_design(args, args.file))
    check_outputs(args, (args.plot, PICTURES))
    _check_plot(args, design)
    # One colour that is asked for needs no word about the band.
    if (args.frequency or args.wavelength) and not args.plot:
        return describe(design, args.probes)
    return with_performance(design, describe(design, args.probes), args.plot)


def run_export(args: Namespace) -> Report:
    """Write a design as .json, .csv, .stl, .step, .tmat.h5, .png, .svg or .pdf."""
    check_outputs(args, (args.out, DESIGN_SUFFIXES))
    design, frequencies = designs.lit(args, designs.opened_design(args, args.file)), None
    if args.range or args.wavelength_range or args.points is not None:
        frequencies = options.chosen_frequencies(args, design, 21)
    suffix = suffix_of(args.out, DESIGN_SUFFIXES)
    layout = Layout(args.placed, args.tile, args.out_unit)
    # A solid needs no score, and may be of a wire that no model takes.
    needs_no_score = suffix in SOLIDS + PICTURES or design.kind not in MEASURES["JHS"].kinds
    warnings = (
        solid_warnings(design)
        if needs_no_score
        else evaluate(design, incidence=design.light).warnings
    )
    with progress_bar("exporting") as progress:
        data = design_bytes(design, suffix, frequencies, progress, args.tolerance, layout)
    write_atomically(args.out, data)
    report = {
        "model": design.model,
        "out": args.out,
        "bytes": len(data),
        "warnings": [*warnings, *export_warnings(design, suffix, layout)],
    }
    if suffix in SOLIDS:
        report["unit"] = f"{layout.unit}, whatever a CAD program calls it"
    return report | ({"source": design.wire.source} if design.wire.source else {})


def run_search(args: Namespace) -> Report:
    """Optimise many starts on all cores. The same command resumes after an interruption."""
    args.makes_folder = True
    check_outputs(
        args, (Path(args.out, "best.json"), (".json",)), (Path(args.out, "ranking.csv"), (".csv",))
    )
    like = designs.new_design(args)
    free = args.aspect_ratio is None and args.diameter is None
    free &= like.cross_section.shape != "outline" and not model_of(like).is_sized_by_diameter
    like = like.with_settings(replace(like.settings, optimize_aspect_ratio=free))
    like = designs.with_chosen_settings(args, like)
    if args.length and len(args.length) > 2:
        raise InputError(f"--length has {len(args.length)} values; allowed: one, or LOW and HIGH")
    with progress_bar("searching") as progress:
        ranking = search(
            replace(like, note=args.command_line),
            starts=args.starts,
            seed=args.seed,
            lengths_wavelengths=args.length and (args.length[0], args.length[-1]),
            strands=args.try_strands,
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
    return {"rows": rows, "model": LEADING_ORDER, "out": str(Path(args.out, "results.csv"))}


def run_helix(args: Namespace) -> Report:
    """Find the best plain helix with a round cross-section."""
    check_outputs(args, (args.out, DESIGN_SUFFIXES))
    like = designs.with_chosen_settings(args, designs.new_design(args))
    with progress_bar("searching") as progress:
        best = best_helix(like, progress, workers=args.workers, scheduler=args.scheduler)
    report = describe(best.design) | dict(zip(best._fields[1:], best[1:], strict=True))
    report = with_performance(best.design, report)
    if args.out:
        save(replace(best.design, note=args.command_line), args.out)
    return report


def run_tolerance(args: Namespace) -> Report:
    """The spread of JHS, or of a sample's goal, under random errors of manufacture."""
    design = designs.lit(args, designs.opened_design(args, args.file))
    sizes = {keyword: getattr(args, f"{word}_error") for word, _, keyword in ERRORS}
    if not any(sizes.values()):
        raise InputError(
            f"give the size of {' or '.join(f'--{word}-error' for word, _, _ in ERRORS)}"
        )
    given = {name: getattr(args, name) for name in ("samples", "seed", "workers", "scheduler")}
    with progress_bar("sampling") as progress:
        spread = tolerance(design, **sizes, **given, progress=progress)
    lost = f"{spread.refused} faulty copies fold or meet themselves or others, and are left out."
    report = {"model": spread.model, "samples": args.samples, **spread.summary()}
    return report | {"warnings": [*design.wire.cautions, *[lost] * bool(spread.refused)]}


def run_permittivity(args: Namespace) -> Report:
    """A material's permittivity, and how its file was read."""
    material = designs.chosen_material(args.material, args.columns)
    frequency_thz, (low, high) = frequency(args.frequency, args.wavelength), material.range_thz
    permittivity = material.permittivity(frequency_thz, **options.given_values(args, Design))
    return {
        "eps_re": permittivity.real,
        "eps_im": permittivity.imag,
        **index_words(permittivity),
        "material": material.name,
        "frequency_thz": frequency_thz,
        "vacuum_wavelength_nm": LIGHT_SPEED_NM_THZ / frequency_thz,
        "lowest_thz": low,
        "highest_thz": high,
        "source": material.source,
        "warnings": material_cautions([material], [frequency_thz]),
    }


def _gallery_list(model: str | None) -> Report:
    arrays, rows = gallery_names(POLARISERS), []
    for name in gallery_names():
        if name not in arrays:
            design = gallery(name).with_model(model)
            score = evaluate(design, incidence=design.light)
            rows.append(
                {"name": name, "model": score.model, "JHS": score.JHS, "command": design.note}
            )
    polarisers = [{"name": name, "command": gallery(name).note} for name in arrays]
    return {"rows": rows, "polarisers": polarisers}


def run_gallery(args: Namespace) -> Report:
    """List the gallery's designs, or save one. Each is scored under its own model or --model."""
    check_outputs(args, (args.out, DESIGN_SUFFIXES))
    if args.name is None:
        if args.out:
            raise InputError(f"name the design to save: {', '.join(gallery_names())}")
        return _gallery_list(args.model)
    design = gallery(args.name).with_model(args.model)
    report = with_performance(design, describe(design) | {"command": design.note})
    if args.out:
        save(design, args.out)
    return report
