"""The last heuristic before exact pricing: descents from tours that are spliced together from those in use."""

import numpy as np

from decomposition.pricing.local_search import best_columns
from decomposition.pricing.prices import Priced, Prices
from decomposition.pricing.settings import CrossoverSettings

Stops = tuple[int, ...]

_SQUARED_VISITS_A_ROUND = 10


class Crossover:
    """On long tours a descent misses much, and what it misses makes exact pricing slow. So they get more rounds."""

    def __init__(self, seed: int, settings: CrossoverSettings = CrossoverSettings(), steps: int = 10**6) -> None:
        self._random, self._settings, self._steps = np.random.default_rng(seed), settings, steps

    def __call__(self, prices: Prices) -> Priced:
        tours = list(dict.fromkeys(tuple(dict.fromkeys(stops)) for stops in prices.tours))
        settings, longest = self._settings, max(map(len, tours), default=0)
        for _ in range(min(longest**2 // _SQUARED_VISITS_A_ROUND, settings.rounds)):
            prices.clock.check()
            starts = [self._spliced(tours, prices.problem.size) for _ in range(settings.starts)]
            found = best_columns(
                prices, [tuple(dict.fromkeys(one)) for one in starts if one], self._steps, most=settings.survivors
            )
            if (columns := prices.improving(found, settings.survivors)) and prices.reduced_cost(
                columns[0]
            ) < -prices.slack:
                return Priced(columns)
            tours = list(dict.fromkeys([*tours, *(column.stops for column in found)]))
        return Priced()

    def _spliced(self, tours: list[Stops], size: int) -> Stops:
        """A tour with a stretch cut out, or replaced by another tour's end or middle, or by random stops."""
        draws = self._random.random(7)
        one, other = (tours[int(draw * len(tours))] for draw in draws[:2])
        start, end = sorted(int(draw * (len(one) + 1)) for draw in draws[2:4])
        first, last = sorted(int(draw * (len(other) + 1)) for draw in draws[4:6])
        match int(4 * draws[6]):
            case 0:
                return one[:start] + one[end:]
            case 1:
                return one[:start] + other[first:]
            case 2:
                return one[:start] + other[first:last] + one[end:]
        return (*one[:start], *self._random.integers(1, size, 2).tolist(), *one[min(end, start + 3) :])
