"""The model-free estimator: group the voltages, and name the groups from the source or records."""

from harness.estimators.voltage.estimator import Voltage

__all__ = ["Voltage"]
