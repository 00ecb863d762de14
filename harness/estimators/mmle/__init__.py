"""Wang and Yu's maximum marginal likelihood estimator, as published."""

from harness.estimators.mmle.algorithm import Mmle, MmleEcos

__all__ = ["Mmle", "MmleEcos"]
