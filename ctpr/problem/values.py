"""Checks on the ids and numbers of an instance."""

from numbers import Integral, Real
from typing import Any, cast

import numpy as np

from ctpr.errors import InputError
from ctpr.support.arguments import LARGEST_NUMBER, as_float

NodeId = int | str


def valid_id(value: object) -> NodeId:
    if type(value) is int or type(value) is str:
        return value
    if isinstance(value, str):
        return str(value)
    if isinstance(value, Integral) and not isinstance(value, bool):
        return int(value)
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return int(value)  # pandas turns ids into floats beside a column of floats
    raise InputError(f"a node id must be an integer or a string, not {value!r:.60}")


def valid_number(value: Any, what: str, signed: bool = False) -> float:
    if type(value) is not float and (isinstance(value, bool) or not isinstance(value, Real)):
        raise InputError(f"{what} must be a number, not {value!r:.60}")
    if not abs(cast(float, value)) <= LARGEST_NUMBER:
        raise InputError(f"{what} must be finite and at most {LARGEST_NUMBER:g}, not {value!s:.60}")
    if value < 0 and not signed:
        raise InputError(f"{what} must not be negative, but is {value}")
    return value if type(value) is float else as_float(value)
