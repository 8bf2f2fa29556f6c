"""The volume integral equation on a wire, by Galerkin's method. docs/theory.md derives it.

    Z x = b,    Z = M/(eps_r - 1) + L + what the environment adds

| step | file |
|---|---|
| the elements along the wire, and their sizes | mesh.py, meshing.py |
| the bodies of a wire: a solid core, and shells for its coats or its skin | layering.py |
| the fields P and Q | basis/ |
| a body's shape on those elements; all bodies of a cell | body.py; bodies.py |
| the Green's function G | green.py |
| where G is sampled | quadrature/ |
| M = ∫ Q·P | mass.py |
| L = ∮∮ (Q·ν) G (P·ν) - k² ∫∫ Q·G P | assembly.py |
| what surrounds the wire | environment.py, free_space.py, sample/ |
| L between any two bodies, their neighbours and their mirror images | near_field.py |
| x, and the scattering matrix | system.py, solve.py, factorisation.py |
| many frequencies | sweep.py, retardation.py, reduction.py |
| the field at points | probing/ |
| the gradient by the shape | adjoint.py |
| finer levels, until the results agree | levels.py, refinement.py |
| one fixed level, for an optimiser | working.py |

Lengths are in units of the first wire's thickness, so its cross-section has the area π.

A *ring* is one cut through the wire, held as three vectors (p, u, v), shape (3, 3). Its point at
the reference coordinates (x, y) is p + x u + y v. An elliptical cross-section is the unit disc in
those coordinates. Points of a plane are held as complex numbers x + iy.
"""
