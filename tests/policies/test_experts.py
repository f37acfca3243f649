"""What holds for every built-in policy."""

import copy
import hashlib
import pickle
import random

import numpy as np
import pytest

import m2m_policies
from m2m_baselines import compare
from m2m_env import InputError, InputWarning, WarehouseEnv
from m2m_env.files.archives import read_archive, write_archive
from m2m_policies.common.weights import SHIPPED
from tests.helpers import HEURISTICS, ROOT, SMALL, flat, kiva, play, python, trajectory


def digest(name):
    return hashlib.sha256(
        b"".join(trajectory(WarehouseEnv(**SMALL), m2m_policies.make(name), 100))
    ).hexdigest()


def test_seed_0_gives_one_trajectory_in_any_process_without_torch():
    code = "import sys; from tests.policies.test_experts import *\n"
    code += "print(*map(digest, HEURISTICS), 'torch' in sys.modules)"
    assert python("-c", code, cwd=ROOT).stdout.split() == [*map(digest, HEURISTICS), "False"]


@pytest.mark.parametrize("name", HEURISTICS)
def test_a_policy_can_be_reused_across_seeds_and_warehouses(name):
    policy, env = m2m_policies.make(name), WarehouseEnv(**SMALL)
    first = trajectory(env, policy, 60)
    assert trajectory(env, policy, 60, seed=1) != first
    trajectory(WarehouseEnv(**kiva()), policy, 20)
    assert trajectory(env, policy, 60) == first


@pytest.mark.parametrize("name", HEURISTICS)
def test_callers_arrays_and_global_random_state_are_left_alone(name):
    def global_state():
        return pickle.dumps((random.getstate(), np.random.get_state()))  # noqa: NPY002

    before, env, policy = global_state(), WarehouseEnv(**SMALL), m2m_policies.make(name)
    obs, _ = env.reset(seed=0)
    kept = []
    for _ in range(40):
        kept.append((obs, flat(obs)))
        action = policy(
            {name: np.asfortranarray(array, np.int64) for name, array in obs.items()}
            if len(kept) % 4 == 1
            else obs
        )
        action["allocation"][0, 2] = 0  # illegal, so the env has something to drop
        kept.append((action, flat(action)))
        obs = env.step(action)[0]
    assert all(flat(arrays) == snapshot for arrays, snapshot in kept)
    assert global_state() == before


@pytest.mark.parametrize(
    ("name", "planner"), [*((name, "pbs") for name in HEURISTICS), ("m2m", "ecbs"), ("m2m", "pbs-complete")]
)
@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda pair: pickle.loads(pickle.dumps(pair))])
def test_a_copy_of_env_and_policy_goes_on_identically(name, planner, duplicate):
    env, policy = (
        WarehouseEnv(**(kiva(60) if planner == "pbs-complete" else SMALL)),
        m2m_policies.make(name, planner),
    )
    *_, (_, _, (obs, *_)) = play(env, policy, 30)
    (twin_env, twin), twin_obs = duplicate((env, policy)), obs
    for _ in range(40):
        obs, twin_obs = env.step(policy(obs))[0], twin_env.step(twin(twin_obs))[0]
        assert flat(obs) == flat(twin_obs)


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("robot_cell", 10**6),
        ("robot_cell", 0),
        ("robot_task", 5),
        ("items", -9),
        ("task_kind", 9),
        ("allocation", 10**6),
    ],
)
def test_an_impossible_observation_never_reaches_a_kernel(field, value):
    obs, _ = WarehouseEnv(**SMALL).reset(seed=0)
    obs[field].flat[0] = value
    with pytest.raises(InputError, match=field):
        m2m_policies.make("m2m")(obs)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (["m2m_wsku"], {}, "unknown policy 'm2m_wsku'; did you mean 'm2m-wsku'"),
        (["m2m", "pbss"], {}, "unknown planner 'pbss'; did you mean 'pbs'"),
        (["m2m"], {"iteration": 3}, "did you mean 'iterations'"),
        (["m2m"], {"iterations": -1}, "iterations=-1"),
        (["m2m-plus"], {"traffic": -1}, "traffic=-1"),
        (["missing.npz"], {}, "cannot read missing.npz"),
    ],
)
def test_bad_names_and_options_are_named(arguments, options, message):
    with pytest.raises(InputError, match=message):
        m2m_policies.make(*arguments, **options)


@pytest.mark.parametrize(
    ("name", "kernel"), [("m2m", "m2m.allocator.improve"), ("lns-pbs", "lns_pbs.allocator.try_moving")]
)
def test_a_time_limit_searches_until_the_clock_says_stop(name, kernel, monkeypatch):
    calls = []
    monkeypatch.setattr(f"m2m_policies.{kernel}", lambda *_: calls.append(1) or True)
    monkeypatch.setattr("time.perf_counter", lambda: 0.3 * len(calls))
    m2m_policies.make_allocator(name, time_limit=1).allocate(WarehouseEnv(**SMALL).reset(seed=0)[0])
    assert len(calls) == 4


@pytest.mark.parametrize(
    "change", [{"w0": np.zeros((3, 32))}, {"b1": np.full(32, np.nan)}, {"w9": np.zeros(1)}]
)
def test_damaged_weights_are_refused(tmp_path, change):
    header, arrays = read_archive(SHIPPED / "ppo.npz", "m2m-weights", 1)
    write_archive(tmp_path / "w.npz", "m2m-weights", 1, header, arrays | change)
    with pytest.raises(InputError, match=r"w\.npz is damaged"):
        m2m_policies.make(tmp_path / "w.npz")


@pytest.mark.slow
def test_the_stronger_policies_are_stronger():
    results = compare(["random", "m2m", "ppo", "m2m-plus", "learned"], seeds=1, max_steps=1200, workers=1)
    random, m2m, ppo, plus, learned = (results.summary(name).mean for name in results.policies)
    assert random < 127.5 < m2m < min(ppo, plus)
    assert max(ppo, plus) < learned


@pytest.mark.slow
@pytest.mark.parametrize("name", HEURISTICS)
def test_experts_cope_with_breakdowns_and_handling_times(name):
    realism = {"breakdown_rate": 0.002, "pick_time": 2, "drop_time": 1, "sku_skew": 1, "arrivals": "poisson"}
    measures = compare([name], seeds=1, max_steps=600, workers=1, **realism).episodes[0].measures
    assert (measures["blocked_moves"], measures["rejected_jobs"]) == (0, 0)
    assert measures["longest_goal_wait"] <= 300
    assert measures["throughput"] > 15


@pytest.mark.parametrize(
    ("name", "planner", "slow"),
    [
        ("nearest", "pbs", "pbs"),
        ("m2m", "pibt", "m2m"),
        ("lns-pbs", "pibt", "lns-pbs"),
    ],
)
def test_a_choice_that_will_be_slow_is_warned_of_once(name, planner, slow):
    with pytest.warns(InputWarning, match=f"^{slow} suits up to about.*try '(flow|guided)'") as caught:
        trajectory(WarehouseEnv(layout="restricted-large", n_robots=501), m2m_policies.make(name, planner), 3)
    assert len(caught) == 1
