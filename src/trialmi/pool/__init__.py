"""From each set's `Estimates` to `Results`. Pooling knows no model."""
