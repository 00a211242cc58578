"""From a label of a suite to the options of its runs, with the files that it names found and copied."""

from pathlib import Path
from typing import Any

from ctpr.experiments.archive import contents_of, digest_in
from ctpr.experiments.locations import locate
from ctpr.experiments.suite import MethodLine
from ctpr.running.registry import load_method, method_names
from ctpr.settings import dotted_settings, entries_of

_OF_EACH_RUN = {"method", "splits", "time_limit", "work_limit", "seeds", "optional"}


class Label:
    """`options` are arguments of `ctpr.solve`, and `essence` is the same with each file's digest in place of its path.

    `copies` gives each such file's place in a run folder, and `contents` all that is to be written there.
    """

    def __init__(self, name: str, line: MethodLine, home: Path) -> None:
        self.line, self.method, self._home = line, line.method or name, home
        self.copies: dict[str, str] = {}
        self.contents: dict[str, bytes] = {}
        self.options = line.model_dump(exclude_none=True, exclude=_OF_EACH_RUN)
        self.essence = dict(self.options)
        if self.method not in method_names():
            load_method(self.method)  # names the choices
        if line.settings:
            self._find_settings(line.settings)
        if line.cuts:
            names = [name for listed in line.cuts for name in self._split(listed)]
            pairs = [self._file(name) if name.endswith(".py") else (name, name) for name in names]
            self.options["cuts"], self.essence["cuts"] = map(list, zip(*pairs, strict=True))
        if line.warm_start not in (None, "none", *method_names()):
            self.options["warm_start"], self.essence["warm_start"] = self._file(self.options["warm_start"])

    def _split(self, listed: str) -> list[str]:
        is_one_file = "," in listed and listed.endswith(".py") and (self._home / listed).is_file()
        return [listed] if is_one_file else [name.strip() for name in listed.split(",")]

    def _find_settings(self, given: dict[str, Any]) -> None:
        """Only the method can tell a table from one setting's value, or a plug-in from text. Loading it is slow."""
        needs_method = any(isinstance(value, dict | list | str) for value in given.values())
        defaults = load_method(self.method).settings if needs_method else {}
        settings, entries = dotted_settings(defaults, given), entries_of(defaults)
        self.options["settings"], self.essence["settings"] = dict(settings), dict(settings)
        for name, value in settings.items():
            if (entry := entries.get(name.replace("-", "_"))) and entry.names_plugins:
                self._find_plugins(name, value)

    def _find_plugins(self, setting: str, value: Any) -> None:
        from ctpr.plugins.loading import file_of, listed

        paths, digests = listed(value), listed(value)
        for at, entry in enumerate(listed(value)):
            if isinstance(entry, str) and (found := file_of(entry, self._home)):
                name = entry.removesuffix(ending := f":{found[1]}" * bool(found[1]))
                paths[at], digests[at] = (text + ending for text in self._file(name.removesuffix(".py") + ".py"))
        if paths != digests:  # as a list, since a path may hold a comma
            self.options["settings"][setting], self.essence["settings"][setting] = paths, digests

    def _file(self, name: str) -> tuple[str, str]:
        path = Path(*locate(name, self._home))
        self.contents |= (contents := contents_of(path))
        self.copies[str(path)] = copy = next(iter(contents))
        return str(path), digest_in(copy)
