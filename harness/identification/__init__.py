"""A user's own feeder: readings and a model in; phases, a patch and a report out."""

from harness.identification.pipeline import identify
from harness.identification.result import Identification

__all__ = ["Identification", "identify"]
