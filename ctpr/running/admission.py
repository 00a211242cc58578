"""All that can be refused before anything is solved. `solve` and `ctpr run --dry-run` both ask here."""

import logging
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ctpr.errors import InputError, MissingLibraryError
from ctpr.method import Method
from ctpr.options import Options
from ctpr.problem.features import FLEET
from ctpr.running.registry import load_method, method_names, named_method
from ctpr.settings import resolve_settings


def admit(
    name: str,
    method: Method,
    features: Sequence[str] = (),
    *,
    warm_start: Any = None,
    cuts: str | Iterable[Any] | None = None,
    settings: Mapping[str, Any] | None = None,
    time_limit: float | None = None,
    **shared: Any,
) -> tuple[Options, Any]:
    """The options and the warm start, with the method's defaults filled in.

    `features` are the instance's, and the keywords are those of `solve`.
    """
    families = _cut_list(cuts)
    if not method.exact and (shared.get("stop_at") or families):
        raise InputError(f"{name} gives no bound, so it takes neither cuts nor stop-at")
    resolved = resolve_settings(name, method.settings, settings or {})
    if shared.get("work_limit") is None and time_limit is None:
        time_limit = method.default_time_limit
    options = Options(time_limit, cuts=families, settings=resolved, **shared)
    _require_able(name, method, options, features)
    if warm_start is None:
        return options, _default_warm_start(name, method, options, features)
    if isinstance(warm_start, Method) or (isinstance(warm_start, str) and warm_start in method_names()):
        _require_able_to_start(warm_start, options, features)
    return options, warm_start


def _cut_list(cuts: str | Iterable[Any] | None) -> tuple[Any, ...] | None:
    if cuts is None:
        return None
    if callable(cuts) or isinstance(cuts, os.PathLike):
        return (cuts,)
    listed = [name.strip() for name in cuts.split(",")] if isinstance(cuts, str) else cuts
    families = tuple(family for family in listed if family != "")
    return () if all(family == "none" for family in families) else families


def require_supported(name: str, method: Method, features: Sequence[str]) -> None:
    if lacking := [feature for feature in features if feature not in method.supports]:
        named = " and ".join("demands' costs" if feature == "costs" else feature for feature in lacking)
        able = "auto, search and branch-price" if FLEET.intersection(features) else "search and the exact methods"
        raise InputError(f"{name} cannot honour {named}, which this instance sets; {able} can")


def _require_able(name: str, method: Method, options: Options, features: Sequence[str]) -> None:
    require_supported(name, method, features)
    if options.work_limit is not None and not method.counts_work:
        raise InputError(f"{name} does not count its work, so it takes no work limit; give a time limit")
    method.validate(options)


def _require_able_to_start(start: str | Method, options: Options, features: Sequence[str]) -> None:
    name, method = named_method(start)
    own = replace(options, cuts=None, stop_at=None, settings=method.settings)
    _require_able(f"the warm start {name}", method, own, features)


def _default_warm_start(name: str, method: Method, options: Options, features: Sequence[str]) -> str:
    """The method's own choice where that can run, and else `search`."""
    if (wanted := method.warm_start or "none") not in method_names():
        return wanted
    if not set(features) <= set(load_method(wanted).supports):
        return "search" if set(features) <= set(load_method("search").supports) else "none"
    try:
        _require_able_to_start(wanted, options, features)
    except MissingLibraryError as error:
        logging.getLogger("ctpr").warning("%s starts from search, since %s", name, error)
        return "search"
    return wanted
