"""What was run, on what, and what went wrong."""

from collections import Counter

from ctpr.experiments.archive import with_files
from ctpr.report.lines import plain, shortening
from ctpr.report.study import Study, grouped, present
from ctpr.report.table import SECONDS, Cell, Heading, Table


def failures_table(study: Study) -> Table:
    columns = [Heading("instance"), Heading("method"), Heading("seed", "d"), Heading("state"), Heading("cause")]
    failed = [row.record for row in study.rows if row.record.failed]
    lines: list[list[Cell]] = [[r.run.instance, r.run.label, r.run.seed, r.state, r.result.message] for r in failed]
    lines += [[run.instance, run.label, run.seed, "missing", "not run yet"] for run in study.missing]
    return Table("failures", "Failed and missing runs", columns, lines, "Running the suite again does these.")


def foreign_table(study: Study) -> Table:
    lines = [[name] for name in study.experiment.foreign_results()]
    return Table("foreign", "Results that belong to no run of this suite", [Heading("file")], lines)


def settings_table(study: Study) -> Table:
    columns = [Heading("label"), Heading("method"), Heading("options"), Heading("time limit in s")]
    columns += [Heading("work limit"), Heading("seeds"), Heading("repeatable")]
    lines, short = [], shortening(row.record.run for row in study.rows)
    for label, rows in grouped(study.rows, lambda row: row.label).items():
        runs = [row.record.run for row in rows]
        options = with_files(runs[0].options, short) | ({} if any(run.splits for run in runs) else {"splits": False})
        listed = ", ".join(f"{name} = {plain(value)}" for name, value in options.items())
        limits = (_span(present(getattr(run, kind) for run in runs)) for kind in ("time_limit", "work_limit"))
        flags = [row.record.result.statistics.get("repeatable") for row in rows]
        repeatable = f"{flags.count(True)} of {len(rows)}" if any(flag is not None for flag in flags) else ""
        seeds = ", ".join(map(str, sorted({run.seed for run in runs})))
        lines.append([label, runs[0].method, listed, *limits, seeds, repeatable])
    return Table("options", "Methods and limits", columns, lines).without_empty_columns()


def _span(limits: list[float]) -> str:
    return " to ".join(f"{limit:g}" for limit in sorted({min(limits), max(limits)})) if limits else ""


def releases(study: Study) -> list[str]:
    """Each release that made a result, with its commit if the result has one."""
    versions = (row.record.result.versions for row in study.rows)
    made_by = {(own["ctpr"], own.get("commit", "")) for own in versions if "ctpr" in own}
    return [release + f", commit {commit}" * bool(commit) for release, commit in sorted(made_by)]


def notices(study: Study) -> list[str]:
    """What a reader must know before comparing the figures."""
    found = [*study.experiment.notes, *study.omissions()]
    if len(made_by := releases(study)) > 1:
        found.append(f"Mixed releases made these results, so the code may explain a difference: {'; '.join(made_by)}.")
    machines = Counter(str(row.record.usage["hardware"]) for row in study.rows if "hardware" in row.record.usage)
    if len(machines) > 1:
        named = "; ".join(f"{count} on {machine}" for machine, count in machines.items())
        found.append(f"Mixed machines made these results, so seconds and time limits do not compare: {named}.")
    return found


def versions_table(study: Study) -> Table:
    used = Counter(pair for row in study.rows for pair in row.record.result.versions.items())
    used += Counter(("hardware", str(r.record.usage["hardware"])) for r in study.rows if "hardware" in r.record.usage)
    lines = [(name, version, count) for (name, version), count in used.items()]
    return Table("versions", "Versions and hardware", [Heading("of"), Heading("version"), Heading("runs", "d")], lines)


def instances_table(study: Study) -> Table:
    columns = [
        Heading("instance"),
        Heading("group"),
        *(Heading(n, "d") for n in ("nodes", "demands", "stops", "tours")),
    ]
    columns += [Heading("demands per tour", SECONDS), Heading("walk", "g")]
    lines = [
        (case.name, case.group, case.nodes, case.demands, case.stops, case.tours, case.demands_per_tour, case.walk)
        for case in study.experiment.cases.values()
    ]
    note = "Stops: the candidates. Tours: the least number that can carry the demands."
    return Table("instances", "Instances", columns, lines, note).without_empty_columns()
