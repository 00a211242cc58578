"""A cut: an inequality over node sets, open stops, legs and shares."""

import math
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ctpr.cuts.kinds import LEGS, SHARES
from ctpr.network import DEPOT
from ctpr.problem.lists import Nodes, pair_keys

Weights = NDArray[np.float64]
Pairs = Mapping[tuple[int, int], float]


def _frozen(values: Any, dtype: type) -> NDArray[Any]:
    array: NDArray[Any] = np.array(values, dtype)
    array.setflags(write=False)
    return array


_NO_NODES, _NO_WEIGHTS = _frozen([], np.int32), _frozen([], np.float64)
_ARRAYS = {LEGS: ("leg_tails", "leg_heads", "leg_weights"), SHARES: ("share_demands", "share_stops", "share_weights")}


@dataclass(frozen=True, init=False, repr=False)
class Cut:
    """out(S) + sum of `opened`[j] s_j + sum of `legs`[u, v] x_uv + sum of `shares`[i, j] z_ij >= `at_least`.

    s_j says that stop j is open, and z_ij that demand i is served at stop j. x_uv counts the tours that go from u
    straight to v, each a stop or the depot: a leg. These three may have any sign.

    `out` is the set S, or a mapping from several sets to coefficients that are not negative. No set holds the depot.
    The cut must hold for every plan when out(S) counts the legs that leave S. A leg that leaves S does so on some
    road, so the cut then holds for road traversals too.
    """

    sets: tuple[tuple[Nodes, float], ...] = field(compare=False)  # sorted nodes, and the coefficient of their outflow
    stops: Nodes = field(compare=False)
    weights: Weights = field(compare=False)  # of `stops`
    at_least: float
    _terms: tuple[object, ...]

    # Most cuts have neither legs nor shares, and building one is on the hot path: they share these.
    leg_tails = leg_heads = share_demands = share_stops = _NO_NODES
    leg_weights = share_weights = _NO_WEIGHTS
    kinds = frozenset[str]()

    def __init__(
        self,
        out: Iterable[int] | Mapping[frozenset[int], float] = (),
        opened: Mapping[int, float] | None = None,
        *,
        at_least: float,
        legs: Pairs | None = None,
        shares: Pairs | None = None,
    ) -> None:
        if isinstance(out, Mapping):
            _warn_of_pairs(out)
            sets = [(_sorted_nodes(nodes), float(weight)) for nodes, weight in out.items()]
        else:
            sets = [(_sorted_nodes(out), 1.0)]
        if not all(0 <= weight < math.inf for _, weight in sets):
            raise ValueError("the coefficient of out(S) must be finite and not negative")
        sets = sorted((term for term in sets if len(term[0]) and term[1]), key=lambda term: term[0].tobytes())
        terms = sorted((stop, weight) for stop, weight in (opened or {}).items() if weight)
        stops, weights = _sorted_nodes([stop for stop, _ in terms]), np.array([weight for _, weight in terms], float)
        if not math.isfinite(weights.sum() + at_least):
            raise ValueError("a cut's coefficients and constant must be finite")
        weights.setflags(write=False)
        for kind, given in ((LEGS, legs), (SHARES, shares)):
            if given and (arrays := _sorted_pairs(given, kind)):
                vars(self).update(zip(_ARRAYS[kind], arrays, strict=True), kinds=self.kinds | {kind})
        self._complete(sets, stops, weights, at_least)

    def _complete(self, sets: list[tuple[Nodes, float]], stops: Nodes, weights: Weights, at_least: float) -> None:
        key: tuple[object, ...] = (*((nodes.tobytes(), w) for nodes, w in sets), stops.tobytes(), weights.tobytes())
        for kind in sorted(self.kinds):
            key += (kind, *(getattr(self, name).tobytes() for name in _ARRAYS[kind]))
        vars(self).update(sets=tuple(sets), stops=stops, weights=weights, at_least=float(at_least), _terms=key)

    def __repr__(self) -> str:
        terms = [(weight, f"out({set(nodes.tolist())})") for nodes, weight in self.sets]
        terms += [(weight, f"s[{stop}]") for stop, weight in zip(self.stops, self.weights, strict=True)]
        for letter, kind in (("x", LEGS), ("z", SHARES)):
            arrays = (getattr(self, name) for name in _ARRAYS[kind])
            terms += [(weight, f"{letter}[{first}, {second}]") for first, second, weight in zip(*arrays, strict=True)]
        text = " ".join(f"{'-' if w < 0 else '+'} {f'{abs(w):g} ' * int(abs(w) != 1)}{name}" for w, name in terms)
        return f"{text.removeprefix('+ ') or 0} >= {self.at_least:g}"

    def coefficients(self, tails: NDArray[np.integer], heads: NDArray[np.integer]) -> Weights:
        """The coefficient of each arc or leg. The two arrays broadcast, so a column and a row give a matrix."""
        size = 1 + max(np.max(tails, initial=0), np.max(heads, initial=0))
        total = np.zeros(np.broadcast_shapes(np.shape(tails), np.shape(heads)))
        for nodes, weight in self.sets:
            inside = np.zeros(max(size, nodes[-1] + 1), np.bool_)
            inside[nodes] = True
            total += weight * (inside[tails] & ~inside[heads])
        if len(self.leg_weights):
            own, asked = pair_keys(self.leg_tails, self.leg_heads), pair_keys(tails, heads)
            at = np.searchsorted(own[:-1], asked)
            total += self.leg_weights[at] * (own[at] == asked)
        return total

    @property
    def largest(self) -> float:
        """The largest size of a coefficient; 1 for a cut without terms."""
        sizes = [weight for _, weight in self.sets]
        sizes += [np.abs(some).max() for some in (self.weights, self.leg_weights, self.share_weights) if len(some)]
        return float(max(sizes, default=1))

    def scaled(self) -> "Cut":
        """The same inequality with a largest coefficient of 1, since solvers' tolerances are absolute."""
        if (by := self.largest) == 1:
            return self
        cut = object.__new__(Cut)
        vars(cut).update(vars(self))
        for *_, name in map(_ARRAYS.__getitem__, self.kinds):
            vars(cut)[name] = _frozen(getattr(self, name) / by, float)
        sets = [(nodes, weight / by) for nodes, weight in self.sets]
        cut._complete(sets, self.stops, _frozen(self.weights / by, float), self.at_least / by)
        return cut


def cut_on_shares(nodes: NDArray, demands: NDArray, stops: NDArray, weights: Weights, at_least: float) -> Cut:
    """The same as `Cut(nodes, shares=...)`, from arrays that need no check. No pair comes twice, and no weight is 0."""
    cut, order = Cut(nodes, at_least=at_least), np.argsort(pair_keys(demands, stops))
    if len(order):
        arrays = _frozen(demands[order], np.int32), _frozen(stops[order], np.int32), _frozen(weights[order], float)
        vars(cut).update(zip(_ARRAYS[SHARES], arrays, strict=True), kinds=frozenset({SHARES}))
        cut._complete(list(cut.sets), cut.stops, cut.weights, at_least)
    return cut


def _warn_of_pairs(out: Mapping[Any, float]) -> None:
    if any(isinstance(nodes, tuple) and len(nodes) == 2 for nodes in out):
        warnings.warn(
            "Cut({(u, v): c}, ...) means c out({u, v}). For the leg from u to v, write Cut(legs={(u, v): c}, ...); "
            "for the set, write frozenset({u, v})",
            stacklevel=3,
        )


def _sorted_pairs(given: Pairs, kind: str) -> tuple[Nodes, Nodes, Weights] | None:
    """The terms that can differ from 0, or None. No leg ends where it starts."""
    form = "(tail, head)" if kind == LEGS else "(demand, stop)"
    if not isinstance(given, Mapping) or not all(isinstance(pair, tuple) and len(pair) == 2 for pair in given):
        raise ValueError(f"{kind} must map each {form} to its coefficient, not be {given!r:.60}")
    pairs, weights = np.array(list(given)), np.array(list(given.values()), float)
    if pairs.dtype.kind not in "iu" or pairs.ndim != 2 or pairs.min() < 0 or pairs.max() >= 2**31:
        raise ValueError(f"{kind} names each {form} by its numbers in point.network, not as {list(given)!s:.60}")
    if not math.isfinite(weights.sum()):
        raise ValueError("a cut's coefficients and constant must be finite")
    order = np.lexsort(pairs.T[::-1])
    counts = (weights != 0) & ((pairs[:, 0] != pairs[:, 1]) | (kind != LEGS))
    order = order[counts[order]]
    if not len(order):
        return None
    return _frozen(pairs[order, 0], np.int32), _frozen(pairs[order, 1], np.int32), _frozen(weights[order], float)


def _sorted_nodes(nodes: Iterable[int]) -> Nodes:
    given = nodes if isinstance(nodes, np.ndarray) else np.array(list(nodes))
    if len(given) and (given.ndim != 1 or given.dtype.kind not in "iu"):
        raise ValueError(f"a cut names nodes by their numbers in point.network, not as {given.tolist()!s:.60}")
    result = np.sort(given).astype(np.int32)
    if (result[1:] == result[:-1]).any():
        result = np.unique(result)
    if len(result) and result[0] <= DEPOT:
        raise ValueError(f"a cut cannot name node {result[0]}: the depot is 0, and the other nodes start at 1")
    result.setflags(write=False)
    return result
