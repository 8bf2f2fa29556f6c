"""A design: everything that decides what a wire does to light."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from nanowire_lab.display import html_table
from nanowire_lab.errors import InputError, check_choice, check_integer, check_number
from nanowire_lab.structure import materials, parts
from nanowire_lab.structure.clearance import Tube
from nanowire_lab.structure.coating import strongest_material, within_coat
from nanowire_lab.structure.cross_sections import CrossSection
from nanowire_lab.structure.declarations import Span, check_declared, declared, declared_fields
from nanowire_lab.structure.dimensions import (
    DIAMETER,
    HOST,
    LENGTH,
    LIFT,
    LOSS_FACTOR,
    changed,
    dimensions_of,
)
from nanowire_lab.structure.joining import CELL_FIELDS, WIRE_FIELDS, checked_others, in_cell_of
from nanowire_lab.structure.light import ARRAY, FREE, ON_SUBSTRATE, Kind, Light
from nanowire_lab.structure.materials import LIGHT_SPEED_NM_THZ, Material, MaterialLike
from nanowire_lab.structure.parts import LATTICES, Layer
from nanowire_lab.structure.settings import GOAL_LIGHTS, Settings
from nanowire_lab.structure.shapes import PlacedHelix, helix_of
from nanowire_lab.structure.sizing import with_section
from nanowire_lab.structure.wire import Wire

LEADING_ORDER, FULL_WAVE = MODEL_NAMES = ("leading-order", "full-wave")
# The paper draws and scans its wires at k·sqrt(ab) = 0.05.
DEFAULT_THICKNESS = 0.05
# That of a wire for the full-wave model, where the commands and `start` are given none.
USUAL_DIAMETER_NM = 20.0
LENGTH_RANGE_WAVELENGTHS = (1e-3, 200.0)
# Marks a field on which the light does not depend.
_BOOKKEEPING = {"is_bookkeeping": True}
SAMPLE_FIELDS = (*CELL_FIELDS, *WIRE_FIELDS)
_OUTLINE_SAMPLES = 64


def _sample_options(values: Mapping[str, Any]) -> list[str]:
    """Which of these values of a design's fields need the full-wave model."""
    given = {name: values.get(name) for name in SAMPLE_FIELDS}
    given |= {name: given[name] or None for name in ("layers", "coats", "others")}
    return [
        name.removesuffix("_nm").replace("_", " ")
        for name, value in given.items()
        if value is not None and ((usual := getattr(Design, name)) is None or value != usual)
    ]


def usual_model(values: Mapping[str, Any]) -> str:
    """For a new design with these values of its fields."""
    return FULL_WAVE if _sample_options(values) else LEADING_ORDER


def host_wavelength_nm(frequency_thz: float, host_permittivity: float) -> float:
    """The wavelength in the medium around the wire."""
    check_number("the frequency", frequency_thz, 1e-3, 1e5, "THz")
    HOST.checked(host_permittivity)
    return float(LIGHT_SPEED_NM_THZ / frequency_thz / np.sqrt(host_permittivity))


@dataclass(frozen=True, eq=False)
class Design:
    """A wire of some material and cross-section, lit at one frequency.

    `Design.create` fills in the defaults; `dataclasses.replace` changes a field.

    Attributes:
        thickness_nm: Radius of the circle with the cross-section's area; for an ellipse, sqrt(ab).
        host_permittivity: Of the lossless medium around the wire.
        settings: Those of the optimisation that made it, for a resumed one.
        steps: Optimisation steps taken so far.
        note: Free text, such as the command that found it.
        model: "leading-order", the paper's, or "full-wave": the one that scores and optimises it.
        loss_factor: On Im(eps) of the wire and its coats, since thin metal is lossier than bulk.
        substrate: What fills the space below the layers. Without one, the host does.
        layers: Pairs of a material and a thickness in nm, from the plane z = 0 down.
        lift_nm: The height of the solid's lowest point above that plane.
        period_nm: The lengths (x, y) of an array's two lattice vectors. One number serves for both.
        lattice: "rectangular" or "hexagonal".
        strands: The wire is there so many times, turned evenly about the z axis.
        ends: "flat", or "round" for hemispheres within the wire's length.
        coats: Pairs of a material and a thickness in nm, from the inside out. Each covers the ends
            too. The diameter and the length stay the core's.
        end_diameter_nm: Of a tapered wire, at its last point. The diameter is linear along it.
        others: More wires in the same cell. A `Wire` is made as the first one is. A `Design` keeps
            its own material, cross-section, ends, coats and taper.
    """

    wire: Wire
    material: Material
    frequency_thz: float
    cross_section: CrossSection
    thickness_nm: float
    host_permittivity: float = 1.0
    settings: Settings = field(default=Settings(), metadata=_BOOKKEEPING)
    steps: int = field(default=0, metadata=_BOOKKEEPING)
    note: str = field(default="", metadata=_BOOKKEEPING)
    model: str = LEADING_ORDER
    loss_factor: float = declared(1.0, LOSS_FACTOR.bounds, "on Im(eps), as thin wires are lossier")
    substrate: Material | None = None
    layers: tuple[Layer, ...] = ()
    lift_nm: float = declared(0.0, LIFT.bounds, "of the solid's lowest point above the substrate")
    period_nm: tuple[float, float] | None = None
    lattice: str = LATTICES[0]
    strands: int = declared(1, Span(1, 6), "copies, turned evenly about z", "the number of strands")
    ends: str = declared("flat", ("flat", "round"), "round ones are hemispheres")
    coats: tuple[Layer, ...] = ()
    end_diameter_nm: float | None = None
    others: "tuple[Wire | Design, ...]" = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "material", materials.material(self.material))
        object.__setattr__(self, "host_permittivity", materials.host(self.host_permittivity))
        self.material.permittivity(self.frequency_thz)
        check_declared(self)
        check_choice("the model", self.model, MODEL_NAMES)
        check_number("the thickness", self.thickness_nm, 1e-6, self.wavelength_nm, "nm")
        check_integer("the step count", self.steps, 0, 10**12)
        self._check_wire()
        object.__setattr__(self, "others", checked_others(self))
        self._check_surroundings()

    def _check_wire(self) -> None:
        object.__setattr__(self, "coats", parts.checked_coats(self.coats))
        if all(each == 1 for each in self.relative_permittivities()):
            raise InputError(
                f"the wire's permittivity equals the host's, {self.host_permittivity:g}, so it "
                "scatters nothing; they must differ"
            )
        is_tapered = self.end_diameter_nm is not None
        wishes = {"round ends need": self.ends == "round", "a taper needs": is_tapered}
        for words, is_wished in (wishes | {"a coat needs": bool(self.coats)}).items():
            if is_wished and not self.cross_section.is_round:
                raise InputError(f"{words} a round wire; give a diameter and no aspect ratio")
        if is_tapered:
            checked = parts.checked_end_diameter(self.diameter_nm, self.end_diameter_nm)
            object.__setattr__(self, "end_diameter_nm", checked)
            if self.ends == "round":
                raise InputError("a tapered wire has flat ends; leave out the round ones")

    def _check_surroundings(self) -> None:
        if self.substrate is not None:
            object.__setattr__(self, "substrate", materials.material(self.substrate))
        object.__setattr__(self, "layers", parts.checked_layers(self.layers))
        object.__setattr__(self, "period_nm", parts.checked_period(self.period_nm, self.lattice))
        for each in self.materials[1:]:
            each.permittivity(self.frequency_thz)
        if self.model == LEADING_ORDER and (given := _sample_options(vars(self))):
            raise InputError(
                f"the leading-order model cannot take {', '.join(given)}: it is for one free wire "
                "that does not act on itself; use the full-wave model"
            )

    @classmethod
    def create(
        cls,
        wire: Wire,
        material: MaterialLike,
        frequency_thz: float | None = None,
        *,
        aspect_ratio: float | str | None = None,
        cross_section: CrossSection | None = None,
        thickness_nm: float | None = None,
        host_permittivity: float | str = 1.0,
        vacuum_wavelength_nm: float | None = None,
        diameter_nm: float | None = None,
        model: str | None = None,
        usual_diameter_nm: float | None = None,
        **other_fields: Any,
    ) -> "Design":
        """A design, by default the paper's ribbon: the best ellipse, with k·sqrt(ab) = 0.05.

        With a `usual_diameter_nm`, the default under the full-wave model is a round wire of that
        diameter instead. `start` and the commands build their designs so.

        A given `cross_section` keeps its own aspect ratio unless `aspect_ratio` is given too, as a
        number, "best" or "resonant". `diameter_nm` is the narrowest extent; without either of those
        two, the wire is round. The host may be named, as "water" or "glass". Other fields, such as
        `substrate`, are given by their names. The model is the leading-order one, unless those
        need the full wave.
        """
        frequency_thz = materials.frequency(frequency_thz, vacuum_wavelength_nm)
        material, host = materials.material(material), materials.host(host_permittivity)
        with materials.answering_in(None if vacuum_wavelength_nm is None else "nm"):
            material.permittivity(frequency_thz)
        papers_nm = DEFAULT_THICKNESS * host_wavelength_nm(frequency_thz, host) / (2 * np.pi)
        model = model or usual_model(other_fields)
        # A taper is checked against the diameter, so it comes last.
        end_diameter_nm = other_fields.pop("end_diameter_nm", None)
        design = cls(
            wire,
            material,
            frequency_thz,
            CrossSection(),
            papers_nm,
            host,
            model=model,
            **other_fields,
        )

        is_round = usual_diameter_nm is not None and model == FULL_WAVE
        if is_round and thickness_nm is None and diameter_nm is None:
            diameter_nm = usual_diameter_nm
        is_round |= diameter_nm is not None or design.ends == "round" or bool(design.coats)
        is_round |= end_diameter_nm is not None
        if aspect_ratio is None and cross_section is None and not is_round:
            aspect_ratio = "best"
        design = with_section(
            design,
            cross_section=cross_section,
            aspect_ratio=aspect_ratio,
            thickness_nm=thickness_nm,
            diameter_nm=diameter_nm,
        )
        return replace(design, end_diameter_nm=end_diameter_nm)

    def _repr_html_(self) -> str:
        names = ["model", "frequency_thz", "vacuum_wavelength_nm", "host_permittivity"]
        names += ["diameter_nm", "aspect_ratio"]
        names += [each.name for each in declared_fields(self) if each.name not in SAMPLE_FIELDS]
        names += ["steps", "note"]
        rows = {"material": self.material.name, "cross_section": self.cross_section.shape}
        rows["sample"] = ", ".join(self.sample_words())
        sizes = {"length_nm": self.wire.length_nm} | {name: getattr(self, name) for name in names}
        return html_table("Design", rows | sizes)

    def sample_words(self) -> list[str]:
        """A few words for each thing that the design has beyond one free wire with flat ends."""
        words = [f"{self.strands} strands"] * (self.strands > 1)
        words += [f"{len(self.others) + 1} wires"] * bool(self.others)
        words += ["round ends"] * (self.ends == "round")
        words += [f"tapered to {self.end_diameter_nm:g} nm"] if self.end_diameter_nm else []
        words += [f"under {nm:g} nm of {each.name}" for each, nm in self.coats]
        if self.period_nm:
            words.append("{} lattice of {:g} by {:g} nm".format(self.lattice, *self.period_nm))
        words += [f"lifted {self.lift_nm:g} nm"] * (self.lift_nm > 0)
        words += [f"on {each.thickness_nm:g} nm of {each.material.name}" for each in self.layers]
        return words + ([f"on {self.substrate.name}"] if self.substrate else [])

    @property
    def has_substrate(self) -> bool:
        """Whether anything but the host lies below the plane z = 0."""
        return self.substrate is not None or bool(self.layers)

    @property
    def is_array(self) -> bool:
        """Whether the wire repeats on a lattice."""
        return self.period_nm is not None

    @property
    def is_free(self) -> bool:
        """Whether it floats in the host, alone or as strands. Only then has it a JHS."""
        return not (self.has_substrate or self.is_array)

    @property
    def kind(self) -> Kind:
        """Which kind of sample it is."""
        return ARRAY if self.is_array else FREE if self.is_free else ON_SUBSTRATE

    @property
    def light(self) -> Light:
        """That of its settings, or else of its goal, or else the usual one for its kind."""
        usual = GOAL_LIGHTS[self.settings.goal] or self.kind.usual_light
        if self.settings.incidence is None:
            return usual
        usual_beam = self.kind.usual_beam if usual.direction is None else usual
        return Light.along(self.settings.incidence).or_along(usual, usual_beam)

    @property
    def incidence(self) -> tuple[float, ...] | None:
        """The unit vector of its `light` in the host; None for the mean over all orientations.

        It is None too if the light is given within the substrate.
        """
        return None if self.light.in_substrate else self.light.direction

    @property
    def wire_materials(self) -> list[Material]:
        """The core's, and then those of its coats."""
        return [self.material, *(each.material for each in self.coats)]

    @property
    def materials_below(self) -> list[Material]:
        """Those of the layers from the top down, and then the substrate's."""
        below = [each.material for each in self.layers] + [self.substrate]
        return [each for each in below if each is not None]

    @property
    def materials(self) -> list[Material]:
        """Those of all wires, and then those below them."""
        own = [self, *(each for each in self.others if isinstance(each, Design))]
        return [*(x for each in own for x in each.wire_materials), *self.materials_below]

    @property
    def range_thz(self) -> tuple[float, float]:
        """The frequencies for which all those have data."""
        lows, highs = zip(*(each.range_thz for each in self.materials), strict=True)
        return max(lows), min(highs)

    def alone(self) -> "Design":
        """The same wire, free and bare, of one diameter and with flat ends."""
        plain = {name: getattr(Design, name) for name in SAMPLE_FIELDS}
        return replace(self, material=strongest_material(self), **plain)

    @cached_property
    def _joined_wires(self) -> list["Design"]:
        return [in_cell_of(self, each) for each in (self, *self.others)]

    @property
    def wires(self) -> list["Design"]:
        """For each wire of the cell, the design that has only that one and its strands."""
        return self._joined_wires if self.others else [self]

    @cached_property
    def _coated_outer(self) -> "Design":
        return within_coat(self, len(self.coats))

    @property
    def outer(self) -> "Design":
        """A design without coats, whose first wire has this one's outermost surface."""
        return self._coated_outer if self.coats else self

    @property
    def tube(self) -> Tube:
        """The round one that just holds the first wire."""
        outer = self.outer
        first_nm = outer.thickness_nm * outer.cross_section.reach
        return Tube(outer.wire, first_nm, outer.taper * first_nm, outer.ends == "round")

    @property
    def inner_tube(self) -> Tube:
        """The one that the first wire just holds."""
        least = np.abs(self.cross_section.boundary(_OUTLINE_SAMPLES)).min()
        return self.tube.narrowed(least / self.cross_section.reach)

    @cached_property
    def helix(self) -> PlacedHelix | None:
        """The one that the first wire's spine lies on, if it does."""
        return helix_of(self.wire)

    @property
    def vacuum_wavelength_nm(self) -> float:
        """The wavelength in vacuum."""
        return LIGHT_SPEED_NM_THZ / self.frequency_thz

    @property
    def diameter_nm(self) -> float:
        """The cross-section's narrowest extent: for an ellipse, 2a."""
        return self.thickness_nm * self.cross_section.diameter

    @property
    def outer_diameter_nm(self) -> float:
        """That of the outermost surface, at the thicker end of a taper."""
        return max(1, self.taper) * self.diameter_nm + 2 * self.coats_nm

    @property
    def wavelength_nm(self) -> float:
        """The wavelength in the host."""
        return host_wavelength_nm(self.frequency_thz, self.host_permittivity)

    @property
    def wavenumber_per_nm(self) -> float:
        """The paper's k, in the host."""
        return 2 * np.pi / self.wavelength_nm

    @property
    def length_wavelengths(self) -> float:
        """The length of the spine, in wavelengths in the host."""
        return self.wire.length_nm / self.wavelength_nm

    @property
    def aspect_ratio(self) -> float:
        """The paper's b/a."""
        return self.cross_section.aspect_ratio

    @property
    def reach_nm(self) -> float:
        """How far the outermost surface gets from the spine: for a bare ellipse, its b."""
        return max(1, self.taper) * self.thickness_nm * self.cross_section.reach + self.coats_nm

    @property
    def widest_reach_nm(self) -> float:
        """That of whichever wire in the cell is widest."""
        return max(each.reach_nm for each in self.wires)

    @property
    def coats_nm(self) -> float:
        """The thickness of all coats together."""
        return sum(each.thickness_nm for each in self.coats)

    @property
    def taper(self) -> float:
        """The diameter at the last point over that at the first."""
        return 1.0 if self.end_diameter_nm is None else self.end_diameter_nm / self.diameter_nm

    @property
    def resonance_thz(self) -> float | None:
        """The plasmon resonance frequency, if the material's data holds one."""
        permittivity = self.cross_section.resonant_permittivity * self.host_permittivity
        return self.material.frequency_at(permittivity)

    def permittivity(self, frequency_thz: float | None = None) -> complex:
        """The wire's own, with its loss factor."""
        frequency_thz = self.frequency_thz if frequency_thz is None else frequency_thz
        return self.material.permittivity(frequency_thz, self.loss_factor)

    def relative_permittivity(self, frequency_thz: float | None = None) -> complex:
        """The paper's eps_r: the wire's permittivity over the host's."""
        return self.permittivity(frequency_thz) / self.host_permittivity

    def relative_permittivities(self, frequency_thz: float | None = None) -> list[complex]:
        """The same for the core and for each of its coats."""
        frequency_thz = self.frequency_thz if frequency_thz is None else frequency_thz
        return [
            each.permittivity(frequency_thz, self.loss_factor) / self.host_permittivity
            for each in self.wire_materials
        ]

    @property
    def dimensions(self) -> dict[str, float]:
        """The sizes that `with_dimensions` can change, by name. Lengths are in nm."""
        return dimensions_of(self)

    def with_dimensions(self, **values: float | str) -> "Design":
        """The same design with other values of some of its `dimensions`, such as `pitch=120`."""
        return changed(self, values)

    def with_model(self, model: str | None) -> "Design":
        """The same design under a model. None leaves it under its own."""
        return self if model in (None, self.model) else replace(self, model=str(model))

    def with_diameter(self, diameter_nm: float) -> "Design":
        """The same design with its cross-section scaled to this narrowest extent."""
        check_number("the diameter", diameter_nm, DIAMETER.bounds.low, self.wavelength_nm, "nm")
        return replace(self, thickness_nm=diameter_nm / self.cross_section.diameter)

    def with_aspect_ratio(self, aspect_ratio: float) -> "Design":
        """The same design with its cross-section stretched at constant area."""
        return replace(self, cross_section=self.cross_section.stretched(aspect_ratio))

    def with_settings(self, settings: Settings) -> "Design":
        """The same design with other settings for its optimisation."""
        return replace(self, settings=settings)

    def with_light(self, light: Light) -> "Design":
        """The same design, meant for another light."""
        return self.with_settings(replace(self.settings, incidence=light))

    def with_length(self, length_wavelengths: float) -> "Design":
        """The same design with its spine scaled to a new length."""
        check_number("the length", length_wavelengths, *LENGTH_RANGE_WAVELENGTHS, "wavelengths")
        return LENGTH.write(self, length_wavelengths * self.wavelength_nm)


def physics(design: Design, without: str = "") -> tuple[object, ...]:
    """All that a response depends on: equal for designs that differ only in their bookkeeping."""
    names = [each.name for each in fields(design) if "is_bookkeeping" not in each.metadata]
    return tuple(getattr(design, name) for name in names if name != without)
