"""The optimiser's discretisation of the spine and of the light, and when to refine either."""

from dataclasses import replace

import numpy as np

from nanowire_lab.arrays import norm
from nanowire_lab.errors import InputError
from nanowire_lab.optimisation.goals import band_rule, refined_values
from nanowire_lab.optimisation.grid import Shape, make_grid
from nanowire_lab.optimisation.objective import Objective, Value
from nanowire_lab.optimisation.tuning import tuning_of
from nanowire_lab.scattering.models import model_of, stretched
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.settings import MAX_KNOTS

_KNOTS_PER_WAVELENGTH = 10
_FIRST_SAMPLES, MOST_SAMPLES = 4, 32


def choose_knots(design: Design) -> int:
    """Enough for the wire's length, and more until the spline follows the start closely."""
    wire, k, detail = design.wire, design.wavenumber_per_nm, tuning_of(design).detail
    wanted = round(_KNOTS_PER_WAVELENGTH * design.length_wavelengths / detail)
    knots = int(np.clip(wanted, 12 / detail**0.5, MAX_KNOTS))
    while knots < 200:
        shape = Shape.fit(wire, k, make_grid(knots, _FIRST_SAMPLES))
        miss = norm(shape.points - k * wire.spine(shape.grid.parameter)).max()
        if miss < 0.01 * min(1, shape.length / 10):
            break
        knots += knots // 4
    return knots


def check_turns(design: Design) -> None:
    """Refuse at once a wire that has too many turns for its knots."""
    if (turns := design.wire.phase(0) / (2 * np.pi)) > MAX_KNOTS / 4:
        raise InputError(
            f"the wire bends and twists through {turns:.0f} turns; allowed in an optimisation: "
            f"{MAX_KNOTS // 4}"
        )


class Resolution:
    """Makes the objective and its value for shapes of a design whose settings give the knots."""

    def __init__(self, design: Design, helicity: int) -> None:
        self._design, self._helicity, self._level = design, helicity, 0
        k, knots = design.wavenumber_per_nm, design.settings.knots
        assert knots is not None
        per_segment = int(
            np.clip(design.wire.phase(k) / (knots - 1) / 0.7, _FIRST_SAMPLES, MOST_SAMPLES)
        )
        self._fitted = Shape.fit(design.wire, k, make_grid(knots, per_segment))
        self._free_axes = np.zeros(3, bool)

    def first(self, clearance_weight: float) -> tuple[Objective, Value]:
        """For the design itself, at the length that its settings ask for."""
        design, fitted = self._design, self._fitted
        length = design.wavenumber_per_nm * (design.settings.length_nm or design.wire.length_nm)
        # Rescaling by the quadrature's small error would add up over a dashboard's many restarts.
        if abs(fitted.length / length - 1) < 1e-3:
            length = fitted.length
        shape = self._at_length(fitted, length)
        return self._suited(shape, length, design.aspect_ratio, clearance_weight)

    def design(self, value: Value) -> Design:
        """The design at a value. Where nothing holds the wire in place, this moves it back."""
        drift = value.shape.nodes.centroid - self._fitted.nodes.centroid
        wire = value.shape.wire(self._design.wavenumber_per_nm, -drift * self._free_axes)
        return stretched(replace(self._design, wire=wire), value.aspect_ratio)

    def renewed(self, value: Value, clearance_weight: float) -> tuple[Objective, Value]:
        """Suit the model to this shape, and evaluate it anew."""
        return self._suited(value.shape, value.length, value.aspect_ratio, clearance_weight)

    def finer_grid(self, value: Value, weight: float, most: int) -> tuple[Objective, Value] | None:
        """With more samples between the knots, unless there are `most` already."""
        grid = value.shape.grid
        if grid.per_segment >= most:
            return None
        finer = make_grid(grid.knots, grid.per_segment * 3 // 2)
        fitted = Shape.fit(self.design(value).wire, self._design.wavenumber_per_nm, finer)
        shape = self._at_length(fitted, value.length)
        return self._suited(shape, value.length, value.aspect_ratio, weight)

    def if_drifted(self, objective: Objective, value: Value) -> tuple[Objective, Value] | None:
        """A finer model or grid, if the working value has strayed from the refined one."""
        drift, weight = tuning_of(self._design).drift, objective.clearance_weight
        try:
            refined = refined_values(self.design(value))[self._helicity]
        except InputError:
            # A wire that is passing through itself has no refined value for the moment.
            return None
        if abs(refined - value.goal) < drift:
            return None
        if (deeper := objective.working.deeper()) is not None:
            check = replace(objective, working=deeper)(
                value.shape, value.length, value.aspect_ratio
            )
            if abs(check.goal - value.goal) > drift / 2:
                self._level += 1
                return self.renewed(value, weight)
        return self.finer_grid(value, weight, MOST_SAMPLES)

    def _at_length(self, shape: Shape, length: float) -> Shape:
        if self._design.settings.hold_length:
            return shape.moved(np.zeros((shape.grid.knots, 4)), length)
        return shape

    def _suited(
        self, shape: Shape, length: float, ratio: float, weight: float
    ) -> tuple[Objective, Value]:
        design, model = self._design, model_of(self._design)
        like, frequencies = stretched(design, ratio), band_rule(design)[0]
        working = model.working(like, shape.nodes, frequencies, self._level)
        self._free_axes = np.array(working.free_axes)
        objective = Objective(design, self._helicity, working, weight)
        return objective, objective(shape, length, ratio)
