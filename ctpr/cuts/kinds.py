"""What a cut can speak of, beyond out(S) and open stops, and which methods can take that."""

from collections.abc import Callable
from typing import Any, TypeVar

from ctpr.errors import InputError, did_you_mean

LEGS, SHARES, COLUMNS = "legs", "shares", "columns"
COMPACT_LP = "the compact LP"  # only for built-in families
_WORKS_IN = {
    LEGS: "branch-price, cg, and branch-cut with --set graph=legs",
    SHARES: "branch-price, rn and cg",
    COLUMNS: "branch-price with --no-splits",
    COMPACT_LP: "branch-cut",
}

Function = TypeVar("Function", bound=Callable[..., Any])


class MissingKind(LookupError):
    """A family asked a point for something that its method does not have. The argument is the kind."""


def needs(*kinds: str) -> Callable[[Function], Function]:
    """Declare that a family reads or cuts on "legs", "shares" or "columns". A method without them refuses at once."""
    for kind in kinds:
        if kind not in (LEGS, SHARES, COLUMNS):
            hint = did_you_mean(kind, _WORKS_IN) if isinstance(kind, str) else ""
            raise InputError(f'a family needs "legs", "shares" or "columns", not {kind!r:.60}{hint}')

    return marked(*kinds)


def marked(*kinds: str) -> Callable[[Function], Function]:
    def mark(function: Function) -> Function:
        vars(function)["kinds"] = frozenset(kinds) | getattr(function, "kinds", frozenset())
        return function

    return mark


def refusal(family: str, kind: str, method: str, splits: bool) -> InputError:
    if kind == COLUMNS and splits:
        method += " with splits"
    return InputError(f"the cut family {family} needs {kind}, which {method} cannot take; use {_WORKS_IN[kind]}")
