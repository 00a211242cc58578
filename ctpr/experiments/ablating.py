"""`ctpr ablate`: the suite that sets some cut families and values against one base."""

import json
import logging
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from ctpr.cuts.kinds import COLUMNS, LEGS, SHARES
from ctpr.cuts.loading import Plugin, load_plugins
from ctpr.errors import InputError
from ctpr.plugins.loading import file_of, listed
from ctpr.running.registry import load_method, method_names
from ctpr.settings import entries_of, prefix_of


def ablation_entries(
    families: Sequence[Path], method: str | None, base: dict[str, Any], vary: Mapping[str, list[str]], grid: bool
) -> dict[str, Any]:
    """The suite's `methods` and `ablations`. `base` holds keys of a label; paths are from the working folder."""
    cuts = _entries(base.pop("cuts", None) or "", ",")
    tried = [[*cuts, str(path.absolute())] for path in families] + [_entries(v, "+") for v in vary.get("cuts", ())]
    plugins = [plugin for own in (cuts, *tried) for plugin in load_plugins(own) if not plugin.is_built_in]
    method = method or ("branch-price" if _kinds(plugins) & {SHARES, COLUMNS} else "branch-cut")
    entries = entries_of(load_method(method).settings)

    def value_of(name: str, text: str, separator: str) -> Any:
        if name == "threads" and text.isdecimal():
            return int(text)
        if name == "warm_start" and text not in ("none", *method_names()):
            return str(Path(text).absolute())
        return _entries(text, separator) if name in entries and entries[name].names_plugins else text

    values = {name: [value_of(name, text, "+") for text in own] for name, own in vary.items()}
    values |= {"cuts": tried} if tried else {}
    settings = {name: value_of(name, text, ",") for name, text in base.pop("settings").items()}
    compared = {name: [*own, settings[name]] if name in settings else own for name, own in values.items()}
    for name, value in _same_model(method, plugins, compared):
        if name not in settings and name not in values:
            settings[name] = value
            logging.getLogger("ctpr").warning("All runs get %s=%s, so that they have the same model.", name, value)
    line = base | {"method": method, "cuts": cuts, "settings": settings}
    return {
        "methods": {method: {key: value for key, value in line.items() if value}},
        "ablations": [{"base": method, "vary": values, "grid": grid}],
    }


def _entries(text: str, separator: str) -> list[str]:
    """Of a list of plug-ins, with each file's whole path."""

    def placed(entry: str) -> str:
        found = file_of(entry)
        return str(found[0].absolute()) + f":{found[1]}" * bool(found[1]) if found else entry

    names = [text] if text.endswith(".py") and Path(text).is_file() else text.split(separator)
    return [placed(name.strip()) for name in names if name.strip()]


def _kinds(plugins: Sequence[Plugin]) -> set[str]:
    return {kind for plugin in plugins for kind in plugin.kinds}


def _same_model(method: str, families: Sequence[Plugin], values: Mapping[str, list[Any]]) -> Iterator[tuple[str, str]]:
    """A plug-in may make a method take another model. The base must take it too, or the model would get the credit."""
    kinds = _kinds(families)
    compact, columns = (prefix_of(name) * (method == "auto") for name in ("branch-cut", "branch-price"))
    if method in ("rn", "cg") and any(not family.adds_rows for family in families):
        yield "ready_for_cuts", "on"
    if method in ("branch-cut", "auto") and LEGS in kinds:
        yield f"{compact}graph", "legs"
    if method == "auto" and kinds & {SHARES, COLUMNS}:
        yield "exact", "branch-price"
    if method in ("branch-price", "auto"):
        from decomposition.branching.rules import RULES

        usual = {"branching": set(RULES), "pricer": {"auto"}}
        has_parts = any(set(listed(value)) - usual[name] for name in usual for value in values.get(columns + name, ()))
        if has_parts or SHARES in kinds:
            yield f"{columns}master.equations", "on"
        if has_parts:
            yield f"{columns}start.one_tour_tree", "off"


def assignments(option: str, texts: Sequence[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value:
            raise InputError(f"{option} takes NAME=VALUE, not {text!r}")
        if (name := name.replace("-", "_")) in found:
            raise InputError(f"{option} names {name} twice")
        found[name] = value
    return found


def suite_text(entries: Mapping[str, Any]) -> str:
    """As TOML. `instances` and `ablations` are lists of tables, and `methods` is a table."""

    def lines(table: Mapping[str, Any]) -> str:
        return "".join(f"{key} = {_inline(value)}\n" for key, value in table.items())

    top = {key: value for key, value in entries.items() if key not in ("instances", "methods", "ablations")}
    sections = [f"[[instances]]\n{lines(group)}" for group in entries["instances"]]
    sections.append("[methods]\n" + lines({_inline(label): line for label, line in entries["methods"].items()}))
    return "\n".join([lines(top), *sections, *(f"[[ablations]]\n{lines(one)}" for one in entries["ablations"])])


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_inline(key)} = {_inline(own)}" for key, own in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False)
