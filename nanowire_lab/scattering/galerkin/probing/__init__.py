"""The field that a solved cell makes at points outside its bodies.

    E = k² ∫ G P dV - ∇ ∮ G (P·ν) dA,        curl E = k² ∫ ∇G × P dV.

As in the matrix, the surroundings split G into a part in real space and a sum of plane waves.

| part | file |
|---|---|
| a wire's charges and currents as points, on patches of any size | patches.py |
| their sum at many points, with small patches for near ones | summation.py |
| all wires, their copies and images, and the plane waves | total.py |

Fields have the shape (points, 2, xyz, m): E and then its curl, for m polarisations.
"""
