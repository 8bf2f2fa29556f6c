"""Solving on ever finer levels, until the results agree. The error estimate is

    error ≈ |result on the last level - result on the one before|,

so at least two levels are solved.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from nanowire_lab.arrays import Array, norm
from nanowire_lab.errors import InputError, check_number
from nanowire_lab.scattering.galerkin.assembly import Tick
from nanowire_lab.scattering.galerkin.discretisation import Discretisation
from nanowire_lab.scattering.galerkin.environment import Environment
from nanowire_lab.scattering.galerkin.factorisation import factorise
from nanowire_lab.scattering.galerkin.limits import check_section, check_solid
from nanowire_lab.scattering.galerkin.mass import MassMatrix
from nanowire_lab.scattering.galerkin.meshing import LEVELS, discretise
from nanowire_lab.scattering.galerkin.response import SolidResponse
from nanowire_lab.scattering.galerkin.solid import Solid
from nanowire_lab.scattering.galerkin.solve import Solution
from nanowire_lab.scattering.galerkin.sweep import InteractionSweep
from nanowire_lab.scattering.seam import MAX_RADIUS_WAVELENGTHS, WATCHER, Progress
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.wire import Nodes
from nanowire_lab.threads import usable_bytes


class Effort(NamedTuple):
    """A further level with at most so many unknowns is solved, if an error is above this share of
    the stated accuracy."""

    error_share: float
    unknowns: int


# To avoid a warning, a level may take up to a minute. A single frequency also gets a level that
# takes a fraction of a second, to end well within the accuracy.
SWEEP_EFFORTS = (Effort(1.0, 12_000),)
SINGLE_EFFORTS = (Effort(0.3, 1600), *SWEEP_EFFORTS)
_LEAST_LEVELS = 2
# For each entry of the matrix: 4 for the half of L, 4 for the upper part of A, and work space.
_BYTES_PER_ENTRY = 11
# The mesh is made for at most about so many of a sweep's frequencies.
_MESH_FREQUENCIES = 40
# The mesher sees the wire at about one node for each reach, but at no more than so many for each
# radian of its `phase`, and within these bounds.
_NODES_PER_RADIAN = 5
_NODE_COUNTS = (100, 20_000)
_PROGRESS_STEPS = 1000


def even_nodes(design: Design) -> Nodes:
    """Nodes in nm from end to end, about as far apart as the wire is wide."""
    wire = design.wire
    by_width = wire.length_nm / design.reach_nm
    by_detail = _NODES_PER_RADIAN * wire.phase(design.wavenumber_per_nm)
    parameter = wire.divide(int(np.clip(min(by_width, by_detail), *_NODE_COUNTS)))
    weights = np.full(len(parameter), wire.length_nm / len(parameter))
    return Nodes(wire.spine(parameter), wire.frames(parameter), weights)


def solid_of(design: Design, discretisation: Discretisation) -> Solid:
    """The design's wire on a discretisation."""
    wire, unit_nm = design.wire, design.thickness_nm
    parameter = wire.parameter_at(unit_nm * discretisation.mesh.nodes)
    centres = wire.spine(parameter)[:, None] / unit_nm
    axes = discretisation.basis.axes_in_frame @ wire.frames(parameter)[:, 1:]
    return Solid(discretisation, np.hstack([centres, axes]))


def wavenumber_of(design: Design) -> float:
    """k, in the solver's unit of length."""
    return design.wavenumber_per_nm * design.thickness_nm


class _WireOnLevel:
    """What all frequencies share on one level. Each part is made when it is first needed."""

    def __init__(self, refinement: "Refinement", number: int) -> None:
        self._refinement, self._number = refinement, number
        frequencies = sorted(each.frequency_thz for each in refinement.illuminated)
        some = [*frequencies[:: len(frequencies) // _MESH_FREQUENCIES + 1], frequencies[-1]]
        self.discretisation = discretise(refinement.design, refinement.nodes, some, LEVELS[number])

    @cached_property
    def _solid(self) -> Solid:
        return solid_of(self._refinement.design, self.discretisation)

    @cached_property
    def _mass_blocks(self) -> Array:
        return MassMatrix(self._solid).blocks

    @cached_property
    def _sweep(self) -> InteractionSweep:
        refinement = self._refinement
        wavenumbers = np.array([wavenumber_of(each) for each in refinement.illuminated])
        size = 2 * (refinement.radius_nm / refinement.design.thickness_nm + 1)
        serves_all = self._number < _LEAST_LEVELS
        return InteractionSweep(self._solid, refinement.environment, wavenumbers, size, serves_all)

    def solve(self, design: Design, tick: Tick) -> SolidResponse:
        """At the design's frequency. Assembly and factorisation each count as half of the work."""
        solid, environment, k = self._solid, self._refinement.environment, wavenumber_of(design)
        ports = environment.ports(solid, k)
        coupling = environment.coupling(solid, k)
        factors = factorise(
            self._sweep.half(k, lambda share: tick(share / 2)),
            self._mass_blocks,
            design.relative_permittivity(),
            None if coupling is None else coupling.matrix,
            lambda share: tick((1 + share) / 2),
        )
        return SolidResponse(solid, Solution(factors, ports), k)


class Refinement:
    """A `Solver` for one wire at some frequencies, which share their meshes.

    Args:
        illuminated: The same design at each frequency.
        environment_of: Gives the surroundings, for the design and its nodes in nm.
        max_unknowns: A wire that needs more on the second level is refused.
    """

    def __init__(
        self,
        illuminated: Sequence[Design],
        environment_of: Callable[[Design, Nodes], Environment],
        max_unknowns: int,
    ) -> None:
        for each in illuminated:
            check_section(each)
        design = max(illuminated, key=lambda each: each.frequency_thz)
        if design.cross_section.is_round:
            design = replace(design, wire=design.wire.untwisted())
        self.illuminated, self.design, self.nodes = illuminated, design, even_nodes(design)
        self.radius_nm = float(norm(self.nodes.centred().points).max())
        radius = self.radius_nm / design.wavelength_nm
        check_number("the wire's radius", radius, 0, MAX_RADIUS_WAVELENGTHS, "wavelengths")
        check_solid(design)
        self.environment = environment_of(design, self.nodes)

        self._levels: dict[int, _WireOnLevel] = {}
        self._efforts = SWEEP_EFFORTS if len(illuminated) > 1 else SINGLE_EFFORTS
        self._max_unknowns = min(max_unknowns, int(np.sqrt(usable_bytes() / _BYTES_PER_ENTRY)))
        needed = self._unknowns(_LEAST_LEVELS - 1)
        if needed > self._max_unknowns:
            raise InputError(
                f"the wire is too large for the full-wave model: it needs {needed} unknowns and "
                f"{_BYTES_PER_ENTRY * needed**2 / 1e9:.1f} GB; allowed here: {self._max_unknowns} "
                "unknowns"
            )

    def _level(self, number: int) -> _WireOnLevel:
        if number not in self._levels:
            self._levels[number] = _WireOnLevel(self, number)
        return self._levels[number]

    def _unknowns(self, number: int) -> int:
        return self._level(number).discretisation.unknowns

    def _tick(self, number: int, progress: Progress | None) -> Tick:
        """Reports one level's work as a share of that of all levels that are known to be needed."""
        work = [self._unknowns(each) ** 2 for each in range(max(number + 1, _LEAST_LEVELS))]

        def tick(share: float) -> None:
            if progress:
                done = (sum(work[:number]) + share * work[number]) / sum(work)
                progress(int(_PROGRESS_STEPS * done), _PROGRESS_STEPS)

        return tick

    def _is_worth_solving(self, number: int, so_far: SolidResponse) -> bool:
        if number < _LEAST_LEVELS:
            return True
        error_share = max(each.error / each.accuracy for each in so_far.estimates)
        limits = [each.unknowns for each in self._efforts if error_share > each.error_share]
        return bool(limits) and self._unknowns(number) <= min(max(limits), self._max_unknowns)

    def __call__(self, design: Design, progress: Progress | None = None) -> SolidResponse:
        """The response on the last level that is worth solving, with its error estimates."""
        progress = progress or WATCHER.get()
        response = self._level(0).solve(design, self._tick(0, progress))
        for number in range(1, len(LEVELS)):
            if not self._is_worth_solving(number, response):
                break
            finer = self._level(number).solve(design, self._tick(number, progress))
            response = replace(finer, estimates=tuple(self.environment.estimates(response, finer)))
        return response
