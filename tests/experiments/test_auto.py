import pytest
from tiny import CASES, assert_proves, every_case, optimum

import ctpr
from ctpr import auto
from ctpr.generators import sparse
from ctpr.method import Outcome
from ctpr.network import Network


def stages(result):
    return [stage["method"] for stage in result.statistics["stages"]]


@every_case
def test_the_default_method_proves_the_optimum(case, splits):
    assert_proves(ctpr.solve(CASES[case], splits=splits), optimum(case, splits))


def test_a_proof_ends_the_run():
    assert stages(ctpr.solve(CASES["lane"], time_limit=3600)) == ["search", "branch-cut"]


@pytest.mark.parametrize(("vehicles", "method"), [(1, "branch-cut"), (2, "branch-cut"), (8, "branch-price")])
def test_short_tours_go_to_the_decomposition(vehicles, method):
    assert auto.suited_method(Network(sparse(nodes=90, share=0.5, vehicles=vehicles)), True) == method


def test_few_tours_go_to_the_decomposition_only_with_splits_off():
    network = Network(sparse(nodes=30, share=0.5, vehicles=2))
    assert [auto.suited_method(network, splits) for splits in (True, False)] == ["branch-cut", "branch-price"]


def test_search_takes_no_more_of_a_longer_limit_than_it_can_use():
    network = Network(sparse(nodes=200, share=1, vehicles=4))
    assert auto.search_work(network, 3) == pytest.approx(2)
    assert auto.search_work(network, 300) == auto.search_work(network, 3000) < 30


def test_without_a_proof_search_gets_the_rest_and_the_best_bound_is_kept(monkeypatch):
    def delegate(task, method, **changes):
        if method != "search":
            return Outcome(task.start, bound={"branch-cut": 60, "branch-price": 50}[method])
        return Outcome([[2]] if changes["is_warm_start"] else [[1]])

    monkeypatch.setattr(auto, "delegate", delegate)
    monkeypatch.setattr(auto, "suited_method", lambda *_: "branch-price")
    result = ctpr.solve(CASES["lane"], time_limit=3600, settings={"very_short_tour": 0})
    assert stages(result) == ["search", "branch-cut", "branch-price", "search"]
    assert (result.status, result.cost, result.lower_bound) == ("feasible", 85, 60)


def test_beyond_the_exact_methods_it_searches_and_says_so():
    result = ctpr.solve(CASES["lane"], time_limit=0.3, settings={"most_stops": 0})
    assert 0 < result.lower_bound <= result.cost
    assert f"The bound is by {result.statistics['bound_source']}" in result.message
    with pytest.raises(ctpr.InputError, match="no bound to stop at"):
        ctpr.solve(CASES["lane"], stop_at="root", settings={"most_stops": 0})


def test_an_unknown_cut_is_refused_before_the_search():
    events = []
    with pytest.raises(ctpr.InputError, match="unknown cut family"):
        ctpr.solve(CASES["lane"], cuts="capacty", on_progress=events.append)
    assert not events
