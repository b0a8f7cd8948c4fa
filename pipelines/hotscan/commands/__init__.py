"""The doors: flags, configs and the demo become settings."""
