"""The surroundings of a wire in a sample: a substrate with layers, and a lattice.

What is singular in their Green's function is integrated in real space, as the action of neighbours
and of mirror images (../near_field.py). The smooth rest is a sum of plane waves. Each wave is a
product of a factor for the source and one for the observer, so its matrix has a low rank.

| part | file |
|---|---|
| the basis fields' overlaps with plane waves | waves.py, wave_table.py |
| Fresnel's coefficients of the bare substrate | ../../stack.py |
| the field that the substrate sends back | reflection.py |
| the lattice's Green's function | ewald.py |
| the waves' field at points around the bodies | echoes.py |
| the `Environment` of one wire on a substrate | lone.py |
| the `Environment` of an array | array.py |
"""
