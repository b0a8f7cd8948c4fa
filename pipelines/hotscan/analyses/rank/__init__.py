"""A ranked list of places for a patrol budget."""
