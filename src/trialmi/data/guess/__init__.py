"""What a data file's columns probably mean. Only `draft` uses this: a run guesses nothing."""
