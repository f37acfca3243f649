"""A policy over Assign observations, as an ordinary allocator."""

from typing import Any

import numpy as np

from m2m_env.allocation.base import BaseAllocator
from m2m_env.allocation.job_index import Market, MarketMemory
from m2m_env.checks.fleet_size import warn_if_slow
from m2m_env.checks.limits import MAX_QUEUE, MAX_STEPS
from m2m_env.checks.values import check_flag, check_integer
from m2m_env.envs.assign.assign_state import FIRST_TASK, KEEP, Ballot, new_ballot
from m2m_env.envs.assign.features import describe_turn
from m2m_env.envs.assign.observation_layout import Form
from m2m_env.envs.assign.turns import open_ballot, say, show_no_turn
from m2m_env.envs.common.choosers import Chooser
from m2m_env.envs.common.own_features import Features, OwnFeatures
from m2m_env.envs.dispatch.candidates import new_shortlist
from m2m_env.envs.dispatch.rounds import Round
from m2m_env.errors import InputError
from m2m_env.grid.cells import STATIONS, CellKind
from m2m_env.grid.floor import Floor
from m2m_env.jit.arrays import NONE, Singles, ints
from m2m_env.jit.workspace import Workspace
from m2m_env.state.codes import DESTINATION, START, TASK, Allocation
from m2m_env.state.state import State

REVISE_EVERY = 5


def read_cadence(revise_every: int | None, queue: int) -> tuple[int, int]:
    """As a `Ballot` takes them."""
    every = 0 if revise_every is None else check_integer("revise_every", revise_every, 1, MAX_STEPS)
    return check_integer("queue", queue, 1, MAX_QUEUE), every


def own_values(ballot: Ballot, floor: Floor, own: OwnFeatures) -> Singles:
    """The user's features for each action. A task stands for its job from the cheapest start."""
    turn, state, jobs = ballot.turn[0], ballot.round.market.state, ints((len(ballot.mask), 3))
    robot, legal = max(int(turn["robot"]), 0), ballot.mask.astype(bool)
    tasks, sites = jobs[FIRST_TASK:][: len(ballot.best_start)], jobs[ballot.first_site :][: len(ballot.sites)]
    jobs[KEEP] = ballot.round.jobs[robot, turn["place"]]
    tasks[:] = np.column_stack([np.arange(len(tasks)), ballot.best_start, state.task_destination])
    sites[:, TASK], sites[:, START] = turn["task"], turn["start"]
    sites[:, START if turn["stage"] == START else DESTINATION] = ballot.sites
    jobs[~legal] = NONE
    return own(state, floor, ballot.round.jobs, robot, jobs, legal)


def _new_ballot(market: Market, floor: Floor, cadence: tuple[int, int], form: Form) -> Ballot:
    round_ = Round(market, new_shortlist(floor, len(market.state.robot_cell)), market.state.allocation.copy())
    return new_ballot(round_, floor, *cadence, np.zeros(form.n_actions, np.int8), form.pool)


def _sizes(state: State, floor: Floor) -> tuple[int, int, int]:
    return len(state.robot_cell), len(state.task_kind), len(floor.cells(CellKind.STORAGE, *STATIONS))


def count_own_features(own: OwnFeatures, state: State, floor: Floor) -> int:
    """Show the function a first decision."""
    market = MarketMemory().open(state, floor, state.allocation)
    ballot = _new_ballot(market, floor, (1, 0), Form(*_sizes(state, floor)))
    if open_ballot(ballot) == NONE:
        show_no_turn(ballot)
    own_values(ballot, floor, own)
    return own.count


class AssignAllocator(BaseAllocator):
    """What was trained in `M2M/Assign-v0`, as an `Allocator`. Give it the options of that env.

    Args:
        chooser: A function `(observation, mask) -> action`, or a Stable-Baselines3 model, which then acts
            deterministically. If it has an `observation_space`, observations are padded to that, and have planes if
            it does. Otherwise they fit the warehouse at hand.
        revise_every: The steps between revisions, or None for never.
        queue: How many jobs of each robot's queue are chosen.
        features: The function of your own features that the env was given, if any.
        planes: Whether observations have image planes.

    Example:
        >>> last_legal = m2m_env.AssignAllocator(lambda observation, mask: mask.nonzero()[0][-1], revise_every=None)
        >>> policy = m2m_policies.Expert(last_legal, m2m_env.make_planner())
    """

    def __init__(
        self,
        chooser: Any,
        revise_every: int | None = REVISE_EVERY,
        queue: int = 1,
        features: Features | None = None,
        planes: bool = False,
    ) -> None:
        self._chooser, self._own = Chooser(chooser), None if features is None else OwnFeatures(features)
        self._cadence, self._planes = read_cadence(revise_every, queue), check_flag("planes", planes)
        super().__init__()

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self._workspace: Workspace[tuple[Form, Ballot]] = Workspace()

    def assign(self, state: State, floor: Floor) -> Allocation:
        market = self._memory.open(state, floor, state.allocation)
        sizes = (floor, state.allocation.shape, len(state.task_kind), len(market.stock.first_item))
        form, ballot = self._workspace.fit(sizes, lambda: self._prepare(market, floor))
        ballot = ballot._replace(round=ballot.round._replace(market=market))
        robot = open_ballot(ballot)
        while robot != NONE:
            describe_turn(ballot, form.offsets, row := np.empty(form.size, np.float32))
            obs = form.split(row)
            if self._own:
                form.add_own(obs, own_values(ballot, floor, self._own))
            robot = say(ballot, self._chooser(obs, ballot.mask.astype(bool)))
        return ballot.round.jobs.copy()

    def _prepare(self, market: Market, floor: Floor) -> tuple[Form, Ballot]:
        warn_if_slow("a policy for Assign", len(market.state.robot_cell), 300, "flow")
        extra = count_own_features(self._own, market.state, floor) if self._own else 0
        rows, columns = floor.grid.shape
        form = Form(*_sizes(market.state, floor), extra, (rows, columns) if self._planes else None)
        if (space := getattr(self._chooser.given, "observation_space", None)) is not None:
            form = _padded_to(space, form, floor)
        return form, _new_ballot(market, floor, self._cadence, form)


def _padded_to(space: Any, form: Form, floor: Floor) -> Form:
    shapes = {name: box.shape for name, box in getattr(space, "spaces", {}).items()}
    if not shapes.keys() >= form.shapes.keys():
        raise InputError(
            f"the model takes {space}, which is no observation of M2M/Assign-v0 with these options"
        )
    planes = shapes["planes"][1:] if "planes" in shapes else None
    robots, pool, sites = (shapes[name][0] for name in ("robots", "tasks", "cells"))
    padded = Form(robots, pool, sites, form.extra, planes)
    if padded.shapes != shapes:
        raise InputError("the model was trained on other features; give it the features= of its env")
    for name in ("robots", "tasks", "cells"):
        if form.shapes[name][0] > shapes[name][0]:
            raise InputError(
                f"the model takes up to {shapes[name][0]} {name}, but this warehouse has {form.shapes[name][0]}; "
                "train it on scenarios that include one as large"
            )
    if planes and np.greater(floor.grid.shape, planes).any():
        raise InputError(f"the model takes planes of up to {planes}, but this floor is {floor.grid.shape}")
    return padded
