"""Options that several commands share, and the designs that they describe."""

import os
from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from dataclasses import fields, replace

from nanowire_lab.arrays import Array
from nanowire_lab.errors import InputError, brief
from nanowire_lab.files.coordinates import load_outline
from nanowire_lab.files.designs import load_shape
from nanowire_lab.files.optical_constants import load_material
from nanowire_lab.optimisation.starts import start
from nanowire_lab.scattering.evaluation import frequency_range, scan_frequencies
from nanowire_lab.structure.cross_sections import (
    POLYGONS,
    CrossSection,
    best_aspect_ratio,
    resonant_aspect_ratio,
)
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.materials import Material, material
from nanowire_lab.structure.settings import VARY, Settings

MATERIAL_HELP = "silver, gold, copper, a permittivity such as -9+0.3j, or a file"
COLUMNS_HELP = "names for a material table's columns, such as nm,n,k or eV,eps_re,eps_im"
_NAMED_RATIOS = {"best": best_aspect_ratio, "resonant": resonant_aspect_ratio}


def add_physics(parser: ArgumentParser, cross_section: bool = True) -> None:
    """What the wire is made of, and how it is lit."""
    add = parser.add_argument_group("material, light and cross-section").add_argument
    add("--material", metavar="M", help=MATERIAL_HELP)
    add("--columns", metavar="NAMES", help=COLUMNS_HELP)
    add("--frequency", metavar="THZ", type=float)
    add("--host", metavar="EPS", type=float, help="permittivity of the medium around the wire")
    add("--thickness", metavar="NM", type=float, help="sqrt(ab); by default 0.05/k")
    if not cross_section:
        parser.set_defaults(aspect_ratio=None, cross_section=None, corner_radius=None)
        return
    add("--aspect-ratio", metavar="R", help="b/a: a number, 'best' for chirality, or 'resonant'")
    add("--cross-section", metavar="SHAPE", help="ellipse, rectangle, triangle or an outline file")
    add("--corner-radius", metavar="SHARE", type=float, help="of the inscribed circle's (0.5)")


def add_settings(parser: ArgumentParser) -> None:
    """The options that `chosen_settings` reads. Each is named after its field of `Settings`."""
    add = parser.add_argument_group("optimisation").add_argument
    add("--seed", metavar="N", type=int, default=0, help="of the random start (0)")
    add("--vary", choices=VARY)
    for name, symbol in (("length", "alpha1"), ("curvature", "alpha2"), ("twist", "alpha3")):
        default = getattr(Settings, f"{name}_weight")
        add(f"--{name}-weight", metavar="W", type=float, help=f"the paper's {symbol} ({default:g})")
    flag = BooleanOptionalAction
    add("--buildable", action=flag, help="keep the wire from folding and touching itself (on)")
    add("--optimize-aspect-ratio", action=flag, help="make the aspect ratio an unknown")
    band = {"dest": "band_thz", "nargs": 2, "metavar": ("LOW", "HIGH"), "type": float}
    add("--band", help="average JHS over these frequencies in THz", **band)  # type: ignore[arg-type]
    add("--helicity", type=int, choices=(1, -1), help="the one to scatter")
    add("--knots", metavar="N", type=int, help="of the splines (10 for each wavelength)")
    add("--max-steps", metavar="N", type=int, help=f"stop after these ({Settings.max_steps})")
    add("--hold-length", action=flag, help="keep the length exact (on); the paper does not")
    add("--paper-steps", action=flag, help="use the paper's line search and stopping rule")


def add_range(parser: ArgumentParser) -> None:
    """The options that `chosen_frequencies` reads."""
    parser.add_argument("--range", nargs=2, metavar=("LOW", "HIGH"), type=float, help="in THz")
    parser.add_argument("--points", metavar="N", type=int, help="frequencies in the range")


def chosen_frequencies(args: Namespace, design: Design, points: int) -> Array:
    """Evenly spaced frequencies: `points` of them over the usual range, unless the user says."""
    low, high = args.range or scan_frequencies(design)[[0, -1]]
    return frequency_range(design, low, high, points if args.points is None else args.points)


def chosen_settings(args: Namespace, settings: Settings) -> Settings:
    """The settings with those changed that the user gave."""
    given = {field.name: getattr(args, field.name, None) for field in fields(Settings)}
    return replace(settings, **{name: value for name, value in given.items() if value is not None})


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


def _with_cross_section(args: Namespace, design: Design, new_ratio: bool) -> Design:
    section, thickness_nm, shape = design.cross_section, None, args.cross_section
    corner_radius = _first(args.corner_radius, section.corner_radius)
    if shape is None or shape == section.shape:
        section = replace(section, corner_radius=corner_radius)
    elif shape in ("ellipse", *POLYGONS):
        section, new_ratio = CrossSection(shape, corner_radius=corner_radius), True
    elif os.path.exists(shape):
        section, thickness_nm = load_outline(shape, corner_radius)
    else:
        raise InputError(
            f"the cross-section is {brief(shape)}; allowed: ellipse, {', '.join(POLYGONS)} or the "
            "name of an outline file"
        )
    ratio = args.aspect_ratio or ("best" if new_ratio and section.shape != "outline" else None)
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
    return replace(design, cross_section=section, thickness_nm=thickness_nm)


def new_design(args: Namespace, **options: object) -> Design:
    """A start from the options alone: by default of silver, at 500 THz. See `start`."""
    design = start(
        _material(args, material("silver")),
        _first(args.frequency, 500.0),
        host_permittivity=_first(args.host, 1.0),
        **options,  # type: ignore[arg-type]
    )
    return _with_cross_section(args, design, new_ratio=False)


def opened_design(args: Namespace, path: str, retune: bool = False) -> Design:
    """A design or a table of samples, changed as the options say. The wire keeps its size in nm.

    With `retune`, a new permittivity brings the best aspect ratio for it.
    """
    found = load_shape(path)
    if not isinstance(found, Design):
        if args.material is None or args.frequency is None:
            raise InputError(f"{path} holds only a shape; give --material and --frequency with it")
        return replace(new_design(args), wire=found)
    design = replace(
        found,
        material=_material(args, found.material),
        frequency_thz=_first(args.frequency, found.frequency_thz),
        host_permittivity=_first(args.host, found.host_permittivity),
    )
    changed = design.relative_permittivity() != found.relative_permittivity()
    return _with_cross_section(args, design, new_ratio=retune and changed)
