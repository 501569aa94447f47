"""From data files to a `Trial`."""
