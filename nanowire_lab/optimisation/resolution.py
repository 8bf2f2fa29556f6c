"""The optimiser's discretisation of the spine and of the light, and when to refine either."""

from dataclasses import replace

import numpy as np

from nanowire_lab.arrays import norm
from nanowire_lab.errors import InputError
from nanowire_lab.optimisation.goals import band_rule, refined_value
from nanowire_lab.optimisation.grid import Shape, make_grid
from nanowire_lab.optimisation.objective import Objective, Value
from nanowire_lab.scattering.models import model_of
from nanowire_lab.scattering.multipoles import needed_degree
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.settings import MAX_KNOTS

MAX_WORKING_DEGREE = 26
_KNOTS_PER_WAVELENGTH = 10
_FIRST_SAMPLES, MOST_SAMPLES = 4, 32


def choose_knots(design: Design) -> int:
    """Enough for the wire's length, and more until the spline follows the start closely."""
    wire, k, detail = design.wire, design.wavenumber_per_nm, model_of(design).detail
    wanted = round(_KNOTS_PER_WAVELENGTH * design.length_wavelengths / detail)
    knots = int(np.clip(wanted, 12 / detail**0.5, MAX_KNOTS))
    while knots < 200:
        shape = Shape.fit(wire, k, make_grid(knots, _FIRST_SAMPLES))
        miss = norm(shape.points - k * wire.spine(shape.grid.parameter)).max()
        if miss < 0.01 * min(1, shape.length / 10):
            break
        knots += knots // 4
    return knots


def _check_degree(degree: int) -> None:
    if degree > MAX_WORKING_DEGREE:
        raise InputError(
            f"the wire is so wide that it needs multipole degree {degree} or more; allowed in an "
            f"optimisation: {MAX_WORKING_DEGREE}, or about 7 wavelengths across"
        )


def check_width(design: Design) -> None:
    """Refuse at once a wire too wide for the working multipoles, or too long for its knots."""
    k, wire = design.wavenumber_per_nm, design.wire
    nodes = wire.nodes(100, k).centred().scaled(k)
    radius = int(norm(nodes.points).max())
    _check_degree(radius if radius > 2 * MAX_WORKING_DEGREE else needed_degree(nodes, 1e-3))
    if (turns := wire.phase(0) / (2 * np.pi)) > MAX_KNOTS / 4:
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
        """The design at a value. Nothing in the objective holds the wire in place, so this does."""
        wire = value.shape.wire(self._design.wavenumber_per_nm, self._fitted.nodes.centroid)
        return model_of(self._design).stretched(
            replace(self._design, wire=wire), value.aspect_ratio
        )

    def renewed(self, value: Value, clearance_weight: float) -> tuple[Objective, Value]:
        """Centre the multipoles on this shape, suit the model to it, and evaluate it anew."""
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
        drift, weight = model_of(self._design).drift, objective.clearance_weight
        try:
            refined = refined_value(self.design(value))
        except InputError:
            # A wire that is passing through itself has no refined value for the moment.
            return None
        if abs(self._helicity * refined - value.goal) < drift:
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
        like, frequencies = model.stretched(design, ratio), band_rule(design)[0]
        working = model.working(like, shape.nodes.centred(), frequencies, self._level)
        _check_degree(working.degree)
        objective = Objective(design, self._helicity, working, shape.nodes.centroid, weight)
        return objective, objective(shape, length, ratio)
