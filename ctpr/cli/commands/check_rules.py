from typing import Any

import click

from ctpr.cli.plugin_trials import report_trials, trial_options


@click.command("check-rules")
@trial_options
@click.option(
    "--method",
    type=click.Choice(["branch-price", "branch-cut"]),
    default="branch-price",
    help="The method whose points the rules get (default branch-price).",
)
def command(plugins: str, method: str, **options: Any) -> None:
    """Test that branching rules keep every plan in some child."""
    from ctpr.plugins.loading import load_named, renamed
    from ctpr.plugins.trials import Verdict, try_in_runs
    from decomposition.branching.rules import RULES

    def test(name: str, rule: Any, instances: list[Any]) -> Verdict:
        own = {"polish": "none"} if method == "branch-price" else {"graph": "legs", "cuts.gomory": False}
        settings = {"branching": renamed(rule, name), **own}
        return try_in_runs(Verdict(name, "branchings", 0), method, settings, ("rules", "proposed"), instances)

    report_trials(load_named("branching", plugins, RULES if method == "branch-price" else {}), test, **options)
