"""SaTScan's output files."""
