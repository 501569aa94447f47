"""From data files to a `Trial`."""

from trialmi.data.assemble import read_trial
from trialmi.data.events import read_events
from trialmi.data.sets import read_sets

__all__ = ["read_events", "read_sets", "read_trial"]
