"""`m2m reproduce kiva`, and the tables of published figures that it reads."""

import re

import pytest

from m2m_baselines import Results
from m2m_baselines.suites.kiva import POLICIES
from m2m_baselines.suites.published import read_figures
from m2m_env import InputError
from tests.helpers import DATA, needs_public_data, write_kiva_folder

pytestmark = pytest.mark.slow

TABLE = "frequency,robots,central,central_ms,rmca,note\n0.5,2,20.5,100,19,x\n0.5,4,10,1000000,,\n"
FIGURES = {
    "central": {(0.5, 2): 20.5, (0.5, 4): 10},
    "central_ms": {(0.5, 2): 100, (0.5, 4): 10**6},
    "rmca": {(0.5, 2): 19},
}


@pytest.fixture
def data(tmp_path):
    return write_kiva_folder(tmp_path / "data")


def row_of(text, after, policy):
    return re.search(rf"^ *{policy} +(.*?) *$", text.partition(after)[2], re.MULTILINE)[1]


def test_every_method_runs_every_instance_and_is_set_beside_the_published_figures(m2m, data, tmp_path):
    (data / "published.csv").write_text(TABLE)
    done = m2m("reproduce kiva --data data --seeds 1 --workers 1")
    results = Results.load(tmp_path / "results/kiva")
    assert (done.code, list(results.policies), len(results.episodes)) == (
        0,
        list(POLICIES),
        4 * len(POLICIES),
    )
    assert "Unfinished episodes: 0. Blocked moves: 0." in (tmp_path / "results/kiva/tables.txt").read_text()

    def mean(policy, robots, measure="service_time_mean", rate=0.5):
        return results.summary(policy, f"{rate} a step, {robots} robots", measure).mean

    assert row_of(done.out, "0.5 tasks", "tp").startswith(
        f"{mean('tp', 2):.1f} / {mean('tp', 2, 'makespan'):.0f} / "
    )
    overall = sum(mean("tp", robots, rate=rate) for robots in (2, 4) for rate in (0.5, 500)) / 4
    assert row_of(done.out, "Means over 4", "tp").startswith(f"{overall:.1f} ")
    gap = (mean("central", 2) / 20.5 + mean("central", 4) / 10) / 2 - 1
    assert row_of(done.out, "Ours against", "central").split()[:3] == ["central", "2", f"{gap:+.1%}"]
    assert row_of(done.out, "Ours against", "rmca").split()[:5] == [
        *("rmca", "+", "1", "1"),
        f"{mean('rmca', 2) / 20 - 1:+.1%}",
    ]
    assert m2m("reproduce kiva --data data --seeds 1 --workers 1").out == done.out


def test_a_part_can_be_run_and_the_planner_is_for_the_allocators_alone(m2m, data, tmp_path):
    policies = "--policy ta-hybrid,iterations=5 --policy nearest"
    done = m2m(f"reproduce kiva --data data/small --quick {policies} --planner pibt --workers 1 --out part")
    results = Results.load(tmp_path / "part")
    assert (done.code, "warning" in done.err, "Ours against" in done.out) == (0, False, False)
    assert list(results.scenarios) == ["0.5 a step, 4 robots", "500 a step, 4 robots"]
    assert [facts["planner"] for facts in results.policies.values()] == ["its own", "pibt"]


def test_a_policy_that_fails_is_shown_and_gets_no_mean(m2m, data, tmp_path):
    (tmp_path / "failing_on_kiva.py").write_text("def policy(obs):\n    raise KeyError('lost')\n")
    done = m2m("reproduce kiva --data data --quick --policy tp --policy failing_on_kiva:policy --workers 1")
    assert (done.code, row_of(done.out, "Means over", "failing_on_kiva:policy")) == (1, "unfinished")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("kiva", "needs --data FOLDER"),
        ("kiwa", "did you mean 'kiva'"),
        ("kiva --data nowhere", "nowhere is no folder"),
        ("kiva --data .", "has no maps like kiva-10-500-5.map"),
        ("kiva --data data --steps 5", "--steps is an option of `m2m reproduce paper`"),
        ("--data data", "--data is an option of `m2m reproduce kiva`"),
        ("kiva --data data --policy tp,planner=pibt", "plans its own paths"),
    ],
)
def test_a_wrong_command_is_named(m2m, data, arguments, cause):
    done = m2m(f"reproduce {arguments}")
    assert done.code == 2
    assert cause in done.err


def test_the_papers_tables_can_take_in_the_classic_allocators(m2m):
    done = m2m("reproduce --classic --steps 30 --seeds 1 --workers 1")
    assert row_of(done.out, "Table III", "restricted 90% rmca-allocation").startswith("- ")
    assert row_of(done.out, "Table III", "restricted 90% m2m ").startswith("118.9 ")


@pytest.mark.parametrize(
    "saved",
    [
        TABLE.encode(),
        TABLE.replace("\n", "\r\n").encode("utf-16"),
        TABLE.replace(",", ";").replace(".", ",").encode("utf-8-sig"),
        ("Table II\n\n" + TABLE.upper().replace("_", " ").replace(",", "\t") + "\t\t\n").encode(),
        TABLE.replace("1000000,,", '"1,000,000.0",N/A').encode(),
    ],
)
def test_published_figures_are_read_however_they_were_saved(tmp_path, saved):
    (tmp_path / "t.csv").write_bytes(saved)
    assert read_figures(tmp_path / "t.csv") == FIGURES


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("robots", "agents", "no header with the columns"),
        ("20.5", "slow", "line 2: central is 'slow'"),
        ("20.5", "0", "line 2: central is '0', but it must be a number above 0"),
        ("20.5", '"1,737"', "line 2: .* could be read in two ways"),
        ("20.5", "20,5", "line 2: this row has 7 cells"),
        ("0.5,4", "0.5,2", "line 3: line 2 already has frequency 0.5 with 2 robots"),
        ("note", "rmca", "the column 'rmca' is there twice"),
    ],
)
def test_a_bad_table_of_figures_is_named_by_line(tmp_path, old, new, cause):
    (tmp_path / "t.csv").write_text(TABLE.replace(old, new))
    with pytest.raises(InputError, match=cause):
        read_figures(tmp_path / "t.csv")


@needs_public_data
def test_the_classic_methods_come_near_their_published_figures(m2m):
    policies = " ".join(f"--policy {name}" for name in ("tp", "central", "hbh-mla"))
    done = m2m(f"reproduce kiva --data {DATA / 'kiva'} --quick {policies} --workers 1")
    for name in ("tp", "central", "hbh-mla"):
        mean, _, most = (float(cell[:-1]) for cell in row_of(done.out, "Ours against", name).split()[2:5])
        assert (abs(mean) <= 3, most <= 10) == (True, True), name


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("0,5;2;1.017", "line 2: central is '1.017', whose point could be read in two ways"),
        ("#REF!;2;20", "line 2: frequency is '#REF!'"),
        ("# none yet", "line 1: there are no rows"),
    ],
)
def test_figures_that_would_be_misread_or_lost_are_refused(tmp_path, rows, message):
    (path := tmp_path / "published.csv").write_text(f"frequency;robots;central\n{rows}\n")
    with pytest.raises(InputError, match=message):
        read_figures(path)
