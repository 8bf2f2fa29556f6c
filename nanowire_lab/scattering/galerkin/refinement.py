"""Solving on ever finer levels, until the results agree. The error estimate is

    error ≈ |result on the last level - result on the one before|,

so at least two levels are solved. A single frequency and a scan follow the same rule.
"""

import itertools
import weakref
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from nanowire_lab.arrays import XYZ, Array, norm
from nanowire_lab.errors import check_number
from nanowire_lab.memory import refusing_without_memory, usable_bytes
from nanowire_lab.scattering.galerkin.assembly import Tick
from nanowire_lab.scattering.galerkin.bodies import Bodies
from nanowire_lab.scattering.galerkin.discretisation import Discretisation
from nanowire_lab.scattering.galerkin.environment import Couplings, Environment
from nanowire_lab.scattering.galerkin.levels import Level, levels_for
from nanowire_lab.scattering.galerkin.limits import (
    check_section,
    check_size,
    check_solid,
    contact_advice,
)
from nanowire_lab.scattering.galerkin.mass import Masses
from nanowire_lab.scattering.galerkin.meshing import discretise, has_thin_basis
from nanowire_lab.scattering.galerkin.reduction import Reduction, Terms
from nanowire_lab.scattering.galerkin.response import BodiesResponse
from nanowire_lab.scattering.galerkin.retardation import Retardation
from nanowire_lab.scattering.galerkin.solve import Solution
from nanowire_lab.scattering.galerkin.sweep import NearFields, NearFieldSweep
from nanowire_lab.scattering.galerkin.system import is_opposite, opposite_solution, solve_system
from nanowire_lab.scattering.measures import intensity_and_chirality
from nanowire_lab.scattering.seam import MAX_RADIUS_WAVELENGTHS, WATCHER, Estimate, Probes, Progress
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.surroundings import placed
from nanowire_lab.structure.wire import Nodes

# A level with up to the first number of unknowns takes a fraction of a second, and is solved to end
# well within the accuracy. To avoid a warning, one may have the second number and take a minute.
_QUICK_UNKNOWNS, _SLOW_UNKNOWNS = 1000, 12_000
_LEAST_LEVELS = 2
# The field at a point is right to 5%. Beside a sharp rim it settles so slowly that its last change
# can be less than its error, so that must be below this.
PROBE_ACCURACY = 0.03
# Coarser levels have neither rim functions nor fine tips, and may agree on a wrong field there.
_LEAST_PROBED_DEGREE = 3
# An estimate is no surer than a per cent, so one above this share of the accuracy counts as a miss.
_SURE_SHARE = 0.99
# With fewer unknowns or frequencies than these, full solves are as quick as a reduced basis.
_LEAST_REDUCED_UNKNOWNS, _LEAST_REDUCED_FREQUENCIES = 350, 8
# For each entry of the matrix: 4 for the half of L, 4 for the upper part of A, work space, and the
# coarser levels. With a shell, all of A is held.
_BYTES_PER_ENTRY, _BYTES_WITH_SHELL = 13, 20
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


def _untwisted(design: Design) -> Design:
    """A round wire's twist changes nothing but the error of its elements, so it is taken out."""
    first, *others = (
        replace(each, wire=each.wire.untwisted()) if each.cross_section.is_round else each
        for each in design.wires
    )
    return replace(first, others=tuple(replace(each, strands=1) for each in others))


def cell_nodes(design: Design) -> Nodes:
    """Those of all its wires, out to the ends of their coats."""
    nodes = (even_nodes(each.outer) for each in design.wires)
    return Nodes(*map(np.concatenate, zip(*nodes, strict=True)))


def bodies_of(design: Design, discretisations: Sequence[Discretisation]) -> Bodies:
    """The design's wires, each on its discretisation."""
    wires, unit_nm = [], design.thickness_nm
    for each, discretisation in zip(design.wires, discretisations, strict=True):
        wire, mesh = each.wire, discretisation.mesh
        parameter = wire.parameter_at(unit_nm * mesh.arcs(mesh.nodes))
        rings = discretisation.ring_parts() @ wire.frames(parameter)
        rings[:, 0] += wire.spine(parameter) / unit_nm
        wires.append((discretisation, rings))
    return Bodies(wires, design.strands)


def wavenumber_of(design: Design) -> float:
    """k, in the solver's unit of length."""
    return design.wavenumber_per_nm * design.thickness_nm


def _probe_estimate(before: Array, after: Array) -> Estimate:
    """From the intensity and the chirality. Each counts as a share of the intensity, or of 1."""
    share = float((np.abs(after - before) / after[0].clip(1)).max())
    warning = f"The full-wave near field settled only to {share:.1%}."
    return Estimate("probe_error", share, PROBE_ACCURACY, warning)


def _opposite(response: BodiesResponse, environment: Environment) -> BodiesResponse:
    """For an environment whose light has the opposite lateral wave vector."""
    ports = environment.ports(response.bodies, response.wavenumber)
    solution = opposite_solution(response.solution, ports)
    return replace(response, environment=environment, solution=solution)


class _WireOnLevel:
    """What all frequencies share on one level. Each part is made when it is first needed."""

    def __init__(self, refinement: "Refinement", level: Level, first_user: Design) -> None:
        # It owns this level. A cycle would keep the matrices until the next garbage collection.
        self._refinement = weakref.proxy(refinement)
        self._level = level
        self._users = [
            each for each in refinement.illuminated if level in refinement.levels_for(each)
        ]
        self._users = self._users or [first_user]
        frequencies = sorted(each.frequency_thz for each in self._users)
        some = [*frequencies[:: len(frequencies) // _MESH_FREQUENCIES + 1], frequencies[-1]]
        self._discretisations = [
            discretise(refinement.design, nodes, some, level, number)
            for number, nodes in enumerate(refinement.nodes)
        ]
        wires = zip(refinement.design.wires, self._discretisations, strict=True)
        self.held = level._replace(
            held=tuple((x.mesh.count, has_thin_basis(wire, some, level)) for wire, x in wires)
        )
        self.unknowns = refinement.design.strands * sum(
            each.unknowns for each in self._discretisations
        )
        self._reduction: Reduction | None = None

    @cached_property
    def needed_bytes(self) -> float:
        """For one solve, at the highest frequency."""
        highest = max(map(wavenumber_of, self._users))
        environment, strands = self._refinement.environment, self._refinement.design.strands
        of_environment = environment.needed_bytes(self._discretisations, strands, highest)
        has_shell = any(each.has_shell for each in self._discretisations)
        return (
            _BYTES_WITH_SHELL if has_shell else _BYTES_PER_ENTRY
        ) * self.unknowns**2 + of_environment

    @cached_property
    def _bodies(self) -> Bodies:
        return bodies_of(self._refinement.design, self._discretisations)

    @cached_property
    def _masses(self) -> Masses:
        return Masses(self._bodies)

    @cached_property
    def _sure_uses(self) -> int:
        """The frequencies for which this is one of the first levels."""
        return sum(
            self._level in self._refinement.levels_for(each)[:_LEAST_LEVELS] for each in self._users
        )

    @cached_property
    def _wavenumbers(self) -> Array:
        return np.array([wavenumber_of(each) for each in self._users])

    @cached_property
    def _near_fields(self) -> NearFields:
        return NearFields(self._bodies, self._wavenumbers, self._sure_uses)

    @cached_property
    def _couplings(self) -> Couplings | None:
        """A level that only a few frequencies may need is not worth an interpolation."""
        environment = self._refinement.environment
        return environment.couplings(self._bodies, self._wavenumbers) if self._sure_uses else None

    def _terms(self, sweep: NearFieldSweep, design: Design) -> Terms | None:
        """For a reduced basis, if that pays. It must not be the reason to assemble the nodes."""
        if self.unknowns < _LEAST_REDUCED_UNKNOWNS:
            return None
        if sweep.is_interpolating:
            return sweep
        # With as many nodes as frequencies, the interpolation has not reached its tolerance.
        has_many = len(self._users) > max(_LEAST_REDUCED_FREQUENCIES, len(sweep.nodes))
        if (
            has_many
            and design.is_free
            and not self._sure_uses
            and Retardation.suits(self._bodies, sweep)
        ):
            return Retardation(self._bodies, sweep)
        return None

    def _light(self, design: Design) -> tuple[float, list[complex]]:
        """The wavenumber and the bodies' permittivities."""
        of_wires = [each.relative_permittivities() for each in design.wires]
        return wavenumber_of(design), self._bodies.permittivities(of_wires)

    def _reduced_solution(
        self, design: Design, environment: Environment, tick: Tick
    ) -> Solution | None:
        bodies, reduction = self._bodies, self._reduction
        if (sweep := self._near_fields.own_sweep(environment)) is None:
            return None
        terms = None if reduction else self._terms(sweep, design)
        if not ((reduction or terms) and environment.is_reducible):
            return None
        if terms:
            middle = min(self._users, key=lambda each: abs(wavenumber_of(each) - sweep.middle))
            self._reduction = Reduction(terms, self._masses, self._light(middle), tick)
        if self._reduction is None or self._reduction.has_given_up:
            return None
        k, permittivities = self._light(design)
        ports, coupling = environment.ports(bodies, k), environment.factored_coupling(bodies, k)
        return self._reduction.solve(k, permittivities, ports, coupling)

    def _solution(self, design: Design, environment: Environment, tick: Tick) -> Solution:
        """Assembly and factorisation each count as half of the work."""
        bodies, (k, permittivities) = self._bodies, self._light(design)
        if reduced := self._reduced_solution(design, environment, tick):
            return reduced
        halves = self._near_fields.halves(environment, k, lambda share: tick(share / 2))
        mass = self._masses.bands(k, permittivities)
        return solve_system(
            bodies,
            environment,
            k,
            halves,
            mass,
            lambda share: tick((1 + share) / 2),
            self._couplings,
        ).solution

    def solve(self, design: Design, environment: Environment, tick: Tick) -> BodiesResponse:
        """At the design's frequency."""
        solution, cautions = self._solution(design, environment, tick), self._refinement.cautions
        return BodiesResponse(
            self._bodies, environment, solution, *self._light(design), self._masses, cautions
        )


class Refinement:
    """A `Solver` for one wire at some frequencies, which share their meshes.

    It keeps the solutions for the last frequency, so another direction of the light costs little.

    Args:
        illuminated: The same design at each frequency.
        environment_of: Gives the surroundings, for the design and its nodes in nm.
        max_unknowns: A wire that needs more on the second level is refused.
        most_levels: With 1 there is no second level, and so no error estimate.
        held_levels: By frequency, the one level to solve on, from another's `held_levels`.
    """

    def __init__(
        self,
        illuminated: Sequence[Design],
        environment_of: Callable[[Design, Nodes], Environment],
        max_unknowns: int,
        most_levels: int | None = None,
        held_levels: Mapping[float, Level] | None = None,
    ) -> None:
        for each in illuminated:
            check_section(each)
        design = placed(_untwisted(max(illuminated, key=lambda each: each.frequency_thz)))
        self.illuminated, self.design = illuminated, design
        self.nodes = [even_nodes(each) for each in design.wires]
        all_nodes = cell_nodes(design) if design.others or design.coats else self.nodes[0]
        radius = float(norm(all_nodes.centred().points).max()) / design.wavelength_nm
        check_number("the wire's radius", radius, 0, MAX_RADIUS_WAVELENGTHS, "wavelengths")
        self.cautions = check_solid(design)
        self.environment = environment_of(design, all_nodes)

        self._wires: dict[Level, _WireOnLevel] = {}
        self._solved: dict[Level, BodiesResponse] = {}
        self._solved_for: tuple[float, Array] = (0.0, np.zeros(XYZ))
        self._most_levels = most_levels
        self._max_unknowns, self._usable_bytes = max_unknowns, usable_bytes()
        self._levels: dict[float, tuple[Level, ...]] = {
            x: (level,) for x, level in (held_levels or {}).items()
        }
        second_levels = {self.levels_for(each)[:_LEAST_LEVELS][-1]: each for each in illuminated}
        for wire in itertools.starmap(self._on, second_levels.items()):
            check_size(wire.unknowns, max_unknowns, wire.needed_bytes)

    def levels_for(self, design: Design) -> tuple[Level, ...]:
        """Those at its frequency."""
        if design.frequency_thz not in self._levels:
            self._levels[design.frequency_thz] = levels_for(design)
        return self._levels[design.frequency_thz]

    def held_levels(self, number: int) -> dict[float, Level] | None:
        """By frequency, the level of this number, with the meshes' present choices.

        It is None if there is no such level, or if it is a further one that is not quick.
        """
        held = {}
        for each in self.illuminated:
            if number >= len(levels := self.levels_for(each)):
                return None
            wire = self._on(levels[number], each)
            if number >= _LEAST_LEVELS and wire.unknowns > _QUICK_UNKNOWNS:
                return None
            held[each.frequency_thz] = wire.held
        return held

    def _on(self, level: Level, design: Design) -> _WireOnLevel:
        """It is made for all frequencies that have this level, or else for the design's alone."""
        if level not in self._wires:
            self._wires[level] = _WireOnLevel(self, level, design)
        return self._wires[level]

    def _tick(self, design: Design, number: int, progress: Progress | None) -> Tick:
        """Reports one level's work as a share of that of all levels that are known to be needed."""
        needed = self.levels_for(design)[: self._most_levels][: max(number + 1, _LEAST_LEVELS)]
        work = [self._on(level, design).unknowns ** 2 for level in needed]

        def tick(share: float) -> None:
            if progress:
                done = (sum(work[:number]) + share * work[number]) / sum(work)
                progress(int(_PROGRESS_STEPS * done), _PROGRESS_STEPS)

        return tick

    def _is_worth_solving(
        self, level: Level, design: Design, so_far: BodiesResponse, is_owed: bool
    ) -> bool:
        most = 0
        if is_owed or any(each.error > _SURE_SHARE * each.accuracy for each in so_far.estimates):
            most = _SLOW_UNKNOWNS
        elif any(each.error > each.ample_share * each.accuracy for each in so_far.estimates):
            most = _QUICK_UNKNOWNS
        # A finer level has more unknowns, so its basis need not be made to find it too large.
        if most <= so_far.bodies.unknowns:
            return False
        wire = self._on(level, design)
        return (
            wire.unknowns <= min(most, self._max_unknowns)
            and wire.needed_bytes <= self._usable_bytes
        )

    def _forget_others(self, frequency_thz: float, bloch: Array) -> dict[Level, BodiesResponse]:
        """The solutions that are for another matrix go. The result is those for its transpose.

        The matrix depends on the light's direction only through a lattice's phases.
        """
        (last_thz, last_bloch), solved = self._solved_for, self._solved
        if frequency_thz == last_thz and np.array_equal(bloch, last_bloch):
            return {}
        self._solved, self._solved_for = {}, (frequency_thz, bloch)
        return solved if frequency_thz == last_thz and is_opposite(bloch, last_bloch) else {}

    def __call__(
        self,
        design: Design,
        progress: Progress | None = None,
        incidence: Array | None = None,
        probes: Probes | None = None,
    ) -> BodiesResponse:
        """The response on the last level that is worth solving, with its error estimates."""
        progress, levels = progress or WATCHER.get(), self.levels_for(design)[: self._most_levels]
        environment = self.environment.lit(incidence)
        opposites = self._forget_others(design.frequency_thz, environment.bloch(1.0))
        solved = self._solved

        def solve(number: int) -> BodiesResponse:
            level = levels[number]
            if level in opposites:
                solved[level] = _opposite(opposites.pop(level), environment)
            elif level not in solved:
                tick = self._tick(design, number, progress)
                with refusing_without_memory():
                    solved[level] = self._on(level, design).solve(design, environment, tick)
            return solved[level]

        @cache
        def at_probes(number: int) -> Array:
            assert probes is not None
            assert incidence is not None
            fields = solve(number).fields_at(probes, incidence)
            return np.array(intensity_and_chirality(*fields.transpose(1, 0, 3, 2)))

        response = solve(0)
        for number in range(1, len(levels)):
            is_owed = probes is not None and levels[number].degree <= _LEAST_PROBED_DEGREE
            if number >= _LEAST_LEVELS and not self._is_worth_solving(
                levels[number], design, response, is_owed
            ):
                break
            finer = solve(number)
            estimates = environment.estimates(response, finer, incidence)
            if probes is not None:
                estimates.append(_probe_estimate(at_probes(number - 1), at_probes(number)))
            response = replace(finer, estimates=tuple(estimates))
        if any(each.error > each.accuracy for each in response.estimates):
            return replace(response, advice=contact_advice(design))
        return response
