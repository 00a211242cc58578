"""`max_points` and `point_rules` as rows. Every model numbers s by stop first."""

from ctpr.exact.last_lp import Tag
from ctpr.exact.lp.inequality import Inequality
from ctpr.network import Network


def quota_rows(network: Network) -> dict[Tag, Inequality]:
    rows = {}
    for number, (_, stops, at_least, at_most) in enumerate(network.points.quotas, 1):
        if at_least:
            rows[Tag("open_at_least", number=number)] = Inequality.of(stops).at_least(at_least)
        if at_most < len(stops):
            rows[Tag("open_at_most", number=number)] = Inequality.of(stops).at_most(at_most)
    return rows
