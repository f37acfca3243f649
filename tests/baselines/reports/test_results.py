import csv
import json

import numpy as np
import pytest
from PIL import Image
from scipy import stats

import m2m_policies
from m2m_baselines import Results, compare, evaluate
from m2m_env import InputError, WarehouseEnv
from tests.helpers import SMALL, kiva, play

NASTY = ["=1+1", "<b>[red]x[/]\x1b[2J", "_$\\broken{$"]


@pytest.fixture(scope="module")
def results():
    return compare(
        dict(zip(NASTY, ["nearest", "random", "m2m"], strict=True)),
        seeds=4,
        workers=1,
        max_steps=130,
        **SMALL,
    )


def test_measures_match_a_plain_count():
    steps = [result for _, _, result in play(WarehouseEnv(**SMALL), m2m_policies.make("random"), 200)]
    served = [time for *_, info in steps for time in info["service_time"] if time >= 0]
    ages = [(obs["time"] - obs["task_released"][obs["task_kind"] > 0]).max() for obs, *_ in steps]
    episode = evaluate("random", seeds=1, max_steps=200, workers=1, **SMALL).episodes[0]
    expected = {
        "throughput": 60 * len(served) / 200,
        "service_time_mean": np.mean(served),
        "service_time_p95": np.percentile(served, 95, method="inverted_cdf"),
        "oldest_task_age": max(*ages, *served),
        "mean_density": np.mean([(obs["items"][obs["grid"] == 2] >= 0).mean() for obs, *_ in steps]),
    }
    assert {name: episode.measures[name] for name in expected} == pytest.approx(expected)
    assert episode.per_minute == [sum(result[1] for result in steps[t : t + 60]) for t in (0, 60, 120)]


def test_a_stuck_fleet_shows_in_the_longest_wait_and_the_oldest_task():
    allocator = m2m_policies.make_allocator("nearest")

    def stuck(obs):
        return {"allocation": allocator.allocate(obs), "moves": [0] * 6}

    measures = evaluate(stuck, seeds=1, max_steps=50, workers=1, **SMALL).episodes[0].measures
    assert (measures["longest_goal_wait"], measures["oldest_task_age"], measures["service_time_mean"]) == (
        50,
        50,
        None,
    )


def test_idle_share_counts_robots_without_a_job():
    assert (
        evaluate("m2m", seeds=1, max_steps=9, release_rate=0, workers=1).episodes[0].measures["idle_share"]
        == 1
    )


def test_a_task_list_reports_its_makespan():
    measures = evaluate("m2m", seeds=1, workers=1, **kiva()).episodes[0].measures
    assert (measures["completed"], measures["makespan"]) == (30, measures["steps"])


def test_intervals_are_students_and_differences_are_paired(results):
    ours, theirs = (list(results.values(name).values()) for name in NASTY[:2])
    summary, difference = results.summary(NASTY[0]), results.difference(*NASTY[:2])
    assert (summary.low, summary.high) == pytest.approx(stats.ttest_1samp(ours, 0).confidence_interval())
    assert (difference.low, difference.high) == pytest.approx(
        stats.ttest_rel(ours, theirs).confidence_interval()
    )
    assert (summary.median, summary.std) == pytest.approx((np.median(ours), np.std(ours, ddof=1)))


def test_saved_results_open_whole(results, tmp_path):
    results.save(tmp_path)
    assert Results.load(tmp_path) == results
    content = json.loads((tmp_path / "results.json").read_text())
    assert (content["version"], "numba" in content["libraries"], content["summary"][0]["n"]) == (1, True, 4)
    assert Image.open(tmp_path / "throughput.png").width > 500
    (tmp_path / "results.json").write_text(json.dumps(content | {"version": 2}))
    with pytest.raises(InputError, match="version 2"):
        Results.load(tmp_path)


def test_names_stay_text_in_tables_and_spreadsheets(results, tmp_path):
    assert "<b>[red]x[/]\\x1b[2J" in str(results)
    results.save(tmp_path)
    for name in ("episodes", "summary"):
        with (tmp_path / f"{name}.csv").open() as file:
            assert {row["policy"] for row in csv.DictReader(file)} == {"'=1+1", *NASTY[1:]}
    with (tmp_path / "differences.csv").open() as file:
        assert float(next(csv.DictReader(file))["mean"]) < 0
