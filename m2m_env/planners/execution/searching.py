"""Planners that search for paths ahead, and fall back on PIBT when that fails or stalls."""

from abc import ABC, abstractmethod

from m2m_env.checks.fleet_size import warn_if_slow
from m2m_env.checks.values import check_integer
from m2m_env.grid.floor import Floor
from m2m_env.jit.arrays import Ints
from m2m_env.planners.execution.active_plan import Course, Fit, follow, needs_search, new_course, review
from m2m_env.planners.execution.base import BasePlanner
from m2m_env.planners.multi_agent.pbs import search_priorities
from m2m_env.planners.multi_agent.priority_tree import new_tree
from m2m_env.state.state import State


class SearchingPlanner(BasePlanner, ABC):
    """Follows its paths until a goal changes or they grow old, then searches again."""

    _suits: tuple[str, int]  # its name, and the largest fleet that it is quick for
    _watched = 1  # how many of a robot's next goals call for a new plan when they change
    _lifetime: int  # steps for which a plan is followed at most

    def __init__(self, patience: int = 20, max_nodes: int | None = None) -> None:
        self.max_nodes = None if max_nodes is None else check_integer("max_nodes", max_nodes, 1, 10**6)
        super().__init__(patience)

    @abstractmethod
    def _find_paths(self, state: State, course: Course, fit: Fit) -> bool:
        """Fill the timetable for the current goals, or say that it failed."""

    def _prepare_search(self, floor: Floor, paths: int, horizon: int, nodes: int, bans: int = 0) -> None:
        goals = self._steering.field.goals
        warn_if_slow(self._suits[0], len(goals.position), self._suits[1], "guided")
        course = new_course(floor, goals, paths, horizon, nodes, bans)
        course = course._replace(watched=self._watched, lifetime=self._lifetime)
        self._steering = self._steering._replace(course=course)

    def _prepare_tree(self, horizon: int, nodes_per_robot: int) -> None:
        robots = len(self._steering.field.goals.position)
        tree = new_tree(robots, horizon, self.max_nodes or 20 + nodes_per_robot * robots)
        self._steering = self._steering._replace(tree=tree)

    def _choose_moves(self, state: State, stalled: bool, moves: Ints) -> bool:
        course = self._steering.course
        fit = review(course, stalled)
        return follow(course, fit, needs_search(fit) and self._find_paths(state, course, Fit(fit)), moves)

    def _search_priorities(self, course: Course) -> bool:
        return search_priorities(course.search, self._steering.tree, course.goals)
