"""Where the Green's function is sampled, in the integral over two points of the wire

    ∫∫ a(y) G(|y - y'|) b(y') = Σ over pairs of rings, Σ over pairs of points on those two rings.

Both sums have a regular rule for parts that are far apart (regular.py), and a singular one for
parts that touch (singular.py). pairs.py and across.py choose between them, and
rules.py has those for any two bodies.

Every rule takes an `order`, which multiplies its number of points in each direction and the
distance up to which the singular rules serve. The solver works at order 1.
"""
