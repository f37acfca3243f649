import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from m2m_baselines.evaluation.aggregates import (
    estimate,
    geometric_mean,
    improvement,
    interquartile_mean,
    profile,
)


@given(seed=st.integers(0, 999), scenarios=st.integers(1, 5), seeds=st.integers(1, 8))
def test_each_statistic_matches_its_definition(seed, scenarios, seeds):
    ours, theirs = np.random.default_rng(seed).integers(6, size=(2, scenarios, seeds)) / 2
    runs = sorted(ours.flat)
    assert interquartile_mean(ours) == pytest.approx(
        np.mean(runs[len(runs) // 4 : len(runs) - len(runs) // 4])
    )
    duels = [
        (a > b) + (a == b) / 2
        for row in range(scenarios)
        for a, b in itertools.product(ours[row], theirs[row])
    ]
    assert improvement(ours, theirs) == pytest.approx(np.mean(duels))
    assert profile(ours, np.array([0.5, 2])).tolist() == [
        np.mean([run > bar for run in runs]) for bar in (0.5, 2)
    ]


def test_differences_between_scenarios_do_not_widen_the_interval():
    found = estimate(interquartile_mean, np.arange(8.0).repeat(5).reshape(8, 5))
    assert (found.low, found.value, found.high) == (3.5, 3.5, 3.5)


def test_the_interval_covers_the_truth_about_as_often_as_it_says():
    rng, centres = np.random.default_rng(0), np.linspace(0.8, 1.2, 12)[:, None]
    found = [estimate(interquartile_mean, centres + rng.normal(0, 0.1, (12, 20))) for _ in range(100)]
    assert 88 <= sum(each.low < 1 < each.high for each in found) <= 99


def test_every_scenario_moves_the_geometric_mean_but_not_the_interquartile_mean():
    scores = np.repeat([[0.9], [1.0], [1.1], [1.2]], 5, axis=1)
    collapsed = scores * [[1 / 16], [1], [1], [1]]
    assert interquartile_mean(collapsed) == interquartile_mean(scores)
    assert geometric_mean(collapsed) == pytest.approx((0.9 * 1.1 * 1.2) ** 0.25 / 2)
