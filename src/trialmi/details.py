"""What a method contributes to the report besides its estimates: prose, and tables of its own."""

from dataclasses import dataclass
from typing import Literal

Kind = Literal["text", "count", "number", "percent", "p"]
Cell = str | int | float


@dataclass(frozen=True)
class Prose:
    """Plain-text paragraphs for the methods section, and the works that they cite, each written out in full."""

    paragraphs: tuple[str, ...] = ()
    references: tuple[str, ...] = ()

    def __add__(self, other: "Prose") -> "Prose":
        return Prose(self.paragraphs + other.paragraphs, tuple(dict.fromkeys(self.references + other.references)))


@dataclass(frozen=True)
class Detail:
    """A table of unrounded values. `columns` maps each heading to how it is shown; NaN is shown empty."""

    caption: str
    columns: dict[str, Kind]
    rows: tuple[tuple[Cell, ...], ...]
    footnote: str = ""


def paragraph(*sentences: str, citing: tuple[str, ...] = ()) -> Prose:
    """One paragraph of the sentences that are not empty."""
    return Prose((" ".join(filter(None, sentences)),), citing)


def count(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"
