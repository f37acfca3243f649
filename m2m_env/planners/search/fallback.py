"""What keeps the fleet moving when a planner has no paths for it."""

import numpy as np

from m2m_env.core.chance import Chance
from m2m_env.core.codes import Ints
from m2m_env.core.floor import Floor
from m2m_env.planners.search.goals import Goals
from m2m_env.planners.search.inheritance import Field, new_board, new_chain, rank_robots, step_by_priority


class Fallback:
    """PIBT, one step at a time."""

    def __init__(self, floor: Floor, goals: Goals, chance: Chance) -> None:
        robots = len(goals.position)
        self._floor, self._goals, self._chance = floor, goals, chance
        self._board, self._chain = new_board(robots, floor.grid.size), new_chain(robots)

    def step(self, moves: Ints) -> None:
        field = Field(self._floor.graph, self._floor.aisles, self._goals, self._board)
        rank = np.empty(len(moves), np.int64)
        rank_robots(field.aisles, self._goals, rank)
        order = rank.argsort(kind="stable").astype(np.int32)
        step_by_priority(field, self._chain, order, self._chance, moves)
