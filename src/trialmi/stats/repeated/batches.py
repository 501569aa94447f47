"""Cutting a batch so that memory stays bounded."""

from collections.abc import Iterator

_CELLS = 1_000_000  # in the largest array of a chunk: 8 MB


def chunks(total: int, *, cells_each: int) -> Iterator[slice]:
    """Slices that cover `total` items, each of which needs arrays of `cells_each` numbers."""
    size = max(1, _CELLS // cells_each)
    for start in range(0, total, size):
        yield slice(start, min(start + size, total))
