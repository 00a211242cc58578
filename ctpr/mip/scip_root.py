"""SCIP's LP at the root, in the model's own columns."""

import math
from typing import Any

import numpy as np
from pyscipopt import SCIP_LPSOLSTAT

from ctpr.mip.run import RootLp, SparseRow


def root_lp(scip: Any, variables: list[Any]) -> RootLp | None:
    """None unless the root's LP has just been solved. A row on a column that presolving made up is left out."""
    if scip.getDepth() != 0 or scip.inProbing() or scip.getLPSolstat() != SCIP_LPSOLSTAT.OPTIMAL:
        return None

    def plain(value: float) -> float:
        return math.copysign(math.inf, value) if scip.isInfinity(abs(value)) else value

    copies = [scip.getTransformedVar(variable) for variable in variables]
    column_of, rows = {copy.getIndex(): column for column, copy in enumerate(copies)}, []
    for row in scip.getLPRowsData():
        if row.getDualsol():
            columns = np.array([column_of.get(column.getVar().getIndex(), -1) for column in row.getCols()], np.int64)
            lower, upper = (plain(side) - row.getConstant() for side in (row.getLhs(), row.getRhs()))
            if (columns >= 0).all():
                rows.append(SparseRow(columns, np.array(row.getVals()), lower, upper))
    bounds = np.array([(plain(copy.getLbLocal()), plain(copy.getUbLocal())) for copy in copies])
    return RootLp(bounds[:, 0].copy(), bounds[:, 1].copy(), rows)
