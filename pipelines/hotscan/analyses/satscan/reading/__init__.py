"""SaTScan's parameter and data files."""
