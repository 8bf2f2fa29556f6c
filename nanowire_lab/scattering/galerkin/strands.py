"""All strands of a wire: one solid, turned evenly about the z axis. Most wires have just one.

The unknowns are ordered by strand, and so are the points.
"""

from functools import cached_property

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.scattering.galerkin.solid import Solid, SolidGradient
from nanowire_lab.structure.surroundings import strand_rotations


class Strands:
    """The `first` solid, and its turned copies."""

    def __init__(self, first: Solid, count: int = 1) -> None:
        self.first, self.discretisation = first, first.discretisation
        self.rotations = strand_rotations(count)
        others = [
            Solid(self.discretisation, first.node_rings @ each.T) for each in self.rotations[1:]
        ]
        self.solids = [first, *others]

    @property
    def unknowns(self) -> int:
        """Of all strands."""
        return len(self.solids) * self.discretisation.unknowns

    @cached_property
    def points(self) -> Array:
        """Like `Solid.points`."""
        return np.concatenate([solid.points for solid in self.solids])

    def split(self, values: Array) -> list[Array]:
        """Values for all unknowns or all points, as those of each strand."""
        return np.split(values, len(self.solids))

    def overlaps(self, fields: Array) -> Array:
        """Like `Solid.overlaps`."""
        return np.vstack(list(map(Solid.overlaps, self.solids, self.split(fields))))

    def dipoles(self, coefficients: Array) -> Array:
        """Like `Solid.dipoles`."""
        return np.vstack(list(map(Solid.dipoles, self.solids, self.split(coefficients))))


class StrandsGradient:
    """Collects the gradients by each strand, and that by the logarithm of a lattice's period."""

    def __init__(self, strands: Strands) -> None:
        self.strands = strands
        self.solids = [SolidGradient(solid) for solid in strands.solids]
        self.log_period = 0.0

    def by_node_rings(self) -> Array:
        """The whole gradient by the first strand's rings, shape (nodes, 3, xyz)."""
        parts = zip(self.solids, self.strands.rotations, strict=True)
        return np.sum([each.by_node_rings() @ rotation for each, rotation in parts], axis=0)
