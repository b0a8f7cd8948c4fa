"""The papers' searches for circles and rings, for comparison."""
