"""One file for each model in settings/models.py, and what they share."""
