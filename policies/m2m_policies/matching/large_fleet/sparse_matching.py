"""Matching a large fleet, as a minimum-cost flow from robots through groups to tasks."""

import numpy as np

from m2m_env.grid.cells import Cells
from m2m_env.jit.arrays import NONE, Ints, int64
from m2m_env.jit.decorators import inline, kernel
from m2m_env.state.state import State
from m2m_policies.common.network import Network, add_arc, clear, follow_unit, new_network, send_unit
from m2m_policies.matching.cost_tables import NEVER, Pairs, planned_task
from m2m_policies.matching.large_fleet.task_groups import TaskGroups

_PARTS = 256
"""The network's costs are whole numbers, in this many parts of a step."""
_DEAREST = 4 * NEVER / 100
_IDLE = 2 * _DEAREST


def network_for(robots: int, pool: int, pairs: int) -> Network:
    return new_network(robots + 2 * pool + 1, robots + pool + pairs)


@inline
def _whole(price: float) -> int:
    return int(_PARTS * min(price, _DEAREST) + 0.5)


@kernel
def match_pairs(
    state: State, groups: TaskGroups, pairs: Pairs, starts: Cells, network: Network, chosen: Ints
) -> None:
    """Write each robot's task and start in the two rows of `chosen`, which begin as NONE.

    As many robots as possible get a task, at the least price in all. A pair offers its robot every task of a group,
    each at its own extra price. The robot's present plan offers that task alone, since it may have a bonus.
    """
    robots, pool, least = len(state.robot_cell), len(state.task_kind), np.inf
    first_group, first_task, idle = robots, robots + pool, robots + 2 * pool
    clear(network, idle + 1)
    for price in pairs.prices:
        least = min(least, price)
    for task in range(pool):
        group = groups.of_task[task]
        if group != NONE:
            add_arc(
                network,
                first_group + group,
                first_task + task,
                1,
                _whole(groups.price[task] - groups.price[group]),
            )
            network.nodes[first_task + task]["room"] = 1
    for robot in range(robots):
        add_arc(network, robot, idle, 1, int(_PARTS * _IDLE))
    network.nodes[idle]["room"], first_arc = robots, network.counts[0]["arcs"]
    for pair in range(len(pairs.prices)):
        robot, task = pairs.robots[pair], pairs.tasks[pair]
        is_plan = task == planned_task(state, robot) and task != groups.of_task[task]
        add_arc(
            network,
            robot,
            task + (first_task if is_plan else first_group),
            1,
            _whole(pairs.prices[pair] - least),
        )
    for robot in range(robots):
        send_unit(network, robot)
    for pair in range(len(pairs.prices)):
        arc = network.arcs[first_arc + 2 * pair]
        if arc["spare"] == 0:
            node = int64(arc["head"]) if arc["head"] >= first_task else follow_unit(network, arc["head"])
            chosen[0, pairs.robots[pair]], chosen[1, pairs.robots[pair]] = node - first_task, starts[pair]
