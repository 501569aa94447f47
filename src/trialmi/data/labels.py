"""How a label in a plan finds its value in the data."""

import re
from collections.abc import Sequence

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)


def as_number(label: str) -> float | None:
    return float(label) if _NUMBER.fullmatch(label) else None


def find_label(label: str, labels: Sequence[str]) -> int | None:
    """The position of a label as typed or, among labels that are all numbers, of the only one of equal value."""
    if label in labels:
        return labels.index(label)
    numbers, wanted = [as_number(other) for other in labels], as_number(label)
    if wanted is None or None in numbers or numbers.count(wanted) != 1:
        return None
    return numbers.index(wanted)


def number_label(value: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(float(value) + 0.0).removesuffix(".0")
