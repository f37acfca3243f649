"""Check an output file of the League of Robot Runners against its instance. It shares no code with the simulator."""

import argparse
import json
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

_COMPASS, _DOWN, _RIGHT = "ESWN", np.array([0, 1, 0, -1]), np.array([1, 0, -1, 0])
_FREE_MOVES = b"R", b"U", b"L", b"D"  # in the order of the compass


def _numbers(path: Path) -> list[list[int]]:
    lines = [line for line in path.read_text().splitlines() if line.strip() and not line.startswith("#")]
    return [list(map(int, line.split(","))) for line in lines[1:]]


def _drive(output: dict[str, Any], is_free: NDArray[np.bool_]) -> NDArray[np.int32]:
    """Each robot's cell at each time, if all actions are legal."""
    actions = np.array([np.frombuffer(path.encode()[::2], "S1") for path in output["actualPaths"]]).T.copy()
    rows, columns = (np.array([start[axis] for start in output["start"]]) for axis in (0, 1))
    facing = np.array([_COMPASS.index(start[2]) for start in output["start"]])
    has_turning, width = output["actionModel"] == "MAPF_T", is_free.shape[1]
    assert len(actions) == output["makespan"]
    cells = [(rows * width + columns).astype(np.int32)]
    for step, action in enumerate(actions, 1):
        assert np.isin(action, [letter.encode() for letter in ("FRCW" if has_turning else "UDLRW")]).all()
        if has_turning:
            drives, facing = action == b"F", (facing + (action == b"R") - (action == b"C")) % 4
        else:
            drives, facing = action != b"W", np.argmax([action == way for way in _FREE_MOVES], axis=0)
        rows, columns = rows + drives * _DOWN[facing], columns + drives * _RIGHT[facing]
        assert min(rows.min(), columns.min()) >= 0, f"step {step}: a robot leaves the map"
        assert is_free[rows, columns].all(), f"step {step}: a robot hits a wall"
        before, after = cells[-1].astype(np.int64), rows * width + columns
        assert len(np.unique(after)) == len(after), f"step {step}: two robots share a cell"
        edges = (np.minimum(before, after) * is_free.size + np.maximum(before, after))[drives]
        assert len(np.unique(edges)) == len(edges), f"step {step}: two robots swap cells"
        cells.append(after.astype(np.int32))
    return np.array(cells)


def _changes(output: dict[str, Any]) -> dict[int, dict[int, int]]:
    """By step, the new task of each robot that gets one."""
    changes: dict[int, dict[int, int]] = {}
    for robot, schedule in enumerate(output["actualSchedule"]):
        for entry in schedule.split(","):
            step, task = map(int, entry.split(":"))
            changes.setdefault(step, {})[robot] = task
    return changes


def finished_tasks(instance: Path, output: dict[str, Any]) -> int:
    """Play the actions and the schedule under the League's rules, and compare all that the output claims."""
    table = json.loads(instance.read_text())
    grid = (instance.parent / table["mapFile"]).read_text().split("map", 1)[1].split()
    lines, starts = (_numbers(instance.parent / table[key]) for key in ("taskFile", "agentFile"))
    cells, robots = _drive(output, ~np.isin([list(row) for row in grid], list("@T"))), table["teamSize"]
    assert cells[0].tolist() == [start for (start,) in starts[:robots]]
    assert {start[2] for start in output["start"]} == {"E"}

    released = [0] * int(np.float32(table.get("numTasksReveal", 1)) * np.float32(robots))
    done, holder = dict.fromkeys(range(len(released)), 0), dict[int, int]()
    held, goals, events, changes = [-1] * robots, np.full(robots, -1), [], _changes(output)
    for step in range(1, len(cells)):
        new = {robot: task for robot, task in changes.get(step, {}).items() if task != held[robot]}
        for robot in new:
            assert not done.get(held[robot]), f"step {step}: robot {robot} gives up a task that it has begun"
            holder.pop(held[robot], None)
        for robot, task in new.items():
            assert task == -1 or task in done, f"step {step}: task {task} is not in the pool"
            assert task == -1 or holder.setdefault(task, robot) == robot, (
                f"step {step}: task {task} has two robots"
            )
            held[robot], goals[robot] = task, -1 if task == -1 else lines[task % len(lines)][0]
        for robot in np.flatnonzero(cells[step] == goals).tolist():
            task = held[robot]
            done[task], errands = done[task] + 1, lines[task % len(lines)]
            events.append([step, robot, task, done[task]])
            goals[robot] = errands[done[task]] if done[task] < len(errands) else -1
            if goals[robot] == -1:
                del done[task], holder[task]
                held[robot], done[len(released)] = -1, 0
                released.append(step)

    assert events == output["events"], "the events differ"
    places = [[part for cell in line for part in divmod(cell, len(grid[0]))] for line in lines]
    tasks = [[task, step, places[task % len(lines)]] for task, step in enumerate(released)]
    assert tasks == output["tasks"], "the tasks differ"
    assert len(released) - len(done) == output["numTaskFinished"], "the count differs"
    return len(released) - len(done)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instance", type=Path)
    parser.add_argument("output", type=Path)
    arguments = parser.parse_args()
    print(
        f"{finished_tasks(arguments.instance, json.loads(arguments.output.read_text())):,} tasks, all legal"
    )
