"""Options that several commands share. designs.py turns them into a design."""

from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from collections.abc import Callable, Collection
from typing import Any

from nanowire_lab.arrays import Array
from nanowire_lab.cli.output import plain
from nanowire_lab.errors import InputError, check_number
from nanowire_lab.files.units import NM_PER_UNIT
from nanowire_lab.scattering.ranges import frequency_range, scan_frequencies, wavelength_range
from nanowire_lab.structure.declarations import FLAG, Span, declared_fields, name_and_unit
from nanowire_lab.structure.design import (
    MODEL_NAMES,
    SAMPLE_FIELDS,
    Design,
)
from nanowire_lab.structure.light import SIDES, Light
from nanowire_lab.structure.materials import (
    HOSTS,
    METALS,
    TABULATED,
    frequency,
)
from nanowire_lab.structure.settings import WIDEST_BAND, Settings, spelt

MATERIAL_HELP = f"{', '.join([*METALS, *TABULATED])}, glass; -9+0.3j; n=1.5; "
MATERIAL_HELP += "'platinum in carbon 0.2'; or a file"
COLUMNS_HELP = "names for a material table's columns, such as nm,n,k or eV,eps_re,eps_im"
_DIRECTIONS = ("incidence", "angle", "substrate_angle")
_BENCH = ("cone_degrees", "slide_mm", "linear_degrees", "collect")


def add_declared(
    add: Callable[..., object], kind: type, names: Collection[str] | None = None
) -> None:
    """An option for each declared field of a dataclass, or for those with these names."""
    for each in declared_fields(kind):
        if names is not None and each.name not in names:
            continue
        (name, unit), allowed = name_and_unit(each.name), each.metadata["allowed"]
        example = next(iter(allowed))
        how: dict[str, Any] = {
            "choices": allowed,
            "type": spelt if isinstance(example, str) else type(example),
        }
        if allowed is FLAG:
            how = {"action": BooleanOptionalAction}
        elif isinstance(allowed, Span):
            words = tuple(map(str.upper, allowed.parts)) or unit.upper() or "N"
            how = {"type": allowed.kind, "nargs": len(allowed.parts) or None, "metavar": words}
        text = each.metadata["meaning"] + f" ({plain(each.default)})" * (each.default is not None)
        add(f"--{name.replace('_', '-')}", dest=each.name, help=text, **how)


def given_values(args: Namespace, kind: type) -> dict[str, Any]:
    """What the user gave for the options of `add_declared`, by the names of the fields."""
    values = {each.name: getattr(args, each.name, None) for each in declared_fields(kind)}
    return {name: value for name, value in values.items() if value is not None}


def add_light(add: Callable[..., object]) -> None:
    """The two ways to give the colour."""
    add("--frequency", metavar="THZ", type=float)
    add("--wavelength", metavar="NM", type=float, help="in vacuum, in place of --frequency")


def _add_sample(add: Callable[..., object]) -> None:
    add("--substrate", metavar="M", help="a material, as for --material")
    layer = "a film on the substrate; repeat it for more, from the top down"
    add("--layer", nargs=2, metavar=("M", "NM"), action="append", help=layer)
    add("--period", nargs="+", metavar=("X", "Y"), type=float, help="of an array, in nm")
    add("--hexagonal", action="store_true", help="in place of a rectangular lattice")
    add_declared(add, Design, SAMPLE_FIELDS)
    coat = "a coat on the wire and its ends; repeat it for more, from the inside out"
    add("--coat", nargs=2, metavar=("M", "NM"), action="append", help=coat)
    add("--end-diameter", metavar="NM", type=float, help="of a tapered wire, at its last point")


def _direction(args: Namespace) -> Light | None:
    """The plane wave that the user gave, if any. With only `in_substrate` it has no direction."""
    names = [name for name in _DIRECTIONS if getattr(args, name, None) is not None]
    if len(names) > 1:
        flags = [f"--{name.replace('_', '-')}" for name in names]
        raise InputError(f"both {flags[0]} and {flags[1]} are given; give one")
    if not names:
        return None
    if names == ["incidence"]:
        return Light.along(args.incidence)
    angles, light = getattr(args, names[0]), Light(in_substrate=names == ["substrate_angle"])
    if len(angles) > 2 or not (angles or getattr(args, "angle_range", None)):
        raise InputError(f"give --{names[0].replace('_', '-')} POLAR and at most an AZIMUTH")
    return light.turned(*angles) if angles else light


def _bench(args: Namespace) -> dict[str, Any]:
    """What the user gave for the other fields of a `Light`."""
    given = {name: getattr(args, name, None) for name in _BENCH}
    if collect := given["collect"]:
        try:
            given["collect"] = float(collect[0]), collect[1]
        except ValueError:
            raise InputError(f"give --collect DEGREES {'|'.join(SIDES)}") from None
    bench = {name: value for name, value in given.items() if value is not None}
    # A slide of no thickness takes away a design's own, as a cone of 0° does.
    return bench | ({"slide_mm": None} if bench.get("slide_mm") == 0 else {})


def settle_light(args: Namespace) -> None:
    """Gather the light's `plane_wave` and its `bench`, and turn --wavelength-band into a band."""
    args.plane_wave, args.bench = _direction(args), _bench(args)
    Light(**args.bench)
    if band := getattr(args, "wavelength_band", None):
        if args.band_thz:
            raise InputError("both --band and --wavelength-band are given; give one")
        shortest, longest = sorted(band)
        check_number(
            "the band's longest wavelength", longest, shortest, WIDEST_BAND * shortest, "nm"
        )
        args.band_thz = sorted(frequency(None, each) for each in band)


def add_bench(parser: ArgumentParser) -> None:
    """All that a light has beyond one plane wave."""
    add = parser.add_argument_group("the bench").add_argument
    cone = "half-angles in degrees about the light's direction; two make a ring"
    add("--cone", dest="cone_degrees", nargs="+", metavar=("OUTER", "INNER"), type=float, help=cone)
    slide = "the substrate is a slab so thick, with air behind it"
    add("--slide", dest="slide_mm", metavar="MM", type=float, help=slide)
    linear = "add the results for light polarised at this angle from p"
    add("--linear", dest="linear_degrees", metavar="DEGREES", type=float, help=linear)
    collect = "add a single wire's scattering into an objective of this half-angle"
    add("--collect", nargs=2, metavar=("DEGREES", "|".join(SIDES)), help=collect)


def add_physics(parser: ArgumentParser, cross_section: bool = True, has_bench: bool = True) -> None:
    """The model, what the wire is made of, and how it is lit."""
    add = parser.add_argument_group("model, material, light and cross-section").add_argument
    models = "the paper's (default), or Maxwell's equations; a design keeps its own"
    add("--model", choices=MODEL_NAMES, help=models)
    add("--material", metavar="M", help=MATERIAL_HELP)
    add("--columns", metavar="NAMES", help=COLUMNS_HELP)
    add_light(add)
    add_declared(add, Design, {each.name for each in declared_fields(Design)} - {*SAMPLE_FIELDS})
    add("--host", metavar="EPS", help=f"the medium around: a permittivity, {', '.join(HOSTS)}")
    incidence = "of the light; else the design's own, which a polariser gets from below"
    add("--incidence", nargs=3, metavar=("X", "Y", "Z"), type=float, help=incidence)
    angle = "or else its angle in degrees to the normal, 0 from above, and perhaps its azimuth"
    add("--angle", nargs="+", metavar=("POLAR", "AZIMUTH"), type=float, help=angle)
    within = "or else that of light from within the substrate, past the critical angle too"
    add("--substrate-angle", nargs="*", metavar="DEGREES", type=float, help=within)
    add("--diameter", metavar="NM", type=float, help="the narrowest extent; round without a ratio")
    add("--thickness", metavar="NM", type=float, help="or else the radius sqrt(ab) (0.05/k)")
    _add_sample(parser.add_argument_group("the sample (full-wave model)").add_argument)
    if has_bench:
        add_bench(parser)
    if not cross_section:
        parser.set_defaults(aspect_ratio="1", cross_section=None, corner_radius=None)
        return
    add("--aspect-ratio", metavar="R", help="b/a: a number, 'best' for chirality, or 'resonant'")
    add("--cross-section", metavar="SHAPE", help="ellipse, rectangle, triangle or an outline file")
    add("--corner-radius", metavar="SHARE", type=float, help="of the inscribed circle's (0.5)")
    add("--outline-unit", metavar="UNIT", help="of the outline file's numbers, whatever it states")


def add_wire(parser: ArgumentParser) -> None:
    """The options that `opened_design` reads, besides the physics."""
    names, add = ("RADIUS_NM", "PITCH_NM", "TURNS"), parser.add_argument
    text = "in place of a file; left-handed for a negative pitch"
    add("--helix", nargs=3, metavar=names, type=float, help=text)
    add("--end-radius", metavar="NM", type=float, help="of a conical helix, at its top")
    add("--rod", nargs=1, metavar="LENGTH_NM", type=float, help="or a straight wire along x")
    other = "another wire in the same cell: a curve, made as the first is, or a design; repeatable"
    add("--with", dest="others", metavar="FILE", action="append", help=other)
    add("--unit", help=f"of the wire file's numbers, whatever it states: {', '.join(NM_PER_UNIT)}")


def add_workers(parser: ArgumentParser) -> None:
    """Where the work is done."""
    parser.add_argument("--workers", metavar="N", type=int, help="processes (one for each core)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


def add_settings(parser: ArgumentParser, only: Collection[str] = ()) -> None:
    """An option for each field of `Settings`, or for `only` some."""
    add = parser.add_argument_group("optimisation").add_argument
    if not only:
        add("--seed", metavar="N", type=int, default=0, help="of the random start (0)")
    # `--length` is in wavelengths.
    usual = {each.name for each in declared_fields(Settings)} - {"length_nm"}
    add_declared(add, Settings, only or usual)
    band = "in vacuum, in place of --band"
    add("--wavelength-band", nargs=2, metavar=("LOW", "HIGH"), type=float, help=band)


def add_range(parser: ArgumentParser, has_points: bool = True) -> None:
    """The options that `chosen_frequencies` reads."""
    for name, unit in (("--range", "THz"), ("--wavelength-range", "nm, in vacuum")):
        parser.add_argument(name, nargs=2, metavar=("LOW", "HIGH"), type=float, help=f"in {unit}")
    if has_points:
        parser.add_argument("--points", metavar="N", type=int, help="evenly spaced in the range")


def check_one_range(args: Namespace) -> None:
    """Refuse both of those that `add_range` offers."""
    if args.range and args.wavelength_range:
        raise InputError("both --range and --wavelength-range are given; give one")


def chosen_frequencies(args: Namespace, design: Design, points: int) -> Array:
    """Evenly spaced: `points` frequencies over the usual range, unless the user says."""
    points = points if args.points is None else args.points
    check_one_range(args)
    if args.wavelength_range is None:
        return frequency_range(design, *args.range or scan_frequencies(design)[[0, -1]], points)  # type: ignore[call-arg]
    return wavelength_range(design, *args.wavelength_range, points)  # type: ignore[call-arg]
