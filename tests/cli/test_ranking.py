"""What `m2m compare` and `m2m bench` print, and when their report has a replay."""

import re
from pathlib import Path

import pytest

from m2m_baselines import Leaderboard, Results

pytestmark = pytest.mark.slow

SHORT = "--layout restricted-13x12 --robots 6 --steps 100 --workers 1"


def pairs_in(text):
    return re.findall(r"(?m)^ *(\S+) - (\S+) ", text)


@pytest.mark.parametrize(
    ("line", "pairs"),
    [
        ("random nearest m2m-plus", [("m2m-plus", "nearest"), ("random", "nearest")]),
        ("random m2m-plus", [("m2m-plus", "random")]),
        ("random nearest m2m-plus --baseline random", [("m2m-plus", "random"), ("nearest", "random")]),
        (
            "random nearest m2m-plus --all-pairs",
            [("m2m-plus", "nearest"), ("m2m-plus", "random"), ("nearest", "random")],
        ),
    ],
)
def test_differences_are_from_one_baseline_unless_all_pairs_are_asked_for(m2m, line, pairs):
    assert pairs_in(m2m(f"compare {line} {SHORT} --no-replay").out) == pairs
    assert 'id="replay"' not in Path("results/report.html").read_text()


@pytest.mark.parametrize("command", ["compare", "bench"])
def test_a_baseline_that_takes_no_part_is_refused_before_anything_runs(m2m, command):
    done = m2m(f"{command} nearest m2m --baseline flow")
    assert (done.code, "baseline" in done.err, "'flow'" in done.err, Path("results").exists()) == (
        2,
        True,
        True,
        False,
    )


def test_a_verdict_needs_an_interval_that_leaves_out_zero(m2m):
    line = f"compare m2m m2m,iterations=10 random {SHORT} --no-replay"
    text = m2m(f"{line} --seeds 5").out
    assert re.search(r"m2m,iterations=10 - m2m .* not told apart", text)
    assert re.search(r"random - m2m .* worse", text)
    assert "These seeds do not show" in text
    assert m2m(f"{line} --seeds 1").out.count("needs more seeds") == 2


def test_policies_that_keep_up_are_ranked_by_service_time(m2m):
    text = m2m(f"compare random nearest {SHORT} --set demand=fixed --set release_rate=0.1 --seeds 5").out
    results = Results.load("results")
    quick, slow = (results.summary(name, measure="service_time_all").mean for name in ("nearest", "random"))
    assert re.findall(r"(?m)^ *(nearest|random) +(\S+) .*\.\.", text)[:2] == [
        ("nearest", f"{quick:.1f}"),
        ("random", f"{slow:.1f}"),
    ]
    assert re.search(r"random - nearest +\+.* worse", text)


def test_the_benchmark_prints_the_lead_over_its_baseline(m2m):
    text = m2m("bench flow --quick --scenario wave-10-robots --baseline flow --no-replay --workers 1").out
    assert f"{Leaderboard.load('results/bench').lead('nearest', 'flow').value:+.3f}" in text


def test_a_policy_that_fails_when_it_is_played_again_loses_only_the_replay(m2m):
    Path("once.py").write_text(
        "import pathlib, m2m_policies\n"
        "inner = m2m_policies.make('nearest')\n"
        "def policy(obs):\n"
        "    if obs['time'][0] == 50:\n"
        "        pathlib.Path('ran').touch(exist_ok=False)\n"
        "    return inner(obs)\n"
    )
    done = m2m(f"compare once:policy {SHORT} --seeds 1")
    assert (done.code, "the report has no replay" in done.err, "FileExistsError" in done.err) == (
        0,
        True,
        True,
    )
    assert (len(Results.load("results").episodes), Path("results/report.html").exists()) == (1, True)
