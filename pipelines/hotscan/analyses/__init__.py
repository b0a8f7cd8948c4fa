"""Each analysis from end to end."""
