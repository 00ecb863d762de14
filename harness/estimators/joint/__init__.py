"""A joint likelihood of all meters, whose covariance depends on the phases too.

docs/methods/joint.md describes the method.
"""

from harness.estimators.joint.estimator import Joint

__all__ = ["Joint"]
