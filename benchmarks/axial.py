"""The peer for straight round wires: NGSolve's elements on a half plane through the axis.

A body of revolution does not mix the harmonics exp(imφ), so each is a plane problem, which is
solved to many digits in seconds. It has its own geometry, and shares no code with the solver.
"""

import itertools

import ngsolve as ng
import numpy as np
from netgen import occ
from netgen.meshing import MeshingParameters
from scipy.special import jv

# In wavelengths: the host around the wire, and the absorbing layer around that.
_CLEARANCE, _ABSORBER = 0.3, 0.6
# The absorbing layer stretches the radius by this much more.
_ABSORPTION = 2j
# On a surface, the elements are so many skin depths long, and no longer than the radius. At a rim
# they have this share of that size.
_SKIN_DEPTHS, _RIM_SHARE = 2, 0.005
_PROBE_SIZE_NM = 1.5
# A harmonic that adds less than this share to the extinction, and than that to E, is the last.
_NEGLIGIBLE, _NEGLIGIBLE_FIELD = 1e-5, 3e-3


def _outline(design, depth_nm):
    """The half section of the wire under a coat of this depth, with x along the radius."""
    half, first = design.wire.length_nm / 2 + depth_nm, design.diameter_nm / 2
    start = occ.WorkPlane().MoveTo(0, -half)
    if design.ends == "round":
        radius = first + depth_nm
        lower = start.Direction(1, 0).Arc(radius, 90)
        side = lower.Line(2 * (half - radius)) if half > radius * (1 + 1e-6) else lower
        return side.Arc(radius, 90).Close().Face()
    slope = (design.taper - 1) * first / design.wire.length_nm
    middle = first * (1 + design.taper) / 2 + depth_nm * np.hypot(1, slope)
    corners = (middle - slope * half, -half), (middle + slope * half, half), (0, half)
    for corner in corners:
        start = start.LineTo(*corner)
    return start.Close().Face()


def _half_disc(radius_nm):
    return occ.WorkPlane().MoveTo(0, -radius_nm).Direction(1, 0).Arc(radius_nm, 180).Close().Face()


def _mesh(design, order, points_nm):
    k, depths = design.wavenumber_per_nm, np.cumsum([0, *(nm for _, nm in design.coats)])
    reach_nm = np.hypot(design.wire.length_nm / 2 + depths[-1], design.reach_nm)
    inner_nm = reach_nm + _CLEARANCE * design.wavelength_nm
    fine_nm = min(
        design.diameter_nm / 2 * min(1, design.taper),
        *(_SKIN_DEPTHS / (k * abs(each) ** 0.5) for each in design.relative_permittivities()),
    )
    faces = [_outline(design, float(each)) for each in depths]
    for face in faces:
        face.edges[occ.X > 1e-6].maxh = fine_nm
        for rim in (each for each in face.vertices if each.p[0] > 1e-6 and design.ends == "flat"):
            rim.maxh = _RIM_SHARE * fine_nm
    faces += [_half_disc(inner_nm), _half_disc(inner_nm + _ABSORBER * design.wavelength_nm)]
    regions = [faces[0], *(outer - inner for inner, outer in itertools.pairwise(faces))]
    names = [*(f"layer{number}" for number in range(len(depths))), "host", "absorber"]
    for region, name in zip(regions, names, strict=True):
        region.faces.name = name
    shape = occ.Glue(regions)
    shape.edges[occ.X < 1e-6].name = "axis"
    sizes = MeshingParameters(maxh=design.wavelength_nm / 8, grading=0.4)
    for x, y, z in points_nm:
        sizes.RestrictH(np.hypot(x, y), z, 0, _PROBE_SIZE_NM)
    plane = occ.OCCGeometry(shape, dim=2).GenerateMesh(mp=sizes)
    return ng.Mesh(plane).Curve(order), inner_nm


def _incident(mesh, k, m, polar):
    """The harmonic m of helicity +1 at this angle to the axis, as `_fields` has it."""
    radii = np.linspace(0, max(each.point[0] for each in mesh.vertices), 20_000)

    def wave(n):
        values = 1j**n * jv(n, k * np.sin(polar) * radii)
        table = ng.VoxelCoefficient((0, -1), (radii[-1], 1), np.tile(values, (2, 1)), linear=True)
        return table * ng.exp(1j * k * np.cos(polar) * ng.y)

    # The polarisation is (cos θ, i, -sin θ)/√2, and E_r ± i E_φ = (E_x ± i E_y)·exp(∓iφ).
    plus = (np.cos(polar) - 1) / np.sqrt(2) * wave(m + 1)
    minus = (np.cos(polar) + 1) / np.sqrt(2) * wave(m - 1)
    return ng.CF(((plus + minus) / 2, (minus - plus) / 2, -np.sin(polar) / np.sqrt(2) * wave(m)))


def _fields(m, plane, around):
    """E and its curl along (r, φ, z), each without the factor i of its middle part.

    For m ≠ 0, the part of E in the plane is (r·plane + ∇(r·around))/m, which suits the axis.
    """
    r, slopes, twirl = ng.x, ng.grad(around), ng.curl(plane)
    if m == 0:
        field = ng.CF((plane[0], around, plane[1]))
        return field, ng.CF((-slopes[1], twirl, around / r + slopes[0]))
    radial, axial = r * (plane[0] + slopes[0]) + around, r * (plane[1] + slopes[1])
    field = ng.CF((radial / m, around, axial / m))
    return field, ng.CF((plane[1], (r * twirl + plane[1]) / m, -plane[0]))


def _stretched(inner_nm):
    """The absorbing layer as a material: eps and mu are both this tensor along (r, φ, z)."""
    distance = ng.sqrt(ng.x**2 + ng.y**2)
    along = ng.IfPos(distance - inner_nm, 1 + _ABSORPTION, 1)
    across = (
        distance + _ABSORPTION * ng.IfPos(distance - inner_nm, distance - inner_nm, 0)
    ) / distance
    outwards = ng.CF((ng.x, 0, ng.y)) / distance
    projector = ng.OuterProduct(outwards, outwards)
    tensor = across**2 / along * projector + along * (ng.Id(3) - projector)
    return tensor, along / across**2 * projector + (ng.Id(3) - projector) / along


def _at_points(mesh, m, fields, points_nm):
    """One harmonic's E and curl along x, y and z, shape (points, 2, 3)."""
    x, y, z = points_nm.T
    places, turn = mesh(np.hypot(x, y), z), np.exp(1j * np.arctan2(y, x))[:, None]
    values = np.stack([fields[0](places), 1j * fields[1](places)], axis=1)
    radial, around, axial = np.moveaxis(values, -1, 0)
    plus, minus = (radial - around) * turn, (radial + around) / turn
    return (
        np.stack([(plus + minus) / 2, (plus - minus) / 2j, axial], axis=-1) * turn[..., None] ** m
    )


def solve(design, polar_degrees, points_nm, order=4):
    """For light of helicity +1 in the plane y = 0, at this angle to the wire's axis.

    The extinction and the absorption in nm², and the intensity and the chirality at the points.
    """
    polar = np.radians(polar_degrees)
    phases = design.wavenumber_per_nm * points_nm @ [np.sin(polar), 0, np.cos(polar)]
    beam = np.outer(np.exp(1j * phases), [np.cos(polar), 1j, -np.sin(polar)]) / np.sqrt(2)
    near = np.stack([beam, design.wavenumber_per_nm * beam], axis=1)
    (mesh, inner_nm), k = _mesh(design, order, points_nm), design.wavenumber_per_nm
    by_name = {f"layer{i}": each for i, each in enumerate(design.relative_permittivities())}
    eps, (tensor, inverse) = mesh.MaterialCF(by_name, default=1), _stretched(inner_nm)
    wire, total = mesh.Materials("layer.*"), np.zeros(2)
    for highest in itertools.count():
        added, before = np.zeros(2), near.copy()
        for m in {highest, -highest}:
            scalars = ng.H1(
                mesh, order=order, complex=True, dirichlet="" if abs(m) == 1 else "axis"
            )
            space = ng.HCurl(mesh, order=order, complex=True) * scalars
            (field, curl), (test, test_curl) = (
                _fields(m, *space.TrialFunction()),
                _fields(m, *space.TestFunction()),
            )
            integrand = (inverse * curl) * test_curl - k**2 * eps * (tensor * field) * test
            form = ng.BilinearForm((integrand * ng.x) * ng.dx(bonus_intorder=3))
            incident = _incident(mesh, k, m, polar)
            source = k**2 * (eps - 1) * incident * test * ng.x
            load = ng.LinearForm(source * ng.dx(definedon=wire, bonus_intorder=3))
            solution = ng.GridFunction(space)
            factors = form.Assemble().mat.Inverse(space.FreeDofs(), inverse="umfpack")
            solution.vec.data = factors * load.Assemble().vec
            scattered = _fields(m, *solution.components)
            inside, near = incident + scattered[0], near + _at_points(mesh, m, scattered, points_nm)
            work = (eps - 1) * inside * ng.Conj(incident), eps * inside * ng.Conj(inside)
            integrals = ng.Integrate(ng.CF(work) * ng.x, mesh, order=2 * order + 2, definedon=wire)
            added += 2 * np.pi * k * np.imag(integrals)
        total += added
        is_settled = np.abs(near - before)[:, 0].max() < _NEGLIGIBLE_FIELD
        if highest > 0 and is_settled and added[0] < _NEGLIGIBLE * total[0]:
            electric, curl = near[:, 0], near[:, 1] / k
            return total, np.array([np.vecdot(electric, electric), np.vecdot(electric, curl)]).real
