"""How a design lies in a file for a machine: on its substrate, in many cells, in which unit."""

from dataclasses import dataclass

import numpy as np

from nanowire_lab.arrays import XYZ, Array
from nanowire_lab.errors import InputError, check_choice
from nanowire_lab.files.units import NM_PER_UNIT
from nanowire_lab.memory import usable_bytes
from nanowire_lab.structure.declarations import FLAG, Span
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.surroundings import lattice_vectors, standing

OUT_UNITS = ("nm", "um")
_TILES = Span(1, 10**6)


@dataclass(frozen=True)
class Layout:
    """By default one cell, in nm, where the design has it.

    Attributes:
        placed: The solid's lowest point lies at its lift above the plane z = 0.
        tile: The numbers of cells along x and along y.
    """

    placed: bool = False
    tile: tuple[int, int] | None = None
    unit: str = OUT_UNITS[0]

    def __post_init__(self) -> None:
        check_choice("placed", self.placed, FLAG)
        check_choice("the unit", self.unit, OUT_UNITS)
        if self.tile is not None:
            if np.shape(self.tile) != (2,):
                raise InputError("a tiling has two numbers: the cells along x and along y")
            counts = tuple(_TILES.checked("a tiling's count", each) for each in self.tile)
            object.__setattr__(self, "tile", counts)

    @property
    def cells(self) -> int:
        """Their number."""
        return int(np.prod(self.tile or 1))

    @property
    def unit_nm(self) -> float:
        """The length that a 1 in the file stands for."""
        return NM_PER_UNIT[self.unit]

    def first_cell(self, design: Design) -> Design:
        """In nm. A design that cannot be tiled is refused."""
        if self.tile and not design.is_array:
            raise InputError("only an array can be tiled; give the design a period")
        return standing(design) if self.placed else design

    def shifts_nm(self, design: Design) -> Array:
        """To each cell, row by row. Rows of a hexagonal lattice begin as near x = 0 as they can."""
        if self.tile is None:
            return np.zeros((1, XYZ))
        (rows, columns), vectors = np.indices(self.tile[::-1]), lattice_vectors(design)
        columns = columns - np.floor(rows * vectors[1, 0] / vectors[0, 0])
        return np.pad(np.column_stack([columns.ravel(), rows.ravel()]) @ vectors, ((0, 0), (0, 1)))

    def check_size(self, needed: float, most: float, words: str) -> None:
        """Refuse more cells than fit, if each needs so much of something."""
        if self.cells > 1 and self.cells * needed > most:
            raise InputError(
                f"a tiling of {self.cells:,} cells is too large for {words}; allowed: "
                f"{max(int(most / needed), 1):,} cells"
            )

    def check_memory(self, cell_bytes: float, advice: str = "") -> None:
        """The same for the bytes that it takes to write a cell."""
        self.check_size(cell_bytes, usable_bytes(), f"the memory{advice}")
