"""The null draws that models share."""
