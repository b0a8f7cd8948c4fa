"""Random draws for the trials."""
