"""Tasks on this machine's threads or on a cluster's workers."""
