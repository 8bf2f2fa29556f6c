"""Prints the volume of gmsh's tetrahedra in an STL or STEP solid."""

import sys

import gmsh

gmsh.initialize()
gmsh.option.setNumber("General.Terminal", 0)
gmsh.merge(sys.argv[1])
if sys.argv[1].endswith(".stl"):
    gmsh.model.geo.addVolume([gmsh.model.geo.addSurfaceLoop([1])])
    gmsh.model.geo.synchronize()
else:
    gmsh.option.setNumber("Mesh.MeshSizeMax", 2)
    gmsh.option.setNumber("Mesh.ElementOrder", 2)
gmsh.model.mesh.generate(3)
(kind,) = gmsh.model.mesh.getElementTypes(3)
points, weights = gmsh.model.mesh.getIntegrationPoints(kind, "Gauss3")
print((gmsh.model.mesh.getJacobians(kind, points)[1].reshape(-1, len(weights)) @ weights).sum())
