"""m2m reproduce"""

from pathlib import Path
from typing import Annotated

from typer import Option

from m2m_baselines.reports.paper_tables import paper_tables
from m2m_baselines.reports.tables import as_text, plain
from m2m_baselines.suites import paper
from m2m_cli import settings
from m2m_cli.compare import finish, sweep
from m2m_cli.terminal import show
from m2m_env.files.outputs import write_atomically
from m2m_env.scenario import SHIFT, Scenario


def reproduce(
    quick: Annotated[bool, Option("--quick", help="3 seeds of 1,800 steps: a few minutes.")] = False,
    planner: settings.Planner = "pbs",
    scenario: Annotated[
        Path | None, Option(help="A TOML file of further settings. The paper's layouts and densities stay.")
    ] = None,
    steps: settings.Steps = None,
    seeds: Annotated[
        int | None, Option(min=1, help="Episodes for each policy and setting (default: 10).")
    ] = None,
    out: Annotated[Path, Option(help="Folder for the results, and for resuming.")] = Path("results/paper"),
    workers: settings.Workers = None,
    scheduler: settings.Scheduler = None,
) -> None:
    base = Scenario.of(scenario)
    scenarios = paper.paper_scenarios(
        base, max_steps=steps if steps is not None else base.max_steps or (1800 if quick else SHIFT)
    )
    count = seeds or (3 if quick else 10)
    results = sweep(
        paper.POLICIES, scenarios, range(count), out, planner=planner, workers=workers, scheduler=scheduler
    )
    tables = paper_tables(results, paper.scalability(count))
    minutes = sum(episode.timing["cpu_seconds"] or 0 for episode in results.episodes) / 60
    tables.renderables.append(plain(f"{len(results.episodes)} episodes took {minutes:.1f} CPU minutes."))
    write_atomically(out / "tables.txt", as_text(tables).encode())
    show(tables)
    finish(results, out)
