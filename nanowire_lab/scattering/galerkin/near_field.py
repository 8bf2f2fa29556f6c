"""The part of the matrix that is integrated in real space: the bodies, and their copies nearby.

    L = Σ over two bodies, strands and cells exp(i·bloch·shift) L(body, copy),

and the same for each mirror image. A mirror image lies below the plane z = 0, at some further
depth. Its strength depends on the frequency, and is not in here. So these matrices hold no
material, and change slowly with k. They are real, with one for each pattern of phases (phases.py).
"""

import itertools
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from nanowire_lab.arrays import XYZ, Array, norm
from nanowire_lab.scattering.galerkin.assembly import (
    ITSELF,
    Copies,
    Interaction,
    Tick,
    Weights,
    unheard,
)
from nanowire_lab.scattering.galerkin.bodies import Bodies, BodiesGradient
from nanowire_lab.scattering.galerkin.body import Body
from nanowire_lab.scattering.galerkin.discretisation import Discretisation
from nanowire_lab.scattering.galerkin.environment import Environment
from nanowire_lab.scattering.galerkin.phases import Patterns
from nanowire_lab.scattering.galerkin.quadrature import across

MIRROR = np.diag([1.0, 1.0, -1.0])
# Lattice vectors that agree to so many digits are the same.
_DIGITS = 7


class _Block(NamedTuple):
    """Copies of one body as another sees them, and where in the halves that appears.

    Attributes:
        first, second: The numbers of the body and of the copied one, on the first strand.
        places: The image, the rows and the columns. The image 0 is the bodies themselves.
    """

    first: int
    second: int
    copies: Copies
    places: list[tuple[int, slice, slice]]


def _course(discretisation: Discretisation, node_rings: Array) -> across.Course:
    to_points, _ = discretisation.mesh.to_side_points
    return across.Course(discretisation.mesh, to_points @ node_rings[:, 0], discretisation.reach)


def _copies(
    first: Body, second: Body, turn: Array, depth: float | None, shifts: Array, cutoff: float
) -> Copies | None:
    """For the first body's wire: the second's, turned, in all cells within range."""
    rotation, offset = turn, np.zeros(XYZ)
    if depth is not None:
        rotation, offset = MIRROR @ turn, np.array([0, 0, -depth])
    has_own = first is second and np.array_equal(turn, np.eye(XYZ))
    cells = np.flatnonzero((norm(shifts) > 0) | (not has_own))
    wire, copied = (_course(each.discretisation, each.node_rings) for each in (first, second))
    spines = copied.spine @ rotation.T + offset + shifts[cells, None]
    kinds = across.classify(wire, copied._replace(spine=spines), cutoff)
    is_used = (kinds != across.BEYOND).any(axis=(1, 2))
    if not is_used.any():
        return Copies(rotation, offset) if has_own else None
    columns = first.discretisation.columns_across(second.discretisation, kinds[is_used])
    return Copies(rotation, offset, has_own, shifts[cells[is_used]], cells[is_used], columns)


def _alike_strands(bodies: Bodies, shifts: Array, has_phases: bool) -> list[list[int]]:
    """Without phases, strands that see the same lattice share their blocks."""
    alike: dict[object, list[int]] = {}
    for strand, rotation in enumerate(bodies.rotations):
        seen = frozenset(map(tuple, (shifts @ rotation).round(_DIGITS)))
        alike.setdefault(strand if has_phases else seen, []).append(strand)
    return list(alike.values())


def _part_of(tick: Tick, done: int, count: int, share: float) -> None:
    tick((done + share) / count)


class NearField:
    """The pairs of rings are chosen for one shape, and serve for others that are like it.

    Of two different wires, the half H holds only the block from the first to the second.

    Args:
        has_phases: Whether it is for other patterns than the plain one.
    """

    def __init__(self, bodies: Bodies, environment: Environment, has_phases: bool = False) -> None:
        count, depths = len(bodies.rotations), [None, *environment.image_depths]
        self._image_count, self._blocks = len(depths), []

        def place(strand: int, body: int) -> slice:
            return bodies.places[strand % count * len(bodies.first) + body]

        for (image, depth), strands, turn, (wire, copied) in itertools.product(
            enumerate(depths),
            _alike_strands(bodies, environment.shifts, has_phases),
            range(count),
            itertools.combinations_with_replacement(bodies.wires, 2),
        ):
            pair = bodies.first[wire[0]], bodies.first[copied[0]]
            # In the axes in which this strand is the first.
            shifts = environment.shifts @ bodies.rotations[strands[0]]
            copies = _copies(*pair, bodies.rotations[turn], depth, shifts, environment.cutoff)
            for first, second in itertools.product(wire, copied) if copies else ():
                places = [(image, place(own + turn, second), place(own, first)) for own in strands]
                self._blocks.append(_Block(first, second, copies or ITSELF, places))

    @property
    def cells(self) -> Array:
        """The numbers of those that hold any copy within range. The first is the wires' own."""
        return np.unique(np.concatenate([[0], *(block.copies.cells for block in self._blocks)]))

    def halves(
        self,
        bodies: Bodies,
        environment: Environment,
        wavenumber: float,
        patterns: Patterns,
        tick: Tick = unheard,
        weights: Weights | None = None,
    ) -> tuple[Array, Callable[[Array, BodiesGradient], None]]:
        """H, shape (patterns, 1 + images, unknowns, unknowns), and its adjoint."""
        green, interactions = environment.green(wavenumber), []
        for block in self._blocks:
            pair = bodies.first[block.first], bodies.first[block.second]
            copies = block.copies._replace(shifts=environment.stretch * block.copies.shifts)
            interactions.append(Interaction(*pair, green, copies, patterns.weights, weights))

        def pull_back(grad_halves: Array, into: BodiesGradient) -> None:
            for block, interaction in zip(self._blocks, interactions, strict=True):
                grad = np.asarray(sum(grad_halves[:, *place] for place in block.places))
                pair = into.all[block.first], into.all[block.second]
                into.log_period += interaction.pull_back(grad, pair)

        if len(interactions) == len(bodies.all) == 1:
            # A long free wire's matrix is large, and is not copied.
            return interactions[0].half(tick)[:, None], pull_back
        shape = len(patterns.weights), self._image_count, bodies.unknowns, bodies.unknowns
        halves: Array = np.zeros(shape, bodies.dtype)
        for done, (block, interaction) in enumerate(zip(self._blocks, interactions, strict=True)):
            half = interaction.half(partial(_part_of, tick, done, len(interactions)))
            for place in block.places:
                halves[:, *place] = half
        return halves, pull_back
