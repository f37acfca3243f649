"""Queues at shared stations, first come, first served.

The first two robots of a queue drive on. Any other that would reach the station before its turn loses its goal until
then. So it stands back and makes way as an idle robot does, and the robot that is being served is never shut in.
"""

from typing import NamedTuple

import numpy as np

from m2m_env.grid.floor import Sites
from m2m_env.grid.graph import Graph, distance
from m2m_env.jit.arrays import NONE, Ints, Records, int64, ints
from m2m_env.jit.decorators import inline, inner
from m2m_env.jit.heap import sort_by
from m2m_env.planners.single_agent.goals import Goals
from m2m_env.sim.goals import goal_of
from m2m_env.state.accessors import is_shared, turn_steps
from m2m_env.state.codes import Allocation
from m2m_env.state.state import State

_NO_TICKET = 2**31 - 1
_TICKET = np.dtype(
    [
        ("due", "i4"),  # when the robot would have arrived, had it driven on from where it joined
        ("gate", "i4"),
        ("carried", "i4"),
    ]
)
_NEAR = 3
"""A robot joins the queue this many steps from the gate, and one step earlier for each robot ahead of it."""
_CALLED = 2
"""So many robots of a queue always drive on, since a planner spaces two robots more tightly than the queue could."""


class Queues(NamedTuple):
    tickets: Records  # (robots,) _TICKET
    free_in: Ints  # (cells,) by gate, steps until the next robot may be there; 0 between steps
    length: Ints  # (cells,) by gate; 0 between steps


def new_queues(robots: int, cells: int) -> Queues:
    tickets = np.full(robots, NONE, _TICKET)
    tickets["due"] = _NO_TICKET
    return Queues(tickets, ints(cells, 0), ints(cells, 0))


@inner
def _is_queued(state: State, graph: Graph, sites: Sites, queues: Queues, robot: int, station: int) -> bool:
    """Put a robot in line if it is near enough, and say whether it has to stand back."""
    ticket, cell, gate = queues.tickets[robot], state.robot_cell[robot], sites.gate[station]
    turn = turn_steps(state, sites, station, state.robot_task[robot] != NONE)
    if sites.gate[cell] == gate:
        return False
    steps = distance(graph, cell, station) - sites.gate_depth[station]
    is_near = steps <= _NEAR + queues.length[gate]
    if is_near and ticket["due"] == _NO_TICKET:
        ticket["due"] = state.time[0] + state.robot_wait[robot] + steps
    # A robot that has broken down keeps its ticket, and lets the others pass.
    if ticket["due"] == _NO_TICKET or state.robot_wait[robot] > 0:
        return False
    is_early = queues.length[gate] >= _CALLED and steps < queues.free_in[gate]
    queues.free_in[gate] = min(max(queues.free_in[gate], steps) + turn, 2**30)
    queues.length[gate] += 1
    return is_early and is_near


@inline
def _steps_to_clear(state: State, graph: Graph, sites: Sites, robot: int, goal: int) -> int:
    """The steps until a robot has left the gate that it is in, including its turn there if that is still to come."""
    cell = state.robot_cell[robot]
    if is_shared(state, goal) and sites.gate[goal] == sites.gate[cell]:
        turn = turn_steps(state, sites, goal, state.robot_task[robot] != NONE)
        return state.robot_wait[robot] + distance(graph, cell, goal) + turn - sites.gate_depth[goal]
    return state.robot_wait[robot] + sites.gate_depth[cell] + 1


@inner
def mark_queued_robots(
    state: State, jobs: Allocation, graph: Graph, sites: Sites, goals: Goals, queues: Queues
) -> None:
    order = goals.order
    for robot in range(len(order)):
        goals.keys[robot] = queues.tickets[robot]["due"]
    sort_by(goals.keys, order)
    for robot in order:
        gate, goal = sites.gate[state.robot_cell[robot]], goal_of(state, jobs, robot)
        queues.free_in[gate] = max(queues.free_in[gate], _steps_to_clear(state, graph, sites, robot, goal))
    for robot in order:
        ticket, goal = queues.tickets[robot], goal_of(state, jobs, robot)
        has_station = is_shared(state, goal) and goal != goals.progress[robot]["barred"]
        gate = int64(sites.gate[goal]) if has_station else NONE
        if gate != ticket["gate"] or state.robot_task[robot] != ticket["carried"]:
            ticket["due"], ticket["gate"], ticket["carried"] = _NO_TICKET, gate, state.robot_task[robot]
        goals.progress[robot]["queued"] = has_station and _is_queued(state, graph, sites, queues, robot, goal)
    for robot in order:
        for gate in (sites.gate[state.robot_cell[robot]], queues.tickets[robot]["gate"]):
            if gate != NONE:
                queues.free_in[gate] = queues.length[gate] = 0
