"""Each body as a smooth solid in STEP, by Open CASCADE. One unit of length is one nm or µm.

The file calls that unit mm, since CAD kernels merge points that are a few nm apart.
"""

import itertools
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.interpolate import make_interp_spline

from nanowire_lab.arrays import Array, norm
from nanowire_lab.errors import InputError
from nanowire_lab.files.layout import Layout
from nanowire_lab.structure.coating import within_coat
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.frames import strand_rotations
from nanowire_lab.structure.mesh import surface_rings

try:
    import OCP
except ImportError:
    raise InputError(
        "a STEP file needs Open CASCADE: install Nanowire Lab with its extra, pip install '.[step]'"
    ) from None

# Meshers flatten each face onto a plane, and do that badly for one that is long or closed.
_RINGS_PER_FACE, _FACES_AROUND = 32, 2
# A round end closes with a face of so many radians, which takes 0.3% of the radius off its tip.
_TIP_ANGLE = 0.08
# A tiling holds so many solids at most, since CAD programs make each a part. Each takes so many
# bytes while it is written.
_MOST_PLACES, _BYTES_PER_PLACE = 10_000, 20_000


def _spline(rings: Array) -> tuple[Array, Array, Array]:
    """Knots along and around, and the poles of the bicubic spline through rings (n, around, 3)."""
    count, around, _ = rings.shape
    # Some points twice over make a clamped spline agree with the periodic one.
    wrapped = rings[:, np.arange(-8, around + 9) % around]
    first = make_interp_spline(np.arange(-8, around + 9), wrapped, axis=1)
    second = make_interp_spline(np.arange(count), first.c, axis=1)
    return second.t, first.t, second.c


def _places(design: Design, count: int) -> Array:
    """Parameter values for the rings. On round ends they are evenly spaced along the surface."""
    if design.ends == "flat":
        return np.linspace(0, 1, count)
    radius_nm, length_nm = design.reach_nm, design.wire.length_nm
    angles = np.linspace(_TIP_ANGLE, np.pi / 2, 400)
    surface, arcs = radius_nm * (angles - _TIP_ANGLE), radius_nm * (1 - np.cos(angles))
    total = length_nm + 2 * (surface[-1] - radius_nm)
    both = np.append(surface, total - surface[::-1]), np.append(arcs, length_nm - arcs[::-1])
    return design.wire.parameter_at(np.interp(np.linspace(0, total, count), *both))


def _fitting_rings(design: Design, tolerance_nm: float) -> Array:
    """Enough rings and points around for a spline to pass this close to those between them."""
    count, around = int(design.wire.phase(0) / 0.6) + 8, 12
    while True:
        fine = surface_rings(design, _places(design, 2 * count - 1), 2 * around)
        along = make_interp_spline(np.arange(count), fine[::2])(np.arange(count - 1) + 0.5)
        widest = fine[count - 1] if design.ends == "round" else fine[-int(design.taper > 1)]
        ring = np.vstack([widest[::2], widest[:1]])
        across = make_interp_spline(np.arange(around + 1), ring, bc_type="periodic")
        errors = norm(along - fine[1::2]), norm(across(np.arange(around) + 0.5) - widest[1::2])
        too_few = [each.max() > tolerance_nm / 2 for each in errors]
        if not any(too_few):
            return fine[::2, ::2]
        count, around = count + count // 2 * too_few[0], around * (1 + too_few[1])
        if count * around > 2e6:
            raise InputError(f"the wire has kinks that no surface follows to {tolerance_nm:g} nm")


def _filled(kind: Any, values: Array) -> Any:
    array = kind(1, len(values))
    for i, value in enumerate(values.tolist(), 1):
        array.SetValue(i, value)
    return array


def _surface(rings: Array) -> Any:
    *knots, poles = _spline(rings)
    grid = OCP.collections.Array2_gp_Pnt(1, poles.shape[0], 1, poles.shape[1])
    for i, j in np.ndindex(poles.shape[:2]):
        grid.SetValue(i + 1, j + 1, OCP.gp.gp_Pnt(*poles[i, j]))
    values, counts = zip(*(np.unique(each, return_counts=True) for each in knots), strict=True)
    return OCP.Geom.Geom_BSplineSurface(
        grid,
        *(_filled(OCP.collections.Array1_double, each) for each in values),
        *(_filled(OCP.collections.Array1_int, each) for each in counts),
        3,
        3,
    )


def _shell(rings: Array, precision: float) -> Any:
    """The closed surface, facing outwards."""
    build, surface, (count, around, _) = OCP.BRepBuilderAPI, _surface(rings), rings.shape
    sewing = build.BRepBuilderAPI_Sewing(precision)
    cuts = np.linspace(0, count - 1, count // _RINGS_PER_FACE + 2).round().tolist()
    sides = list(itertools.pairwise(np.linspace(0, around, _FACES_AROUND + 1).tolist()))
    rims = {end: build.BRepBuilderAPI_MakeWire() for end in (cuts[0], cuts[-1])}
    for ends, side in itertools.product(itertools.pairwise(cuts), sides):
        patch = surface.Copy()
        patch.Segment(*ends, *side)
        sewing.Add(build.BRepBuilderAPI_MakeFace(patch, 1e-7).Face())
        for end in rims.keys() & ends:
            rims[end].Add(build.BRepBuilderAPI_MakeEdge(patch.UIso(end)).Edge())
    for rim in rims.values():
        sewing.Add(build.BRepBuilderAPI_MakeFace(rim.Wire(), True).Face())
    sewing.Perform()
    shell = OCP.TopExp.TopExp_Explorer(sewing.SewedShape(), OCP.TopAbs.TopAbs_SHELL).Current()
    solid = OCP.ShapeFix.ShapeFix_Solid().SolidFromShell(OCP.TopoDS.TopoDS.Shell(shell))
    return OCP.BRepClass3d.BRepClass3d.OuterShell_s(solid)


def _bodies(design: Design, tolerance_nm: float | None, unit_nm: float) -> Iterator[Any]:
    """For each strand of one wire: its core, and then each coat as a hollow solid."""
    if design.cross_section.is_round:
        design = replace(design, wire=design.wire.untwisted())
    thinnest_nm = min(
        [min(1, design.taper) * design.diameter_nm, *(10 * nm for _, nm in design.coats)]
    )
    tolerance_nm = min(tolerance_nm or np.inf, thinnest_nm / 250)
    surfaces = [
        _fitting_rings(within_coat(design, count), tolerance_nm) / unit_nm
        for count in range(len(design.coats) + 1)
    ]
    precision = tolerance_nm / 10 / unit_nm
    for rotation, count in itertools.product(
        strand_rotations(design.strands), range(len(surfaces))
    ):
        body = OCP.BRepBuilderAPI.BRepBuilderAPI_MakeSolid(
            _shell(surfaces[count] @ rotation.T, precision)
        )
        if count:
            hollow = _shell(surfaces[count - 1] @ rotation.T, precision).Reversed()
            body.Add(OCP.TopoDS.TopoDS.Shell(hollow))
        yield body.Solid()


def _check_status(status: Any, task: str) -> None:
    """Open CASCADE reports a failure by a status, and raises nothing."""
    if status != OCP.IFSelect.IFSelect_RetDone:
        raise InputError(f"Open CASCADE could not {task} ({status.name}); try .stl")


def _compound(shapes: Iterable[Any]) -> Any:
    builder, compound = OCP.BRep.BRep_Builder(), OCP.TopoDS.TopoDS_Compound()
    builder.MakeCompound(compound)
    for each in shapes:
        builder.Add(compound, each)
    return compound


def _tiled(shapes: list[Any], shifts: Array) -> Any:
    """An assembly, which holds each solid once and then only its places."""

    def location(shift: list[float]) -> Any:
        move = OCP.gp.gp_Trsf()
        move.SetTranslation(OCP.gp.gp_Vec(*shift))
        return OCP.TopLoc.TopLoc_Location(move)

    return _compound(x.Moved(place) for place in map(location, shifts.tolist()) for x in shapes)


def step_bytes(design: Design, tolerance_nm: float | None, layout: Layout) -> bytes:
    """Within the tolerance of the true surface: by default, and at most, 0.4% of the diameter.

    Under a coat it is at most 4% of that coat's thickness too.
    """
    shapes = [body for each in design.wires for body in _bodies(each, tolerance_nm, layout.unit_nm)]
    layout.check_size(len(shapes), _MOST_PLACES, "a STEP file")
    layout.check_memory(_BYTES_PER_PLACE * len(shapes))
    if layout.cells > 1:
        shapes = [_tiled(shapes, layout.shifts_nm(design) / layout.unit_nm)]
    messenger = OCP.Message.Message.DefaultMessenger_s()
    for printer in messenger.Printers():
        printer.SetTraceLevel(OCP.Message.Message_Gravity.Message_Fail)
    writer = OCP.STEPControl.STEPControl_Writer()
    OCP.Interface.Interface_Static.SetIVal_s("write.step.assembly", int(layout.cells > 1))
    for shape in shapes:
        _check_status(
            writer.Transfer(shape, OCP.STEPControl.STEPControl_AsIs), "translate the solid"
        )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "wire.step")
        _check_status(writer.Write(str(path)), "write its temporary file")
        title = f"Nanowire, 1 unit = 1 {layout.unit}".encode()
        return path.read_bytes().replace(b"Open CASCADE Model", title, 1)
