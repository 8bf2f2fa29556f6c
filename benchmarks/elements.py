"""The peer for the full-wave model: Nédélec elements in NGSolve, on the exported STEP solid.

It shares no code with the solver. After `make bench`, it checks any design:

    PYTHONPATH=tests .venv/bin/python -m benchmarks.elements DESIGN.json|GALLERY-NAME [ORDER]
"""

import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from importlib.metadata import distributions
from pathlib import Path

import ngsolve as ng
import numpy as np
from netgen import occ
from scipy.integrate import lebedev_rule
from threadpoolctl import threadpool_limits

import nanowire_lab as lab
from benchmarks.full_wave import GOLD_HELIX
from benchmarks.measuring import Figure, fresh_seconds
from nanowire_lab.files.designs import design_record, to_json

SOLVER = {"inverse": "sparsecholesky"}
if any(distributions(name="mkl")):
    SOLVER = {
        "inverse": "pardiso",
        "flags": {"symmetric": True, "ordering": "metis", "refinement": 0},
    }


def exported_solids(design):
    """Its strands, from the STEP file."""
    with tempfile.TemporaryDirectory() as folder:
        (saved := Path(folder, "wire.json")).write_bytes(to_json(design_record(design)))
        # Netgen brings an Open CASCADE of its own, which cannot share a process with ours.
        words = ["-m", "nanowire_lab", "export", saved, path := Path(folder, "wire.step")]
        subprocess.run([sys.executable, *words], check=True, capture_output=True)
        return occ.OCCGeometry(str(path)).shape.solids


def _mesh(design, order):
    """The wire in a ball of the host and a radial absorbing layer, in nm."""
    (wire,) = exported_solids(design)
    points = design.wire.spine(np.linspace(0, 1, 200))
    centre, wavelength = (points.min(axis=0) + points.max(axis=0)) / 2, design.wavelength_nm
    radius = np.linalg.norm(points - centre, axis=1).max() + design.reach_nm
    inner, outer = (occ.Sphere(tuple(centre), radius + share * wavelength) for share in (0.2, 0.55))
    wire.mat("wire")
    wire.faces.maxh = 0.6 * design.diameter_nm
    host, layer = (inner - wire).mat("host"), (outer - inner).mat("layer")
    geometry = occ.OCCGeometry(occ.Glue([wire, host, layer]))
    mesh = ng.Mesh(geometry.GenerateMesh(maxh=wavelength / 4.5, curvaturesafety=1, grading=0.6))
    mesh.Curve(order + 1)
    mesh.SetPML(ng.pml.Radial(tuple(centre), radius + 0.2 * wavelength, 1.6j), "layer")
    return mesh, radius


def solve(design, order):
    """JHS, the mean extinction of both helicities in nm², and the number of unknowns."""
    (mesh, radius), k = _mesh(design, order), design.wavenumber_per_nm
    contrast, in_wire = design.relative_permittivity() - 1, ng.dx("wire", bonus_intorder=2)
    space = ng.HCurl(mesh, order=order, complex=True)
    u, v = space.TnT()
    form = ng.BilinearForm(space, symmetric=True)
    form += (ng.curl(u) * ng.curl(v) - k**2 * u * v) * ng.dx - k**2 * contrast * u * v * in_wire
    inverse = form.Assemble().mat.Inverse(space.FreeDofs(), **SOLVER)

    directions, weights = lebedev_rule(min(2 * int(k * radius) + 7, 31))
    across = np.cross(directions.T, [0.48, 0.6, 0.64])
    across /= np.linalg.norm(across, axis=1)[:, None]
    sideways = np.cross(directions.T, across)
    vectors = np.vstack([across + 1j * sideways, across - 1j * sideways]) / np.sqrt(2)
    waves, weights = k * np.tile(directions.T, (2, 1)), np.tile(weights, 2)
    inside = np.flatnonzero(list(space.GetDofs(mesh.Materials("wire"))))
    loads, fields = [], []
    for vector, (x, y, z) in zip(vectors, waves, strict=True):
        light = ng.CF(tuple(vector)) * ng.exp(1j * (x * ng.x + y * ng.y + z * ng.z))
        load = ng.LinearForm((light * v).Compile() * in_wire).Assemble().vec
        loads.append(load.FV().NumPy()[inside])
        fields.append((inverse * load).Evaluate().FV().NumPy()[inside])

    rule = ng.IntegrationRule(ng.TET, 4)
    places = mesh.MapToAllElements(rule, mesh.Materials("wire"))
    jacobians = np.abs(ng.Det(ng.specialcf.JacobianMatrix(3))(places))
    volumes = jacobians.reshape(-1, len(rule)) * rule.weights
    phases = np.exp(1j * ng.CF((ng.x, ng.y, ng.z))(places) @ waves.T)
    born = (phases.conj().T * volumes.ravel()) @ phases * (vectors.conj() @ vectors.T)
    operator = k**2 * contrast * (born + k**2 * contrast * np.conj(loads) @ np.transpose(fields))
    half = len(weights) // 2
    squares = (np.outer(weights, weights) * np.abs(operator) ** 2).reshape(2, half, 2, half)
    norms = np.sqrt(squares.sum(axis=(1, 3)))
    extinction = (weights * operator.diagonal().imag).reshape(2, -1).sum(axis=1) / (4 * np.pi * k)
    return abs(norms[0, 0] - norms[1, 1]) / np.linalg.norm(norms), extinction, space.ndof


def _compared(design, order):
    """Both answers and both times, each on one thread."""
    ours, our_seconds = lab.evaluate(design), fresh_seconds(design)
    with threadpool_limits(1):
        began = time.perf_counter()
        jhs, (plus, minus), unknowns = solve(design, order)
        took = time.perf_counter() - began
    for name, *values in (
        ("full wave", ours.JHS, ours.extinction_plus_nm2, ours.extinction_minus_nm2, our_seconds),
        (f"NGSolve, order {order}, {unknowns} unknowns", jhs, plus, minus, took),
    ):
        yield Figure(f"{name}: JHS", values[0])
        yield Figure("extinction of helicity +1", values[1], "nm²")
        yield Figure("extinction of helicity -1", values[2], "nm²")
        yield Figure("time", values[3], "s")
    yield Figure("times faster", took / our_seconds, "", ">= 300")


def measure():
    """One turn of a gold helix in water, against elements of order 2."""
    return _compared(replace(GOLD_HELIX, wire=lab.helix(60, 150, 1)), 2)


if __name__ == "__main__":
    name, order = sys.argv[1], int(sys.argv[2]) if len(sys.argv) > 2 else 2
    design = lab.load(name) if name.endswith(".json") else lab.gallery(name)
    print(*_compared(design.with_model("full-wave"), order), sep="\n")
