"""What all built-in planners share: goals, stall detection, and a fallback."""

from abc import ABC, abstractmethod

import numpy as np

from m2m_env.checks.guard import Guarded
from m2m_env.checks.values import check_integer
from m2m_env.errors import InputError
from m2m_env.features import COMMON_FEATURES, check_support
from m2m_env.grid.cells import Cells
from m2m_env.grid.floor import Floor
from m2m_env.grid.graph import one_step_paths
from m2m_env.jit.arrays import NONE, Ints, ints
from m2m_env.jit.workspace import Workspace
from m2m_env.planners.deadlock.detection import new_detector
from m2m_env.planners.execution.active_plan import new_active_plan
from m2m_env.planners.execution.fallback import Fallback
from m2m_env.planners.execution.idle_goals import new_idle_trips
from m2m_env.planners.execution.planner_state import Method, PlannerState, update_progress
from m2m_env.planners.execution.station_queues import new_queues
from m2m_env.planners.multi_agent.pibt import PibtContext, PushChain, new_cell_claims, new_chain
from m2m_env.planners.multi_agent.priority_tree import new_tree
from m2m_env.planners.single_agent.goals import new_goals
from m2m_env.seeding import Purpose, seeded
from m2m_env.state.codes import NO_IDLE_GOALS, Allocation, Observation
from m2m_env.state.padding import add_absent_robots, strip_absent_robots
from m2m_env.state.state import State, features_of
from m2m_env.state.state_view import ObservationView, StateView, read_view
from m2m_env.state.validation import read_allocation, read_idle_goals, read_state


class BasePlanner(Guarded, ABC):
    """A robot that gets no closer to its goal for `patience` steps is stalled."""

    _supports = COMMON_FEATURES

    name: str
    _role = "planner"
    _takes_idle_goals = True
    method = Method.IN_PYTHON  # a planner that `plan_step` can run in compiled code names itself here

    def __init__(self, patience: int = 20) -> None:
        self.patience = check_integer("patience", patience, 1, 10**6)
        self.reset()

    def reset(self, seed: int | None = None) -> None:
        self._fallbacks = np.zeros(1, np.int64)
        self._rng = seeded(seed, Purpose.PLANNER)
        self._workspace: Workspace[None] = Workspace()
        self._moves: Ints | None = None
        self._last_floor: Floor | None = None

    @property
    def fallbacks(self) -> int:
        """The steps since reset on which the planner's own method was not enough."""
        return self._fallbacks.item()

    @fallbacks.setter
    def fallbacks(self, count: int) -> None:
        self._fallbacks[0] = count

    def plan(self, obs: Observation, allocation: Allocation, idle_goals: Cells | None = None) -> Ints:
        obs, absent = strip_absent_robots(obs)
        if absent:
            allocation = allocation[:-absent]
            idle_goals = None if idle_goals is None else idle_goals[:-absent]
        return add_absent_robots(self.plan_in(ObservationView(obs), allocation, idle_goals), absent, 0)

    def plan_in(self, scene: StateView, allocation: Allocation, idle_goals: Cells | None = None) -> Ints:
        """`plan` for a `StateView`, so that an allocator and a planner can share one validation."""
        state, floor = read_view(scene)
        idle = NO_IDLE_GOALS if idle_goals is None else read_idle_goals(state, idle_goals)
        if not self._takes_idle_goals and (idle != NONE).any():
            raise InputError(
                f"the planner {self.name} chooses where idle robots rest, so it takes no idle goals; "
                "leave out park, or use the planner 'pbs'"
            )
        return self._run_guarded(self._whole_step, state, floor, read_allocation(state, allocation), idle)

    def _whole_step(self, state: State, floor: Floor, jobs: Allocation, idle_goals: Cells) -> Ints:
        update_progress(self._planner_state_for(state, floor), state, jobs, idle_goals)
        return self._finish_step(state)

    def paths(self) -> Cells:
        """(robots, steps + 1) the cells of the plan behind the last moves, from where the robots then stood.

        A robot whose path ends early rests on its last cell. PIBT plans one step only.
        """
        if self._moves is None:
            raise InputError("there are no paths yet; call plan() first")
        context, plan = self._planner_state.context, self._planner_state.plan
        cells, elapsed = context.goals.position, plan.timing["elapsed"].item()
        if elapsed == NONE:
            return one_step_paths(context.graph, cells, context.goals.heading, self._moves)
        path, end = plan.search.table.path[: len(cells)], plan.search.table.end[: len(cells), None]
        times = np.arange(elapsed - 1, max(elapsed, end.max()) + 1)
        return np.take_along_axis(path, np.minimum(times, end), axis=1)

    def steering_for(self, state: State, floor: Floor) -> PlannerState:
        """The planner's working memory for this floor and fleet. It is kept for older programs; use `plan`."""
        return self._run_guarded(self._planner_state_for, *read_state(state, floor))

    def finish_step(self, state: State) -> Ints:
        """The moves for a state's own jobs, on the last floor. It is kept for older programs; use `plan`."""
        if self._last_floor is None:
            raise InputError("the planner knows no floor yet; call plan() instead")
        state, floor = read_state(state, self._last_floor)
        return self._run_guarded(self._whole_step, state, floor, state.allocation, NO_IDLE_GOALS)

    def _planner_state_for(self, state: State, floor: Floor) -> PlannerState:
        sizes = (
            floor,
            state.allocation.shape,
            features_of(state),
            state.task_errands.shape,
            state.turn_time.tobytes(),
        )
        self._workspace.fit(sizes, lambda: self._prepare(state, floor))
        return self._planner_state

    def _finish_step(self, state: State) -> Ints:
        """Compute the moves, after `update_progress` has run for this step."""
        recovery, moves = self._fallback.recovery, ints(len(state.robot_cell), 0)
        recovery.update(state.time.item())
        if not self._choose_moves(state, self._planner_state.stalled.item() or recovery.is_active, moves):
            self._fallbacks += 1
            self._fallback.step(moves)
        self._moves = moves
        return moves.copy()

    def _prepare(self, state: State, floor: Floor) -> None:
        """Set up for a new floor or fleet."""
        check_support(features_of(state), self)
        robots, cells, goals = len(state.robot_cell), floor.grid.size, new_goals(state)
        graph = floor.graph_for(robots)
        context = PibtContext(graph, floor.aisles, goals, new_cell_claims(robots, cells))
        self._planner_state = PlannerState(
            self.method.value,
            graph,
            floor.sites,
            *self._guidance(floor, context, new_chain(robots)),
            self._rng,
            new_queues(robots, cells),
            new_idle_trips(robots, cells),
            new_detector(floor, self.patience * (1 + goals.turn_time)),
            new_active_plan(floor, goals, paths=0, horizon=0, nodes=0),
            new_tree(robots=0, horizon=0, depth=0),
            np.zeros(1, bool),
            self._fallbacks,
        )
        self._fallback, self._last_floor = Fallback(floor, self._planner_state), floor

    def _guidance(
        self, floor: Floor, context: PibtContext, chain: PushChain
    ) -> tuple[PibtContext, PushChain]:
        """A hook with which a planner can give PIBT other distances and scores."""
        return context, chain

    @abstractmethod
    def _choose_moves(self, state: State, stalled: bool, moves: Ints) -> bool:
        """Write the moves, or return False to leave this step to the fallback."""
