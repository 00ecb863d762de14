"""Simulated meter data for the IEEE feeders."""
