"""m2m compare"""

import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option

import m2m_baselines
from m2m_baselines.evaluation.results import Findings
from m2m_baselines.reports.tables import results_tables
from m2m_cli import settings
from m2m_cli.terminal import progress_bar, say, show
from m2m_env.errors import check_integer


@contextlib.contextmanager
def resumable(out: Path) -> Iterator[Callable[[int, int], None]]:
    """For a command that saves its episodes in `out`. Gives a function to call with its progress."""
    try:
        m2m_baselines.evaluate("nearest", seeds=1, max_steps=2, workers=1)  # compile here, once, and say so
        with progress_bar("episodes") as report:
            yield report
    except KeyboardInterrupt:
        say(f"Stopped. The finished episodes are saved in {out}; the same command goes on from there.")
        raise Exit(130) from None


def sweep(policies: Any, scenarios: Any, seeds: range, out: Path, **options: Any) -> m2m_baselines.Results:
    with resumable(out) as report:
        results = m2m_baselines.compare(policies, scenarios, seeds, folder=out, progress=report, **options)
    results.save(out)
    return results


def finish(results: m2m_baselines.Results, out: Path, plot: str = "throughput.png") -> None:
    say(f"JSON and CSV are in {out}; the plot is {out / plot}")
    stop_on_failures(results)


def stop_on_failures(results: Findings) -> None:
    if results.failures:
        for line in results.failures[0].traceback.splitlines():
            say(line)
        say(f"error: {len(results.failures)} episodes failed, the first with {results.failures[0].error}")
        raise Exit(1)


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
    seed_range = range(first_seed, first_seed + seeds)
    results = sweep(
        policies, scenarios, seed_range, out, planner=planner, workers=workers, scheduler=scheduler
    )
    show(results_tables(results))
    finish(results, out)
