"""The mixed-integer program against brute force."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import m2m_policies
from m2m_env import InputError, InputWarning, WarehouseEnv
from tests.helpers import SMALL, examples, kiva, layout_from, observation_of, play, state_of
from tests.referee import check_transition, is_legal, reason_against
from tests.references import all_distances, total_travel, valid_cells

TINY = {"layout": layout_from("e.e.e", ".....", "e#s.s"), "n_skus": 2, "density": 0.5}


def rank(obs, distances, queues, idle_penalty):
    jobs = [[job for job in queue if job[0] >= 0] for queue in queues]
    idle = sum(not queue for queue in jobs)
    return -sum(map(len, jobs)), total_travel(distances, obs["robot_cell"], jobs) + idle_penalty * idle


def every_allocation(obs):
    """Each robot keeps its first job."""
    starts, ends = valid_cells(obs)
    jobs = [
        (task, *pair)
        for task in range(len(starts))
        for pair in itertools.product(np.flatnonzero(starts[task]), np.flatnonzero(ends[task]))
    ]
    queues = [[tuple(queue[0])] if queue[0, 0] >= 0 else [] for queue in obs["allocation"]]
    carried = set(obs["robot_task"].tolist())

    def grow(first_robot):
        yield queues
        taken = list(itertools.chain(*queues))
        claims = (
            {t for t, _, _ in taken},
            {s for t, s, _ in taken if t not in carried},
            {e for _, _, e in taken},
        )
        for robot, job in itertools.product(range(first_robot, len(queues)), jobs):
            if len(queues[robot]) < obs["allocation"].shape[1] and not reason_against(obs, job, *claims, {}):
                queues[robot].append(job)
                yield from grow(robot)
                queues[robot].pop()

    return grow(0)


@examples(150)
@given(
    seed=st.integers(0, 10**6),
    steps=st.integers(0, 12),
    idle_penalty=st.sampled_from([0, 5]),
    work=st.sampled_from([TINY, TINY, TINY | {"stations": "shared"}, TINY | {"density": 1}, kiva(30)]),
    n_robots=st.integers(1, 3),
    max_queue=st.integers(1, 3),
    pool_size=st.integers(1, 4),
)
def test_no_allocation_has_more_jobs_or_less_travel(seed, steps, idle_penalty, work, **sizes):
    env = WarehouseEnv(**work | sizes)
    list(play(env, m2m_policies.make("random"), steps, seed))
    obs, allocator = observation_of(env), m2m_policies.make_allocator("exact", idle_penalty=idle_penalty)
    jobs, distances = allocator.allocate(obs), all_distances(obs["grid"])
    assert allocator.is_optimal
    assert is_legal(obs, jobs)
    assert rank(obs, distances, jobs, idle_penalty) == min(
        rank(obs, distances, queues, idle_penalty) for queues in every_allocation(obs)
    )


def test_it_chooses_the_start_and_the_destination_that_suit_the_whole_queue():
    # An item on cell 1 or 4 goes out at cell 2, and one on cell 3 comes in to cell 5 or 6.
    env = WarehouseEnv(layout=layout_from(".eoieee"), n_robots=1, pool_size=2, max_queue=2, n_skus=2)
    env.reset(seed=0)
    state = state_of(env)
    state.robot_cell[:], state.items[:] = 0, [-1, 0, -1, 1, 0, -1, -1]
    state.task_kind[:], state.task_sku[:], state.task_start[:] = [2, 1], [0, 1], [-1, 3]
    state.task_id[:], state.task_released[:] = [0, 1], 0
    assert m2m_policies.make_allocator("exact").allocate(observation_of(env)).tolist() == [
        [[0, 1, 2], [1, 3, 5]]
    ]


@pytest.mark.parametrize(
    "work", [TINY | {"n_tasks": 12, "n_robots": 2}, kiva(8)], ids=["inventory", "transfers"]
)
def test_a_small_episode_is_finished_within_the_rules(work):
    for obs, action, result in play(WarehouseEnv(**work, pool_size=4), m2m_policies.make("exact"), 300):
        check_transition(obs, action, result)
        assert result[4]["rejected_jobs"] == 0
    assert result[2]


def test_a_program_over_the_size_limit_is_refused():
    obs, _ = WarehouseEnv(**SMALL).reset(seed=0)
    with pytest.raises(InputError, match=r"would need [\d,]+ variables for 6 robots .* max_variables=10;"):
        m2m_policies.make_allocator("exact", max_variables=10).allocate(obs)


def test_out_of_time_it_says_so_and_still_gives_legal_work():
    obs, _ = WarehouseEnv(**SMALL | {"release_rate": 14}).reset(seed=0)
    allocator = m2m_policies.make_allocator("exact", time_limit=0)
    with pytest.warns(InputWarning, match="proved no optimum within time_limit=0"):
        jobs = allocator.allocate(obs)
    assert not allocator.is_optimal
    assert is_legal(obs, jobs)
    assert (jobs[:, 0, 0] >= 0).any()
