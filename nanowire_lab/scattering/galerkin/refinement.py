"""Solving on ever finer levels, until the results agree. The error estimate is

    error ≈ |result on the last level - result on the one before|,

so at least two levels are solved. A single frequency and a scan follow the same rule.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from nanowire_lab.arrays import Array, norm
from nanowire_lab.errors import check_number
from nanowire_lab.memory import refusing_without_memory, usable_bytes
from nanowire_lab.scattering.galerkin.assembly import Tick
from nanowire_lab.scattering.galerkin.discretisation import Discretisation
from nanowire_lab.scattering.galerkin.environment import Environment
from nanowire_lab.scattering.galerkin.factorisation import factorise
from nanowire_lab.scattering.galerkin.levels import Level, levels_for
from nanowire_lab.scattering.galerkin.limits import check_section, check_size, check_solid
from nanowire_lab.scattering.galerkin.mass import MassMatrix
from nanowire_lab.scattering.galerkin.meshing import discretise
from nanowire_lab.scattering.galerkin.response import SolidResponse
from nanowire_lab.scattering.galerkin.solid import Solid
from nanowire_lab.scattering.galerkin.solve import Solution
from nanowire_lab.scattering.galerkin.sweep import InteractionSweep
from nanowire_lab.scattering.seam import MAX_RADIUS_WAVELENGTHS, WATCHER, Progress
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.wire import Nodes


class Effort(NamedTuple):
    """A further level with at most so many unknowns is solved, if an error is above this share of
    the stated accuracy."""

    error_share: float
    unknowns: int


# A level that takes a fraction of a second is solved to end well within the accuracy. To avoid a
# warning, one may take up to a minute.
EFFORTS = (Effort(0.25, 1000), Effort(1.0, 12_000))
_LEAST_LEVELS = 2
# For each entry of the matrix: 4 for the half of L, 4 for the upper part of A, work space, and the
# coarser levels.
_BYTES_PER_ENTRY = 13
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

    def __init__(self, refinement: "Refinement", level: Level) -> None:
        self._refinement, self._level = refinement, level
        self._users = [each for each in refinement.illuminated if level in levels_for(each)]
        frequencies = sorted(each.frequency_thz for each in self._users)
        some = [*frequencies[:: len(frequencies) // _MESH_FREQUENCIES + 1], frequencies[-1]]
        self.discretisation = discretise(refinement.design, refinement.nodes, some, level)

    @cached_property
    def needed_bytes(self) -> float:
        """For one solve, at the highest frequency."""
        highest = max(map(wavenumber_of, self._users))
        of_environment = self._refinement.environment.needed_bytes(self.discretisation, highest)
        return _BYTES_PER_ENTRY * self.discretisation.unknowns**2 + of_environment

    @cached_property
    def _solid(self) -> Solid:
        return solid_of(self._refinement.design, self.discretisation)

    @cached_property
    def _mass_blocks(self) -> Array:
        return MassMatrix(self._solid).blocks

    @cached_property
    def _sweep(self) -> InteractionSweep:
        refinement = self._refinement
        wavenumbers = np.array([wavenumber_of(each) for each in self._users])
        size = 2 * (refinement.radius_nm / refinement.design.thickness_nm + 1)
        sure_uses = sum(self._level in levels_for(each)[:_LEAST_LEVELS] for each in self._users)
        return InteractionSweep(self._solid, refinement.environment, wavenumbers, size, sure_uses)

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
        return SolidResponse(solid, Solution(factors, ports), k, self._refinement.cautions)


class Refinement:
    """A `Solver` for one wire at some frequencies, which share their meshes.

    It keeps the solutions for the last frequency, so another direction of the light costs little.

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
        self.cautions = check_solid(design)
        self.environment = environment_of(design, self.nodes)

        self._wires: dict[Level, _WireOnLevel] = {}
        self._solved: dict[tuple[float, Level], SolidResponse] = {}
        self._max_unknowns, self._usable_bytes = max_unknowns, usable_bytes()
        for level in {levels_for(each)[_LEAST_LEVELS - 1] for each in illuminated}:
            wire = self._on(level)
            check_size(wire.discretisation.unknowns, max_unknowns, wire.needed_bytes)

    def _on(self, level: Level) -> _WireOnLevel:
        if level not in self._wires:
            self._wires[level] = _WireOnLevel(self, level)
        return self._wires[level]

    def _tick(self, levels: Sequence[Level], number: int, progress: Progress | None) -> Tick:
        """Reports one level's work as a share of that of all levels that are known to be needed."""
        needed = levels[: max(number + 1, _LEAST_LEVELS)]
        work = [self._on(level).discretisation.unknowns ** 2 for level in needed]

        def tick(share: float) -> None:
            if progress:
                done = (sum(work[:number]) + share * work[number]) / sum(work)
                progress(int(_PROGRESS_STEPS * done), _PROGRESS_STEPS)

        return tick

    def _is_worth_solving(self, level: Level, so_far: SolidResponse) -> bool:
        error_share = max(each.error / each.accuracy for each in so_far.estimates)
        limits = [each.unknowns for each in EFFORTS if error_share > each.error_share]
        # A finer level has more unknowns, so its basis need not be made to find it too large.
        if max(limits, default=0) <= so_far.solid.discretisation.unknowns:
            return False
        wire = self._on(level)
        return (
            wire.discretisation.unknowns <= min(max(limits), self._max_unknowns)
            and wire.needed_bytes <= self._usable_bytes
        )

    def __call__(
        self, design: Design, progress: Progress | None = None, incidence: Array | None = None
    ) -> SolidResponse:
        """The response on the last level that is worth solving, with its error estimates."""
        progress, levels = progress or WATCHER.get(), levels_for(design)
        frequency = design.frequency_thz
        solved = {key: each for key, each in self._solved.items() if key[0] == frequency}
        self._solved = solved

        def solve(number: int) -> SolidResponse:
            key = frequency, levels[number]
            if key not in solved:
                tick = self._tick(levels, number, progress)
                with refusing_without_memory():
                    solved[key] = self._on(levels[number]).solve(design, tick)
            return solved[key]

        response = solve(0)
        for number in range(1, len(levels)):
            if number >= _LEAST_LEVELS and not self._is_worth_solving(levels[number], response):
                break
            finer = solve(number)
            estimates = self.environment.estimates(response, finer, incidence)
            response = replace(finer, estimates=tuple(estimates))
        return response
