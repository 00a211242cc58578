"""When rounds of cuts no longer pay."""

_WIDEST_GAP = 0.02


def gap_of(bound: float, cutoff: float) -> float:
    """What gains are measured against. Without a good plan, a share of the bound stands in for the true gap."""
    return min(cutoff - bound, _WIDEST_GAP * bound) if bound > 0 else cutoff - bound


class Stalling:
    """Rounds stall when the last `rounds` of them have closed no more than `share` of the gap."""

    def __init__(self, rounds: int, share: float) -> None:
        self._rounds, self._share = rounds, share
        self._bounds: list[float] = []

    def at(self, bound: float, cutoff: float) -> bool:
        """Call it once a round."""
        self._bounds.append(bound)
        if len(self._bounds) <= self._rounds:
            return False
        return bound - self._bounds[-1 - self._rounds] <= self._share * gap_of(bound, cutoff)

    @property
    def is_fresh(self) -> bool:
        return not self._bounds

    def restart(self) -> None:
        del self._bounds[:-1]
