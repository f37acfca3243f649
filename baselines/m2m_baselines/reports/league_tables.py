"""Our tasks beside the records of the League of Robot Runners."""

import statistics

from rich.console import Group

from m2m_baselines.evaluation.episodes import Episode
from m2m_baselines.reports.tables import Part, TableSpec, as_group
from m2m_baselines.suites.league import Instance
from m2m_env.errors import counted

_HEADER = ["", "robots", "steps", "tasks", "record", "share", "CPU ms a step", "longest", "set-up s"]


def league_tables(instances: list[Instance], episodes: list[Episode], title: str) -> Group:
    """With several seeds, tasks and times are their means. In the League one blocked move stops the whole fleet."""
    rows, shares, notes = [], [], list[Part]()
    for instance in instances:
        if not (own := [episode for episode in episodes if episode.scenario == instance.name]):
            continue
        tasks = statistics.fmean(episode.measures["completed"] for episode in own)
        step, longest, setup = (
            [episode.timing[name] or 0 for episode in own]
            for name in ("step_ms", "longest_step_ms", "setup_seconds")
        )
        if faults := sum(
            episode.measures["blocked_moves"] + episode.measures["rejected_jobs"] for episode in own
        ):
            notes.append(
                f"{instance.name} had {faults:,} blocked moves or rejected jobs, so it has no share."
            )
        share = tasks / instance.record if instance.record and not faults else None
        shares += [] if share is None else [share]
        rows.append(
            [
                instance.name,
                *(
                    f"{count:,.0f}"
                    for count in (instance.scenario.setup.n_robots, own[0].measures["steps"], tasks)
                ),
                f"{instance.record:,}" if instance.record else "-",
                "-" if share is None else f"{share:.1%}",
                *(f"{time:,.0f}" for time in (statistics.fmean(step), max(longest), statistics.fmean(setup))),
            ]
        )
    if shares:
        mean = statistics.geometric_mean(shares) if all(shares) else 0
        notes.append(
            f"The geometric mean is {mean:.1%} of {counted(len(shares), 'record')}; the least is {min(shares):.1%}."
        )
    if episodes:
        age = max(episode.measures["oldest_task_age"] for episode in episodes)
        notes.append(
            f"Only finished tasks count, so long ones may wait for ever. The oldest reached {age:,} steps."
        )
    notes.append("A step includes the simulator and the measures. The set-up includes the first step.")
    return as_group([TableSpec(title, _HEADER, rows), *notes])
