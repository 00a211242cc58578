"""From what the kernels count to units of work."""

from ctpr.work import SEARCH_STEPS
from heuristic.search.state.arrays import COUNTS, State

_UNITS = [SEARCH_STEPS[name].units for name in COUNTS.names or ()]


def take_work(state: State) -> float:
    """The work of the kernels on `state` since the last call."""
    counts = state.counts.item()
    state.counts.fill(0)
    return float(sum(units * count for units, count in zip(_UNITS, counts, strict=True)))
