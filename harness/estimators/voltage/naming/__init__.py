"""The evidence for the names of the phases."""
