"""m2m reproduce"""

from pathlib import Path
from typing import Annotated, Any

from rich.console import Group
from typer import Argument, Option

from m2m_baselines.reports.comparison import compare, save_data
from m2m_baselines.reports.kiva_tables import kiva_tables
from m2m_baselines.reports.paper_tables import paper_tables
from m2m_baselines.reports.tables import as_text, plain
from m2m_baselines.suites import kiva, paper
from m2m_baselines.suites.published import find_published
from m2m_cli import settings
from m2m_cli.sweeping import finish, resumable, stop_on_failures
from m2m_cli.terminal import say, show
from m2m_env.checks.values import check_choice
from m2m_env.errors import InputError, warn
from m2m_env.files.outputs import write_atomically
from m2m_env.scenario import Scenario
from m2m_env.scenario_setup import SHIFT


def reproduce(
    what: Annotated[
        str, Argument(help="paper, for the M2M paper's tables; or kiva, for the classic benchmark.")
    ] = "paper",
    quick: Annotated[
        bool,
        Option(
            "--quick",
            help="A few minutes. For paper, 3 seeds of 1,800 steps; for kiva, one seed of one fleet.",
        ),
    ] = False,
    classic: Annotated[
        bool, Option("--classic", help="For paper: add the allocation rules of CENTRAL, HBH and RMCA.")
    ] = False,
    data: Annotated[
        Path | None, Option(metavar="FOLDER", help="For kiva: your copy of the maps and task lists.")
    ] = None,
    policy: Annotated[
        list[str] | None,
        Option(help="For kiva: only this policy, which may be your own. Repeat it for several."),
    ] = None,
    planner: settings.Planner = "pbs",
    scenario: Annotated[
        Path | None,
        Option(help="For paper: a TOML file of further settings. The paper's layouts and densities stay."),
    ] = None,
    steps: settings.Steps = None,
    seeds: Annotated[
        int | None, Option(min=1, help="Episodes for each policy and setting (default: 10, or 3 for kiva).")
    ] = None,
    out: Annotated[
        Path | None,
        Option(help="Folder for the results, and for resuming (default: results/paper or results/kiva)."),
    ] = None,
    workers: settings.Workers = None,
    scheduler: settings.Scheduler = None,
) -> None:
    check_choice("experiment", what, ("paper", "kiva"))
    own: dict[str, dict[str, Any]] = {
        "paper": {"classic": classic or None, "scenario": scenario, "steps": steps},
        "kiva": {"data": data, "policy": policy or None},
    }
    for other in set(own) - {what}:
        for name, value in own[other].items():
            if value is not None:
                raise InputError(f"--{name} is an option of `m2m reproduce {other}`, but this is {what}")
    out, options = (
        out or Path("results", what),
        {"planner": planner, "workers": workers, "scheduler": scheduler},
    )
    if what == "paper":
        base = Scenario.of(scenario)
        length = steps if steps is not None else base.max_steps or (1800 if quick else SHIFT)
        _paper(Scenario.of(base, max_steps=length), classic, seeds or (3 if quick else 10), out, options)
    elif data is None:
        raise InputError(
            "kiva needs --data FOLDER, since its instances are not ours to ship; they are in github.com/ct2034/cobra"
        )
    else:
        _kiva(data, quick, policy or list(kiva.POLICIES), seeds or (1 if quick else 3), out, options)


def _paper(base: Scenario, classic: bool, seeds: int, out: Path, options: dict[str, Any]) -> None:
    policies = paper.POLICIES + paper.CLASSIC_ALLOCATORS * classic
    scenarios = paper.paper_scenarios(base)
    with resumable(out, "reproduce paper") as report:
        results = compare(policies, scenarios, seeds, folder=out, progress=report, **options)
    tables = paper_tables(results, paper.scalability(seeds))
    minutes = sum(episode.timing["cpu_seconds"] or 0 for episode in results.episodes) / 60
    tables.renderables.append(plain(f"{len(results.episodes)} episodes took {minutes:.1f} CPU minutes."))
    results.save(out)
    _publish(tables, out)
    finish(results, out)


def _kiva(
    data: Path, quick: bool, policies: list[str], seeds: int, out: Path, options: dict[str, Any]
) -> None:
    instances, published = kiva.find_instances(data), find_published(data)
    instances = kiva.middle_fleet(instances) if quick else instances
    with resumable(out, "reproduce kiva") as report:
        results = kiva.run_kiva(instances, policies, seeds, report, folder=out, **options)
    for line in results.warning_lines():
        warn(line)
    save_data(results, out)
    _publish(kiva_tables(results, instances, published), out)
    say(f"JSON, CSV and these tables are in {out}")
    stop_on_failures(results)


def _publish(tables: Group, out: Path) -> None:
    write_atomically(out / "tables.txt", as_text(tables).encode())
    show(tables)
