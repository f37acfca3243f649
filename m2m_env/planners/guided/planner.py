"""The planner `guided`."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from m2m_env.checks.limits import MAX_ROBOTS
from m2m_env.checks.values import check_integer
from m2m_env.grid.cells import N_MOVES, CellKind
from m2m_env.grid.floor import Floor
from m2m_env.jit.arrays import Floats, Ints
from m2m_env.planners.execution.base import BasePlanner
from m2m_env.planners.guided.costs import as_numbers, check_costs, round_costs
from m2m_env.planners.guided.moves import Guide, score_moves, step_by_rank
from m2m_env.planners.guided.pockets import with_pockets
from m2m_env.planners.guided.traffic import traffic_costs
from m2m_env.planners.multi_agent.pibt import PibtContext, PushChain
from m2m_env.state.state import State

_CROWDED = 0.75
"""With robots on more than this share of the free cells, a pocket cannot be emptied, so none counts as a dead end."""


class GuidedPlanner(BasePlanner):
    """PIBT along the cheapest paths under costs that keep oncoming traffic apart.

    `costs` replaces those: an array of (rows, columns, 5) by `Move`, or a function of the grid and the fleet's size.
    """

    name = "guided"

    def __init__(
        self, patience: int = 20, costs: ArrayLike | Callable[[Ints, int], ArrayLike] | None = None
    ) -> None:
        self._costs = costs if costs is None or callable(costs) else as_numbers(costs)
        super().__init__(patience)

    def costs_for(self, grid: ArrayLike, n_robots: int) -> Floats:
        """The costs that it would use on this floor, as `costs` takes them."""
        floor, robots = Floor.of(grid), check_integer("n_robots", n_robots, 1, MAX_ROBOTS)
        if self._costs is None:
            costs = traffic_costs(floor, robots)
        else:
            given = (
                as_numbers(self._costs(floor.grid.copy(), robots)) if callable(self._costs) else self._costs
            )
            costs = check_costs(given, floor)
        return costs.reshape(*floor.grid.shape, N_MOVES).copy()

    def _guidance(
        self, floor: Floor, context: PibtContext, chain: PushChain
    ) -> tuple[PibtContext, PushChain]:
        robots = len(chain.turns)
        costs, unit = round_costs(
            self.costs_for(floor.grid, robots).reshape(-1, N_MOVES), floor.graph.neighbour
        )
        self._guide = Guide(unit, np.zeros((robots, N_MOVES)))
        is_crowded = robots > _CROWDED * np.count_nonzero(floor.grid != CellKind.WALL)
        aisles = floor.aisles if is_crowded else with_pockets(floor)
        context = context._replace(graph=floor.graph_for(robots, costs), aisles=aisles)
        return context, chain._replace(given=np.zeros((robots, N_MOVES)))

    def _choose_moves(self, state: State, stalled: bool, moves: Ints) -> bool:
        """A large fleet always has a stalled robot somewhere, so stalls are ignored, and only deadlock recovery takes
        over.
        """
        context, chain = self._planner_state.context, self._planner_state.chain
        score_moves(context, self._guide, self._rng, chain.given)
        if self._fallback.recovery.is_active:
            return False
        step_by_rank(context, chain, self._rng, moves)
        return True
