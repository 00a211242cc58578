"""The suite file, `ctpr-suite/1`."""

import tomllib
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, JsonValue, ValidationError, model_validator

from ctpr.errors import InputError, did_you_mean, located
from ctpr.support.text import read_text

Item = TypeVar("Item")
Section = TypeVar("Section", bound=BaseModel)
Many = Annotated[list[Item], BeforeValidator(lambda v: v if isinstance(v, list) else [v]), Field(min_length=1)]
# A list of tables is one value, and a list of such lists gives each in turn.
Choices = Annotated[list[list[dict[str, JsonValue]]], BeforeValidator(lambda given: _as_choices(given))]
Positive = Annotated[float, Field(gt=0, le=1e9)]
Seed = Annotated[int, Field(ge=0, lt=2**31)]


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


class Limit(_Section):
    """A number of seconds or of units of work, or so many for each node or demand of the instance."""

    per_node: Annotated[float, Field(ge=0)] = 0
    per_demand: Annotated[float, Field(ge=0)] = 0
    at_least: Positive = 1
    at_most: Positive = 1e9

    @model_validator(mode="before")
    @classmethod
    def _from_number(cls, given: Any) -> Any:
        if isinstance(given, dict):
            return given
        if type(given) not in (int, float) or not 0 < given <= 1e9:
            raise ValueError("give a number above 0, or a table such as { per_node = 0.2, at_least = 10 }")
        return {"at_least": given}

    def scaled_to(self, nodes: int, demands: int) -> float:
        scaled = self.per_node * nodes + self.per_demand * demands
        return float(round(min(self.at_most, max(self.at_least, scaled)), 6))


class Group(_Section):
    """One `[[instances]]` table. With `generate`, keys beyond these are the generator's parameters."""

    model_config = ConfigDict(extra="allow")

    group: str | None = None
    files: Many[str] | None = None
    exclude: Many[str] | None = None
    cases: Many[str] | None = None
    generate: str | None = None
    vehicles: Many[int] | None = None
    capacity: Many[float] | None = None
    stop_cost: Many[float] | None = None
    walk: Many[float] | None = None
    max_stops: Many[int] | None = None
    max_duration: Many[float] | None = None
    stop_duration: Many[float] | None = None
    point_cost: Many[float] | None = None
    point_capacity: Many[float] | None = None
    point_share: Many[float] | None = None
    max_points: Many[int] | None = None
    ring_star: Many[float] | None = None
    rounding: Many[Literal["nearest", "none"]] | None = None
    fleet: Choices | None = None
    disposal: Choices | None = None
    loading_duration: Many[float] | None = None
    splits: Many[bool] = [True]
    time_limit: Limit | None = None
    work_limit: Limit | None = None
    methods: Many[str] | None = None
    known: Many[str] | None = None

    @model_validator(mode="before")
    @classmethod
    def _no_keys_of_the_top(cls, given: Any) -> Any:
        return _without_keys_of_the_top(cls, given)

    @model_validator(mode="after")
    def _one_source(self) -> "Group":
        if self.generate is None:
            for key in self.model_extra or {}:
                raise ValueError(f"unknown key {key!r}{did_you_mean(key, Group.model_fields)}")
        if sum(source is not None for source in (self.files, self.cases, self.generate)) != 1:
            raise ValueError("give either files or generate, or else cases")
        return self


class MethodLine(_Section):
    """One entry of `[methods]`: options of `ctpr solve` under a label. The method defaults to the label."""

    method: str | None = None
    solver: str | None = None
    threads: int | None = None
    warm_start: str | None = None
    cuts: Many[str] | None = None
    stop_at: str | None = None
    settings: dict[str, JsonValue] | None = None
    splits: bool = True
    time_limit: Limit | None = None
    work_limit: Limit | None = None
    seeds: Many[Seed] | None = None
    optional: bool = False


class Ablation(_Section):
    """One `[[ablations]]` table: the values to try in place of those of each base, one at a time or as a grid."""

    base: Many[str]
    vary: Annotated[dict[str, JsonValue], Field(min_length=1)]
    grid: bool = False

    @model_validator(mode="before")
    @classmethod
    def _no_keys_of_the_top(cls, given: Any) -> Any:
        return _without_keys_of_the_top(cls, given)


class Suite(_Section):
    format: Literal["ctpr-suite/1"] = "ctpr-suite/1"
    name: str | None = None
    time_limit: Limit | None = None
    work_limit: Limit | None = None
    memory_limit: Positive | None = None
    seeds: Many[Seed] = [0]
    known: Many[str] | None = None
    instances: Many[Group]
    methods: Annotated[dict[str, MethodLine], Field(min_length=1)]
    ablations: Many[Ablation] = []

    @model_validator(mode="before")
    @classmethod
    def _plain_method_names(cls, given: Any) -> Any:
        names = given.get("methods")
        if isinstance(names, list) and all(isinstance(name, str) for name in names):
            return given | {"methods": {name: {} for name in names}}
        return given


def _as_choices(given: Any) -> Any:
    if isinstance(given, dict):
        return [[given]]
    if not isinstance(given, list):
        raise ValueError(f"give a list of tables, as in an instance's file, not {given!r:.60}")
    return given if given and all(isinstance(entry, list) for entry in given) else [given]


def _without_keys_of_the_top(section: type[_Section], given: Any) -> Any:
    for key in given if isinstance(given, dict) else ():
        if key in Suite.model_fields and key not in section.model_fields:
            raise ValueError(_misplaced(key))
    return given


def _misplaced(key: str) -> str:
    return f"{key} belongs at the top of the file; TOML gives a key to the last [heading] above it"


def _require_plain_layout(entries: dict[str, Any]) -> None:
    """Name the two slips that TOML accepts, and reads as something else."""
    methods, groups = entries.get("methods"), entries.get("instances")
    if methods is None and isinstance(groups, list) and any(isinstance(g, dict) and "methods" in g for g in groups):
        raise InputError(f"the suite has no methods: {_misplaced('methods')}")
    for label, line in methods.items() if isinstance(methods, dict) else ():
        if not isinstance(line, dict):
            if label in Suite.model_fields:
                raise InputError(f"methods: {_misplaced(label)}")
        elif (whole := _dotted_label(label, line)) != label:
            raise InputError(f'methods: TOML splits the label {whole} at its dot; write it in quotes, "{whole}"')


def _dotted_label(label: str, line: dict[str, Any]) -> str:
    for key, inner in line.items():
        is_a_key = key in MethodLine.model_fields or did_you_mean(key, MethodLine.model_fields)
        if isinstance(inner, dict) and not is_a_key:
            return _dotted_label(f"{label}.{key}", inner)
    return label


def read_suite(path: Path) -> Suite:
    with located(path):
        try:
            entries = tomllib.loads(read_text(path))
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"not valid TOML: {error}") from None
        _require_plain_layout(entries)
        return validated(Suite, entries)


def validated(section: type[Section], entries: dict[str, Any]) -> Section:
    try:
        return section.model_validate(entries)
    except ValidationError as error:
        raise InputError(_first_problem(error)) from None


def _first_problem(error: ValidationError) -> str:
    # A misspelt key also leaves a required one missing; the misspelling is the cause.
    problem = min(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
    steps, cause = problem["loc"], problem["msg"].removeprefix("Value error, ")
    if problem["type"] == "extra_forbidden":
        section: type[_Section]
        section = Suite if len(steps) == 1 else Limit if steps[-2] in ("time_limit", "work_limit") else MethodLine
        section = Ablation if steps[0] == "ablations" else section
        cause = "unknown key" + did_you_mean(str(steps[-1]), section.model_fields)
    place = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in steps).lstrip(".")
    return f"{place}: {cause}"
