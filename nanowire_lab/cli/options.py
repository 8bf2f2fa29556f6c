"""Options that several commands share, and the designs that they describe."""

import os
from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any

from nanowire_lab.arrays import Array
from nanowire_lab.cli.output import plain
from nanowire_lab.errors import InputError, brief
from nanowire_lab.files.coordinates import load_outline
from nanowire_lab.files.designs import load_shape
from nanowire_lab.files.optical_constants import load_material
from nanowire_lab.files.units import NM_PER_UNIT
from nanowire_lab.optimisation.starts import blank
from nanowire_lab.scattering.models import model_of
from nanowire_lab.scattering.spectra import frequency_range, scan_frequencies, wavelength_range
from nanowire_lab.structure.cross_sections import (
    POLYGONS,
    CrossSection,
    best_aspect_ratio,
    resonant_aspect_ratio,
)
from nanowire_lab.structure.declarations import FLAG, Span, declared_fields, name_and_unit
from nanowire_lab.structure.design import MODEL_NAMES, Design
from nanowire_lab.structure.materials import HOSTS, Material, frequency, material
from nanowire_lab.structure.settings import Settings
from nanowire_lab.structure.shapes import helix

MATERIAL_HELP = "silver, gold, copper, a permittivity such as -9+0.3j, or a file"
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
        how: dict[str, Any] = {"choices": allowed, "type": type(allowed[0])}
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


def add_physics(parser: ArgumentParser, cross_section: bool = True) -> None:
    """The model, what the wire is made of, and how it is lit."""
    add = parser.add_argument_group("model, material, light and cross-section").add_argument
    models = "the paper's (default), or Maxwell's equations; a design keeps its own"
    add("--model", choices=MODEL_NAMES, help=models)
    add("--material", metavar="M", help=MATERIAL_HELP)
    add("--columns", metavar="NAMES", help=COLUMNS_HELP)
    add_light(add)
    add_declared(add, Design)
    add("--host", metavar="EPS", help=f"the medium around: a permittivity, {', '.join(HOSTS)}")
    incidence = "the light's direction; without it, cross sections are averaged over orientations"
    add("--incidence", nargs=3, metavar=("X", "Y", "Z"), type=float, help=incidence)
    add("--diameter", metavar="NM", type=float, help="the narrowest extent; round without a ratio")
    add("--thickness", metavar="NM", type=float, help="or else the radius sqrt(ab) (0.05/k)")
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


def add_range(parser: ArgumentParser) -> None:
    """The options that `chosen_frequencies` reads."""
    for name, unit in (("--range", "THz"), ("--wavelength-range", "nm, in vacuum")):
        parser.add_argument(name, nargs=2, metavar=("LOW", "HIGH"), type=float, help=f"in {unit}")
    parser.add_argument("--points", metavar="N", type=int, help="frequencies in the range")


def chosen_frequencies(args: Namespace, design: Design, points: int) -> Array:
    """Evenly spaced: `points` frequencies over the usual range, unless the user says."""
    points = points if args.points is None else args.points
    if args.wavelength_range is None:
        return frequency_range(design, *args.range or scan_frequencies(design)[[0, -1]], points)  # type: ignore[call-arg]
    if args.range:
        raise InputError("both --range and --wavelength-range are given; give one")
    return wavelength_range(design, *args.wavelength_range, points)  # type: ignore[call-arg]


def chosen_settings(args: Namespace, settings: Settings) -> Settings:
    """The settings with those changed that the user gave."""
    return replace(settings, **given_values(args, Settings))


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
    design = blank(
        _material(args, material("silver")),
        frequency(args.frequency, args.wavelength, 500.0),
        host_permittivity=args.host or 1.0,
        model=model or args.model or MODEL_NAMES[0],
        **given_values(args, Design),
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
            span = getattr(args, "range", None), getattr(args, "wavelength_range", None)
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
    design = replace(
        found.with_model(args.model),
        material=_material(args, found.material),
        frequency_thz=frequency(args.frequency, args.wavelength, found.frequency_thz),
        host_permittivity=args.host or found.host_permittivity,  # type: ignore[arg-type]
        **given_values(args, Design),
    )
    changed = design.relative_permittivity() != found.relative_permittivity()
    retune &= changed and not model_of(design).is_sized_by_diameter
    return _with_cross_section(args, design, retune, model_of(found).is_sized_by_diameter)
