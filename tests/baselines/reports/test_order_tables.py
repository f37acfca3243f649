"""The tables and measures of orders agree with what the referee saw."""

from collections import Counter

import numpy as np
import pytest

import m2m_policies
from m2m_baselines import Tables
from m2m_env import InputError, Recorder, Recording, WarehouseEnv
from m2m_env.files.archives import read_archive, write_archive
from m2m_env.render.page import page_bytes
from tests.env.orders.cases import ORDERS, refereed
from tests.helpers import STORED, measured, play

WAVE = {
    **ORDERS,
    "n_tasks": 60,
    "due_in": 60,
    "drop_time": 1,
    "pool_size": 9,
    "units_per_item": 7,
    "n_skus": 4,
}


def test_tables_and_measures_agree_with_the_referee():
    referee, _ = refereed("m2m-plus", **WAVE)
    tables = Tables(env := WarehouseEnv(**WAVE))
    for _ in play(env, m2m_policies.make("m2m-plus"), 3000):
        pass
    seen = [(n, o.lines, o.station, *o.times, o.started, o.last) for n, o in sorted(referee.orders.items())]
    assert list(zip(*tables.orders.values(), strict=True)) == seen
    tasks, units = tables.tasks, Counter()
    for order, sku, count in zip(tasks["order"], tasks["sku"], tasks["units"], strict=True):
        units[order, sku] += count * (order is not None)
    assert +units == {
        (n, sku): count for n, order in referee.orders.items() for sku, count in order.wanted.items()
    }

    measures, times = measured("m2m-plus", **WAVE).measures, sorted(row[6] - row[3] for row in seen)
    assert 0 < measures["on_time_share"] == np.mean(np.less_equal(times, 60)) < 1
    assert (measures["orders_done"], measures["order_time_p95"]) == (
        len(seen),
        times[-(-95 * len(times) // 100) - 1],
    )
    assert measures["order_time_mean"] == measures["order_time_all"] == pytest.approx(np.mean(times))
    assert 1 < measures["lines_per_visit"] == referee.served / referee.visits
    assert measures["service_time_all"] == pytest.approx(measures["service_time_mean"])


def test_unfinished_orders_count_as_late_and_in_the_time_of_all_orders():
    episode = measured("nearest", **WAVE | {"n_robots": 1, "max_steps": 200, "n_tasks": 1000})
    measures = episode.measures
    assert measures["orders_unfinished"] > 10 * measures["orders_done"] > 0
    assert measures["on_time_share"] < 0.1
    assert measures["order_time_all"] == pytest.approx(100, rel=0.1)
    assert f"{measures['not_arrived']} of the 1,000 lines never arrived" in episode.warnings[0]


@pytest.mark.slow
def test_a_lack_of_slots_is_named_as_the_limit():
    settings = {
        "layout": "random-1000012",
        "n_robots": 30,
        "n_tasks": 200,
        "release_rate": 200,
        "units_per_item": 10,
    }
    assert "raise order_slots" in measured(**settings, order_slots=1, lines_per_order=1.5).advice


@pytest.mark.parametrize("name", ["m2m-plus", "m2m"])
def test_a_recording_gives_the_same_tables_even_if_it_was_fed_observations(tmp_path, name):
    env = WarehouseEnv(**WAVE)
    tables, following, fed = Tables(env), Recorder.of(env), Recorder(env.scenario)
    fed(*WarehouseEnv(**WAVE).reset(seed=0))
    for *_, result in play(env, m2m_policies.make(name), 3000):
        fed(result[0], result[4])
    for recorder in (following, fed):
        recorder.save(tmp_path / "run.m2m")
        recording = Recording.load(tmp_path / "run.m2m")
        assert (Tables(recording).orders, recording.completed.sum()) == (
            tables.orders,
            len(tables.tasks["done"]),
        )
        for column in ("order", "units", "done", "robot", "picked"):
            assert Tables(recording).tasks[column] == tables.tasks[column]


@pytest.mark.filterwarnings("ignore::m2m_env.InputWarning")
@pytest.mark.parametrize("has_events", [True, False])
@pytest.mark.slow
def test_a_damaged_recording_gives_tables_and_a_page_or_our_own_error(tmp_path, has_events):
    header, arrays = read_archive(STORED.parent / "version-2/orders.m2m", "m2m-recording", 2)
    steps, rng, outcomes = 60, np.random.default_rng(0), set()
    changes, events = arrays["counts"][:steps].sum(), arrays.pop("events")
    ends = {"counts": steps, "completed": steps, "backlog": steps + 1, "indices": changes, "deltas": changes}
    arrays |= {name: arrays[name][:end] for name, end in ends.items()}
    arrays |= {"events": events[events[:, 0] <= steps]} if has_events else {}
    for _ in range(40):
        name = rng.choice(["events" if has_events else "deltas", "deltas", "task_order", "free_slots"])
        damaged = arrays[name].copy()
        damaged.flat[rng.integers(damaged.size, size=2)] = rng.choice([-7, -1, 0, 3, 10**6])
        write_archive(path := tmp_path / "run.m2m", "m2m-recording", 2, header, arrays | {name: damaged})
        try:
            assert page_bytes([Recording.load(path)])
            outcomes.add(len(Tables(path).orders))
        except InputError:
            outcomes.add("refused")
    assert outcomes == {7, "refused"}
