"""Choosing how to split a node by strong branching. A probe re-solves the node's LP for a few pivots."""

import math
import zlib
from collections import Counter, defaultdict
from collections.abc import Callable, Generator, Hashable, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any, NamedTuple

from ctpr.settings import setting

Gains = tuple[float, ...]  # the rise of the bound in each child, as a share of the root's gap

_SMALLEST_GAIN = 1e-4
_NOISE = 0.02  # of a node's gap


@dataclass(frozen=True)
class StrongBranching:
    pivots: int = setting(40, "The most pivots of one probe in strong branching.", least=1)
    at_root: float = setting(
        4.0, "How many times more candidates are probed at the root than deep in the tree.", least=1
    )
    fading: float = setting(0.8, "The share of that surplus that is left one level deeper.", most=1)
    lookahead: float = setting(0.6, "Probing ends when this share of the candidates in a row were no better.", most=1)
    finalists: float = setting(
        0.4, "In a master with splits, the share of the candidates that are probed again; at least two are.", most=1
    )


class Candidate(NamedTuple):
    """A way to split a node. `key` names it across nodes, and `decision` is the relaxation's own.

    `balance`, up to 0.5, is the point's distance from the nearer child.
    """

    kind: str
    key: Hashable
    balance: float
    decision: Any


Reprobe = Callable[[Candidate, int, float], float]  # a child's gain; any less than the third argument will do


class StrongBrancher:
    def __init__(self, settings: StrongBranching = StrongBranching()) -> None:
        self.settings = settings
        self.scores: dict[int, float] = {}  # as last probed, by `_number` of the key
        self.kind_scores: dict[str, float] = defaultdict(lambda: 1.0)

    def best(
        self,
        candidates: Sequence[Candidate],
        probe: Callable[[Sequence[Candidate]], Generator[Gains]],
        most: int,
        gap: float,
        reprobe: Reprobe | None = None,
    ) -> Candidate:
        """Of the `most` most promising. A gain of `gap` closes a child."""
        shortlist, scores, pairs = self._shortlist(candidates, most), list[float](), []
        with closing(probe(shortlist)) as probes:
            for pair in zip(shortlist, probes, strict=True):
                pairs.append(pair)
                scores.append(_score(pair[1], gap))
                # It ends at a candidate that closes the node, or after a long row that are no better.
                if min(pair[1]) >= gap or len(scores) - scores.index(max(scores)) > self.settings.lookahead * most:
                    break
        if reprobe and gap > 0:  # a plan that was found meanwhile may have closed the node
            scores = self._reprobed(pairs, scores, reprobe, max(2, round(self.settings.finalists * most)), gap)
        for candidate, share in zip(shortlist, (one / max(scores) for one in scores), strict=False):
            self.scores[_number(candidate.key)] = share
            self.kind_scores[candidate.kind] += 0.1 * (share - self.kind_scores[candidate.kind])
        return shortlist[scores.index(max(scores))]

    def _reprobed(
        self, pairs: Sequence[tuple[Candidate, Gains]], scores: Sequence[float], reprobe: Reprobe, most: int, gap: float
    ) -> list[float]:
        """New scores, of which the best belongs to one of the `most` finalists."""
        finals, best, noise = dict[int, float](), 0.0, _NOISE * gap
        for at in sorted(range(len(pairs)), key=scores.__getitem__, reverse=True)[:most]:
            candidate, probed = pairs[at]
            gains = [gain + noise for gain in probed]
            for child in sorted(range(len(gains)), key=probed.__getitem__):
                needed = gains[child] * best / math.prod(gains)
                if gains[child] <= needed:
                    break
                real = reprobe(candidate, child, max(needed - noise, noise))
                gains[child] = min(real, gap) + noise
            best = max(best, math.prod(gains))
            finals[at] = math.prod(gains) ** (1 / len(gains))
        return [finals.get(at, min(score, 0.7 * max(finals.values()))) for at, score in enumerate(scores)]

    def _shortlist(self, candidates: Sequence[Candidate], most: int) -> list[Candidate]:
        """Those that did well before, and new ones of the kinds that did."""
        rank: Counter[str] = Counter()

        def promise(candidate: Candidate) -> float:
            if (score := self.scores.get(_number(candidate.key))) is not None:
                return score * math.sqrt(2 * candidate.balance) * 0.7
            rank[candidate.kind] += 1
            return self.kind_scores[candidate.kind] * math.sqrt(2 * candidate.balance / rank[candidate.kind])

        return sorted(candidates, key=promise, reverse=True)[:most]


def _number(key: Hashable) -> int:
    """A hash that is the same in every process, as Python's own is only for numbers."""
    if key is None or isinstance(key, str):
        key = str(key).encode()
    if isinstance(key, bytes):
        return zlib.crc32(key)
    if isinstance(key, tuple | frozenset):
        return hash((tuple if isinstance(key, tuple) else frozenset)(map(_number, key)))
    return hash(key)


def _score(gains: Gains, gap: float) -> float:
    """The geometric mean of the children's gains. What goes beyond the gap counts little."""
    return math.prod(_SMALLEST_GAIN + min(gain, gap) + 0.1 * min(gain, 2 * gap) for gain in gains) ** (1 / len(gains))
