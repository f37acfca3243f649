"""`m2m reproduce league`, and the League's output format."""

import json
from pathlib import Path

import pytest

from league_referee import finished_tasks
from m2m_baselines.suites import league
from tests.env.turning.cases import write_errands
from tests.helpers import STORED

RUN = "reproduce league --data data --planner epibt,iterations=2000"


def exported(m2m, options):
    assert not m2m(f"run {options} --record a.m2m").code
    assert not m2m("replay a.m2m --out a.json").code
    return json.loads(Path("a.json").read_text())


@pytest.mark.parametrize(("turn_time", "model"), [(0, "MAPF"), (1, "MAPF_T")])
@pytest.mark.parametrize("errands", [(2, 2), (1, 5)])
def test_a_referee_that_reads_the_output_counts_the_same_tasks(m2m, tmp_path, turn_time, model, errands):
    path = write_errands(tmp_path, errands=errands)
    output = exported(m2m, f"--scenario site.json --policy league --set turn_time={turn_time} --steps 150")
    assert (output["actionModel"], finished_tasks(path, output) > 10) == (model, True)


@pytest.mark.parametrize(
    ("key", "change"),
    [
        ("numTaskFinished", lambda count: count + 1),
        ("actualPaths", lambda paths: [paths[0].replace("R", "F"), *paths[1:]]),
        ("actualSchedule", lambda schedules: [schedules[1], *schedules[1:]]),
        ("events", lambda events: events[1:]),
    ],
)
def test_the_referee_notices_a_wrong_output(m2m, tmp_path, key, change):
    path = write_errands(tmp_path)
    output = exported(m2m, "--scenario site.json --policy league --set turn_time=1 --steps 80")
    with pytest.raises((AssertionError, IndexError)):
        finished_tasks(path, output | {key: change(output[key])})


@pytest.mark.parametrize("name", ["version-1/run.m2m", "version-2/orders.m2m", "version-3/between-jobs.m2m"])
def test_a_run_that_moves_stock_has_tasks_on_the_cells_that_were_chosen(m2m, name):
    assert not m2m(f"replay {STORED.parent / name} --out a.json").code
    output = json.loads(Path("a.json").read_text())
    tasks = {task: places for task, _, places in output["tasks"]}
    for step, robot, task, done in output["events"]:
        actions, (row, column, _) = output["actualPaths"][robot].split(",")[:step], output["start"][robot]
        place = [
            row + actions.count("U") - actions.count("D"),
            column + actions.count("R") - actions.count("L"),
        ]
        assert place == tasks[task][2 * done - 2 :][:2]
    assert (
        sum(2 * done == len(tasks[task]) for *_, task, done in output["events"])
        == output["numTaskFinished"]
        > 0
    )
    named = {
        int(entry.split(":")[1]) for schedule in output["actualSchedule"] for entry in schedule.split(",")
    }
    assert named <= {-1, *tasks}


def test_a_robot_that_never_had_a_task_has_a_schedule(m2m):
    assert exported(m2m, "--robots 2 --set release_rate=0 --steps 3")["actualSchedule"] == ["1:-1"] * 2


@pytest.fixture
def data(tmp_path, monkeypatch):
    monkeypatch.setitem(league.MAIN_ROUND, "SMALL", (6, 80, 20))
    (folder := tmp_path / "data/random.domain").mkdir(parents=True)
    write_errands(folder, name="SMALL")
    return folder


def test_each_instance_is_set_beside_its_record_and_exported(m2m, data):
    write_errands(data, 1, name="[bold]mine")
    result = m2m(RUN)
    tasks = finished_tasks(data / "SMALL.json", json.loads(Path("results/league/SMALL.json").read_text()))
    rows = {row[0]: row[1:6] for row in map(str.split, result.out.splitlines()) if row}
    assert rows["SMALL"] == ["6", "80", str(tasks), "20", f"{tasks / 20:.1%}"]
    assert rows["[bold]mine"][1::2] == ["1,000", "-"]
    assert (
        f"The geometric mean is {tasks / 20:.1%} of 1 record" in Path("results/league/league.txt").read_text()
    )
    assert "mine.json is not of the main round" in result.err


def test_it_resumes_and_runs_again_what_is_missing_or_was_replaced(m2m, data, monkeypatch):
    runs, run = [], league.LeagueTrial.play
    monkeypatch.setattr(league.LeagueTrial, "play", lambda trial: runs.append(trial.name) or run(trial))
    first = m2m(RUN).out
    assert (m2m(RUN).out, len(runs)) == (first, 1)
    Path("results/league/SMALL.json").unlink()
    for line in (RUN, f"{RUN} --steps 30", RUN, RUN):
        assert not m2m(line).code
    assert len(runs) == 4


def test_a_run_of_another_length_has_no_record(m2m, data):
    assert "geometric mean" not in m2m(f"{RUN} --steps 20").out


def test_an_unreadable_instance_is_left_out_with_its_cause(m2m, data):
    (data / "old.json").write_text('{"mapFile": "a.map", "taskAssignmentStrategy": "roundrobin"}')
    result = m2m(RUN)
    assert (result.code, "instance of 2023" in result.err, "SMALL" in result.out) == (0, True, True)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("reproduce league", "league needs --data"),
        ("reproduce league --data nowhere", "nowhere is no folder"),
        (f"{RUN} --classic", "--classic is an option of `m2m reproduce paper`"),
        (f"{RUN} --policy flow --policy league", "league runs one"),
        ("reproduce league --data data --policy tp --planner pbs", "does not support turning"),
        (f"{RUN} --out data/random.domain", "would overwrite the input"),
    ],
)
def test_a_bad_command_is_refused(m2m, data, line, cause):
    result = m2m(line)
    assert result.code
    assert cause in result.err
