"""Counted work: the steps that methods charge to their clock, and what each costs.

A unit is about a second of one core. Every decision of a method reads work and not time, so a run repeats on a busy
machine. `scripts/fit_work.py` fits the weights; they steer the methods, so new weights give other runs.
"""

from typing import NamedTuple


class Step(NamedTuple):
    """Something that a method does many times, and the units that it costs each time."""

    name: str
    units: float


class Meter:
    """The work of one run, which all its clocks share. It `is_repeatable` until the wall clock decides something."""

    def __init__(self) -> None:
        self.work, self.is_repeatable = 0.0, True

    def charge(self, step: Step, times: float) -> None:
        self.work += step.units * float(times)


# The exact methods


# `search` and `two-phase`


# `rn` and `cg`
