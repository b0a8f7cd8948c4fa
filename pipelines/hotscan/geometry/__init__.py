"""The plane, the study area, windows and periods."""
