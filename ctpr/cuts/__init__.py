"""Cuts as plug-ins. A family is a function from a fractional `Point` to `Cut`s; docs/add-a-cut.md shows one."""

from ctpr.cuts.columns import RankOneCut
from ctpr.cuts.cut import Cut
from ctpr.cuts.kinds import needs
from ctpr.cuts.loading import extra_rows
from ctpr.cuts.point import Point
from ctpr.cuts.validation.validity import assert_valid

__all__ = ["Cut", "Point", "RankOneCut", "assert_valid", "extra_rows", "needs"]
