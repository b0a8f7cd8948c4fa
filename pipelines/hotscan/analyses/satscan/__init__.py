"""SaTScan's parameter and data files, and its conventions."""
