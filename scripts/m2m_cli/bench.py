"""m2m bench"""

from pathlib import Path
from typing import Annotated

from typer import Option

import m2m_baselines
from m2m_baselines.evaluation.sweep import read_policy_specs
from m2m_baselines.reports.benchmark.tables import standings_tables
from m2m_baselines.reports.ranking import choose_baseline
from m2m_baselines.suites.benchmark import with_reference
from m2m_cli import settings
from m2m_cli.sweeping import finish, replay_of, resumable
from m2m_cli.terminal import show
from m2m_env.scenario import Scenario


def bench(
    policies: settings.Policies,
    quick: Annotated[bool, Option("--quick", help="3 of the 20 seeds, in about a minute.")] = False,
    scenario: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="Only this scenario of the suite. Repeat it for several."),
    ] = None,
    planner: settings.Planner = "pbs",
    baseline: settings.Baseline = None,
    no_replay: settings.NoReplay = False,
    out: settings.Out = Path("results/bench"),
    workers: settings.Workers = None,
    scheduler: settings.Scheduler = None,
) -> None:
    policy_specs = read_policy_specs(with_reference(policies), planner)
    baseline = choose_baseline([policy_spec.label for policy_spec in policy_specs], baseline)
    with resumable(out, "bench") as report:
        leaderboard = m2m_baselines.benchmark(
            policies,
            quick=quick,
            scenarios=scenario or None,
            planner=planner,
            folder=out,
            workers=workers,
            scheduler=scheduler,
            progress=report,
        )
        results, ranking = leaderboard.results, leaderboard.ranking()
        first = Scenario.of(next(iter(results.scenarios)))
        recordings = [] if no_replay else replay_of(results, policy_specs, baseline, ranking, first)
    leaderboard.save(out, baseline=baseline, recordings=recordings)
    show(standings_tables(leaderboard, baseline))
    finish(results, out, "leaderboard.png")
