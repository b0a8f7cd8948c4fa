"""The circles that should hold the most future events."""
