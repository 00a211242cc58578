"""The paper's four compact models (its section 4): `rn` and `cg`, each with splits and without."""

from functools import partial

from compact.paper.formulation import Formulation
from compact.paper.method import solve, validate
from compact.paper.settings import SETTINGS
from ctpr.method import Method
from ctpr.problem.features import LIMITS, POINTS


def _method(on_roads: bool) -> Method:
    run, check = partial(solve, on_roads=on_roads), partial(validate, on_roads=on_roads)
    return Method(run, SETTINGS, exact=True, supports=LIMITS | POINTS, validate=check, counts_work=True)


RN, CG = _method(on_roads=True), _method(on_roads=False)

__all__ = ["CG", "RN", "Formulation"]
