"""What surrounds the wire. It gives the solver a Green's function, ports and a coupling:

    Z = M/(eps_r - 1) + L[green] + C - i V̄ Vᵀ,        S = background + 2i Vᵀ Z⁻¹ U.

Each column of U holds the overlaps of one incoming wave with the basis fields, and Vᵀx are the
amplitudes of the outgoing waves that the polarisation x sends out. The term V̄ Vᵀ takes from the
wire exactly the power that those carry away. C is all the rest, such as the field of neighbours or
of a substrate. It need not be symmetric, and may absorb.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from nanowire_lab.arrays import Array
from nanowire_lab.scattering.galerkin.discretisation import Discretisation
from nanowire_lab.scattering.galerkin.green import Green
from nanowire_lab.scattering.galerkin.solid import Solid, SolidGradient
from nanowire_lab.scattering.seam import Estimate, Response


class Ports(NamedTuple):
    """The waves that come in and go out. Each carries the same power at amplitude 1.

    A gradient Y by a complex array X means here that the goal changes by Re Σ Y·dX.

    Attributes:
        incoming: U, shape (unknowns, incoming ports).
        outgoing: V, shape (unknowns, outgoing ports). If it is the very same real array as U, one
            solve serves for both.
        background: S without the wire; None if every wave then passes unchanged.
        pull_back: Adds the gradient by the solid, for those by U and by V.
    """

    incoming: Array
    outgoing: Array
    background: Array | None
    pull_back: Callable[[Array, Array, SolidGradient], None]


class Coupling(NamedTuple):
    """C, shape (unknowns, unknowns), and what adds the gradient by the solid for one by C."""

    matrix: Array
    pull_back: Callable[[Array, SolidGradient], None]


class Environment(Protocol):
    """The surroundings of one wire. Lengths are in units of its thickness, as it lies in them."""

    @property
    def free_axes(self) -> tuple[bool, bool, bool]:
        """Whether the wire may be moved along x, y and z without any effect."""

    def green(self, wavenumber: float) -> Green:
        """The kernel for the wire's action on itself."""

    def coupling(self, solid: Solid, wavenumber: float) -> Coupling | None:
        """C, if there is one."""

    def ports(self, solid: Solid, wavenumber: float) -> Ports:
        """Each wave's overlaps with the basis."""

    def plane_wave(self, direction: Array, helicity: int) -> Array:
        """In an optimisation, the amplitudes of the incoming ports that make up a plane wave."""

    def estimates(
        self, coarse: Response, fine: Response, incidence: Array | None
    ) -> list[Estimate]:
        """The errors of what is reported for this light, from two refinement levels."""

    def needed_bytes(self, discretisation: Discretisation, wavenumber: float) -> float:
        """The most memory that the ports and the coupling take, with the solve for them."""

    def for_optimisation(self, highest_wavenumber: float) -> "Environment":
        """A cheaper version, whose ports stay the same while the wire moves a little."""
