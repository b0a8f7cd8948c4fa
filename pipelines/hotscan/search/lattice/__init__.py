"""Free centres at any number of points: filter on a lattice, then refine."""
