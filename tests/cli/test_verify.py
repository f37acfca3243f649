"""`m2m verify`, and the way to it from `m2m bench`."""

import json
import random
import sys
from pathlib import Path

import pytest

from m2m_baselines import Results, benchmark
from m2m_baselines.suites.benchmark import verification
from tests.baselines.suites.benchmark.boards import STORED_BOARD
from tests.helpers import STORED

PART = "--suite m2m-bench-2 --quick --scenario wave-dense --workers 1"


@pytest.fixture(scope="module")
def claim(tmp_path_factory):
    board = benchmark("flow", suite="m2m-bench-2", quick=True, scenarios="wave-dense", workers=1)
    board.save(folder := tmp_path_factory.mktemp("claim"))
    return (folder / "results.json").read_text()


def verify(m2m, claim, change=lambda content: None, options=""):
    change(content := json.loads(claim))
    Path("results.json").write_text(json.dumps(content))
    return m2m(f"verify results.json --workers 1 {options}")


def test_a_true_result_is_verified_with_its_fresh_seeds_and_run_repeats_an_episode(m2m):
    done = m2m(f"bench m2m,iterations=2 {PART} --planner pibt --fresh-seeds")
    assert (done.code, "On fresh seeds" in done.out, "successor" in done.err) == (0, True, False)
    assert max(map(len, done.out.splitlines())) <= 100
    checked = m2m("verify results/bench-2 --workers 1")
    assert (checked.code, "Verified: 12 of the file's 12 episodes" in checked.out) == (0, True)
    assert "Verified: 1 of" in m2m("verify results/bench-2 --workers 1 --quick --policy nearest").out
    episode = Results.load("results/bench-2").episodes_of("m2m,iterations=2")[-1]
    again = m2m(
        f"run --policy {episode.policy} --planner pibt --scenario {episode.scenario} --seed {episode.seed} --json"
    )
    assert json.loads(again.out)["measures"] == episode.measures


@pytest.mark.parametrize("folder", [STORED_BOARD, STORED.parent / "m2m-bench-1"])
def test_a_stored_result_of_the_reference_is_still_verified(m2m, folder):
    assert m2m(f"verify {folder} --policy nearest --quick --workers 1").code == 0


@pytest.mark.parametrize(
    ("change", "code", "message"),
    [
        (
            lambda c: c["episodes"][1]["measures"].update(steps=500),
            1,
            "differs: flow on m2m-bench-2/wave-dense",
        ),
        (lambda c: c["episodes"][0]["measures"].update(steps=5000), 1, "differs: nearest on"),
        (lambda c: c["policies"]["flow"].update(recipe="random"), 1, "3 of 6 episodes came out otherwise"),
        (lambda c: c["scenarios"]["m2m-bench-2/wave-dense"].update(n_robots=50), 2, "with n_robots=50"),
        (lambda c: c["policies"]["nearest"].update(planner="pibt"), 2, "needs nearest under pbs"),
        (lambda c: c["policies"]["flow"].update(recipe=""), 2, "given as a Python object"),
        (lambda c: c["episodes"].append(c["episodes"][1]), 2, "twice"),
    ],
)
def test_a_false_result_is_not_verified(m2m, claim, change, code, message):
    done = verify(m2m, claim, change)
    assert (done.code, message in done.err, "Verified" in done.out) == (code, True, False)


@pytest.mark.parametrize(
    "facts",
    [
        {"recipe": "theirs:Policy"},
        {"recipe": 'flow,planner="theirs\\u003aPlanner"'},
        {"planner": "theirs:Planner"},
    ],
)
def test_code_that_the_file_names_runs_only_on_request(m2m, claim, facts, monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path])
    Path("theirs.py").write_text(
        "import m2m_env, m2m_policies\n"
        "def Policy(): return m2m_policies.make_allocator('flow')\n"
        "def Planner(): return m2m_env.make_planner('pbs')\n"
    )
    done = verify(m2m, claim, lambda content: content["policies"]["flow"].update(facts))
    assert (done.code, "--import-code" in done.err, "theirs" in sys.modules) == (2, True, False)
    assert m2m("verify results.json --workers 1 --quick --import-code").code == 0
    del sys.modules["theirs"]


@pytest.mark.slow
def test_a_damaged_file_is_checked_or_refused_with_our_own_error(m2m, claim, monkeypatch):
    true = Results.load(STORED_BOARD).episodes[0]
    monkeypatch.setattr(verification, "run_or_load", lambda trials, *_: [true] * len(trials))
    rng, codes = random.Random(0), set()

    def damage(content):
        holder, key = (
            content,
            rng.choice(["policies", "scenarios", "seeds", "libraries", "episodes", "failures"]),
        )
        while isinstance(holder[key], dict | list) and holder[key] and rng.random() < 0.8:
            holder = holder[key]
            key = rng.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
        holder[key] = rng.choice(
            [None, "x", -1, 0, 1e308, 10**30, float("nan"), True, [], [[]], {}, {"a": 1}]
        )
        if rng.random() < 0.2:
            del holder[key]

    for _ in range(200):
        codes.add(verify(m2m, claim, damage).code)
    assert codes == {1, 2}
