"""The part of the matrix that is integrated in real space: the wire, and its copies nearby.

    L = Σ over strands and cells exp(i·bloch·shift) L(copy),      and the same for each mirror
    image.

A mirror image lies below the plane z = 0, at some further depth. Its strength depends on the
frequency, and is not in here. So these matrices hold no material, and change slowly with k.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nanowire_lab.arrays import XYZ, Array, norm
from nanowire_lab.scattering.galerkin.assembly import Copies, Interaction, Tick, Weights, unheard
from nanowire_lab.scattering.galerkin.environment import Environment
from nanowire_lab.scattering.galerkin.quadrature import across
from nanowire_lab.scattering.galerkin.strands import Strands, StrandsGradient

MIRROR = np.diag([1.0, 1.0, -1.0])
# Lattice vectors that agree to so many digits are the same.
_DIGITS = 7


class _Group(NamedTuple):
    """Copies as one strand sees them, and the blocks of the matrix in which they appear.

    Attributes:
        image: 0 for the wires themselves, and then the number of a mirror image.
        frame: From the lattice's axes to those in which that strand is the first.
        blocks: The copies' strand and the wire's own.
    """

    image: int
    frame: Array
    copies: Copies
    blocks: list[tuple[int, int]]


def _copies(
    strands: Strands, environment: Environment, turn: int, depth: float | None, shifts: Array
) -> Copies | None:
    """For the first strand: the strand that is `turn` further on, in all cells within range."""
    solid, rotation, offset = strands.first, strands.rotations[turn], np.zeros(XYZ)
    if depth is not None:
        rotation, offset = MIRROR @ rotation, np.array([0, 0, -depth])
    has_own = turn == 0
    shifts = shifts[norm(shifts) > 0] if has_own else shifts
    spine, discretisation = solid.rings[:, 0], solid.discretisation
    others = spine @ rotation.T + offset + shifts[:, None]
    reach = discretisation.basis.reach
    kinds = across.classify(discretisation.mesh, spine, others, reach, environment.cutoff)
    is_used = (kinds != across.BEYOND).any(axis=(1, 2))
    if not is_used.any():
        return Copies(rotation, offset) if has_own else None
    columns = discretisation.columns_across(kinds[is_used])
    return Copies(rotation, offset, has_own, shifts[is_used], columns)


class NearField:
    """The pairs of rings are chosen for one shape, and serve for others that are like it."""

    def __init__(self, strands: Strands, environment: Environment) -> None:
        count, shifts = len(strands.solids), environment.shifts
        # Strands that see the same lattice and the same phases share their blocks.
        alike: dict[object, list[int]] = {}
        for strand, rotation in enumerate(strands.rotations):
            seen = np.column_stack([shifts @ rotation, shifts @ environment.bloch(1.0)])
            alike.setdefault(frozenset(map(tuple, seen.round(_DIGITS))), []).append(strand)

        self._groups = []
        self._image_count = 1 + len(environment.image_depths)
        for image, depth in enumerate([None, *environment.image_depths]):
            for own in alike.values():
                frame = strands.rotations[own[0]].T
                for turn in range(count):
                    if copies := _copies(strands, environment, turn, depth, shifts @ frame.T):
                        blocks = [((strand + turn) % count, strand) for strand in own]
                        self._groups.append(_Group(image, frame, copies, blocks))

    def halves(
        self,
        strands: Strands,
        environment: Environment,
        wavenumber: float,
        tick: Tick = unheard,
        weights: Weights | None = None,
    ) -> tuple[Array, Callable[[Array, StrandsGradient], None]]:
        """H for the wires and for each image (1 + images, unknowns, unknowns), and its adjoint."""
        green, bloch = environment.green(wavenumber), environment.bloch(wavenumber)
        size = strands.discretisation.unknowns
        interactions = []
        for group in self._groups:
            copies = group.copies._replace(shifts=environment.stretch * group.copies.shifts)
            interactions.append(
                Interaction(strands.first, green, copies, group.frame @ bloch, weights)
            )

        def places(group: _Group) -> list[tuple[int, slice, slice]]:
            return [
                (group.image, slice(i * size, (i + 1) * size), slice(j * size, (j + 1) * size))
                for i, j in group.blocks
            ]

        def pull_back(grad_halves: Array, into: StrandsGradient) -> None:
            for group, interaction in zip(self._groups, interactions, strict=True):
                grad = sum(grad_halves[place] for place in places(group))
                into.log_period += interaction.pull_back(np.asarray(grad), into.solids[0])

        if len(interactions) == len(strands.solids) == 1:
            # A long free wire's matrix is large, and is not copied.
            return interactions[0].half(tick)[None], pull_back
        dtype = np.result_type(strands.discretisation.dtype, np.complex64 if bloch.any() else bool)
        halves = np.zeros((self._image_count, strands.unknowns, strands.unknowns), dtype)
        for done, (group, interaction) in enumerate(zip(self._groups, interactions, strict=True)):
            half = interaction.half()
            for place in places(group):
                halves[place] = half
            tick((done + 1) / len(interactions))
        return halves, pull_back
