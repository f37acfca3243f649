"""The rules for one step, in NumPy and sharing no code with the simulator, quick enough for thousands of robots."""

from typing import Any

import numpy as np

_WALL, _STORAGE, _INBOUND, _OUTBOUND = 1, 2, 1, 2
_EXITS = (3, 6)
_OFFSETS = np.array([(0, 0), (-1, 0), (0, 1), (1, 0), (0, -1)])


def _require(holds: Any, rule: str) -> None:
    if not np.all(holds):
        raise AssertionError(f"the referee objects: {rule}")


def _check_moves(before: Any, moves: Any, after: Any) -> None:
    grid, old, new = before["grid"], before["robot_cell"], after["robot_cell"]
    wanted, taken = (np.column_stack(np.divmod(cells, grid.shape[1])) for cells in (old, new))
    _require(wanted + _OFFSETS[moves] == taken, "every robot makes the move that it was given")
    _require(grid.flat[new] != _WALL, "no robot enters a wall")
    _require(np.bincount(new) <= 1, "no two robots share a cell")
    onward = np.arange(grid.size)
    onward[old] = new
    _require((onward[new] != old) | (new == old), "no two robots swap")


def check_step(before: Any, action: Any, after: Any, reward: float) -> int:
    """Returns the pickups and drops that it saw. It takes no handling times and no breakdowns."""
    _check_moves(before, action["moves"], after)
    cell, had, has = after["robot_cell"], before["robot_task"], after["robot_task"]
    kinds, items, floor = before["task_kind"], before["items"].flatten(), before["grid"].ravel()
    drops = (had >= 0) & (had != has)
    picks = (has >= 0) & (had != has)
    _require(drops.sum() == reward, "the reward counts the drops")
    _require(np.bincount(has[has >= 0]) <= 1, "no two robots carry one task")

    task, end = had[drops], cell[drops]
    _require(end == action["allocation"][drops, 0, 2], "a drop is at the job's destination")
    _require(after["task_id"][task] != before["task_id"][task], "a dropped task leaves the pool")
    is_storable, is_exit = (floor[end] == _STORAGE) & (items[end] < 0), np.isin(floor[end], _EXITS)
    is_due = end == before["task_destination"][task]
    _require(np.choose(kinds[task] - 1, [is_storable, is_exit, is_due]), "a drop is where its task may end")
    items[end[kinds[task] == _INBOUND]] = before["task_sku"][task[kinds[task] == _INBOUND]]

    task, start = has[picks], cell[picks]
    is_outbound = kinds[task] == _OUTBOUND
    is_stocked = (floor[start] == _STORAGE) & (items[start] == before["task_sku"][task])
    _require(np.where(is_outbound, is_stocked, start == before["task_start"][task]), "a pickup is at a start")
    items[start[is_outbound]] = -1
    _require((items == after["items"].ravel())[floor == _STORAGE], "stock changes by pickups and drops alone")
    return int(drops.sum() + picks.sum())
