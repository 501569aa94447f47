"""`method: regression`, `pmm` and `propensity`."""

from trialmi.impute.chained.method import Chained

__all__ = ["Chained"]
