"""Parking, charging in the lulls and relocating each do what they are for."""

import pytest

import m2m_policies
from m2m_env import Floor, InputError, WarehouseEnv
from tests.env.between_jobs.cases import ALL_ON, LULLS
from tests.helpers import measured, play

pytestmark = pytest.mark.slow
SITE = {"layout": "random-1000001", "n_robots": 20, "density": 0.6, "stations": "shared", "demand": "fixed"}


@pytest.mark.parametrize(
    ("off", "on", "settings"),
    [
        ({}, {"park": True}, {"layout": "random-1000004", "release_rate": 0.2}),
        (
            {"charge": "threshold"},
            {},
            {"release_rate": 1, "battery_steps": 600, "n_chargers": 3, "load_profile": [0.5, 1.5]},
        ),
        (
            {"relocate": False},
            {},
            {
                "layout": "random-1000007",
                "release_rate": 0.3,
                "relocations": 4,
                "sku_skew": 1.2,
                "sku_drift": 700,
            },
        ),
    ],
)
def test_each_rule_shortens_the_service_time(off, on, settings):
    without, with_it = (
        measured(m2m_policies.make("m2m-plus", **options), **SITE | settings, max_steps=1200).measures[
            "service_time_all"
        ]
        for options in (off, on)
    )
    assert with_it < 0.9 * without


def test_once_the_demand_stops_the_fleet_fills_up_and_comes_to_rest():
    env = WarehouseEnv(**ALL_ON | {"load_profile": [1.5, 0], "max_steps": 700})
    *_, before, after = [
        result[0] for *_, result in play(env, m2m_policies.make("m2m-plus", park=True), 690)
    ][::30]
    assert (after["robot_cell"].tolist(), after["robot_charge"].min() > 55) == (
        before["robot_cell"].tolist(),
        True,
    )
    assert not Floor.of(after["grid"]).aisles.depth[after["robot_cell"]].any()


def test_relocations_give_way_to_the_demand_where_empty_cells_are_few():
    env = WarehouseEnv(**LULLS | {"density": 0.93}, relocations=3, n_tasks=200)
    results = [result for *_, result in play(env, m2m_policies.make("m2m-plus"), 1500)]
    assert (results[-1][2], any(result[4]["rejected_jobs"] for result in results)) == (True, False)
    assert any(result[0]["robot_task"].max() >= 14 for result in results)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"park": "no"}, "must be True or False"), ({"charge": "lull"}, "did you mean 'lulls'")],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(InputError, match=message):
        m2m_policies.make("nearest", **options)
