import csv
import json
from pathlib import Path

import numba
import pytest
from PIL import Image

from m2m_baselines import Results
from m2m_cli.terminal import announce_compiling
from m2m_env import Recording
from tests.env.files.samples import SAMPLES
from tests.helpers import python


def test_run_prints_a_summary_and_the_same_as_json(m2m):
    result = json.loads(m2m("run --steps 60 --robots 9 --seed 4 --json").out)
    assert (result["version"], result["seed"], result["settings"]["n_robots"]) == (1, 4, 9)
    summary = m2m("run --steps 60 --robots 9 --seed 4").out
    assert f"{result['measures']['throughput']:.1f} tasks/min" in summary
    assert all(
        word in summary
        for word in (
            "95th",
            "oldest",
            "idle",
            "blocked",
            "allocation time",
            "CPU time",
            "wall time",
            "planning time",
            "fallback",
        )
    )


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("run --robots 900", "n_robots=900"),
        ("run --density 1.5", "density=1.5"),
        ("run --policy m2m_wsku", "did you mean 'm2m-wsku'"),
        ("run --planner astar", "'astar'"),
        ("run --layout opn", "'opn'"),
        ("run --steps 0", "max_steps=0"),
        ("run --seed -1", "seed=-1"),
        ("run --planner pbs-complete", "well-formed"),
        ("run --set skew", "NAME=VALUE"),
        ("run --scenario none.toml", "none.toml"),
        ("run --record .", "it is a folder"),
        ("compare m2m lns", "'lns'"),
        ("compare m2m --seeds 0", "seeds=0"),
        ("replay none.m2m", "none.m2m"),
        ("replay none.m2m --out a.mp4", "a.mp4"),
        ("layout none.map", "none.map"),
    ],
)
def test_a_mistake_gets_one_line_that_names_it(m2m, line, named):
    done = m2m(line)
    assert (done.code, done.out, done.err.count("\n")) == (2, "", 1)
    assert named in done.err


def test_training_without_the_extra_says_what_to_install():
    done = python(
        "-c", "import sys; sys.modules['sb3_contrib'] = None; import m2m_cli; m2m_cli.main(['train'])"
    )
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "pip install '.[train]'" in done.stderr


def test_compiling_is_announced_once(capsys):
    def toy(value):
        return value

    toy.__module__ = "m2m_env"
    with announce_compiling():
        numba.njit(toy)(1), numba.njit(toy)(1.0)
    assert capsys.readouterr().err.count("Compiling") == 1


def test_compare_crosses_its_options_and_options_override_the_scenario_file(m2m):
    Path("site.toml").write_text(SAMPLES["site.toml"])
    done = m2m(
        "compare nearest m2m,planner=pibt --scenario site.toml --density 0.3 --density 0.6 "
        "--steps 60 --seeds 2 --workers 1"
    )
    results = Results.load("results")
    assert (done.code, list(results.scenarios), len(results.episodes)) == (
        0,
        ["open-top 30%", "open-top 60%"],
        8,
    )
    assert results.policies["m2m,planner=pibt"]["planner"] == "pibt"
    assert all(word in done.out for word in ("12 robots", "oldest task", "paired by seed"))


def test_compare_fails_if_an_episode_does(m2m):
    done = m2m("compare nearest nearest,planner=pbs-complete --steps 5 --seeds 1 --workers 1")
    assert (done.code, len(Results.load("results").episodes)) == (1, 1)
    assert "well-formed" in done.out
    assert "Traceback" in done.err


def test_reproduce_prints_the_three_tables_beside_the_papers_figures(m2m):
    done = m2m("reproduce --quick --steps 60 --seeds 1 --workers 1")
    assert all(
        word in done.out for word in ("Table II:", "Table III:", "Table IV:", "127.5", "809", "15 episodes")
    )
    assert Path("results/paper/throughput.png").exists()


def test_an_order_log_is_reported_and_run_to_the_end(m2m):
    Path("log.csv").write_text(SAMPLES["orders.csv"].replace("SKU", "Artikel"))
    done = m2m("run --tasks log.csv --column sku=Artikel --set time_scale=1000")
    assert "3 lines for 4 items of 3 SKUs; rows skipped: 1 cancelled" in done.err
    assert "sku=Artikel" in done.err
    assert "makespan" in done.out


def test_layout_marks_dead_ends_and_unreachable_cells_and_converts(m2m):
    Path("a.map").write_text("m2m-map 1\ne@e@.\n...@@\n..s..")
    done = m2m("layout a.map --out b.map")
    assert "\nE@E@?\n...@@\n..s::\n" in done.out
    assert Path("b.map").read_text() == Path("a.map").read_text() + "\n"
    m2m("layout a.map --out a.png")
    assert Image.open("a.png").getpixel((4 * 32 + 5, 5)) == (0xCC, 0x79, 0xA7)


def test_layout_hatches_dead_ends_in_a_grey_that_no_item_has(m2m):
    Path("a.map").write_text("m2m-map 1\ne@@@\n.e..\n...s")
    m2m("layout a.map --out a.png")
    cells = [(2, 2, 30, 30), (34, 34, 62, 62)]
    with Image.open("a.png") as picture:
        dead_end, other = ({colour for _, colour in picture.crop(box).getcolors()} for box in cells)
    assert (len(other), [len(set(colour)) for colour in dead_end - other]) == (1, [1])


def test_replay_makes_a_gif_of_two_runs(m2m):
    m2m("run --steps 12 --record a.m2m"), m2m("run --steps 6 --policy nearest --record b.m2m")
    m2m("replay a.m2m b.m2m --out a.gif --every 2 --width 400")
    with Image.open("a.gif") as gif:
        assert (gif.n_frames, gif.width) == (7, 812)


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("run --layout open --layout restricted", "--layout is given 2 times"),
        ("run --set pick_time=0 --set pick-time=2", "pick_time is given 2 times"),
        ("run --set n_robots=3 --robots 4", "only 4 is used"),
        ("run --policy m2m,iterations=1,iterations=2", "sets iterations more than once"),
        ("compare nearest --seeds 1 --workers 1 --planner pbs --planner pibt", "only 'pibt' is used"),
    ],
)
def test_a_repeated_option_that_takes_one_value_gets_a_warning(m2m, line, named):
    done = m2m(f"{line} --steps 2")
    assert done.code == 0
    assert named in done.err


def test_compare_crosses_repeated_settings_and_names_them(m2m):
    done = m2m(
        "compare nearest --set pick_time=0 --set pick_time=2 --set density=0.5 --density 0.6 "
        "--steps 5 --seeds 1 --workers 1"
    )
    assert "warning" not in done.err
    assert {
        name: (each["pick_time"], each["density"]) for name, each in Results.load("results").scenarios.items()
    } == {
        f"restricted {density}% pick_time={time}": (time, density / 100)
        for time in (0, 2)
        for density in (50, 60)
    }


def test_a_run_that_jams_says_when_and_where(m2m):
    Path("a.map").write_text("m2m-map 1\ner.re")
    Path("a.task").write_text("2\n0 0 1 0 0\n0 1 0 0 0\n")
    done = m2m("run --layout a.map --tasks a.task --robots 2 --steps 80 --json")
    assert "warning: jammed since step" in done.err
    assert "(row, column) (0, " in json.loads(done.out)["warnings"][0]


def test_a_run_ends_with_its_limit(m2m):
    result = m2m("run --steps 200 --set pool_size=20")
    assert all(word in result.out for word in ("refused", "loaded", "empty", "handling", "queueing"))
    assert result.out.splitlines()[-1].startswith("limit: pool.")
    assert json.loads(m2m("run --steps 200 --set pool_size=20 --json").out)["limit"] == "pool"


def test_tables_have_a_column_for_each_setting_that_varies(m2m):
    options = (
        "--steps 60 --seeds 2 --workers 1 --robots 5 --robots 9 --set stations=claimed --set stations=shared"
    )
    assert m2m(f"compare nearest random {options}").out.count("limit for nearest: robots.") == 4
    for name in ("episodes", "summary", "differences"):
        with Path(f"results/{name}.csv").open() as file:
            rows = list(csv.DictReader(file))
        assert {(row["n_robots"], row["stations"]) for row in rows} == {
            (n, s) for n in "59" for s in ("claimed", "shared")
        }
        assert "density" not in rows[0]


def test_bench_scores_a_policy_and_run_repeats_one_of_its_episodes(m2m):
    result = m2m("bench m2m --quick --scenario wave-10-robots --workers 1")
    assert (result.code, "IQM score" in result.out, "--suite m2m-bench-2" in result.err) == (0, True, True)
    assert Image.open("results/bench/leaderboard.png").width > 1000
    again = json.loads(m2m("run --scenario m2m-bench-1/wave-10-robots --seed 800000 --json").out)
    assert (
        again["measures"] == Results.load("results/bench").episodes_of("m2m", again["scenario"])[0].measures
    )


def test_replay_writes_the_paths_and_the_map_that_visualisers_read(m2m, tmp_path):
    m2m("run --layout open-12x10 --robots 3 --steps 20 --record run.m2m")
    assert m2m("replay run.m2m --out paths.txt --map floor.map").code == 0
    frames = list(Recording.load(tmp_path / "run.m2m").observations())
    width = frames[0]["grid"].shape[1]
    assert (tmp_path / "paths.txt").read_text().splitlines() == [
        f"{time}:" + "".join(f"({cell % width},{cell // width})," for cell in obs["robot_cell"])
        for time, obs in enumerate(frames)
    ]
    *header, rows = (tmp_path / "floor.map").read_text().split("\n", 4)
    assert header == ["type octile", f"height {len(frames[0]['grid'])}", f"width {width}", "map"]
    assert [[symbol == "@" for symbol in row] for row in rows.split()] == (frames[0]["grid"] == 1).tolist()
    for options, named in (("run.m2m --out p.txt", "one at a time"), ("--map run.m2m", "would overwrite")):
        assert named in m2m(f"replay run.m2m {options}").err
