"""Wang and Yu's maximum marginal likelihood estimator, as published.

W. Wang and N. Yu, "Maximum Marginal Likelihood Estimation of Phase Connections in Power
Distribution Systems".
"""

from harness.estimators.mmle.algorithm import Mmle, MmleEcos

__all__ = ["Mmle", "MmleEcos"]
