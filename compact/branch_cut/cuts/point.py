"""A point of the compact model, with the LP that it solves."""

from dataclasses import dataclass
from random import Random
from typing import Any

import numpy as np

from compact.branch_cut.model import SummedModel
from ctpr.cuts import Point
from ctpr.exact.lp.arc_lp import ArcLp
from ctpr.exact.lp.inequality import Block, Inequality
from ctpr.exact.lp.subgraph import activities


@dataclass(frozen=True, eq=False, kw_only=True)
class CompactPoint(Point):
    """A family that reads `lp` gives its cuts as rows in the variables of `model`."""

    model: SummedModel
    lp: ArcLp
    random: Random

    def violation(self, cut: Any) -> float:
        if not isinstance(cut, Inequality):
            return super().violation(cut)
        return cut.lower - float(activities(Block.of([cut]), self.lp.core, np.ascontiguousarray(self.lp.values))[0])
