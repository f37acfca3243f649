"""m2m run"""

import dataclasses
import re
import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from m2m_baselines.evaluation.episodes import Episode, check_fit, run_episode
from m2m_baselines.evaluation.policy_specs import OWN_PLANNER, PolicySpec
from m2m_baselines.evaluation.provenance import describe, library_versions
from m2m_baselines.evaluation.storage import json_text
from m2m_baselines.evaluation.sweep import scenario_labels
from m2m_baselines.reports.episode_tables import Tables, file_names
from m2m_baselines.reports.tables import fact_table, plain
from m2m_cli import settings
from m2m_cli.terminal import progress_bar, say, show
from m2m_env.envs.recorder import Recorder, check_recordable
from m2m_env.envs.warehouse import WarehouseEnv
from m2m_env.errors import InputError, counted, warn
from m2m_env.files.outputs import check_writable
from m2m_env.state.codes import Observation

_SUMMARY = {
    "orders": "{orders_done:,} done, {orders_unfinished:,} unfinished",
    "order time": "mean {order_time_mean:.1f}, 95th percentile {order_time_p95:,} steps",
    "on time": "{on_time_share:.1%} of orders",
    "lines a visit": "{lines_per_visit:.2f}",
    "throughput": "{throughput:.1f} tasks/min ({completed:,} tasks in {steps:,} steps)",
    "service time": "mean {service_time_mean:.1f}, 95th percentile {service_time_p95} steps",
    "demand": "{offered:,} tasks, {refused:,} refused, {unfinished:,} unfinished ({backlog:,} outside the pool)",
    "not arrived": "{not_arrived:,} more, due after the last step",
    "service time, all tasks": "mean {service_time_all:.1f} steps, unfinished tasks included",
    "makespan": "{makespan:,} steps",
    "oldest task age": "{oldest_task_age:,} steps, open tasks included",
    "robots' time": (
        "{time_loaded:.0%} loaded, {time_empty:.0%} empty, {time_handling:.0%} handling, "
        "{time_queueing:.0%} queueing, {time_broken:.0%} broken down, {time_idle:.0%} idle"
    ),
    "  and on turns": "{time_turning:.0%} turning",
    "  and on batteries": "{time_charging:.0%} charging, {time_rescue:.0%} being rescued",
    "  and on stock": "{time_relocating:.0%} relocating, for {relocations_done:,} relocations",
    "charge": "mean {charge_mean:.0%}, least {charge_min:.0%}, {rescues:,} rescues",
    "chargers": "{n_chargers:,}, in use for {charger_use:.0%} of the time",
    "idle share": "{idle_share:.1%}",
    "mean density": "{mean_density:.1%}",
    "blocked moves": "{blocked_moves:,}",
    "rejected jobs": "{rejected_jobs:,}",
    "longest trip to one goal": "{longest_goal_wait:,} steps",
    "planner fallback": "{fallback_steps:,} steps",
    "allocation time": "{allocation_ms:.3f} ms of CPU time a step, {allocation_wall_ms:.3f} ms of wall time",
    "planning time": "{planning_ms:.3f} ms of CPU time a step, {planning_wall_ms:.3f} ms of wall time",
}


def run(
    policy: settings.Policy = "m2m",
    planner: settings.Planner = "pbs",
    scenario: settings.ScenarioFile = None,
    layout: settings.Layout = None,
    robots: settings.Robots = None,
    density: settings.Density = None,
    tasks: settings.Tasks = None,
    steps: settings.Steps = None,
    seed: Annotated[int, Option(help="The same seed gives the same run.")] = 0,
    s_cells: settings.SCells = None,
    columns: settings.Columns = None,
    others: settings.Others = None,
    record: Annotated[Path | None, Option(metavar="FILE", help="Save a recording for `m2m replay`.")] = None,
    tables: Annotated[
        Path | None,
        Option(metavar="DIR", help="Write tables of the tasks, the robots and more in this folder."),
    ] = None,
    json: Annotated[bool, Option("--json", help="Print the result as JSON.")] = False,
) -> None:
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
    chosen, policy_spec = settings.build_scenario(scenario, given), PolicySpec.of(policy, planner)
    (built, driver), name = policy_spec.build_with_planner(), scenario_labels([chosen], [scenario])[0]
    where = f"on {name}, {counted(chosen.setup.n_robots, 'robot')}, seed {seed}"
    if record:
        check_recordable(chosen)
        check_writable(record)
    names = file_names(chosen.setup.features)
    for path in [tables / name for name in names] if tables else ():
        check_writable(path)
        if record and record.resolve() == path.resolve():
            raise InputError(f"--record {record} would be overwritten by --tables; choose another name")
    env = WarehouseEnv(chosen)
    recorder = Recorder.of(env, _title(policy, driver, where)) if record else None
    followed = Tables(env) if tables else None
    check_fit(built, chosen)
    total = chosen.setup.max_steps if chosen.setup.last_arrival is None else chosen.max_steps
    with progress_bar("steps") as report:

        def watch(obs: Observation, info: dict[str, Any]) -> None:
            if (time := obs["time"].item()) % 20 == 0:
                report(time, total)

        try:
            episode = run_episode(built, chosen, seed, (policy, name), watch, env)
        finally:  # a run that fails or is stopped is the one most worth watching
            if record and recorder and recorder.steps:
                recorder.save(record)
                cut = ", up to the size limit" if recorder.is_full else ""
                say(f"Recorded {recorder.steps:,} steps{cut}; next: m2m replay {record}")
            if tables and followed and env._episodes.has_started:
                followed.save(tables)
                say(f"Wrote {', '.join(names[:-1])} and {names[-1]} in {tables}.")

    driver = OWN_PLANNER if episode.plans_itself else driver
    if json:
        context = {
            "planner": driver,
            "settings": describe(chosen),
            "libraries": library_versions(),
        }
        sys.stdout.write(json_text("m2m-run", {**dataclasses.asdict(episode), **context}))
    else:
        show(plain(_title(policy, driver, where)))
        show(fact_table(_summary(episode, chosen.setup.n_chargers)))
    for message in episode.warnings:
        warn(message)
    (say if json else print)(f"limit: {episode.limit}. {episode.advice}")


def _title(policy: str, planner: str, where: str) -> str:
    return f"{policy} with {planner}{' planner' * (planner == OWN_PLANNER)} {where}"


def _summary(episode: Episode, n_chargers: int) -> list[tuple[str, str]]:
    values = {**episode.measures, **episode.timing, "not_arrived": episode.measures["not_arrived"] or None}
    values["n_chargers"] = n_chargers
    return [
        (name, re.sub(r"(?<![\d,.])1 (task|step|rescue|relocation)s\b", r"1 \1", text.format(**values)))
        for name, text in _SUMMARY.items()
        if all(values.get(field) is not None for field in re.findall(r"{(\w+)", text))
    ]
