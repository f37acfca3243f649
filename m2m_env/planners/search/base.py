"""What all built-in planners share: goals, stall detection, and a fallback."""

from abc import ABC, abstractmethod

from m2m_env.core.chance import Purpose, seeded
from m2m_env.core.codes import Allocation, Ints, Observation, ints
from m2m_env.core.copies import OwnsArrays
from m2m_env.core.floor import Floor
from m2m_env.core.scene import ObservedScene, Scene
from m2m_env.core.state import State, read_allocation
from m2m_env.core.workspace import Workspace
from m2m_env.errors import check_integer
from m2m_env.planners.search.fallback import Fallback
from m2m_env.planners.search.goals import new_goals, update_goals
from m2m_env.planners.search.queues import mark_queued_robots, new_queues


class BasePlanner(OwnsArrays, ABC):
    """A robot that gets no closer to its goal for `patience` steps is stalled.

    `fallbacks` counts the steps since reset on which the planner's own method was not enough.
    """

    def __init__(self, patience: int = 20) -> None:
        self.patience = check_integer("patience", patience, 1, 10**6)
        self.reset()

    def reset(self, seed: int | None = None) -> None:
        self.fallbacks = 0
        self._chance = seeded(seed, Purpose.PLANNER)
        self._workspace: Workspace[None] = Workspace()

    def plan(self, obs: Observation, allocation: Allocation) -> Ints:
        return self.plan_in(ObservedScene(obs), allocation)

    def plan_in(self, scene: Scene, allocation: Allocation) -> Ints:
        state, floor = scene.read()
        jobs = read_allocation(state, allocation)
        self._workspace.fit(
            (floor, jobs.shape, bool(state.shared_stations[0])), lambda: self._prepare(state, floor)
        )
        if state.shared_stations[0]:
            mark_queued_robots(state, jobs, floor, self._goals, self._queues)
        stalled, most_lost = update_goals(state, jobs, floor.graph, self._goals, self.patience)
        escort = self._fallback.escort
        escort.update(state.time.item(), most_lost)
        moves = ints(len(jobs), 0)
        if not self._choose_moves(state, floor, stalled > 0 or escort.is_active, moves):
            self.fallbacks += 1
            self._fallback.step(moves)
        return moves

    def _prepare(self, state: State, floor: Floor) -> None:
        """Set up for a new floor or fleet."""
        self._goals = new_goals(state)
        self._queues = new_queues(len(state.robot_cell), floor.grid.size)
        self._fallback = Fallback(floor, self._goals, self._chance, self.patience)

    @abstractmethod
    def _choose_moves(self, state: State, floor: Floor, stalled: bool, moves: Ints) -> bool:
        """Write the moves, or return False to leave this step to the fallback."""
