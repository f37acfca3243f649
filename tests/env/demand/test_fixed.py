"""Fixed demand, and demand that ends."""

import pickle
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import m2m_policies
from m2m_env import InputError, InputWarning, Scenario, TaskKind, WarehouseEnv
from m2m_env.allocation.nearest import NearestAllocator
from m2m_env.demand import sources
from tests.floors import TWO_STATIONS
from tests.helpers import HEURISTICS, SMALL, examples, flat, kiva, layout_from, measured, play, tasks_seen

pytestmark = pytest.mark.slow

FIXED = {**SMALL, "demand": "fixed"}


def wave(policy="nearest", seed=0, **settings):
    env = WarehouseEnv(**{**FIXED, "n_tasks": 150, **settings})
    return tasks_seen(env, m2m_policies.make(policy), 5000, seed)[0]


@pytest.mark.parametrize("arrivals", ["steady", "poisson"])
def test_the_seed_alone_fixes_every_task(arrivals):
    tasks = wave(arrivals=arrivals)
    assert sorted(tasks) == list(range(150))
    for policy in ("random", "m2m-plus"):
        assert wave(policy, arrivals=arrivals) == tasks
    assert wave(arrivals=arrivals, n_robots=3, pool_size=5, stations="shared", breakdown_rate=0.01) == tasks
    assert wave(arrivals=arrivals, n_tasks=200).items() >= tasks.items()
    assert wave(arrivals=arrivals, seed=1) != tasks


def test_the_rate_changes_only_when_tasks_come():
    slow, fast = wave(release_rate=0.3), wave(release_rate=150)
    assert [slow[task][:2] for task in range(150)] == [fast[task][:2] for task in range(150)]
    assert {released for *_, released in fast.values()} == {0}
    # 0.3 a step is 3 in 10 steps, with no drift from rounding.
    assert [slow[task][2] for task in range(150)] == [(10 * (task + 1) + 2) // 3 - 1 for task in range(150)]


def test_poisson_arrivals_have_the_mean_and_the_variance_of_the_rate():
    env = WarehouseEnv(**FIXED | {"release_rate": 3}, arrivals="poisson")
    obs, _ = env.reset(seed=0)
    idle = {"allocation": obs["allocation"], "moves": [0] * 6}
    counts = np.diff([env.step(idle)[4]["backlog"] for _ in range(3000)][100:])
    assert (counts.mean(), counts.var()) == pytest.approx((3, 3), rel=0.1)


def test_the_first_stock_is_that_of_the_adaptive_stream_whatever_the_fleet():
    stocks = [
        (obs := WarehouseEnv(**settings).reset(seed=3)[0])["items"][obs["grid"] == 2].tolist()
        for settings in (SMALL, FIXED, FIXED | {"n_robots": 2})
    ]
    assert stocks[0] == stocks[1] == stocks[2]


def test_tasks_wait_and_age_in_the_backlog_and_none_is_refused():
    env = WarehouseEnv(**FIXED | {"pool_size": 4})
    everything, done = wave(n_tasks=500), set()
    for obs, _, (after, _, _, _, info) in play(env, m2m_policies.make("nearest"), 200):
        done |= set(obs["task_id"].tolist()) - set(after["task_id"].tolist())
        waiting = [at for task, (*_, at) in everything.items() if task not in done and at <= after["time"][0]]
        assert info["backlog"] == len(waiting) - np.count_nonzero(after["task_kind"])
        assert (info["oldest_task_age"], info["refused"]) == (after["time"][0] - min(waiting), 0)
    assert info["backlog"] > 100


def test_a_backlog_longer_than_its_front_loses_no_task(monkeypatch):
    tasks = wave(release_rate=100, n_tasks=400)
    monkeypatch.setattr(sources, "_FRONT", 1)
    assert wave(release_rate=100, n_tasks=400) == tasks


def test_a_huge_backlog_takes_no_memory_and_a_copy_goes_on_alike():
    env, policy = WarehouseEnv(**FIXED | {"release_rate": 20_000}), m2m_policies.make("nearest")
    *_, (_, _, (obs, *_, info)) = play(env, policy, 100)
    pickled = pickle.dumps(env)
    assert info["backlog"] > 2_000_000 > 5 * len(pickled)
    copy = pickle.loads(pickled)
    for _ in range(50):
        action = policy(obs)
        obs = env.step(action)[0]
        assert flat(copy.step(action)[0]) == flat(obs)


def test_popular_skus_come_more_often():
    counts = Counter(sku for _, sku, _ in wave(n_tasks=600, sku_skew=1).values())
    assert [sku for sku, _ in counts.most_common()] == [0, 1, 2, 3]


class Partial(NearestAllocator):
    """It does one kind of task whenever it can."""

    def __init__(self, shunned):
        super().__init__()
        self.shunned = shunned

    def assign(self, state, floor):
        hidden = (state.task_kind == self.shunned) & ~np.isin(
            np.arange(len(state.task_kind)), state.allocation[..., 0]
        )
        jobs = super().assign(
            state._replace(task_kind=np.where(hidden, 0, state.task_kind).astype(np.int32)), floor
        )
        return super().assign(state._replace(allocation=jobs), floor)


@pytest.mark.parametrize("shunned", [TaskKind.INBOUND, TaskKind.OUTBOUND])
@pytest.mark.parametrize("density", [0.3, 0.9])
@pytest.mark.parametrize("stations", ["claimed", "shared"])
@pytest.mark.parametrize(
    "floor", [{}, {"layout": layout_from(*TWO_STATIONS), "n_robots": 2}], ids=["paper", "two stations"]
)
def test_the_density_is_held_whatever_the_policy_favours(floor, stations, density, shunned):
    policy = m2m_policies.Expert(Partial(shunned), m2m_policies.make("nearest", "pibt").planner)
    episode = measured(policy, demand="fixed", stations=stations, density=density, max_steps=1000, **floor)
    assert episode.measures["mean_density"] == pytest.approx(density, abs=0.07)
    assert episode.measures["completed"] > 50


@pytest.mark.parametrize("demand", ["fixed", "adaptive"])
@pytest.mark.parametrize("name", HEURISTICS)
@examples(12)
@given(
    seed=st.integers(0, 999),
    rows=st.sampled_from([("ee", "..", "ss"), ("eeee", "....", ".s.."), ("eee", "eee", "...", "i.o")]),
    n_robots=st.integers(1, 3),
    density=st.sampled_from([0, 0.5, 1]),
    pool_size=st.sampled_from([1, 2, 30]),
    n_skus=st.sampled_from([1, 30]),
    stations=st.sampled_from(["claimed", "shared"]),
)
def test_demand_that_ends_is_always_finished(name, demand, seed, rows, **settings):
    episode = measured(
        name, seed, layout=layout_from(*rows), demand=demand, n_tasks=30, max_steps=2000, **settings
    )
    assert (episode.measures["completed"], episode.measures["makespan"]) == (30, episode.measures["steps"])


def test_the_default_time_is_enough_for_slow_demand():
    assert Scenario(demand="fixed", n_tasks=1000, release_rate=0.001).setup.max_steps > 2_000_000


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"demand": "fix"}, "did you mean 'fixed'"),
        ({"stations": "share"}, "did you mean 'shared'"),
        ({"n_tasks": 0}, "n_tasks=0"),
        ({"n_tasks": 2.5}, "whole number"),
        ({"n_tasks": 5, "release_rate": 0}, "never all arrive"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        Scenario(**settings)


def test_n_tasks_does_not_cut_a_task_list_short():
    with pytest.warns(InputWarning, match="n_tasks=5 has no effect"):
        assert measured(**kiva(), n_tasks=5).measures["completed"] == 30
