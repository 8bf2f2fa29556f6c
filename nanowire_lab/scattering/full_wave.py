"""The full-wave model: Maxwell's equations for the solid wire. galerkin/ holds the method."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from nanowire_lab.arrays import Array, norm
from nanowire_lab.errors import InputError
from nanowire_lab.scattering.galerkin.environment import Environment
from nanowire_lab.scattering.galerkin.free_space import FreeSpace
from nanowire_lab.scattering.galerkin.layering import opaque_layer
from nanowire_lab.scattering.galerkin.levels import LEVELS, Level, levels_for
from nanowire_lab.scattering.galerkin.limits import check_section, check_size
from nanowire_lab.scattering.galerkin.meshing import discretise, plasmon
from nanowire_lab.scattering.galerkin.refinement import Refinement, wavenumber_of
from nanowire_lab.scattering.galerkin.sample.array import OnLattice
from nanowire_lab.scattering.galerkin.sample.lone import OnSubstrate
from nanowire_lab.scattering.galerkin.working import WorkingSolid, without_idle_twist
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.frames import strand_rotations
from nanowire_lab.structure.wire import Nodes

# Past the first figure a solve takes minutes, and past the second a step takes many seconds.
MAX_UNKNOWNS = 16_000
MAX_WORKING_UNKNOWNS = 5000
# The adjoint holds the whole kernel matrix and its gradient.
_WORKING_BYTES_PER_ENTRY = 180
# An optimiser tries the second level only if the first has so few, since that has 2.4 times more
# and the wire may still grow.
_MAX_UNKNOWNS_TO_DEEPEN = 1040


def surroundings_of(design: Design, nodes: Nodes, degree: int | None = None) -> Environment:
    """For the design's wires on these nodes, which are in nm, and up to its frequency."""
    if design.is_free:
        return FreeSpace.around(design, nodes, degree)
    # Four points stand for the cross-section at each node.
    corners = np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]]) @ nodes.frames[:, 1:] / np.sqrt(2)
    points = (nodes.points[:, None] + design.widest_reach_nm * corners).reshape(-1, 3)
    outline = (points @ strand_rotations(design.strands).swapaxes(1, 2)).reshape(-1, 3)
    if design.is_array:
        return OnLattice(design, outline / design.thickness_nm, wavenumber_of(design)).checked()
    return OnSubstrate(design, outline / design.thickness_nm)


def _draft_levels(illuminated: Sequence[Design]) -> dict[float, Level] | None:
    """A thick or coated wire stays on its coarsest level, since each further one is slow to make.

    A level that takes fewer layers for opaque serves at more frequencies, and so comes first.
    """
    levels = {levels_for(each)[0] for each in illuminated}
    if not illuminated[0].coats and len({(x.opaque_layers, x.degree) for x in levels}) == 1:
        return None
    coarsest = min(levels, key=lambda x: (x.opaque_layers, x.degree, len(x.rim_powers)))
    return dict.fromkeys((each.frequency_thz for each in illuminated), coarsest)


@dataclass
class FullWave:
    """A `Model`.

    Attributes:
        max_unknowns: A wire that needs more is refused.
        environment_of: The surroundings, for a design, its nodes in nm and a multipole degree.
        most_levels: Of refinement. None allows all.
        held_levels: By frequency, the only level to solve on.
    """

    max_unknowns: int = MAX_UNKNOWNS
    environment_of: Callable[..., Environment] = surroundings_of
    most_levels: int | None = None
    held_levels: dict[float, Level] | None = None

    method = "volume integral equation, Galerkin's method (full-wave model)"
    has_dichroism = True
    has_standing_waves = True
    needs_solid = True
    is_sized_by_diameter = True
    is_slow = True

    def solver(self, illuminated: Sequence[Design], degree: int | None = None) -> Refinement:
        """All frequencies share their meshes, and the interaction matrix is interpolated."""
        environment_of = partial(self.environment_of, degree=degree)
        held = self.held_levels or (_draft_levels(illuminated) if self.most_levels == 1 else None)
        limits = self.max_unknowns, self.most_levels, held
        return Refinement(illuminated, environment_of, *limits)

    def draft(self) -> "FullWave":
        """On the coarsest level alone."""
        return replace(self, most_levels=1)

    def held(self, design: Design, frequencies_thz: Array, level: int) -> "FullWave | None":
        """The elements move with the wire, but their number stays."""
        illuminated = [replace(design, frequency_thz=each) for each in frequencies_thz.tolist()]
        levels = self.solver(illuminated).held_levels(level)
        return replace(self, held_levels=levels) if levels else None

    def working(
        self,
        design: Design,
        nodes: Nodes,
        frequencies_thz: Array,
        level: float,
    ) -> WorkingSolid:
        """On one of the refinement levels."""
        frequencies = frequencies_thz.tolist()
        for frequency in frequencies:
            check_section(replace(design, frequency_thz=frequency))
        in_nm = without_idle_twist(design, nodes).scaled(1 / design.wavenumber_per_nm)
        opaque = min(opaque_layer(design, each) for each in frequencies)
        discretisation = discretise(
            design, in_nm, frequencies, LEVELS[int(level)]._replace(opaque_layers=(opaque,))
        )
        needed = design.strands * discretisation.unknowns
        if needed > MAX_WORKING_UNKNOWNS:
            raise InputError(
                f"the wire is so long or so bent that it needs {needed} unknowns; allowed in a "
                f"full-wave optimisation: {MAX_WORKING_UNKNOWNS}"
            )

        check_size(needed, MAX_WORKING_UNKNOWNS, _WORKING_BYTES_PER_ENTRY * needed**2)

        def deeper() -> WorkingSolid | None:
            if level > 0 or needed > _MAX_UNKNOWNS_TO_DEEPEN:
                return None
            return self.working(design, nodes, frequencies_thz, level + 1)

        wavenumbers = wavenumber_of(design) * frequencies_thz / design.frequency_thz
        if design.has_substrate:
            lowest_nm = (in_nm.points[:, 2] - design.reach_nm * norm(in_nm.frames[:, 0, :2])).min()
            in_nm = in_nm._replace(
                points=in_nm.points + np.array([0, 0, design.lift_nm - lowest_nm])
            )
        environment = self.environment_of(design, in_nm).for_optimisation(wavenumbers)
        discretisation = replace(discretisation, has_adjoint=True)
        return WorkingSolid(design, nodes, discretisation, environment, deeper)

    def half_wave_nm(self, design: Design) -> float:
        """Half the plasmon's wavelength on a straight wire."""
        return np.pi / plasmon(design, design.frequency_thz)[0]
