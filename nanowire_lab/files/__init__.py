"""How designs, materials and results are read and written."""
