"""The optimiser's discretisation of the spine and of the light, and when to refine either."""

import itertools
from dataclasses import replace

import numpy as np

from nanowire_lab.arrays import Array, norm
from nanowire_lab.errors import InputError
from nanowire_lab.optimisation.bands import Band, band_rule, refined_values
from nanowire_lab.optimisation.goals import aim_of, goal_of
from nanowire_lab.optimisation.objective import Objective, Value
from nanowire_lab.optimisation.tuning import tuning_of
from nanowire_lab.optimisation.unknowns import PER_KNOT
from nanowire_lab.scattering.models import model_of, stretched
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.dimensions import PERIOD
from nanowire_lab.structure.grid import Shape, make_grid
from nanowire_lab.structure.settings import MAX_KNOTS

# For a tuning's `detail` of 1. Finer detail takes more.
_KNOTS_PER_WAVELENGTH, _LEAST_KNOTS = 10, 12
# Up to so many, a quarter more knots are taken at a time, until the spline misses the start by less
# than this, for k = 1. A wire shorter than the last figure must be met closer in proportion.
_MOST_FITTED_KNOTS, _MOST_MISS, _SHORT_LENGTH = 200, 0.01, 10
# A cubic spline needs so many to follow one turn.
_KNOTS_PER_TURN = 4
# Samples between two knots: the radians of the wire's `phase` for each, the fewest and the most.
_PHASE_PER_SAMPLE, _FIRST_SAMPLES, _MOST_SAMPLES = 0.7, 4, 32
# With so many, no fault of a constraint can hide between them.
_SAMPLES_FOR_FAULTS = 9
# A fitted spline's length differs from the wire's by the quadrature's error, which is below this.
_SAME_LENGTH = 1e-3
# A band is searched for leaks at frequencies this share apart. One counts if it lowers the goal by
# this much.
_LEAK_SPACING, _LEAK = 0.016, 0.002
_MOST_FREQUENCIES = 40
# A cone gets the next rule for its pupil where that changes a value by this much, up to this one.
_RAY_LEAK, _LAST_PUPIL_ORDER = 0.004, 2
# So many frequencies try that rule together. They share a near field, but each ray keeps a matrix.
_ROWS_AT_A_TIME = 3


def choose_knots(design: Design) -> int:
    """Enough for the wire's length, and more until the spline follows the start closely."""
    wire, k, detail = design.wire, design.wavenumber_per_nm, tuning_of(design).detail
    wanted = round(_KNOTS_PER_WAVELENGTH * design.length_wavelengths / detail)
    knots = int(np.clip(wanted, _LEAST_KNOTS / np.sqrt(detail), MAX_KNOTS))
    while knots < _MOST_FITTED_KNOTS:
        shape = Shape.fit(wire, k, make_grid(knots, _FIRST_SAMPLES))
        miss = norm(shape.points - k * wire.spine(shape.grid.parameter)).max()
        if miss < _MOST_MISS * min(1, shape.length / _SHORT_LENGTH):
            break
        knots += knots // 4
    return knots


def check_turns(design: Design) -> None:
    """Refuse at once a wire that has too many turns for its knots."""
    turns, most = design.wire.phase(0) / (2 * np.pi), MAX_KNOTS // _KNOTS_PER_TURN
    if turns > most:
        raise InputError(
            f"the wire bends and twists through {turns:.0f} turns; allowed in an optimisation: "
            f"{most}"
        )


def _between(frequencies: Array) -> Array:
    """Where leaks are looked for."""
    parts = [
        np.geomspace(low, high, int(np.log(high / low) / _LEAK_SPACING) + 2)[1:-1]
        for low, high in itertools.pairwise(frequencies)
    ]
    return np.concatenate([np.empty(0), *parts])


def _with_sizes(design: Design, aspect_ratio: float, period_nm: float | None) -> Design:
    return stretched(PERIOD.write(design, period_nm) if period_nm else design, aspect_ratio)


class Resolution:
    """Makes the objective and its value for shapes of a design whose settings give the knots."""

    def __init__(self, design: Design, helicity: int) -> None:
        self._design, self._helicity, self._level = design, helicity, 0
        k, knots = design.wavenumber_per_nm, design.settings.knots
        assert knots is not None
        wanted = design.wire.phase(k) / (knots - 1) / _PHASE_PER_SAMPLE
        per_segment = int(np.clip(wanted, _FIRST_SAMPLES, _MOST_SAMPLES))
        self._fitted = Shape.fit(design.wire, k, make_grid(knots, per_segment))
        self._free_axes = np.zeros(3, bool)
        band = band_rule(design)
        self._band = band._replace(orders=band.working_orders)

    def first(self, clearance_weight: float) -> tuple[Objective, Value]:
        """For the design itself, at the length that its settings ask for."""
        design, fitted = self._design, self._fitted
        length = design.wavenumber_per_nm * (design.settings.length_nm or design.wire.length_nm)
        # Rescaling by the quadrature's small error would add up over a dashboard's many restarts.
        if abs(fitted.length / length - 1) < _SAME_LENGTH:
            length = fitted.length
        shape = self._at_length(fitted, length)
        period_nm = PERIOD.read(design)
        return self._suited(shape, length, design.aspect_ratio, period_nm, clearance_weight)

    def design(self, value: Value) -> Design:
        """The design at a value. Where nothing holds the wire in place, this moves it back."""
        drift = value.shape.nodes.centroid - self._fitted.nodes.centroid
        wire = value.shape.wire(self._design.wavenumber_per_nm, -drift * self._free_axes)
        return _with_sizes(replace(self._design, wire=wire), value.aspect_ratio, value.period_nm)

    def renewed(self, value: Value, clearance_weight: float) -> tuple[Objective, Value]:
        """Suit the model to this shape, and evaluate it anew."""
        return self._suited(
            value.shape, value.length, value.aspect_ratio, value.period_nm, clearance_weight
        )

    def stiffened(self, value: Value, clearance_weight: float) -> tuple[Objective, Value]:
        """Like `renewed`, for a fault that has lasted, and so may lie between the samples."""
        finer = self._finer_grid(value, clearance_weight, _SAMPLES_FOR_FAULTS)
        return finer or self.renewed(value, clearance_weight)

    def _finer_grid(self, value: Value, weight: float, most: int) -> tuple[Objective, Value] | None:
        """With half as many samples again between the knots, unless there are `most` already."""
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
        return self._finer_grid(value, weight, _MOST_SAMPLES)

    def if_leaking(self, objective: Objective, value: Value) -> tuple[Objective, Value] | None:
        """With more frequencies, if the worst one counts and lies between those of the band."""
        goal, frequencies = goal_of(self._design), self._band.frequencies_thz
        if not goal.is_worst_case or len(frequencies) >= _MOST_FREQUENCIES:
            return None
        if not len(between := _between(frequencies)):
            return None
        aim = aim_of(self._design, self._helicity)

        def worth(values: Array) -> float:
            return goal.over_band(values, Band.evenly(values).shares, aim, True)[0]

        # A few at a time, since each keeps its factorised matrix for an adjoint.
        parts = np.array_split(between, len(between) // len(frequencies) + 1)
        found = [
            replace(objective, band=Band.evenly(each)).at(value).by_frequency for each in parts
        ]
        with_each = [worth(np.vstack([value.by_frequency, each])) for each in np.vstack(found)]
        losses = worth(value.by_frequency) - np.array(with_each)
        # Of neighbouring frequencies in one leak, only the worst is taken.
        padded = np.pad(losses, 1)
        is_leak = (losses > _LEAK) & (losses >= padded[:-2]) & (losses > padded[2:])
        if not is_leak.any():
            return None
        orders = dict(zip(frequencies.tolist(), self._band.working_orders, strict=True))
        orders = dict(sorted((orders | dict.fromkeys(between[is_leak].tolist(), 1)).items()))
        self._band = Band.evenly(np.array(list(orders)), tuple(orders.values()))
        return self.renewed(value, objective.clearance_weight)

    def if_rays_lack(self, objective: Objective, value: Value) -> tuple[Objective, Value] | None:
        """With more rays of a cone, at the frequencies where more would give another value."""
        design, band = self._design, self._band
        if not (design.light.cone_degrees and goal_of(design).needs_light):
            return None
        orders = np.array(band.working_orders)
        open_rows = np.flatnonzero(orders < _LAST_PUPIL_ORDER)
        for start in range(0, len(open_rows), _ROWS_AT_A_TIME):
            rows = open_rows[start : start + _ROWS_AT_A_TIME]
            denser = Band.evenly(band.frequencies_thz[rows], tuple((orders[rows] + 1).tolist()))
            found = replace(objective, band=denser).at(value).by_frequency
            changes = np.abs(found - value.by_frequency[rows]).reshape(len(rows), -1)
            orders[rows] += changes.max(axis=1) > _RAY_LEAK
        if tuple(orders) == band.working_orders:
            return None
        self._band = band._replace(orders=tuple(orders.tolist()))
        return self.renewed(value, objective.clearance_weight)

    def _at_length(self, shape: Shape, length: float) -> Shape:
        if self._design.settings.hold_length:
            return shape.moved(np.zeros((shape.grid.knots, PER_KNOT)), length)
        return shape

    def _suited(
        self, shape: Shape, length: float, ratio: float, period_nm: float | None, weight: float
    ) -> tuple[Objective, Value]:
        design, model = self._design, model_of(self._design)
        like, frequencies = _with_sizes(design, ratio, period_nm), self._band.frequencies_thz
        working = model.working(like, shape.nodes, frequencies, self._level)
        self._free_axes = np.array(working.free_axes)
        objective = Objective(design, self._helicity, working, weight, self._band)
        return objective, objective(shape, length, ratio, period_nm)
