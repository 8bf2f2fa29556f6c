"""The volume integral equation on a wire, by Galerkin's method. docs/theory.md derives it.

Lengths are in units of the wire's thickness. A ring is a cut through the wire, held as three
vectors (p, u, v): its point at the reference coordinates (x, y) is p + x u + y v.
"""
