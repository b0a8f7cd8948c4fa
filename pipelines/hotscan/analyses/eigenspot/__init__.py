"""Regions and periods that stand out of a matrix."""
