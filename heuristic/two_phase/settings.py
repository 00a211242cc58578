"""The settings of `two-phase`."""

from dataclasses import dataclass
from typing import Any

from ctpr.settings import Schema, setting


def _count(default: int, meaning: str) -> Any:
    return setting(default, meaning, least=1, most=2**31 - 1, always_recorded=True)


@dataclass(frozen=True)
class Settings:
    max_length: int = _count(10, "The length of the queue of covers; the preprint gives no value.")
    max_iterations: int = _count(1000, "A first phase ends after so many covers in a row that miss the queue.")
    hgs_iterations: int = _count(10_000, "HGS ends after so many iterations without improvement.")
    patience: int = _count(100, "The method ends after so many covers in a row that give no better plan.")
    brief_iterations: int = setting(100, "`hgs_iterations` for the first plan, and in a warm start.", least=1)
    first_phase_share: float = setting(0.2, "A first phase takes at most this share of what is left.", most=1)
    treated_penalty: float = setting(1.5, "The factor on the cost of a cover that was routed before.", least=1)
    remove_redundant: bool = setting(True, "Remove from a greedy cover the stops that it does not need.")
    alternatives: bool = setting(True, "Let the giant tour replace a stop by one that serves the same demands.")
    pieces: bool = setting(True, "With splits, cut loads into pieces of 20, 10, 5 and 1% of the capacity.")
    fallback: bool = setting(True, "With splits, cut the giant tour into full tours where HGS gives none.")


SETTINGS = Schema(Settings())
