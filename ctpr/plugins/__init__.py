"""Branching rules and heuristics as plug-ins of both exact methods. See docs/plug-ins.md."""

from ctpr.plugins import row
from ctpr.plugins.branching import Branching

__all__ = ["Branching", "row"]
