"""How the robots spend their time, from observations and infos alone."""

from typing import Any, NamedTuple

import numpy as np

from m2m_env.grid.cells import STATIONS, Cells
from m2m_env.grid.floor import Floor
from m2m_env.grid.graph import Graph, hold_rows, look_up, row_of
from m2m_env.jit.arrays import NONE, Code, Flags, Ints, Longs, Records, int64, ints
from m2m_env.jit.decorators import inline, kernel
from m2m_env.scenario import Scenario
from m2m_env.sim.goals import goal_of
from m2m_env.state.codes import Allocation, Observation


class Activity(Code):
    LOADED = 0
    EMPTY = 1
    HANDLING = 2
    IN_LINE = 3  # queueing for a shared station
    IN_TRAFFIC = 4  # queueing anywhere else
    BROKEN = 5
    IDLE = 6


_ROBOT = np.dtype(
    [(name, "i4") for name in ("cell", "carried", "wait", "goal", "closest", "hold", "activity")]
)
_LINE = 3
"""A station's line reaches this many steps from it, and one more for each robot that is bound for it."""


class Moment(NamedTuple):
    cell: Cells
    carried: Ints
    wait: Ints
    jobs: Allocation
    service_time: Ints


class Sheet(NamedTuple):
    robots: Records  # (robots,) _ROBOT, as of the last step; `hold` is the activity for which it is held
    steps: Longs  # by Activity
    gate: Cells  # (cells,) that of a shared station; NONE for any other cell
    gate_depth: Ints
    bound: Ints  # (cells,) by gate, robots bound for it; 0 between steps
    goals: Cells  # (robots, 1) working memory
    breakdown_steps: int  # NONE if a hold of that length may be handling


class Utilisation:
    """A step with a job is queueing unless it takes the robot nearer its goal than it has been."""

    def __init__(self, scenario: Scenario, obs: Observation) -> None:
        floor = Floor.of(obs["grid"])
        self._graph = floor.graph_for(len(obs["robot_cell"]))
        robots = np.full(len(obs["robot_cell"]), NONE, _ROBOT)
        robots["cell"], robots["wait"] = obs["robot_cell"], 0
        is_shared: Flags = np.isin(floor.grid.ravel(), STATIONS) & ("shared_stations" in obs)
        holds = (scenario.pick_time, scenario.drop_time, scenario.pick_time + scenario.drop_time)
        is_telling = scenario.breakdown_rate > 0 and scenario.breakdown_steps not in holds
        self._sheet = Sheet(
            robots,
            np.zeros(len(Activity), np.int64),
            np.where(is_shared, floor.sites.gate, NONE).astype(np.int32),
            floor.sites.gate_depth,
            ints(floor.grid.size, 0),
            ints((len(robots), 1)),
            scenario.breakdown_steps if is_telling else NONE,
        )

    def add(self, obs: Observation, info: dict[str, Any]) -> None:
        now = Moment(
            obs["robot_cell"], obs["robot_task"], obs["robot_wait"], obs["allocation"], info["service_time"]
        )
        _add_step(self._sheet, self._graph, now)

    def activities(self) -> Ints:
        """Each robot's `Activity` in the last step."""
        return self._sheet.robots["activity"]

    def shares(self) -> dict[Activity, float]:
        return dict(zip(Activity, (self._sheet.steps / self._sheet.steps.sum()).tolist(), strict=True))

    def measures(self) -> dict[str, float]:
        shares = self.shares()
        return {
            "time_loaded": shares[Activity.LOADED],
            "time_empty": shares[Activity.EMPTY],
            "time_handling": shares[Activity.HANDLING],
            "time_queueing": shares[Activity.IN_LINE] + shares[Activity.IN_TRAFFIC],
            "time_broken": shares[Activity.BROKEN],
            "time_idle": shares[Activity.IDLE],
        }


@inline
def _drive(sheet: Sheet, graph: Graph, now: Moment, robot: int, goal: int) -> int:
    """The activity of a robot that was free to move, and handled nothing."""
    before = sheet.robots[robot]
    if goal == NONE:
        return Activity.IDLE.value
    row = row_of(graph, goal)
    if goal != before["goal"]:
        before["closest"] = look_up(graph, row, before["cell"])
    left, gate = look_up(graph, row, now.cell[robot]), sheet.gate[goal]
    if left < before["closest"]:
        before["closest"] = left
        return Activity.EMPTY.value if now.carried[robot] == NONE else Activity.LOADED.value
    if gate != NONE and sheet.bound[gate] > 1 and left <= sheet.gate_depth[goal] + _LINE + sheet.bound[gate]:
        return Activity.IN_LINE.value
    return Activity.IN_TRAFFIC.value


@inline
def _count_bound(sheet: Sheet, now: Moment, change: int) -> None:
    for robot in range(len(now.cell)):
        goal = goal_of(now.jobs, now.carried, robot)
        if goal != NONE and sheet.gate[goal] != NONE:
            sheet.bound[sheet.gate[goal]] += change


@kernel
def _add_step(sheet: Sheet, graph: Graph, now: Moment) -> None:
    _count_bound(sheet, now, 1)
    for robot in range(len(now.cell)):
        sheet.goals[robot, 0] = goal_of(now.jobs, now.carried, robot)
    hold_rows(graph, sheet.goals)
    for robot in range(len(now.cell)):
        before, goal = sheet.robots[robot], int64(goal_of(now.jobs, now.carried, robot))
        handled = now.carried[robot] != before["carried"] or now.service_time[robot] != NONE
        if before["wait"] > 0:
            before["activity"], goal = before["hold"], NONE
        elif handled:
            before["activity"] = Activity.EMPTY.value if before["carried"] == NONE else Activity.LOADED.value
            goal = NONE
        else:
            before["activity"] = _drive(sheet, graph, now, robot, goal)
        if now.wait[robot] >= max(1, before["wait"]):
            is_handling = handled and now.wait[robot] != sheet.breakdown_steps
            before["hold"] = Activity.HANDLING.value if is_handling else Activity.BROKEN.value
        sheet.steps[before["activity"]] += 1
        before["cell"], before["carried"] = now.cell[robot], now.carried[robot]
        before["wait"], before["goal"] = now.wait[robot], goal
    _count_bound(sheet, now, -1)
