"""A node of the tree, as a value."""

from dataclasses import dataclass, replace

import numpy as np

from ctpr.exact.lp.arc_lp import Start
from ctpr.exact.lp.inequality import Inequality
from ctpr.exact.solvers.interface import Flags, Indices


@dataclass(frozen=True, eq=False)
class Subproblem:
    """Its plans drive only `arcs`, open a stop of each `covered` set, and satisfy `decisions`.

    The variables that are `ruled_out` [layer, variable] are 0; the first of them are the closed stops. Vehicle k is
    told apart as one that collects from the demand anchors[k]; or, if that number is beyond the demands, as one that
    visits a stop (`SummedModel.anchors`). The last layer sums the other vehicles.
    """

    arcs: Indices
    ruled_out: Flags
    start: Start
    covered: tuple[Indices, ...] = ()
    decisions: tuple[Inequality, ...] = ()
    anchors: tuple[int, ...] = ()

    def closing(self, stops: Indices) -> "Subproblem":
        ruled_out = self.ruled_out.copy()
        ruled_out[0, stops] = True
        return replace(self, ruled_out=ruled_out)

    def covering(self, stops: Indices) -> "Subproblem":
        return replace(self, covered=(*self.covered, stops))

    def deciding(self, *rows: Inequality) -> "Subproblem":
        return replace(self, decisions=(*self.decisions, *rows))

    def with_cuts(self, rows: tuple[Inequality, ...]) -> "Subproblem":
        start = self.start
        return replace(
            self,
            start=start._replace(rows=start.rows + rows, tight=np.append(start.tight, np.zeros(len(rows), np.bool_))),
        )

    def naming(self, anchor: int, shared: int, size: int) -> "Subproblem":
        """With one more vehicle told apart. It starts empty, so the basis moves up a layer with the others."""
        start, last = self.start, len(self.anchors)
        if start.basic is not None:
            moves = (start.basic // size == last) & (start.basic % size >= shared)
            start = start._replace(basic=start.basic + size * moves)
        ruled_out = np.vstack([self.ruled_out, self.ruled_out[-1]])
        return replace(self, ruled_out=ruled_out, start=start, anchors=(*self.anchors, anchor))
