"""Solving on ever finer levels, until the results agree. The error estimate is

    error ≈ |result on the last level - result on the one before|,

so at least two levels are solved. A single frequency and a scan follow the same rule.
"""

import weakref
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from nanowire_lab.arrays import Array, norm
from nanowire_lab.errors import check_number
from nanowire_lab.memory import refusing_without_memory, usable_bytes
from nanowire_lab.scattering.galerkin.assembly import Tick
from nanowire_lab.scattering.galerkin.discretisation import Discretisation
from nanowire_lab.scattering.galerkin.environment import Environment
from nanowire_lab.scattering.galerkin.levels import Level, levels_for
from nanowire_lab.scattering.galerkin.limits import (
    check_light,
    check_section,
    check_size,
    check_solid,
)
from nanowire_lab.scattering.galerkin.mass import MassMatrix
from nanowire_lab.scattering.galerkin.meshing import discretise
from nanowire_lab.scattering.galerkin.reduction import Reduction, Terms
from nanowire_lab.scattering.galerkin.response import SolidResponse
from nanowire_lab.scattering.galerkin.retardation import Retardation
from nanowire_lab.scattering.galerkin.solid import Solid
from nanowire_lab.scattering.galerkin.solve import Solution
from nanowire_lab.scattering.galerkin.strands import Strands
from nanowire_lab.scattering.galerkin.sweep import NearFieldSweep
from nanowire_lab.scattering.galerkin.system import solve_system
from nanowire_lab.scattering.seam import MAX_RADIUS_WAVELENGTHS, WATCHER, Progress
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.surroundings import placed
from nanowire_lab.structure.wire import Nodes

# A level with up to the first number of unknowns takes a fraction of a second, and is solved to end
# well within the accuracy. To avoid a warning, one may have the second number and take a minute.
_QUICK_UNKNOWNS, _SLOW_UNKNOWNS = 1000, 12_000
_LEAST_LEVELS = 2
# An estimate is no surer than a per cent, so one above this share of the accuracy counts as a miss.
_CLOSE_CALL = 0.99
# With fewer unknowns or frequencies than these, full solves are as quick as a reduced basis.
_LEAST_REDUCED_UNKNOWNS, _LEAST_REDUCED_FREQUENCIES = 350, 8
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
    wire, unit_nm, mesh = design.wire, design.thickness_nm, discretisation.mesh
    parameter = wire.parameter_at(unit_nm * mesh.arcs(mesh.nodes))
    centres = wire.spine(parameter)[:, None] / unit_nm
    axes = discretisation.basis.axes_in_frame @ wire.frames(parameter)[:, 1:]
    return Solid(discretisation, np.hstack([centres, mesh.node_scales * axes]))


def wavenumber_of(design: Design) -> float:
    """k, in the solver's unit of length."""
    return design.wavenumber_per_nm * design.thickness_nm


class _WireOnLevel:
    """What all frequencies share on one level. Each part is made when it is first needed."""

    def __init__(self, refinement: "Refinement", level: Level) -> None:
        # It owns this level. A cycle would keep the matrices until the next garbage collection.
        self._refinement = weakref.proxy(refinement)
        self._level = level
        self._users = [each for each in refinement.illuminated if level in levels_for(each)]
        self._users = self._users or list(refinement.illuminated)
        frequencies = sorted(each.frequency_thz for each in self._users)
        some = [*frequencies[:: len(frequencies) // _MESH_FREQUENCIES + 1], frequencies[-1]]
        self.discretisation = discretise(refinement.design, refinement.nodes, some, level)
        self.unknowns = refinement.design.strands * self.discretisation.unknowns
        self._sweeps: dict[tuple[float, ...], NearFieldSweep] = {}
        self._reduction: Reduction | None = None

    @cached_property
    def needed_bytes(self) -> float:
        """For one solve, at the highest frequency."""
        highest = max(map(wavenumber_of, self._users))
        environment, strands = self._refinement.environment, self._refinement.design.strands
        of_environment = environment.needed_bytes(self.discretisation, strands, highest)
        return _BYTES_PER_ENTRY * self.unknowns**2 + of_environment

    @cached_property
    def _strands(self) -> Strands:
        design = self._refinement.design
        return Strands(solid_of(design, self.discretisation), design.strands)

    @cached_property
    def _mass_blocks(self) -> Array:
        return MassMatrix(self._strands.first).blocks

    @cached_property
    def _sure_uses(self) -> int:
        """The frequencies for which this is one of the first levels."""
        return sum(self._level in levels_for(each)[:_LEAST_LEVELS] for each in self._users)

    def _sweep(self, environment: Environment) -> NearFieldSweep:
        """That for the last direction of the light is kept."""
        if (key := tuple(environment.bloch(1.0))) not in self._sweeps:
            wavenumbers = np.array([wavenumber_of(each) for each in self._users])
            sweep = NearFieldSweep(self._strands, environment, wavenumbers, self._sure_uses)
            self._sweeps = {key: sweep}
        return self._sweeps[key]

    def _terms(self, sweep: NearFieldSweep) -> Terms | None:
        """For a reduced basis, if that pays. It must not be the reason to assemble the nodes."""
        if not self._refinement.environment.is_reducible or self.unknowns < _LEAST_REDUCED_UNKNOWNS:
            return None
        if sweep.is_interpolating:
            return sweep
        # With as many nodes as frequencies, the interpolation has not reached its tolerance.
        has_many = len(self._users) > max(_LEAST_REDUCED_FREQUENCIES, len(sweep.nodes))
        if has_many and not self._sure_uses and Retardation.suits(self._strands, sweep):
            return Retardation(self._strands, sweep)
        return None

    def _solution(self, design: Design, environment: Environment, tick: Tick) -> Solution:
        """Assembly and factorisation each count as half of the work."""
        strands, mass, sweep = self._strands, self._mass_blocks, self._sweep(environment)
        k, permittivity = wavenumber_of(design), design.relative_permittivity()
        if self._reduction is None and (terms := self._terms(sweep)):
            middle = min(self._users, key=lambda each: abs(wavenumber_of(each) - sweep.middle))
            self._reduction = Reduction(strands, terms, mass, middle.relative_permittivity(), tick)
        if self._reduction is not None:
            reduced = self._reduction.solve(k, permittivity, environment.ports(strands, k))
            if reduced is not None:
                return reduced
        halves = sweep.halves(k, lambda share: tick(share / 2))
        return solve_system(
            strands, environment, k, permittivity, halves, mass, lambda share: tick((1 + share) / 2)
        ).solution

    def solve(self, design: Design, environment: Environment, tick: Tick) -> SolidResponse:
        """At the design's frequency."""
        solution = self._solution(design, environment, tick)
        light = wavenumber_of(design), design.relative_permittivity()
        return SolidResponse(
            self._strands,
            environment,
            solution,
            *light,
            self._mass_blocks,
            self._refinement.cautions,
        )


class Refinement:
    """A `Solver` for one wire at some frequencies, which share their meshes.

    It keeps the solutions for the last frequency, so another direction of the light costs little.

    Args:
        illuminated: The same design at each frequency.
        environment_of: Gives the surroundings, for the design and its nodes in nm.
        max_unknowns: A wire that needs more on the second level is refused.
        most_levels: With 1 there is no second level, and so no error estimate.
    """

    def __init__(
        self,
        illuminated: Sequence[Design],
        environment_of: Callable[[Design, Nodes], Environment],
        max_unknowns: int,
        most_levels: int | None = None,
    ) -> None:
        for each in illuminated:
            check_section(each)
        design = max(illuminated, key=lambda each: each.frequency_thz)
        if design.cross_section.is_round:
            design = replace(design, wire=design.wire.untwisted())
        design = placed(design)
        self.illuminated, self.design, self.nodes = illuminated, design, even_nodes(design)
        radius = float(norm(self.nodes.centred().points).max()) / design.wavelength_nm
        check_number("the wire's radius", radius, 0, MAX_RADIUS_WAVELENGTHS, "wavelengths")
        self.cautions = check_solid(design)
        self.environment = environment_of(design, self.nodes)

        self._wires: dict[Level, _WireOnLevel] = {}
        self._solved: dict[Level, SolidResponse] = {}
        self._solved_for: tuple[float, ...] = ()
        self._most_levels = most_levels
        self._max_unknowns, self._usable_bytes = max_unknowns, usable_bytes()
        for level in {levels_for(each)[_LEAST_LEVELS - 1] for each in illuminated}:
            wire = self._on(level)
            check_size(wire.unknowns, max_unknowns, wire.needed_bytes)

    def _on(self, level: Level) -> _WireOnLevel:
        if level not in self._wires:
            self._wires[level] = _WireOnLevel(self, level)
        return self._wires[level]

    def _tick(self, levels: Sequence[Level], number: int, progress: Progress | None) -> Tick:
        """Reports one level's work as a share of that of all levels that are known to be needed."""
        needed = levels[: max(number + 1, _LEAST_LEVELS)]
        work = [self._on(level).unknowns ** 2 for level in needed]

        def tick(share: float) -> None:
            if progress:
                done = (sum(work[:number]) + share * work[number]) / sum(work)
                progress(int(_PROGRESS_STEPS * done), _PROGRESS_STEPS)

        return tick

    def _is_worth_solving(self, level: Level, so_far: SolidResponse) -> bool:
        most = 0
        if any(each.error > _CLOSE_CALL * each.accuracy for each in so_far.estimates):
            most = _SLOW_UNKNOWNS
        elif any(each.error > each.ample_share * each.accuracy for each in so_far.estimates):
            most = _QUICK_UNKNOWNS
        # A finer level has more unknowns, so its basis need not be made to find it too large.
        if most <= so_far.strands.unknowns:
            return False
        wire = self._on(level)
        return (
            wire.unknowns <= min(most, self._max_unknowns)
            and wire.needed_bytes <= self._usable_bytes
        )

    def __call__(
        self, design: Design, progress: Progress | None = None, incidence: Array | None = None
    ) -> SolidResponse:
        """The response on the last level that is worth solving, with its error estimates."""
        progress, levels = progress or WATCHER.get(), levels_for(design)[: self._most_levels]
        check_light(design, incidence)
        environment = self.environment.lit(incidence)
        # The matrix depends on the light's direction only through a lattice's phases.
        if (solved_for := (design.frequency_thz, *environment.bloch(1.0))) != self._solved_for:
            self._solved, self._solved_for = {}, solved_for
        solved = self._solved

        def solve(number: int) -> SolidResponse:
            if (level := levels[number]) not in solved:
                tick = self._tick(levels, number, progress)
                with refusing_without_memory():
                    solved[level] = self._on(level).solve(design, environment, tick)
            return solved[level]

        response = solve(0)
        for number in range(1, len(levels)):
            if number >= _LEAST_LEVELS and not self._is_worth_solving(levels[number], response):
                break
            finer = solve(number)
            estimates = environment.estimates(response, finer, incidence)
            response = replace(finer, estimates=tuple(estimates))
        return response
