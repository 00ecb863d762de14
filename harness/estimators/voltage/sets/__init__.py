"""Sets of meters, from neighbourhoods up to the whole feeder."""
