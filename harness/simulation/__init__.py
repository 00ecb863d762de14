"""Simulated meter data, on the IEEE feeders, generated ones and any OpenDSS model."""
