"""The one door between a model of scattering and everything that uses it.

A model turns a design into a scattering matrix between ports, and a goal turns that into a number.
Neither knows the other. A free wire's ports are multipoles, those of positive helicity first. An
array's are diffraction orders.

A gradient Y by a complex array X means that the goal changes by Re Σ Y·dX.
"""

from collections.abc import Callable, Sequence
from contextvars import ContextVar
from typing import Any, NamedTuple, Protocol

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.wire import Nodes

Progress = Callable[[int, int], None]
# Hears the progress of each long solve on its thread, however deep. It may raise to cancel.
WATCHER: ContextVar[Progress | None] = ContextVar("watcher", default=None)
MAX_RADIUS_WAVELENGTHS = 20.0
# What adds up over a cone's rays, by name: shares, cross sections and transfers.
Powers = dict[Any, Array]
# The numbers of an array's first two incoming beams.
ABOVE, BELOW = 0, 1


def allow_cancelling() -> None:
    """For long work that cannot tell its progress. The `WATCHER` hears a total of 0."""
    if watcher := WATCHER.get():
        watcher(0, 0)


class Orders(NamedTuple):
    """An array's diffraction orders. Each is two outgoing ports, of which plus is the first.

    The incoming ports are both helicities of each *beam*. Those are one from `ABOVE` and one from
    `BELOW`, with the lateral wave vector of the order (0, 0), and then those that are `echoed`.

    Attributes:
        senses: The sign of each one's travel along z.
        numbers: Its (m, n).
        laterals: Its lateral wavenumber, for k = 1.
        echoed: The diffracted orders that a slide's back surface would send back only in part.
        slopes: Of the `laterals`, by the logarithm of the period.
    """

    senses: Array
    numbers: Array
    laterals: Array
    echoed: Array
    slopes: Array | float = 0.0

    @property
    def is_direct(self) -> Array:
        """Whether each is undiffracted."""
        return np.asarray(~self.numbers.any(axis=1))


class ScatteringMatrix(NamedTuple):
    """S = background + 2T takes the amplitudes of the incoming waves to those of the outgoing ones.

    The two parts are kept apart, since a thin wire's T would be lost in the rounding of S.

    Attributes:
        change: T, shape (outgoing ports, incoming ports). For a free wire it is the T-matrix.
        background: S without the wire; None if every wave then passes unchanged.
        orders: For an array, what its ports are.
    """

    change: Array
    background: Array | None = None
    orders: Orders | None = None

    @property
    def total(self) -> Array:
        """S."""
        background = np.eye(len(self.change)) if self.background is None else self.background
        return background + 2 * self.change


class Estimate(NamedTuple):
    """The error of one reported quantity, from the last refinement.

    Attributes:
        key: Its name in a result.
        accuracy: The error that is still good.
        warning: What to tell the user about a larger one.
        ample_share: Above this share of the accuracy, a quick further level is worth its time.
    """

    key: str
    error: float
    accuracy: float
    warning: str
    ample_share: float = 0.25


class Probes(NamedTuple):
    """Points (n, 3) outside the wires, and down to which distance from those they are resolved."""

    points: Array
    least_distance: float


class Response(Protocol):
    """A refined solution for k = 1. It keeps what it needs to answer for any incident field.

    Incident fields are given at its `points`, with the shape (points, 3, fields).
    """

    @property
    def scattering(self) -> ScatteringMatrix:
        """Between all ports that the wire couples to."""

    @property
    def estimates(self) -> tuple[Estimate, ...]:
        """How far it has converged."""

    @property
    def noise(self) -> float:
        """The JHS that rounding may give an achiral wire."""

    @property
    def points(self) -> Array:
        """Shape (points, 3), where the wire lies."""

    def doubts(self, energy_gain: float) -> list[str]:
        """The model's own warnings."""

    def about_origin(self, degree: int) -> Array:
        """The T-matrix for the multipoles about the origin."""

    def incident(self, direction: Array, helicity: int) -> Array:
        """The field of a beam without the wire, shape (points, 3, 1)."""

    def absorbed(self, fields: Array) -> Array:
        """The absorption cross section for each field, from the field within the wire."""

    def absorptances(self, amplitudes: Array) -> Array:
        """The power that it absorbs, for amplitudes (incoming ports, m) of the incoming waves."""

    def dipoles(self, fields: Array) -> Array:
        """The dipoles at the points that radiate as the wire does, shaped like the fields."""

    def outgoing(self, fields: Array) -> Array:
        """The amplitudes that those send into the outgoing ports, shape (ports, fields)."""

    def along(self, field: Array) -> tuple[Array, Array, Array]:
        """For one field: places along the wire, and there ∫ P dA (places, 3) and its flux."""

    def fields_at(self, probes: Probes, direction: Array) -> Array:
        """The total E and its curl under a beam of each helicity, shape (points, 2, 3, 2)."""


class Solver(Protocol):
    """Refines the response of one wire, at any of the frequencies that it was made for."""

    def __call__(
        self,
        design: Design,
        progress: Progress | None = None,
        incidence: Array | None = None,
        probes: Probes | None = None,
    ) -> Response:
        """Its estimates hold for one plane wave (rays.py), or else for the mean over all.

        With `probes`, it has one for the field there too.
        """


class Sensitivity(NamedTuple):
    """A gradient by the nodes' positions (q, 3), rotations (q, 3) and weights, by ln(b/a), and by
    the logarithm of a lattice's period."""

    points: Array
    torque: Array
    weights: Array
    log_ratio: float
    log_period: float = 0.0


class Wave(NamedTuple):
    """A plane wave's frequency and its direction (rays.py). A free wire's ports need none."""

    frequency_thz: float
    direction: Array | None = None


class Trial(NamedTuple):
    """Working scattering matrices for some waves, and the adjoint for a gradient by each T.

    A model without dichroism may leave a constant factor out of T.
    """

    scattering: list[ScatteringMatrix]
    pull_back: Callable[[Sequence[Array]], Sensitivity]


class Working(Protocol):
    """A cheap discretisation that stays fixed while a wire moves a little, so that it is smooth."""

    @property
    def free_axes(self) -> tuple[bool, bool, bool]:
        """Whether the wire may be moved along x, y and z without any effect."""

    def respond(
        self, nodes: Nodes, waves: Sequence[Wave], aspect_ratio: float, period_nm: float | None
    ) -> Trial:
        """For nodes at evenly spaced parameter values, with k = 1 at the design's own frequency.

        The period is that along x. A lattice keeps its shape.
        """

    def plane_wave(self, direction: Array, helicity: int) -> Array:
        """The amplitudes of the incoming ports that make up a plane wave."""

    def reach(self, aspect_ratio: float) -> tuple[float, float]:
        """The design's reach for k = 1, and its derivative by ln(b/a)."""

    def suits(self, nodes: Nodes, aspect_ratio: float, period_nm: float | None) -> bool:
        """Whether it still serves for these."""

    def deeper(self) -> "Working | None":
        """A finer one, to test this one with; None if there is none."""


class Model(Protocol):
    """A way to compute what a wire does to light.

    Attributes:
        method: Its name in a T-matrix file.
        has_dichroism: Its extinction can depend on the helicity.
        has_standing_waves: The wire's length tunes a resonance.
        needs_solid: It refuses a wire that folds or passes through itself.
        is_sized_by_diameter: Its results depend on the narrowest extent, which a process limits.
            So a new cross-section keeps that. Otherwise it keeps its area, and has a best ratio.
        is_slow: A solve takes long enough to repay the start of other processes.
    """

    method: str
    has_dichroism: bool
    has_standing_waves: bool
    needs_solid: bool
    is_sized_by_diameter: bool
    is_slow: bool

    def solver(self, illuminated: Sequence[Design], degree: int | None = None) -> Solver:
        """For one design at several frequencies. Without a `degree`, the wire's size sets that."""

    def draft(self) -> "Model":
        """One for a first look. It may leave out the refinement, and so the error estimates."""

    def held(self, design: Design, frequencies_thz: Array, level: int) -> "Model | None":
        """One that stays on a refinement level, and so is smooth in the dimensions near a design.

        It serves these frequencies, and has no error estimates. Level 0 is the coarsest. It is None
        for a level that does not exist, or that would be too slow for many spectra.
        """

    def working(
        self,
        design: Design,
        nodes: Nodes,
        frequencies_thz: Array,
        level: float,
    ) -> Working:
        """For a wire near these nodes, and otherwise like the design. Level 0 is the coarsest."""

    def half_wave_nm(self, design: Design) -> float | None:
        """Roughly, the length that one more standing wave adds; None if the model has none."""
