"""A window's score from a few sums, and bounds on it."""
