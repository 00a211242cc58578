"""What a branching rule gives."""

import math
from collections.abc import Hashable
from typing import NamedTuple

from ctpr.plugins.row import Requirement, Sum


class Branching(NamedTuple):
    """A way to split a node. Each of `children` holds rows, such as `row.fleet().at_most(3)`.

    Every plan must satisfy all rows of some child, and the point must violate a row of each. `key` names the decision
    across nodes. `balance`, up to 0.5, is the point's distance from the nearer child.
    """

    key: Hashable
    children: tuple[tuple[Requirement, ...], ...]
    balance: float

    @classmethod
    def on(cls, terms: Sum, value: float) -> "Branching":
        """For a sum that is whole in every plan, and has the fractional `value` now."""
        below = math.floor(value)
        children = (terms.at_most(below),), (terms.at_least(below + 1),)
        return cls((terms, below), children, min(value - below, below + 1 - value))

    def rounded_sum(self) -> Sum | None:
        """If it rounds a sum with whole weights down and up, that sum. Such a branching keeps every plan."""
        if [len(rows) for rows in self.children] != [1, 1]:
            return None
        [down], [up] = self.children
        numbers = [up.constant, *(term[-1] for kind in up.terms for term in kind)]
        rounds = down[:2] == up.terms.at_most(up.constant - 1)[:2]
        return up.terms if rounds and all(float(number).is_integer() for number in numbers) else None
