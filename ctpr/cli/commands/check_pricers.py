from typing import Any

import click

from ctpr.cli.plugin_trials import report_trials, trial_options


@click.command("check-pricers")
@trial_options
def command(plugins: str, **options: Any) -> None:
    """Test that no tour is below the bounds that pricers give."""
    from ctpr.plugins.loading import load_named, renamed
    from ctpr.plugins.trials import Verdict, try_in_runs
    from decomposition.pricing.own import with_best_tours

    def test(name: str, pricer: Any, instances: list[Any]) -> Verdict:
        # Without heuristics, the pricer is asked while many tours are still negative.
        heuristics = (f"pricing.use_{own}" for own in ("archive", "local_search", "hasty_labelling"))
        settings = {"pricer": renamed(with_best_tours(pricer), name), "polish": "none"} | dict.fromkeys(
            heuristics, False
        )
        return try_in_runs(Verdict(name, "bounds", 0), "branch-price", settings, ("pricers", "bounds"), instances)

    report_trials(load_named("pricer", plugins, {}), test, **options)
