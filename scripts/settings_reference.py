"""Writes docs/settings.md from the methods' settings. Usage: python scripts/settings_reference.py"""

from pathlib import Path

from ctpr.running.registry import load_method
from ctpr.settings import Setting, entries_of, prefix_of

PAGE = Path(__file__).parents[1] / "docs" / "settings.md"
METHODS = ("auto", "search", "branch-cut", "branch-price", "rn", "two-phase")

INTRODUCTION = """\
# Settings

These are the names that `--set NAME=VALUE` takes. [Comparing runs](runs.md#settings) shows how to use them, and
`ctpr settings METHOD` prints them. Work is in [units](runs.md#work) of about a second.
`python scripts/settings_reference.py` makes this page from the code."""

# Settings that one method has from another stand only once.
INHERITED = {
    "auto": (
        tuple(map(prefix_of, ("search", "branch-cut", "branch-price"))),
        "The settings of its stages begin with `search.`, `branch_cut.` and `branch_price.`.",
    ),
    "branch-price": (
        ("compact.", "reductions.", "capacity."),
        "It also has the `reductions.` and `capacity.` of `branch-cut`. The others of that method, but for `first_try` "
        "and `first_try_share`, begin with `compact.` here, and act on the compact root and on the tree for one tour.",
    ),
    "rn": ((), "`cg` has the same."),
}


def page() -> str:
    blocks = [INTRODUCTION]
    for method in METHODS:
        prefixes, note = INHERITED.get(method, ((), ""))
        entries = entries_of(load_method(method).settings).items()
        lines = [_line(name, entry) for name, entry in entries if not name.startswith(prefixes)]
        blocks += [
            f"## {method}",
            *filter(None, [note]),
            "\n".join(["| name | default | meaning |", "|---|---|---|", *lines]),
        ]
    return "\n\n".join(blocks) + "\n"


def _line(name: str, entry: Setting) -> str:
    default = entry.default
    shown = f"{default:.4g}" if isinstance(default, float) else str(default).lower()
    return f"| `{name}` | {f'`{shown}`' if shown else ''} | {entry.meaning} |"


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
