"""The two ways in which a request can fail, and the wording of bad input."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Bad input. The message names the file, the key and the value where they are known."""

    def __init__(self, problem: str, key: tuple[str, ...] = (), file: str | None = None) -> None:
        super().__init__(problem, key, file)
        self.problem, self.key, self.file = problem, key, file

    def __str__(self) -> str:
        return ": ".join(part for part in (self.file, ".".join(self.key), self.problem) if part)


class Declined(Exception):
    """An engine cannot answer at the accuracy asked. The message is a reason that a user can act on."""


@contextmanager
def at_key(*key: str) -> Iterator[None]:
    """Add the enclosing key to any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(error.problem, (*key, *error.key), error.file) from None


@contextmanager
def in_file(file: object) -> Iterator[None]:
    """Name the file in any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(error.problem, error.key, str(file)) from None


def shown(value: object, limit: int = 80) -> str:
    """A user's value, quoted and short enough for a message."""
    try:
        text = repr(value)
    except (ValueError, RecursionError):
        return "a value too large to show"
    return text if len(text) <= limit else text[: limit - 3] + "..."


def suggestion(word: object, valid: Iterable[str]) -> str:
    """A sentence with the nearest valid spelling, or else the choices."""
    from difflib import get_close_matches

    choices = list(valid)
    if nearest := get_close_matches(str(word)[:100], choices, n=1):
        return f"Did you mean {nearest[0]!r}?"
    if not choices:
        return "None is defined."
    return "Choose from: " + ", ".join(choices[:20]) + (", ..." if len(choices) > 20 else ".")
