"""The optimiser's discretisation of the spine and of the light, and when to refine either."""

from dataclasses import replace

import numpy as np

from nanowire_lab.arrays import Array, norm
from nanowire_lab.errors import InputError
from nanowire_lab.optimisation.array_starts import with_period
from nanowire_lab.optimisation.goals import (
    aim_of,
    band_rule,
    evenly,
    goal_of,
    light_of,
    refined_values,
)
from nanowire_lab.optimisation.grid import Shape, make_grid
from nanowire_lab.optimisation.objective import Objective, Value
from nanowire_lab.optimisation.tuning import tuning_of
from nanowire_lab.scattering.models import model_of, stretched
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.settings import MAX_KNOTS

_KNOTS_PER_WAVELENGTH = 10
_FIRST_SAMPLES, MOST_SAMPLES = 4, 32
# A band is searched for leaks at frequencies this share apart. One counts if it lowers the goal by
# this much.
_LEAK_SPACING, _LEAK = 0.016, 0.002
_MOST_FREQUENCIES = 40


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
        self._band = band_rule(design)

    def first(self, clearance_weight: float) -> tuple[Objective, Value]:
        """For the design itself, at the length that its settings ask for."""
        design, fitted = self._design, self._fitted
        length = design.wavenumber_per_nm * (design.settings.length_nm or design.wire.length_nm)
        # Rescaling by the quadrature's small error would add up over a dashboard's many restarts.
        if abs(fitted.length / length - 1) < 1e-3:
            length = fitted.length
        shape = self._at_length(fitted, length)
        period_nm = design.period_nm and design.period_nm[0]
        return self._suited(shape, length, design.aspect_ratio, period_nm or None, clearance_weight)

    def design(self, value: Value) -> Design:
        """The design at a value. Where nothing holds the wire in place, this moves it back."""
        drift = value.shape.nodes.centroid - self._fitted.nodes.centroid
        wire = value.shape.wire(self._design.wavenumber_per_nm, -drift * self._free_axes)
        design = with_period(replace(self._design, wire=wire), value.period_nm)
        return stretched(design, value.aspect_ratio)

    def renewed(self, value: Value, clearance_weight: float) -> tuple[Objective, Value]:
        """Suit the model to this shape, and evaluate it anew."""
        return self._suited(
            value.shape, value.length, value.aspect_ratio, value.period_nm, clearance_weight
        )

    def finer_grid(self, value: Value, weight: float, most: int) -> tuple[Objective, Value] | None:
        """With more samples between the knots, unless there are `most` already."""
        grid = value.shape.grid
        if grid.per_segment >= most:
            return None
        finer = make_grid(grid.knots, grid.per_segment * 3 // 2)
        fitted = Shape.fit(self.design(value).wire, self._design.wavenumber_per_nm, finer)
        shape = self._at_length(fitted, value.length)
        return self._suited(shape, value.length, value.aspect_ratio, value.period_nm, weight)

    def if_drifted(self, objective: Objective, value: Value) -> tuple[Objective, Value] | None:
        """A finer model or grid, if the working value has strayed from the refined one."""
        drift, weight = tuning_of(self._design).drift, objective.clearance_weight
        try:
            refined = refined_values(self.design(value), None, self._band, False)[self._helicity]
        except InputError:
            # A wire that is passing through itself has no refined value for the moment.
            return None
        if abs(refined - value.goal) < drift:
            return None
        if (deeper := objective.working.deeper()) is not None:
            check = replace(objective, working=deeper).at(value)
            if abs(check.goal - value.goal) > drift / 2:
                self._level += 1
                return self.renewed(value, weight)
        return self.finer_grid(value, weight, MOST_SAMPLES)

    def if_leaking(self, objective: Objective, value: Value) -> tuple[Objective, Value] | None:
        """With more frequencies, if the worst one counts and lies between those of the band."""
        goal, (frequencies, _) = goal_of(self._design), self._band
        if not goal.is_worst_case or not 1 < len(frequencies) < _MOST_FREQUENCIES:
            return None
        gaps = np.diff(np.log(frequencies))
        between = np.concatenate(
            [
                np.geomspace(low, high, int(gap / _LEAK_SPACING) + 2)[1:-1]
                for low, high, gap in zip(frequencies, frequencies[1:], gaps, strict=False)
            ]
        )
        if not len(between):
            return None
        aim = aim_of(self._design, self._helicity)

        def worth(values: Array) -> float:
            return goal.over_band(values, evenly(values)[1], aim, True)[0]

        # A few at a time, since each keeps its factorised matrix for an adjoint.
        parts = np.array_split(between, len(between) // len(frequencies) + 1)
        found = np.vstack(
            [replace(objective, band=evenly(each)).at(value).by_frequency for each in parts]
        )
        losses = worth(value.by_frequency) - np.array(
            [worth(np.vstack([value.by_frequency, each])) for each in found]
        )
        padded = np.pad(losses, 1)
        is_leak = (losses > _LEAK) & (losses >= padded[:-2]) & (losses > padded[2:])
        if not is_leak.any():
            return None
        self._band = evenly(np.union1d(frequencies, between[is_leak]))
        return self.renewed(value, objective.clearance_weight)

    def _at_length(self, shape: Shape, length: float) -> Shape:
        if self._design.settings.hold_length:
            return shape.moved(np.zeros((shape.grid.knots, 4)), length)
        return shape

    def _suited(
        self, shape: Shape, length: float, ratio: float, period_nm: float | None, weight: float
    ) -> tuple[Objective, Value]:
        design, model = self._design, model_of(self._design)
        like = stretched(with_period(design, period_nm), ratio)
        working = model.working(like, shape.nodes, self._band[0], self._level, light_of(design))
        self._free_axes = np.array(working.free_axes)
        objective = Objective(design, self._helicity, working, weight, self._band)
        return objective, objective(shape, length, ratio, period_nm)
