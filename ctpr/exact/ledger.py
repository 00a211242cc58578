"""The name that release 0.1.0 gave to `SolveState`."""

from ctpr.exact.state import SolveState as Ledger

__all__ = ["Ledger"]
