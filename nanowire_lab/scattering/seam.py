"""The one door between a model of scattering and everything that uses it.

A model turns a design into a response, and a goal turns a T-matrix into a number. T-matrices here
are in a real basis of waves with positive helicity first, where they are complex symmetric.
"""

from collections.abc import Callable, Sequence
from contextvars import ContextVar
from typing import NamedTuple, Protocol

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.wire import Nodes

Progress = Callable[[int, int], None]
# Hears the progress of each long solve on its thread, however deep. It may raise to cancel.
WATCHER: ContextVar[Progress | None] = ContextVar("watcher", default=None)
MAX_RADIUS_WAVELENGTHS = 20.0
# The share of a plane wave on the wire that a refined basis of waves may leave out.
TRUNCATION = 1e-7


class Response(Protocol):
    """A refined solution for k = 1. It keeps what it needs to answer for any incident field.

    Incident fields are given at its `points`, with the shape (points, 3, fields).
    """

    @property
    def matrix(self) -> Array:
        """The T-matrix in a complete basis about the wire's centre."""

    @property
    def error(self) -> float:
        """An estimate of the error of JHS, from the last refinement."""

    @property
    def points(self) -> Array:
        """Shape (points, 3), where the wire lies."""

    def doubts(self, energy_gain: float) -> list[str]:
        """The model's own warnings."""

    def about_origin(self, degree: int) -> Array:
        """The T-matrix for the multipoles about the origin."""

    def dipoles(self, fields: Array) -> Array:
        """The dipoles at the points that radiate as the wire does, shaped like the fields."""

    def outgoing(self, fields: Array) -> Array:
        """The dipoles' overlaps with the waves of `matrix`, shape (modes, fields)."""

    def along(self, field: Array) -> tuple[Array, Array, Array]:
        """For one field: places along the wire, and there ∫ P dA (places, 3) and its flux."""


class Sensitivity(NamedTuple):
    """A gradient by the nodes' positions (q, 3), rotations (q, 3) and weights, and by ln(b/a)."""

    points: Array
    torque: Array
    weights: Array
    log_ratio: float


class Trial(NamedTuple):
    """A working T-matrix, and the adjoint for a symmetric gradient by it.

    `parts` are its real and imaginary part, shape (2, modes, modes). A model without dichroism may
    leave out a constant factor.
    """

    parts: Array
    pull_back: Callable[[Array], Sensitivity]


class Working(Protocol):
    """A cheap discretisation that stays fixed while a wire moves a little, so that it is smooth."""

    @property
    def degree(self) -> int:
        """Of the multipoles."""

    def respond(self, nodes: Nodes, frequency_thz: float, aspect_ratio: float) -> Trial:
        """For centred nodes at evenly spaced parameter values, with k = 1 at this frequency."""

    def reach(self, aspect_ratio: float) -> tuple[float, float]:
        """The design's reach for k = 1, and its derivative by ln(b/a)."""

    def suits(self, aspect_ratio: float) -> bool:
        """Whether it still serves at this aspect ratio."""

    def deeper(self) -> "Working | None":
        """A finer one, to test this one with; None if there is none."""


class Model(Protocol):
    """A way to compute what a wire does to light, and what suits an optimisation under it.

    Attributes:
        method: Its name in a T-matrix file.
        has_dichroism: Whether its extinction can depend on the helicity.
        has_standing_waves: Whether the length tunes a resonance, so that it should vary.
        drift: How far a working value may stray from the refined one.
        patience: The steps from one comparison with the refined value to the next.
        stall: The gain in that many steps, as a share of the goal, that counts as none.
        detail: The scale of the shapes that matter, in units of 1/k.
        smoothing: The weight against a curvature that zigzags.
        spacing: The gap that it keeps between turns unless one is asked for, in diameters.
        band_spacing: Between the frequencies that stand for a band, as a share of them.
        noise: The JHS that rounding may give an achiral wire.
    """

    method: str
    has_dichroism: bool
    has_standing_waves: bool
    drift: float
    patience: int
    stall: float
    detail: float
    smoothing: float
    spacing: float
    band_spacing: float
    noise: float

    def solve(
        self, design: Design, degree: int | None = None, progress: Progress | None = None
    ) -> Response:
        """The refined response. The multipole degree follows the wire's size unless it is given."""

    def sweep(self, lit: Sequence[Design]) -> Callable[[Design], Response]:
        """A `solve` for one wire at these frequencies, which shares work between them."""

    def working(
        self, design: Design, nodes: Nodes, frequencies_thz: Array, level: float
    ) -> Working:
        """For a wire near these centred nodes, and otherwise like the design. 0 is the coarsest."""

    def half_wave_nm(self, design: Design) -> float | None:
        """Roughly, the length that one more standing wave adds; None if the model has none."""

    def stretched(self, design: Design, aspect_ratio: float) -> Design:
        """The design as an optimiser leaves it at another aspect ratio."""


def blocks(matrix: Array) -> Array:
    """A view by scattered and incident helicity, shape (2, 2, P, P), positive first."""
    half = len(matrix) // 2
    return matrix.reshape(2, half, 2, half).transpose(0, 2, 1, 3)


def signed_jhs(matrix: Array) -> float:
    """JHS with the sign of the favoured helicity."""
    norms = np.linalg.norm(blocks(matrix), axis=(2, 3))
    return float((norms[0, 0] - norms[1, 1]) / np.linalg.norm(norms))


def mean_cross_sections(matrix: Array) -> Array:
    """Extinction, then scattering, for each helicity, averaged over orientations: (2, 2), k = 1."""
    extinction = -matrix.diagonal().real.reshape(2, -1).sum(axis=1)
    scattering = (matrix.real**2 + matrix.imag**2).sum(axis=0).reshape(2, -1).sum(axis=1)
    return 4 * np.pi * np.array([extinction, scattering])
