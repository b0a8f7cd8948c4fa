"""Sites, grids and polygons."""
