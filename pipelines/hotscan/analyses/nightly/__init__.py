"""Surveillance night after night: a plan, a feed, a state, a digest and its mail."""
