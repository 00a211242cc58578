"""The statistics of a comparison: a mean for efforts, a paired test, and its correction for many tests."""

import math
from collections.abc import Sequence
from itertools import accumulate
from statistics import fmean
from typing import NamedTuple

LEVEL = 0.05


def shifted_geometric_mean(values: Sequence[float], shift: float) -> float:
    """It follows neither the longest runs, as a plain mean does, nor the shortest, as a geometric mean does."""
    return shift * math.expm1(fmean(math.log1p(value / shift) for value in values))


class PairedTest(NamedTuple):
    """Wilcoxon's signed-rank test, two-sided and without the ties. `p` is None if there are only ties."""

    better: int
    worse: int
    p: float | None
    favours_variant: bool

    @staticmethod
    def of(gains: Sequence[float]) -> "PairedTest":
        """`gains` has one number for each instance, which is positive where the variant is better."""
        if not (differing := [gain for gain in gains if gain]):
            return PairedTest(0, 0, None, False)
        from scipy.stats import rankdata, wilcoxon

        ranks = rankdata([abs(gain) for gain in differing])
        lead = sum(math.copysign(rank, gain) for rank, gain in zip(ranks, differing, strict=True))
        better = sum(gain > 0 for gain in differing)
        p = float(wilcoxon(differing).pvalue) if len(differing) > 1 else 1.0
        return PairedTest(better, len(differing) - better, p, lead > 0)

    @property
    def least_p(self) -> float:
        """What `p` would be if all of the instances that differ agreed."""
        return 2.0 ** (1 - self.better - self.worse)


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's correction: the chance that any of the results is below a level by luck is at most that level."""
    order = sorted(range(len(p_values)), key=lambda at: p_values[at])
    scaled = (min(1.0, (len(order) - rank) * p_values[at]) for rank, at in enumerate(order))
    corrected = dict(zip(order, accumulate(scaled, max), strict=True))
    return [corrected[at] for at in range(len(order))]
