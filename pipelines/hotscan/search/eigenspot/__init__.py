"""EigenSpot's control chart, and the population that it compares cases with."""
