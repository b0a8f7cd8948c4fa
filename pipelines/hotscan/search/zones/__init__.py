"""Nested sets of fixed sites, such as SaTScan's circles."""
