"""The models by name, and the refined response of a design under its own."""

import numpy as np

from nanowire_lab.arrays import Array, norm
from nanowire_lab.errors import InputError, check_integer
from nanowire_lab.scattering.full_wave import FullWave
from nanowire_lab.scattering.leading_order import LeadingOrder
from nanowire_lab.scattering.measures import signed_jhs
from nanowire_lab.scattering.multipoles import (
    MAX_DEGREE,
    MAX_WORKING_DEGREE,
    check_working_degree,
    needed_degree,
)
from nanowire_lab.scattering.seam import Model, Probes, Progress, Response, Solver
from nanowire_lab.structure.design import (
    FULL_WAVE,
    LEADING_ORDER,
    LENGTH_RANGE_WAVELENGTHS,
    Design,
    physics,
)
from nanowire_lab.structure.sizing import with_section
from nanowire_lab.structure.wire import Nodes
from nanowire_lab.threads import one_thread

MODELS: dict[str, Model] = {LEADING_ORDER: LeadingOrder(), FULL_WAVE: FullWave()}
# About three seconds' worth.
_QUICK_UNKNOWNS = 3500
_NODES_PER_RADIAN, _LEAST_NODES = 3, 12
_last: list[tuple[tuple[object, ...], Solver]] = []


def model_of(design: Design) -> Model:
    """The one that the design names."""
    return MODELS[design.model]


def check_length(design: Design) -> None:
    """Refuse a wire that no model takes, before any work."""
    low, high = LENGTH_RANGE_WAVELENGTHS
    # A wire made at the very limit measures a rounding error past it.
    if not low * (1 - 1e-6) <= design.length_wavelengths <= high * (1 + 1e-6):
        reason = (
            f"the length is {design.length_wavelengths:g} wavelengths; allowed: {low} to {high:g}"
        )
        raise InputError(". ".join([reason, *design.wire.cautions]))


def check_width(design: Design) -> None:
    """Refuse at once a wire that is too wide for the ports of any working discretisation."""
    if not design.is_free:
        return
    k = design.wavenumber_per_nm
    nodes = design.wire.nodes(100, k).centred().scaled(k)
    # The degree is at least the radius, which is quicker to find.
    radius = int(norm(nodes.points).max())
    check_working_degree(radius if radius > 2 * MAX_WORKING_DEGREE else needed_degree(nodes, 1e-3))


def check_one_wire(design: Design) -> None:
    """Refuse what no working discretisation can shape."""
    if design.others:
        raise InputError(
            f"the cell has {len(design.wires)} wires, and an optimisation shapes only one, with "
            "its strands; leave out the others"
        )
    if design.settings.optimize_aspect_ratio and (design.coats or design.end_diameter_nm):
        raise InputError("a coated or tapered wire stays round; do not optimise its aspect ratio")


def working_nodes(design: Design) -> Nodes:
    """The design's own wire, as `Model.working` takes it."""
    check_one_wire(design)
    wire, k = design.wire, design.wavenumber_per_nm
    parameter = wire.divide(int(_NODES_PER_RADIAN * wire.phase(k)) + _LEAST_NODES)
    weights = np.full(len(parameter), wire.length_nm / len(parameter))
    return Nodes(wire.spine(parameter), wire.frames(parameter), weights).scaled(k)


def stretched(design: Design, aspect_ratio: float) -> Design:
    """The design at another aspect ratio, with the size that its model keeps."""
    keeps_diameter = model_of(design).is_sized_by_diameter
    return with_section(design, aspect_ratio=aspect_ratio, keeps_diameter=keeps_diameter)


@one_thread()
def refine(
    design: Design,
    degree: int | None = None,
    progress: Progress | None = None,
    incidence: Array | None = None,
    probes: Probes | None = None,
) -> Response:
    """The refined response. The last solver is kept, so scores, plots and files share a solve."""
    if degree is not None:
        check_integer("the multipole degree", degree, 1, MAX_DEGREE)
    check_length(design)
    key = (*physics(design), degree)
    for known, solver in _last[:]:
        if known == key:
            return solver(design, progress, incidence, probes)
    _last.clear()
    solver = model_of(design).solver([design], degree)
    response = solver(design, progress, incidence, probes)
    _last[:] = [(key, solver)]
    return response


@one_thread()
def second_opinion(design: Design, quickly: bool = True) -> tuple[float | None, str] | None:
    """The full-wave JHS of a leading-order design and its doubts, or None with the reason.

    There is no second opinion on a design that is full-wave itself, nor `quickly` on a long one.
    """
    if design.model == FULL_WAVE:
        return None
    try:
        model = FullWave(_QUICK_UNKNOWNS) if quickly else MODELS[FULL_WAVE]
        response = model.solver([design])(design)
    except InputError as error:
        return None, str(error)
    return abs(signed_jhs(response.scattering.change)), " ".join(response.doubts(1.0))
