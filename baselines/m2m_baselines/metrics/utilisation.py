"""How the robots spend their time."""

from typing import NamedTuple

import numpy as np

from m2m_baselines.metrics.batteries import is_charging
from m2m_env.features import Feature
from m2m_env.grid.cells import STATIONS, Cells
from m2m_env.grid.floor import Floor
from m2m_env.grid.graph import Graph, hold_rows, look_up, row_of
from m2m_env.jit.arrays import NONE, Code, Flags, Ints, Longs, Records, int64, ints
from m2m_env.jit.decorators import inline, kernel
from m2m_env.sim.goals import goal_of
from m2m_env.state.accessors import has_batteries, has_turning, is_relocation
from m2m_env.state.codes import TASK
from m2m_env.state.events import EventKind
from m2m_env.state.state import State, features_of, has_relocations


class Activity(Code):
    LOADED = 0
    EMPTY = 1
    HANDLING = 2
    IN_LINE = 3  # queueing for a shared station
    IN_TRAFFIC = 4  # queueing anywhere else
    BROKEN = 5
    IDLE = 6
    CHARGING = 7
    RESCUE = 8
    RELOCATING = 9
    TURNING = 10


_ROBOT = np.dtype(
    [
        (name, "i4")
        for name in (
            "cell",
            "carried",
            "wait",
            "goal",
            "closest",
            "handled",
            "hold",
            "activity",
            "charge",
            "heading",
        )
    ]
)
_FOR_DEMAND, _FOR_RELOCATION = 1, 2
"""What a robot has `handled` an item for in this step."""
_LINE = 3
"""A station's line reaches this many steps from it, and one more for each robot that is bound for it."""


REPORTED = {
    "loaded": [Activity.LOADED],
    "empty": [Activity.EMPTY],
    "handling": [Activity.HANDLING],
    "queueing": [Activity.IN_LINE, Activity.IN_TRAFFIC],
    "broken": [Activity.BROKEN],
    "idle": [Activity.IDLE],
    "charging": [Activity.CHARGING],
    "rescue": [Activity.RESCUE],
    "relocating": [Activity.RELOCATING],
    "turning": [Activity.TURNING],
}
"""The activities as measures and tables name them. The last four are given only while their feature is on."""


class Tracker(NamedTuple):
    robots: Records  # (robots,) _ROBOT, as of the last step; `hold` is the activity for which it is held
    steps: Longs  # (robots, activities)
    gate: Cells  # (cells,) the gate of a shared station, and NONE for any other cell
    gate_depth: Ints
    bound: Ints  # (cells,) by gate, the robots that are bound for it; 0 between steps
    goals: Cells  # (robots, 1) working memory


class Utilisation:
    """Gives each step of each robot one `Activity`.

    A step with a goal counts as driving if it takes the robot nearer than it has been, and else as turning or queueing.
    """

    def __init__(self, state: State, floor: Floor) -> None:
        count = len(state.robot_cell)
        self._graph, robots = floor.graph_for(count), np.full(count, NONE, _ROBOT)
        robots["cell"], robots["wait"], robots["handled"] = state.robot_cell, 0, False
        robots["charge"] = state.robot_charge if len(state.battery) else 0
        robots["heading"] = state.robot_heading if len(state.turn_time) else 0
        is_on = {
            "turning": len(state.turn_time),
            "charging": len(state.battery),
            "rescue": len(state.battery),
            "relocating": has_relocations(state),
        }
        self._reported = {name: columns for name, columns in REPORTED.items() if is_on.get(name, True)}
        is_shared: Flags = np.isin(state.grid, STATIONS) & (Feature.SHARED_STATIONS in features_of(state))
        gate = np.where(is_shared, floor.sites.gate, NONE).astype(np.int32)
        steps = np.zeros((count, len(Activity)), np.int64)
        self._tracker = Tracker(
            robots, steps, gate, floor.sites.gate_depth, ints(floor.grid.size, 0), ints((count, 1))
        )

    def add(self, state: State, events: Records) -> None:
        _add_step(self._tracker, self._graph, state, events)

    def activities(self) -> Ints:
        """Each robot's `Activity` in the last step."""
        return self._tracker.robots["activity"]

    def steps(self) -> dict[str, Longs]:
        """For each reported activity, the steps that each robot spent on it."""
        return {name: self._tracker.steps[:, columns].sum(axis=1) for name, columns in self._reported.items()}

    def measures(self) -> dict[str, float]:
        shares = self._tracker.steps.sum(axis=0) / self._tracker.steps.sum()
        return {f"time_{name}": float(shares[columns].sum()) for name, columns in self._reported.items()}


@inline
def _driving_activity(tracker: Tracker, graph: Graph, state: State, robot: int, goal: int) -> int:
    """The activity of a robot that was free to move, and neither picked up nor dropped."""
    before = tracker.robots[robot]
    if goal == NONE:
        charges = has_batteries(state) and is_charging(state, robot, before["cell"], before["charge"])
        return Activity.CHARGING.value if charges else Activity.IDLE.value
    if is_relocation(state, state.allocation[robot, 0, TASK]):
        return Activity.RELOCATING.value
    row = row_of(graph, goal)
    if goal != before["goal"]:
        before["closest"] = look_up(graph, row, before["cell"])
    left, gate = look_up(graph, row, state.robot_cell[robot]), tracker.gate[goal]
    if has_turning(state) and state.robot_heading[robot] != before["heading"]:
        return Activity.TURNING.value
    if left < before["closest"]:
        before["closest"] = left
        return Activity.EMPTY.value if state.robot_task[robot] == NONE else Activity.LOADED.value
    if (
        gate != NONE
        and tracker.bound[gate] > 1
        and left <= tracker.gate_depth[goal] + _LINE + tracker.bound[gate]
    ):
        return Activity.IN_LINE.value
    return Activity.IN_TRAFFIC.value


@inline
def _count_bound(tracker: Tracker, change: int) -> None:
    for goal in tracker.goals[:, 0]:
        if goal != NONE and tracker.gate[goal] != NONE:
            tracker.bound[tracker.gate[goal]] += change


@kernel
def _add_step(tracker: Tracker, graph: Graph, state: State, events: Records) -> None:
    robots = tracker.robots
    for robot in range(len(robots)):
        tracker.goals[robot, 0] = goal_of(state, state.allocation, robot)
    _count_bound(tracker, 1)
    hold_rows(graph, tracker.goals)
    for event in events:
        if (
            event["kind"] == EventKind.PICKED
            or event["kind"] == EventKind.DONE
            or event["kind"] == EventKind.ERRAND_DONE
        ):
            robots[event["robot"]]["handled"] = _FOR_DEMAND
        elif event["kind"] == EventKind.RELOCATION_PICKED or event["kind"] == EventKind.RELOCATED:
            robots[event["robot"]]["handled"] = _FOR_RELOCATION
    for robot in range(len(robots)):
        before, goal = robots[robot], int64(tracker.goals[robot, 0])
        if before["wait"] > 0:
            before["activity"], goal = before["hold"], goal if before["hold"] == Activity.TURNING else NONE
        elif before["handled"] == _FOR_RELOCATION:
            before["activity"], goal = Activity.RELOCATING.value, NONE
        elif before["handled"]:
            before["activity"] = Activity.EMPTY.value if before["carried"] == NONE else Activity.LOADED.value
            goal = NONE
        else:
            before["activity"] = _driving_activity(tracker, graph, state, robot, goal)
        tracker.steps[robot, before["activity"]] += 1
        before["cell"], before["carried"] = state.robot_cell[robot], state.robot_task[robot]
        before["wait"], before["goal"], before["handled"] = state.robot_wait[robot], goal, False
        before["charge"] = state.robot_charge[robot] if has_batteries(state) else 0
        before["heading"] = state.robot_heading[robot] if has_turning(state) else 0
    for event in events:
        if event["kind"] == EventKind.HANDLING:
            own = robots[event["robot"]]
            own["hold"] = (
                own["activity"] if own["activity"] == Activity.RELOCATING else Activity.HANDLING.value
            )
        elif event["kind"] == EventKind.TURNING:
            robots[event["robot"]]["hold"] = robots[event["robot"]]["activity"]
        elif event["kind"] == EventKind.RAN_EMPTY:
            robots[event["robot"]]["hold"] = Activity.RESCUE.value
        elif event["kind"] == EventKind.BROKE_DOWN:
            robots[event["robot"]]["hold"] = Activity.BROKEN.value
    _count_bound(tracker, -1)
