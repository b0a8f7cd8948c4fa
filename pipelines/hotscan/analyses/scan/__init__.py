"""Circles and rings, in space or in space and time, in memory or out of core."""
