"""The variants of a suite's ablations: further labels, each of which differs from its base in a few values."""

import re
from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any, NamedTuple

from ctpr.errors import InputError, did_you_mean, located
from ctpr.experiments.suite import Ablation, MethodLine, Suite, validated
from ctpr.running.registry import load_method
from ctpr.settings import dotted_settings, resolve_settings

_OPTIONS = ("cuts", "warm_start", "solver", "threads")  # every other name is a setting's


class Variant(NamedTuple):
    base: str
    line: MethodLine


def variants_of(suite: Suite) -> dict[str, Variant]:
    """By label, such as `cut: cuts.gomory=off`."""
    variants: dict[str, Variant] = {}
    for at, ablation in enumerate(suite.ablations):
        with located(f"ablations[{at}]"):
            for base in ablation.base:
                if base not in suite.methods:
                    raise InputError(f"the base {base!r} is no label of [methods]{did_you_mean(base, suite.methods)}")
                if not (own := list(_of_base(base, suite.methods[base], ablation))):
                    raise InputError(f"every value is the one that {base} has already")
                for label, variant in own:
                    if label in suite.methods or variants.setdefault(label, variant) != variant:
                        raise InputError(f"two different labels would be called {label!r}; rename a label or a file")
    return variants


def _of_base(base: str, line: MethodLine, ablation: Ablation) -> Iterator[tuple[str, Variant]]:
    method = line.method or base
    defaults = load_method(method).settings
    settings = {name.replace("-", "_"): value for name, value in dotted_settings(defaults, line.settings or {}).items()}
    present = resolve_settings(method, defaults, settings) | {name: getattr(line, name) for name in _OPTIONS}
    present |= {"solver": line.solver or "scip", "threads": line.threads or 1}
    choices = [
        [(name.replace("-", "_"), value) for value in _values(method, defaults, name, given)]
        for name, given in dotted_settings(defaults, ablation.vary).items()
    ]
    for point in product(*choices) if ablation.grid else ([choice] for own in choices for choice in own):
        if changes := {name: value for name, value in point if _text(value) != _text(present[name])}:
            entries = {key: value for key, value in vars(line).items() if value is not None} | {"method": method}
            entries |= {name: value for name, value in changes.items() if name in _OPTIONS}
            if changed := {name: value for name, value in changes.items() if name not in _OPTIONS}:
                entries["settings"] = settings | changed
            label = f"{base}: " + ", ".join(f"{name}={_without_folders(value)}" for name, value in changes.items())
            yield label, Variant(base, validated(MethodLine, entries))


def _values(method: str, defaults: Mapping[str, Any], name: str, given: Any) -> list[Any]:
    if not (values := given if isinstance(given, list) else [given]):
        raise InputError(f"{name}: the list is empty")
    if (key := name.replace("-", "_")) in _OPTIONS:
        return values
    return [resolve_settings(method, defaults, {name: value})[key] for value in values]


def _without_folders(value: Any) -> str:
    """Of plug-ins that are given by their whole paths."""
    entries = value if isinstance(value, list) else [value]
    return ",".join(re.sub(r"^/.*/(?=[^/]*\.py(:\w+)?$)", "", _text(entry)) for entry in entries)


def _text(value: Any) -> str:
    if isinstance(value, list):
        return ",".join(map(_text, value))
    if isinstance(value, bool):
        return "on" if value else "off"
    return f"{value:.12g}" if isinstance(value, float) else str(value)
