"""From a command's options to the arguments of `Design.create`, or to changes of a saved design."""

import os
from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from nanowire_lab.cli.options import given_values
from nanowire_lab.errors import InputError, brief
from nanowire_lab.files.coordinates import load_outline
from nanowire_lab.files.designs import is_json, load_shape, parse_shape
from nanowire_lab.files.optical_constants import load_material
from nanowire_lab.files.storage import naming, read_text
from nanowire_lab.optimisation.goals import usual_goal
from nanowire_lab.optimisation.starts import (
    DEFAULT_FREQUENCY_THZ,
    NO_WIRE_YET,
    as_array,
    middle_frequency,
    needs_array,
)
from nanowire_lab.scattering.models import MODELS, model_of
from nanowire_lab.structure.cross_sections import POLYGONS, CrossSection
from nanowire_lab.structure.design import (
    FULL_WAVE,
    USUAL_DIAMETER_NM,
    Design,
    usual_model,
)
from nanowire_lab.structure.joining import WIRE_FIELDS
from nanowire_lab.structure.light import FREE, Light
from nanowire_lab.structure.materials import Material, frequency, material
from nanowire_lab.structure.parts import LATTICES
from nanowire_lab.structure.settings import Settings
from nanowire_lab.structure.shapes import helix, rod
from nanowire_lab.structure.sizing import with_section
from nanowire_lab.structure.wire import Wire

# The options that stand in for a file, by their names.
SHAPES: dict[str, Callable[..., Wire]] = {"helix": helix, "rod": rod}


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


def _films(given: list[list[str]], name: str) -> list[tuple[Material, float]]:
    """From the words of each --layer or each --coat."""
    films = []
    for material_name, thickness in given:
        try:
            thickness_nm = float(thickness)
        except ValueError:
            raise InputError(
                f"a {name}'s thickness is {brief(thickness)}; give --{name} MATERIAL NM"
            ) from None
        films.append((chosen_material(material_name, None), thickness_nm))
    return films


def _other(path: str, unit: str | None) -> Design | Wire:
    """A unit is that of all curves. A design is always in nm."""
    with naming(path):
        text = read_text(path)
        return parse_shape(text, None if is_json(text) else unit)


def _fields(args: Namespace) -> dict[str, Any]:
    """What the user gave for a design's declared fields and for its sample."""
    values = given_values(args, Design)
    if args.substrate is not None:
        values["substrate"] = chosen_material(args.substrate, None)
    if args.layer:
        values["layers"] = _films(args.layer, "layer")
    if args.coat:
        values["coats"] = _films(args.coat, "coat")
    if args.end_diameter is not None:
        values["end_diameter_nm"] = args.end_diameter
    if paths := getattr(args, "others", None):
        values["others"] = [_other(each, args.unit) for each in paths]
    if args.period:
        if len(args.period) > 2:
            raise InputError(f"--period has {len(args.period)} values; allowed: X, or X and Y")
        values["period_nm"] = args.period
    return values | ({"lattice": LATTICES[1]} if args.hexagonal else {})


def _section(
    args: Namespace, present: CrossSection, retune: bool, has_best: bool
) -> dict[str, Any]:
    """The keywords of `with_section`, which `Design.create` takes too.

    Args:
        retune: The present aspect ratio is not worth keeping. That of another shape never is.
        has_best: The model has a best ratio, which then takes its place.
    """
    if args.diameter is not None and args.thickness is not None:
        raise InputError("both --diameter and --thickness (a radius) are given; give one")
    shape, thickness_nm = args.cross_section, args.thickness
    corner_radius = present.corner_radius if args.corner_radius is None else args.corner_radius
    if shape in (None, present.shape):
        section = replace(present, corner_radius=corner_radius)
    elif shape in ("ellipse", *POLYGONS):
        section, retune = CrossSection(shape, corner_radius=corner_radius), True
    elif os.path.exists(shape):
        outline = load_outline(shape, corner_radius, args.outline_unit)
        section, args.remarks["cross_section_source"] = outline.cross_section, outline.source
        if args.diameter is None and thickness_nm is None:
            thickness_nm = outline.thickness_nm
    else:
        raise InputError(
            f"the cross-section is {brief(shape)}; allowed: ellipse, {', '.join(POLYGONS)} or the "
            "name of an outline file"
        )

    ratio = args.aspect_ratio or None
    if ratio is None and section.shape != "outline":
        ratio = 1.0 if args.diameter is not None else "best" if retune and has_best else None
    sizes = {"thickness_nm": thickness_nm, "diameter_nm": args.diameter}
    return {"cross_section": section, "aspect_ratio": ratio} | sizes


def _needs_full_wave(args: Namespace, fields: dict[str, Any]) -> bool:
    wants_field = bool(getattr(args, "probes", None)) or "plane" in args
    is_fit = "known" in args
    is_for_array = needs_array(getattr(args, "goal", None) or Settings.goal)
    return wants_field or is_fit or is_for_array or usual_model(fields) == FULL_WAVE


def new_design(args: Namespace, wire: Wire = NO_WIRE_YET, is_for_run: bool = True) -> Design:
    """From the options alone: by default of silver, at 500 THz.

    Under the full-wave model, a sample's wire and a run's start are round by default. A free wire
    that is only looked at is the same ribbon under either model, so that one can compare them.
    """
    fields, band = _fields(args), getattr(args, "band_thz", None)
    needs_full_wave = _needs_full_wave(args, fields)
    model = args.model or (FULL_WAVE if needs_full_wave else usual_model(fields))
    is_round = (needs_full_wave or is_for_run) and MODELS[model].is_sized_by_diameter
    is_for_band = band and (needs_full_wave or args.wavelength_band)
    usual_thz = middle_frequency(band) if band and is_for_band else DEFAULT_FREQUENCY_THZ
    # An array that has no period yet gets its lattice once its wire's width is known.
    is_period_open = needs_array(getattr(args, "goal", None) or Settings.goal) and not args.period
    lattice = fields.pop("lattice", LATTICES[0]) if is_period_open else None
    design = Design.create(
        wire,
        _material(args, material("silver")),
        frequency(args.frequency, args.wavelength, usual_thz),
        host_permittivity=args.host or 1.0,
        model=model,
        usual_diameter_nm=USUAL_DIAMETER_NM if is_round else None,
        **_section(args, CrossSection(), retune=True, has_best=not is_round),
        **fields,
    )
    if lattice is None:
        return design
    array = as_array(design.with_settings(Settings(goal=args.goal)))
    return replace(array, lattice=lattice, model=model)


def _kept_frequency_thz(args: Namespace, saved: Design) -> float:
    """Its own, unless it is to become a polariser for a band that lies elsewhere."""
    band, goal = getattr(args, "band_thz", None), getattr(args, "goal", None) or saved.settings.goal
    if band and needs_array(goal) and not band[0] <= saved.frequency_thz <= band[1]:
        return middle_frequency(band)
    return saved.frequency_thz


def _changed(args: Namespace, saved: Design, is_for_run: bool) -> Design:
    """For a run, a new permittivity brings the best aspect ratio for it, if the model has one."""
    fields = _fields(args)
    model = args.model or (FULL_WAVE if _needs_full_wave(args, fields) else saved.model)
    # Coats, a taper and round ends are checked against the cross-section, so they come after it.
    of_wire = {name: fields.pop(name) for name in WIRE_FIELDS if name in fields}
    if "others" in fields:
        fields["others"] = [*saved.others, *fields["others"]]
    design = replace(
        saved,
        model=model,
        material=_material(args, saved.material),
        frequency_thz=frequency(args.frequency, args.wavelength, _kept_frequency_thz(args, saved)),
        host_permittivity=args.host or saved.host_permittivity,  # type: ignore[arg-type]
        **fields,
    )
    retune = is_for_run and design.relative_permittivity() != saved.relative_permittivity()
    retune &= not model_of(design).is_sized_by_diameter
    keeps_diameter = model_of(saved).is_sized_by_diameter
    section = _section(args, design.cross_section, retune, has_best=not keeps_diameter)
    return replace(with_section(design, keeps_diameter=keeps_diameter, **section), **of_wire)


def _check_light_for_curve(args: Namespace, source: str) -> None:
    """With the cross-section given in full, a range needs no frequency of its own."""
    if args.material is not None and (args.frequency, args.wavelength) != (None, None):
        return
    if args.material is not None and "usual_wavelength_nm" in args:
        range_thz = chosen_material(args.material, args.columns).range_thz
        args.frequency = float(np.clip(frequency(None, args.usual_wavelength_nm), *range_thz))
        return
    in_thz = getattr(args, "range", None) or getattr(args, "band_thz", None)
    ranges = in_thz, getattr(args, "wavelength_range", None)
    has_section = (args.diameter or args.thickness) and (args.diameter or args.aspect_ratio)
    if args.material is None or not any(ranges) or not has_section:
        raise InputError(
            f"{source} holds only a shape; give --material and --frequency (or --wavelength) "
            "with it"
        )
    args.frequency, args.wavelength = (each and sum(each) / 2 for each in ranges)


def given_shapes(args: Namespace) -> list[str]:
    """Those of the `SHAPES` whose options are given."""
    return [name for name in SHAPES if getattr(args, name) is not None]


def opened_design(args: Namespace, path: str | None, is_for_run: bool = False) -> Design:
    """A design, a curve or one of the `SHAPES`, as the options say. It keeps its size in nm."""
    shapes = given_shapes(args)
    sources = [path] * (path is not None) + [f"--{name}" for name in shapes]
    if len(sources) > 1:
        raise InputError(f"both {sources[0]} and {sources[1]} are given; give one")
    if path is None:
        found: Design | Wire = SHAPES[shapes[0]](*getattr(args, shapes[0]))
    else:
        found = load_shape(path, args.unit)
    if isinstance(found, Design):
        design = _changed(args, found, is_for_run)
    else:
        _check_light_for_curve(args, str(sources[0]))
        design = new_design(args, found, is_for_run)
    return design if args.end_radius is None else design.with_dimensions(end_radius=args.end_radius)


def with_chosen_settings(args: Namespace, design: Design) -> Design:
    """With those settings changed that the user gave. A sample's goal is by default its own."""
    fixed: dict[str, Any] = (
        {"vary_period": False} if args.period and design.settings.vary_period else {}
    )
    design = design.with_settings(replace(design.settings, **fixed | given_values(args, Settings)))
    if args.goal is None and design.kind != FREE:
        design = design.with_settings(replace(design.settings, goal=usual_goal(design).name))
    return lit(args, as_array(design))


def lit(args: Namespace, design: Design) -> Design:
    """With those parts of its light changed that the user gave."""
    if args.plane_wave is None and not args.bench:
        return design
    light = replace(Light.along(design.settings.incidence or Light()), **args.bench)
    if (wave := args.plane_wave) is not None:
        names = ("direction", "azimuth_degrees", "in_substrate")
        light = replace(light, **{name: getattr(wave, name) for name in names})
    return design.with_light(light)
