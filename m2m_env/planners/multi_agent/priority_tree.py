"""The partial order of robots that Priority-Based Search builds, and how to undo it."""

from typing import NamedTuple

import numpy as np

from m2m_env.grid.cells import Cells
from m2m_env.jit.arrays import NONE, Flags, Ints, Records, ints
from m2m_env.jit.decorators import inner

ABOVE, BELOW = 0, 1
BRANCH = np.dtype(
    [("robot", "i4", 2), ("link", "i4", 2), ("changes", "i4"), ("other_tried", "?")], align=True
)
CHANGE = np.dtype([("robot", "i4"), ("end", "i4"), ("cost", "i4")])


class PriorityTree(NamedTuple):
    """The branches from the root to the current node, and how to undo them."""

    branches: Records  # (depth,) BRANCH; robot[ABOVE] goes before robot[BELOW]
    latest: Ints  # (robots, 2) the deepest branch that puts someone above, or below, this robot
    changes: Records  # CHANGE, with the path that each replaced in `replaced`
    replaced: Cells  # (changes, horizon + 1)
    changed: Ints  # (1,) changes in force
    undone: Records  # (robots,) CHANGE: the new paths of a child that may be entered again
    undone_paths: Cells  # (robots, horizon + 1)
    unchecked: Flags  # (robots,) every collision involves one of these
    marked: Flags  # (robots,) working memory
    stack: Ints  # (robots, 2) working memory
    relatives: Ints  # (2, robots) working memory


def new_tree(robots: int, horizon: int, depth: int) -> PriorityTree:
    changes = 4 * depth + robots
    return PriorityTree(
        np.zeros(depth, BRANCH),
        ints((robots, 2)),
        np.zeros(changes, CHANGE),
        np.zeros((changes, horizon + 1), np.int32),
        ints(1, 0),
        np.zeros(robots, CHANGE),
        np.zeros((robots, horizon + 1), np.int32),
        np.zeros(robots, bool),
        np.zeros(robots, bool),
        ints((robots, 2)),
        ints((2, robots)),
    )


@inner
def list_relatives(tree: PriorityTree, robot: int, side: int) -> int:
    """List everyone above (or below) `robot`, farthest first and itself last. Returns their number."""
    relatives, stack, count, top = tree.relatives[side], tree.stack, 0, 0
    stack[0, 0], stack[0, 1] = robot, tree.latest[robot, side]
    while top >= 0:
        if stack[top, 1] == NONE:
            relatives[count] = stack[top, 0]
            count, top = count + 1, top - 1
            continue
        branch = tree.branches[stack[top, 1]]
        other, stack[top, 1] = branch["robot"][side], branch["link"][side]
        if not tree.marked[other]:
            tree.marked[other] = True
            top += 1
            stack[top, 0], stack[top, 1] = other, tree.latest[other, side]
    for index in range(count):
        tree.marked[relatives[index]] = False
    return count
