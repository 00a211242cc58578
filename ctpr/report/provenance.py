"""What was run, on what, and what went wrong."""

from collections import Counter

from ctpr.report.lines import plain
from ctpr.report.study import Study, grouped
from ctpr.report.table import SECONDS, Cell, Heading, Table


def failures_table(study: Study) -> Table:
    columns = [Heading("instance"), Heading("method"), Heading("seed", "d"), Heading("state"), Heading("cause")]
    failed = [row.record for row in study.rows if row.record.failed]
    lines: list[list[Cell]] = [[r.run.instance, r.run.label, r.run.seed, r.state, r.result.message] for r in failed]
    lines += [[run.instance, run.label, run.seed, "missing", "not run yet"] for run in study.missing]
    return Table("failures", "Failed and missing runs", columns, lines, "Running the suite again does these.")


def settings_table(study: Study) -> Table:
    columns = [Heading("label"), Heading("method"), Heading("options"), Heading("time limit in s"), Heading("seeds")]
    lines = []
    for label, rows in grouped(study.rows, lambda row: row.label).items():
        runs = [row.record.run for row in rows]
        options = runs[0].options | ({} if any(run.splits for run in runs) else {"splits": False})
        limits = sorted({run.time_limit for run in runs})
        span = " to ".join(f"{limit:g}" for limit in dict.fromkeys([limits[0], limits[-1]]))
        seeds = ", ".join(map(str, sorted({run.seed for run in runs})))
        lines.append([label, runs[0].method, ", ".join(f"{k} = {plain(v)}" for k, v in options.items()), span, seeds])
    return Table("options", "Methods and limits", columns, lines).without_empty_columns()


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
