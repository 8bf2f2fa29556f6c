"""The fields in which the polarisation is expanded. All are free of divergence.

On a straight wire with the coordinates (s, x, y) there are two families:

    axial fields     (φ f, φ' g)            with div g = -f
    stream fields    ψ (0, ∂h/∂y, -∂h/∂x)   for a stream function h

φ(s) is a cubic B-spline and ψ(s) a quadratic one (splines.py). The *transverse functions* f, g and
curl h depend on x and y alone (transverse.py). Each pair of a spline and a field is one unknown.

Since div P = 0, all charge lies on the surface. The Piola map carries the fields to the bent and
twisted wire, and keeps that property.
"""
