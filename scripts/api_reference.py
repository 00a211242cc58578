"""Writes docs/api.md from the docstrings of the public names. Usage: python scripts/api_reference.py"""

import ast
import inspect
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from pkgutil import resolve_name

PAGE = Path(__file__).parents[1] / "docs" / "api.md"

INTRODUCTION = """\
# Python reference

These names are the public interface, and keep working in later releases. Other modules may change.
[Solving](usage.md#python) introduces them, and [`examples/`](../examples) has programs that use them.
`python scripts/api_reference.py` makes this page from the docstrings.

A class without a module in its heading is one that you are handed, and need never import. In the signatures, a `NodeId`
is an integer or a string, and `Routes` holds the numbers of each tour's stops. `Floats` and `Values` are NumPy arrays
of floats, `Flags` of booleans, and `Columns` of integers. `decomposition` offers `Branching` and `row` too.
An `Arc` is a pair of ids, and an `Offer` is a demand's number with a stop's id."""

# By section, each name with its public members. ALL stands for the constructor, or for every field of a record.
# A colon marks a class that users are only handed.
ALL = "*"
SURFACE = {
    "Instances": {
        "ctpr.Instance": "* replace",
        "ctpr.Node": "*",
        "ctpr.Demand": "*",
        "ctpr.CollectionPoint": "*",
        "ctpr.PointRule": "*",
        "ctpr.VehicleKind": "*",
        "ctpr.DisposalSite": "*",
        "ctpr.read": "",
        "ctpr.write": "",
        "ctpr.from_networkx": "",
        "ctpr.to_networkx": "",
        "ctpr.from_matrix": "",
        "ctpr.generators.sparse": "",
    },
    "Solving and checking": {
        "ctpr.solve": "",
        "ctpr.progress:Progress": "*",
        "ctpr.trace:TraceEvent": "*",
        "ctpr.Result": "* gap write",
        "ctpr.read_result": "",
        "ctpr.Plan": "*",
        "ctpr.Tour": "* trips",
        "ctpr.Visit": "*",
        "ctpr.check": "",
        "ctpr.Verdict": "*",
        "ctpr.InputError": "",
        "ctpr.SolverError": "",
    },
    "The solution behind a bound": {
        "ctpr.relax": "",
        "ctpr.instruments.solution:RelaxedSolution": "result value is_complete notes on_legs opened flows road_flows "
        "shares tours duals cuts draw export",
        "ctpr.instruments.solution:MasterTour": "*",
        "ctpr.instruments.solution:TightCut": "*",
    },
    "A method of your own": {
        "ctpr.Method": "*",
        "ctpr.Task": "network options clock start pool is_warm_start fetch_start report",
        "ctpr.Outcome": "*",
        "ctpr.network:Network": "stops num_demands distances within_limits",
        "ctpr.options:Options": "*",
        "ctpr.clock.Clock": "* expired",
    },
    "Cut families": {
        "ctpr.cuts.Cut": "*",
        "ctpr.cuts.RankOneCut": "*",
        "ctpr.cuts.Point": "network tails heads flow opened splits clock on_legs shares "
        "support columns served out min_cut violation",
        "ctpr.cuts.columns:WeightedTour": "* demands",
        "ctpr.cuts.needs": "",
        "ctpr.cuts.assert_valid": "",
        "ctpr.cuts.extra_rows": "",
        "compact.paper.formulation:Formulation": "add_row",
    },
    "Pricers and branching rules": {
        "ctpr.plugins.point:NodePoint": "value opened network support value_of",
        "decomposition.pricing.prices:Prices": "problem legs prizes forced reduced_cost",
        "decomposition.problem:Problem": "",
        "decomposition.Priced": "*",
        "decomposition.Column": "*",
        "decomposition.master.point:MasterPoint": "problem columns weights opened flow visits shares",
        "ctpr.plugins.Branching": "* on",
        **{f"ctpr.plugins.row.{name}": "" for name in ("fleet", "out", "visits", "leg", "collected", "opened")},
        "ctpr.plugins.row:Sum": "plus minus times at_least at_most",
    },
    "The modelling layer": {
        "ctpr.mip.Model": "add_variables add_binaries add_rows add_terms",
        "ctpr.mip.solve": "",
        "ctpr.mip.run:Solution": "status values objective bound",
        "ctpr.mip.run:Iterate": "*",
        "ctpr.mip.Row": "*",
    },
}


def page() -> str:
    contents = " · ".join(f"[{title}](#{title.lower().replace(' ', '-')})" for title in SURFACE)
    blocks = [INTRODUCTION, contents]
    for title, names in SURFACE.items():
        blocks.append(f"## {title}")
        for name, members in names.items():
            blocks += entry(name, members.split())
    return "\n\n".join(blocks) + "\n"


def entry(name: str, members: list[str]) -> Iterator[str]:
    source = inspect.getsource(resolve_name(name))
    [node] = ast.parse(source).body
    yield f"### `{name.rpartition(':')[2]}`"
    if isinstance(node, ast.FunctionDef):
        yield from (as_code(signature(node, source)), docstring(node))
        return
    assert isinstance(node, ast.ClassDef)
    methods = {part.name: part for part in node.body if isinstance(part, ast.FunctionDef)}
    fields = {ast.unparse(part.target): part for part in node.body if isinstance(part, ast.AnnAssign)}
    if unknown := set(members) - {ALL, *methods, *fields}:
        raise SystemExit(f"error: {name} has no member {', '.join(sorted(unknown))}")
    if ALL in members and (builder := methods.get("__init__") or methods.get("__new__")):
        yield as_code(signature(builder, source).replace(builder.name, node.name).rpartition(" -> ")[0])
    elif shown := [field_line(part) for key, part in fields.items() if ALL in members or key in members]:
        yield as_code("\n    ".join([f"class {node.name}:", *shown]))
    yield docstring(node)
    for method in (methods[member] for member in members if member in methods):
        yield from (as_code(f"{node.name}.{signature(method, source)}"), docstring(method))


def signature(function: ast.FunctionDef, source: str) -> str:
    """As the source spells it, without `self` and private keywords. A property reads like a field."""
    if any(ast.unparse(decorator).endswith("property") for decorator in function.decorator_list):
        return f"{function.name}: {ast.unparse(function.returns)}"
    header = textwrap.dedent("\n".join(source.splitlines()[function.lineno - 1 : function.body[0].lineno - 1]))
    return re.sub(r"\n +(self|_\w+: .*),(?=\n)|\b(self|cls)\b(, )?", "", header).removeprefix("def ").removesuffix(":")


def field_line(field: ast.AnnAssign) -> str:
    """Without the options of `dataclasses.field`, which mean nothing to a caller."""
    line = ast.unparse(field).replace("'", '"')  # as ruff formats the page
    return re.sub(r" = (field\(.*|_\w+)$", " = ...", line)


def docstring(node: ast.FunctionDef | ast.ClassDef) -> str:
    if not (text := ast.get_docstring(node)):
        raise SystemExit(f"error: the public name {node.name} has no docstring")
    return text


def as_code(text: str) -> str:
    return f"```python\n{text}\n```"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
