"""m2m bench"""

from pathlib import Path
from typing import Annotated

from typer import Option

import m2m_baselines
from m2m_baselines.reports.standing_tables import standings_tables
from m2m_cli import settings
from m2m_cli.compare import finish, resumable
from m2m_cli.terminal import show


def bench(
    policies: settings.Policies,
    quick: Annotated[bool, Option("--quick", help="3 of the 20 seeds, in about a minute.")] = False,
    scenario: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="Only this scenario of the suite. Repeat it for several."),
    ] = None,
    planner: settings.Planner = "pbs",
    out: settings.Out = Path("results/bench"),
    workers: settings.Workers = None,
    scheduler: settings.Scheduler = None,
) -> None:
    with resumable(out) as report:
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
    leaderboard.save(out)
    show(standings_tables(leaderboard))
    finish(leaderboard.results, out, "leaderboard.png")
