"""Smoothed counts in circles, and the best circles that do not overlap."""
