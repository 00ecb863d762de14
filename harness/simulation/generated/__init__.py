"""Feeders of our own, of any size, that each seed draws anew."""
