"""A policy over Assign observations, as an ordinary allocator."""

from typing import Any

import numpy as np

from m2m_env.allocation.base import BaseAllocator
from m2m_env.allocation.job_index import JobIndex, JobIndexCache
from m2m_env.checks.fleet_size import warn_if_slow
from m2m_env.checks.limits import MAX_QUEUE, MAX_STEPS
from m2m_env.checks.values import check_flag, check_integer
from m2m_env.envs.assign.assign_state import FIRST_TASK, KEEP, AssignState, new_assign_state
from m2m_env.envs.assign.features import describe_turn
from m2m_env.envs.assign.observation_layout import ObservationLayout
from m2m_env.envs.assign.turns import apply_action, begin_turns, show_no_turn
from m2m_env.envs.common.choosers import Chooser
from m2m_env.envs.common.own_features import FeatureFunction, OwnFeatures
from m2m_env.envs.dispatch.candidates import new_shortlist
from m2m_env.envs.dispatch.rounds import Round
from m2m_env.errors import InputError
from m2m_env.features import COMMON_FEATURES
from m2m_env.grid.cells import STATIONS, CellKind
from m2m_env.grid.floor import Floor
from m2m_env.jit.arrays import NONE, Singles, ints
from m2m_env.jit.workspace import Workspace
from m2m_env.state.codes import DESTINATION, START, TASK, Allocation
from m2m_env.state.state import State

REVISE_EVERY = 5


def read_turn_options(revise_every: int | None, queue: int) -> tuple[int, int]:
    """Check the two options, and return `queue` and `revise_every` as `AssignState` takes them."""
    every = 0 if revise_every is None else check_integer("revise_every", revise_every, 1, MAX_STEPS)
    return check_integer("queue", queue, 1, MAX_QUEUE), every


def own_values(assign: AssignState, floor: Floor, own: OwnFeatures) -> Singles:
    """Compute the user's features for each action. A task is shown as its job from the cheapest start."""
    turn, state, jobs = assign.turn[0], assign.round.job_index.state, ints((len(assign.mask), 3))
    robot, legal = max(int(turn["robot"]), 0), assign.mask.astype(bool)
    tasks, sites = jobs[FIRST_TASK:][: len(assign.best_start)], jobs[assign.first_site :][: len(assign.sites)]
    jobs[KEEP] = assign.round.jobs[robot, turn["place"]]
    tasks[:] = np.column_stack([np.arange(len(tasks)), assign.best_start, state.task_destination])
    sites[:, TASK], sites[:, START] = turn["task"], turn["start"]
    sites[:, START if turn["stage"] == START else DESTINATION] = assign.sites
    jobs[~legal] = NONE
    return own(state, floor, assign.round.jobs, robot, jobs, legal)


def _new_assign_state(
    job_index: JobIndex, floor: Floor, turn_options: tuple[int, int], layout: ObservationLayout
) -> AssignState:
    round_ = Round(
        job_index, new_shortlist(floor, len(job_index.state.robot_cell)), job_index.state.allocation.copy()
    )
    return new_assign_state(round_, floor, *turn_options, np.zeros(layout.n_actions, np.int8), layout.pool)


def _sizes(state: State, floor: Floor) -> tuple[int, int, int]:
    return len(state.robot_cell), len(state.task_kind), len(floor.cells(CellKind.STORAGE, *STATIONS))


def count_own_features(own: OwnFeatures, state: State, floor: Floor) -> int:
    """Call the user's function on a first decision, to learn how many features it gives."""
    job_index = JobIndexCache().open(state, floor, state.allocation)
    assign = _new_assign_state(job_index, floor, (1, 0), ObservationLayout(*_sizes(state, floor)))
    if begin_turns(assign) == NONE:
        show_no_turn(assign)
    own_values(assign, floor, own)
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
        relocations: Whether it is offered the scenario's relocations, as it is in the env.

    Example:
        >>> last_legal = m2m_env.AssignAllocator(lambda observation, mask: mask.nonzero()[0][-1], revise_every=None)
        >>> policy = m2m_policies.Expert(last_legal, m2m_env.make_planner())
    """

    _supports = COMMON_FEATURES

    def __init__(
        self,
        chooser: Any,
        revise_every: int | None = REVISE_EVERY,
        queue: int = 1,
        features: FeatureFunction | None = None,
        planes: bool = False,
        relocations: bool = True,
    ) -> None:
        self._chooser, self._own = Chooser(chooser), None if features is None else OwnFeatures(features)
        self._turn_options, self._planes = (
            read_turn_options(revise_every, queue),
            check_flag("planes", planes),
        )
        self._assigns_relocations = check_flag("relocations", relocations)
        super().__init__()

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self._workspace: Workspace[tuple[ObservationLayout, AssignState]] = Workspace()

    def assign(self, state: State, floor: Floor) -> Allocation:
        job_index = self._memory.open(state, floor, state.allocation)
        sizes = (floor, state.allocation.shape, len(state.task_kind), len(job_index.stock.first_item))
        layout, assign = self._workspace.fit(sizes, lambda: self._prepare(job_index, floor))
        assign = assign._replace(round=assign.round._replace(job_index=job_index))
        robot = begin_turns(assign)
        while robot != NONE:
            describe_turn(assign, layout.offsets, row := np.empty(layout.size, np.float32))
            obs = layout.split(row)
            if self._own:
                layout.add_own(obs, own_values(assign, floor, self._own))
            robot = apply_action(assign, self._chooser(obs, assign.mask.astype(bool)))
        return assign.round.jobs.copy()

    def _prepare(self, job_index: JobIndex, floor: Floor) -> tuple[ObservationLayout, AssignState]:
        warn_if_slow("a policy for Assign", len(job_index.state.robot_cell), 300, "flow")
        extra = count_own_features(self._own, job_index.state, floor) if self._own else 0
        (rows, columns), space = floor.grid.shape, getattr(self._chooser.given, "observation_space", None)
        layout = ObservationLayout(
            *_sizes(job_index.state, floor),
            extra,
            (rows, columns) if self._planes else None,
            space is None and len(job_index.state.turn_time) > 0,
        )
        if space is not None:
            layout = _padded_to(space, layout, floor)
        return layout, _new_assign_state(job_index, floor, self._turn_options, layout)


def _padded_to(space: Any, layout: ObservationLayout, floor: Floor) -> ObservationLayout:
    shapes = {name: box.shape for name, box in getattr(space, "spaces", {}).items()}
    if not shapes.keys() >= layout.shapes.keys():
        raise InputError(
            f"the model takes {space}, which is no observation of M2M/Assign-v0 with these options"
        )
    planes = shapes["planes"][1:] if "planes" in shapes else None
    robots, pool, sites = (shapes[name][0] for name in ("robots", "tasks", "cells"))
    padded = ObservationLayout(robots, pool, sites, layout.extra, planes, "headings" in shapes)
    if padded.shapes != shapes:
        raise InputError("the model was trained on other features; give it the features= of its env")
    for name in ("robots", "tasks", "cells"):
        if layout.shapes[name][0] > shapes[name][0]:
            raise InputError(
                f"the model takes up to {shapes[name][0]} {name}, but this warehouse has {layout.shapes[name][0]}; "
                "train it on scenarios that include one as large"
            )
    if planes and np.greater(floor.grid.shape, planes).any():
        raise InputError(f"the model takes planes of up to {planes}, but this floor is {floor.grid.shape}")
    return padded
