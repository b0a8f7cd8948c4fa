"""Hotspots on a street network."""
