"""The analysis plan."""
