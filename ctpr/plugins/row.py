"""What a branching decides, written as sums over legs, shares and open stops. None of it changes how pricing works."""

from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

import numpy as np

from ctpr.exact.lp.inequality import Inequality
from ctpr.exact.solvers.interface import Flags
from ctpr.network import DEPOT, Network

Kind = Literal["required", "preference", "cut"]

_DEPOT = 1 << DEPOT


class Legs(NamedTuple):
    """The legs from one set of nodes to another. Node j is bit j of a set, so ~set is the complement."""

    tails: int
    heads: int
    weight: float = 1.0


class Sum(NamedTuple):
    """A weighted sum of legs driven, of shares z by offer, and of s by stop. The functions of `row` make them."""

    legs: tuple[Legs, ...] = ()
    shares: tuple[tuple[int, float], ...] = ()
    opened: tuple[tuple[int, float], ...] = ()

    def plus(self, other: "Sum") -> "Sum":
        """The sum of both."""
        return Sum(self.legs + other.legs, self.shares + other.shares, self.opened + other.opened)

    def minus(self, other: "Sum") -> "Sum":
        """This sum less the other."""
        return self.plus(other.times(-1))

    def times(self, factor: float) -> "Sum":
        """This sum, with each weight multiplied by `factor`."""
        return Sum(
            tuple(Legs(tails, heads, factor * weight) for tails, heads, weight in self.legs),
            tuple((offer, factor * weight) for offer, weight in self.shares),
            tuple((stop, factor * weight) for stop, weight in self.opened),
        )

    def at_least(self, constant: float, kind: Kind = "required") -> "Requirement":
        """The row that says this sum >= `constant`, for a child of a `Branching`. `kind` has no effect."""
        return Requirement(self, float(constant), kind)

    def at_most(self, constant: float) -> "Requirement":
        """The row that says this sum <= `constant`."""
        return Requirement(self.times(-1), -float(constant))

    def fault(self, network: Network) -> str | None:
        """What it names that the network lacks."""
        offers = len(network.flat_lists.stops)
        for stop in (stop for stop, _ in self.opened if stop not in network.stops):
            return f"opens node {stop}, which is no candidate stop"
        for offer in (offer for offer, _ in self.shares if not 0 <= offer < offers):
            return f"names offer {offer}, but the offers are 0 to {offers - 1}"
        return None


class Requirement(NamedTuple):
    """`terms` >= `constant`. The `kind` has no effect."""

    terms: Sum
    constant: float
    kind: Kind = "required"

    @property
    def is_ban(self) -> bool:
        """Whether the row says that each of its terms is 0."""
        return self.constant == 0 and all(term[-1] < 0 for kind in self.terms for term in kind)

    def described(self, value: float) -> str:
        """With the `value` of its terms in some plan."""
        if all(term[-1] < 0 for kind in self.terms for term in kind):
            return f"a sum of at most {0 - self.constant:g}, and the plan has {0 - value:g}"
        return f"a sum of at least {self.constant:g}, and the plan has {value:g}"

    def inequality(self, size: int, offers: int) -> Inequality:
        """In the numbering of the master, with `size` - 1 stops."""
        named = [*self.terms.opened, *((size + offer, weight) for offer, weight in self.terms.shares)]
        parts = []
        for tails, heads, weight in self.terms.legs:
            sources, targets = map(np.flatnonzero, as_flags((tails, heads), size))
            if heads == ~tails:
                parts.append(Inequality.out(sources, weight))
            elif heads == ~0:
                parts += (Inequality.out([source], weight) for source in sources.tolist())
            else:
                parts.append(Inequality.of(size + offers + (size * sources[:, None] + targets).ravel(), weight))
        return (
            Inequality.of([at for at, _ in named], [weight for _, weight in named]).plus(*parts).at_least(self.constant)
        )


Row = Requirement  # its released name


def fleet() -> Sum:
    """The number of tours."""
    return Sum(legs=(Legs(_DEPOT, ~_DEPOT),))


def out(stops: Iterable[int]) -> Sum:
    """The number of legs that leave a set of stops; in `branch-cut` on roads, of roads that leave a set of nodes."""
    inside = _as_bits(stops)
    return Sum(legs=(Legs(inside, ~inside),))


def visits(stops: Iterable[int]) -> Sum:
    """The number of visits that all tours make to some stops."""
    return Sum(legs=(Legs(_as_bits(stops), ~0),))


def leg(tail: int, head: int) -> Sum:
    """The number of tours that go from `tail` straight to `head`, each a stop or the depot."""
    return Sum(legs=(Legs(1 << int(tail), 1 << int(head)),))


def collected(offers: Iterable[int]) -> Sum:
    """The sum of z over some offers."""
    return Sum(shares=tuple((int(offer), 1.0) for offer in offers))


def opened(stops: Iterable[int]) -> Sum:
    """The sum of s over some stops."""
    terms = tuple((int(stop), 1.0) for stop in stops)
    if any(stop <= DEPOT for stop, _ in terms):
        raise ValueError("only stops can be open, and their numbers start at 1")
    return Sum(opened=terms)


def as_flags(sets: Sequence[int], size: int) -> Flags:
    """A line of `size` flags for each set of bits."""
    width, everything = (size + 7) // 8, (1 << size) - 1
    packed = np.frombuffer(b"".join((bits & everything).to_bytes(width, "little") for bits in sets), np.uint8)
    return np.unpackbits(packed.reshape(len(sets), width), axis=1, count=size, bitorder="little").view(np.bool_)


def _as_bits(stops: Iterable[int]) -> int:
    return sum({1 << int(stop) for stop in stops})
