"""A scan in which no process holds all the points: passes, cells, rims, histories and lists."""
