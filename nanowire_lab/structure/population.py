"""A sample whose wires are not all alike: measured sizes, and normal spreads about them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from nanowire_lab.arrays import Array
from nanowire_lab.errors import InputError, check_number
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.dimensions import DIMENSIONS, dimension_of

# So many members stand for a normal distribution. The furthest lies 3.3 deviations out.
_NORMAL_MEMBERS = 1024
# A size's spread is at most this share of it, so that all of those are positive.
MOST_SPREAD = 0.3


@dataclass(frozen=True, eq=False)
class Population:
    """Its members differ from a design in some dimensions, which go by their keywords.

    Attributes:
        sizes: Each member's own values, as equally long columns.
        spreads: Standard deviations about the design's values, or about those.
    """

    sizes: dict[str, Array] = field(default_factory=dict)
    spreads: dict[str, float] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        design: Design,
        sizes: Mapping[str, ArrayLike] | None,
        spreads: Mapping[str, float] | None,
    ) -> "Population":
        """From a user's names and values, checked against a design."""
        columns = {}
        for name, values in (sizes or {}).items():
            dimension = dimension_of(design, name)
            given: list[Any] = np.ravel(values).tolist()
            columns[dimension.keyword] = np.array(list(map(dimension.checked, given)))
        if len(lengths := {len(each) for each in columns.values()}) > 1 or 0 in lengths:
            raise InputError("the sizes need one value of each dimension for each particle")
        deviations = {}
        for name, deviation in (spreads or {}).items():
            dimension = dimension_of(design, name)
            least = np.abs(columns.get(dimension.keyword, dimension.read(design) or 0)).min()
            most = MOST_SPREAD * least if dimension.is_size else dimension.bounds.high
            check_number(f"the spread of the {dimension.label}", deviation, 0, most, dimension.unit)
            deviations[dimension.keyword] = float(deviation)
        return cls(columns, deviations)

    @property
    def keywords(self) -> list[str]:
        """Of all dimensions in which its members differ."""
        return list(self.sizes | self.spreads)

    def members(self) -> Array:
        """Each one's sizes, and then its deviations in units of the spreads."""
        table = np.column_stack([*self.sizes.values()] or [np.empty((1, 0))])
        if not self.spreads:
            return table
        # SciPy's statistics are slow to load.
        from scipy.stats import qmc

        count = max(_NORMAL_MEMBERS, len(table))
        even = qmc.Sobol(len(self.spreads), scramble=False).random_base2(
            int(np.ceil(np.log2(count)))
        )
        normals = ndtri(even + 0.5 / len(even))
        rows = np.random.default_rng(0).permutation(len(even)) % len(table)
        return np.hstack([table[rows], normals / normals.std(axis=0)])

    def values(self, design: Design, members: Array) -> Array:
        """Of its `keywords`, shape (members, keywords). A spread ends at a dimension's bounds."""
        found = dict(zip(self.sizes, members.T, strict=False))
        for (keyword, spread), normals in zip(
            self.spreads.items(), members.T[len(self.sizes) :], strict=True
        ):
            dimension = DIMENSIONS[keyword]
            mean = found.get(keyword, dimension.read(design))
            found[keyword] = np.clip(mean + spread * normals, *dimension.bounds[:2])
        return np.column_stack([*found.values()] or [np.empty((len(members), 0))])

    def design_with(self, design: Design, values: Array) -> Design:
        """For one row of `values`."""
        return design.with_dimensions(**dict(zip(self.keywords, values.tolist(), strict=True)))

    def words(self) -> list[str]:
        """A few for each way in which its members differ."""
        words = [f"{len(each)} measured sizes" for each in list(self.sizes.values())[:1]]
        for keyword, spread in self.spreads.items():
            dimension = DIMENSIONS[keyword]
            words.append(f"{dimension.label} spread by {spread:.3g} {dimension.unit}".strip())
        return words
