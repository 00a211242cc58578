"""A method's settings: frozen dataclasses, nested as its algorithms are, with dotted names in `--set`."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import field, fields, replace
from typing import Any, Generic, NamedTuple, TypeVar

from ctpr.errors import InputError, did_you_mean

Group = TypeVar("Group")

_TRUTH = {"true": True, "on": True, "yes": True, "1": True, "false": False, "off": False, "no": False, "0": False}
_MOST_LISTED = 12  # settings that an error names; `ctpr settings` has them all
_LARGEST_WHOLE = 2**31 - 1  # solvers and kernels take no more


class Setting(NamedTuple):
    """A result records a setting that differs from its `default`, or that is `always_recorded`, as those are that
    release 0.1.0 had. A number lies from `least` to `most`, and a text is one of `choices`, if there are any."""

    default: Any
    meaning: str = ""
    least: float = 0
    most: float = math.inf
    choices: tuple[str, ...] = ()
    always_recorded: bool = False
    names_plugins: bool = False  # as `ctpr.plugins.loading` reads them

    def converted(self, name: str, value: Any) -> Any:
        """Text takes the type of the default."""
        if isinstance(self.default, bool):
            if str(value).lower() not in _TRUTH:
                raise InputError(f"the setting {name} must be true or false, not {value!r}{_hint(value, _TRUTH)}")
            return _TRUTH[str(value).lower()]
        if isinstance(self.default, int | float):
            return self._number(name, value)
        if self.choices and value not in self.choices:
            choices = ", ".join(self.choices)
            raise InputError(f"the setting {name} must be one of {choices}, not {value!r}{_hint(value, self.choices)}")
        return value

    def _number(self, name: str, value: Any) -> float:
        try:
            number = float(value)
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        whole = isinstance(self.default, int)
        is_too_large = whole and number > _LARGEST_WHOLE and not self.always_recorded
        most = min(self.most, _LARGEST_WHOLE) if is_too_large else self.most
        if not (math.isfinite(number) and self.least <= number <= most) or (whole and not number.is_integer()):
            span = f"at least {self.least:g}" if math.isinf(most) else f"from {self.least:g} to {most:.10g}"
            raise InputError(f"the setting {name} must be a {'whole ' * whole}number, {span}, not {value!r}")
        return int(number) if whole else number


def _hint(value: Any, known: Any) -> str:
    return did_you_mean(str(value), known)


def setting(default: Any, meaning: str, **rules: Any) -> Any:
    """A field of a settings class. `rules` are those of `Setting`; {subject} in `meaning` is that of its group."""
    return field(default=default, metadata={"setting": Setting(default, meaning, **rules)})


def group(defaults: Any, subject: str = "") -> Any:
    """A field that holds further settings. One class may serve several subjects, each with its own `defaults`."""
    return field(default=defaults, metadata={"subject": subject})


class Schema(Mapping[str, Any], Generic[Group]):
    """The default of each dotted name, as `Method.settings` wants it.

    `parts` are the settings of the methods that this one runs, which go by that method's name and a dot.
    """

    def __init__(
        self, defaults: Group, parts: Mapping[str, Mapping[str, Any]] | None = None, always_recorded: Iterable[str] = ()
    ) -> None:
        self.defaults, self.entries = defaults, dict(_entries(defaults, "", ""))
        self.entries |= {name: self.entries[name]._replace(always_recorded=True) for name in always_recorded}
        for method, own in (parts or {}).items():
            for name, entry in entries_of(own).items():
                self.entries[prefix_of(method) + name] = entry._replace(always_recorded=False)

    def __getitem__(self, name: str) -> Any:
        return self.entries[name].default

    def __iter__(self) -> Iterator[str]:
        return iter(self.entries)

    def __len__(self) -> int:
        return len(self.entries)

    def read(self, values: Mapping[str, Any]) -> Group:
        """From `Options.settings`."""
        return _filled(self.defaults, "", values)


def _entries(defaults: Any, prefix: str, subject: str) -> Iterator[tuple[str, Setting]]:
    for one in fields(defaults):
        value = getattr(defaults, one.name)
        if entry := one.metadata.get("setting"):
            yield prefix + one.name, entry._replace(default=value, meaning=entry.meaning.replace("{subject}", subject))
        else:
            yield from _entries(
                value, f"{prefix}{one.name}.", one.metadata["subject"].format(subject=subject) or subject
            )


def _filled(defaults: Any, prefix: str, values: Mapping[str, Any]) -> Any:
    def value_of(name: str, is_group: bool) -> Any:
        default = getattr(defaults, name)
        return _filled(default, f"{prefix}{name}.", values) if is_group else values.get(prefix + name, default)

    return replace(defaults, **{one.name: value_of(one.name, "subject" in one.metadata) for one in fields(defaults)})


def entries_of(settings: Mapping[str, Any]) -> dict[str, Setting]:
    """A user's method gives only defaults."""
    if isinstance(settings, Schema):
        return settings.entries
    return {name: Setting(default, always_recorded=True) for name, default in settings.items()}


def prefix_of(method: str) -> str:
    return method.replace("-", "_") + "."


def settings_of_part(method: str, values: Mapping[str, Any]) -> dict[str, Any]:
    """Those of `values` that are meant for a method that runs within another."""
    prefix = prefix_of(method)
    return {name.removeprefix(prefix): value for name, value in values.items() if name.startswith(prefix)}


def resolve_settings(method: str, defaults: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """The defaults, overridden by `given`."""
    settings, entries = dict(defaults), entries_of(defaults)
    for spelt, value in _dotted(given, entries):
        if (name := spelt.replace("-", "_")) not in entries:
            raise InputError(f"{method} has no setting {spelt!r}{_nearest(name, entries)}; {_known(method, entries)}")
        settings[name] = entries[name].converted(name, value)
    return settings


def dotted_settings(defaults: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """`given`, with one spelling for each dotted name. A plain name stays as it is, since stored runs go by it."""
    flat: dict[str, Any] = {}
    for spelt, value in _dotted(given, entries_of(defaults)):
        if (name := spelt.replace("-", "_") if "." in spelt else spelt) in flat:
            raise InputError(f"the setting {name} is given twice")
        flat[name] = value
    return flat


def _dotted(given: Mapping[str, Any], entries: Mapping[str, Setting], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads `root.cuts = 3` as a table within a table."""
    for key, value in given.items():
        name = f"{prefix}{key}"
        if isinstance(value, Mapping) and value and name.replace("-", "_") not in entries:
            yield from _dotted(value, entries, f"{name}.")
        else:
            yield name, value


def _nearest(name: str, entries: Mapping[str, Setting]) -> str:
    """A name may lack its beginning or its end."""
    longer = [known for known in entries if known.endswith(f".{name}") or known.startswith(f"{name}.")]
    return did_you_mean(min(longer, key=len, default=name), entries)


def _known(method: str, entries: Mapping[str, Setting]) -> str:
    if len(entries) > _MOST_LISTED:
        return f"`ctpr settings {method}` lists them"
    return f"its settings are {', '.join(entries)}" if entries else "it has none"


def recorded_settings(defaults: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    entries = entries_of(defaults)
    return {name: value for name, value in values.items() if entries[name].always_recorded or value != defaults[name]}
