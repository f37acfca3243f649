"""m2m dataset"""

import os
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from m2m_baselines.evaluation.datasets import find_folder, record_dataset
from m2m_baselines.evaluation.policy_specs import PolicySpec
from m2m_cli import settings
from m2m_cli.terminal import progress_bar, say
from m2m_env.checks.values import check_integer
from m2m_env.scenario import Scenario

_STEPS = 1000


def dataset(
    dataset_id: Annotated[str, Argument(metavar="ID", help="A new Minari id, such as warehouse/m2m-v0.")],
    policy: settings.Policy = "m2m",
    planner: settings.Planner = "pbs",
    scenario: settings.ScenarioFile = None,
    layout: settings.Layout = None,
    robots: settings.Robots = None,
    density: settings.Density = None,
    tasks: settings.Tasks = None,
    steps: Annotated[
        int | None, Option(help=f"Most steps an episode (default: {_STEPS}, or until finite demand is done).")
    ] = None,
    episodes: Annotated[int, Option(help="One for each seed.")] = 3,
    first_seed: Annotated[int, Option(help="Seeds count up from here.")] = 0,
    s_cells: settings.SCells = None,
    columns: settings.Columns = None,
    others: settings.Others = None,
    out: Annotated[
        Path | None, Option(help="The folder of datasets (default: MINARI_DATASETS_PATH, or Minari's own).")
    ] = None,
) -> None:
    check_integer("episodes", episodes, 1, 10**6)
    check_integer("first_seed", first_seed, 0, 2**63 - episodes)
    given = settings.overrides(
        others,
        columns,
        layout=layout,
        n_robots=robots,
        density=density,
        tasks=tasks,
        max_steps=steps,
        s_cells=s_cells,
    )
    chosen = settings.build_scenario(scenario, given)
    if chosen.max_steps is None and chosen.setup.last_arrival is None:
        chosen = Scenario.of(chosen, max_steps=_STEPS)
    if out:
        os.environ["MINARI_DATASETS_PATH"] = str(out.resolve())
    folder, seeds = find_folder(dataset_id), range(first_seed, first_seed + episodes)
    try:
        with progress_bar("episodes") as report:
            made = record_dataset(
                dataset_id,
                folder,
                PolicySpec.of(policy, planner),
                chosen,
                seeds,
                lambda done: report(done, episodes),
            )
    except KeyboardInterrupt:
        say(f"Stopped. Any finished episodes are in {folder}.")
        raise Exit(130) from None
    where = f", with MINARI_DATASETS_PATH={out.resolve()}" if out else ""
    say(f"{folder} has {made.total_episodes:,} episodes and {made.total_steps:,} steps.")
    say(f"Open it with minari.load_dataset({dataset_id!r}){where}")
