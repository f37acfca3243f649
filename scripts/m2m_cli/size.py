"""m2m size"""

from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option

from m2m_baselines.evaluation.sweep import run_sweep
from m2m_baselines.reports import sizing as reports
from m2m_baselines.reports.spreadsheets import csv_bytes
from m2m_baselines.reports.tables import plain
from m2m_baselines.suites import sizing
from m2m_baselines.suites.remedies import marked_layout, try_remedies
from m2m_cli import settings
from m2m_cli.sweeping import resumable
from m2m_cli.terminal import say, show
from m2m_env.checks.limits import MAX_POOL, MAX_ROBOTS
from m2m_env.checks.values import check_choice, check_integer, check_number
from m2m_env.errors import InputError, counted, gather_warnings, warn
from m2m_env.files.maps import map_text
from m2m_env.files.outputs import write_atomically
from m2m_env.files.scenario_file import read_settings
from m2m_env.grid.cells import OUTBOUND_STATIONS, CellKind
from m2m_env.scenario import Scenario


def size(
    target: Annotated[
        float, Option(help="The service or order time to meet in steps (seconds), or the share on time.")
    ],
    measure: Annotated[
        str, Option(help="What has to meet it: mean, p95 for the 95th percentile, or on-time for orders.")
    ] = "mean",
    rate: Annotated[float | None, Option(help="Tasks a minute, arriving at random (default: 240).")] = None,
    tasks: settings.Tasks = None,
    scenario: settings.ScenarioFile = None,
    layout: settings.Layout = None,
    density: settings.Density = None,
    policy: settings.Policy = "nearest",
    planner: settings.Planner = "pbs",
    steps: Annotated[
        int | None,
        Option(help="Most steps an episode (default: 3600, twice battery_steps, or all of --tasks)."),
    ] = None,
    seeds: Annotated[int, Option(help="Episodes for each size of fleet.")] = 4,
    most: Annotated[
        int | None, Option(help="The largest fleet to try (default: half the free cells).")
    ] = None,
    s_cells: settings.SCells = None,
    columns: settings.Columns = None,
    others: settings.Others = None,
    out: settings.Out = Path("results/size"),
    workers: settings.Workers = None,
    scheduler: settings.Scheduler = None,
) -> None:
    check_choice("measure", measure, sizing.MEASURES)
    per_step = None if rate is None else check_number("rate", rate, 0, 60 * MAX_POOL) / 60
    given = settings.overrides(
        others,
        columns,
        layout=layout,
        density=density,
        tasks=tasks,
        max_steps=steps,
        s_cells=s_cells,
        release_rate=per_step,
    )
    site = _build_site(scenario, given)
    allowed = sizing.allowed_steps(site, target, measure)
    room = min(site.setup.layout.n_free, MAX_ROBOTS)
    most = (
        max(1, min(site.setup.layout.n_free // 2, room))
        if most is None
        else check_integer("most", most, 1, room)
    )

    with resumable(out, "size") as report:

        def try_fleet(n_robots: int, change: str = "", changed: dict[str, Any] | None = None) -> sizing.Fleet:
            label = f" with {change}" * bool(change)
            say(f"Trying a fleet of {n_robots:,}{label}.")
            with gather_warnings():  # the site has given them
                chosen = Scenario.of(sizing.with_fleet(site, n_robots, allowed), **changed or {})
            results = run_sweep(
                [policy],
                {counted(n_robots, "robot") + label: chosen},
                seeds,
                {},
                planner=planner,
                folder=out,
                workers=workers,
                scheduler=scheduler,
                progress=report,
            )
            for line in results.warning_lines():
                warn(line)
            return sizing.judge(chosen, results, target, measure)

        fleets = sizing.search(try_fleet, sizing.first_guess(site, allowed), most)
        enough, charged = sizing.smallest(fleets), None
        remedies = [] if enough else try_remedies(site, fleets, most, try_fleet)
        if (
            enough
            and site.battery_steps
            and not (site.n_chargers or marked_layout(site).count(CellKind.CHARGER))
        ):
            charged = sizing.fewest_chargers(
                lambda count: try_fleet(enough.n_robots, counted(count, "charger"), {"n_chargers": count}),
                enough,
            )
    unit = "lines" if site.order_slots else "tasks"
    demand = site.setup.tasks.name if site.setup.tasks else f"{60 * site.release_rate:,g} {unit}/min"
    driver = fleets[0].results.policies[policy]["planner"]
    where = f"{site.setup.layout.name}, {site.stations} stations"
    if site.order_slots:
        where = f"{site.setup.layout.name}, {counted(site.order_slots, 'slot')} a station"
    title = f"{policy} with {driver} on {where}, {demand}, seeds 0 to {seeds - 1}"
    write_atomically(out / "size.csv", csv_bytes(reports.fleet_rows(fleets)))
    write_atomically(out / "size.png", reports.sizing_png(fleets, target, measure, title))
    show(plain(title))
    show(reports.fleet_table(fleets, measure))
    if any(row["pool_size"] != site.setup.pool_size for row in reports.fleet_rows(fleets)):
        say("The pool grows with the fleet here. To repeat a row with `m2m run`, add --set pool_size=POOL.")
    say(f"The table is {out / 'size.csv'}; the plot is {out / 'size.png'}")
    print(reports.verdict(fleets, target, measure))
    if charged:
        print(reports.charger_line(charged, measure))
    for line in reports.remedy_lines(remedies, measure):
        print(line)
    for remedy in remedies:
        if remedy.fleet.meets_target and "layout" in remedy.settings:
            floor = remedy.settings["layout"]
            what = "stations" if "station" in remedy.change else "chargers"
            path = (
                out
                / f"{floor.count(*OUTBOUND_STATIONS if what == 'stations' else [CellKind.CHARGER])}-{what}.map"
            )
            write_atomically(path, map_text(floor.grid).encode())
            print(f"The floor with those {what} is {path}.")
    if not enough:
        raise Exit(1)


def _build_site(file: Path | None, given: dict[str, Any]) -> Scenario:
    """The stream is made fixed, since one that refuses tasks would flatter a small fleet."""
    stated = (read_settings(file, Scenario.setting_names()) if file else {}) | given
    if "n_robots" in given:
        warn("n_robots has no effect, since this command chooses the fleet; use --most to bound it")
    if stated.get("tasks"):
        if "release_rate" in given:
            raise InputError("give a rate or --tasks, not both; time_scale speeds an order log up")
        return settings.build_scenario(file, given | {"n_robots": 1})
    if stated.get("demand") == "adaptive":
        raise InputError(
            "demand='adaptive' refuses the tasks that a small fleet cannot do; leave it out, or use 'fixed'"
        )
    defaults = {
        name: value for name, value in (("demand", "fixed"), ("arrivals", "poisson")) if name not in stated
    }
    return settings.build_scenario(file, defaults | given | {"n_robots": 1})
