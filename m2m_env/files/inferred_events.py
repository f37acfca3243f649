"""Events for a recording that has none: one of an earlier release, or of a recorder that was fed observations."""

import numpy as np

from m2m_env.files.recording import Recording
from m2m_env.jit.arrays import NONE, Flags, Ints, Records
from m2m_env.state.codes import TASK, Observation, TaskKind
from m2m_env.state.events import EventKind, new_events


def events_of(recording: Recording) -> Records:
    """The recording's own events, or else those that its observations show.

    Observations do not show arrivals outside the pool or the lines of a file. Nor do they show why a robot is held, so
    a breakdown in the very step of a pickup or drop is taken for handling.
    """
    if recording.events is not None:
        return recording.events
    frames = recording.observations()
    parts = [_pooled(before := next(frames), before["task_kind"] != TaskKind.EMPTY)]
    for after in frames:
        parts += _events_between(before, after)
        before = after
    return np.concatenate(parts)


def _pooled(obs: Observation, is_new: Flags) -> Records:
    time = obs["time"].item()
    task, kind, sku, released = (obs[f"task_{name}"][is_new] for name in ("id", "kind", "sku", "released"))
    return new_events(
        EventKind.POOLED, time, len(task), task=task, value=time - released, task_kind=kind, sku=sku
    )


def _at_slots(obs: Observation, name: str, slots: Ints) -> Ints:
    """A field of the tasks in some slots, with NONE for the slot NONE."""
    return np.append(obs[name], NONE).take(slots, mode="wrap")


def _events_between(before: Observation, after: Observation) -> list[Records]:
    time = after["time"].item()
    old_first, first = (_at_slots(obs, "task_id", obs["allocation"][:, 0, TASK]) for obs in (before, after))
    old_carried, carried = (_at_slots(obs, "task_id", obs["robot_task"]) for obs in (before, after))
    dropped, picked = ((task != NONE) & (carried != old_carried) for task in (old_carried, carried))
    held = after["robot_wait"] >= np.maximum(1, before["robot_wait"])
    cell, wait, age = (
        after["robot_cell"],
        after["robot_wait"],
        time - _at_slots(before, "task_released", before["robot_task"]),
    )
    parts = []
    for kind, when, happens, columns in (
        (EventKind.ASSIGNED, time - 1, ~dropped & (first != old_first), {"task": first}),
        (EventKind.DONE, time, dropped, {"task": old_carried, "cell": cell, "value": age}),
        (EventKind.ASSIGNED, time, dropped & (first != NONE), {"task": first}),
        (EventKind.PICKED, time, picked, {"task": carried, "cell": cell}),
        (EventKind.HANDLING, time, held & (dropped | picked), {"cell": cell, "value": wait}),
        (EventKind.BROKE_DOWN, time, held & ~(dropped | picked), {"cell": cell, "value": wait}),
    ):
        if len(robots := np.flatnonzero(happens)):
            parts.append(
                new_events(
                    kind,
                    when,
                    len(robots),
                    robot=robots,
                    **{name: column[robots] for name, column in columns.items()},
                )
            )
    is_new = (after["task_kind"] != TaskKind.EMPTY) & (after["task_id"] != before["task_id"])
    return [*parts, _pooled(after, is_new)]
