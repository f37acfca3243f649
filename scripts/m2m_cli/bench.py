"""m2m bench"""

from pathlib import Path
from typing import Annotated

from typer import Option

import m2m_baselines
from m2m_baselines.reports.benchmark.leaderboard import standings_tables
from m2m_baselines.reports.ranking import choose_baseline
from m2m_baselines.suites.benchmark.protocol import entrants, track_of
from m2m_cli import settings
from m2m_cli.sweeping import finish, replay_of, resumable
from m2m_cli.terminal import say, show
from m2m_env.files.suite_scenarios import BENCH_1, BENCH_2
from m2m_env.scenario import Scenario


def bench(
    policies: settings.Policies,
    suite: Annotated[str, Option(help=f"{BENCH_1}, or its successor {BENCH_2}, which we advise.")] = BENCH_1,
    quick: Annotated[bool, Option("--quick", help="3 of the 20 seeds, in about a minute.")] = False,
    fresh_seeds: Annotated[
        bool, Option("--fresh-seeds", help="Also run as many seeds that are drawn now, and show both scores.")
    ] = False,
    scenario: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="Only this scenario of the suite. Repeat it for several."),
    ] = None,
    track: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="Only this track: waves, flows, orders or sites. Repeat it for several."),
    ] = None,
    planner: settings.Planner = "pbs",
    baseline: settings.Baseline = None,
    no_replay: settings.NoReplay = False,
    out: Annotated[
        Path | None,
        Option(help=f"Folder for the results (default: results/bench, or results/bench-2 for {BENCH_2})."),
    ] = None,
    workers: settings.Workers = None,
    scheduler: settings.Scheduler = None,
) -> None:
    policy_specs = entrants(suite, policies, planner)
    baseline = choose_baseline([policy_spec.label for policy_spec in policy_specs], baseline)
    out = out or Path("results/bench" if suite == BENCH_1 else "results/bench-2")
    with resumable(out, "bench") as report:
        leaderboard = m2m_baselines.benchmark(
            policies,
            suite=suite,
            quick=quick,
            scenarios=scenario or None,
            tracks=track or None,
            fresh_seeds=fresh_seeds,
            planner=planner,
            folder=out,
            workers=workers,
            scheduler=scheduler,
            progress=report,
        )
        results, recordings = leaderboard.results, []
        if not no_replay:
            name = _scenario_to_replay(leaderboard, baseline)
            ranking = leaderboard.ranking(track_of(name) if suite == BENCH_2 else None)
            recordings = replay_of(results, policy_specs, baseline, ranking, Scenario.of(name), name)
    leaderboard.save(out, baseline=baseline, recordings=recordings)
    show(standings_tables(leaderboard, baseline), 100)
    if suite == BENCH_1:
        say(f"{BENCH_1} has a successor, whose score is harder to mislead: add --suite {BENCH_2}")
    finish(results, out, "leaderboard.png")


def _scenario_to_replay(leaderboard: m2m_baselines.Leaderboard, baseline: str) -> str:
    """In m2m-bench-2, the first of the last track in which the baseline has a rival, which has the most rules."""
    names = list(leaderboard.results.scenarios)
    for track in reversed(dict.fromkeys(map(track_of, names))) if leaderboard.suite == BENCH_2 else ():
        if baseline in (ranking := leaderboard.ranking(track)) and len(ranking) > 1:
            return next(name for name in names if track_of(name) == track)
    return names[0]
