"""A design: everything that decides what a wire does to light."""

from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from nanowire_lab.display import html_table
from nanowire_lab.errors import InputError, check_choice, check_integer, check_number
from nanowire_lab.structure import materials
from nanowire_lab.structure.cross_sections import CrossSection, best_aspect_ratio
from nanowire_lab.structure.declarations import Span, check_declared, declared, declared_fields
from nanowire_lab.structure.materials import LIGHT_SPEED_NM_THZ, Material, MaterialLike
from nanowire_lab.structure.settings import Settings
from nanowire_lab.structure.wire import Wire

LEADING_ORDER, FULL_WAVE = MODEL_NAMES = ("leading-order", "full-wave")
# The paper draws and scans its wires at k·sqrt(ab) = 0.05.
DEFAULT_THICKNESS = 0.05
LENGTH_RANGE_WAVELENGTHS = (1e-3, 200.0)
# Marks a field on which the light does not depend.
_BOOKKEEPING = {"is_bookkeeping": True}


def host_wavelength_nm(frequency_thz: float, host_permittivity: float) -> float:
    """The wavelength in the medium around the wire."""
    check_number("the frequency", frequency_thz, 1e-3, 1e5, "THz")
    check_number("the host permittivity", host_permittivity, 1, 100)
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
        loss_factor: On the material's Im(eps), since a thin wire is lossier than the bulk.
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
    loss_factor: float = declared(1.0, Span(0, 1000.0), "on Im(eps), as thin wires are lossier")

    def __post_init__(self) -> None:
        object.__setattr__(self, "material", materials.material(self.material))
        object.__setattr__(self, "host_permittivity", materials.host(self.host_permittivity))
        self.material.permittivity(self.frequency_thz)
        check_declared(self)
        check_choice("the model", self.model, MODEL_NAMES)
        check_number("the thickness", self.thickness_nm, 1e-6, self.wavelength_nm, "nm")
        check_integer("the step count", self.steps, 0, 10**12)
        if self.relative_permittivity() == 1:
            raise InputError(
                f"the wire's permittivity equals the host's, {self.host_permittivity:g}, so it "
                "scatters nothing; they must differ"
            )

    @classmethod
    def create(
        cls,
        wire: Wire,
        material: MaterialLike,
        frequency_thz: float | None = None,
        *,
        aspect_ratio: float | None = None,
        cross_section: CrossSection | None = None,
        thickness_nm: float | None = None,
        host_permittivity: float | str = 1.0,
        vacuum_wavelength_nm: float | None = None,
        diameter_nm: float | None = None,
        model: str = LEADING_ORDER,
        **declared_values: Any,
    ) -> "Design":
        """A design, by default an ellipse at the best aspect ratio with k·sqrt(ab) = 0.05.

        A given `cross_section` keeps its own aspect ratio unless `aspect_ratio` is given too.
        `diameter_nm` is the narrowest extent; without either of those two, the wire is round.
        The host may be named, as "water" or "glass". Other fields, such as `loss_factor`, are
        given by their names.
        """
        if diameter_nm is not None and thickness_nm is not None:
            raise InputError("both a diameter and a thickness (a radius) are given; give one")
        frequency_thz = materials.frequency(frequency_thz, vacuum_wavelength_nm)
        material, host = materials.material(material), materials.host(host_permittivity)
        with materials.answering_in(None if vacuum_wavelength_nm is None else "nm"):
            material.permittivity(frequency_thz)
        if thickness_nm is None:
            thickness_nm = DEFAULT_THICKNESS * host_wavelength_nm(frequency_thz, host) / (2 * np.pi)
        section = cross_section or CrossSection()
        design = cls(wire, material, frequency_thz, section, thickness_nm, host)
        design = replace(design, model=model, **declared_values)
        if aspect_ratio is not None:
            design = design.with_aspect_ratio(aspect_ratio)
        elif cross_section is None and diameter_nm is None:
            design = design.with_aspect_ratio(best_aspect_ratio(design.relative_permittivity()))
        return design if diameter_nm is None else design.with_diameter(diameter_nm)

    def _repr_html_(self) -> str:
        names = ["model", "frequency_thz", "vacuum_wavelength_nm", "host_permittivity"]
        names += ["diameter_nm", "aspect_ratio", *(each.name for each in declared_fields(self))]
        names += ["steps", "note"]
        rows = {"material": self.material.name, "cross_section": self.cross_section.shape}
        sizes = {"length_nm": self.wire.length_nm} | {name: getattr(self, name) for name in names}
        return html_table("Design", rows | sizes)

    @property
    def vacuum_wavelength_nm(self) -> float:
        """The wavelength in vacuum."""
        return LIGHT_SPEED_NM_THZ / self.frequency_thz

    @property
    def diameter_nm(self) -> float:
        """The cross-section's narrowest extent: for an ellipse, 2a."""
        return self.thickness_nm * self.cross_section.diameter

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
        """How far the surface gets from the spine: for an ellipse, the long semi-axis b."""
        return self.thickness_nm * self.cross_section.reach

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

    def with_model(self, model: str | None) -> "Design":
        """The same design under a model. None leaves it under its own."""
        return self if model in (None, self.model) else replace(self, model=str(model))

    def with_diameter(self, diameter_nm: float) -> "Design":
        """The same design with its cross-section scaled to this narrowest extent."""
        check_number("the diameter", diameter_nm, 1e-5, self.wavelength_nm, "nm")
        return replace(self, thickness_nm=diameter_nm / self.cross_section.diameter)

    def with_aspect_ratio(self, aspect_ratio: float) -> "Design":
        """The same design with its cross-section stretched at constant area."""
        return replace(self, cross_section=self.cross_section.stretched(aspect_ratio))

    def with_settings(self, settings: Settings) -> "Design":
        """The same design with other settings for its optimisation."""
        return replace(self, settings=settings)

    def with_length(self, length_wavelengths: float) -> "Design":
        """The same design with its spine scaled to a new length."""
        check_number("the length", length_wavelengths, *LENGTH_RANGE_WAVELENGTHS, "wavelengths")
        wire = self.wire.scaled(length_wavelengths / self.length_wavelengths)
        return replace(self, wire=wire, settings=replace(self.settings, length_nm=None))


def physics(design: Design) -> tuple[object, ...]:
    """All that a response depends on: equal for designs that differ only in their bookkeeping."""
    names = [each.name for each in fields(design) if "is_bookkeeping" not in each.metadata]
    return tuple(getattr(design, name) for name in names)
