"""Compiled kernels: arrays in, arrays out. Internal to hotscan; nothing here is public API."""
