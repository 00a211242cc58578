import signal

import pytest

import ctpr
from ctpr.generators import sparse

steps = pytest.mark.parametrize("step", ["lp", "root"])
models = pytest.mark.parametrize("method", ["rn", "cg"])
TOWN = sparse(nodes=8, share=0.5, vehicles=2, seed=1)


@steps
@models
@pytest.mark.parametrize("solver", ["scip", "gurobi"])
def test_a_step_says_whether_it_ran_to_its_end(step, method, solver):
    whole, short = (ctpr.solve(TOWN, method, solver=solver, stop_at=step, time_limit=limit) for limit in (None, 1e-6))
    assert (whole.statistics["lp_converged"], whole.statistics["root_converged"]) == (True, step == "root")
    assert not whole.message and "Stopped early" in short.message
    assert (short.statistics["lp_converged"], short.statistics["root_converged"]) == (False, False)


@steps
def test_an_interruption_between_two_rounds_of_cuts_cuts_the_step_short(step):
    def interrupting(point):
        signal.raise_signal(signal.SIGINT)
        point.clock.interrupt.wait(5)
        return []

    result = ctpr.solve(TOWN, "rn", stop_at=step, cuts=["covering", interrupting])
    assert result.interrupted and not result.statistics[f"{step}_converged"]


def test_a_proof_has_ended_both_steps():
    statistics = ctpr.solve(TOWN, "rn").statistics
    assert statistics["lp_converged"] and statistics["root_converged"]
