"""From data files to a `Trial`."""

from trialmi.data.assemble import read_trial

__all__ = ["read_trial"]
