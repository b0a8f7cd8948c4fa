"""Sources that are no files: the web, open-data portals and databases."""
