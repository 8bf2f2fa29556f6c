"""The set-ups of the paper's three examples (its section 5)."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nanowire_lab.errors import check_choice
from nanowire_lab.optimisation.random_wires import nearly_straight, random_numbers, randomly_twisted
from nanowire_lab.structure.cross_sections import resonant_aspect_ratio
from nanowire_lab.structure.design import Design, host_wavelength_nm
from nanowire_lab.structure.materials import material
from nanowire_lab.structure.settings import Settings
from nanowire_lab.structure.shapes import helix
from nanowire_lab.structure.wire import Wire
from nanowire_lab.studies import published

_SETTINGS = {
    1: Settings(vary="twist", length_weight=0, curvature_weight=0, twist_weight=5e-5, knots=10),
    2: Settings(
        vary="spine",
        length_weight=5,
        curvature_weight=8e-3,
        twist_weight=0,
        knots=20,
        hold_length=False,
        paper_steps=True,
    ),
    3: Settings(vary="both", length_weight=5, curvature_weight=8e-3, twist_weight=1e-6, knots=40),
}
_EXAMPLE_1_LENGTHS = (0.25, 0.5, 1.0, 2.0)
_EXAMPLE_3_RATIOS = {400: 12.5, 500: 7.14, 600: 3.85, 700: 1.92}


class Case(NamedTuple):
    """One entry of an example. The length is in wavelengths; None stands for unpublished."""

    example: int
    material: str
    frequency_thz: int
    length: float | None = None
    J2: float | None = None
    JHS: float | None = None

    @property
    def name(self) -> str:
        """For its files."""
        length = f"_L{self.length:g}" if self.example == 1 else ""
        return f"ex{self.example}_{self.material}_{self.frequency_thz}{length}"

    def start(self, seed: int = 0, number: int = 0) -> Design:
        """One of the case's random starts, with the paper's unknowns, weights and knots."""
        rng = random_numbers(seed, number)
        wavelength_nm = host_wavelength_nm(self.frequency_thz, 1.0)
        ratio = resonant_aspect_ratio(material(self.material).permittivity(self.frequency_thz))
        if self.example == 1:
            assert self.length is not None
            wire = nearly_straight(self.length * wavelength_nm, wavelength_nm, rng, "twist")
        elif self.example == 2:
            # The carried frame gathers its twist from this roughness, so each knot gets its own.
            points = np.outer(np.linspace(-0.5, 0.5, 20), [0, 0, 1])
            points[:, :2] = 10 ** rng.uniform(-3, -2) * rng.normal(size=(20, 2))
            wire = Wire(points, parameter=np.linspace(0, 1, 20))
            wire = wire.scaled(1.5 * wavelength_nm / wire.length_nm)
        else:
            ratio = _EXAMPLE_3_RATIOS[self.frequency_thz]
            radius_nm, height_nm = wavelength_nm * rng.uniform(0.01, (1 / 2, 2 / 3))
            wire = randomly_twisted(helix(radius_nm, height_nm / 4, 4), rng)
        design = Design.create(wire, self.material, self.frequency_thz, aspect_ratio=ratio)
        return design.with_settings(replace(_SETTINGS[self.example], buildable=False))


def cases(example: int) -> list[Case]:
    """All materials, frequencies and lengths of an example."""
    check_choice("the example", example, _SETTINGS)
    if example == 1:
        return [
            Case(1, *key, length, *values)
            for key, row in published.EXAMPLE_1.items()
            for length, values in zip(_EXAMPLE_1_LENGTHS, row, strict=True)
        ]
    if example == 2:
        return [Case(2, *key, *values) for key, values in published.EXAMPLE_2.items()]
    keys = [("silver", each) for each in _EXAMPLE_3_RATIOS] + [("gold", 400), ("gold", 500)]
    return [Case(3, *key, *published.EXAMPLE_3.get(key, ())) for key in keys]
