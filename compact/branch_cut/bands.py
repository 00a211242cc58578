"""What the demands pay, as variables: each demand's range of costs is divided into bands.

With a single variable for each demand, the LP evades the cuts on these costs for hundreds of rounds.
"""

import numpy as np

from ctpr.exact.solvers.interface import Floats
from ctpr.network import Network
from ctpr.problem.lists import Lists

BAND_GROWTH = 1.5
_WIDEST = 100


class Bands:
    """Demand i has the bands first[i] to first[i + 1]. Of a cost c, band b holds the part from low[b] to high[b].

    Costs are in multiples of `unit`, the usual rise along a list. With one variable for all that a demand pays, its
    cuts are dense and the LP evades them for hundreds of rounds. So the early stops of a list get narrow bands, and
    each further band spans `growth` times as many.

    The LP's tolerances are absolute. So a band ends where the cost leaps, and the variable of a very wide or narrow one
    counts in multiples of its own entry of `scales`.
    """

    def __init__(self, network: Network, growth: float) -> None:
        self._points, lists = network.points, network.flat_lists
        costs = network.points.offer_costs
        rises = np.diff(costs)[np.diff(lists.demands) == 0]
        self.unit = float(np.median(rises[rises > 0])) if (rises > 0).any() else float(costs.max()) or 1.0
        places = np.arange(len(costs)) - lists.first[lists.demands]
        steps = np.floor(np.log1p(places * (growth - 1)) / np.log(growth) + 1e-9)
        is_end = (np.diff(steps, prepend=0) > 0) | (np.diff(lists.demands, append=-1) != 0)
        is_end |= np.append(costs[1:], 0) > _WIDEST * costs
        demands, high = lists.demands[is_end], costs[is_end] / self.unit
        low = np.where(np.diff(demands, prepend=-1) != 0, 0, np.roll(high, 1))
        self.demands, self.low, self.high = (values[high > low] for values in (demands, low, high))
        self.scales = (self.high - self.low) / np.clip(self.high - self.low, 1 / _WIDEST, _WIDEST)
        self.first = np.searchsorted(self.demands, np.arange(len(lists) + 1))
        self._latest = lists, costs / self.unit

    def __len__(self) -> int:
        return len(self.demands)

    def costs_of(self, lists: Lists) -> Floats:
        """By entry of some shortened lists."""
        if self._latest[0] is not lists:
            self._latest = lists, self._points.offer_costs_of(lists) / self.unit
        return self._latest[1]

    def parts_of(self, costs: Floats) -> Floats:
        """The variable of each band, for a cost of each demand."""
        return (np.clip(costs[self.demands], self.low, self.high) - self.low) / self.scales
