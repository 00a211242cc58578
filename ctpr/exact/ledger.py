"""The names that release 0.1.0 gave to `SolveState`, in its manual for developers."""

from ctpr.exact.state import SolveState


class Ledger(SolveState):
    offer = SolveState.submit
