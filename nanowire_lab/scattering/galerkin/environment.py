"""What surrounds the wire. It gives the solver a Green's function, copies, ports and a coupling:

    Z = M/(eps_r - 1) + L + Σ strength·L_image + C - i V̄ Vᵀ,        S = background + 2i Vᵀ Z⁻¹ U.

L is the action of the wire and its copies in real space, and L_image that of a mirror image
(near_field.py). C is all the rest. It need not be symmetric, and may absorb.

Each column of U holds the overlaps of one incoming wave with the basis fields, and Vᵀx are the
amplitudes of the outgoing waves that the polarisation x sends out. The term V̄ Vᵀ takes from the
wire exactly the power that those carry away. An environment may have that term in C instead.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol, Self

import numpy as np

from nanowire_lab.arrays import XYZ, Array
from nanowire_lab.scattering.galerkin.bodies import Bodies, BodiesGradient
from nanowire_lab.scattering.galerkin.discretisation import Discretisation
from nanowire_lab.scattering.galerkin.green import Green, Helmholtz
from nanowire_lab.scattering.seam import Estimate, Orders, Response

PullBack = Callable[[Array, Array, BodiesGradient], None]


class Ports(NamedTuple):
    """The waves that come in and go out. Each carries the same power at amplitude 1.

    A gradient Y by a complex array X means here that the goal changes by Re Σ Y·dX.

    Attributes:
        incoming: U, shape (unknowns, incoming ports).
        outgoing: V, shape (unknowns, outgoing ports). If it is the very same real array as U, one
            solve serves for both.
        background: S without the wire; None if every wave then passes unchanged.
        pull_back: Adds the gradient by the bodies, for those by U and by V.
        is_in_coupling: Whether C already takes the power that the ports carry away.
        orders: As for `ScatteringMatrix`.
    """

    incoming: Array
    outgoing: Array
    background: Array | None
    pull_back: PullBack
    is_in_coupling: bool = False
    orders: Orders | None = None


class Coupling(NamedTuple):
    """C, shape (unknowns, unknowns).

    Attributes:
        pull_back: Adds the gradient by the bodies, for the two factors A and B of one by C, A Bᵀ.
        image_strengths: The factor on each L_image.
    """

    matrix: Array
    pull_back: PullBack
    image_strengths: tuple[complex, ...] = ()


class FactoredCoupling(NamedTuple):
    """A symmetric C as Rᵀ S + Sᵀ R, with both factors of shape (waves, unknowns)."""

    received: Array
    sent: Array
    image_strengths: tuple[complex, ...]


class Probing(NamedTuple):
    """How the bodies' field gets to some points (probing/).

    Attributes:
        points: Each moved by a lattice vector, into the bodies' own cell.
        green: The kernel for the part in real space.
        shifts: To all cells from which that reaches a point, shape (cells, xyz).
        image_strengths: As for a `Coupling`.
        of_waves: The rest of the fields, from the bodies' dipoles.
    """

    points: Array
    green: Green
    shifts: Array
    image_strengths: tuple[complex, ...]
    of_waves: Callable[[Array], Array]


class Environment(Protocol):
    """The surroundings of a cell's wires. Lengths are in units of the first one's thickness."""

    @property
    def free_axes(self) -> tuple[bool, bool, bool]:
        """Whether the wire may be moved along x, y and z without any effect."""

    @property
    def shifts(self) -> Array:
        """To each cell that holds copies within the `cutoff`, shape (cells, xyz). First, zero."""

    @property
    def stretch(self) -> float:
        """A factor on those, by which an optimiser has changed the period."""

    @property
    def cutoff(self) -> float:
        """The distance from which on the `green` function is zero."""

    @property
    def image_depths(self) -> tuple[float, ...]:
        """Each mirror image takes z to -z - depth."""

    @property
    def is_reducible(self) -> bool:
        """Whether its coupling, if any, is symmetric and has factors, as a reduced basis needs."""

    @property
    def band_wavenumber(self) -> float | None:
        """If one `green` function serves for all wavenumbers, its own. C makes up for that."""

    def bloch(self, wavenumber: float) -> Array:
        """The wave vector of the phases from cell to cell, in proportion to the wavenumber."""

    def green(self, wavenumber: float) -> Green:
        """The kernel for the action in real space."""

    def lit(self, incidence: Array | None) -> "Environment":
        """With the matrix and the ports for this plane wave (../rays.py)."""

    def coupling(self, bodies: Bodies, wavenumber: float) -> Coupling | None:
        """C, if there is one."""

    def couplings(self, bodies: Bodies, wavenumbers: Array) -> "Couplings":
        """The same for a scan over these wavenumbers, where it may be interpolated."""

    def factored_coupling(self, bodies: Bodies, wavenumber: float) -> FactoredCoupling | None:
        """For one that `is_reducible`. None if there is no coupling."""

    def ports(self, bodies: Bodies, wavenumber: float) -> Ports:
        """Each wave's overlaps with the basis."""

    def incident(self, points: Array, wavenumber: float, direction: Array, helicity: int) -> Array:
        """A beam's field without the wire, shape (points, xyz), for an intensity of 1."""

    def probing(self, bodies: Bodies, wavenumber: float, points: Array) -> Probing:
        """For points (n, xyz) in the host."""

    def plane_wave(self, direction: Array, helicity: int) -> Array:
        """In an optimisation, the amplitudes of the first incoming ports for a plane wave."""

    def estimates(
        self, coarse: Response, fine: Response, incidence: Array | None
    ) -> list[Estimate]:
        """The errors of what is reported for this light, from two refinement levels."""

    def needed_bytes(
        self, wires: Sequence[Discretisation], strands: int, wavenumber: float
    ) -> float:
        """The most memory that the ports and the coupling take, with the solve for them."""

    def for_optimisation(self, wavenumbers: Array) -> "Environment":
        """A cheaper version, whose ports stay the same while the wire moves a little."""

    def stretched(self, factor: float) -> "Environment":
        """With this `stretch`."""


# From the environment under some light, and a wavenumber, to C.
Couplings = Callable[[Any, float], Coupling | None]


class WithoutLattice:
    """What an `Environment` with only one cell has to say about cells."""

    shifts = np.zeros((1, XYZ))
    stretch = 1.0
    cutoff = np.inf
    band_wavenumber: float | None = None
    is_reducible = False

    def bloch(self, wavenumber: float) -> Array:
        return np.zeros(XYZ)

    def green(self, wavenumber: float) -> Helmholtz:
        return Helmholtz(wavenumber)

    def couplings(self, bodies: Bodies, wavenumbers: Array) -> Couplings:
        return lambda lit, wavenumber: lit.coupling(bodies, wavenumber)

    def factored_coupling(self, bodies: Bodies, wavenumber: float) -> None:
        return None

    def stretched(self, factor: float) -> Self:
        return self
