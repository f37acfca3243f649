"""The features of Assign that look at other robots and at empty cells, against plain sums over the observation."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from m2m_env import ENTITY_FEATURES, AssignEnv, CellKind, TaskKind
from tests.helpers import SMALL, observation_of
from tests.references import all_distances

pytestmark = pytest.mark.bounds_checked

WAREHOUSES = st.sampled_from(
    [
        {**SMALL, "density": 0.9},
        {**SMALL, "stations": "shared", "drop_time": 4},
        {**SMALL, "n_robots": 12, "demand": "fixed", "release_rate": 0.2},
    ]
)


def decisions(warehouse, seed, count=60):
    """The warehouse, its `AssignState`, and each part's columns by name, after each random action."""
    env, rng = AssignEnv(**warehouse, revise_every=2), np.random.default_rng(seed)
    obs, info = env.reset(seed=seed)
    for _ in range(count):
        parts = [
            dict(zip(ENTITY_FEATURES[part], obs[part].T, strict=True))
            for part in ("context", "tasks", "cells")
        ]
        yield observation_of(env), env._core.data.assign, *parts
        obs, *_, info = env.step(rng.choice(np.flatnonzero(info["action_mask"])))


@given(warehouse=WAREHOUSES, seed=st.integers(0, 999))
def test_tasks_tell_what_other_robots_could_do(warehouse, seed):
    distances = all_distances(AssignEnv(**warehouse).scenario.setup.layout.grid)
    for whole, assign, context, tasks, _ in decisions(warehouse, seed):
        if not context["choosing_task"]:
            continue
        robot, jobs, legal = assign.turn["robot"][0], assign.round.jobs[:, 0], np.flatnonzero(tasks["legal"])
        times = whole["robot_wait"][:, None] + distances[whole["robot_cell"]]
        spare = [r for r, job in enumerate(jobs) if job[0] < 0 and assign.queue_slots[r, 0] and r != robot]
        assert context["needed"] == (len(set(legal) - set(np.delete(jobs[:, 0], robot))) > len(spare))
        for task in legal:
            start = assign.best_start[task]
            lead = times[spare, start].min(initial=999) - times[robot, start]
            assert 32 * tasks["spare_rival"][task] == np.clip(lead, -32, 32)
            for holder in set(np.flatnonzero(jobs[:, 0] == task)) - {robot}:
                held = times[holder, jobs[holder, 1]]
                swap = times[holder, jobs[robot, 1]] - held if jobs[robot, 0] >= 0 else 0
                assert 32 * tasks["holder_lead"][task] == times[robot, start] - held
                assert 32 * tasks["holder_swap"][task] == swap


@given(warehouse=WAREHOUSES, seed=st.integers(0, 999))
def test_the_way_to_empty_cells_is_told(warehouse, seed):
    distances = all_distances(AssignEnv(**warehouse).scenario.setup.layout.grid)
    for whole, assign, context, tasks, cells in decisions(warehouse, seed):
        empty = np.flatnonzero((whole["grid"] == CellKind.STORAGE) & (whole["items"] < 0))
        unclaimed = np.setdiff1d(empty, assign.round.jobs[:, :, 2])
        for task in np.flatnonzero(tasks["legal"] * (whole["task_kind"] == TaskKind.INBOUND)):
            haul = distances[whole["task_start"][task], unclaimed].min(initial=999)
            assert 32 * tasks["extra_haul"][task] == min(haul - 32 * tasks["haul"][task], 32)
        for site in np.flatnonzero(cells["legal"] * context["choosing_start"]):
            mouth = assign.round.shortlist.occupancy.mouth[assign.sites[site]]
            assert 32 * cells["room"][site] == distances[mouth, empty].min(initial=24)


def test_a_carrier_owns_the_shared_station_that_it_is_bound_for_and_does_not_wait_for_itself():
    seen = 0
    for _, assign, context, _, cells in decisions(
        {**SMALL, "stations": "shared", "drop_time": 4, "n_robots": 1}, 0, 600
    ):
        if context["carrying"]:
            assert assign.sites[cells["own"] > 0].tolist() == [assign.round.jobs[0, 0, 2]]
            assert not cells["traffic"].any()
            seen += not cells["storage"][cells["own"] > 0].any()
    assert seen
