"""From a list of readings to arrays on an even time grid, less their faults."""
