"""What trialmi tells its user: errors that stop a run, and notes that go in the report."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches


class InputError(ValueError):
    """The plan or the data is at fault. Each of `problems` names a cause and its remedy."""

    def __init__(self, *problems: str) -> None:
        super().__init__("\n".join(problems))
        self.problems = problems


class RunError(RuntimeError):
    """A command failed, and neither the plan nor the data is to blame."""


@dataclass(frozen=True)
class Note:
    """A remark for the report's reader. Warnings also go on its first page."""

    text: str
    warning: bool = False


class Problems:
    """Collects independent errors, so that the user sees them all at once."""

    def __init__(self) -> None:
        self.found: list[str] = []

    def add(self, problem: str) -> None:
        if problem not in self.found:
            self.found.append(problem)

    @contextmanager
    def collect(self, where: str = "") -> Iterator[None]:
        try:
            yield
        except InputError as error:
            for problem in error.problems:
                self.add(f"{where}: {problem}" if where else problem)

    def raise_any(self) -> None:
        if self.found:
            raise InputError(*self.found)


@contextmanager
def within(where: str) -> Iterator[None]:
    """Say where an error arose."""
    try:
        yield
    except InputError as error:
        raise InputError(*(f"{where}: {problem}" for problem in error.problems)) from None


def listing(items: Iterable[object], *, most: int = 8, quote: bool = True, last: str = "and") -> str:
    """Join items as `'a', 'b' and 'c'`, cutting a long list short."""
    words = [f"'{item}'" if quote else str(item) for item in items]
    if len(words) > most:
        words = [*words[:most], f"{len(words) - most} more"]
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or else all of them."""
    folded = {choice.casefold(): choice for choice in choices}
    if near := get_close_matches(word.casefold(), folded, n=1):
        return f"Did you mean '{folded[near[0]]}'?"
    return f"Choose from {listing(folded.values(), most=16, last='or')}." if folded else "There are none to choose."
