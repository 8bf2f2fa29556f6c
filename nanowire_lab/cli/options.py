"""Options that several commands share, and the designs that they describe."""

import os
from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any

from nanowire_lab.arrays import Array
from nanowire_lab.cli.output import plain
from nanowire_lab.errors import InputError, brief, check_number
from nanowire_lab.files.coordinates import load_outline
from nanowire_lab.files.designs import load_shape
from nanowire_lab.files.optical_constants import load_material
from nanowire_lab.files.units import NM_PER_UNIT
from nanowire_lab.optimisation.goals import GOALS, usual_goal
from nanowire_lab.optimisation.starts import (
    DEFAULT_DIAMETER_NM,
    FIRST_PERIOD_WIDTHS,
    as_array,
    blank,
    middle_frequency,
)
from nanowire_lab.scattering.fields import direction_at
from nanowire_lab.scattering.models import model_of
from nanowire_lab.scattering.spectra import frequency_range, scan_frequencies, wavelength_range
from nanowire_lab.structure.cross_sections import (
    POLYGONS,
    CrossSection,
    best_aspect_ratio,
    resonant_aspect_ratio,
)
from nanowire_lab.structure.declarations import FLAG, Span, declared_fields, name_and_unit
from nanowire_lab.structure.design import (
    FULL_WAVE,
    LATTICES,
    MODEL_NAMES,
    SAMPLE_FIELDS,
    Design,
    usual_model,
)
from nanowire_lab.structure.materials import (
    HOSTS,
    METALS,
    TABULATED,
    Material,
    frequency,
    material,
)
from nanowire_lab.structure.settings import Settings, spelt
from nanowire_lab.structure.shapes import helix

MATERIAL_HELP = f"{', '.join([*METALS, *TABULATED])}, glass; -9+0.3j; n=1.5; or a file"
COLUMNS_HELP = "names for a material table's columns, such as nm,n,k or eV,eps_re,eps_im"
_NAMED_RATIOS = {"best": best_aspect_ratio, "resonant": resonant_aspect_ratio}


def add_declared(
    add: Callable[..., object], kind: type, names: Collection[str] | None = None
) -> None:
    """An option for each declared field of a dataclass, or for those with these names."""
    for each in declared_fields(kind):
        if names is not None and each.name not in names:
            continue
        (name, unit), allowed = name_and_unit(each.name), each.metadata["allowed"]
        how: dict[str, Any] = {
            "choices": allowed,
            "type": spelt if isinstance(allowed[0], str) else type(allowed[0]),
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


def settle_light(args: Namespace) -> None:
    """Turn --angle into an incidence, and --wavelength-band into a band."""
    if angle := getattr(args, "angle", None):
        if args.incidence or len(angle) > 2:
            raise InputError("give --incidence X Y Z, or --angle POLAR and at most an AZIMUTH")
        args.incidence = direction_at(*angle)
    if band := getattr(args, "wavelength_band", None):
        if args.band_thz:
            raise InputError("both --band and --wavelength-band are given; give one")
        check_number("the band's longest wavelength", max(band), min(band), 3 * min(band), "nm")
        args.band_thz = sorted(frequency(None, each) for each in band)


def _design_values(args: Namespace) -> dict[str, Any]:
    """What the user gave for a design's declared fields and for its sample."""
    values = given_values(args, Design)
    if args.substrate is not None:
        values["substrate"] = chosen_material(args.substrate, None)
    if args.layer:
        values["layers"] = [
            (chosen_material(name, None), _thickness(nm)) for name, nm in args.layer
        ]
    if args.period:
        if len(args.period) > 2:
            raise InputError(f"--period has {len(args.period)} values; allowed: X, or X and Y")
        values["period_nm"] = args.period
    return values | ({"lattice": LATTICES[1]} if args.hexagonal else {})


def _thickness(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(
            f"a layer's thickness is {brief(text)}; give --layer MATERIAL NM"
        ) from None


def add_physics(parser: ArgumentParser, cross_section: bool = True) -> None:
    """The model, what the wire is made of, and how it is lit."""
    add = parser.add_argument_group("model, material, light and cross-section").add_argument
    models = "the paper's (default), or Maxwell's equations; a design keeps its own"
    add("--model", choices=MODEL_NAMES, help=models)
    add("--material", metavar="M", help=MATERIAL_HELP)
    add("--columns", metavar="NAMES", help=COLUMNS_HELP)
    add_light(add)
    add_declared(add, Design, {each.name for each in declared_fields(Design)} - {*SAMPLE_FIELDS})
    add("--host", metavar="EPS", help=f"the medium around: a permittivity, {', '.join(HOSTS)}")
    incidence = "the light's direction; else from above on a sample, and averaged on a free wire"
    add("--incidence", nargs=3, metavar=("X", "Y", "Z"), type=float, help=incidence)
    angle = "or else its angle in degrees to the normal, 0 from above, and perhaps its azimuth"
    add("--angle", nargs="+", metavar=("POLAR", "AZIMUTH"), type=float, help=angle)
    add("--diameter", metavar="NM", type=float, help="the narrowest extent; round without a ratio")
    add("--thickness", metavar="NM", type=float, help="or else the radius sqrt(ab) (0.05/k)")
    _add_sample(parser.add_argument_group("the sample (full-wave model)").add_argument)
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
    add("--unit", help=f"of the wire file's numbers, whatever it states: {', '.join(NM_PER_UNIT)}")


def add_workers(parser: ArgumentParser) -> None:
    """Where the work is done."""
    parser.add_argument("--workers", metavar="N", type=int, help="processes (one for each core)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


def add_settings(parser: ArgumentParser, only: Collection[str] = ()) -> None:
    """What `chosen_settings` reads: an option for each field of `Settings`, or for `only` some."""
    add = parser.add_argument_group("optimisation").add_argument
    if not only:
        add("--seed", metavar="N", type=int, default=0, help="of the random start (0)")
    # `--length` is in wavelengths, and `--incidence` serves more than an optimisation.
    usual = {each.name for each in declared_fields(Settings)} - {"length_nm", "incidence"}
    add_declared(add, Settings, only or usual)
    band = "in vacuum, in place of --band"
    add("--wavelength-band", nargs=2, metavar=("LOW", "HIGH"), type=float, help=band)


def add_range(parser: ArgumentParser) -> None:
    """The options that `chosen_frequencies` reads."""
    for name, unit in (("--range", "THz"), ("--wavelength-range", "nm, in vacuum")):
        parser.add_argument(name, nargs=2, metavar=("LOW", "HIGH"), type=float, help=f"in {unit}")
    parser.add_argument("--points", metavar="N", type=int, help="evenly spaced in the range")


def chosen_frequencies(args: Namespace, design: Design, points: int) -> Array:
    """Evenly spaced: `points` frequencies over the usual range, unless the user says."""
    points = points if args.points is None else args.points
    if args.wavelength_range is None:
        return frequency_range(design, *args.range or scan_frequencies(design)[[0, -1]], points)  # type: ignore[call-arg]
    if args.range:
        raise InputError("both --range and --wavelength-range are given; give one")
    return wavelength_range(design, *args.wavelength_range, points)  # type: ignore[call-arg]


def with_chosen_settings(args: Namespace, design: Design) -> Design:
    """With those settings changed that the user gave. A sample's goal is by default its own."""
    fixed: dict[str, Any] = (
        {"vary_period": False} if args.period and design.settings.vary_period else {}
    )
    settings = replace(design.settings, **fixed | given_values(args, Settings))
    design = design.with_settings(settings)
    if args.goal is None and not design.is_free:
        return design.with_settings(replace(settings, goal=usual_goal(design).name))
    return as_array(design)


def chosen_material(name: str, columns: str | None) -> Material:
    """A name or a number first, so that a stray file called `gold` changes nothing."""
    try:
        named = material(name)
    except InputError:
        if os.path.exists(name) or os.sep in name or os.path.splitext(name)[1][1:].isalpha():
            return load_material(name, columns)
        raise
    if columns is not None:
        raise InputError(f"--columns is for a material file, not for {brief(name)}")
    return named


def _for_an_array(args: Namespace) -> bool:
    return "free" not in GOALS[getattr(args, "goal", None) or Settings.goal].kinds


def _material(args: Namespace, default: Material) -> Material:
    if args.material is None and args.columns is not None:
        raise InputError("--columns is for a material file; give one with --material")
    return default if args.material is None else chosen_material(args.material, args.columns)


def _first(*values: float | None) -> float:
    return next(value for value in values if value is not None)


def _with_cross_section(args: Namespace, design: Design, new_ratio: bool, sized: bool) -> Design:
    """A new ratio keeps the diameter if the design is `sized` by that, and else the area."""
    section, thickness_nm, shape = design.cross_section, None, args.cross_section
    corner_radius = _first(args.corner_radius, section.corner_radius)
    if args.diameter is not None and args.thickness is not None:
        raise InputError("both --diameter and --thickness (a radius) are given; give one")
    if shape is None or shape == section.shape:
        section = replace(section, corner_radius=corner_radius)
    elif shape in ("ellipse", *POLYGONS):
        section, new_ratio = CrossSection(shape, corner_radius=corner_radius), True
    elif os.path.exists(shape):
        section, thickness_nm = outline = load_outline(shape, corner_radius, args.outline_unit)
        args.remarks["cross_section_source"] = outline.source
    else:
        raise InputError(
            f"the cross-section is {brief(shape)}; allowed: ellipse, {', '.join(POLYGONS)} or the "
            "name of an outline file"
        )
    by_diameter = args.diameter is not None or (sized and (args.thickness or thickness_nm) is None)
    usual = "1" if args.diameter is not None else "best" if new_ratio and not sized else None
    ratio = args.aspect_ratio or (usual if section.shape != "outline" else None)
    if ratio in _NAMED_RATIOS:
        section = section.stretched(_NAMED_RATIOS[ratio](design.relative_permittivity(), section))
    elif ratio is not None:
        try:
            number = float(ratio)
        except ValueError:
            raise InputError(
                f"the aspect ratio is {brief(ratio)}; allowed: a number, best or resonant"
            ) from None
        section = section.stretched(number)
    thickness_nm = _first(args.thickness, thickness_nm, design.thickness_nm)
    changed = replace(design, cross_section=section, thickness_nm=thickness_nm)
    if by_diameter and (args.diameter is not None or section != design.cross_section):
        return changed.with_diameter(_first(args.diameter, design.diameter_nm))
    return changed


def new_design(args: Namespace, model: str | None = None) -> Design:
    """All but the wire, from the options alone: by default of silver, at 500 THz. See `blank`."""
    values, band = _design_values(args), getattr(args, "band_thz", None) or ()
    usual = FULL_WAVE if _for_an_array(args) else usual_model(values)
    model = args.model or usual if usual == FULL_WAVE else model or args.model or usual
    if _for_an_array(args) and not args.period:
        # The start's own width will replace this period.
        values["period_nm"] = FIRST_PERIOD_WIDTHS * (args.diameter or DEFAULT_DIAMETER_NM)
        args.vary_period = getattr(args, "vary_period", None) is not False
    is_for_band = band and (usual == FULL_WAVE or args.wavelength_band)
    design = blank(
        _material(args, material("silver")),
        frequency(
            args.frequency, args.wavelength, middle_frequency(band) if is_for_band else 500.0
        ),
        host_permittivity=args.host or 1.0,
        model=model,
        **values,
    )
    return _with_cross_section(args, design, False, model_of(design).is_sized_by_diameter)


def opened_design(args: Namespace, path: str | None, retune: bool = False) -> Design:
    """A design, a curve or `--helix`, changed as the options say. The wire keeps its size in nm.

    With `retune`, a new permittivity brings the best aspect ratio for it, and a bare curve gets
    the cross-section that suits an optimisation under its model.
    """
    if path is not None and args.helix:
        raise InputError(f"both {path} and --helix are given; give one")
    found = helix(*args.helix) if path is None else load_shape(path, args.unit)
    if not isinstance(found, Design):
        if args.material is None or (args.frequency, args.wavelength) == (None, None):
            in_thz = getattr(args, "range", None) or getattr(args, "band_thz", None)
            span = in_thz, getattr(args, "wavelength_range", None)
            if (
                args.material is None
                or not any(span)
                or (args.diameter or args.thickness) is None
                or (args.diameter or args.aspect_ratio) is None
            ):
                raise InputError(
                    f"{path or '--helix'} holds only a shape; give --material and --frequency (or "
                    "--wavelength) with it"
                )
            # With the cross-section given in full, a range needs no frequency of its own.
            args.frequency, args.wavelength = (each and sum(each) / 2 for each in span)
        # A curve is the same solid under either model.
        like = new_design(args, None if retune else MODEL_NAMES[0])
        return replace(like, wire=found).with_model(args.model)
    values = _design_values(args)
    needs_full_wave = _for_an_array(args) or usual_model(values) == FULL_WAVE
    design = replace(
        found,
        model=args.model or (FULL_WAVE if needs_full_wave else found.model),
        material=_material(args, found.material),
        frequency_thz=frequency(args.frequency, args.wavelength, found.frequency_thz),
        host_permittivity=args.host or found.host_permittivity,  # type: ignore[arg-type]
        **values,
    )
    changed = design.relative_permittivity() != found.relative_permittivity()
    retune &= changed and not model_of(design).is_sized_by_diameter
    return _with_cross_section(args, design, retune, model_of(found).is_sized_by_diameter)
