"""The errors that users meet."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Bad input or usage. The message names the place and the cause; the command line exits with 2."""


class MissingLibraryError(InputError):
    """A method needs an optional library that is not installed."""


class WrongPlugin(InputError):
    """A plug-in would cost a plan."""


class SolverError(RuntimeError):
    """A method gave an answer that cannot be right, such as a broken plan or a bound above a plan's cost."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place`, such as a file's name, in front of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """Return " (did you mean 'x'?)" for the known word closest to `word`, or "" if none is close."""
    by_lower_case = {name.lower(): name for name in known}
    close = difflib.get_close_matches(word[:100].lower(), by_lower_case, n=1, cutoff=0.7)
    return f" (did you mean {by_lower_case[close[0]]!r}?)" if close else ""
