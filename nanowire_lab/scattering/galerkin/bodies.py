"""All bodies of a cell: each wire's solid and shells, and the same again for each strand.

The unknowns are ordered by strand, then by wire, then from the inside out. So are the points.
"""

import itertools
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from nanowire_lab.arrays import XYZ, Array
from nanowire_lab.scattering.galerkin.body import Body, BodyGradient
from nanowire_lab.scattering.galerkin.discretisation import Discretisation
from nanowire_lab.structure.frames import strand_rotations


def _places(counts: Sequence[int]) -> list[slice]:
    return [slice(*ends) for ends in itertools.pairwise([0, *itertools.accumulate(counts)])]


class Bodies:
    """For some wires, each given by its discretisation and its rings at the nodes.

    Attributes:
        rotations: From the first strand to each.
        all: Every body.
        first: Those of the first strand. The others are turned copies, in the same order.
        wires: For each wire, the numbers of its bodies among those.
        places: Each body's unknowns.
    """

    def __init__(self, wires: Sequence[tuple[Discretisation, Array]], strands: int = 1) -> None:
        self.rotations = strand_rotations(strands)
        self.all = [
            Body(discretisation, expansion, rings @ rotation.T)
            for rotation in self.rotations
            for discretisation, rings in wires
            for expansion in discretisation.expansions
        ]
        self.first = self.all[: len(self.all) // strands]
        counts = [len(discretisation.expansions) for discretisation, _ in wires]
        self.wires = [range(each.start, each.stop) for each in _places(counts)]
        self.places = _places([body.expansion.unknowns for body in self.all])
        self.unknowns: int = self.places[-1].stop
        self.dtype = wires[0][0].dtype

    @property
    def degree(self) -> int:
        """Of the transverse functions."""
        return self.first[0].discretisation.section.degree

    @cached_property
    def points(self) -> Array:
        """Each `Body.points`, shape (points, xyz)."""
        return np.vstack([body.points.reshape(-1, XYZ) for body in self.all])

    def split(self, values: Array) -> list[Array]:
        """Values for all unknowns, as those of each body."""
        return [values[place] for place in self.places]

    def split_points(self, values: Array) -> list[Array]:
        """The same for values at all points."""
        return [values[place] for place in _places([body.points.size // XYZ for body in self.all])]

    def overlaps(self, fields: Array) -> Array:
        """Like `Body.overlaps`."""
        return np.vstack(list(map(Body.overlaps, self.all, self.split_points(fields))))

    def dipoles(self, coefficients: Array) -> Array:
        """Like `Body.dipoles`."""
        return np.vstack(list(map(Body.dipoles, self.all, self.split(coefficients))))

    def permittivities(self, of_wires: Sequence[Sequence[complex]]) -> list[complex]:
        """Those of the `first` bodies, from those of each wire's core and coats."""
        return [
            of_layers[self.first[number].expansion.layer]
            for numbers, of_layers in zip(self.wires, of_wires, strict=True)
            for number in numbers
        ]


class BodiesGradient:
    """Collects the gradients by each body, and that by the logarithm of a lattice's period."""

    def __init__(self, bodies: Bodies) -> None:
        self.bodies = bodies
        self.all = [BodyGradient(body) for body in bodies.all]
        self.log_period = 0.0

    def by_node_rings(self) -> Array:
        """The whole gradient by the rings of a cell's only wire, as its first strand has them."""
        rotations = self.bodies.rotations.repeat(len(self.bodies.first), axis=0)
        parts = zip(self.all, rotations, strict=True)
        return np.sum([each.by_node_rings() @ rotation for each, rotation in parts], axis=0)
