"""A recording in the output format of the League of Robot Runners of 2024, which its viewer PlanViz opens."""

import json
from collections import Counter
from typing import Any

import numpy as np

from m2m_env.files.inferred_events import events_of
from m2m_env.files.recording import Recording
from m2m_env.grid.cells import Move
from m2m_env.jit.arrays import NONE, Flags, Records
from m2m_env.state.codes import DESTINATION, START, TASK, Observation, TaskKind
from m2m_env.state.events import EventKind
from m2m_env.state.validation import read_observation

_COMPASS = {Move.UP: "N", Move.RIGHT: "E", Move.DOWN: "S", Move.LEFT: "W"}
_TURNS = np.frombuffer(b"WRWC", np.uint8)
"""By the quarter turns clockwise."""
_VISITS = (EventKind.PICKED, EventKind.ERRAND_DONE, EventKind.DONE)


def league_output(recording: Recording) -> bytes:
    """The paths are those that the robots drove, so a move that was blocked shows as a wait."""
    columns, events = recording.first["grid"].shape[1], events_of(recording)
    paths, tasks = _paths_and_tasks(recording)
    visits = _visits(events, tasks)
    schedules = _schedules(events, len(paths), recording.steps)
    headings = recording.first.get("robot_heading", np.full(len(paths), Move.RIGHT)).tolist()
    starts = zip(recording.first["robot_cell"].tolist(), headings, strict=True)
    output = {
        "actionModel": "MAPF_T" if "robot_heading" in recording.first else "MAPF",
        "version": "2024 LoRR",
        "teamSize": len(paths),
        "numTaskFinished": int(recording.completed.sum()),
        "makespan": recording.steps,
        "start": [[*divmod(cell, columns), _COMPASS[heading]] for cell, heading in starts],
        "actualPaths": paths,
        "plannerPaths": paths,
        "errors": [],
        "actualSchedule": schedules,
        "plannerSchedule": schedules,
        "scheduleErrors": [],
        "events": visits,
        "tasks": [
            [task, released, [part for cell in cells for part in divmod(cell, columns)]]
            for task, (released, cells) in sorted(tasks.items())
        ],
    }
    return json.dumps(output, separators=(",", ":")).encode()


def _actions(before: Observation, after: Observation) -> Any:
    """Each robot's action in a step, as the code of its letter. The League's `U` leads to the next higher row."""
    shift, columns = after["robot_cell"] - before["robot_cell"], after["grid"].shape[1]
    if "robot_heading" in after:
        return np.where(shift, ord("F"), _TURNS[(after["robot_heading"] - before["robot_heading"]) % 4])
    return np.select([shift == each for each in (columns, -columns, 1, -1)], list(b"UDRL"), ord("W"))


def _paths_and_tasks(recording: Recording) -> tuple[list[str], dict[int, tuple[int, list[int]]]]:
    """Returns each robot's actions, and by id each task's release and errands.

    A task whose cells a policy chooses has those of its last job, and is left out if it never had one.
    """
    letters = np.full((recording.first["robot_cell"].size, 2 * recording.steps), ord(","), np.uint8)
    tasks: dict[int, tuple[int, list[int]]] = {}
    before: Any = None
    for time, obs in enumerate(recording.observations()):
        if before:
            letters[:, 2 * time - 2] = _actions(before, obs)
        is_transfer = obs["task_kind"] == TaskKind.TRANSFER
        is_new = is_transfer & (obs["task_id"] != before["task_id"] if before else True)
        if is_new.any() or not is_transfer.all():
            read_observation(obs)  # that of a damaged recording could lead out of an array
            tasks |= _transfers(obs, is_new) | _chosen_jobs(obs)
        before = obs
    return [row[:-1].tobytes().decode() for row in letters], tasks


def _transfers(obs: Observation, is_new: Flags) -> dict[int, tuple[int, list[int]]]:
    found = {}
    for slot in np.flatnonzero(is_new).tolist():
        between = obs["task_errands"][slot].tolist() if "task_errands" in obs else []
        cells = [obs["task_start"].item(slot), *between, obs["task_destination"].item(slot)]
        is_single = "task_errands" in obs and obs["task_errand_count"][slot] == 1
        found[obs["task_id"].item(slot)] = (
            obs["task_released"].item(slot),
            [cell for cell in cells[int(is_single) :] if cell != NONE],
        )
    return found


def _chosen_jobs(obs: Observation) -> dict[int, tuple[int, list[int]]]:
    jobs = obs["allocation"][:, 0]
    kinds = obs["task_kind"][jobs[:, TASK]]
    jobs = jobs[(jobs[:, TASK] != NONE) & ((kinds == TaskKind.INBOUND) | (kinds == TaskKind.OUTBOUND))]
    return {
        obs["task_id"].item(job[TASK]): (obs["task_released"].item(job[TASK]), [job[START], job[DESTINATION]])
        for job in jobs.tolist()
    }


def _visits(events: Records, tasks: dict[int, tuple[int, list[int]]]) -> list[list[int]]:
    """The League's events. A line of an order that is served from another line's item becomes a task of one errand."""
    visits, done = [], Counter[int]()
    chosen = events[np.isin(events["kind"], _VISITS)][["time", "kind", "task", "robot", "cell", "value"]]
    for time, kind, task, robot, cell, value in chosen.tolist():
        if kind == EventKind.DONE and not done[task]:
            tasks[task] = time - value, [cell]
        elif kind == EventKind.DONE and task in tasks:
            if len(tasks[task][1]) == 1:
                continue  # its pickup has finished it
            tasks[task][1][-1] = cell
        done[task] += 1
        visits.append([time, robot, task, done[task]])
    return visits


def _schedules(events: Records, robots: int, steps: int) -> list[str]:
    """For each robot, the steps from which its task is another. A robot that has finished its task has none."""
    changes = [{1: NONE} for _ in range(robots)]
    chosen = events[np.isin(events["kind"], (EventKind.ASSIGNED, EventKind.DONE)) & (events["time"] < steps)]
    held = [NONE] * robots
    for time, kind, task, robot in chosen[["time", "kind", "task", "robot"]].tolist():
        if kind == EventKind.ASSIGNED or task == held[robot]:
            changes[robot][time + 1] = held[robot] = task if kind == EventKind.ASSIGNED else NONE
    return [",".join(f"{step}:{task}" for step, task in each.items()) for each in changes]
