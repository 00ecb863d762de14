"""Getting jobs run, here or on a cluster."""
