"""What the users' branching rules, heuristics and pricers did, by the methods' own accounts."""

from collections import defaultdict

from ctpr.report.measure import number_in
from ctpr.report.study import Study, mean
from ctpr.report.table import SHORT_SECONDS, Heading, Table

_KINDS = {"rules": "branching rule", "heuristics": "heuristic", "pricers": "pricer"}
_COUNTS = {
    "calls": "calls",
    "proposed": "branchings proposed",
    "chosen": "branchings chosen",
    "plans": "plans",
    "rejected": "plans rejected",
    "improvements": "better plans",
    "columns": "columns",
    "bounds": "bounds",
}


def plugins_table(study: Study) -> Table:
    uses = defaultdict(list)
    for row in study.done:
        for key, kind in _KINDS.items():
            accounts = row.record.result.statistics.get(key)
            for name, counts in accounts.items() if isinstance(accounts, dict) else ():
                uses[row.label, name, kind].append([number_in(counts, count) for count in (*_COUNTS, "seconds")])
    columns = [Heading("method"), Heading("plug-in"), Heading("kind"), Heading("runs", "d")]
    columns += [*(Heading(title, ".1f") for title in _COUNTS.values()), Heading("seconds", SHORT_SECONDS)]
    rows = [[*names, len(found), *map(mean, zip(*found, strict=True))] for names, found in uses.items()]
    note = "Means a run. Counted work leaves the time within a plug-in out."
    return Table("plugins", "What each rule, heuristic and pricer did", columns, rows, note).without_empty_columns()
