"""The peer for arrays: Nédélec elements in NGSolve, on one cell of a rectangular lattice.

It solves for the whole field, with a port above and one below. So it needs no Green's function and
no Fresnel coefficient, and shares no code with the solver. Only the direct beams may travel, the
light's plane is x-z, and a tilted end needs a lift of about 2 nm to be meshed.

    PYTHONPATH=tests .venv/bin/python -m benchmarks.cell DESIGN.json|GALLERY-NAME WAVELENGTH...
        [--angle DEGREES] [--lift NM] [--skip CELLS]

Netgen may crash on a cell, where it should raise. `--skip` leaves out the first places of the cell.
The manual's table takes `--angle 25` for polariser-wide, and `--lift 20 --skip 1` for
polariser-infrared.
"""

import argparse
import itertools
import time
from contextlib import suppress
from dataclasses import replace

import ngsolve as ng
import numpy as np
from netgen import occ
from netgen.meshing import NgException
from threadpoolctl import threadpool_limits

import nanowire_lab as lab
from benchmarks.elements import SOLVER, exported_solids
from nanowire_lab.structure.coating import within_coat
from nanowire_lab.structure.demands import bounding_box_nm
from nanowire_lab.structure.materials import frequency
from nanowire_lab.structure.surroundings import placed

# The ports are so many periods away, where the first evanescent order is down to a few per cent.
_PADDING = 0.55
# The elements on a metal are no larger than so many skin depths.
_SKIN_DEPTHS = 6
# Netgen finds a cell's opposite walls by a fixed tolerance, which a larger cell misses.
_LONGEST_PERIOD_NM = 260
# Of the cell from the wire, in periods.
_OFFSETS = (0, 0), (0.5, 0.5), (0.2, 0.1), (-0.15, 0.25), (0.35, -0.3), (-0.4, -0.1)


def _mesh(design, order, edge_nm, skip):
    """A wall that grazes the wire cuts off a sliver that cannot be meshed. Then the cell moves."""
    for offset in _OFFSETS[skip:-1]:
        with suppress(NgException):
            return _cell_mesh(design, order, edge_nm, offset)
    return _cell_mesh(design, order, edge_nm, _OFFSETS[-1])


def _bodies(design):
    """Each solid with the name of its material. A coat is cut here, so it shares its faces."""
    for number, wire in enumerate(design.wires):
        within = [exported_solids(within_coat(wire, i)) for i in range(len(wire.wire_materials))]
        for strand in zip(*within, strict=True):
            coats = (outer - inner for inner, outer in itertools.pairwise(strand))
            for layer, solid in enumerate([strand[0], *coats]):
                yield f"wire{number}_{layer}", solid


def _skin_size_nm(design):
    largest = max(abs(each) for each in design.relative_permittivities())
    return _SKIN_DEPTHS / (design.wavenumber_per_nm * largest**0.5)


def _cell_mesh(design, order, edge_nm, offset):
    design, (x, y) = placed(design), design.period_nm
    points = design.wire.points_nm
    low = (points.min(axis=0) + points.max(axis=0))[:2] / 2 * (design.strands == 1) - [x / 2, y / 2]
    low += np.multiply(offset, (x, y))
    padding = _PADDING * max(x, y)
    depths = np.cumsum([0, *(each.thickness_nm for each in design.layers), padding])
    levels = [design.lift_nm + bounding_box_nm(design)[2] + padding, *-depths]
    boxes = [
        occ.Box((*low, bottom), (low[0] + x, low[1] + y, top)).mat(f"medium{number}")
        for number, (top, bottom) in enumerate(itertools.pairwise(levels))
    ]
    pieces = []
    for (name, solid), i, j in itertools.product(_bodies(design), (-1, 0, 1), (-1, 0, 1)):
        pieces += [each.mat(name) for each in (solid.Move((i * x, j * y, 0)) * boxes[0]).solids]
    for piece in pieces:
        piece.faces.maxh = min(0.6 * design.diameter_nm, _skin_size_nm(design))
        for edge in piece.edges if edge_nm else ():
            edge.maxh = edge_nm if abs(edge.start[2] - edge.end[2]) < 1e-6 else 1e9
        boxes[0] = boxes[0] - piece
    cell = occ.Glue([*pieces, boxes[0].mat("medium0"), *boxes[1:]])
    cell.faces.Max(occ.Z).name, cell.faces.Min(occ.Z).name = "top", "bottom"
    for axis, shift in ((occ.X, (x, 0, 0)), (occ.Y, (0, y, 0))):
        start = low[0] if shift[0] else low[1]
        sides = cell.faces[axis < start + 1e-4], cell.faces[axis > start + max(shift) - 1e-4]
        sides[0].Identify(
            sides[1], str(shift), occ.IdentificationType.PERIODIC, occ.gp_Trsf.Translation(shift)
        )
    size = design.wavelength_nm / 10
    mesh = ng.Mesh(occ.OCCGeometry(cell).GenerateMesh(maxh=size, curvaturesafety=1, grading=0.6))
    mesh.Curve(order + 1)
    return mesh


def _check_walls(mesh):
    """Each vertex on a far wall has its partner on the near one, or else that wall is a mirror."""
    points = np.array([vertex.point[:2] for vertex in mesh.vertices])
    on_far_walls = np.isclose(points, points.max(axis=0), rtol=0, atol=1e-4).sum()
    assert len(mesh.GetPeriodicNodePairs(ng.VERTEX)) == on_far_walls, "Netgen left a wall unjoined"


def _shrunk(design, factor):
    """The same problem at another scale, with each material as it is at the design's frequency."""

    def films(given):
        return [(each.permittivity(design.frequency_thz), factor * nm) for each, nm in given]

    return replace(
        design,
        wire=design.wire.scaled(factor),
        material=design.material.permittivity(design.frequency_thz),
        frequency_thz=design.frequency_thz / factor,
        thickness_nm=factor * design.thickness_nm,
        end_diameter_nm=design.end_diameter_nm and factor * design.end_diameter_nm,
        coats=films(design.coats),
        others=[_shrunk(replace(each, strands=1), factor) for each in design.wires[1:]],
        substrate=design.substrate and design.substrate.permittivity(design.frequency_thz),
        layers=films(design.layers),
        lift_nm=factor * design.lift_nm,
        period_nm=factor * np.array(design.period_nm),
    )


def solve(design, order=3, sine=0.0, edge_nm=None, skip=0):
    """Shares [from above, from below][T, R][plus, minus], and the number of unknowns.

    `sine` is that of the light's angle in the host. `edge_nm` refines level edges of the wire.
    """
    if (factor := _LONGEST_PERIOD_NM / max(design.period_nm)) < 1:
        design = _shrunk(design, factor)
    mesh, k = _mesh(design, order, edge_nm, skip), design.wavenumber_per_nm
    below = [each.permittivity(design.frequency_thz) for each in design.materials_below]
    media = np.array([design.host_permittivity, *below]) / design.host_permittivity
    by_name = {f"medium{number}": complex(each) for number, each in enumerate(media)}
    for number, wire in enumerate(design.wires):
        by_name |= {f"wire{number}_{i}": x for i, x in enumerate(wire.relative_permittivities())}
    eps = mesh.MaterialCF(by_name, default=1)
    _check_walls(mesh)
    phases = [np.exp(1j * k * sine * design.period_nm[0]), 1] if sine else None
    space = ng.Periodic(ng.HCurl(mesh, order=order, complex=True), phase=phases)
    u, v = space.TnT()
    form = ng.BilinearForm(space, symmetric=not sine)
    form += (ng.curl(u) * ng.curl(v) - k**2 * eps * u * v) * ng.dx
    # For each port, the ratio of the tangential fields along x and along y.
    ports = {}
    for name, medium in (("top", 1), ("bottom", media[-1].real)):
        normal = k * np.sqrt(medium - sine**2)
        ports[name] = np.array([medium * k**2 / normal, normal])
        ratios = ng.CF((ports[name][0] * u.Trace()[0], ports[name][1] * u.Trace()[1], 0))
        form += -1j * ratios * v.Trace() * ng.ds(name)
    options = SOLVER | {"flags": SOLVER.get("flags", {}) | {"symmetric": not sine}}
    inverse = form.Assemble().mat.Inverse(space.FreeDofs(), **options)

    wave, field, area = (
        ng.exp(1j * k * sine * ng.x),
        ng.GridFunction(space),
        np.prod(design.period_nm),
    )
    shares = np.empty((2, 2, 2))
    for side, (near, far) in enumerate((("top", "bottom"), ("bottom", "top"))):
        for number, helicity in enumerate((1, -1)):
            incident = np.array([1, 1j * helicity * (2 * side - 1)]) / np.sqrt(2 * ports[near])
            source = ng.CF((*(-2j * ports[near] * incident), 0)) * wave
            field.vec.data = (
                inverse * ng.LinearForm(source * v.Trace() * ng.ds(near)).Assemble().vec
            )
            for kind, (port, less) in enumerate(((far, 0), (near, incident))):
                mean = ng.Integrate(
                    field.Trace() / wave, mesh, ng.BND, definedon=mesh.Boundaries(port)
                )
                shares[side, kind, number] = (
                    ports[port] @ np.abs(np.array(mean)[:2] / area - less) ** 2
                )
    return shares, space.ndof


def ours(design, sine=0.0):
    """The same shares from the full-wave model."""
    cosine = np.sqrt(1 - sine**2)
    scores = [lab.evaluate(design, incidence=(sine, 0, z)) for z in (-cosine, cosine)]
    names = [[f"{kind}_plus", f"{kind}_minus"] for kind in ("transmittance", "reflectance")]
    return np.array(
        [[[getattr(score, name) for name in pair] for pair in names] for score in scores]
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("name")
    parser.add_argument("wavelengths", type=float, nargs="+")
    parser.add_argument("--angle", type=float, default=0)
    parser.add_argument("--lift", type=float, default=2)
    parser.add_argument("--skip", type=int, default=0)
    given = parser.parse_args()
    design = (lab.load if given.name.endswith(".json") else lab.gallery)(given.name)
    design = replace(design, lift_nm=max(design.lift_nm, given.lift))
    sine = np.sin(np.radians(given.angle))
    for wavelength in given.wavelengths:
        lit = replace(design, frequency_thz=frequency(None, wavelength))
        with threadpool_limits(1):
            began = time.perf_counter()
            theirs, unknowns = solve(lit, sine=sine, skip=given.skip)
        print(f"{wavelength:g} nm: {unknowns} unknowns, {time.perf_counter() - began:.0f} s")
        for label, shares in (("NGSolve", theirs), ("full wave", ours(lit, sine))):
            print(
                f"  {label:10} T and R from above, then from below:",
                *(f"{each:.4f}" for each in shares.ravel()),
                flush=True,
            )
