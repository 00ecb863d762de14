"""Scenarios, sweeps, the result store, scoring and the regression gate."""
