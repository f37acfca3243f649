"""Events for a recording that has none: one of an earlier release, or of a recorder that was fed observations."""

import numpy as np

from m2m_env.files.recording import Recording
from m2m_env.jit.arrays import NONE, Flags, Ints, Longs, Records, ints
from m2m_env.state.codes import DESTINATION, TASK, Observation, TaskKind
from m2m_env.state.events import EVENT_FIELDS, EventKind, new_events, with_fields
from m2m_env.state.validation import read_observation


def events_of(recording: Recording) -> Records:
    """The recording's own events, or else those that its observations show.

    Observations do not show arrivals outside the pool or the lines of a file. Nor do they show why a robot is held, so
    a breakdown in the very step of a pickup or drop is taken for handling.
    """
    if recording.events is not None:
        return with_fields(recording.events, EVENT_FIELDS)
    frames = recording.observations()
    parts = [
        _pooled(before := next(frames), ~np.isin(before["task_kind"], (TaskKind.EMPTY, TaskKind.RELOCATION)))
    ]
    for after in frames:
        parts += _events_between(before, after)
        before = after
    return np.concatenate(parts)


def _pooled(obs: Observation, is_new: Flags) -> Records:
    time = obs["time"].item()
    task, kind, sku, released = (obs[f"task_{name}"][is_new] for name in ("id", "kind", "sku", "released"))
    more = {name: obs[f"task_{name}"][is_new] for name in ("order", "units", "due") if "task_order" in obs}
    return new_events(
        EventKind.POOLED, time, len(task), task=task, value=time - released, task_kind=kind, sku=sku, **more
    )


def _at_slots(obs: Observation, name: str, slots: Ints) -> Ints:
    """A field of the tasks in some slots, with NONE for the slot NONE."""
    return np.append(obs[name], NONE).take(slots, mode="wrap")


def _errands_ahead(obs: Observation) -> Longs:
    """For each robot, how many errands the task that it carries has before its destination."""
    counts = np.count_nonzero(obs["task_errands"] != NONE, axis=1) if "task_errands" in obs else []
    return np.append(counts, 0).take(obs["robot_task"], mode="wrap")


def _single_errands(before: Observation, after: Observation) -> Ints:
    """For each robot, the slot of the task of one errand that it did in a step, or NONE. None is seen as carried."""
    slots = ints(len(after["robot_cell"]))
    if "task_errands" in after:
        is_done = (before["task_errand_count"] == 1) & (before["task_id"] != after["task_id"])
        is_done[np.isin(np.arange(len(is_done)), before["robot_task"])] = False
        robots, done = np.nonzero(after["robot_cell"][:, None] == before["task_start"][is_done])
        slots[robots] = np.flatnonzero(is_done)[done]
    return slots


def _events_between(before: Observation, after: Observation) -> list[Records]:
    time = after["time"].item()
    old_first, first = (_at_slots(obs, "task_id", obs["allocation"][:, 0, TASK]) for obs in (before, after))
    old_carried, carried = (_at_slots(obs, "task_id", obs["robot_task"]) for obs in (before, after))
    dropped, picked = ((task != NONE) & (carried != old_carried) for task in (old_carried, carried))
    was_moving, is_moving = (
        _at_slots(obs, "task_kind", obs["robot_task"]) == TaskKind.RELOCATION for obs in (before, after)
    )
    old_sku, sku = (_at_slots(obs, "task_sku", obs["robot_task"]) for obs in (before, after))
    single_slots = _single_errands(before, after)
    single, released = (_at_slots(before, name, single_slots) for name in ("task_id", "task_released"))
    is_single, given = single != NONE, np.where(single == NONE, first, single)
    held = after["robot_wait"] >= np.maximum(1, before["robot_wait"])
    handled = dropped | picked | is_single | (was_moving != is_moving)
    has_moved = after["robot_cell"] != before["robot_cell"]
    is_empty = held & has_moved & (after.get("robot_charge", 1) == 0)
    has_turned = np.not_equal(after.get("robot_heading", 0), before.get("robot_heading", 0))
    is_turning = held & has_turned & ~handled & (after.get("turn_time", 0) > 1)
    old_count, count = (_errands_ahead(obs) for obs in (before, after))
    cell, wait, age = (
        after["robot_cell"],
        after["robot_wait"],
        time - _at_slots(before, "task_released", before["robot_task"]),
    )
    parts = []
    for kind, when, happens, columns in (
        (EventKind.ASSIGNED, time - 1, ~dropped & (given != old_first), {"task": given}),
        (EventKind.PICKED, time, is_single, {"task": single, "cell": cell}),
        (EventKind.DONE, time, is_single, {"task": single, "cell": cell, "value": time - released}),
        (EventKind.DONE, time, dropped, {"task": old_carried, "cell": cell, "value": age}),
        (EventKind.ASSIGNED, time, (dropped | is_single) & (first != NONE), {"task": first}),
        (EventKind.PICKED, time, picked, {"task": carried, "cell": cell}),
        (EventKind.ERRAND_DONE, time, ~handled & (count < old_count), {"task": carried, "cell": cell}),
        (EventKind.RELOCATED, time, was_moving & ~is_moving, {"cell": cell, "sku": old_sku}),
        (EventKind.RELOCATION_PICKED, time, is_moving & ~was_moving, {"cell": cell, "sku": sku}),
        (EventKind.RAN_EMPTY, time, is_empty, {"cell": cell, "value": wait}),
        (EventKind.HANDLING, time, held & handled & ~is_empty, {"cell": cell, "value": wait}),
        (EventKind.TURNING, time, is_turning, {"cell": cell, "value": wait}),
        (
            EventKind.BROKE_DOWN,
            time,
            held & ~handled & ~is_empty & ~is_turning,
            {"cell": cell, "value": wait},
        ),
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
    if "task_order" in after and (dropped | picked).any():
        parts = [part for part in parts if part["kind"][0] != EventKind.DONE]
        parts += _order_events(before, after, np.flatnonzero(dropped), np.flatnonzero(picked))
    is_new = (after["task_kind"] != TaskKind.EMPTY) & (after["task_id"] != before["task_id"])
    return [*parts, _pooled(after, is_new)]


def _order_events(before: Observation, after: Observation, dropping: Longs, picking: Longs) -> list[Records]:
    """The orders that started and ended in a step, and the tasks that were done, with their units."""
    for obs in (before, after):
        read_observation(obs)  # those of a damaged recording could lead out of an array
    time, station, parts = after["time"].item(), before["task_destination"].copy(), []
    order, freed = before["task_order"], (after["free_slots"] - before["free_slots"]).ravel()

    def note(kind: EventKind, slot: int, robot: int, **columns: int) -> None:
        facts = {"order": order[slot], "due": before["task_due"][slot], "robot": robot}
        parts.append(new_events(kind, time, 1, **facts, **columns))

    for robot in picking.tolist():
        if order[slot := after["robot_task"][robot]] != NONE and station[slot] == NONE:
            station[order == order[slot]] = cell = after["allocation"][robot, 0, DESTINATION]
            freed[cell] += 1
            note(EventKind.ORDER_STARTED, slot, robot, cell=cell)
    is_gone, age = before["task_id"] != after["task_id"], time - before["task_released"]
    for robot in dropping.tolist():
        own, cell, load = (
            before["robot_task"][robot],
            after["robot_cell"][robot],
            before["robot_units"][robot],
        )
        slots = np.flatnonzero(is_gone & (station == cell) & (np.arange(len(order)) != own))
        slots = np.r_[own, slots[np.lexsort((before["task_id"][slots], -age[slots]))]]
        for slot in slots.tolist():
            load -= (units := min(load, before["task_units"][slot]))
            note(
                EventKind.DONE,
                slot,
                robot,
                task=before["task_id"][slot],
                cell=cell,
                value=age[slot],
                units=units,
            )
        # Of the orders with no line left in the pool, only the last to enter it can have more to come.
        ended = {order[slot]: slot for slot in slots[before["task_id"][slots].argsort()].tolist()}
        ended = {number: slot for number, slot in ended.items() if number not in (NONE, *after["task_order"])}
        for number in sorted(ended)[: freed[cell]]:
            note(EventKind.ORDER_DONE, ended[number], robot, cell=cell, value=age[ended[number]])
    return parts
