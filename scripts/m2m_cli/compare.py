"""m2m compare"""

from pathlib import Path
from typing import Annotated

from typer import Option

import m2m_baselines
from m2m_baselines.evaluation.sweep import read_policy_specs
from m2m_baselines.reports.ranking import choose_baseline, ranked, results_tables
from m2m_cli import settings
from m2m_cli.sweeping import finish, replay_of, resumable
from m2m_cli.terminal import show
from m2m_env.checks.values import check_integer


def compare(
    policies: settings.Policies,
    planner: settings.Planner = "pbs",
    scenario: settings.ScenarioFiles = None,
    layout: settings.Layouts = None,
    robots: settings.Fleets = None,
    density: settings.Densities = None,
    tasks: settings.TaskFiles = None,
    steps: settings.Steps = None,
    seeds: Annotated[int, Option(help="Episodes for each policy and scenario.")] = 3,
    first_seed: Annotated[int, Option(help="Seeds count up from here.")] = 0,
    s_cells: settings.SCells = None,
    columns: settings.Columns = None,
    others: settings.ManyOthers = None,
    baseline: settings.Baseline = None,
    all_pairs: Annotated[
        bool,
        Option(
            "--all-pairs", help="Print the difference of every pair, and not only those from the baseline."
        ),
    ] = False,
    no_replay: settings.NoReplay = False,
    out: settings.Out = Path("results"),
    workers: settings.Workers = None,
    scheduler: settings.Scheduler = None,
) -> None:
    check_integer("seeds", seeds, 1, 10**6)
    given = settings.choices(
        others,
        columns,
        layout=layout,
        n_robots=robots,
        density=density,
        tasks=tasks,
        max_steps=steps,
        s_cells=s_cells,
    )
    scenarios = settings.build_scenarios(scenario, given)
    policy_specs = read_policy_specs(policies, planner)
    baseline = choose_baseline([policy_spec.label for policy_spec in policy_specs], baseline)
    with resumable(out, "compare") as report:
        results = m2m_baselines.compare(
            policy_specs,
            scenarios,
            range(first_seed, first_seed + seeds),
            folder=out,
            workers=workers,
            scheduler=scheduler,
            progress=report,
        )
        name, first = next(iter(scenarios.items()))
        recordings = (
            [] if no_replay else replay_of(results, policy_specs, baseline, ranked(results, name), first)
        )
    results.save(out, baseline=baseline, recordings=recordings)
    show(results_tables(results, baseline, all_pairs))
    finish(results, out)
