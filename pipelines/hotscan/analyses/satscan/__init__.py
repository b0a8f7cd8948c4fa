"""A stand-in for SaTScan. All of its conventions live here, and the engines know none of them."""
