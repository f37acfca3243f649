"""How m2m-bench-2 scores and shows a run."""

import csv
import dataclasses
import io
import math
import re
from statistics import geometric_mean

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rich.console import Console
from scipy import stats

from m2m_baselines import Leaderboard
from m2m_baselines.reports.benchmark.leaderboard import standings_tables
from m2m_baselines.reports.benchmark.rows import conditions
from m2m_baselines.suites.benchmark.fresh_seeds import FRESH_SEEDS
from m2m_baselines.suites.benchmark.protocol import SEEDS, short_name, track_of
from m2m_env import InputError
from m2m_env.files.suite_scenarios import BENCH_2
from tests.baselines.suites.benchmark.boards import FAILS, LEFT_OUT, NAMES, QUICK, made_up
from tests.helpers import STORED, examples


def noisy(level, spread=0.1, salt=0):
    return lambda name, seed: (
        level * math.exp(spread * np.random.default_rng([salt, NAMES.index(name), seed]).normal())
    )


def rows_in(path):
    with path.open() as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("scenario", NAMES)
def test_a_gain_or_a_failure_on_any_one_scenario_moves_the_score(scenario):
    def but(score):
        return lambda name, seed: score if name == scenario else 1 + NAMES.index(name) / 10

    usual = 1 + NAMES.index(scenario) / 10
    board = made_up(
        {
            "usual": but(usual),
            "gains": but(1.5 * usual),
            "collapses": but(usual / 10),
            "starves": but((usual, usual / 10)),
            "fails once": lambda name, seed: FAILS if (name, seed) == (scenario, QUICK[1]) else 9,
        }
    )
    assert board.score("gains", over="usual").value == pytest.approx(1.5 ** (1 / 16))
    assert board.score("collapses", over="usual").value == pytest.approx(0.1 ** (1 / 16))
    assert board.score("starves", tail=True, over="usual").value == pytest.approx(0.1 ** (1 / 16))
    assert board.score("gains", track_of(scenario), over="usual").value == pytest.approx(1.5 ** (1 / 4))
    assert (board.score("fails once").high, board.score("usual", over="fails once").low) == (0, math.inf)
    others = {track_of(name) for name in NAMES} - {track_of(scenario)}
    assert [board.score("fails once", track).value for track in others] == pytest.approx([9] * 3)
    assert [each for each in board.ranking() if each != "starves"] == [
        "gains",
        "usual",
        "collapses",
        "nearest",
        "fails once",
    ]


@given(salt=st.integers(0, 99), count=st.integers(2, 8), track=st.sampled_from([None, "waves", "sites"]))
@examples(10)
def test_the_score_is_the_geometric_mean_with_students_interval_over_seeds(salt, count, track):
    policy, seeds = noisy(1.2, 0.3, salt), SEEDS[BENCH_2][:count]
    names = [name for name in NAMES if track in (None, track_of(name))]
    board = made_up({"policy": policy}, seeds)
    logs = [math.log(geometric_mean(policy(name, seed) for name in names)) for seed in seeds]
    interval = stats.t.interval(0.95, count - 1, np.mean(logs), stats.sem(logs))
    by_scenario = [geometric_mean(policy(name, seed) for seed in seeds) for name in names]
    expected = geometric_mean(by_scenario), *np.exp(interval)
    assert dataclasses.astuple(board.score("policy", track)) == pytest.approx(expected)
    assert board.geometric_mean("policy", track and track[:-1]) == board.score("policy", track)


def test_a_policy_is_ranked_only_in_whole_tracks_and_a_missing_episode_scores_0(tmp_path):
    board = made_up(
        {
            "waves only": lambda name, seed: 2 if track_of(name) == "waves" or name == NAMES[4] else LEFT_OUT,
            "picks seeds": lambda name, seed: LEFT_OUT if (name, seed) == (NAMES[-1], QUICK[0]) else 1.5,
        }
    )
    assert board.ranking() == board.ranking("sites") == ["nearest", "picks seeds"]
    assert (board.ranking("waves"), board.ranking("flows")) == (
        ["waves only", "picks seeds", "nearest"],
        ["picks seeds", "nearest"],
    )
    with pytest.raises(InputError, match=r"only in these tracks: waves$"):
        board.score("waves only")
    board.save(tmp_path)
    assert [
        row["track"] for row in rows_in(tmp_path / "leaderboard.csv") if row["policy"] == "waves only"
    ] == ["waves"]
    assert "Ranked only in the tracks that they support: waves only." in str(board)


def test_each_track_has_its_worst_scenario_and_the_marked_ones_their_own_score(tmp_path):
    made_up({"=<b>|x": lambda name, seed: 0.5 if name == NAMES[7] else 2 - NAMES.index(name) / 100}).save(
        tmp_path
    )
    rows = {row["track"]: row for row in rows_in(tmp_path / "leaderboard.csv") if row["policy"] == "'=<b>|x"}
    assert {track: NAMES.index(row["worst_scenario"]) for track, row in rows.items()} == {
        "overall": 7,
        "waves": 3,
        "flows": 7,
        "orders": 11,
        "sites": 15,
        "outside": 7,
    }
    assert float(rows["outside"]["score"]) == pytest.approx(geometric_mean([1.97, 0.5, 1.89, 1.85]))
    text = (tmp_path / "leaderboard.md").read_text()
    assert all(part in text for part in (r"| =\<b\>\|x |", "0.500 on flow-many-skus", r"many-skus\*"))


@pytest.mark.parametrize(
    ("timing", "is_marked"),
    [
        ({"slowest_decision_seconds": 0.99, "first_decision_seconds": 29, "policy_cpu_seconds": 1900}, False),
        ({"slowest_decision_seconds": 1.01}, True),
        ({"first_decision_seconds": 31}, True),
        ({"policy_cpu_seconds": 2100}, True),
    ],
)
def test_a_policy_that_would_not_keep_up_in_real_time_is_marked(timing, is_marked):
    assert ("mine (too slow)" in str(made_up({"mine": lambda *_: 1}, timing={"mine": timing}))) == is_marked


def test_only_a_clear_fall_on_fresh_seeds_is_called_worse():
    def only_public(other):
        return lambda name, seed: other(name, seed) if seed in FRESH_SEEDS else noisy(1.5)(name, seed)

    policies = {"honest": noisy(1.5), "falls": only_public(noisy(1.2)), "rises": only_public(noisy(2))}
    policies["lucky"] = lambda name, seed: noisy(1.485 if seed in FRESH_SEEDS else 1.5, 1e-4)(name, seed)
    board = made_up(policies | {"breaks": only_public(lambda *_: FAILS)}, [*QUICK, *FRESH_SEEDS[:3]])
    verdicts = dict(re.findall(r"(?m)^ (\w+) .*%  +(worse|not shown to be worse)$", str(board)))
    assert [policy for policy, verdict in verdicts.items() if verdict == "worse"] == ["falls", "breaks"]
    assert (len(verdicts), board.fresh_seeds) == (5, list(FRESH_SEEDS[:3]))
    assert board.score("falls") == board.score("honest")


def test_a_part_of_the_suite_says_so():
    whole = made_up({}, SEEDS[BENCH_2]).results

    def title(names, seeds=whole.seeds):
        episodes = [each for each in whole.episodes if each.scenario in names and each.seed in seeds]
        scenarios = {name: whole.scenarios[name] for name in names}
        return conditions(
            Leaderboard(dataclasses.replace(whole, scenarios=scenarios, episodes=episodes, seeds=seeds))
        )

    assert title(NAMES) == "m2m-bench-2: 16 scenarios, 20 seeds, against nearest under the planner pbs"
    assert "cite the score of each, and not the overall one" in title(NAMES[:8])
    assert title(NAMES[:7], QUICK).endswith(
        "do not cite it). Missing: 17 of its 20 seeds, flow-many-skus, orders, sites"
    )


def dozen_of_the_first_suite():
    results = Leaderboard.load(STORED.parent / "m2m-bench-1").results
    copies = {f"m2m,iterations={number}": "m2m" for number in range(11)} | {"nearest": "nearest"}
    episodes = [
        dataclasses.replace(each, policy=label)
        for label in copies
        for each in results.episodes
        if each.policy == copies[label]
    ]
    policies = {label: results.policies[copies[label]] for label in copies}
    return Leaderboard(dataclasses.replace(results, policies=policies, episodes=episodes))


@pytest.mark.parametrize("suite", [1, 2])
def test_tables_of_a_dozen_policies_fit_100_columns_and_break_no_name_or_number(suite):
    policies = {f"m2m,iterations={number}": noisy(0.2 + number / 5, salt=number) for number in range(11)}
    board = dozen_of_the_first_suite() if suite == 1 else made_up(policies, [*QUICK, *FRESH_SEEDS[:3]])

    def words(width):
        console = Console(file=io.StringIO(), width=width)
        console.print(standings_tables(board, "m2m,iterations=3"))
        assert max(map(len, console.file.getvalue().splitlines())) <= width
        return {word for word in console.file.getvalue().split() if "─" not in word}

    assert words(100) == words(1000) > {*policies, short_name(next(iter(board.results.scenarios)))}


def test_tables_print_where_there_is_only_ascii():
    console = Console(file=io.TextIOWrapper(io.BytesIO(), "ascii"), width=100)
    console.print(standings_tables(made_up({"mine": noisy(2)})))
    assert re.search(rb"mine .* \+-\d", console.file.buffer.getvalue())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda board: board.score("nearest", "site"), "did you mean 'sites'"),
        (lambda board: board.score("other"), "unknown policy"),
        (lambda board: board.score("nearest", fresh=True), "no fresh seeds"),
        (
            lambda _: Leaderboard.load(STORED.parent / "m2m-bench-1").score("m2m", tail=True),
            "m2m-bench-2 has",
        ),
    ],
)
def test_a_score_that_does_not_exist_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call(made_up({}))
