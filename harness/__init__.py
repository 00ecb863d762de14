"""Find the phase of each customer on a distribution feeder from smart-meter data."""
