"""Shortest paths and the bands around them."""
