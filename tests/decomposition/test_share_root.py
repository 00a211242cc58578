import pytest
from midsize import midsize_case

import ctpr


@pytest.mark.parametrize("seed", [143, 212, 251])
def test_cuts_on_shares_raise_the_compact_bound_and_keep_it_valid(seed):
    instance = midsize_case(seed, vehicles=2 + seed % 2)

    def before_any_master(**options):
        bounds = []
        listen = lambda event: bounds.append(None if "master" in event.details else event.bound)  # noqa: E731
        result = ctpr.solve(instance, "branch-price", stop_at="root", warm_start="none", on_progress=listen, **options)
        return [*bounds, None][[*bounds, None].index(None) - 1], result.statistics["compact_bound"]

    with_shares, compact = before_any_master()
    assert compact + 1 < with_shares <= ctpr.solve(instance, "search").cost + 1e-6
    for without in ({"cuts": "capacity"}, {"settings": {"start.share_work": 0}}):
        assert before_any_master(**without)[0] < compact + 1


def test_the_master_on_shares_closes_a_root_that_cuts_on_open_stops_leave_open():
    instance = midsize_case(8, vehicles=4)
    plan = ctpr.solve(instance, "search")
    on_stops, on_shares = (
        ctpr.solve(instance, "branch-price", stop_at="root", warm_start=plan, cuts=cuts) for cuts in ("capacity", None)
    )
    assert on_stops.statistics["root_converged"] and on_stops.lower_bound < plan.cost - 1
    assert on_shares.status == "optimal"
