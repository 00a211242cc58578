"""What made a result: the release, its commit, and the libraries."""

import platform
import subprocess
import sys
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, distribution, version
from json import loads
from pathlib import Path

from ctpr import __version__

_LIBRARIES = ("numpy", "scipy", "numba", "pyscipopt", "gurobipy", "highspy", "hygese", "pyvrp")
_ROOT = Path(__file__).resolve().parents[2]


def versions() -> dict[str, str]:
    own = {"ctpr": __version__} | ({"commit": commit} if (commit := _commit()) else {})
    used = {name: _version(name) for name in _LIBRARIES if name in sys.modules}
    return {**own, "python": platform.python_version(), **used}


@cache
def _commit() -> str | None:
    """Of the checkout that this code runs from, with "-dirty" after edits; or of the git URL that pip installed."""
    if (_ROOT / ".git").exists() and (_ROOT / "CITATION.cff").exists():  # not a user's repository with a copy in it
        with suppress(OSError, subprocess.SubprocessError):
            edits = _git("status", "--porcelain", "--", "ctpr", "compact", "decomposition", "heuristic")
            return _git("rev-parse", "HEAD") + "-dirty" * bool(edits)
    with suppress(PackageNotFoundError, ValueError):
        return loads(distribution("ctpr").read_text("direct_url.json") or "{}").get("vcs_info", {}).get("commit_id")
    return None


def _git(*arguments: str) -> str:
    command = ["git", "--no-optional-locks", "-C", str(_ROOT), *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=10, check=True).stdout.strip()


@cache
def _version(library: str) -> str:
    try:
        return version(library)
    except PackageNotFoundError:
        return "unknown"
