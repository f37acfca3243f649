"""What holds for every method that allocates and plans together."""

import copy
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import m2m_policies
from m2m_baselines import compare
from m2m_env import InputError, Scenario, TaskList, WarehouseEnv
from m2m_policies.registry import SELF_PLANNING
from tests.floors import well_formed
from tests.helpers import examples, flat, kiva, layout_from, measured, play, random_transfers, trajectory
from tests.referee import check_transition

ONLINE = [name for name in SELF_PLANNING if name != "ta-hybrid"]
FLEETS = {
    "seed": st.integers(0, 10**6),
    "n_robots": st.integers(1, 6),
    "max_queue": st.integers(1, 3),
    "pool_size": st.sampled_from([2, 8, 40]),
    "stations": st.sampled_from(["claimed", "shared"]),
}


def make(name, tasks=None, max_nodes=1000):
    options = {
        "central": {"max_nodes": max_nodes},
        "ta-hybrid": {"max_nodes": max_nodes, "tasks": tasks, "iterations": 50},
    }
    return m2m_policies.make(name, **options.get(name, {}))


def refereed(env, policy, steps, seed):
    """The tasks completed, and whether that was all."""
    completed = 0
    for obs, action, result in play(env, policy, steps, seed):
        check_transition(obs, action, result, env.scenario.demand)
        assert (result[4]["blocked"].any(), result[4]["rejected_jobs"]) == (False, 0)
        completed += result[1]
    return completed, result[2]


@pytest.mark.bounds_checked
@pytest.mark.parametrize("name", SELF_PLANNING)
@examples(20)
@given(spread=st.sampled_from([1, 30, 200]), max_nodes=st.sampled_from([1, 1000]), **FLEETS)
def test_any_task_list_is_finished_within_the_rules(name, seed, spread, max_nodes, **fleet):
    """`test_compiled` runs this again with bounds checking on."""
    layout = layout_from(*well_formed(np.random.default_rng(seed)))
    tasks = random_transfers(25, len(layout.endpoints), seed, spread)
    env = WarehouseEnv(layout=layout, tasks=tasks, **fleet)
    assert refereed(env, make(name, tasks, max_nodes), 2000, seed) == (25, True)


@pytest.mark.parametrize("name", ONLINE)
@given(density=st.sampled_from([0, 0.5, 1]), demand=st.sampled_from(["adaptive", "fixed"]), **FLEETS)
def test_inventory_tasks_are_finished_within_the_rules(name, seed, **scenario):
    layout = layout_from(*well_formed(np.random.default_rng(seed)))
    env = WarehouseEnv(layout=layout, n_tasks=20, n_skus=3, max_steps=2000, **scenario)
    assert refereed(env, make(name), 2000, seed)[1]


@pytest.mark.parametrize("name", SELF_PLANNING)
@examples(20)
@given(density=st.sampled_from([0.5, 1]), **FLEETS)
def test_orders_that_are_all_due_at_the_start_are_finished(name, tmp_path, seed, **scenario):
    (tmp_path / "wave.csv").write_text("time,sku,direction\n" + "0,A,out\n0,B,in\n0,B,out\n" * 4)
    layout = layout_from(*well_formed(np.random.default_rng(seed)))
    env = WarehouseEnv(layout=layout, tasks=tmp_path / "wave.csv", max_steps=2000, **scenario)
    assert refereed(env, make(name), 2000, seed)[1]


@pytest.mark.parametrize("name", SELF_PLANNING)
def test_the_planned_paths_never_meet_and_begin_with_the_moves(name):
    policy = make(name, kiva()["tasks"])
    with pytest.raises(InputError, match="no paths yet"):
        policy.paths()
    for obs, _, (after, *_) in play(WarehouseEnv(**kiva()), policy, 60):
        paths = policy.paths()
        assert paths[:, :2].T.tolist() == [obs["robot_cell"].tolist(), after["robot_cell"].tolist()]
        for now, then in zip(paths.T.tolist(), paths.T[1:].tolist(), strict=False):
            edges = {(a, b) for a, b in zip(now, then, strict=True) if a != b}
            assert len(set(then)) == len(then)
            assert not any((b, a) in edges for a, b in edges)


@pytest.mark.parametrize("name", SELF_PLANNING)
def test_a_policy_can_be_reused_and_asked_twice(name):
    env, policy = WarehouseEnv(**kiva()), make(name, kiva()["tasks"])
    first = trajectory(env, policy, 60)
    trajectory(WarehouseEnv(**kiva() | {"n_robots": 2}), policy, 20, seed=1)
    for (obs, action, result), expected in zip(play(env, policy, 60), first, strict=True):
        assert (flat(policy(obs)), flat(result[0])) == (flat(action), expected)


@pytest.mark.parametrize("name", SELF_PLANNING)
@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda pair: pickle.loads(pickle.dumps(pair))])
def test_a_copy_of_env_and_policy_goes_on_identically(name, duplicate):
    env, policy = WarehouseEnv(**kiva(60)), make(name, kiva(60)["tasks"])
    *_, (_, _, (obs, *_)) = play(env, policy, 20)
    (twin_env, twin), twin_obs = duplicate((env, policy)), obs
    for _ in range(40):
        obs, twin_obs = env.step(policy(obs))[0], twin_env.step(twin(twin_obs))[0]
        assert flat(obs) == flat(twin_obs)


@pytest.mark.parametrize("name", SELF_PLANNING)
@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"layout": "restricted", "n_robots": 4}, "needs a well-formed map, but every path from"),
        ({"n_robots": 5}, "4 parking cells for 5 robots"),
        ({"tasks": TaskList([0], [0], [7])}, "needs well-formed tasks"),
        ({"pick_time": 2}, "pick_time=2"),
        ({"drop_time": 1}, "drop_time=1"),
        ({"breakdown_rate": 0.01}, "breakdown_rate=0.01"),
    ],
)
def test_what_cannot_be_honoured_is_refused_before_anything_runs(name, change, cause):
    with pytest.raises(InputError, match=f"{name} .*{cause}.*; try '"):
        compare(["nearest", name], Scenario(**kiva() | change), 1, workers=1, progress=pytest.fail)


@pytest.mark.parametrize("name", SELF_PLANNING)
@pytest.mark.parametrize(
    ("change", "cause"), [({"layout": "restricted"}, "well-formed map"), ({"pick_time": 3}, "is held for")]
)
def test_a_plain_loop_is_refused_as_soon_as_the_observations_show_the_cause(name, change, cause):
    with pytest.raises(InputError, match=cause):
        trajectory(WarehouseEnv(**kiva() | change), make(name, kiva()["tasks"]), 100)


def test_a_robot_that_was_taken_off_its_path_is_named():
    env, policy = WarehouseEnv(**kiva()), make("tp")
    action = policy(env.reset(seed=0)[0])
    action["moves"][2] = 3 if action["moves"][2] == 1 else 1
    with pytest.raises(InputError, match="neither there nor on a path that it planned"):
        policy(env.step(action)[0])


@pytest.mark.parametrize(
    ("tasks", "cause"),
    [
        (None, "is offline, but"),
        (kiva(30, seed=1)["tasks"], "give it the scenario's own list"),
        (TaskList([0], [0], [99]), "give it the scenario's own list"),
    ],
)
def test_the_offline_method_needs_the_very_list(tasks, cause):
    with pytest.raises(InputError, match=cause):
        measured(make("ta-hybrid", tasks), **kiva())
    with pytest.raises(InputError, match=cause):
        trajectory(WarehouseEnv(**kiva()), make("ta-hybrid", tasks), 100)


def test_the_offline_method_needs_no_list_if_all_tasks_are_there_from_the_start():
    episode = measured("ta-hybrid", **kiva() | {"tasks": random_transfers(12, 6, spread=1)})
    assert episode.measures["completed"] == 12


@pytest.mark.parametrize(
    ("attempt", "cause"),
    [
        (
            lambda: m2m_policies.make("tp", "pibt"),
            "plans its own paths, so it cannot run with the planner 'pibt'",
        ),
        (lambda: m2m_policies.make_allocator("rmca"), "allocates and plans together"),
        (lambda: m2m_policies.ParallelExpert(m2m_policies.make("tp")), "tp has no separate allocator"),
        (lambda: m2m_policies.make("central", max_node=1), "did you mean 'max_nodes'"),
        (lambda: m2m_policies.make("rmca", iterations=-1), "iterations=-1"),
        (lambda: m2m_policies.make("ta-hybrid", tasks=3), "tasks=3"),
        (lambda: m2m_policies.make("ta-hybrid", tasks="missing.task"), "cannot read missing.task"),
    ],
)
def test_a_wrong_use_is_named(attempt, cause):
    with pytest.raises(InputError, match=cause):
        attempt()
