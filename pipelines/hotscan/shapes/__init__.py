"""One file for each shape in settings/shapes.py, and what they share."""
