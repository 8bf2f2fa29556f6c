"""The parser, and the turning of errors into one line."""

import io
import json
import os
import re
import shlex
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

from nanowire_lab import __version__
from nanowire_lab.cli import commands, field, jupyter, options, spectra
from nanowire_lab.cli.designs import SHAPES
from nanowire_lab.cli.output import Report, plain, show
from nanowire_lab.errors import READER, InputError
from nanowire_lab.files.layout import OUT_UNITS
from nanowire_lab.memory import refusing_without_memory
from nanowire_lab.optimisation.goals import PLAIN_CONTRAST
from nanowire_lab.optimisation.starts import DEFAULT_LENGTH_WAVELENGTHS
from nanowire_lab.scattering.local_fields import PLANES, QUANTITIES
from nanowire_lab.structure.constraints import CONSTRAINTS
from nanowire_lab.structure.design import MODEL_NAMES, Design
from nanowire_lab.structure.materials import answering_in
from nanowire_lab.studies.search import LENGTHS_WAVELENGTHS
from nanowire_lab.threads import one_thread

_FILE_HELP = "a design; or a curve (a table of x, y, z; OBJ; XYZ) with --material and --frequency"
_PLOT_HELP = "a polariser's contrast over wavelength and angle, as .png, .svg or .pdf"


class _Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def _add_commands(command: Callable[..., ArgumentParser]) -> None:
    add = command(jupyter.run_dashboard, json=False).add_argument
    add("--port", metavar="N", type=int, help="by default the first free one from 8866")
    add("--no-browser", action="store_true", help="only print the address")

    parser = command(commands.run_optimize)
    add = parser.add_argument
    add("--out", metavar="FILE", required=True, help="the design, as .json")
    add("--start", default="helix", metavar="helix|straight|FILE", help="a file is resumed")
    length_help = f"of the start ({DEFAULT_LENGTH_WAVELENGTHS:g}; full-wave tries several)"
    add("--length", metavar="WAVELENGTHS", type=float, help=length_help)
    add("--history", metavar="FILE", help="a .csv with one row for each step")
    add("--plot", metavar="FILE", help=_PLOT_HELP)
    options.add_wire(parser)
    options.add_physics(parser)
    options.add_settings(parser)

    add = command(commands.run_evaluate, file=True).add_argument
    add("--plot", metavar="FILE", help=_PLOT_HELP)
    probe = "a point at which to give the field's intensity and chirality, in nm; repeatable"
    add(
        "--probe",
        dest="probes",
        nargs=3,
        metavar=("X", "Y", "Z"),
        type=float,
        action="append",
        help=probe,
    )

    add = command(field.run_field, file=True).add_argument
    add("--quantity", choices=QUANTITIES, default=QUANTITIES[0], help="in the picture (intensity)")
    add("--plane", choices=PLANES, help="by its two axes (xz)")
    add("--at", metavar="NM", type=float, help="along the third axis (the wires' middle)")
    window = "along the plane's first axis and then its second, in nm (around the wires)"
    add("--window", nargs=4, metavar=("LOW", "HIGH") * 2, type=float, help=window)
    add("--points", metavar="N", type=int, help="along each side (200)")
    add("--out", metavar="FILE", help="the table, as .csv (NAME_field.csv)")
    add("--plot", metavar="FILE", help=".png, .svg or .pdf (NAME_field.png)")
    shell = "give the means over the surface that far from the wires, in place of a map"
    add("--shell", metavar="NM", type=float, help=shell)

    parser = command(commands.run_export, file=True)
    add = parser.add_argument
    add("out", metavar="OUT", help="its suffix chooses the format")
    add("--tolerance", metavar="NM", type=float, help="of a .stl or .step surface")
    add("--placed", action="store_true", help="stand it on the substrate, the plane z = 0")
    add("--tile", nargs=2, metavar=("NX", "NY"), type=int, help="so many cells of an array")
    add("--out-unit", choices=OUT_UNITS, default="nm", help="of a .stl, .step or .csv file (nm)")
    options.add_range(parser)

    spectra.add_scan(command(spectra.run_scan, file=True))
    spectra.add_fit(command(spectra.run_fit, file=True))

    parser = command(commands.run_search)
    add = parser.add_argument
    add("--out", metavar="DIR", required=True, help="for best.json and ranking.csv")
    add("--starts", metavar="N", type=int, default=100, help="random helices (100)")
    length_help = "one length, or a range ({:g} {:g}; about 0.7 2 under full-wave)".format(
        *LENGTHS_WAVELENGTHS
    )
    add("--try-strands", metavar="N", nargs="+", type=int, help="the starts take these in turn")
    add("--length", metavar="WAVELENGTHS", nargs="+", type=float, help=length_help)
    options.add_workers(parser)
    options.add_physics(parser)
    options.add_settings(parser)

    add = command(commands.run_paper).add_argument
    add("example", type=int, choices=(1, 2, 3))
    add("--out", metavar="DIR", required=True, help="for designs, pictures, scans and results.csv")
    add("--starts", metavar="N", type=int, help="for each case (1, 16 and 100)")
    add("--seed", metavar="N", type=int, default=0)
    add("--workers", metavar="N", type=int, help="processes (one for each core)")

    parser = command(commands.run_helix)
    parser.add_argument("--out", metavar="FILE", help="the design, as .json")
    options.add_physics(parser, cross_section=False)
    limits = (each.setting for each in CONSTRAINTS)
    options.add_settings(parser, only=("goal", "band_thz", *PLAIN_CONTRAST, *limits))
    options.add_workers(parser)

    parser = command(commands.run_tolerance, file=True)
    add = parser.add_argument
    options.add_workers(parser)
    for name, unit, _ in commands.ERRORS:
        add(f"--{name}-error", metavar=unit, type=float, default=0.0, help="root mean square")
    add("--samples", metavar="N", type=int, default=100, help="faulty copies (100)")
    add("--seed", metavar="N", type=int, default=0)

    add = command(commands.run_permittivity).add_argument
    add("material", metavar="MATERIAL", help=options.MATERIAL_HELP)
    options.add_light(add)
    options.add_declared(add, Design, ["loss_factor"])
    add("--columns", metavar="NAMES", help=options.COLUMNS_HELP)

    add = command(commands.run_gallery).add_argument
    add("name", metavar="NAME", nargs="?")
    add("--out", metavar="FILE", help="any format of export")
    add("--model", choices=MODEL_NAMES, help="score under this one; a long ribbon takes a minute")

    add = command(jupyter.run_lessons).add_argument
    add("folder", metavar="DIR", nargs="?", default="lessons", help="(lessons)")
    add("--without-solutions", action="store_true", help="the students' copy")


def make_parser(needs_file: bool = True) -> ArgumentParser:
    """All commands. Abbreviations are off, since a later option could make one ambiguous.

    An optional FILE would swallow the OUT after it, so it is optional only beside `--helix` or
    `--rod`.
    """
    description = "Design thin wires that scatter only one circular polarisation.\n"
    description += "Helicity +1, or plus, is left-circular, as in optics."
    root = _Parser("nanowire-lab", description=description, allow_abbrev=False)
    root.add_argument("--version", action="version", version=f"nanowire-lab {__version__}")
    subparsers = root.add_subparsers(title="commands", metavar="COMMAND")

    def command(run: Callable[[Namespace], Report], file: bool = False, json: bool = True) -> Any:
        name, text = run.__name__.removeprefix("run_"), run.__doc__
        parser = subparsers.add_parser(name, help=text, description=text, allow_abbrev=False)
        parser.set_defaults(run=run, json=False)
        if json:
            parser.add_argument("--json", action="store_true", help="print one JSON object")
        if file:
            parser.add_argument(
                "file", metavar="FILE", nargs=None if needs_file else "?", help=_FILE_HELP
            )
            options.add_wire(parser)
            options.add_physics(parser, has_bench=run is not field.run_field)
        return parser

    _add_commands(command)
    return root


def _run(words: Sequence[str]) -> int:
    given = {word.partition("=")[0] for word in words}
    parser = make_parser(needs_file=not any(f"--{name}" in given for name in SHAPES))
    # A space keeps argparse from taking a number such as -9+0.3j or -1e-3 for an option.
    args = parser.parse_args([re.sub(r"^(?=-[\d.])", " ", word) for word in words])
    if "run" not in args:
        parser.print_help()
        return 0
    args.command_line = shlex.join(["nanowire-lab", *words])
    args.remarks = {}
    options.settle_light(args)
    in_nm = any(value for name, value in vars(args).items() if name.startswith("wavelength"))
    with one_thread(), refusing_without_memory(), answering_in("nm" if in_nm else None):
        report = args.run(args) | args.remarks
    if args.json:
        print(json.dumps(report, allow_nan=False))
    else:
        show(report)
    sys.stdout.flush()
    return 130 if report.get("stop_reason") == commands.INTERRUPTED else 0


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. The exit status is 2 for bad input and 130 after Ctrl-C."""
    for stream in (sys.stdout, sys.stderr):
        # A console's code page may lack a letter of a file's name.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    reader = READER.set("command")
    try:
        return _run(sys.argv[1:] if argv is None else argv)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (InputError, OSError) as error:
        print("nanowire-lab: error:", plain(error), file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("nanowire-lab: interrupted", file=sys.stderr)
        return 130
    finally:
        READER.reset(reader)
