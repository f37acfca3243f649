"""Choosing operations by priority inheritance, and improving the choice by large neighbourhood search.

Both are after Yukhnevich and Andreychuk (2025), and both build *chains*: a robot takes an operation that one other is
in the way of, and that one has to choose again. A chain ends with a robot whose operation meets nobody.
"""

import math
from typing import NamedTuple

import numpy as np

from m2m_env.grid.cells import Cells
from m2m_env.jit.arrays import NONE, Flags, Ints, Records, int64, ints, unsigned
from m2m_env.jit.decorators import inline, inner, kernel
from m2m_env.jit.rng import Rng, randint, uniform
from m2m_env.planners.epibt.operations import MANY, Operations, reserve, robot_in_way

_LINK = np.dtype([("robot", "i4"), ("old", "i4"), ("next", "i4"), ("slack", "f4")])
"""A robot in a chain, with its operation before that, the next to try, and how much that may cost."""
_MOST_VISITS = 10
"""Priority inheritance asks a robot to choose at most this often in a step."""
_STUCK = 5
"""A robot pushes others by priority once it has come no nearer its goal for this many steps."""
_SKIP_FIRST, _SKIP = 0.3, 0.15
"""The chances that LNS passes over an operation of a chain's first robot, and of any other."""


class Chains(NamedTuple):
    links: Records  # (robots,) _LINK
    is_linked: Flags  # (robots,)
    visits: Ints  # (robots,)
    position: Cells  # (robots,)
    trips: Records  # (robots,) with each robot's rank
    longest: int  # LNS gives a chain up after this many links, counting those that it has taken back


def new_chains(position: Cells, trips: Records, longest: int) -> Chains:
    robots = len(position)
    return Chains(np.zeros(robots, _LINK), np.zeros(robots, np.bool_), ints(robots), position, trips, longest)


@inline
def _add_link(operations: Operations, chains: Chains, length: int, robot: int, slack: float) -> None:
    """Lift a robot's reservation, so that it can choose again."""
    link, old = chains.links[unsigned(length)], operations.chosen[unsigned(robot)]
    link["robot"], link["old"], link["next"] = robot, old, 0
    link["slack"] = slack + operations.ranked[unsigned(robot), unsigned(old)]["cost"]
    chains.is_linked[unsigned(robot)] = True
    chains.visits[unsigned(robot)] += 1
    reserve(operations, robot, NONE)


@inline
def _next_operation(operations: Operations, chains: Chains, length: int, top: int, rng: Rng) -> int:
    """Move the last link on to an operation that it may take. Returns the robot in its way, or MANY if none is left.

    `top` is the rank of the first robot under priority inheritance, and NONE under LNS.
    """
    link, cells, reserved = chains.links[unsigned(length - 1)], operations.cells, operations.reserved
    robot, slack = int64(link["robot"]), link["slack"]
    ranked, here, skip = (
        operations.ranked[robot],
        int64(chains.position[robot]),
        _SKIP if length > 1 else _SKIP_FIRST,
    )
    for place in range(link["next"], operations.possible[robot]):
        operation, link["next"] = ranked[unsigned(place)], place + 1
        if operation["cost"] > slack:
            break
        other = robot_in_way(cells, reserved, robot, int64(operation["row"]), here)
        if other == MANY or (other != NONE and chains.is_linked[unsigned(other)]):
            continue
        if top != NONE:
            if other == NONE or (chains.visits[other] < _MOST_VISITS and chains.trips[other]["rank"] > top):
                return other
        elif length > 1:
            if other == NONE or uniform(rng) >= skip:
                return other
        elif place != link["old"] and uniform(rng) >= skip:
            return other
    return MANY


@inner
def _build_chain(operations: Operations, chains: Chains, first: int, slack: float, top: int, rng: Rng) -> int:
    """Search depth first for a chain that raises the sum of costs by at most `slack`. Returns the operations tried.

    Without one, every robot keeps the operation that it had.
    """
    _add_link(operations, chains, 0, first, slack)
    length, tried, links_left = 1, 0, chains.longest if top == NONE else 1 << 40
    while length:
        link = chains.links[unsigned(length - 1)]
        robot, tried = int64(link["robot"]), tried - link["next"]
        other = _next_operation(operations, chains, length, top, rng) if links_left > 0 else MANY
        tried += link["next"] + 1
        if other == MANY:
            operations.chosen[robot], chains.is_linked[robot], length = link["old"], False, length - 1
            if length:
                reserve(operations, int64(chains.links[length - 1]["robot"]), NONE)
            reserve(operations, robot, robot)
            continue
        operations.chosen[robot] = place = link["next"] - 1
        if other != NONE:
            _add_link(
                operations, chains, length, other, link["slack"] - operations.ranked[robot, place]["cost"]
            )
            length, links_left = length + 1, links_left - 1
        reserve(operations, robot, robot)
        if other == NONE:
            break
    for link in chains.links[:length]:
        chains.is_linked[link["robot"]] = False
    return tried


@kernel
def inherit_priorities(
    operations: Operations, chains: Chains, order: Ints, is_for_all: bool, rng: Rng
) -> None:
    """Let robots take their best operations in order. Before LNS only those do that are stuck or leave a dead end."""
    chains.visits[:] = 0
    for rank, robot in enumerate(order):
        trip = chains.trips[robot]
        is_due = is_for_all or trip["is_leaving"] or trip["stuck"] >= _STUCK
        if is_due and chains.visits[robot] == 0 and operations.chosen[robot] > 0:
            _build_chain(operations, chains, int64(robot), math.inf, rank, rng)


@kernel
def improve(operations: Operations, chains: Chains, iterations: int, temperature: float, rng: Rng) -> bool:
    """Build chains from random robots, and accept them as simulated annealing does. Returns whether to go on."""
    chosen, is_improvable = operations.chosen, False
    for place in chosen:
        is_improvable |= place > 0
    while iterations > 0 and is_improvable:
        robot, iterations = randint(rng, len(chosen)), iterations - 1
        if chosen[robot] > 0:
            iterations -= _build_chain(
                operations, chains, robot, -temperature * math.log(1 - uniform(rng)), NONE, rng
            )
    return is_improvable
