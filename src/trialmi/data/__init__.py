"""From data files to a `Trial`, which `assemble.read_trial` does."""
