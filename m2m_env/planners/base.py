"""What all built-in planners share: goals, stall detection, and PIBT to keep the fleet moving."""

from typing import Any

import numpy as np

from m2m_env.core.chance import Purpose, seeded
from m2m_env.core.codes import Allocation, Ints, Observation, ints
from m2m_env.core.floor import Floor
from m2m_env.core.state import State, read_allocation, read_observation
from m2m_env.errors import check_integer
from m2m_env.planners.search.goals import new_goals, update_goals
from m2m_env.planners.search.inheritance import Field, new_board, new_chain, rank_robots, step_by_priority


class PibtPlanner:
    """PIBT with corridor swaps. A robot that gets no closer to its goal for `patience` steps is stalled.

    `fallbacks` counts the steps since reset on which the planner's own method was not enough.
    """

    def __init__(self, patience: int = 20) -> None:
        check_integer("patience", patience, 1, 10**6)
        self.patience = int(patience)
        self.reset()

    def reset(self, seed: int | None = None) -> None:
        self.fallbacks = 0
        self._chance = seeded(seed, Purpose.PLANNER)
        self._sized_for: tuple[Any, ...] = ()

    def plan(self, obs: Observation, allocation: Allocation) -> Ints:
        state, floor = read_observation(obs)
        return self.drive(state, floor, read_allocation(state, allocation))

    def drive(self, state: State, floor: Floor, jobs: Allocation) -> Ints:
        """`plan`, for arrays that are already validated."""
        if self._sized_for != (floor, jobs.shape):
            self._prepare(state, floor)
            self._sized_for = (floor, jobs.shape)
        stalled = update_goals(state, jobs, floor.graph, self._goals, self.patience)
        moves = ints(len(jobs), 0)
        self._choose_moves(state, floor, stalled > 0, moves)
        return moves

    def _prepare(self, state: State, floor: Floor) -> None:
        robots = len(state.robot_cell)
        self._goals = new_goals(state)
        self._board, self._chain = new_board(robots, floor.grid.size), new_chain(robots)

    def _choose_moves(self, state: State, floor: Floor, stalled: bool, moves: Ints) -> None:
        self.fallbacks += stalled
        self._step_by_priority(floor, moves)

    def _step_by_priority(self, floor: Floor, moves: Ints) -> None:
        field = Field(floor.graph, floor.aisles, self._goals, self._board)
        rank = np.empty(len(moves), np.int64)
        rank_robots(floor.aisles, self._goals, rank)
        step_by_priority(
            field, self._chain, rank.argsort(kind="stable").astype(np.int32), self._chance, moves
        )
