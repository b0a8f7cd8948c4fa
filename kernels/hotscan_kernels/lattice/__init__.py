"""Windows with free centres: sums over a pyramid of grids, then branch and bound on the real points."""
