"""m2m reproduce"""

from pathlib import Path
from typing import Annotated, Any

from rich.console import Group
from typer import Argument, Option

from m2m_baselines.evaluation.episodes import Episode
from m2m_baselines.evaluation.results import Failure
from m2m_baselines.reports.comparison import compare, save_data
from m2m_baselines.reports.kiva_tables import kiva_tables
from m2m_baselines.reports.league_tables import league_tables
from m2m_baselines.reports.paper_tables import paper_tables
from m2m_baselines.reports.tables import as_text, plain
from m2m_baselines.suites import kiva, league, paper
from m2m_baselines.suites.published import find_published
from m2m_cli import settings
from m2m_cli.sweeping import finish, resumable, stop_on_failures
from m2m_cli.terminal import say, show
from m2m_env.checks.values import check_choice, check_integer
from m2m_env.errors import InputError, counted, warn
from m2m_env.files.outputs import write_atomically
from m2m_env.scenario import Scenario
from m2m_env.scenario_setup import SHIFT

_OPTIONS = {
    "paper": ("classic", "scenario", "steps", "scheduler"),
    "kiva": ("data", "policy", "scheduler"),
    "league": ("data", "policy", "steps"),
}
"""Those that not every experiment takes."""
_QUICK_FLEET = 400


def reproduce(
    what: Annotated[
        str, Argument(help="paper, for the M2M paper's tables; kiva, for the classic benchmark; or league.")
    ] = "paper",
    quick: Annotated[
        bool,
        Option(
            "--quick",
            help="A few minutes. For paper, 3 seeds of 1,800 steps; for kiva, one seed of one fleet; "
            "for league, up to 400 robots.",
        ),
    ] = False,
    classic: Annotated[
        bool, Option("--classic", help="For paper: add the allocation rules of CENTRAL, HBH and RMCA.")
    ] = False,
    data: Annotated[
        Path | None, Option(metavar="FOLDER", help="For kiva and league: your copy of the instances.")
    ] = None,
    policy: Annotated[
        list[str] | None,
        Option(
            help="For kiva and league: only this policy, which may be your own. For kiva, it can be repeated."
        ),
    ] = None,
    planner: Annotated[
        str | None,
        Option(help="A planner, with any options, or module:name (default: pbs, or epibt for league)."),
    ] = None,
    scenario: Annotated[
        Path | None,
        Option(help="For paper: a TOML file of further settings. The paper's layouts and densities stay."),
    ] = None,
    steps: settings.Steps = None,
    seeds: Annotated[
        int | None,
        Option(min=1, help="Episodes for each policy and setting (default: 10; 3 for kiva; 1 for league)."),
    ] = None,
    out: Annotated[
        Path | None,
        Option(help="Folder for the results, and for resuming (default: results/WHAT)."),
    ] = None,
    workers: settings.Workers = None,
    scheduler: settings.Scheduler = None,
) -> None:
    check_choice("experiment", what, _OPTIONS)
    given = {
        "classic": classic or None,
        "scenario": scenario,
        "steps": steps,
        "data": data,
        "policy": policy or None,
        "scheduler": scheduler,
    }
    for name, value in given.items():
        if value is not None and name not in _OPTIONS[what]:
            other = next(other for other, names in _OPTIONS.items() if name in names)
            raise InputError(f"--{name} is an option of `m2m reproduce {other}`, but this is {what}")
    out, options = (
        out or Path("results", what),
        {"planner": planner or "pbs", "workers": workers, "scheduler": scheduler},
    )
    if what == "paper":
        base = Scenario.of(scenario)
        length = steps if steps is not None else base.max_steps or (1800 if quick else SHIFT)
        _paper(Scenario.of(base, max_steps=length), classic, seeds or (3 if quick else 10), out, options)
    elif data is None:
        source = "ct2034/cobra" if what == "kiva" else "MAPF-Competition/Benchmark-Archive"
        raise InputError(
            f"{what} needs --data FOLDER, since its instances are not ours to ship; they are in github.com/{source}"
        )
    elif what == "league":
        if policy and len(policy) > 1:
            raise InputError(
                f"--policy is given {len(policy)} times, but league runs one; give each its own --out"
            )
        instances = league.find_instances(data, steps if steps is None else check_integer("steps", steps, 1))
        small = [each for each in instances if each.scenario.setup.n_robots <= _QUICK_FLEET] or instances[:1]
        _league(
            small if quick else instances,
            (policy or ["league"])[0],
            planner or "epibt",
            seeds or 1,
            out,
            workers,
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
    stop_on_failures(results.failures)


def _league(
    instances: list[league.Instance], policy: str, planner: str, seeds: int, out: Path, workers: int | None
) -> None:
    """It runs one instance at a time unless it is told otherwise, since a large one takes several gigabytes."""
    with resumable(out, "reproduce league") as report:
        outcomes = league.run_league(
            instances,
            policy,
            planner,
            seeds,
            out,
            1 if workers is None else check_integer("workers", workers, 1),
            report,
        )
    episodes = [outcome for outcome in outcomes if isinstance(outcome, Episode)]
    for episode in episodes:
        for line in episode.warnings:
            warn(f"{episode.scenario}: {line}")
    tables = league_tables(
        instances, episodes, f"{policy} with {planner}, at turn_time=1, {counted(seeds, 'seed')}"
    )
    write_atomically(out / "league.txt", as_text(tables).encode())
    show(tables)
    say(f"This table is in {out}, with each run's recording (.m2m) and its output for PlanViz (.json).")
    stop_on_failures([outcome for outcome in outcomes if isinstance(outcome, Failure)])


def _publish(tables: Group, out: Path) -> None:
    write_atomically(out / "tables.txt", as_text(tables).encode())
    show(tables)
