"""How the best windows are found, in the data and in every trial alike, and the one selection of hotspots."""
