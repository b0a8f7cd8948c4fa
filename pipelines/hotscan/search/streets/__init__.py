"""Bands around the shortest paths of a street network."""
