"""What keeps the fleet moving when a planner has no paths for it."""

import numpy as np

from m2m_env.core.chance import Chance
from m2m_env.core.codes import NONE, Ints
from m2m_env.core.copies import OwnsArrays
from m2m_env.core.floor import Floor
from m2m_env.planners.search.escort import Escort
from m2m_env.planners.search.goals import Goals
from m2m_env.planners.search.inheritance import Field, new_board, new_chain, rank_robots, step_by_priority


class Fallback(OwnsArrays):
    """PIBT, one step at a time, around the robots that the escort directs."""

    def __init__(self, floor: Floor, goals: Goals, chance: Chance, patience: int) -> None:
        robots = len(goals.position)
        self._floor, self._goals, self._chance = floor, goals, chance
        self._board, self._chain = new_board(robots, floor.grid.size), new_chain(robots)
        self.escort = Escort(floor, goals, patience)

    def step(self, moves: Ints) -> None:
        if not self.escort.is_active:
            self._step_by_priority(moves)
            return
        (targets, closed), board = self.escort.direct(), self._board
        board.target[list(targets)] = list(targets.values())
        board.claimant[[*closed, *targets.values()]] = next(iter(targets))
        self._step_by_priority(moves)
        board.claimant[closed] = NONE
        self.escort.expect(self._floor.graph.neighbour[self._goals.position, moves])

    def _step_by_priority(self, moves: Ints) -> None:
        field = Field(self._floor.graph, self._floor.aisles, self._goals, self._board)
        rank = np.empty(len(moves), np.int64)
        rank_robots(field.aisles, self._goals, rank)
        order = rank.argsort(kind="stable").astype(np.int32)
        step_by_priority(field, self._chain, order, self._chance, moves)
