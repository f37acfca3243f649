import math
from statistics import fmean

import pytest
from hypothesis import given
from hypothesis import strategies as st

import m2m_policies
from m2m_baselines import Tables
from m2m_baselines.evaluation.episodes import run_episode
from m2m_baselines.metrics import tails
from m2m_env import WarehouseEnv
from tests.helpers import SMALL, examples, measured


def plain_tail(table, end):
    times = sorted(
        (done or end) - arrived for arrived, done in zip(table["arrived"], table["done"], strict=True)
    )
    return pytest.approx(fmean(times[-math.ceil(len(times) / 20) :])) if times else None


@given(
    rules=st.sampled_from(
        [
            {},
            {"demand": "fixed"},
            {"demand": "fixed", "relocations": 2},
            {"order_slots": 2, "units_per_item": 3},
        ]
    ),
    rate=st.sampled_from([0.02, 0.3, 5]),
    policy=st.sampled_from(["nearest", "random"]),
    steps=st.integers(1, 200),
    seed=st.integers(0, 999),
)
@examples(30)
def test_the_tail_is_the_mean_of_the_slowest_twentieth_with_the_unfinished(rules, rate, policy, steps, seed):
    env = WarehouseEnv(**SMALL | rules | {"release_rate": rate, "max_steps": steps, "arrivals": "poisson"})
    tables = Tables(env)
    measures = run_episode(m2m_policies.make(policy), env.scenario, seed, ("", ""), env=env).measures
    assert measures["service_time_tail"] == plain_tail(tables.tasks, steps)
    if "order_slots" in rules:
        assert measures["order_time_tail"] == plain_tail(tables.orders, steps)


def test_a_backlog_that_is_too_long_to_list_has_no_tail(monkeypatch):
    monkeypatch.setattr(tails, "_MOST_LISTED", 10)
    flood = SMALL | {"demand": "fixed", "release_rate": 100, "max_steps": 5}
    assert measured("nearest", 0, **flood).measures["service_time_tail"] is None
