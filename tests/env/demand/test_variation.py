"""Load profiles and drifting popularity."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import m2m_policies
from m2m_baselines import Tables
from m2m_env import InputError, InputWarning, Scenario, ScenarioSampler, WarehouseEnv
from m2m_env.demand.variation import load_time, new_profile, time_of_load
from m2m_env.jit.decorators import kernel
from tests.helpers import SMALL, play, step

pytestmark = pytest.mark.bounds_checked
KINDS = {"fixed": {"demand": "fixed"}, "orders": {"order_slots": 2, "units_per_item": 9, "density": 0.9}}


@kernel
def there_and_back(profile, time):
    return load_time(profile, time), time_of_load(profile, load_time(profile, time) + 1e-6)


@given(
    factors=st.lists(st.sampled_from([0, 0.25, 1, 3]), min_size=1, max_size=5).filter(any),
    time=st.integers(0, 70),
)
def test_the_load_time_sums_the_factors_step_by_step(factors, time):
    by_step = np.tile(np.repeat(factors, 4), 30)
    load, back = there_and_back(new_profile(factors, 4 * len(factors)), time)
    assert (load, int(back)) == (
        pytest.approx(by_step[:time].sum()),
        time + np.flatnonzero(by_step[time:])[0],
    )


def demand_of(policy=None, steps=900, **settings):
    """The arrival and SKU of each outbound task or line that was asked for."""
    tables = Tables(env := WarehouseEnv(**SMALL | {"max_steps": steps} | settings))
    if policy:
        list(play(env, m2m_policies.make(policy), steps))
    else:
        env.reset(seed=0)
        [step(env) for _ in range(steps)]
    rows = zip(*(tables.tasks[name] for name in ("kind", "arrived", "sku")), strict=True)
    return sorted({(arrived, sku) for kind, arrived, sku in rows if kind == "outbound"})


@pytest.mark.parametrize("arrivals", ["steady", "poisson"])
@pytest.mark.parametrize("demand", ["adaptive", "fixed", "orders"])
def test_tasks_arrive_in_proportion_to_the_factors(demand, arrivals):
    settings = {**SMALL, **KINDS.get(demand, {}), "arrivals": arrivals, "release_rate": 8, "max_steps": 400}
    env, offered = WarehouseEnv(**settings, load_profile=[0.5, 0, 2, 1]), [0]
    env.reset(seed=0)
    for _ in range(4):
        obs, *_, info = [step(env) for _ in range(100 - (len(offered) == 1))][-1]
        offered.append(info["backlog"] + info["refused"] + np.count_nonzero(obs["task_kind"]))
    assert np.diff(offered).tolist() == pytest.approx([400, 0, 1600, 800], rel=0.15)


def test_a_stream_that_ends_spreads_the_profile_over_its_arrivals():
    tasks = demand_of(steps=500, demand="fixed", release_rate=1, n_tasks=400, load_profile=[0, 4], n_skus=30)
    assert (100 <= tasks[0][0] < 105, 195 < tasks[-1][0] <= 200) == (True, True)


@pytest.mark.parametrize("kind", KINDS)
def test_the_most_popular_sku_changes_only_under_drift(kind):
    def favourites(**drift):
        tasks = demand_of(
            steps=3000,
            **KINDS[kind],
            **drift,
            n_skus=12,
            sku_skew=1.5,
            release_rate=1,
            lines_per_order=1 if kind == "orders" else 2.5,
        )
        windows = [
            Counter(sku for time, sku in tasks if abs(time - middle) < 150) for middle in range(0, 3000, 750)
        ]
        return [window.most_common(1)[0][0] for window in windows]

    assert (favourites(), len(set(favourites(sku_drift=750))) > 2) == ([0] * 4, True)


@pytest.mark.parametrize("kind", KINDS)
def test_changing_demand_is_the_same_for_every_policy(kind):
    settings = {
        **KINDS[kind],
        "arrivals": "poisson",
        "release_rate": 0.3,
        "sku_skew": 1,
        "sku_drift": 70,
        "relocations": 2,
    }
    demands = [demand_of(policy, 300, **settings, load_profile=[2, 0.2, 1]) for policy in (None, "m2m-plus")]
    assert (demands[0] == demands[1], len(demands[0]) > 30) == (True, True)


def test_a_sampler_tells_one_profile_from_several():
    one, several = (ScenarioSampler(**SMALL, load_profile=given) for given in ([1, 2], [[1, 2], (3,), None]))
    assert {one.draw(seed).load_profile for seed in range(9)} == {(1, 2)}
    assert {several.draw(seed).load_profile for seed in range(20)} == {(1, 2), (3,), None}


@pytest.mark.parametrize(
    ("profile", "message"),
    [
        ("1,2", "a list of factors"),
        ([], "length of load_profile=0"),
        ([1, -1], r"load_profile\[1\]=-1"),
        ([0], "no task"),
    ],
)
def test_a_bad_profile_is_named(profile, message):
    with pytest.raises(InputError, match=message):
        Scenario(load_profile=profile)


def test_drift_without_skew_has_no_effect():
    with pytest.warns(InputWarning, match="sku_drift=9 has no effect, since sku_skew is 0"):
        Scenario(sku_drift=9)
