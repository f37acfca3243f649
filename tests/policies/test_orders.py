"""What m2m-plus does with orders. scripts/benchmarks/orders.py measures what that gains on held-out floors."""

import numpy as np
import pytest

import m2m_policies
from m2m_baselines import Tables
from m2m_env import WarehouseEnv
from tests.env.orders.cases import write
from tests.helpers import layout_from, measured, play

HALL = layout_from("eeeeeeeee", ".........", ".........", ".........", ".o..i..o.")


def orders_after(folder, lines, options=None, **settings):
    log = write(folder / "log.csv", "time,order,sku,due", *lines)
    tables = Tables(env := WarehouseEnv(layout=HALL, tasks=log, units_per_item=20, drop_time=3, **settings))
    *_, (_, _, result) = play(env, m2m_policies.make("m2m-plus", **options or {}), 2000)
    assert result[2]
    return {
        name: dict(zip(tables.orders["order"], column, strict=True)) for name, column in tables.orders.items()
    }


def test_orders_with_the_same_skus_go_to_one_station_and_the_stations_share_the_work(tmp_path):
    lines = [
        f"0,{order},{sku},"
        for order, skus in {"w": "ABC", "x": "DEF", "y": "ABC", "z": "DEF"}.items()
        for sku in skus
    ]
    station = orders_after(tmp_path, lines, n_robots=4, order_slots=4)["station"]
    assert station["w"] == station["y"] != station["x"] == station["z"]


@pytest.mark.parametrize("urgent", ["0", "5"])
def test_the_order_that_is_due_first_is_done_first(tmp_path, urgent):
    lines = [f"0,{n},S{n},{40 if str(n) == urgent else 9000}" for n in range(6)]
    done = orders_after(tmp_path, lines, n_robots=1, order_slots=1)["done"]
    assert min(done, key=done.get) == urgent


def test_an_open_order_is_finished_before_another_starts(tmp_path):
    orders = orders_after(tmp_path, [f"0,{n // 3},S{n}," for n in range(9)], n_robots=1, order_slots=3)
    assert np.all(np.sort([*orders["started"].values()])[1:] >= np.sort([*orders["done"].values()])[:-1])


def test_a_wave_ends_sooner_than_under_nearest_with_more_lines_at_a_visit():
    wave = {"order_slots": 12, "units_per_item": 10, "drop_time": 3, "n_tasks": 200, "release_rate": 200}
    ours, theirs = (
        measured(name, layout="random-7", n_robots=12, **wave).measures for name in ("m2m-plus", "nearest")
    )
    assert ours["makespan"] < 0.85 * theirs["makespan"]
    assert ours["lines_per_visit"] > 1.2 * theirs["lines_per_visit"]
