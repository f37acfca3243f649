"""Every transition under orders obeys the rules, and finite demand ends."""

import warnings

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import m2m_policies
from m2m_env import InputError, WarehouseEnv
from tests.env.orders.cases import ALLOCATORS, ORDERS, TINY, random_log, refereed, write
from tests.helpers import NoisyExpert, examples, play
from tests.order_referee import OrderReferee

pytestmark = [pytest.mark.bounds_checked, pytest.mark.slow]

CASES = {
    "usual": {**ORDERS, "pick_time": 1, "drop_time": 2, "due_in": 50, "sku_skew": 1},
    "one slot": {**ORDERS, "layout": TINY, "n_robots": 3, "order_slots": 1, "density": 0.9, "max_queue": 1},
    "pool of two": {**ORDERS, "pool_size": 2, "lines_per_order": 3.5, "density": 1},
    "single units": {**ORDERS, "units_per_item": 1, "breakdown_rate": 0.01, "breakdown_steps": 4},
}


@pytest.mark.parametrize("name", ALLOCATORS)
@pytest.mark.parametrize("case", CASES)
def test_allocators_obey_the_rules_and_finish_every_order(case, name):
    referee, result = refereed(name, **CASES[case], n_tasks=16)
    assert result[2]
    assert sum(order.lines for order in referee.orders.values()) == 16


@given(case=st.sampled_from(sorted(CASES)), share=st.sampled_from([0.03, 0.15, 1]), seed=st.integers(0, 999))
@examples(20)
def test_any_action_in_the_space_obeys_the_rules(case, share, seed):
    refereed(lambda env: NoisyExpert(env.action_space, share), 80, seed, **CASES[case])


_TIGHT = {
    "seed": st.integers(0, 9999),
    "pool_size": st.sampled_from([1, 2, 3, 20]),
    "order_slots": st.sampled_from([1, 1, 3]),
    "units_per_item": st.sampled_from([1, 2, 4, 9]),
    "density": st.sampled_from([0.2, 0.7, 0.85, 1]),
    "n_robots": st.sampled_from([1, 3]),
}


@given(
    settings=st.fixed_dictionaries(
        {
            **_TIGHT,
            "n_skus": st.integers(1, 8),
            "units_per_line": st.floats(1, 6),
            "size_spread": st.sampled_from([None, None, 1.5]),
        }
    )
)
@examples(20)
def test_generated_orders_end_under_the_random_policy_however_tight_the_warehouse(settings):
    with warnings.catch_warnings(action="ignore"):
        assert refereed("random", layout=TINY, n_tasks=14, **settings)[1][2]


@given(
    settings=st.fixed_dictionaries(_TIGHT),
    receipts=st.integers(0, 2),
    spread=st.sampled_from([1, 200]),
    stock=st.sampled_from([None, "S0,3\nS1,1\nX,1"]),
)
@examples(20)
def test_any_log_that_is_accepted_ends_under_the_random_policy(
    tmp_path_factory, settings, receipts, spread, stock
):
    folder = tmp_path_factory.mktemp("log")
    log = random_log(folder / "log.csv", settings["seed"], 8, 3, receipts, spread)
    stock = stock and write(folder / "stock.csv", "sku,units", stock)
    try:
        with warnings.catch_warnings(action="ignore"):
            referee, result = refereed("random", layout=TINY, tasks=log, stock=stock, **settings)
    except InputError as error:
        assume("storage cells" not in str(error))
        raise
    assert result[2]
    assert len(referee.orders) == 8


@pytest.mark.parametrize(
    "field", ["item_units", "robot_units", "task_units", "task_destination", "free_slots"]
)
def test_the_referee_notices_a_wrong_result(field):
    env = WarehouseEnv(**ORDERS)
    *steps, (obs, action, result) = play(env, m2m_policies.make("nearest"), 30)
    referee = OrderReferee(env.scenario)
    for transition in steps:
        referee(*transition)
    result[0][field].flat[result[0][field].argmax()] += 1
    with pytest.raises(AssertionError):
        referee(obs, action, result)
